"""A result as an xarray Dataset."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ._extras import need
from ._sweep import Sweep

if TYPE_CHECKING:
    import xarray

    from ._result import Result

Arrays = dict[str, tuple[tuple[str, ...], Any]]
ROWS = ("trajectory",)
STATISTICS = ["count", "mean", "sd", "min", "max"]


def dataset(result: "Result", is_gridded: bool) -> "xarray.Dataset":
    module, sweep = need("xarray", "to_xarray()"), Sweep(result.report)
    data, coordinates = _arrays(result), _coordinates(result)
    coordinates["trajectory"] = (ROWS, sweep.trajectories)
    taken = {*data, *coordinates, "row", "draw"}
    names = [f"sweep_{axis.name}" if axis.name in taken else axis.name for axis in sweep.axes]
    # Beside coordinates along the trajectories, the axes themselves need other names.
    axes = tuple(names if is_gridded else (f"grid_{name}" for name in names))
    if is_gridded or result.observables_by_grid:
        coordinates |= {name: ((name,), axis.values) for name, axis in zip(axes, sweep.axes, strict=True)}
    for name, array in result.observables_by_grid.items():
        data[f"observables_by_grid_{name}"] = (
            (*axes, "t", "statistic"),
            array.reshape(*sweep.shape, *array.shape[1:]),
        )
    if is_gridded:
        data, coordinates = (_on_grid(arrays, axes, sweep) for arrays in (data, coordinates))
    else:
        coordinates |= {
            name: (ROWS, values) for name, values in zip(names, sweep.coordinates().values(), strict=True)
        }
    attributes = {key: result.report[key] for key in ("device", "precision", "k", "s", "step")}
    whole: xarray.Dataset = module.Dataset(data, coordinates, attributes)
    return whole


def _arrays(result: "Result") -> Arrays:
    data: Arrays = {
        "initial": ((*ROWS, "variable"), result.initial),
        "final": ((*ROWS, "variable"), result.final),
        "time": (ROWS, result.time),
        "status": (ROWS, result.status),
        "stopped_by": (ROWS, result.stopped_by),
        "energy_error": (ROWS, result.energy_error),
        "samples": ((*ROWS, "t", "variable"), result.samples),
        "transition": ((*ROWS, "variable", "initial_variable"), result.transition),
    }
    for name, array in result.parameters.items():
        data[f"parameters_{name}"] = (
            (*ROWS, *(f"{name}_{index}" for index in "ijkl"[: array.ndim - 1])),
            array,
        )
    data |= {f"events_{name}": ((f"{name}_event", "column"), array) for name, array in result.events.items()}
    data |= {f"observables_{name}": (("t", "statistic"), array) for name, array in result.observables.items()}
    for group in ("indicators", "history", "along", "invariant_errors", "labels"):
        axes = (*ROWS, "t", "exponent") if group == "history" else (*ROWS, "exponent")
        data |= {
            f"{group}_{name}": (axes[: array.ndim], array) for name, array in getattr(result, group).items()
        }
    return {name: entry for name, entry in data.items() if entry[1] is not None}


def _coordinates(result: "Result") -> Arrays:
    labels = {
        "variable": result.variables,
        "initial_variable": None if result.transition is None else result.variables,
        "t": result.sample_times,
        "statistic": STATISTICS if result.observables else None,
        "column": ["trajectory", "t", *result.variables] if result.events else None,
        "exponent": 1 + np.arange(result.report["exponents"]) if "spectrum" in result.indicators else None,
    }
    return {name: ((name,), values) for name, values in labels.items() if values is not None}


def _on_grid(arrays: Arrays, axes: tuple[str, ...], sweep: Sweep) -> Arrays:
    if not sweep.is_whole:
        raise ValueError("a shard does not fill the grid; merge the shards, or leave out `grid`")
    lengths = {"row": sweep.catalogue_rows, **dict(zip(axes, sweep.shape, strict=True)), "draw": sweep.draws}
    lengths = {name: length for name, length in lengths.items() if length > 1 or name in axes}
    return {
        name: ((*lengths, *own[1:]), array.reshape((*lengths.values(), *array.shape[1:])))
        if own[:1] == ROWS
        else (own, array)
        for name, (own, array) in arrays.items()
    }
