//! Events, measurements and impacts that lie on a switch, where steps end within round-off of them.

use crate::Engine;
use crate::common::*;
use hbvm::{Along, Direction, Ensemble, Event, Measure, Method, Model, Status, Study, Time, Values};
use std::f64::consts::PI;

crate::facts! {
    each_crossing_of_the_forces_own_switch_counts_once on usual,
    each_crossing_of_the_forces_own_kink_counts_once on cpu_and_df64,
    the_time_beyond_the_forces_own_switch_is_measured on hosts_and_f32,
    an_event_function_may_jump on hosts_and_f32,
    a_bead_strikes_another_across_a_gap on hosts,
    beads_ahead_of_a_wave_hold_nothing_up on hosts,
    a_contact_may_close_where_the_coordinate_is_0 on hosts_and_f32,
    an_impact_has_its_impulse_and_its_transition_matrix on hosts,
    deviations_leave_a_moving_contact on cpu,
    a_stop_where_friction_takes_hold_is_met on hosts,
    a_collision_is_not_crossed_as_a_switch on hosts_and_f32,
    a_switch_on_the_velocity_is_crossed_however_it_bends_the_path on hosts_and_f32,
}

/// It rises from rest at 0 with the acceleration 2, and is thrown back with 1 beyond the level. So it takes √level to get
/// there, stays for four times that, and has the period 6√level.
fn relay(turns: f64) -> Study {
    let model = Model::equations(["x"], 2, ["if(x > level, -1, 2)"]).parameter("level", 0.3);
    let levels = Ensemble::values([("level", Values::Uniform(0.3, 0.3003))]).count(16);
    Study::new(model, Method::default(), Time::until(6.0 * 0.3f64.sqrt() * turns), levels)
}

fn each_crossing_of_the_forces_own_switch_counts_once(engine: &Engine) {
    let outcome = engine.run_clean(&relay(100.0).event(Event::new("switch", "x - level")));
    let times = |level: &f64| {
        let rise = level.sqrt();
        (0..100).flat_map(move |turn| [1.0, 5.0].map(|part| rise * (6.0 * f64::from(turn) + part)))
    };
    let expected = Vec::from_iter(outcome.parameters["level"].iter().flat_map(times));
    assert_relatively_near(&column(&outcome.events["switch"], 1), &expected, engine.tolerances(10.0));
}

/// About the level, which no pair of f32 holds, the spring has the frequency 2 above and 1 below.
fn each_crossing_of_the_forces_own_kink_counts_once(engine: &Engine) {
    let model = Model::equations(["x"], 2, ["-2.5*(x - level) - 1.5*abs(x - level)"]).parameter("level", 0.3);
    for (end, count) in [(1.0, 1), (60.0, 50)] {
        let starts = Ensemble::values([("x", Values::Uniform(1.0, 2.0))]).count(count);
        let study = Study::new(model.clone(), Method::default(), Time::until(end), starts);
        let outcome = engine.run_clean(&study.event(Event::new("kink", "x - level")));
        let times = (0..).flat_map(|turn| [0.25, 1.25].map(|part| PI * (1.5 * f64::from(turn) + part)));
        let expected = Vec::from_iter(times.take_while(|&time| time < end)).repeat(count as usize);
        assert_near(&column(&outcome.events["kink"], 1), &expected, engine.tolerances(10.0));
    }
}

fn the_time_beyond_the_forces_own_switch_is_measured(engine: &Engine) {
    let measure = Measure::default()
        .along("beyond", Along::Integral("if(x > level, 1, 0)".into()))
        .along("fastest", Along::Max("x'".into()));
    let outcome = engine.run_clean(&relay(20.0).measure(measure));
    for (name, factor) in [("beyond", 80.0), ("fastest", 2.0)] {
        let expected = Vec::from_iter(outcome.parameters["level"].iter().map(|level| factor * level.sqrt()));
        assert_relatively_near(&outcome.along[name], &expected, engine.tolerances(10.0));
    }
    assert!(outcome.report.steps < 16 * 20 * 8, "{}", outcome.report);
}

