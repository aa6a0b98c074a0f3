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


def solve(matrix: Any, right: list[Any], define: Callable[[Any], Any]) -> list[Any] | None:
    """`define` gives an expression a symbol. None if the matrix is singular wherever it was tried."""
    order = next(filter(None, (_pivots(_numbers(matrix, seed)) for seed in range(TRIALS))), None)
    if order is None:
        return None
    rows = [[define(entry) for entry in [*matrix.row(row), right[row]]] for row in order]
    for step, pivot in enumerate(rows):
        for row in rows[step + 1 :]:
            factor = define(row[step] / pivot[step])
            for column in range(step + 1, len(row)):
                row[column] = define(row[column] - factor * pivot[column])
    unknowns: list[Any] = []
    for step, row in reversed(list(enumerate(rows))):
        known = sum(entry * unknown for entry, unknown in zip(row[step + 1 : -1], unknowns, strict=True))
        unknowns.insert(0, define((row[-1] - known) / row[step]))
    return unknowns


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
