//! Trajectories that fail, and those beside them.

use crate::Engine;
use crate::common::*;
use hbvm::{Ensemble, Iteration, Method, Model, Status, Study, Time, Values};

crate::facts! {
    one_failure_leaves_the_others_as_they_are_alone on every,
    an_unconverged_step_is_never_accepted on usual,
    a_solution_that_blows_up_never_finishes on usual,
    leaving_the_domain_is_not_finite on usual,
    a_start_has_the_same_bits_among_unlike_rows on usual,
    a_force_with_no_slope_at_rest_is_no_failure on usual,
    a_grid_point_off_the_shell_keeps_its_row on usual,
    too_few_nodes_for_the_step_give_a_warning on hosts,
}

fn one_failure_leaves_the_others_as_they_are_alone(engine: &Engine) {
    let alone = single("(p^2 - q^4)/2", [1.0, -1.0], 2.0);
    let mut study = alone.clone();
    (study.ensemble, study.time) =
        (Ensemble::starts([[1.0, 1.0], [1.0, -1.0], [0.0, 0.0]]), Time::until(2.0).save_every(0.5));
    let outcome = engine.run(&study);
    assert!(outcome.status[0].is_failure() && (0.75..=1.0).contains(&outcome.time[0]), "{outcome:?}");
    approx::assert_relative_eq!(outcome.final_states[0], 1.0 / (1.0 - outcome.time[0]), max_relative = 1e-3);
    assert!(outcome.samples.unwrap().row(0)[4..].iter().all(|value| value.is_nan()));
    assert_eq!(outcome.status[1..], [Status::Finished; 2]);
    assert_near(
        &outcome.final_states[2..],
        &[1.0 / 3.0, -1.0 / 9.0, 0.0, 0.0],
        engine.bound([1e-5, 1e-12, 1e-12]),
    );
    assert_eq!(bits(outcome.final_states.row(1)), bits(&engine.run(&alone).final_states));
}

fn an_unconverged_step_is_never_accepted(engine: &Engine) {
    let mut study = single("(p^2 + 1e6*q^2)/2", [1.0, 0.0], 1.0);
    let blended = engine.run(&study);
    assert_eq!((blended.status[0], blended.report.iteration), (Status::Finished, Iteration::Blended));
    assert!(
        blended.energy_error.as_ref().unwrap()[0].abs() < 500_000.0 * engine.epsilons(1000.0),
        "{blended:?}"
    );
    study.method.iteration = Iteration::FixedPoint;
    let failed = engine.run(&study);
    assert_eq!(
        (failed.status[0], failed.time[0], &*failed.final_states),
        (Status::NotConverged, 0.0, &[1.0, 0.0][..])
    );
}

/// All of these reach infinity before t = 1.5. An iterate that ran away must not pass for a solution.
fn a_solution_that_blows_up_never_finishes(engine: &Engine) {
    for (order, rate, s) in [(1, "x^2", 5), (1, "exp(x)", 1), (2, "6*x^2", 2)] {
        let starts = Ensemble::values([("x", Values::Grid(0.8, 1.5, 200))]);
        let model = Model::equations(["x"], order, [rate]);
        let outcome = engine.run(&Study::new(model, Method::with_step(0.1).s(s), Time::until(3.0), starts));
        assert_eq!(outcome.report.failures(), 200, "{rate}: {:?}", outcome.final_states);
        assert!(largest(&outcome.time) < 1.5, "{rate}: {:?}", outcome.time);
    }
}

fn leaving_the_domain_is_not_finite(engine: &Engine) {
    let mut study = single("p^2/2 + q^1.5/100", [1.0, -1.0], 2.0);
    study.method = Method::with_step(0.1).s(2).iteration(Iteration::FixedPoint);
    let outcome = engine.run(&study);
    assert_eq!(outcome.status[0], Status::NotFinite);
    assert!(outcome.final_states[0].abs() < 0.11 && (0.85..=1.0).contains(&outcome.time[0]));
}

fn a_start_has_the_same_bits_among_unlike_rows(engine: &Engine) {
    let mut study = single("p^2/2 - cos(q) + q^4/100", [0.7, 0.1], 5.05);
    let alone = engine.run(&study);
    let row = |row: i32| {
        if row == 777 {
            [0.7, 0.1]
        } else {
            [f64::from(row % 13 - 6) * 10f64.powi(row % 7 - 5), f64::from(row % 5)]
        }
    };
    study.ensemble = Ensemble::starts((0..1000).map(row));
    assert_eq!(bits(engine.run(&study).final_states.row(777)), bits(&alone.final_states));
}

fn a_force_with_no_slope_at_rest_is_no_failure(engine: &Engine) {
    let outcome = engine.run(&single("p^2/2 + (q^2)^1.5", [0.0, 0.0], 1.0));
    assert_eq!((outcome.status[0], &*outcome.final_states), (Status::Finished, &[0.0, 0.0][..]));
}

fn a_grid_point_off_the_shell_keeps_its_row(engine: &Engine) {
    let mut study = single(OSCILLATOR, [0.0; 2], 1.0);
    study.ensemble = Ensemble::values([("q", Values::Grid(0.0, 2.0, 2))]).on_shell(0.5, "p");
    let outcome = engine.run(&study);
    assert_eq!(outcome.status, [Status::Finished, Status::NoStart]);
    assert_near(&outcome.final_states, &[1f64.sin(), 1f64.cos(), f64::NAN, f64::NAN], engine.epsilons(8.0));
}

fn too_few_nodes_for_the_step_give_a_warning(engine: &Engine) {
    let warns = |step: f64| {
        let mut study = single("p^2/2 - cos(q)", [0.0, 6.0], 20.0);
        study.method = Method::with_step(step).s(2);
        engine.run(&study).report.warnings.iter().any(|warning| warning.contains("raise `k`"))
    };
    assert!(warns(1.0) && !warns(0.05));
}
