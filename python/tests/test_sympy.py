import hbvm
import numpy as np
import pytest
import sympy as sp
from scipy.special import ellipk
from sympy.physics.mechanics import dynamicsymbols

pytestmark = pytest.mark.filterwarnings("error")

t, x, y, a, N = sp.symbols("t x y a N")
i, j = sp.symbols("i j", integer=True)
theta = sp.Function("theta")(t)
r, U = sp.symbols("r U")
V, F = sp.Function("V"), sp.Function("F")


def run(model, starts, end=1, **rest):
    return hbvm.run({"model": model, "time": {"end": end}, **rest}, starts, device="cpu")


def values(expressions, points, **model):
    """What the study makes of each expression in x, as the slope of a variable of its own."""
    names = [f"slope{number}" for number in range(len(expressions))]
    model = {"variables": [x, *names], "equations": [0, *expressions], **model}
    return run(model, {x: points} | dict.fromkeys(names, 0), method={"step": 1, "s": 1}).final[:, 1:]


def test_functions_have_the_values_that_sympy_gives_them():
    unary = "Abs sign floor ceiling frac Heaviside erf erfc cot csc sec coth csch sech acot sinc asinh"
    expressions = [
        *(getattr(sp, name)(x - 1) for name in unary.split()),
        *(getattr(sp, name)(x + 3) for name in ("asec", "acsc", "acoth", "acsch", "acosh", "cbrt")),
        *(
            sp.asech((x + 3) / 9),
            sp.Min(x, 1, 2 * x),
            sp.Max(x, 0.5),
            2 / sp.Mod(x + 1, -0.7),
            sp.Heaviside(x, 1),
        ),
        *(sp.besselj(2, x), sp.elliptic_k(x / 3), sp.elliptic_e(x / 3), sp.atan2(x, -1), sp.log(x + 3, 2)),
        *(sp.gamma(a), sp.factorial(a), sp.loggamma(a), sp.beta(a, 2), sp.lowergamma(a, x + 3) ** -2),
        *(sp.uppergamma(a, x + 3), sp.GoldenRatio * sp.E**x, sp.Rational(1, 3) ** x, -(x**2) / sp.pi),
        sp.Piecewise((1, (x > 1) & (x < 2)), (2, (x < -1) | sp.Eq(x, 0)), (x, ~(x > 1) ^ (x > 2)), (4, True)),
        sp.Piecewise((sp.sqrt(x + 2), x > -2), (1, x < -3)),
        sp.Sum(x**j / (i + 1), (j, 0, i), (i, 0, 3)),
        sp.Product(x + i, (i, 1, 3)),
        sp.Derivative(sp.sin(x**2), x, 2),
        sp.Abs(x - 1).diff(x),
    ]
    points = [-1.6, 0, 0.3, 1.5, 2.25]
    found = values(expressions, points, parameters={a: 2.5})
    real = sp.Symbol("x", real=True)
    for expression, column in zip(expressions, found.T, strict=True):
        exact = expression.subs(x, real).doit()
        wanted = [float(exact.subs({real: point, a: 2.5})) for point in points]
        assert column == pytest.approx(wanted, rel=1e-13, abs=1e-15), expression


@pytest.mark.parametrize(
    "names",
    [
        [r"\omega_0", "omega_0", r"\omega_{0}", "ω_0"],
        ["E", "I", "N", "S", "lambda", "H", "e", "i"],
        ["gamma", "sum", "if", "max", "sin", "pi", "and", "not"],
        [r"\dot{m}", "m^*", "m^+", "m^-", "2m", r"m_\mathrm{e}", "m e", "m²"],
    ],
)
def test_any_names_stay_apart_and_hide_no_function(names):
    symbols = [*map(sp.Symbol, names), sp.Dummy("d"), sp.Dummy("d")]
    functions = sp.gamma(a) * sp.Sum(j, (j, 1, 2)) * sp.Max(x, 1) * sp.Heaviside(x) * sp.sin(sp.pi * x / 2)
    parameters = {symbol: number for number, symbol in enumerate(symbols)}
    found = values([*(one**2 for one in symbols), functions], [1], parameters={**parameters, a: 3})
    assert found[0] == pytest.approx([*np.arange(len(symbols)) ** 2, 6])


