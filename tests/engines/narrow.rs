//! With no method given, no narrow feature and no event is stepped over.

use crate::Engine;
use crate::common::*;
use hbvm::{Ensemble, Event, Method, Model, Outcome, Status, Study, Time, Values};
use std::f64::consts::{PI, TAU};

crate::facts! {
    a_barrier_turns_a_particle_back on usual,
    a_pulse_and_a_gate_in_time_are_seen on usual,
    kicks_are_seen_alone_and_amid_other_motion on usual,
    random_pulses_and_gates_have_their_areas on usual,
    random_trains_of_kicks_have_their_areas on usual,
    random_walls_in_space_are_felt on usual,
    random_bumps_reflect_or_delay on usual,
    events_of_a_trivial_motion_are_all_found on usual,
    narrow_events_of_random_place_are_found on usual,
}

/// The value is from SciPy's DOP853 with short steps.
fn a_barrier_turns_a_particle_back(engine: &Engine) {
    let outcome = engine.run_clean(&by_default(one_degree("p^2/2 + exp(-q^2)"), &[-50.0, 1.0], 100.0));
    assert_relatively_near(&outcome.final_states, &[-50.27815289, -1.0], engine.tolerances(5.0));
}

fn a_pulse_and_a_gate_in_time_are_seen(engine: &Engine) {
    let pulse = (-1f64).exp() + PI.sqrt() * (-0.63 + 0.25e-4f64).exp();
    for (rate, expected) in
        [("-0.01*y + exp(-(t - 37)^2)", pulse), ("(tanh(20*(t - 23)) - tanh(20*(t - 23.2)))/2", 1.2)]
    {
        let outcome = engine.run_clean(&by_default(one_equation(rate), &[1.0], 100.0));
        assert_near(&outcome.final_states, &[expected], engine.tolerances(5.0));
    }
}

fn kicks_are_seen_alone_and_amid_other_motion(engine: &Engine) {
    // 100 exp(−x) I₀(x) at x = 5000, by its asymptotic series.
    let train = 100.0 / (TAU * 5000.0).sqrt() * (1.0 + 1.0 / 4e4 + 9.0 / 32e8);
    let model = one_equation("exp(-(100*sin(pi*(t - 7)/25))^2)");
    assert_near(
        &engine.run_clean(&by_default(model, &[1.0], 100.0)).final_states,
        &[1.0 + train],
        engine.tolerances(5.0),
    );

    let model = one_degree("(p^2 + q^2)/2 - 100*q*exp(-((t - 20.3)/0.01)^2)");
    let (kick, (late, early)) = (PI.sqrt() * (-2.5e-5f64).exp(), (25f64, 4.7f64));
    assert_near(
        &engine.run_clean(&by_default(model, &[1.0, 0.0], 25.0)).final_states,
        &[late.cos() + kick * early.sin(), kick * early.cos() - late.sin()],
        engine.tolerances(20.0),
    );
}

/// Features at a place c in (10, 90), whose width w is between 10^`narrowest` and 0.3.
fn random_features(model: Model, narrowest: f64, more: &[(&str, Values)], end: f64) -> Study {
    let values = [("c", Values::Uniform(10.0, 90.0)), ("e", Values::Uniform(narrowest, -0.5))];
    let model = model.parameter("c", 0.0).parameter("e", 0.0).definition("w", "10^e");
    let ensemble = Ensemble::values(values.into_iter().chain(more.iter().cloned())).count(48).seed(13);
    Study::new(model, Method::default(), Time::until(end), ensemble)
}

/// The place and the width in each row.
fn features(outcome: &Outcome) -> impl Iterator<Item = (f64, f64)> {
    outcome.parameters["c"].iter().zip(outcome.parameters["e"].iter()).map(|(&c, &e)| (c, 10f64.powf(e)))
}

/// Each shape of u = (t − c)/w, with its integral over u. A kernel is slow to compile, and takes three.
fn random_pulses_and_gates_have_their_areas(engine: &Engine) {
    type Integral = fn(f64) -> f64;
    let shapes: [(&str, Integral); 9] = [
        ("exp(-U^2)", |u| PI.sqrt() / 2.0 * u.signum()),
        ("1/(1 + U^2)", f64::atan),
        ("(tanh(U) - tanh(U - 3))/2", |u| 1.5 * u.signum()),
        ("1/cosh(U)^2", f64::tanh),
        ("1/(1 + exp(-U)) - 1/(1 + exp(2 - U))", |u| u.signum()),
        ("(1 + U^2)^-1.5", |u| u / u.hypot(1.0)),
        ("exp(-abs(U))", |u| u.signum() * (1.0 - (-u.abs()).exp())),
        ("(abs(U + 1)/(U + 1) - abs(U - 1)/(U - 1))/2", |u| u.signum()),
        // Γ(1 + 1/100).
        ("exp(-U^100)", |u| 0.994_325_851_191_506 * u.signum()),
    ];
    for (shape, integral) in shapes.into_iter().take(if engine.is_gpu() { 3 } else { 9 }) {
        let model = one_equation(&format!("({})/w", shape.replace('U', "((t - c)/w)")));
        // In df64 the flanks of a gate that is 10⁵ high would cancel to less than the tolerance, which is told.
        let narrowest = if shape.contains("tanh") { engine.bound([-5.0, -3.0, -5.0]) } else { -5.0 };
        let outcome =
            engine.run_clean(&random_features(model, narrowest, &[("y", Values::Fixed(1.0))], 100.0));
        let expected: Vec<f64> =
            features(&outcome).map(|(c, w)| 1.0 + integral((100.0 - c) / w) - integral(-c / w)).collect();
        // The time itself has a round-off of 100 ε, which is 10⁷ ε of the narrowest width.
        let bound = engine.tolerances(20.0) + engine.bound([0.0, 3e-8, 1e-9]);
        assert!(
            distance(&outcome.final_states, &expected) <= bound,
            "{shape}: {:e}",
            distance(&outcome.final_states, &expected)
        );
    }
}

