import hbvm
import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from sympy.physics.mechanics import LagrangesMethod, dynamicsymbols

pytestmark = pytest.mark.filterwarnings("error")

t = dynamicsymbols._t
x, y, z = dynamicsymbols("x y z")
u, v, w = (one.diff(t) for one in (x, y, z))
m = sp.Symbol("m")
# A charge in a uniform field goes round at the rate 1/m.
CHARGE = {"lagrangian": m * (u**2 + v**2) / 2 + x * v, "coordinates": [x, y], "parameters": {m: 2}}
CIRCLE = [1 + 2 * np.sin(0.5), 2 * np.cos(0.5) - 2]


def run(model, starts=None, **rest):
    return hbvm.run({"model": model, "time": {"end": 1}, **rest}, starts, device="cpu")


@pytest.mark.parametrize(
    "lagrangian",
    [
        # A triple pendulum; a driven, charged and growing mass; and one with nothing on the diagonal.
        (3 * u**2 + 2 * v**2 + w**2) / 2
        + (2 * u * v * sp.cos(x - y) + u * w * sp.cos(x - z) + v * w * sp.cos(y - z))
        + (3 * sp.cos(x) + 2 * sp.cos(y) + sp.cos(z)),
        sp.exp(t) * ((u - sp.sin(t)) ** 2 + (1 + x**2) * v**2 + (w + u) ** 2) / 2 + x * y * w - z**2,
        u * v + w**2 - x * y**2 - z**2,
    ],
)
def test_a_lagrangian_follows_its_euler_lagrange_equations(lagrangian):
    method = LagrangesMethod(lagrangian, [x, y, z])
    method.form_lagranges_equations()
    state, start = [x, y, z, u, v, w], [0.3, -0.5, 0.8, 0.2, 0.4, -0.6]
    system = sp.lambdify([t, state], [method.mass_matrix_full, method.forcing_full])
    wanted = solve_ivp(
        lambda *at: np.linalg.solve(*system(*at)).ravel(), (0, 1), start, "DOP853", rtol=1e-12, atol=1e-12
    ).y[:, -1]
    observables = {"u": u, "v": "y'", "w": sp.Symbol(r"\dot{z}")}
    model = {"lagrangian": lagrangian, "coordinates": [x, y, z]}
    result = run(model, dict(zip(state, start, strict=True)), measure={"observables": observables})
    speeds = [result.observables[name][-1, 1] for name in "uvw"]
    assert [*result.final[0, :3], *speeds] == pytest.approx(wanted, abs=1e-8)
    assert result.variables[3:] == ["p_x", "p_y", "p_z"]


def test_starts_give_velocities_or_momenta_by_name(tmp_path):
    (tmp_path / "speeds.csv").write_text("Some stars\nname;y';x;y;x′\nVega;0;1;0;1\n")
    (tmp_path / "momenta.csv").write_text("x,y,p_x,p_y\n1,0,2,1\n")
    for ensemble in [
        {"values": {x: 1, u: 1}},
        {"values": {"x": 1, "x_dot": {"list": [1]}}},
        {"values": {"x": 1, "p_x": 2, "p_y": "x"}},
        {"values": {x: 1}, "energy": 1, "solve_for": u},
        {"starts": pd.DataFrame({"x": [1], "y": 0, "xdot": 1, "y'": 0})},
        {"starts": {x: 1, u: 0.5}, "values": {u: 2 * u}},
        {"file": tmp_path / "speeds.csv"},
        {"file": tmp_path / "speeds.csv", "values": {u: {"normal": [u, 0]}}, "count": 1},
        {"file": tmp_path / "momenta.csv"},
    ]:
        result = run(CHARGE, ensemble=ensemble, event=[{"name": "top", "when": v + 0.1}])
        assert result.initial[0] == pytest.approx([1, 0, 2, 1]), ensemble
        assert result.final[0, :2] == pytest.approx(CIRCLE), ensemble
        assert result.events["top"][0, 1] == pytest.approx(2 * np.arcsin(0.1))
    (tmp_path / "mixed.csv").write_text("y';X;y;x′\n0;1;0;1\n")
    with pytest.warns(RuntimeWarning, match="`X` sets the variable `x`"):
        assert run(CHARGE, ensemble={"file": tmp_path / "mixed.csv"}).initial[0] == pytest.approx(
            [1, 0, 2, 1]
        )


