"""From a study that holds SymPy's objects to one of text."""

from typing import Any

from .._plain import part
from .._velocities import WORD, Velocities, renamed
from .equations import rates, solved
from .lagrangian import transformed
from .names import Names, listed
from .writer import Writer, unpacked

Translation = tuple[dict[str, Any], list[str], Velocities | None]


def translate(study: dict[str, Any], keys: list[Any]) -> Translation:
    """The study, the names of the columns with these keys, and the velocities of a Lagrangian."""
    study = unpacked(study)
    writer = Writer(study, set())
    translation = _translate(study, keys, writer)
    # A declared name would hide a function, as the symbol gamma would Γ.
    if hidden := writer.printer.words & writer.names.numbers:
        return _translate(study, keys, Writer(study, hidden))
    return translation


def name_of(symbol: Any) -> str:
    """The name that a result has for a symbol, unless that of another was in the way."""
    time = {"time": symbol.variables[0]} if getattr(symbol, "is_Derivative", False) else {}
    return Names({"model": time}, ()).of(symbol)


def _translate(study: dict[str, Any], keys: list[Any], writer: Writer) -> Translation:
    header = [writer.names.of(key) for key in keys]
    if not part(study, "model"):
        return writer.write(study), header, None
    model = {key: entry for key, entry in study["model"].items() if key != "time"}
    velocities = None
    if model.get("lagrangian") is not None:
        model, velocities, of_state = transformed(model, writer)
    whole = writer.write({**study, "model": solved(model, writer)})
    if velocities is not None:
        _replace_velocities(whole, velocities.spellings, of_state)
        header = [velocities.spellings.get(name, name) for name in header]
    model = whole["model"]
    declared = set(map(str, listed(model, "variables", "coordinates", "momenta")))
    declared |= {*part(whole, "ensemble", "values"), *part(model, "parameters"), *part(model, "definitions")}
    if added := writer.printer.definitions | rates(whole, declared):
        model["definitions"] = part(model, "definitions") | added
    return whole, header, velocities


def _replace_velocities(study: dict[str, Any], spellings: dict[str, str], of_state: dict[str, str]) -> None:
    """In the ensemble a velocity is a value of its own. Everywhere else it follows from the state."""
    ensemble = part(study, "ensemble")
    for key in ensemble.keys() & {"values", "energy", "solve_for"}:
        ensemble[key] = renamed(ensemble[key], spellings)
    if values := part(ensemble, "values"):
        ensemble["values"] = {spellings.get(key, key): entry for key, entry in values.items()}
        if len(ensemble["values"]) < len(values):
            raise ValueError("ensemble.values: a velocity is there in two spellings; remove one")
    formulas = {spelling: of_state[name] for spelling, name in spellings.items()}
    tables = [(study["model"], ("invariants",)), (part(study, "measure"), ("along", "observables"))]
    tables += [(part(event), ("when", "where")) for event in listed(study, "event")]
    for table, keys in tables:
        table.update({key: renamed(table[key], formulas) for key in keys if key in table})
    definitions = part(study, "model", "definitions")
    for key, body in definitions.items():
        # An argument hides a velocity of its name.
        definitions[key] = renamed(body, formulas | {word: word for word in WORD.findall(key)})
