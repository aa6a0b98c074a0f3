//! Declared invariants stay at round-off, and the method keeps its order and its symmetry.

use crate::Engine;
use crate::common::*;
use crate::splitting::in_pieces;
use hbvm::{Ensemble, Event, Method, Model, Study, Time};

crate::facts! {
    populations_keep_their_invariant_and_retrace_their_steps on usual,
    a_rigid_body_keeps_both_invariants_under_a_tolerance on cpu_and_df64,
    the_order_is_still_twice_the_degree on hosts,
    dependent_and_vanishing_gradients_do_no_harm on hosts_and_f32,
    samples_and_events_keep_the_invariants_in_any_units on hosts,
    an_invariant_that_one_row_does_not_conserve_is_told on fastest,
}

fn populations() -> Model {
    Model::equations(["u", "v"], 1, ["u*(v - 2)", "v*(1 - u)"]).invariant("L", "log(u) - u + 2*log(v) - v")
}

fn rigid_body() -> Model {
    Model::equations(["a", "b", "c"], 1, ["b*c/2", "-a*c", "a*b/2"])
        .invariant("spin", "a^2 + b^2 + c^2")
        .invariant("energy", "a^2/2 + b^2 + 3*c^2/2")
}

fn populations_keep_their_invariant_and_retrace_their_steps(engine: &Engine) {
    let run =
        |start: &[f64], end: f64| engine.run_clean(&with_step(by_default(populations(), start, end), 0.2));
    let outcome = run(&[4.0, 4.0], 400.0);
    let invariant = |state: &[f64]| state[0].ln() - state[0] + 2.0 * state[1].ln() - state[1];
    let error = invariant(&outcome.final_states) - invariant(&outcome.initial);
    assert_near(&[error, outcome.invariant_errors["L"][0]], &[0.0, 0.0], engine.epsilons(32.0));
    // These steps err by about 1e-8 each.
    assert_near(
        &run(&run(&[4.0, 4.0], 10.0).final_states, -10.0).final_states,
        &[4.0, 4.0],
        engine.epsilons(3000.0),
    );
}

fn a_rigid_body_keeps_both_invariants_under_a_tolerance(engine: &Engine) {
    let study = with_method(
        by_default(rigid_body(), &[1.1f64.cos(), 0.0, 1.1f64.sin()], 2000.0),
        Method::with_tolerance(1e-6).s(3),
    );
    let outcome = engine.run_clean(&study);
    let errors = Vec::from_iter(outcome.invariant_errors.values().map(|errors| errors[0]));
    assert_near(&errors, &[0.0, 0.0], engine.epsilons(8.0));
    assert_same(&in_pieces(engine, &study), &outcome, 0.0);
}

fn the_order_is_still_twice_the_degree(engine: &Engine) {
    let model = Model::named("kepler").invariant("L", "x*py - y*px");
    for (s, steps) in [(1, 400.0), (2, 100.0), (3, 50.0)] {
        let error = |steps: f64| {
            let study = by_default(model.clone(), &[0.5, 0.0, 0.0, 3f64.sqrt()], 5.0);
            let outcome = engine.run_clean(&with_method(study, Method::with_step(5.0 / steps).s(s)));
            assert_near(
                &[outcome.invariant_errors["L"][0], outcome.energy_error.unwrap()[0]],
                &[0.0; 2],
                1e-14,
            );
            distance(&outcome.final_states[..2], &kepler_position(0.5, 5.0))
        };
        assert_near(&[(error(steps) / error(2.0 * steps)).log2()], &[2.0 * s as f64], 0.15);
    }
}

/// On a circle the gradients of H and L are parallel, those of L and L² always are, and at rest all are 0.
fn dependent_and_vanishing_gradients_do_no_harm(engine: &Engine) {
    let model = Model::hamiltonian("(a^2 + b^2)/2 + (x^2 + y^2)^2/4", ["x", "y"], ["a", "b"])
        .invariant("L", "x*b - y*a")
        .invariant("square", "(x*b - y*a)^2");
    let starts = Ensemble::starts([[1.0, 0.0, 0.0, 1.0], [0.0; 4]]);
    let outcome = engine.run_clean(&Study::new(model, Method::with_step(0.125), Time::until(50.0), starts));
    let (sine, cosine) = 50f64.sin_cos();
    assert_near(
        &outcome.final_states,
        &[cosine, sine, -sine, cosine, 0.0, 0.0, 0.0, 0.0],
        engine.bound([1e-4, 1e-11, 1e-11]),
    );
}

fn samples_and_events_keep_the_invariants_in_any_units(engine: &Engine) {
    let run = |unit: f64| {
        let model = Model::equations(["u", "w"], 1, ["u*(w/unit - 2)", "w*(1 - u)"])
            .parameter("unit", unit)
            .invariant("L", "log(u) - u + 2*log(w/unit) - w/unit");
        let study = Study::new(
            model,
            Method::with_tolerance(1e-4).s(2),
            Time::until(20.0).save_every(0.37),
            Ensemble::starts([[4.0, 4.0 * unit]]),
        );
        let outcome = engine.run_clean(&study.event(Event::new("peak", "u - 1")));
        let events = outcome.events["peak"].rows().map(|row| &row[2..]);
        for state in outcome.samples.as_ref().unwrap().chunks(2).chain(events) {
            let [u, v] = [state[0], state[1] / unit];
            assert_near(&[u.ln() - u + 2.0 * v.ln() - v], &[3.0 * 4f64.ln() - 8.0], 1e-14);
        }
        outcome.final_states[0]
    };
    assert_relatively_near(&[run(1e-9), run(1e9)], &[run(1.0); 2], 1e-9);
}

fn an_invariant_that_one_row_does_not_conserve_is_told(engine: &Engine) {
    let model =
        Model::equations(["x"], 2, ["-x - drag*x'"]).parameter("drag", 0.0).invariant("E", "x^2 + x'^2");
    let drags = hbvm::Values::List((0..100).map(|row| if row == 0 { 1e-6 } else { 0.0 }).collect());
    let starts = Ensemble::values([("drag", drags)]).value("x", 1.0);
    let outcome = engine.run(&Study::new(model, Method::default(), Time::until(1.0), starts));
    assert!(warns_of(&outcome, "in 1 trajectories an invariant"), "{:?}", outcome.report.warnings);
}
