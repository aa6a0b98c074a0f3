"""How the rows of a result lie on the ensemble's grid."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Axis:
    name: str
    values: NDArray[np.float64]
    is_logarithmic: bool


class Sweep:
    """From the slowest to the fastest, rows count through a catalogue, the axes and the draws."""

    def __init__(self, report: dict[str, Any]) -> None:
        self.axes = [_axis(grid) for grid in report["grids"]]
        self.shape = tuple(len(axis.values) for axis in self.axes)
        self.draws = int(report["study"]["ensemble"].get("count") or 1)
        self.trajectories: NDArray[np.int64] = report["offset"] + np.arange(report["trajectories"])
        self.is_whole = report["shard"] is None
        self.catalogue_rows = len(self.trajectories) // (math.prod(self.shape) * self.draws)

    def indices(self, axis: int) -> NDArray[np.int64]:
        """Each trajectory's place along an axis."""
        return self.trajectories // (self.draws * math.prod(self.shape[axis + 1 :])) % self.shape[axis]

    def coordinates(self) -> dict[str, NDArray[np.float64]]:
        """Each trajectory's value on each axis, which a row without a start has too."""
        return {axis.name: axis.values[self.indices(place)] for place, axis in enumerate(self.axes)}


def _axis(grid: dict[str, Any]) -> Axis:
    is_logarithmic = grid["kind"] == "log_grid"
    # run.json has only the ends of a very long axis.
    spaced = np.geomspace if is_logarithmic else np.linspace
    values = grid["values"] or spaced(grid["first"], grid["last"], grid["points"])
    return Axis(grid["name"], np.asarray(values, np.float64), is_logarithmic)
