"""A call's arguments, in the form that the native module takes."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._columns import Cells, named_columns
from ._plain import has_sympy, plain
from ._velocities import Velocities

Study = Mapping[str, Any] | str | os.PathLike[str]
# In a study, it stands where the request has the rows.
NO_ROWS: dict[str, Any] = {"starts": []}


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
    whole, own = _without_columns(study) if isinstance(study, Mapping) else ({}, None)
    columns = own if starts is None else named_columns(starts)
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
    return request if path else replace(request, json=json.dumps(whole))


def _without_columns(study: Mapping[str, Any]) -> tuple[dict[str, Any], list[tuple[Any, str, Cells]] | None]:
    """Takes out a frame that stands in the ensemble, as its `starts` or its `file`."""
    ensemble = study.get("ensemble")
    for key in ("starts", "file"):
        if isinstance(ensemble, Mapping) and (columns := named_columns(ensemble.get(key))) is not None:
            return {**study, "ensemble": {**ensemble, key: [] if key == "starts" else ""}}, columns
    return dict(study), None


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


def _rows(starts: Any) -> tuple[bytes, int]:
    if np.iscomplexobj(starts):
        raise ValueError("starts: must be real numbers")
    try:
        rows = np.atleast_2d(np.asarray(starts, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise ValueError(f"starts: {error}; give rows of numbers, or named columns") from error
    if rows.ndim != 2:
        raise ValueError(f"starts: has shape {rows.shape}; give one row of state for each trajectory")
    return rows.tobytes(order="C"), rows.shape[1]
