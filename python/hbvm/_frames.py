"""A result as columns: of its trajectories, or of an event."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._extras import need

if TYPE_CHECKING:
    import pandas

    from ._result import Result

Columns = dict[str, NDArray[Any]]


def trajectories(result: "Result") -> "pandas.DataFrame":
    module, first = need("pandas", "to_dataframe()"), result.report["offset"]
    index = module.RangeIndex(first, first + len(result.status), name="trajectory")
    frame: pandas.DataFrame = module.DataFrame(of_trajectories(result), index)
    return frame


def events(result: "Result", name: str) -> "pandas.DataFrame":
    frame: pandas.DataFrame = need("pandas", "to_dataframe()").DataFrame(of_event(result, name))
    return frame


def of_trajectories(result: "Result") -> Columns:
    """With the names that `hbvm export` gives them."""
    columns: Columns = {"status": result.status, "t": result.time}
    _add(columns, "final", dict(zip(result.variables, result.final.T, strict=True)))
    _add(
        columns,
        "initial",
        {f"initial_{name}": one for name, one in zip(result.variables, result.initial.T, strict=True)},
    )
    own = {"stopped_by": result.stopped_by, "energy_error": result.energy_error}
    _add(columns, "run", {name: array for name, array in own.items() if array is not None})
    _add(columns, "invariant", {f"{name}_error": array for name, array in result.invariant_errors.items()})
    _add(columns, "parameter", result.parameters)
    _add(columns, "indicator", result.indicators)
    _add(columns, "along", result.along)
    _add(columns, "label", result.labels)
    return columns


def of_event(result: "Result", name: str) -> Columns:
    if name not in result.events:
        raise ValueError(f"there is no event `{name}`; this result has {', '.join(result.events) or 'none'}")
    table = result.events[name]
    columns: Columns = {"trajectory": table[:, 0].astype(np.int64), "t": table[:, 1]}
    _add(columns, "state", dict(zip(result.variables, table[:, 2:].T, strict=True)))
    rows = columns["trajectory"] - result.report["offset"]
    for group, arrays in (("parameter", result.parameters), ("label", result.labels)):
        _add(columns, group, {key: array[rows] for key, array in arrays.items()})
    return columns


def _add(columns: Columns, group: str, arrays: Columns) -> None:
    """A name that is taken gets its group's in front."""
    for name, column in entries(arrays):
        while name in columns:
            name = f"{group}_{name}"
        columns[name] = column


def entries(arrays: Columns) -> Iterator[tuple[str, NDArray[Any]]]:
    """A column for each entry, named as in a study: `m1`, `u2_1`."""
    for name, array in arrays.items():
        for entry in np.ndindex(array.shape[1:]):
            yield name + "_".join(str(index + 1) for index in entry), array[:, *entry]