fn an_event_function_may_jump(engine: &Engine) {
    let cases: [(&str, &[f64]); 6] = [
        ("mod(t, 1) - 0.99", &[0.99]),
        ("abs(mod(t, 1) - 0.5) - 0.25", &[0.25, 0.75]),
        ("mod(t, 1) - 1e-4", &[1e-4]),
        ("mod(t + 0.5, 1)", &[0.5]),
        ("tan(pi*t) - tan(pi*0.499)", &[0.499]),
        ("1/(mod(y, 1) - 0.5) - 1000", &[0.501]),
    ];
    for (when, shares) in cases.into_iter().take(if engine.is_gpu() { 4 } else { cases.len() }) {
        let outcome =
            engine.run_clean(&by_default(one_equation("1"), &[0.0], 20.0).event(Event::new("tooth", when)));
        let expected = (0..20).flat_map(|tooth| shares.iter().map(move |share| f64::from(tooth) + share));
        assert_near(&column(&outcome.events["tooth"], 1), &Vec::from_iter(expected), engine.tolerances(1.0));
    }
    if !engine.is_gpu() {
        let study = by_default(one_equation("1"), &[0.0], 2.0).event(Event::new("jump", "if(y > 1, 1, -1)"));
        assert!(warns_of(&engine.run(&study), "only jumps across 0"));
    }
}

const MASS: f64 = 4.5e-4;

/// Steel beads in SI units, of which the first has the speed v.
fn beads(count: usize, gap: f64, speeds: &str, end: f64) -> Study {
    let text = format!(
        r#"
        time.end = {end}
        ensemble.values = {{ p1 = "v*{MASS}", v = {speeds} }}
        [model]
        sizes.N = {count}
        coordinates = ["u[N]"]
        momenta = ["p[N]"]
        hamiltonian = "sum(p[i]^2, i = 1..N)/(2*{MASS}) + sum(2e9*max(u[i] - u[i + 1] - {gap}, 0)^2.5, i = 1..N - 1)"
        "#
    );
    Study::from_toml(&text).unwrap()
}

/// Equal masses exchange their momenta.
fn a_bead_strikes_another_across_a_gap(engine: &Engine) {
    let outcome = engine.run_clean(&beads(2, 5e-6, "{ grid = [0.1, 1, 40] }", 2e-4));
    assert_relatively_near(&column(&outcome.final_states, 3), &column(&outcome.initial, 2), 1e-8);
}

/// Ahead of the wave the beads hold numbers at the edge of the range, or below the round-off of a lattice. The last one
/// only moves on, and the third loses touch with the fourth once.
fn beads_ahead_of_a_wave_hold_nothing_up(engine: &Engine) {
    for count in [5, 12, 20] {
        let parting = Event::new("parting", "u3 - u4").direction(Direction::Down);
        let study = beads(count, 0.0, "0.44", 2e-4)
            .measure(Measure::default().along("far", Along::Max("u[N]".into())));
        let outcome = engine.run_clean(&study.clone().event(parting.clone()));
        assert_relatively_near(&outcome.along["far"], &outcome.final_states[count - 1..count], 1e-12);
        assert!(
            outcome.report.steps < 5000 && outcome.events["parting"].shape()[0] == 1,
            "{}",
            outcome.report
        );
        let stopped = engine.run(&study.event(parting.stop()));
        assert_eq!(stopped.status[0], Status::Stopped);
        assert_relatively_near(&stopped.time, &column(&outcome.events["parting"], 1), 1e-8);
    }
}

/// The second bead's momentum sets in as a power of the time, and so has no scale of its own.
fn a_contact_may_close_where_the_coordinate_is_0(engine: &Engine) {
    let model =
        Model::hamiltonian("(p1^2 + p2^2)/0.06 + 4e9*max(q1 - q2, 0)^2.5", ["q1", "q2"], ["p1", "p2"]);
    let starts = Ensemble::values([("q1", Values::Uniform(-0.02, -0.01)), ("p1", 0.03.into())]).count(16);
    let outcome = engine.run_clean(&Study::new(model, Method::default(), Time::until(0.1), starts));
    assert_relatively_near(&column(&outcome.final_states, 3), &[0.03; 16], engine.tolerances(100.0));
}

