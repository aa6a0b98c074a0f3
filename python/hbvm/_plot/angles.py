"""Folds the angles of a model into one turn, without which a rotor's section is a smear."""

import re
from typing import Any

import numpy as np

from .._plain import leaves
from .._velocities import WORD

TRIGONOMETRIC = re.compile(r"\b(?:sin|cos)\((?:[\s+-]*(?:\d+\s*\*\s*)?[^\W\d]\w*\b)+\)")


def angles_of(model: dict[str, Any]) -> set[str]:
    """The names that a stored model has only in sines and cosines of whole multiples."""
    if model.get("name") == "pendulum":
        return {"q"}
    text = " ".join(map(str, leaves([model.get(key) for key in ("hamiltonian", "equations", "definitions")])))
    return set(WORD.findall(text)) - set(WORD.findall(TRIGONOMETRIC.sub("", text)))


def folded(name: str, values: Any, angles: set[str]) -> tuple[str, Any]:
    """The label and the values, between −π and π if they are an angle's."""
    if name not in angles or not (np.abs(values) > np.pi).any():
        return name, values
    return f"{name} (mod 2π)", (values + np.pi) % (2 * np.pi) - np.pi
