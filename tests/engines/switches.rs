//! Conditions, signs and floors: steps end on them, and deviation vectors jump there.

use crate::Engine;
use crate::common::*;
use crate::splitting::in_pieces;
use hbvm::{Ensemble, Indicator, Measure, Method, Model, Status, Study, Time, Values};
use std::f64::consts::PI;

crate::facts! {
    steps_end_on_each_kind_of_switch on hosts_and_f32,
    a_deviation_jumps_with_the_force on usual,
    a_deviation_jumps_at_a_moving_switch_and_in_a_first_order_flow on hosts,
    a_trajectory_that_sticks_ends_there_and_is_told on hosts_and_f32,
    a_switch_that_an_inner_jump_throws_has_the_time_of_that_jump on hosts_and_f32,
    a_switch_may_be_as_large_as_the_sun_s_mass on hosts_and_f32,
    a_switch_may_have_a_flat_zero on hosts,
    an_orbit_that_stays_on_a_smooth_kink_has_its_deviations on hosts_and_f32,
    quotients_of_parameters_are_exact_under_a_floor on hosts_and_f32,
}

fn steps_end_on_each_kind_of_switch(engine: &Engine) {
    // Half a turn of each of two springs. The branch that is not taken has no value.
    let springs = one_degree("p^2/2 + if(q > 0, 2*sqrt(q)^4, min(q, 0)^2/2)");
    let outcome = engine.run_clean(&by_default(springs, &[1.0, 0.0], 3.0 * PI));
    assert_near(&outcome.final_states, &[1.0, 0.0], engine.tolerances(10.0));
    // A narrow gate, a staircase, and a sawtooth within a sine.
    let rates = ["if(5 <= t < 5.125 and not t > 6, 8, 0)", "floor(t)", "sin(3*mod(t, 1))"];
    let outcome = engine.run_clean(&by_default(Model::equations(["a", "b", "c"], 1, rates), &[0.0; 3], 7.5));
    let teeth = (7.0 * (1.0 - 3f64.cos()) + 1.0 - 1.5f64.cos()) / 3.0;
    assert_relatively_near(&outcome.final_states, &[1.0, 24.5, teeth], engine.tolerances(1.0));
}

fn growth(tangent: &[f64]) -> Measure {
    Measure::default().indicator(Indicator::Lyapunov).tangent(tangent.to_vec())
}

/// From rest at q the period is 4√(2q). So after n of them from q = ½, the deviation (1, 0) has become (1, 4n).
fn a_deviation_jumps_with_the_force(engine: &Engine) {
    let study = by_default(one_degree("p^2/2 + abs(q)"), &[0.5, 0.0], 40.0).measure(growth(&[1.0, 0.0]));
    let outcome = engine.run_clean(&study);
    assert_near(&outcome.indicators["lyapunov"], &[40f64.hypot(1.0).ln() / 40.0], engine.tolerances(0.1));
    if !engine.is_gpu() {
        assert_same(&in_pieces(engine, &study), &outcome, 0.0);
        assert!(warns_of(&engine.run(&with_method(study, Method::with_step(0.1))), "do not follow the jump"));
    }
}

/// Where a speed changes from u to v at a wall of speed w, gaps change by (v − w)/(u − w).
fn a_deviation_jumps_at_a_moving_switch_and_in_a_first_order_flow(engine: &Engine) {
    for (rate, factor) in
        [("if(y > 1 + t/2, 3, 1)", 5f64), ("if(y > 1 and 2*y > 2, 3, 1)", 3.0), ("1 + min(floor(y), 3)", 4.0)]
    {
        let outcome = engine.run_clean(&by_default(one_equation(rate), &[0.25], 4.0).measure(growth(&[1.0])));
        assert_near(&outcome.indicators["lyapunov"], &[factor.ln() / 4.0], 1e-12);
    }
}

