"""Equations of motion as mechanics writes them, and the rates that other expressions take from a model."""

from typing import Any

import sympy

from .._plain import leaves
from .._velocities import WORD
from .linear import solve
from .names import listed
from .writer import Writer


def solved(model: dict[str, Any], writer: Writer) -> dict[str, Any]:
    """The model with equations such as Eq(m*x.diff(t, 2), -k*x) solved for their highest derivatives."""
    equations, variables = listed(model, "equations"), listed(model, "variables")
    if not any(isinstance(one, sympy.Eq) for one in equations):
        return model
    if len(equations) != len(variables) or not all(isinstance(one, sympy.Eq) for one in equations):
        raise ValueError("model.equations: give one Eq for each of `variables`, or only right-hand sides")
    residuals = sympy.Matrix([writer.calculus.expanded(one.lhs - one.rhs) for one in equations])
    rates = [rate for rate in residuals.atoms(sympy.Derivative) if writer.names.is_moving(rate.expr)]
    order = model.get("order") or max((len(rate.variables) for rate in rates), default=1)
    unknowns = {writer.names.of(one) + "'" * int(order): sympy.Dummy() for one in variables}
    highest = {rate: unknowns[writer.names.of(rate)] for rate in rates if writer.names.of(rate) in unknowns}
    residuals = residuals.xreplace(highest)
    matrix = residuals.jacobian(list(unknowns.values()))
    wanted = ", ".join(unknowns)
    if not is_smooth_in(residuals, list(unknowns.values())) or matrix.has(*unknowns.values()):
        raise ValueError(f"model.equations: are not linear in {wanted}; solve them for those first")
    right = -residuals.xreplace(dict.fromkeys(unknowns.values(), sympy.S.Zero))
    found = solve(matrix, list(right), writer.define)
    if found is None:
        raise ValueError(f"model.equations: do not determine {wanted}; give every variable the same order")
    return {**model, "order": order, "equations": found}


def is_smooth_in(expression: Any, symbols: list[Any]) -> bool:
    """False if they are inside a function or a condition, whose derivatives may hide a kink."""
    outer = expression.atoms(sympy.Function, sympy.Rel, sympy.Min, sympy.Max)
    return not any(one.has(*symbols) for one in outer if not isinstance(one, sympy.Piecewise))


def rates(study: dict[str, Any], declared: set[str]) -> dict[str, str]:
    """Definitions of the derivatives in time that a written study uses, and that are not in its state."""
    model = study["model"]
    known: dict[str, str] = {}
    if isinstance(hamiltonian := model.get("hamiltonian"), str):
        for q, p in zip(listed(model, "coordinates"), listed(model, "momenta"), strict=False):
            known |= {f"{q}'": f"diff({hamiltonian}, {p})", f"{p}'": f"-diff({hamiltonian}, {q})"}
        for name in sorted((known.keys() - declared) & set(WORD.findall(hamiltonian))):
            raise ValueError(f"model.hamiltonian: has the rate `{name}`; use momenta, or give a `lagrangian`")
    elif str(order := model.get("order") or 1).isdigit() and int(order) < 100:
        pairs = zip(listed(model, "variables"), listed(model, "equations"), strict=False)
        known = {str(name) + "'" * int(order): equation for name, equation in pairs}
    texts = leaves([entry for key, entry in study.items() if key != "ensemble"])
    used = {word for text in texts if isinstance(text, str) for word in WORD.findall(text)}
    return {name: text for name, text in known.items() if name in used - declared}
