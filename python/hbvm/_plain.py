"""A study's Python objects as JSON has them. Those of SymPy are left for `_sympy`."""

import os
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """A copy of `value`, with arrays as lists and paths as text."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key if is_sympy(key) else str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    if isinstance(value, float) and not np.isfinite(value):
        # JSON has no such numbers. As text they get the error that names their key.
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, bool | int | float | str) or is_sympy(value):
        return value
    raise ValueError(f"a study cannot hold a {type(value).__name__}; use numbers, text, lists and dicts")


def is_sympy(value: object) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(
        value, (sympy.Basic, sympy.MatrixBase, sympy.NDimArray, sympy.FunctionClass)
    )


def leaves(value: Any) -> Iterator[Any]:
    """Every key and every entry that is no list or dict."""
    if isinstance(value, dict | list):
        for part in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from leaves(part)
    else:
        yield value


def has_sympy(value: Any) -> bool:
    return "sympy" in sys.modules and any(map(is_sympy, leaves(value)))


def part(study: Any, *keys: str) -> dict[Any, Any]:
    """The table at these keys. A missing or malformed one is empty here, and the native module reports it."""
    for key in keys:
        study = study.get(key) if isinstance(study, dict) else None
    return study if isinstance(study, dict) else {}
