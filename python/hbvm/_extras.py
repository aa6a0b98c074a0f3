"""Imports the packages that are optional."""

import importlib
from typing import Any

EXTRAS = {"matplotlib": "plot", "pandas": "pandas", "sympy": "sympy", "xarray": "xarray"}


def need(module: str, purpose: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        extra = f"hbvm[{EXTRAS[package]}]"
        raise ImportError(f"{purpose} needs {package}; install it, or the extra `{extra}`") from error
