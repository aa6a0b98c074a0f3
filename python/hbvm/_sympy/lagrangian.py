"""The Legendre transform of L = ½ vᵀM v + aᵀv + L₀, where M, a and L₀ depend on the coordinates and the time.

The momenta are p = M v + a, and H = ½ (p − a)ᵀv − L₀ with v solved from them.
"""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from .._plain import part
from .._velocities import Velocities
from .equations import is_smooth_in
from .linear import solve
from .writer import Writer

PLACE = "model.lagrangian"


def transformed(model: dict[str, Any], writer: Writer) -> tuple[dict[str, Any], Velocities, dict[str, str]]:
    """The Hamiltonian model, its velocities, and each of those in terms of the state."""
    coordinates, momenta, names = _names(model, writer)
    declared = {
        *coordinates,
        *map(writer.names.of, [*part(model, "parameters"), *part(model, "definitions")]),
    }
    spellings = {
        spelling: name
        for q, name in zip(coordinates, names, strict=True)
        for spelling in (f"{q}'", f"{q}_dot", f"{q}dot", name)
        if spelling == name or spelling not in declared
    }
    velocities = {name: sympy.Dummy(real=True) for name in names}
    lagrangian = _in_velocities(model["lagrangian"], spellings, velocities, coordinates, writer)
    mass, linear, rest = _parts(lagrangian, list(velocities.values()))
    kinetic = [writer.define(writer.printer.literal(p) - a) for p, a in zip(momenta, linear, strict=True)]
    # Masses are positive definite, and exchanges of rows would put needless switches into H.
    is_definite = not any(m.is_nonpositive for m in mass.diagonal())
    solved = solve(mass, kinetic, writer.define, is_definite)
    if solved is None:
        still = [name for row, name in enumerate(names) if not any(mass.row(row))]
        cause = (
            f"it has no term in the square of `{still[0]}`"
            if still
            else "the coordinates are not independent"
        )
        raise ValueError(
            f"{PLACE}: its mass matrix is singular: {cause}; "
            "eliminate constraints and their multipliers, and give every coordinate a mass"
        )
    hamiltonian = sympy.Add(*(b * v / 2 for b, v in zip(kinetic, solved, strict=True))) - rest
    text = writer.printer.text
    formulas = [
        " + ".join(
            [*(f"({text(m)})*{v}" for m, v in zip(mass.row(row), names, strict=True) if m != 0), text(a)]
        )
        for row, a in enumerate(linear)
    ]
    is_coupled = [
        any(m != 0 for m in [*mass.row(row)[:row], *mass.row(row)[row + 1 :]]) for row in range(mass.rows)
    ]
    described = Velocities(
        coordinates, momenta, names, spellings, formulas, is_coupled, any(a != 0 for a in linear)
    )
    own = {key: entry for key, entry in model.items() if key not in ("lagrangian", "velocities")}
    of_state = {name: f"({text(v)})" for name, v in zip(names, solved, strict=True)}
    return {**own, "hamiltonian": hamiltonian, "momenta": momenta}, described, of_state


def _names(model: dict[str, Any], writer: Writer) -> tuple[list[str], list[str], list[str]]:
    for key in (key for key in ("name", "hamiltonian", "equations", "bond") if model.get(key) is not None):
        raise ValueError(f"model: has both `lagrangian` and `{key}`; keep one")
    if not isinstance(model["lagrangian"], sympy.Expr):
        raise ValueError(f"{PLACE}: must be a SymPy expression, such as x.diff(t)**2/2 - x**2/2")

    def given(key: str, default: list[str]) -> list[str]:
        found = default if model.get(key) is None else writer.write(model[key], ("model", key))
        if not isinstance(found, list) or not found or any("[" in name for name in found):
            raise ValueError(
                f"model.{key}: a Lagrangian needs a list with each one, as in [x, y] or [q[1], q[2]]"
            )
        if default and len(found) != len(default):
            raise ValueError(f"model.{key}: has {len(found)} names; give one for each coordinate")
        return found

    coordinates = given("coordinates", [])
    names = given("velocities", [f"{q}_dot" for q in coordinates])
    # A result's files cannot have primes in their names.
    names = [name.replace("'", "_dot") for name in names]
    return coordinates, given("momenta", [f"p_{q}" for q in coordinates]), names


def _in_velocities(
    given: Any, spellings: dict[str, str], velocities: dict[str, Any], coordinates: list[str], writer: Writer
) -> Any:
    """The Lagrangian with one symbol for each velocity."""
    calculus = writer.calculus
    lagrangian = calculus.expanded(calculus.inlined(calculus.expanded(given)))
    if hidden := calculus.defined_with(lagrangian, lambda word: word in spellings):
        raise ValueError(f"{PLACE}: the definition `{hidden}` hides a velocity in text; write it with SymPy")
    rates = [rate for rate in lagrangian.atoms(sympy.Derivative) if writer.names.is_moving(rate.expr)]
    entries = [entry for entry in lagrangian.atoms(sympy.Indexed) if all(i.is_Integer for i in entry.indices)]
    names = {
        one: writer.names.of(one) for one in [*rates, *entries, *lagrangian.atoms(sympy.Symbol, AppliedUndef)]
    }
    for rate in (rate for rate in rates if names[rate] not in spellings):
        raise ValueError(f"{PLACE}: `{rate}` is no velocity of {', '.join(coordinates)}; check `coordinates`")
    return lagrangian.xreplace(
        {one: velocities[spellings[name]] for one, name in names.items() if name in spellings}
    )


def _parts(lagrangian: Any, velocities: list[Any]) -> tuple[Any, list[Any], Any]:
    """M, a and L₀."""
    at_rest = dict.fromkeys(velocities, sympy.S.Zero)
    if is_smooth_in(lagrangian, velocities):
        momenta = sympy.Matrix([lagrangian.diff(velocity) for velocity in velocities])
        mass = momenta.jacobian(velocities).applyfunc(lambda m: m.expand() if m.has(*velocities) else m)
        if not mass.has(*velocities):
            return mass, list(momenta.xreplace(at_rest)), lagrangian.xreplace(at_rest)
    raise ValueError(
        f"{PLACE}: is not quadratic in the velocities; give its `hamiltonian`, or its `equations` of motion"
    )
