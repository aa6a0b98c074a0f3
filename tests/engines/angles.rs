//! Models, events and measurements that pass the branch cut of `atan2`.

use crate::Engine;
use crate::common::*;
use hbvm::{Along, Ensemble, Event, Indicator, Measure, Method, Model, Study, Time, Values};
use std::f64::consts::{PI, TAU};

crate::facts! {
    a_bar_may_be_written_with_its_azimuth on hosts_and_f32,
    each_passage_of_an_azimuth_beside_the_cut_is_found on hosts,
    an_angle_that_turns_unevenly_passes_each_level_once on hosts_and_f32,
    a_force_may_jump_at_the_cut on hosts,
}

fn planar(potential: &str) -> Model {
    Model::hamiltonian(format!("(u^2 + v^2)/2 + {potential}"), ["x", "y"], ["u", "v"])
}

/// The same bar in x and y alone has no cut.
fn a_bar_may_be_written_with_its_azimuth(engine: &Engine) {
    let run = |engine: &Engine, bar: &str| {
        let model = planar(&format!("log(hypot(x, y)) + 0.01*{bar}")).parameter("m", 2.0);
        let measure = Measure::default().along("bar", Along::Mean(bar.into()));
        engine.run_clean(&by_default(model, &[1.0, 0.0, 0.1, 1.0], 20.0).measure(measure))
    };
    let on_cpu = Engine { options: hbvm::Options::default().device(hbvm::Device::Cpu), ..engine.clone() };
    let plain = run(&on_cpu, "((x^2 - y^2)*cos(t) + 2*x*y*sin(t))/(x^2 + y^2)");
    let bars = ["cos(2*atan2(y, x) - t)", "cos(m*atan2(y, x) - t)", "cos(2*atan(y/x) - t)"];
    for bar in bars.into_iter().take(if engine.is_gpu() { 1 } else { bars.len() }) {
        let outcome = run(engine, bar);
        assert_near(&outcome.final_states, &plain.final_states, engine.tolerances(100.0));
        assert_near(&outcome.along["bar"], &plain.along["bar"], engine.tolerances(10.0));
    }
}

/// On a circle the azimuth is the time.
fn each_passage_of_an_azimuth_beside_the_cut_is_found(engine: &Engine) {
    let starts = Ensemble::values([("x", 1.0.into()), ("v", 1.0.into()), ("a", Values::Uniform(2.9, 3.38))]);
    let model = planar("(x^2 + y^2)/2").parameter("a", 0.0);
    let study = Study::new(model, Method::default(), Time::until(4.0 * TAU), starts.count(40));
    let whens =
        ["atan2(y, x) - if(a < pi, a, a - 2*pi)", "mod(atan2(y, x), 2*pi) - a", "sin((atan2(y, x) - a)/2)"];
    for when in whens {
        let outcome = engine.run_clean(&study.clone().event(Event::new("passage", when)));
        let turns = |&a: &f64| (0..4).map(move |turn| a + TAU * f64::from(turn));
        let expected = Vec::from_iter(outcome.parameters["a"].iter().flat_map(turns));
        assert_near(&column(&outcome.events["passage"], 1), &expected, engine.tolerances(10.0));
    }
}

/// y′ = 5 + (y taken between −π and π) grows exponentially up to π, and goes on from a lower speed. In one dimension a
/// deviation keeps in proportion to the speed, so after a whole turn it is as it was.
fn a_force_may_jump_at_the_cut(engine: &Engine) {
    let turn = ((5.0 + PI) / (5.0 - PI)).ln();
    let study = by_default(one_equation("5 + atan2(sin(y), cos(y))"), &[0.0], 3.0 * turn);
    let outcome = engine.run_clean(&study.measure(Measure::default().indicator(Indicator::Lyapunov)));
    assert_near(&outcome.final_states, &[3.0 * TAU], engine.tolerances(10.0));
    assert_near(&outcome.indicators["lyapunov"], &[0.0], engine.tolerances(10.0));
}

/// On a narrow ellipse the angle is nearly a staircase. With x = cos wt it has the value a where tan wt = −tan(a)/w.
fn an_angle_that_turns_unevenly_passes_each_level_once(engine: &Engine) {
    const FREQUENCIES: [f64; 6] = [0.05, 0.3, 1.0, 3.0, 10.0, 30.0];
    const PARTS: [u32; 3] = [1, 4, 12];
    let model = Model::equations(["x"], 2, ["-w^2*x"]).parameter("w", 1.0);
    let starts = Ensemble::values([("x", 1.0.into()), ("w", Values::List(FREQUENCIES.into()))]);
    let mut study = Study::new(model, Method::default(), Time::until(1e4), starts)
        .event(Event::new("end", "w*t - 10*pi - 0.001").stop());
    for parts in PARTS {
        study = study.event(Event::new(&format!("by{parts}"), "atan2(x', x)").period(TAU / f64::from(parts)));
    }
    let outcome = engine.run(&study);
    assert_eq!(outcome.report.warnings, [""; 0]);
    for parts in PARTS {
        let phase = |w: f64, level: u32| {
            let angle = TAU * f64::from(level) / f64::from(parts);
            let lag = (angle.sin() / w).atan2(angle.cos()) - angle;
            angle + lag - TAU * (lag / TAU).round()
        };
        let expected = FREQUENCIES.map(|w| Vec::from_iter((1..=5 * parts).map(|level| phase(w, level))));
        let rows = outcome.events[&format!("by{parts}")].rows();
        let found = Vec::from_iter(rows.map(|row| row[1] * FREQUENCIES[row[0] as usize]));
        assert_near(&found, &expected.concat(), engine.tolerances(100.0));
    }
}