/// Dry friction takes 0.6 off each swing, so the block stops at −0.2 after three.
fn a_trajectory_that_sticks_ends_there_and_is_told(engine: &Engine) {
    let outcome =
        engine.run(&by_default(Model::equations(["x"], 2, ["-x - 0.3*sign(x')"]), &[2.0, 0.0], 30.0));
    assert!(
        outcome.status[0] == Status::StepTooSmall && warns_of(&outcome, "dry friction"),
        "{}",
        outcome.report
    );
    assert_near(&[outcome.final_states[0], outcome.time[0]], &[-0.2, 3.0 * PI], engine.tolerances(10.0));
    assert!(outcome.report.steps < 1000, "{}", outcome.report);
}

/// A set point that jumps in time turns all neighbours at once. One that jumps at y = 1 turns them as they get there.
fn a_switch_that_an_inner_jump_throws_has_the_time_of_that_jump(engine: &Engine) {
    for (rate, factor) in
        [("if(y < if(t < 1, 10, -10), 1, -2)", 1f64), ("if(2*y < if(y < 1, 10, -10), 1, 3)", 3.0)]
    {
        let outcome = engine.run_clean(&by_default(one_equation(rate), &[0.25], 4.0).measure(growth(&[1.0])));
        assert_near(&outcome.indicators["lyapunov"], &[factor.ln() / 4.0], engine.epsilons(100.0));
    }
}

/// Each rate is a function of x = t − 1, integrated from x = −1 to 0.9.
fn a_switch_may_have_a_flat_zero(engine: &Engine) {
    let cases = [
        ("abs(x^3)", (1.0 + 0.9f64.powi(4)) / 4.0),
        ("sign(x^3)", -0.1),
        ("abs(sin(x) - x)", 0.5 + 1f64.cos() + 0.405 + 0.9f64.cos() - 2.0),
    ];
    for (rate, area) in cases {
        let outcome =
            engine.run_clean(&by_default(Model::equations(["x", "y"], 1, ["1", rate]), &[-1.0, 0.0], 1.9));
        assert_near(&outcome.final_states, &[0.9, area], engine.tolerances(1.0));
        assert!(outcome.report.steps < 200, "{}", outcome.report);
    }
}

/// Both wells are q²/2 near 0.
fn an_orbit_that_stays_on_a_smooth_kink_has_its_deviations(engine: &Engine) {
    for well in ["p^2/2 + abs(q)^2/2", "p^2/2 + abs(q) + exp(-abs(q))"] {
        let study = by_default(one_degree(well), &[0.0, 0.0], 1.0).measure(Measure::default().transition());
        let (sine, cosine) = 1f64.sin_cos();
        assert_near(
            &engine.run_clean(&study).transition.unwrap(),
            &[cosine, sine, -sine, cosine],
            engine.tolerances(1.0),
        );
    }
}

/// 49 times the reciprocal of 49 is below 1, and 3 times that of 10 is above 0.3.
fn quotients_of_parameters_are_exact_under_a_floor(engine: &Engine) {
    let rates = ["mod(k, 49)", "floor(k/k)", "floor(k/49)", "if(n/10 <= 0.3, 1, 0)"];
    let model = Model::equations(["a", "b", "c", "d"], 1, rates).parameter("k", 49.0).parameter("n", 3.0);
    let outcome = engine.run_clean(&by_default(model, &[0.0; 4], 1.0));
    assert_near(&outcome.final_states, &[0.0, 1.0, 1.0, 1.0], engine.tolerances(1.0));
}

/// The mass falls to S at the time m − 1, and then three times as fast.
fn a_switch_may_be_as_large_as_the_sun_s_mass(engine: &Engine) {
    let model = Model::equations(["M"], 1, ["if(M > S, -S, -3*S)"]).parameter("S", 1.0);
    let starts = [
        ("S", Values::List(vec![1.0, 1e26, 2e30, 1e33])),
        ("m", Values::Grid(1.1, 4.0, 40)),
        ("M", "m*S".into()),
    ];
    let outcome =
        engine.run_clean(&Study::new(model, Method::default(), Time::until(5.0), Ensemble::values(starts)));
    let found = Vec::from_iter(
        outcome.final_states.iter().zip(outcome.parameters["S"].iter()).map(|(mass, unit)| mass / unit),
    );
    let expected = Vec::from_iter(outcome.parameters["m"].iter().map(|m| 1.0 - 3.0 * (6.0 - m)));
    assert_near(&found, &expected, engine.tolerances(10.0));
}
