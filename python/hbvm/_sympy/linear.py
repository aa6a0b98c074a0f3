"""Solves M x = b by elimination, as a chain of definitions. A symbolic inverse would grow as n!."""

import random
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

# A pivot below this share of the terms that made it is the round-off of a zero.
CANCELLED = 1e-12
# Points at which the matrix is tried, since a piecewise one may be singular at some.
TRIALS = 4
# A pivot gives way only to an entry this much greater, since each exchange is a switch that cuts a step.
MARGIN = 8


def solve(
    matrix: Any, right: list[Any], define: Callable[[Any], Any], is_definite: bool = False
) -> list[Any] | None:
    """`define` gives an expression a symbol. None if the matrix is singular wherever it was tried."""
    order = next(filter(None, (_pivots(_numbers(matrix, seed)) for seed in range(TRIALS))), None)
    if order is None:
        return None
    rows = [[define(entry) for entry in [*matrix.row(row), right[row]]] for row in order]
    for step, pivot in enumerate(rows):
        for row in [] if is_definite else rows[step + 1 :]:
            _exchange(pivot, row, step, define)
        for row in rows[step + 1 :]:
            factor = define(row[step] / pivot[step])
            for column in range(step + 1, len(row)):
                row[column] = define(row[column] - factor * pivot[column])
    unknowns: list[Any] = []
    for step, row in reversed(list(enumerate(rows))):
        known = sum(entry * unknown for entry, unknown in zip(row[step + 1 : -1], unknowns, strict=True))
        unknowns.insert(0, define((row[-1] - known) / row[step]))
    return unknowns


def _exchange(pivot: list[Any], row: list[Any], step: int, define: Callable[[Any], Any]) -> None:
    """Partial pivoting, left to the run, since a pivot may vanish for some parameters or states."""
    if row[step] == 0:
        return
    # The kinks of abs would cut steps too, and squares may overflow.
    bound, entry = MARGIN * pivot[step], row[step]
    is_small = (entry > bound) & (entry > -bound) | (entry < bound) & (entry < -bound)
    for column in range(step, len(row)):
        upper, lower = pivot[column], row[column]
        pivot[column] = define(sympy.Piecewise((lower, is_small), (upper, True)))
        row[column] = define(sympy.Piecewise((upper, is_small), (lower, True)))


def _numbers(matrix: Any, seed: int) -> Any:
    """The matrix at a generic point, at which whatever SymPy cannot evaluate is generic too."""
    draw = random.Random(seed)
    kinds = (sympy.Symbol, sympy.Indexed, AppliedUndef, sympy.Derivative, sympy.Subs, sympy.Sum)
    point = {
        atom: sympy.Float(draw.uniform(0.2, 0.9) * (1, -1, 10, 1000)[seed], 30)
        for atom in sympy.ordered(matrix.atoms(*kinds))
    }
    try:
        return np.array([[complex(entry) for entry in row] for row in matrix.xreplace(point).tolist()])
    except (TypeError, ValueError, OverflowError):
        return np.zeros(matrix.shape)


def _pivots(numbers: Any) -> list[int] | None:
    """An order of the rows. A positive definite matrix keeps its own, in which no pivot can vanish."""
    sizes, left, order = np.abs(numbers), list(range(len(numbers))), []
    for step in range(len(numbers)):
        pivot = next((row for row in left if abs(numbers[row, step]) > CANCELLED * sizes[row, step]), None)
        if pivot is None:
            return None
        left.remove(pivot)
        order.append(pivot)
        change = np.outer(numbers[left, step] / numbers[pivot, step], numbers[pivot])
        numbers[left] -= change
        sizes[left] += np.abs(change)
    return order