@pytest.mark.parametrize("time", [t, sp.Symbol(r"\tau")])
def test_a_pendulum_written_with_derivatives_has_its_period(time):
    angle, omega = sp.Function(r"\theta")(time), sp.Symbol(r"\omega_0")
    rate, force = angle.diff(time), -(omega**2) * sp.sin(angle)
    momentum = sp.Symbol(r"p_\theta")
    for model in [
        {"variables": [angle], "order": 2, "equations": [force]},
        {"variables": sp.Matrix([angle, rate]), "equations": sp.Matrix([rate, force])},
        {"variables": [angle], "equations": [sp.Eq(3 * rate.diff(time) - 3 * force, 0)]},
        {
            "coordinates": [angle],
            "momenta": [momentum],
            "hamiltonian": momentum**2 / 2 - omega**2 * sp.cos(angle),
        },
    ]:
        result = run(
            {**model, "parameters": {omega: 1}},
            None,
            end=2,
            ensemble={"values": {angle: 1, r"\omega_0": {"list": [2]}}},
            method={"scales": {angle: 1}},
            event=[{"name": "turn", "when": sp.Eq(rate, 0)}],
            measure={"observables": {"clock": time, "force": sp.Derivative(sp.sin(angle), time)}},
        )
        assert result.events["turn"][0, 1] == pytest.approx(ellipk(np.sin(0.5) ** 2), rel=1e-9)
        assert result.variables[0] == "theta" and result.parameters["omega_0"] == [2]
        assert result.observables["clock"][-1, 1] == 2
        assert result.observables["force"][-1, 1] == pytest.approx(
            np.cos(result.final[0, 0]) * result.final[0, 1]
        )


def test_t_is_an_ordinary_name_beside_another_time():
    s = sp.Symbol("s")
    u = sp.Function("u")(s)
    assert run({"variables": [u], "equations": [t * s], "parameters": {t: 6}}, [0]).final == pytest.approx(3)
    assert run({"variables": [x], "equations": [s], "time": s}, [0]).final == pytest.approx(0.5)


def test_the_chain_rule_reaches_through_definitions_and_tables():
    table = {"W": {"values": np.linspace(0, 9, 10) ** 3, "axes": [[0, 9]]}}
    expressions = [
        V(x**2).diff(x),
        V(x).diff(x),
        sp.Function("W")(2 * x).diff(x),
        sp.Function("U")(x).diff(x),
    ]
    found = values(expressions, [2], definitions={V(y): y**2, "U(r)": "r^3"}, tables=table)
    assert found[0] == pytest.approx([32, 4, 96, 12])


def test_indexed_sums_give_a_normal_mode():
    q, p, m = (sp.IndexedBase(name, shape=(N,)) for name in "qpm")
    ring = sp.Sum(p[i] ** 2 / (2 * m[i]) + (q[sp.Mod(i, N) + 1] - q[i]) ** 2 / 2, (i, 1, N))
    model = {"sizes": {N: 4}, "coordinates": [q], "momenta": [p], "parameters": {m: 4}, "hamiltonian": ring}
    result = run(model, None, ensemble={"values": {q: sp.cos(sp.pi * i)}})
    assert result.final[0, :4] == pytest.approx(np.cos(1) * np.array([-1, 1, -1, 1]))
    assert run(model, {q: [[-1, 1, -1, 1]], p: np.zeros((1, 4))}).final == pytest.approx(result.final)


