"""A call's arguments, in the form that the native module takes."""

import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._columns import Cells, as_rows, mask_of, named_columns
from ._plain import has_sympy, plain
from ._velocities import Velocities

Study = Mapping[str, Any] | str | os.PathLike[str]
# In a study, it stands where the request has the rows.
NO_ROWS: dict[str, Any] = {"starts": []}
MOST_LISTED = 12


@dataclass(frozen=True)
class Request:
    """All that decides a result, with the files that it names."""

    json: str | None
    path: Path | None
    device: str = "auto"
    precision: str | None = None
    starts: tuple[bytes, int] | None = None
    columns: list[tuple[str, Cells]] | None = None
    keeps_ensemble: bool = False
    # The k and s of shards that an earlier release has run.
    method: tuple[int, int] | None = None


@dataclass(frozen=True)
class Settings:
    """Where and how it is computed."""

    out: Path | None = None
    adapter: str | None = None
    threads: int | None = None
    memory: int | None = None
    shard: tuple[int, int] | None = None
    resume: bool = False
    overwrite: bool = False


def make_request(study: Study, starts: object, device: str, precision: str | None) -> Request:
    path = None if isinstance(study, Mapping) else Path(study).absolute()
    whole, frame, columns = _without_columns(study) if isinstance(study, Mapping) else ({}, None, None)
    if starts is not None:
        frame, columns = starts, named_columns(starts)
    rows = _rows(starts) if starts is not None and columns is None else None
    if rows is not None:
        whole["ensemble"] = NO_ROWS
    whole, keys, velocities = _as_text(plain(whole), [key for key, _, _ in columns or []])
    request = Request(None, path, device, precision, rows)
    header = None
    if columns is not None:
        header = [key + suffix for key, (_, suffix, _) in zip(keys, columns, strict=True)]
        keeps = starts is None or _builds_on(request, whole.get("ensemble"), header)
        named = [(name, cells) for name, (_, _, cells) in zip(header, columns, strict=True)]
        request = replace(request, columns=named, keeps_ensemble=keeps)
        whole["ensemble"] = whole.get("ensemble") if keeps else NO_ROWS
    if velocities is not None and isinstance(whole.get("ensemble"), dict):
        whole["ensemble"] = velocities.with_momenta(whole["ensemble"], header)
        request = replace(request, keeps_ensemble=True)
    request = request if path else replace(request, json=json.dumps(whole))
    return request if columns is None or velocities is not None else _by_position(request, frame) or request


def _without_columns(
    study: Mapping[str, Any],
) -> tuple[dict[str, Any], Any, list[tuple[Any, str, Cells]] | None]:
    """Takes out a frame that stands in the ensemble, as its `starts` or its `file`."""
    ensemble = study.get("ensemble")
    for key in ("starts", "file"):
        if isinstance(ensemble, Mapping) and (columns := named_columns(ensemble.get(key))) is not None:
            return (
                {**study, "ensemble": {**ensemble, key: [] if key == "starts" else ""}},
                ensemble[key],
                columns,
            )
    return dict(study), None, None


def _as_text(study: dict[str, Any], keys: list[Any]) -> tuple[dict[str, Any], list[str], Velocities | None]:
    """The study and the keys of its columns, with nothing of SymPy's left."""
    model = study.get("model")
    if has_sympy([study, keys]) or isinstance(model, dict) and "lagrangian" in model:
        from ._extras import need

        need("sympy", "a Lagrangian")
        from ._sympy import translate

        return translate(study, keys)
    return study, [str(key) for key in keys], None


def _builds_on(request: Request, ensemble: object, header: list[str]) -> bool:
    if request.path is None:
        # Only the ensemble is asked, and the rest of the study may be unfinished.
        study = {"model": {"name": ""}, "time": {"end": 0}, "ensemble": ensemble or NO_ROWS}
        request = replace(request, json=json.dumps(study))
    return _native.builds_on(request, header)


def _by_position(request: Request, frame: Any) -> Request | None:
    """Renames the columns of a frame that is the state in order, if its names fail and none is misplaced."""
    rows, columns = as_rows(frame), request.columns or []
    if (
        rows is None
        or not rows.size
        or _is_read(request, columns)
        or not (variables := _variables(request, rows))
    ):
        return None
    others, header = columns[: -len(variables)], [name.strip() for name, _ in columns[-len(variables) :]]
    state: list[tuple[str, Cells]] = [
        (variable, ("f", cells.tobytes())) for variable, cells in zip(variables, rows.T, strict=True)
    ]
    strange = {
        name
        for name, variable in zip(header, variables, strict=True)
        if name != variable and (name in variables or name.lower() != variable.lower())
    }
    # An empty column passes only as a label, and so not under the name of a variable or a parameter.
    if not _is_read(request, [*others, *state, *((name, [""]) for name in strange)]):
        return None
    read = [f"`{name}` as `{variable}`" for name, variable in zip(header, variables, strict=True)]
    listed = ", ".join(read if len(read) <= MOST_LISTED else [*read[:2], "…", read[-1]])
    warnings.warn(
        f"starts: the columns are read as numbers, by position: {listed}", RuntimeWarning, stacklevel=4
    )
    return replace(request, columns=[*others, *state])


def _is_read(request: Request, columns: list[tuple[str, Cells]]) -> bool:
    """Whether the study takes the first row of these columns."""
    first: list[tuple[str, Cells]] = [
        (name, cells[:1] if isinstance(cells, list) else (cells[0], cells[1][:8])) for name, cells in columns
    ]
    try:
        _native.trajectories(replace(request, columns=first))
    except ValueError:
        return False
    return True


def _variables(request: Request, rows: Any) -> list[str]:
    """The names of the state, if the study takes such rows."""
    plainly = Request(request.json, request.path, "cpu", starts=_rows(rows[:1]))
    try:
        # The first of so many shards has no rows, but has a report.
        empty = _native.run(plainly, Settings(shard=(0, 1 << 41)), lambda kind, value: None)
    except ValueError:
        return []
    return list(json.loads(empty[0])["variables"]) if empty else []


def _rows(starts: Any) -> tuple[bytes, int]:
    if np.iscomplexobj(starts):
        raise ValueError("starts: must be real numbers")
    try:
        rows = np.atleast_2d(np.asarray(starts, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise ValueError(f"starts: {error}; give rows of numbers, or named columns") from error
    if rows.ndim != 2:
        raise ValueError(f"starts: has shape {rows.shape}; give one row of state for each trajectory")
    parts = starts if isinstance(starts, list | tuple) else [starts]
    if any(mask_of(one) is not False and np.any(mask_of(one)) for one in parts):
        masks = [np.broadcast_to(mask_of(one), np.shape(one)) for one in parts]
        row, column = np.argwhere(np.reshape(masks, rows.shape))[0]
        raise ValueError(
            f"starts: row {row} of column {column} (counting from 0) is missing; "
            "give a finite number, or drop the row"
        )
    return rows.tobytes(order="C"), rows.shape[1]
