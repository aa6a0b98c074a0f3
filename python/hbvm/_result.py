"""A run's arrays."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native

if TYPE_CHECKING:
    import xarray

Floats = NDArray[np.float64]
GROUPS = ("parameters", "events", "indicators", "observables", "invariant_errors")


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
    """N for each chaos indicator."""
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
    """N for each column of the file of starts that nothing uses, as text."""

    @property
    def variables(self) -> list[str]:
        """The names of the state's variables."""
        return list(self.report["variables"])

    def to_xarray(self) -> "xarray.Dataset":
        """The arrays with named axes. Those of a group have its name in front, as in `events_section`."""
        import xarray

        rows = ("trajectory",)
        data: dict[str, tuple[tuple[str, ...], Any]] = {
            "initial": ((*rows, "variable"), self.initial),
            "final": ((*rows, "variable"), self.final),
            "time": (rows, self.time),
            "status": (rows, self.status),
            "energy_error": (rows, self.energy_error),
            "samples": ((*rows, "t", "variable"), self.samples),
        }
        coordinates: dict[str, Any] = {
            "trajectory": self.report["offset"] + np.arange(len(self.status)),
            "variable": self.variables,
            "t": self.sample_times,
            "statistic": ["count", "mean", "sd", "min", "max"] if self.observables else None,
            "column": ["trajectory", "t", *self.variables] if self.events else None,
        }
        for group in GROUPS:
            for name, array in getattr(self, group).items():
                axes = {"events": (f"{name}_event", "column"), "observables": ("t", "statistic")}
                indices = tuple(f"{name}_{index}" for index in "ijkl"[: array.ndim - 1])
                data[f"{group}_{name}"] = (axes.get(group, rows + indices), array)
        data.update({f"labels_{name}": (rows, cells) for name, cells in self.labels.items()})
        return xarray.Dataset(
            {name: entry for name, entry in data.items() if entry[1] is not None},
            {name: values for name, values in coordinates.items() if values is not None},
            {key: self.report[key] for key in ("device", "precision", "k", "s", "step")},
        )

    def __repr__(self) -> str:
        report = self.report
        counts = ", ".join(f"{count} {status}" for status, count in report["counts"].items() if count)
        lines = [
            f"hbvm.Result: {len(self.status)} trajectories ({counts})",
            "  HBVM({k},{s}), step {step}, {device}, {precision}".format(**report),
        ]
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                lines.append(f"  {name} {value.shape}")
            elif name in (*GROUPS, "labels"):
                lines += [f"  {name}[{key!r}] {array.shape}" for key, array in value.items()]
        return "\n".join(lines)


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
    optional = {"energy_error": "has_energy", "sample_times": "sample_count", "samples": "has_samples"}
    names = ["initial", "final", "time", "status", *(name for name, key in optional.items() if report[key])]
    listed = {**report, "invariant_errors": report["invariants"]}
    names += [f"{group}/{name}" for group in GROUPS for name in listed[group]]
    arrays = {name: np.load(folder / f"{name}.npy", "r" if mapped else None) for name in names}
    return assemble(text, arrays, labels)


def load(folder: str | os.PathLike[str]) -> Result:
    """Opens a result folder. Its arrays are mapped from their files, not read.

    Raises ValueError if the folder holds no complete result.
    """
    return read(Path(folder), mapped=True)
