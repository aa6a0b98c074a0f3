"""Writes each part of a study as text, according to what its key expects."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from .._plain import is_sympy, part
from .calculus import Calculus
from .names import Names, written
from .printer import Printer

Place = tuple[str, ...]
NAMES = {
    *(("model", key) for key in ("coordinates", "momenta", "velocities", "variables")),
    ("ensemble", "solve_for"),
    ("event", "name"),
}
# The tables whose keys are the user's names.
TABLES = {
    *(("model", key) for key in ("sizes", "parameters", "definitions", "tables", "invariants")),
    ("method", "scales"),
    ("ensemble", "values"),
    ("measure", "along"),
    ("measure", "observables"),
}


def unpacked(value: Any, place: Place = ()) -> Any:
    """`value` with SymPy's containers as lists."""
    if isinstance(value, sympy.MatrixExpr) and not isinstance(value, sympy.MatrixBase):
        return value
    if isinstance(value, sympy.MatrixBase):
        if value.shape == (1, 1) and place in (("model", "hamiltonian"), ("model", "lagrangian")):
            return value[0]
        is_flat = (
            1 in value.shape and place != ("ensemble", "starts") or place in (*NAMES, ("model", "equations"))
        )
        return list(value) if is_flat else value.tolist()
    if isinstance(value, sympy.NDimArray):
        return value.tolist()
    if isinstance(value, list | sympy.Tuple):
        return [
            unpacked(entry, (*place, "") if place == ("ensemble", "starts") else place) for entry in value
        ]
    if isinstance(value, dict):
        return {key: unpacked(entry, (*place, str(key))) for key, entry in value.items()}
    return value


class Writer:
    def __init__(self, study: dict[str, Any], words: set[str]) -> None:
        self.names = Names(study, words)
        self.printer = Printer(self.names)
        self.calculus = Calculus(self.names, part(study, "model", "definitions"))

    def text(self, expression: Any) -> str:
        return self.printer.text(self.calculus.expanded(expression))

    def define(self, expression: Any) -> Any:
        """A symbol for `expression`, which the model then defines."""
        if expression.is_Atom:
            return expression
        symbol = sympy.Dummy(f"_{len(self.printer.definitions) + 1}")
        text = self.printer.text(expression)
        self.printer.definitions[self.names.of(symbol)] = text
        return symbol

    def write(self, value: Any, place: Place = ()) -> Any:
        if isinstance(value, list):
            return [self.write(entry, place) for entry in value]
        if isinstance(value, dict):
            return self._table(value, place)
        try:
            if place in NAMES and value is not None:
                return self._declared(value, has_shape=True)
            if isinstance(value, sympy.FunctionClass):
                raise ValueError(f"the function `{value}` needs its arguments")
            if isinstance(value, sympy.Eq) and place == ("event", "when"):
                value = value.lhs - value.rhs
            return self.text(value) if is_sympy(value) else value
        except ValueError as error:
            raise ValueError(f"{'.'.join(place)}: {error}") from None

    def _table(self, table: dict[Any, Any], place: Place) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        for key, entry in table.items():
            name = self._key(key, entry, place) if place in TABLES else str(key)
            if name in keys:
                raise ValueError(
                    f"{'.'.join(place)}: `{keys[name]}` and `{key}` are both `{name}`; rename one"
                )
            keys[name] = key
        return {name: self.write(table[key], (*place, name)) for name, key in keys.items()}

    def _key(self, key: Any, entry: Any, place: Place) -> str:
        if place[-1] == "definitions" and isinstance(key, AppliedUndef):
            return self.printer.text(key)
        is_filled = place[-1] in ("parameters", "values") and not isinstance(entry, list)
        return self._declared(key, has_shape=is_filled and getattr(key, "shape", None) is not None)

    def _declared(self, key: Any, has_shape: bool) -> str:
        if isinstance(key, sympy.Indexed) and 0 in key.indices and written(key) not in self.names.entrywise:
            return self.printer.text(key)
        if not (has_shape and isinstance(key, sympy.IndexedBase)):
            return self.names.of(key)
        if key.shape is None:
            raise ValueError(f'`{key}` needs a shape, as in IndexedBase("{key}", shape=(N,))')
        return f"{self.names.of(key)}[{', '.join(map(self.text, key.shape))}]"
