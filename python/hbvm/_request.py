"""A call's arguments, in the form that the native module takes."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Study = Mapping[str, Any] | str | os.PathLike[str]


@dataclass(frozen=True)
class Request:
    """All that decides a result."""

    json: str | None
    path: Path | None
    starts: tuple[bytes, int] | None
    device: str
    precision: str | None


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


def make_request(study: Study, starts: ArrayLike | None, device: str, precision: str | None) -> Request:
    rows = None if starts is None else _rows(starts)
    if not isinstance(study, Mapping):
        return Request(None, Path(study).absolute(), rows, device, precision)
    # With `starts` the study needs no ensemble of its own.
    whole = study if rows is None else {**study, "ensemble": {"starts": []}}
    return Request(json.dumps(_plain(whole)), None, rows, device, precision)


def _rows(starts: ArrayLike) -> tuple[bytes, int]:
    if np.iscomplexobj(starts):
        raise ValueError("starts: must be real numbers")
    rows = np.atleast_2d(np.asarray(starts, dtype=np.float64))
    if rows.ndim != 2:
        raise ValueError(f"starts: has shape {rows.shape}; give one row of state for each trajectory")
    return rows.tobytes(order="C"), rows.shape[1]


def _plain(value: object) -> object:
    """`value` with arrays as lists, and paths and SymPy expressions as text."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float) and not np.isfinite(value):
        # JSON has no such numbers. As text they get the error that names their key.
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if type(value).__module__.startswith("sympy"):
        return _sympy_text(value)
    raise ValueError(f"a study cannot hold a {type(value).__name__}; use numbers, text, lists and dicts")


def _sympy_text(expression: Any) -> object:  # noqa: ANN401
    import sympy

    if isinstance(expression, sympy.MatrixBase):
        return [_sympy_text(entry) for entry in expression]
    # SymPy prints a Float to 15 digits, and Euler's number as a name.
    numbers = {sympy.E, *expression.atoms(sympy.Float)}
    exact = {number: sympy.Symbol(f"({float(number)!r})") for number in numbers}
    return str(expression.xreplace(exact))
