//! Each variable's error is judged by its own size, whatever its unit and its neighbours.

use crate::Engine;
use crate::common::*;
use hbvm::{Method, Model, Status};

crate::facts! {
    a_small_variable_is_right_beside_a_large_one on usual,
    a_population_is_right_at_its_lowest on usual,
    a_clock_does_not_hide_an_oscillator on usual,
    a_variable_may_be_switched_on_from_zero on usual,
    the_answer_does_not_depend_on_the_units on usual,
    scales_let_a_decayed_variable_go on fast,
    a_harmless_decay_finishes on usual,
    an_underflow_that_matters_is_told on usual,
    the_outer_planets_keep_their_energy on cpu,
}

fn a_small_variable_is_right_beside_a_large_one(engine: &Engine) {
    let model = Model::equations(["N", "c"], 1, ["-0.01*N", "-c"]);
    let outcome = engine.run_clean(&by_default(model, &[1e6, 1e-6], 10.0));
    assert_relatively_near(
        &outcome.final_states,
        &[1e6 * (-0.1f64).exp(), 1e-6 * (-10f64).exp()],
        engine.tolerances(20.0),
    );
}

fn populations() -> Model {
    Model::equations(["x", "y"], 1, ["x*(0.1 - 0.02*y)", "y*(0.02*x - 0.4)"])
}

/// The values are from SciPy's DOP853 on the logarithms.
fn a_population_is_right_at_its_lowest(engine: &Engine) {
    let outcome = engine.run_clean(&by_default(populations(), &[300.0, 10.0], 1000.0));
    assert_relatively_near(&outcome.final_states, &[8.584909e-5, 3.715459], engine.bound([3e-2, 3e-7, 3e-7]));
}

fn a_clock_does_not_hide_an_oscillator(engine: &Engine) {
    let model = Model::equations(["tau", "u", "v"], 1, ["1", "v", "-u"]);
    let outcome = engine.run_clean(&by_default(model, &[1.7e9, 1.0, 0.0], 100.0));
    assert_near(&outcome.final_states[1..], &[100f64.cos(), -100f64.sin()], engine.tolerances(50.0));
}

/// The value is from SciPy's DOP853 with short steps.
fn a_variable_may_be_switched_on_from_zero(engine: &Engine) {
    let outcome = engine.run_clean(&by_default(one_equation("(1 + tanh(t - 30))/2 - y"), &[0.0], 40.0));
    assert_near(&outcome.final_states, &[0.999928688], 5e-10 + engine.tolerances(5.0));
}

/// Lorenz's equations for x/A, y/B and z/C in the time t/D, with random units between 10⁻⁹ and 10⁹. The start
/// is on the shortest cycle (Viswanath 2003), which must close.
fn the_answer_does_not_depend_on_the_units(engine: &Engine) {
    const CYCLE: [f64; 3] = [-13.7636106821342, -19.5787519424518, 27.0];
    let rates = ["10*(Y - X)*A/D", "(X*(28 - Z) - Y)*B/D", "(X*Y - 8/3*Z)*C/D"];
    let mut model = Model::equations(["x", "y", "z"], 1, rates);
    for (name, variable, unit) in [("X", "x", "A"), ("Y", "y", "B"), ("Z", "z", "C")] {
        model = model.definition(name, format!("{variable}/{unit}").as_str());
    }
    for draw in 0..12 {
        let spread = |ratio: f64| 10f64.powf(18.0 * (f64::from(draw + 1) * ratio).fract() - 9.0);
        let units = [0.618034, 0.414214, 0.732051, 0.236068].map(spread);
        let model = ["A", "B", "C", "D"]
            .into_iter()
            .zip(units)
            .fold(model.clone(), |model, (name, unit)| model.parameter(name, unit));
        let start = [0, 1, 2].map(|index| CYCLE[index] * units[index]);
        let outcome = engine.run_clean(&by_default(model, &start, 1.558652210716175 * units[3]));
        assert_relatively_near(&outcome.final_states, &start, engine.tolerances(30.0));
        assert!(outcome.report.steps < 60, "{}", outcome.report);
    }
}