/// Ten kicks exp(−(sin(·)/w)²) of area π exp(−x) I₀(x) each in the angle, where x = 1/(2w²).
fn random_trains_of_kicks_have_their_areas(engine: &Engine) {
    let model = one_equation("exp(-(100*sin(pi*t/10 - c)/w)^2)*100/w");
    let outcome = engine.run_clean(&random_features(model, -2.0, &[("y", Values::Fixed(1.0))], 100.0));
    let expected: Vec<f64> =
        features(&outcome).map(|(_, w)| 1.0 + 100.0 / PI.sqrt() * (1.0 + w * w / 4e4)).collect();
    assert_relatively_near(&outcome.final_states, &expected, engine.tolerances(20.0));
}

/// Flat tops with steep sides, which leave no trace a few widths away. Each turns a particle back.
fn random_walls_in_space_are_felt(engine: &Engine) {
    for wall in ["1/(1 + ((q - c)/w)^8)", "exp(-((q - c)/w)^8)"] {
        // The eighth power of a distance of 90 must be within the precision's range, or the run says so.
        let (model, narrowest) = (one_degree(&format!("p^2/2 + {wall}")), engine.bound([-2.0, -2.5, -7.0]));
        let outcome =
            engine.run(&random_features(model, narrowest, &[("p", Values::Uniform(0.95, 1.3))], 100.0));
        assert_eq!(outcome.report.failures(), 0);
        let back: Vec<f64> = column(&outcome.initial, 1).into_iter().map(|speed| -speed).collect();
        assert_near(&column(&outcome.final_states, 1), &back, engine.bound([1e-2, 1e-7, 1e-6]));
    }
}

/// Eckart's barrier sech²u/2. With the speed v far from it, sinh u is a cosh or a sinh of the time, so a
/// particle comes back or goes on, shifted by w log|1 − 1/v²|.
fn random_bumps_reflect_or_delay(engine: &Engine) {
    let model = one_degree("p^2/2 + 0.5/cosh((q - c)/w)^2");
    let speeds = [("p", Values::Grid(0.6, 2.1, 4))];
    let outcome = engine.run(&random_features(model, engine.bound([-1.5, -4.0, -5.0]), &speeds, 200.0));
    // In df64 the round-off of q = 90 moves the energy by 1e-9 on the narrowest flank, which the run may tell.
    let is_round_off = |warning: &String| warning.contains("too fine for df64");
    assert!(outcome.report.warnings.iter().all(is_round_off), "{:?}", outcome.report.warnings);
    assert_near(outcome.energy_error.as_ref().unwrap(), &[0.0; 192], engine.bound([1e-2, 3e-9, 3e-9]));
    let expected = features(&outcome).zip(column(&outcome.initial, 1)).flat_map(|((c, w), v)| {
        let (beyond, side) = (200.0 * v - c + w * (1.0 - 1.0 / (v * v)).abs().ln(), (v - 1.0).signum());
        [c + side * beyond, side * v]
    });
    assert_near(&outcome.final_states, &expected.collect::<Vec<_>>(), engine.bound([0.3, 3e-6, 1e-6]));
}

fn events_of_a_trivial_motion_are_all_found(engine: &Engine) {
    let study = by_default(one_equation("1"), &[0.0], 100.0).event(Event::new("dip", "cos(t) + 0.9"));
    let half = 0.9f64.acos();
    let expected: Vec<f64> =
        (0..16).flat_map(|turn| [-half, half].map(|side| PI + TAU * f64::from(turn) + side)).collect();
    assert_near(
        &column(&engine.run_clean(&study).events["dip"], 1),
        &expected,
        engine.bound([1e-4, 1e-11, 1e-11]),
    );
}

fn narrow_events_of_random_place_are_found(engine: &Engine) {
    let study = random_features(one_equation("1"), engine.bound([-2.0, -4.0, -5.0]), &[], 100.0)
        .event(Event::new("peak", "exp(-((y - c)/w)^2) - 0.5"))
        .event(Event::new("beyond", "y - 95").stop());
    let outcome = engine.run(&study);
    assert!(outcome.status.iter().all(|&status| status == Status::Stopped), "{}", outcome.report);
    let half = 2f64.ln().sqrt();
    let expected: Vec<f64> = features(&outcome).flat_map(|(c, w)| [c - half * w, c + half * w]).collect();
    assert_near(&column(&outcome.events["peak"], 1), &expected, engine.bound([1e-4, 1e-10, 1e-10]));
}
