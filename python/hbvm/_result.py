"""A run's arrays."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _dataset, _frames, _native, _plot, _summary

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]
GROUPS = (
    "parameters",
    "events",
    "indicators",
    "observables",
    "invariant_errors",
    "along",
    "history",
    "observables_by_grid",
)
# The key of run.json that says whether each of these is there.
OPTIONAL = {
    "energy_error": "has_energy",
    "sample_times": "sample_count",
    "samples": "has_samples",
    "transition": "has_transition",
    "stopped_by": "has_stopped_by",
}


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The arrays of a result folder, with one row for each trajectory in the order of the starts."""

    report: dict[str, Any]
    """What run.json holds."""
    initial: Floats
    """N × dim: the starts."""
    final: Floats
    """N × dim: the last good state of each trajectory."""
    time: Floats
    """N: the time of that state."""
    status: NDArray[np.uint8]
    """N: 0 finished, 1 stopped, 2 did not converge, 3 not finite, 4 no such start, 5 step too small."""
    parameters: dict[str, Floats]
    """N for each parameter or helper that varies, and N × its shape for an array."""
    events: dict[str, Floats]
    """M × (2 + dim) for each event: trajectory, time and state."""
    indicators: dict[str, Floats]
    """N for each chaos indicator, and N × exponents for the spectrum."""
    observables: dict[str, Floats]
    """T × 5 for each observable: count, mean, standard deviation, minimum and maximum."""
    energy_error: Floats | None = None
    """N: H(final) − H(initial), if the model has a Hamiltonian."""
    sample_times: Floats | None = None
    """T: the times of the samples and of the observables."""
    samples: Floats | None = None
    """N × T × dim, with NaN after a trajectory has ended."""
    invariant_errors: dict[str, Floats] = field(default_factory=dict)
    """N for each declared invariant: its final value less its initial one."""
    labels: dict[str, NDArray[np.str_]] = field(default_factory=dict)
    """N for each column of the starts that nothing uses, as text."""
    along: dict[str, Floats] = field(default_factory=dict)
    """N for each value that the trajectories gathered."""
    history: dict[str, Floats] = field(default_factory=dict)
    """N × T for each indicator, or N × T × exponents, with NaN where it has no value."""
    transition: Floats | None = None
    """N × dim × dim: entry (a, b) is the derivative of final variable a by initial variable b."""
    stopped_by: NDArray[np.int8] | None = None
    """N: the number of the event that stopped each trajectory, or −1. A result of format 1 has none."""
    observables_by_grid: dict[str, Floats] = field(default_factory=dict)
    """G × T × 5 for each observable: its statistics at each point of the grid, the last axis fastest."""

    @property
    def variables(self) -> list[str]:
        """The names of the state's variables."""
        return list(self.report["variables"])

    def to_dataframe(self, event: str | None = None) -> "pandas.DataFrame":
        """A row for each trajectory, or for each occurrence of an `event`, with its labels and parameters.

        A trajectory's row has its status, its last time and state, its start as `initial_x`, its errors,
        indicators and `along` values. An array has a column for each entry, as in `spectrum1`.
        """
        return _frames.trajectories(self) if event is None else _frames.events(self, event)

    def to_xarray(self, *, grid: bool = False) -> "xarray.Dataset":
        """The arrays with named axes. Those of a group have its name in front, as in `events_section`.

        The axes of a sweep are coordinates along `trajectory`. With `grid` they take its place as dimensions,
        between `row` for the rows of a catalogue and `draw` for the clones, where there are several.
        """
        return _dataset.dataset(self, grid)

    def plot(
        self,
        what: Any = None,
        *,
        kind: str | None = None,
        x: Any = None,
        y: Any = None,
        color: Any = None,
        rows: ArrayLike | None = None,
        log: bool | None = None,
        angles: Any = None,
        ax: "Axes | None" = None,
        **style: Any,
    ) -> Any:
        """Draws with matplotlib, and chooses whatever is left out from what the result holds.

        Args:
            what: An event, an indicator, an observable, a column of `to_dataframe()`, or "exit" for the
                event that stopped each trajectory.
            kind: "section" or "bifurcation" for an event; "map", "curve" or "histogram" for a number of each
                trajectory; "history" for an indicator; "observable"; "portrait" or "series" for samples.
            x, y: The axes: variables, parameters or other columns.
            color: One of matplotlib's colours, or a column by which to colour points.
            rows: The trajectories to draw, by index or by mask. Lines default to 20, spread evenly.
            log: Whether the scale of the value is logarithmic, which it is by default for SALI and GALI.
            angles: The variables to fold into one turn in a plane. The default is those that the model has
                only in sines and cosines.
            ax: The axes to draw on. The default is a new figure.
            style: Keywords for matplotlib's artist, such as `cmap`, `s` or `linewidth`.

        Returns:
            A list of lines, a `StepPatch`, or a `QuadMesh` or `PathCollection` with its `colorbar`.
        """
        return _plot.plot(_plot.Subject(self, what, x, y, color, rows, log, angles, ax, style), kind)

    def __repr__(self) -> str:
        return _summary.text(self)

    def _repr_html_(self) -> str:
        return _summary.html(self)


def assemble(report: str, arrays: dict[str, Any], labels: dict[str, list[str]]) -> Result:
    """`arrays` are named as the files of a folder are, without `.npy`."""
    fields: dict[str, Any] = {group: {} for group in GROUPS}
    for path, array in arrays.items():
        group, _, name = path.rpartition("/")
        (fields[group] if group else fields)[name] = array
    texts = {name: np.array(cells, np.str_) for name, cells in labels.items()}
    return Result(json.loads(report), **fields, labels=texts)


def read(folder: Path, mapped: bool) -> Result:
    text, labels = _native.check_folder(folder)
    report = json.loads(text)
    names = ["initial", "final", "time", "status", *(name for name, key in OPTIONAL.items() if report[key])]
    listed = {
        **report,
        "invariant_errors": report["invariants"],
        "history": report["indicators"] if report["has_history"] else [],
        "observables_by_grid": report["observables"] if report["grid_points"] else [],
    }
    names += [f"{group}/{name}" for group in GROUPS for name in listed[group]]
    arrays = {name: np.load(folder / f"{name}.npy", "r" if mapped else None) for name in names}
    return assemble(text, arrays, labels)


def load(folder: str | os.PathLike[str]) -> Result:
    """Opens a result folder. Its arrays are mapped from their files, not read.

    Raises ValueError if the folder holds no complete result.
    """
    return read(Path(folder), mapped=True)
