"""The three workloads. Their accelerations are written once, for numbers of any library."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Workload:
    name: str
    end: float
    rows: int
    starts: Callable[[int], np.ndarray]
    # From the positions, and the module that has `sin` for them.
    accelerations: Callable[[Sequence[Any], Any], list[Any]]
    # The degrees and the steps that hbvm tries.
    degrees: tuple[int, ...]
    steps: tuple[float, ...]


def _pendulum_starts(rows: int) -> np.ndarray:
    return np.column_stack([np.random.default_rng(0).uniform(0.1, 3, rows), np.zeros(rows)])


def _henon_heiles_starts(rows: int) -> np.ndarray:
    y, py = np.random.default_rng(0).uniform([-0.5, -0.5], [0.7, 0.5], (6 * rows + 100, 2)).T
    square = 1 / 6 - y**2 + 2 * y**3 / 3 - py**2
    return np.column_stack([0 * y, y, np.sqrt(abs(square)), py])[square > 0][:rows]


def _fpu_starts(rows: int) -> np.ndarray:
    return np.hstack([np.zeros((rows, 32)), np.random.default_rng(0).normal(0, 0.15, (rows, 32))])


def _fpu(q: Sequence[Any], _: object) -> list[Any]:
    stretches = [q[0], *(q[i + 1] - q[i] for i in range(len(q) - 1)), -q[-1]]
    tensions = [r + r * r * r for r in stretches]
    return [ahead - behind for behind, ahead in zip(tensions, tensions[1:], strict=False)]


def _steps(first: float) -> tuple[float, ...]:
    """Steps per unit of degree."""
    return tuple(first * 1.06**n for n in range(18))


PENDULUM = Workload(
    "pendulum", 1000, 4096, _pendulum_starts, lambda q, on: [-on.sin(q[0])], (10, 12, 14, 16), _steps(0.08)
)
HENON_HEILES = Workload(
    "henon-heiles",
    1000,
    4096,
    _henon_heiles_starts,
    lambda q, _: [-q[0] - 2 * q[0] * q[1], -q[1] - q[0] ** 2 + q[1] ** 2],
    (8, 10, 12, 16),
    _steps(0.1),
)
FPU = Workload("fpu", 200, 512, _fpu_starts, _fpu, (6, 8, 10, 12), _steps(0.06))
ALL = (PENDULUM, HENON_HEILES, FPU)
