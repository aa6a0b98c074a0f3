//! Each elementary function, in ulps, against `libm`. A system's own may be further off, as MinGW's is.
//!
//! With y′ = f(x) and x′ = 0, one step of length 1 of the midpoint rule from y = 0 gives y = f(x).

use crate::Engine;
use hbvm::{Ensemble, Method, Model, Precision, Study, Time};

crate::facts! {
    trigonometric_functions_are_within_a_few_ulps on every,
    exponential_functions_are_within_a_few_ulps on every,
    inverse_functions_and_roots_are_within_a_few_ulps on every,
}

type Function = (&'static str, fn(f64) -> f64);

/// Both signs of magnitudes that are spread evenly in their logarithm, each exact in f32.
fn arguments(least: f64, most: f64, signs: &[f64]) -> Vec<f64> {
    let magnitudes =
        (0..=400).map(|index| f64::from((least * (most / least).powf(f64::from(index) / 400.0)) as f32));
    magnitudes.flat_map(|magnitude| signs.iter().map(move |sign| sign * magnitude)).collect()
}

/// An error is relative to the value, or to `least_scale` of the argument if that is larger.
fn assert_ulps(engine: &Engine, functions: &[Function], arguments: &[f64], least_scale: fn(f64) -> f64) {
    // An ulp is 2ε at most.
    let allowed = engine.bound([4.0, 6.0, 4.0]);
    let names = (0..=functions.len()).map(|index| if index == 0 { "x".into() } else { format!("y{index}") });
    let model = Model::equations(names, 1, ["0"].into_iter().chain(functions.iter().map(|(text, _)| *text)));
    let starts = arguments.iter().map(|&x| [vec![x], vec![0.0; functions.len()]].concat());
    let method = Method::with_step(1.0).s(1).k(1).iteration(hbvm::Iteration::FixedPoint);
    let outcome = engine.run(&Study::new(model, method, Time::until(1.0), Ensemble::starts(starts)));
    for end in outcome.final_states.rows() {
        for ((text, exact), found) in functions.iter().zip(&end[1..]) {
            let ulps = (found - exact(end[0])).abs()
                / exact(end[0]).abs().max(least_scale(end[0]) + f64::MIN_POSITIVE)
                / engine.epsilons(2.0);
            assert!(
                ulps <= allowed,
                "{text} at {} is {found}, {ulps:.1} ulps from {}",
                end[0],
                exact(end[0])
            );
        }
    }
}

fn trigonometric_functions_are_within_a_few_ulps(engine: &Engine) {
    let functions: [Function; 3] = [("sin(x)", libm::sin), ("cos(x)", libm::cos), ("tan(x)", libm::tan)];
    assert_ulps(engine, &functions, &arguments(1e-10, 1e3, &[1.0, -1.0]), |_| 0.0);
    // Near a zero of a large angle, the error is that of values near 1/1000.
    let widest = if engine.precision == Precision::F64 { 1e15 } else { 2.5e7 };
    assert_ulps(engine, &functions, &arguments(1e3, widest, &[1.0, -1.0]), |_| 1e-3);
}

fn exponential_functions_are_within_a_few_ulps(engine: &Engine) {
    let functions: [Function; 4] =
        [("exp(x)", libm::exp), ("sinh(x)", libm::sinh), ("cosh(x)", libm::cosh), ("tanh(x)", libm::tanh)];
    assert_ulps(
        engine,
        &functions,
        &arguments(1e-10, engine.bound([60.0, 60.0, 600.0]), &[1.0, -1.0]),
        |_| 0.0,
    );
    let functions: [Function; 3] =
        [("log(x)", libm::log), ("x^0.75", |x| libm::pow(x, 0.75)), ("x^-1.25", |x| libm::pow(x, -1.25))];
    assert_ulps(
        engine,
        &functions,
        &[arguments(1e-12, 1e12, &[1.0]), arguments(0.5, 2.0, &[1.0])].concat(),
        |_| 0.0,
    );
}

fn inverse_functions_and_roots_are_within_a_few_ulps(engine: &Engine) {
    let functions: [Function; 5] = [
        ("atan(x)", libm::atan),
        ("atan2(x, -3)", |x| libm::atan2(x, -3.0)),
        ("atan2(-2, x)", |x| libm::atan2(-2.0, x)),
        ("sqrt(abs(x))", |x| x.abs().sqrt()),
        ("1/x", f64::recip),
    ];
    assert_ulps(
        engine,
        &functions,
        &[arguments(1e-12, 1e12, &[1.0, -1.0]), arguments(0.1, 10.0, &[1.0, -1.0])].concat(),
        |_| 0.0,
    );
    let functions: [Function; 2] = [("asin(x)", libm::asin), ("acos(x)", libm::acos)];
    assert_ulps(
        engine,
        &functions,
        &[arguments(1e-10, 1.0, &[1.0, -1.0]), arguments(0.3, 1.0, &[1.0, -1.0])].concat(),
        |_| 0.0,
    );
}
