"""What a picture is asked to show, and the result's numbers by the names that a user has for them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _frames
from .._extras import need
from .._sweep import Axis, Sweep
from .angles import angles_of

if TYPE_CHECKING:
    from .._result import Result

# More lines than this hide each other.
MOST_LINES = 20
# The first status of a trajectory that failed or had no start.
FAILED = 2
# A chaotic GALI falls by hundreds of decades, which would flatten the regular ones.
LEAST_SHOWN = 1e-16


def choose(name: str, known: Any, kind: str) -> str:
    if name not in known:
        raise ValueError(
            f"plot: `{name}` is no {kind} of this result; it has {', '.join(list(known)[:40]) or 'none'}"
        )
    return name


def as_numbers(label: NDArray[np.str_]) -> NDArray[np.float64] | None:
    """A label's numbers, with NaN for an empty cell; or None if it holds words."""
    # Python would read the name 1_2 as twelve.
    if (np.char.find(label, "_") >= 0).any():
        return None
    try:
        return np.where(label == "", "nan", label).astype(np.float64)
    except ValueError:
        return None


@dataclass
class Subject:
    result: "Result"
    what: str | None
    x: str | None
    y: str | None
    color: Any
    rows: ArrayLike | None
    log: bool | None
    given_angles: Any
    given_axes: Any
    style: dict[str, Any]

    @cached_property
    def ax(self) -> Any:
        """Made on first use, so that a refusal leaves no empty figure."""
        return self.given_axes or need("matplotlib.pyplot", "plot()").subplots(layout="constrained")[1]

    @cached_property
    def sweep(self) -> Sweep:
        return Sweep(self.result.report)

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """Those of the sweep along which something changes."""
        return {axis.name: axis for axis in self.sweep.axes if len(axis.values) > 1}

    @cached_property
    def angles(self) -> set[str]:
        if self.given_angles is None:
            return angles_of(self.result.report["study"]["model"]) & set(self.result.variables)
        return {choose(name, self.result.variables, "variable") for name in self.given_angles}

    @cached_property
    def columns(self) -> _frames.Columns:
        extra = {"trajectory": self.sweep.trajectories, "time": self.result.time}
        along = {f"along_{name}": values for name, values in self.result.along.items()}
        return extra | along | _frames.of_trajectories(self.result) | self.result.along

    def value(self, name: str) -> NDArray[np.float64]:
        """A number of each trajectory, with NaN for one that failed."""
        column = self.columns[choose(name, self.columns, "column")]
        if column.dtype.kind == "U":
            numbers = as_numbers(column)
            return np.unique(column, return_inverse=True)[1].astype(float) if numbers is None else numbers
        is_given = name == "status" or name.startswith("initial_") or name in self.result.parameters
        return np.where(is_given or self.result.status < FAILED, column, np.nan)

    def position(self, name: str) -> NDArray[np.float64]:
        """The same for an axis, on which a variable's name means its start."""
        if name in self.axes:
            return self.sweep.coordinates()[name]
        return self.value(f"initial_{name}" if name in self.result.variables else name)

    def selected(self, most: int | None = None) -> NDArray[np.intp]:
        every = np.arange(len(self.result.status))
        if self.rows is not None:
            try:
                return np.atleast_1d(every[np.asarray(self.rows)])
            except IndexError as error:
                raise ValueError(f"plot: rows: {error}") from None
        if most is None:
            return every
        every = every[np.isfinite(self.result.initial[:, 0])]
        return every.take(np.linspace(0, len(every) - 1, min(most, len(every))).round().astype(np.intp))

    def is_logarithmic(self, name: str) -> bool:
        return self._is_volume(name) if self.log is None else self.log

    def is_off_scale(self, name: str, values: Any) -> bool:
        """Whether a logarithmic scale should end above the least of these values."""
        return self._is_volume(name) and bool((values < LEAST_SHOWN).any() and (values > LEAST_SHOWN).any())

    def _is_volume(self, name: str) -> bool:
        return name in self.result.indicators and name.startswith(("sali", "gali"))

    def styled(self, artist: str, **defaults: Any) -> dict[str, Any]:
        """The user's keywords over the defaults, whichever of matplotlib's aliases they use."""
        module, _, name = artist.rpartition(".")
        kind = getattr(need(f"matplotlib.{module}", "plot()"), name)
        is_colour = self.color is not None and not self.is_coloured_by_column
        own = need("matplotlib.cbook", "plot()").normalize_kwargs(self.style, kind)
        return defaults | ({"color": self.color} if is_colour else {}) | dict(own)

    @property
    def is_coloured_by_column(self) -> bool:
        return isinstance(self.color, str) and (self.color in self.columns or self.color in self.axes)

    def label(self, x: str, y: str) -> None:
        self.ax.set(xlabel=x, ylabel=y)
        for name, scale in ((x, self.ax.set_xscale), (y, self.ax.set_yscale)):
            if name in self.axes and self.axes[name].is_logarithmic and name not in self.result.variables:
                scale("log")

    def conjugate_pair(self, fixed: str = "") -> tuple[str, str]:
        """The first coordinate with its momentum or velocity, other than one that a section holds `fixed`."""
        names, model = self.result.variables, self.result.report["study"]["model"]
        order = model.get("order", 1) if "equations" in model else 2
        count = len(names) // order
        pairs = (
            zip(names[:count], names[count:], strict=False)
            if order > 1
            else zip(names, names[1:], strict=False)
        )
        free = [name for name in names if name != fixed]
        other = (free[0], free[1]) if len(free) > 1 else ("t", (free or names)[0])
        x, y = next((pair for pair in pairs if fixed not in pair), other)
        return self.x or (x if x != self.y else y), self.y or (y if y != self.x else x)