/// At the speed p the contact lasts τ/p^0.2, so in the end q = τ p^0.8 − pt − q₀.
fn an_impact_has_its_impulse_and_its_transition_matrix(engine: &Engine) {
    let tau = 0.8 * 1.25f64.powf(0.4) * libm::tgamma(0.4) * PI.sqrt() / libm::tgamma(0.9);
    let starts = Ensemble::values([("q", Values::Uniform(-1.0, -0.1)), ("p", 1.0.into())]).count(16);
    let model = one_degree("p^2/2 + 0.4*max(q, 0)^2.5");
    let mut study = Study::new(model, Method::default(), Time::until(8.0), starts);
    study.measure = Measure::default().along("impulse", Along::Integral("max(q, 0)^1.5".into()));
    assert_near(&engine.run_clean(&study).along["impulse"], &[2.0; 16], engine.tolerances(10.0));
    study.measure = Measure::default().transition();
    let expected = [-1.0, 0.8 * tau - 8.0, 0.0, -1.0].repeat(16);
    assert_near(&engine.run_clean(&study).transition.unwrap(), &expected, engine.tolerances(100.0));
}

/// A ball on a shaking table. Nothing damps it, so by Liouville's theorem its exponents cancel.
fn deviations_leave_a_moving_contact(engine: &Engine) {
    let model = Model::equations(["x"], 2, ["-9.81 + 1e10*max(1e-3*sin(100*t) - x, 0)^1.5"]);
    let starts = Ensemble::values([("x", Values::Uniform(0.1, 1.0))]).count(64);
    let study = Study::new(model, Method::default(), Time::until(2.0), starts);
    let outcome = engine.run(&study.measure(Measure::default().indicator(hbvm::Indicator::Spectrum)));
    assert_eq!(outcome.report.failures(), 0);
    let sums = Vec::from_iter(outcome.indicators["spectrum"].rows().map(|row| row[0] + row[1]));
    assert_near(&sums, &[0.0; 64], 1e-6);
}

/// The deceleration jumps from `before` to 1 where the velocity passes 0, which it does at t = 0.3/`before`.
fn a_switch_on_the_velocity_is_crossed_however_it_bends_the_path(engine: &Engine) {
    let model = Model::equations(["x"], 2, ["if(x' > 0, -before, -1)"]).parameter("before", 1.0);
    let starts = Ensemble::values([("before", Values::Uniform(0.05, 0.3)), ("x'", 0.3.into())]).count(200);
    let outcome = engine.run_clean(&Study::new(model, Method::default(), Time::until(8.0), starts));
    let expected = Vec::from_iter(outcome.parameters["before"].iter().map(|before| 0.3 / before - 8.0));
    assert_near(&column(&outcome.final_states, 1), &expected, engine.tolerances(10.0));
}

/// A block slows down to the speed of a belt, and then sticks to it.
fn a_stop_where_friction_takes_hold_is_met(engine: &Engine) {
    let model = Model::equations(["x"], 2, ["-x - 3*sign(x' - 0.05)"]);
    let starts = Ensemble::values([("x'", Values::Uniform(0.1, 1.0))]).count(400);
    let study = Study::new(model, Method::default(), Time::until(20.0), starts);
    let outcome = engine.run(&study.event(Event::new("stuck", "x' - 0.05").stop()));
    assert_eq!((outcome.report.count(Status::Stopped), &outcome.report.warnings[..]), (400, &[][..]));
    let time = |speed: f64| (0.05 / speed.hypot(3.0)).acos() - 3f64.atan2(speed);
    let expected = Vec::from_iter(column(&outcome.initial, 1).into_iter().map(time));
    assert_near(&outcome.time, &expected, engine.tolerances(1.0));
}

/// From rest at the distance d, they meet after π √d³/4.
fn a_collision_is_not_crossed_as_a_switch(engine: &Engine) {
    let model = Model::hamiltonian("(p1^2 + p2^2)/2 - 1/abs(q1 - q2)", ["q1", "q2"], ["p1", "p2"]);
    let starts = Ensemble::values([("q1", 1.0.into()), ("q2", Values::Uniform(1.1, 2.0))]).count(32);
    let outcome = engine.run(&Study::new(model, Method::default(), Time::until(2.0), starts));
    assert_eq!(outcome.report.failures(), 32);
    let fall = |far: f64| PI * (far - 1.0).powf(1.5) / 4.0;
    let expected = Vec::from_iter(column(&outcome.initial, 1).into_iter().map(fall));
    assert_near(&outcome.time, &expected, engine.tolerances(100.0));
}
