//! The energy error has no bias and grows as √steps. These tests are long, so they run only when asked:
//! `cargo test --release --test engines -- --ignored --nocapture drift`.

use crate::Engine;
use crate::common::*;
use hbvm::{Ensemble, Measure, Method, Model, Study, Time, Values};

crate::facts! {
    henon_heiles_keeps_its_energy_over_a_million_steps on fast,
    the_default_method_keeps_the_energy_over_a_million_steps on fast,
    the_default_method_has_no_bias_on_other_models on fastest,
    the_default_method_has_no_bias_in_a_rotating_frame on fastest,
    other_steps_energies_and_models_have_no_bias on fast,
    a_large_ensemble_shows_no_slight_bias on fastest,
}

/// Checks the bias and the growth, and returns the rms error at the end. `energy` is that of every start.
fn assert_random_walk(engine: &Engine, mut study: Study, energy: f64, steps: f64) -> f64 {
    study.time = Time::until(1000.0);
    let end = steps * study.method.step.unwrap_or_else(|| engine.run(&study).report.step);
    study.time = Time::until(end).save_every(end / 16.0);
    let error = format!("H/{energy:?} - 1");
    let outcome =
        engine.run(&study.measure(Measure::default().observable("error", error.as_str()).without_samples()));
    assert_eq!(outcome.report.failures(), 0);
    let table = &outcome.observables["error"];
    let ([_, mean, spread, ..], early) = (<[f64; 5]>::try_from(table.row(16)).unwrap(), table.row(1)[2]);
    let (name, report) = (engine.name, &outcome.report);
    println!(
        "{name} {} HBVM({},{}) h = {}: mean {mean:.1e}, spread {spread:.1e}, {:.1} times that at 1/16",
        report.precision,
        report.k,
        report.s,
        report.step,
        spread / early
    );
    let standard_error = spread / (report.trajectories as f64).sqrt();
    assert!(mean.abs() <= 4.0 * standard_error, "the mean {mean:e} is a bias beside the spread {spread:e}");
    assert!(spread / early < 5.0, "16 times the steps give {} times the spread", spread / early);
    mean.hypot(spread)
}

fn henon_heiles_keeps_its_energy_over_a_million_steps(engine: &Engine) {
    let study = henon_heiles(1.0 / 12.0, 256, Method::with_step(0.25).s(4).k(6), 0.0);
    assert!(assert_random_walk(engine, study, 1.0 / 12.0, 1e6) <= engine.bound([1.5e-5, 3e-12, 5e-14]));
}

fn the_default_method_keeps_the_energy_over_a_million_steps(engine: &Engine) {
    let study = henon_heiles(1.0 / 12.0, 256, Method::default(), 0.0);
    // Each step adds a few ε of its own change, which is as large as the state.
    assert!(assert_random_walk(engine, study, 1.0 / 12.0, 1e6) <= engine.epsilons(4.0 * 1e3));
}

/// 256 starts of one energy, with the variable `name` between half of `reach` and all of it.
fn on_shell(
    model: Model,
    method: Method,
    name: &str,
    reach: f64,
    energy: f64,
    momentum: &str,
) -> (Study, f64) {
    let ensemble =
        Ensemble::values([(name, Values::Uniform(0.5 * reach, reach))]).count(256).on_shell(energy, momentum);
    (Study::new(model, method, Time::until(0.0), ensemble), energy)
}

fn the_default_method_has_no_bias_on_other_models(engine: &Engine) {
    for (study, energy) in [
        (henon_heiles(0.125, 256, Method::default(), 0.0), 0.125),
        on_shell(Model::named("pendulum"), Method::default(), "q", 2.0, 0.5, "p"),
        // Here the period is near a whole number of steps, and then near the separatrix.
        on_shell(Model::named("pendulum"), Method::default(), "q", 0.4, -0.45, "p"),
        on_shell(Model::named("pendulum"), Method::default(), "q", 0.4, 0.9, "p"),
        // These steps lock to a fifth of the period.
        on_shell(one_degree("p^2/2 + q^2/2 + q^4/4"), Method::default(), "q", 0.8, 0.47, "p"),
        on_shell(Model::named("kepler"), Method::default(), "x", 0.4, -0.5, "py"),
        on_shell(Model::named("fpu").sites(4), Method::default(), "q1", 0.3, 0.2, "p2"),
    ] {
        assert_random_walk(engine, study, energy, 1e6);
    }
}

/// This fails on the CPU, through the rounding of products with 0.3; see `docs/performance.md`.
fn the_default_method_has_no_bias_in_a_rotating_frame(engine: &Engine) {
    let rotating = Model::hamiltonian(
        "(px^2 + py^2)/2 + 0.3*(y*px - x*py) + x^2/2 + y^2 + x^4/4",
        ["x", "y"],
        ["px", "py"],
    );
    let (study, energy) = on_shell(rotating, Method::default(), "x", 0.5, 0.3, "py");
    assert_random_walk(engine, study, energy, 1e6);
}

fn other_steps_energies_and_models_have_no_bias(engine: &Engine) {
    for (study, energy) in [
        (henon_heiles(0.125, 256, Method::with_step(1.0).s(6), 0.0), 0.125),
        (henon_heiles(0.125, 256, Method::with_step(1.01).s(6), 0.0), 0.125),
        (henon_heiles(0.125, 256, Method::with_step(0.4).s(2), 0.0), 0.125),
        (henon_heiles(0.125, 256, Method::with_step(0.7).s(4), 0.0), 0.125),
        (henon_heiles(0.01, 256, Method::with_step(0.1).s(2), 0.0), 0.01),
        (henon_heiles(0.01, 256, Method::with_step(0.1).s(1), 0.0), 0.01),
        on_shell(Model::named("pendulum"), Method::with_step(0.4).s(4).k(8), "q", 2.0, 0.5, "p"),
        on_shell(one_degree("p^2*(1 + q^2)/2 + q^2/2"), Method::with_step(0.2).s(2), "q", 0.5, 0.3, "p"),
        on_shell(Model::named("fpu").sites(4), Method::with_step(0.25).s(2), "q1", 0.3, 0.2, "p2"),
    ] {
        assert_random_walk(engine, study, energy, 2e5);
    }
}

fn a_large_ensemble_shows_no_slight_bias(engine: &Engine) {
    for (s, step) in [(4, 0.4), (3, 0.12)] {
        assert_random_walk(engine, henon_heiles(0.125, 1024, Method::with_step(step).s(s), 0.0), 0.125, 1e6);
    }
}
