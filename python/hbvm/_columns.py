"""Takes named columns out of frames, tables and records. The native module matches them to the model."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Text, or NumPy's letter for the type and the bytes of 64-bit numbers.
Cells = list[str] | tuple[str, bytes]
Named = list[tuple[Any, Any]]


def named_columns(starts: Any) -> list[tuple[Any, str, Cells]] | None:
    """The key, the entry's suffix and the cells of each column; or None if `starts` has no names."""
    try:
        named = _named(starts)
    except (TypeError, KeyError) as error:
        raise ValueError(
            f"starts: cannot read this {type(starts).__name__} ({error}); give a dict of arrays"
        ) from error
    if named is None:
        return None
    arrays = [(key, _array(column)) for key, column in named]
    rows = next((len(array) for _, array in arrays if array.ndim), 1)
    columns = []
    for key, array in arrays:
        array = array if array.ndim else np.repeat(array, rows)
        for entry in np.ndindex(array.shape[1:]):
            suffix = "_".join(str(index + 1) for index in entry)
            columns.append((key, suffix, _cells(key, array[:, *entry])))
    return columns


def as_rows(starts: Any) -> NDArray[np.float64] | None:
    """The rows of numbers that NumPy makes of named `starts`, if their columns are its last ones."""
    try:
        rows = np.atleast_2d(np.asarray(starts, np.float64))
        named = (_named(starts) or [])[-rows.shape[1] :]
        own = [_array(column).astype(np.float64).ravel() for _, column in named]
    except (TypeError, ValueError):
        return None
    return rows if np.array_equal(rows.T, own, equal_nan=True) else None


def mask_of(cells: Any) -> Any:
    """Astropy's masked quantities have a mask too, and are none of NumPy's masked arrays."""
    return getattr(cells, "mask", False) if isinstance(cells, np.ndarray) else False


def _named(table: Any) -> Named | None:
    library = type(table).__module__.partition(".")[0]
    if library == "xarray":
        return _of_xarray(table)
    if fields := getattr(getattr(table, "dtype", None), "names", None):
        if isinstance(table, np.ndarray):
            table = table.reshape(-1)
        is_record = isinstance(table, np.void) or hasattr(table, "as_void")
        return [(name, [table[name]] if is_record else table[name]) for name in fields]
    if hasattr(table, "iloc") and getattr(table, "ndim", 0) == 2 and hasattr(table, "items"):
        # Under a header of several lines, such as names and units, the first has the names.
        columns = [(key[0] if isinstance(key, tuple) else key, column) for key, column in table.items()]
        return _of_index(table.index) + columns
    if isinstance(table, Mapping):
        _check_aligned(table)
        return list(table.items())
    for attribute in ("column_names", "columns"):
        if hasattr(table, attribute):
            return [(name, table[name]) for name in getattr(table, attribute)]
    if record := _record(table):
        return _of_records([record])
    if isinstance(table, list | tuple) and any(map(_record, table)):
        return _of_records([_record(row) or {} for row in table])
    return None


def _check_aligned(columns: Mapping[Any, Any]) -> None:
    """Cells are paired by position, which is not what series with different indexes mean."""
    indexes = [(key, index) for key, column in columns.items() if (index := _index(column)) is not None]
    for key, index in indexes[1:]:
        if not index.equals(indexes[0][1]):
            raise ValueError(
                f"starts: `{indexes[0][0]}` and `{key}` have different indexes; "
                "align them in a data frame, or give their arrays to pair them by position"
            )


def _index(column: Any) -> Any:
    if type(column).__module__.partition(".")[0] == "xarray":
        return column.indexes.get(column.dims[0]) if hasattr(column, "coords") and column.ndim else None
    return column.index if hasattr(column, "iloc") else None


def _record(row: Any) -> Mapping[Any, Any] | None:
    """One start with names: a dict, a named tuple, a row of a table, or a labelled series."""
    if type(row) in (list, tuple, float):
        return None
    if isinstance(row, Mapping):
        return row
    if fields := getattr(row, "_fields", None):
        return dict(zip(fields, row, strict=True))
    if fields := getattr(getattr(row, "dtype", None), "names", None):
        return {name: row[name] for name in fields}
    if hasattr(row, "iloc") and row.index.dtype.kind not in "iu":
        if not row.index.is_unique:
            raise ValueError("starts: a name is in the series twice; remove one")
        return dict(row.items())
    return None