def test_entries_that_are_declared_one_by_one_may_count_from_zero():
    q = sp.IndexedBase("q")
    total = sp.Sum(q[j], (j, 0, i), (i, 0, N - 1))
    result = run(
        {"sizes": {N: 2}, "variables": [q[0], q[1], x], "equations": [0, 0, total]}, {q[1]: 10, q[0]: 1, x: 0}
    )
    assert result.variables == ["q0", "q1", "x"] and result.final[0, 2] == pytest.approx(12)


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        (sp.Sum(sp.IndexedBase("m")[i], (i, 0, 1)), "count from 1"),
        (sp.IndexedBase("m")[0], "count from 1"),
        (sp.I * theta, "real"),
        (theta.subs(t, t - 1), "present time"),
        (sp.Symbol("E") ** 2, "unknown name `E`"),
        (dynamicsymbols("phi"), "unknown name `phi`"),
        (sp.elliptic_e(theta, 0.5), "unknown function `elliptic_e`"),
        (sp.Sum(1 / i**2, (i, 1, sp.oo)), "finite"),
        (sp.Integral(x, (x, 0, theta)), "doit"),
        (sp.MatrixSymbol("m", 2, 1)[1, 0], "IndexedBase"),
        (theta.diff(t) + 1, "circle"),
        (sp.Eq(theta.diff(t) ** 2, 1), "not linear"),
        (sp.Derivative(sp.Symbol("r") * theta, t), "`r` is text"),
    ],
)
def test_what_has_no_meaning_in_a_study_is_refused(equation, message):
    model = {"variables": [theta], "equations": [equation], "parameters": {"m": [1, 2]}}
    with pytest.raises(ValueError, match=message):
        run({**model, "definitions": {"r": "2*theta"}}, [0])


def test_one_parameter_under_two_keys_is_refused():
    with pytest.raises(ValueError, match="both `a`"):
        values([a], [0], parameters={a: 1, "a": 2})


def test_a_run_that_the_first_release_stored_resumes(tmp_path):
    # The text into which that release turned the expression.
    model = {"variables": ["x"], "equations": ["(-1.5)*cos(x) + (0.5)*x**2 + (2.718281828459045)*x"]}
    study = {"model": model, "time": {"end": 0.1}}
    stored = hbvm.run(study, [0], out=tmp_path).final.copy()
    model["equations"] = [0.5 * x**2 - 1.5 * sp.cos(x) + sp.E * x]
    assert hbvm.run(study, [0], out=tmp_path, resume=True).final == stored


@pytest.mark.parametrize("radius", [x**2, "x^2"])
@pytest.mark.parametrize(
    "model",
    [
        {"definitions": {V(r): r**3}},
        {"definitions": {V(y): y**3}},
        {"definitions": {"V(y)": "y^3"}},
        {"definitions": {}, "tables": {"V": {"values": np.linspace(0, 9, 10) ** 3, "axes": [[0, 9]]}}},
    ],
)
def test_a_derivative_may_be_taken_by_a_definition(model, radius):
    definitions = {**model["definitions"], r: radius, F(r): V(r).diff(r), U: V(r).diff(r)}
    expressions = [V(r).diff(r), V(r).diff(r, 2), F(r), F(x), U, sp.Derivative(U, r), F(2 * x).diff(x)]
    wanted = [48, 24, 48, 12, 48, 24, 48]
    if radius == x**2:
        expressions += [sp.Derivative(U, x), sp.Derivative(F(r), x), sp.Derivative(V(r), x, r)]
        wanted += [96] * 3
    assert values(expressions, [2], **{**model, "definitions": definitions})[0] == pytest.approx(wanted)


def test_a_derivative_of_text_sees_the_arguments_around_it():
    W = sp.Function("W")
    definitions = {"W(u, v)": "u^2*v^3", F(x): sp.Derivative(W(x, a), a)}
    expressions = [F(5), F(x**2).diff(x), W(x**2, 2 * x).diff(x), sp.Derivative(F(x**2).diff(x), x)]
    found = values(expressions, [2], definitions=definitions, parameters={a: 1})
    assert found[0] == pytest.approx([75, 96, 56 * 2**6, 144])