def test_plain_symbols_and_definitions_make_a_lagrangian():
    q, speed, energy = sp.symbols("q speed T")
    model = {"lagrangian": energy - q**2, "coordinates": [q], "velocities": [speed], "momenta": ["p"]}
    definitions = {energy: speed**2, "twice(speed)": "2*speed"}
    measure = {"observables": {"both": "twice(q) + T"}}
    result = run({**model, "definitions": definitions}, {q: 0, speed: 1}, measure=measure)
    assert result.observables["both"][-1, 1] == pytest.approx(2 * np.sin(1) + np.cos(1) ** 2)
    assert result.final[0] == pytest.approx([np.sin(1), 2 * np.cos(1)])
    with pytest.raises(ValueError, match="`T` hides a velocity"):
        run({**model, "lagrangian": energy + speed**2, "definitions": {"T": "speed^2"}}, {q: 0, speed: 1})


@pytest.mark.parametrize(
    ("ensemble", "message"),
    [
        ({"starts": [[1, 0, 1, 0]]}, "velocities or momenta"),
        ({"starts": pd.DataFrame([[1, 0, 1, 0]])}, "velocities or momenta"),
        ({"file": "bare.csv"}, "velocities or momenta"),
        ({"values": {u: 1, "p_y": 1}}, "keep one kind"),
        ({"values": {u: 1, "x_dot": 2}}, "two spellings"),
        ({"values": {x: 1}}, "not momenta of 0"),
        ({"starts": {x: 1, y: 0, u: 1}}, "no column `y_dot`"),
        ({"values": {u: 1}, "temperature": 1, "count": 1}, "draws momenta"),
    ],
)
def test_starts_that_could_mean_either_are_refused(ensemble, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bare.csv").write_text("1,0,1,0\n")
    with pytest.raises(ValueError, match=message):
        run(CHARGE, ensemble=ensemble)


@pytest.mark.parametrize(
    ("lagrangian", "message"),
    [
        (-sp.sqrt(1 - u**2 - v**2), "not quadratic"),
        (u**4 + v**2, "not quadratic"),
        (u**2 + v**2 + sp.Piecewise((u, u > 0), (0, True)), "not quadratic"),
        (u**2 + x * v, "singular.*`y_dot`"),
        ((0.1 * u + 0.3 * sp.cos(x) * v) ** 2, "singular"),
        (u**2 + v**2 + w**2, "no velocity of x, y"),
        (u**2 + v.diff(t) ** 2, "no velocity"),
        ("x'^2", "SymPy"),
        (u**2 + u * v + v**2, "couples"),
    ],
)
def test_a_lagrangian_without_a_legendre_transform_is_refused(lagrangian, message):
    with pytest.raises(ValueError, match=message):
        run({**CHARGE, "lagrangian": lagrangian}, ensemble={"energy": 1, "solve_for": u})


@pytest.mark.parametrize("formula", [u / 2, "xdot", {"normal": [0, "abs(x')"]}])
def test_a_start_cannot_use_the_velocity_that_is_solved_for(formula):
    with pytest.raises(ValueError, match=r"values\.y_dot: its formula uses `x_dot`"):
        run(CHARGE, ensemble={"values": {v: formula}, "energy": 1, "solve_for": u, "count": 1})


@pytest.mark.parametrize("potential", [m**4 / 4, "m^4/4"])
def test_a_lagrangian_may_hold_a_derivative_by_a_definition(potential):
    r, shape = sp.Symbol("r"), sp.Function("V")
    # V″(2x) = 12 x², so x″ = −x.
    model = {"lagrangian": 12 * u**2 - shape(r).diff(r, 2), "coordinates": [x]}
    result = run({**model, "definitions": {r: 2 * x, shape(m): potential}}, {x: 1, u: 0})
    assert result.final[0, 0] == pytest.approx(np.cos(1))


def test_an_indefinite_mass_matrix_may_lose_its_diagonal():
    model = {**CHARGE, "lagrangian": m * u**2 + u * v}
    result = run(model, {x: 0, y: 0, u: 1, v: 2, m: [0, 1e-17, 1]})
    assert result.final[:, :2] == pytest.approx(np.tile([1, 2], (3, 1)))