fn scales_let_a_decayed_variable_go(engine: &Engine) {
    let run = |method: Method| {
        let model = Model::equations(["x", "y"], 1, ["-0.01*x", "-t*y"]);
        engine.run_clean(&with_method(by_default(model, &[1.0, 1.0], 10.0), method))
    };
    let (relative, absolute) = (run(Method::default()), run(Method::default().scale("y", 1.0)));
    assert_relatively_near(
        &relative.final_states,
        &[(-0.1f64).exp(), (-50f64).exp()],
        engine.tolerances(100.0),
    );
    assert_near(&absolute.final_states, &[(-0.1f64).exp(), 0.0], engine.tolerances(1.0));
    assert!(absolute.report.steps < relative.report.steps, "{}\n{}", absolute.report, relative.report);
}

/// In f32 and df64 it leaves the range at t = 140, and in f64 at t = 1300.
fn a_harmless_decay_finishes(engine: &Engine) {
    for method in [Method::with_step(0.1), Method::default()] {
        let end = engine.bound([200.0, 200.0, 1600.0]);
        let study =
            with_method(by_default(Model::equations(["x"], 2, ["-x - x'"]), &[1.0, 0.0], end), method);
        assert_near(
            &engine.run_clean(&study).final_states,
            &[0.0, 0.0],
            engine.bound([1e-28, 1e-28, 1e-270]),
        );
    }
}

/// The predators fall to 10⁻⁷⁸ and come back. The value is from SciPy's DOP853 on the logarithms.
fn an_underflow_that_matters_is_told(engine: &Engine) {
    // exp(t²/2 − 40t) leaves the range of every precision, and its true value is 1 again at t = 80.
    let outcome = engine.run(&by_default(one_equation("(t - 40)*y"), &[1.0], 52.0));
    assert!(warns_of(&outcome, "out of the range"), "{}", outcome.report);
    for method in [Method::with_step(0.05), Method::default()] {
        let outcome = engine.run(&with_method(by_default(populations(), &[1000.0, 10.0], 1000.0), method));
        assert_eq!(outcome.status[0], Status::Finished);
        if engine.precision == hbvm::Precision::F64 {
            assert_clean(&outcome);
            assert_relatively_near(&outcome.final_states[..1], &[34.18202], 1e-6);
        } else {
            assert!(warns_of(&outcome, "out of the range"), "{:?}", outcome.report.warnings);
        }
    }
}

/// Hairer, Lubich and Wanner, Geometric Numerical Integration, Table I.2.2, in AU and days.
fn the_outer_planets_keep_their_energy(engine: &Engine) {
    const BODIES: [(f64, [f64; 3], [f64; 3]); 6] = [
        (1.00000597682, [0.0; 3], [0.0; 3]),
        (0.000954786104043, [-3.5023653, -3.8169847, -1.5507963], [0.00565429, -0.00412490, -0.00190589]),
        (0.000285583733151, [9.0755314, -3.0458353, -1.6483708], [0.00168318, 0.00483525, 0.00192462]),
        (0.0000437273164546, [8.3101420, -16.2901086, -7.2521278], [0.00354178, 0.00137102, 0.00055029]),
        (0.0000517759138449, [11.4707666, -25.7294829, -10.8169456], [0.00288930, 0.00114527, 0.00039677]),
        (1.0 / 1.3e8, [-15.5387357, -25.2225594, -3.1902382], [0.00276725, -0.00170702, -0.00136504]),
    ];
    let mut terms = Vec::new();
    for (i, (mass, ..)) in BODIES.into_iter().enumerate() {
        terms.push(format!("(px{i}^2 + py{i}^2 + pz{i}^2)/(2*{mass:e})"));
        for (j, (other, ..)) in BODIES.into_iter().enumerate().take(i) {
            let square = format!("(x{i} - x{j})^2 + (y{i} - y{j})^2 + (z{i} - z{j})^2");
            terms.push(format!("-2.95912208286e-4*{mass:e}*{other:e}/sqrt({square})"));
        }
    }
    let names = |prefix: &'static str| {
        (0..6).flat_map(move |body| ["x", "y", "z"].map(|axis| format!("{prefix}{axis}{body}")))
    };
    let model = Model::hamiltonian(terms.join(" + ").as_str(), names(""), names("p"));
    let momenta = BODIES.into_iter().flat_map(|(mass, _, velocity)| velocity.map(|speed| mass * speed));
    let start: Vec<f64> = BODIES.into_iter().flat_map(|body| body.1).chain(momenta).collect();
    let error = engine.run_clean(&by_default(model, &start, 2e6)).report.largest_energy_error.unwrap();
    assert!(error < 2e-13 * 3.215453183208e-8, "{error:e}");
}