def test_a_central_force_of_a_moving_radius_keeps_a_circle():
    u, v, radius = dynamicsymbols("u v r")
    force = -V(radius).diff(radius) / radius
    model = {
        "variables": [u, v],
        "definitions": {radius: sp.sqrt(u**2 + v**2), V(y): -1 / y},
        "equations": [sp.Eq(one.diff(t, 2), force * one) for one in (u, v)],
    }
    assert run(model, [1, 0, 0, 1]).final[0, :2] == pytest.approx([np.cos(1), np.sin(1)])


@pytest.mark.parametrize("same", [sp.Symbol("x", real=True), sp.Function("x")(t)])
def test_a_derivative_sees_its_variable_in_any_spelling(same):
    clock = sp.Symbol("t", positive=True)
    expressions = [sp.Derivative(U, x), sp.Derivative(x**3, same), sp.Derivative(clock**2, t)]
    assert values(expressions, [2], definitions={U: same**3})[0] == pytest.approx([12, 12, 1])


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (sp.Derivative(sp.Symbol("H"), t), "Hamiltonian's expression"),
        (sp.Derivative(sp.Symbol("H"), sp.Symbol("p")), "Hamiltonian's expression"),
        (sp.Derivative(sp.Symbol("q") ** 2, t), r'Function\("q"\)\(t\)'),
        (sp.Derivative(U, t), "`U` is text"),
        (sp.Derivative(r, a), "`r` is text"),
        (sp.Derivative(y, t), "circle"),
    ],
)
def test_a_derivative_of_what_sympy_cannot_see_into_is_refused(expression, message):
    definitions = {U: "q^2", r: "2*a"} | ({y: sp.Derivative(y, a)} if expression.has(y) else {})
    model = {"name": "pendulum", "parameters": {"g": 1, a: 1}, "definitions": definitions}
    with pytest.raises(ValueError, match=message):
        run(model, [2, 3], measure={"along": {"slope": {"end": expression}}})


def test_a_built_in_model_has_derivatives_of_its_moving_variables():
    q, g = sp.Function("q")(t), sp.Symbol("g")
    model = {"name": "pendulum", "parameters": {g: 5}, "definitions": {"V(y)": "g*sin(y)"}}
    along = {"total": {"end": V(q).diff(t)}, "partial": {"end": sp.Derivative(g * q**2, sp.Symbol("q"))}}
    found = run(model, [2, 3], end=0, measure={"along": along}).along
    assert [found["total"][0], found["partial"][0]] == pytest.approx([15 * np.cos(2), 20])


def test_equations_are_solved_where_a_coefficient_vanishes():
    u, v, w = dynamicsymbols("u v w")
    du, dv, dw = (one.diff(t) for one in (u, v, w))
    small = np.array([0, 1e-17, 1e-12, 0.5])
    starts = {u: 0, v: 0, w: 0, a: small}
    for coefficient in (a, 1e-17):
        # The rates are 1, 2 and 3, and the first two equations lose u together.
        sides = [
            (coefficient * du + dv, 2 + coefficient),
            (coefficient * du + dw, 3 + coefficient),
            (du + dv, 3),
        ]
        model = {"variables": [u, v, w], "parameters": {a: 1}, "equations": [sp.Eq(*pair) for pair in sides]}
        assert run(model, starts).final == pytest.approx(np.tile([1, 2, 3], (len(small), 1)), rel=1e-13)


def test_equations_are_solved_where_a_coefficient_passes_through_zero():
    u, v = dynamicsymbols("u v")
    du, dv, cos, sin = u.diff(t), v.diff(t), sp.cos(u), sp.sin(u)
    # The rates are 1 and cos u.
    equations = [sp.Eq(cos * du + sin * dv, cos + sin * cos), sp.Eq(cos * dv - sin * du, cos**2 - sin)]
    model = {"variables": [u, v], "equations": equations}
    result = run(model, [np.pi / 2, 1], end=10, measure={"transition": True})
    assert result.final[0] == pytest.approx([np.pi / 2 + 10, np.cos(10)], rel=1e-9)
    assert result.transition[0] == pytest.approx(np.array([[1, 0], [-np.sin(10), 1]]), abs=1e-7)