def _of_records(rows: list[Mapping[Any, Any]]) -> Named:
    for number, row in enumerate(rows):
        if row.keys() != rows[0].keys():
            raise ValueError(f"starts: row {number} has other names than row 0; give each the same")
    return [(key, [row[key] for row in rows]) for key in rows[0]]


def _of_index(index: Any) -> Named:
    """A frame's index as text, unless it only counts the rows."""
    if index.names in ([None], ["index"]) and np.array_equal(index, np.arange(len(index))):
        return []
    unnamed = ["index"] if index.nlevels == 1 else [f"level_{level}" for level in range(index.nlevels)]
    return [
        (unnamed[level] if name is None else name, np.array(_texts(index.get_level_values(level)), np.str_))
        for level, name in enumerate(index.names)
    ]


def _of_xarray(data: Any) -> Named | None:
    if hasattr(data, "data_vars"):
        if not data.dims:
            return [(name, array.values) for name, array in data.variables.items()]
        frame = data.to_dataframe()
        counters = [name for name in data.dims if name not in data.coords]
        return _named(frame.reset_index(counters, drop=True) if counters else frame)
    labelled = [name for name in data.dims if name in data.coords and data[name].dtype.kind in "OUST"]
    if not labelled:
        return None
    if "variable" in labelled:
        labelled = ["variable"]
    if data.ndim > 2 or labelled not in (["variable"], [data.dims[-1]]):
        raise ValueError(f"starts: has the axes {data.dims}; give one of starts, and one called `variable`")
    axis = labelled[-1]
    names = data[axis].values.tolist()
    # A sweep's coordinate that is named after a variable holds where that once started.
    others = data.coords.to_dataset().drop_dims(axis).drop_vars(names, errors="ignore")
    # Coordinates are labels, as an index is.
    labels = [
        (name, np.reshape(_texts(np.ravel(one)), np.shape(one))) for name, one in _of_xarray(others) or []
    ]
    return [*labels, *zip(names, data.transpose(axis, ...).values, strict=True)]


def _array(column: Any) -> NDArray[Any]:
    if np.any(mask := mask_of(column)):
        return np.where(mask, np.array(None), np.asarray(column).astype(object))
    if isinstance(column, list | tuple):
        # The cells of records may have masks and units of their own.
        column = [_array(cell).tolist() if isinstance(cell, np.ndarray) else cell for cell in column]
    array = np.asarray(column)
    # Whole numbers with gaps, or past 2⁶³, would be rounded on their way through floats.
    kind = str(getattr(column, "dtype", getattr(column, "type", "")))
    if array.dtype.kind == "f" and ("int" in kind.lower() or isinstance(column, list | tuple)):
        return np.array(column.to_pylist() if hasattr(column, "to_pylist") else list(column), object)
    return array


def _cells(key: Any, array: NDArray[Any]) -> Cells:
    kind = array.dtype.kind
    if kind == "c":
        raise ValueError(f"starts: column `{key}` must be real numbers")
    if kind in "iu" and array.max(initial=0) < 2**63:
        return "i", array.astype(np.int64).tobytes()
    if kind == "f":
        return "f", array.astype(np.float64).tobytes()
    texts = _texts(array)
    if (
        kind == "O"
        and all(map(_is_real, array))
        and all(abs(cell) < 2**53 or _is_float(cell) for cell in array)
    ):
        return "f", array.astype(np.float64).tobytes()
    return texts


def _is_float(cell: Any) -> bool:
    return not isinstance(cell, numbers.Integral)


def _is_real(cell: Any) -> bool:
    return isinstance(cell, numbers.Real) or bool(getattr(cell, "is_number", False) and cell.is_real)


def _texts(cells: Any) -> list[str]:
    def text(cell: Any) -> str:
        if isinstance(cell, str | bytes):
            return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
        written = repr(float(cell)) if _is_real(cell) and _is_float(cell) else str(cell)
        return "" if written in ("None", "nan", "<NA>", "NaT") else written

    array = _array(cells)
    if array.dtype.kind in "iuU":
        return list(map(str, array.tolist()))
    return [cell if type(cell) is str else text(cell) for cell in cells]
