"""The velocities of a Lagrangian, whose state holds momenta: their names, and starts that give them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import _native

WORD = re.compile(r"(?<![\w.])[^\W\d]\w*'*")


def renamed(value: Any, names: Mapping[str, str]) -> Any:
    """`value` with other names in each of its expressions."""
    if isinstance(value, dict):
        return {key: renamed(entry, names) for key, entry in value.items()}
    if isinstance(value, list):
        return [renamed(entry, names) for entry in value]
    return WORD.sub(lambda word: names.get(word[0], word[0]), value) if isinstance(value, str) else value


@dataclass(frozen=True)
class Velocities:
    """Each list has an entry for each coordinate."""

    coordinates: list[str]
    momenta: list[str]
    names: list[str]
    spellings: dict[str, str]
    """For each way to write a velocity, its name."""
    formulas: list[str]
    """Each momentum in terms of the velocities."""
    is_coupled: list[bool]
    """Whether the velocity also enters another coordinate's momentum."""
    moves_at_rest: bool
    """Whether a momentum may differ from 0 where the velocities are 0, as in a magnetic field."""

    def with_momenta(self, ensemble: dict[str, Any], header: list[str] | None) -> dict[str, Any]:
        """The ensemble with a formula for each momentum, if it gives velocities. `header` is a frame's."""
        values = ensemble.get("values") or {}
        columns = self._columns(ensemble, header)
        if not isinstance(values, dict):
            return ensemble
        given = {*values, *columns, str(ensemble.get("solve_for"))}
        velocities = [name for name in self.names if name in given]
        momenta = [name for name in self.momenta if name in given]
        if velocities and momenta:
            raise ValueError(
                f"ensemble: has the velocity `{velocities[0]}` and the momentum `{momenta[0]}`; keep one kind"
            )
        is_thermal = ensemble.get("temperature") is not None
        if not velocities:
            if self.moves_at_rest and not momenta and not is_thermal:
                raise ValueError(f"ensemble: velocities of 0 are not momenta of 0 here; {self._advice()}")
            return ensemble
        if is_thermal:
            raise ValueError("ensemble.temperature: draws momenta; give momenta too, in place of velocities")
        if not values and ensemble.get("energy") is None:
            for name in (name for name in self.coordinates + self.names if name not in columns):
                raise ValueError(f"ensemble: there is no column `{name}`; {self._advice()}")
        return self._from_velocities(ensemble, values, columns)

    def _from_velocities(
        self, ensemble: dict[str, Any], values: dict[str, Any], columns: dict[str, str]
    ) -> dict[str, Any]:
        in_file = {name: columns[name] for name in self.names if name in columns}
        current = {name: in_file.get(name, "0") for name in self.names if name not in values}
        formulas = dict(zip(self.momenta, self.formulas, strict=True))
        # Columns in memory stand where a file would.
        whole = {key: entry for key, entry in ensemble.items() if key != "starts"}
        if (solved := ensemble.get("solve_for")) in self.names:
            place = self.names.index(solved)
            if solved in values or solved in columns:
                raise ValueError(f"ensemble.solve_for: `{solved}` also has a value; remove that")
            if self.is_coupled[place]:
                raise ValueError(
                    f"ensemble.solve_for: the mass matrix couples `{solved}` to other velocities; "
                    f"solve for `{self.momenta[place]}`, and give the other momenta"
                )
            for key in (key for key, entry in values.items() if renamed(entry, {solved: "0"}) != entry):
                raise ValueError(
                    f"ensemble.values.{key}: its formula uses `{solved}`, "
                    "which `solve_for` sets after all formulas; give that a value"
                )
            whole["solve_for"] = self.momenta[place]
            del formulas[self.momenta[place]]
        # In its own formula a name stands for the file's column.
        values = {
            key: renamed(entry, {**current, key: in_file.get(key, key)}) for key, entry in values.items()
        }
        return {**whole, "values": {**values, **renamed(formulas, current)}}

    def _columns(self, ensemble: dict[str, Any], header: list[str] | None) -> dict[str, str]:
        """The columns that hold coordinates, velocities and momenta, by the names of those."""
        known = {**{name: name for name in self.coordinates + self.momenta}, **self.spellings}
        if header is None and isinstance(ensemble.get("file"), str):
            header = _native.header(Path(ensemble["file"]), list(known))
        # As in any file, a name may be in another case.
        known = {name.lower(): meaning for name, meaning in known.items()} | known
        columns: dict[str, str] = {}
        for column in (column.strip() for column in header or []):
            name = known.get(column) or known.get(column.lower())
            if name and columns.setdefault(name, column) != column:
                raise ValueError(f"ensemble: `{columns[name]}` and `{column}` are one column; remove one")
        is_by_position = not columns if header is not None else ensemble.get("starts") is not None
        if is_by_position and not (header and ensemble.get("values")):
            raise ValueError(f"starts: rows without names could hold velocities or momenta; {self._advice()}")
        return columns

    def _advice(self) -> str:
        parts = (", ".join(names) for names in (self.coordinates, self.names, self.momenta))
        return "name the coordinates ({}), and the velocities ({}) or the momenta ({})".format(*parts)
