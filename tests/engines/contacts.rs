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
