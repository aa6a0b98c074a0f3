//! Ensembles that put one feature at every place within a step, and at every distance from its ends.

use crate::Engine;
use crate::common::*;
use hbvm::{Outcome, Status, Study};
use std::f64::consts::{PI, TAU};

crate::facts! {
    a_stop_on_a_jump_keeps_its_integrals on hosts_and_f32,
    a_crossing_beside_a_jump_of_the_force_has_its_own_side on cpu_and_df64,
    a_peak_beside_a_jump_of_the_force_has_its_own_side on hosts,
    a_peak_before_a_small_jump_counts on hosts_and_f32,
    a_peak_at_a_late_time_has_the_digits_of_that_time on hosts,
    a_high_product_shows_all_its_humps_and_zeros on hosts_and_f32,
    a_small_rough_term_is_integrated_beside_a_smooth_one on hosts,
    a_stiff_motion_has_its_kinks on hosts,
    the_round_off_of_an_offset_energy_moves_no_small_swing on cpu,
}

const ROWS: usize = 300;

/// q = cos(t + a).
const SWING: &str =
    "model = { hamiltonian = '(p^2 + q^2)/2', coordinates = ['q'], momenta = ['p'], parameters.a = 0 }
    ensemble.values = { q = 'cos(a)', p = '-sin(a)', a = { grid = [0, 6, 300] } }";

fn study(model_and_starts: &str, rest: &str) -> Study {
    Study::from_toml(&format!("{model_and_starts}\n{rest}")).unwrap()
}

/// Compares the `along` value called `it` with a function of the row's parameter a.
#[track_caller]
fn assert_it_is(outcome: &Outcome, expected: impl Fn(f64) -> f64, bound: f64) {
    assert_near(
        &outcome.along["it"],
        &Vec::from_iter(outcome.parameters["a"].iter().map(|&a| expected(a))),
        bound,
    );
}

fn a_stop_on_a_jump_keeps_its_integrals(engine: &Engine) {
    let rest = "time.end = 10\nevent = [{ name = 'lap', when = 'mod(t, 1)', stop = 3 }]\nmeasure.along.it.integral = 'q'";
    let outcome = engine.run(&study(SWING, rest));
    assert_eq!(outcome.status, [Status::Stopped; ROWS]);
    assert_it_is(&outcome, |a| (3.0 + a).sin() - a.sin(), engine.tolerances(3.0));
}

/// In the well |q| the speed at the height a follows from the energy.
fn a_crossing_beside_a_jump_of_the_force_has_its_own_side(engine: &Engine) {
    let well =
        "model = { hamiltonian = 'p^2/2 + abs(q)', coordinates = ['q'], momenta = ['p'], parameters.a = 0 }
        ensemble.values = { q = 0.5, p = { grid = [1, 2, 60] }, a = { log_grid = [1e-7, 0.05, 20] } }";
    let outcome =
        engine.run_clean(&study(well, "time.end = 20\nevent = [{ name = 'level', when = 'abs(q) - a' }]"));
    let mut counts = vec![0; outcome.status.len()];
    for crossing in outcome.events["level"].rows() {
        let row = crossing[0] as usize;
        let square = outcome.initial.row(row)[1].powi(2) + 1.0 - 2.0 * outcome.parameters["a"][row];
        assert_near(&[crossing[3].abs()], &[square.sqrt()], engine.tolerances(10.0));
        counts[row] += 1;
    }
    // Each passage takes under 4.5, and has two.
    assert!(counts.iter().all(|&count| count >= 7), "{counts:?}");
}

fn a_peak_beside_a_jump_of_the_force_has_its_own_side(engine: &Engine) {
    let throw =
        "model = { variables = ['x'], order = 2, equations = ['if(t < 2, -1, -3)'], parameters.a = 0 }
        ensemble.values = { \"x'\" = '2 + a', a = { log_grid = [1e-5, 0.1, 300] } }";
    let outcome = engine.run_clean(&study(throw, "time.end = 6\nmeasure.along.it.max = 'x'"));
    assert_it_is(&outcome, |a| 2.0 + 2.0 * a + a * a / 6.0, engine.tolerances(3.0));
}

fn a_peak_before_a_small_jump_counts(engine: &Engine) {
    let rest = "time.end = 5.5\nmeasure.along.it.max = 'if(q < 0.25, q, 0.5 - q - 0.002)'";
    assert_it_is(&engine.run_clean(&study(SWING, rest)), |_| 0.25, engine.tolerances(10.0));
}

/// From the time T on, q cos 2t = (cos(t + T − a) + cos(3t − T + a))/2.
fn a_peak_at_a_late_time_has_the_digits_of_that_time(engine: &Engine) {
    let rest = "time = { start = 1e6, end = 1000007 }\nmeasure.along.it.max = 'q*cos(2*t)'";
    let phase = 2e6f64.sin().atan2(2e6f64.cos());
    let highest = |a: f64| highest(|t| (t + a).cos() * (2.0 * t + phase).cos(), TAU);
    assert_it_is(&engine.run_clean(&study(SWING, rest)), highest, 2e6 * 4.0 * f64::EPSILON);
}

/// Over the `span` from 0, by a fine grid and a parabola through the best three points.
fn highest(function: impl Fn(f64) -> f64, span: f64) -> f64 {
    let gap = span / 2e4;
    let best = (0..=20_000)
        .map(|n| f64::from(n) * gap)
        .max_by(|&a, &b| function(a).total_cmp(&function(b)))
        .unwrap();
    let [early, middle, late] = [best - gap, best, best + gap].map(&function);
    function(best + gap * 0.5 * (late - early) / (2.0 * middle - early - late))
}

fn a_high_product_shows_all_its_humps_and_zeros(engine: &Engine) {
    let flight = "model = { variables = ['x'], order = 2, equations = ['0'], parameters.a = 0 }
        ensemble.values = { x = '-a', \"x'\" = 1, a = { grid = [100, 900, 300] } }\ntime.end = 1000";
    let outcome = engine.run_clean(&study(flight, "measure.along.it.max = '0.3*x - (x^2 - 1)^2'"));
    let top = highest(|x| 0.3 * x - (x * x - 1.0).powi(2), 2.0);
    assert_it_is(&outcome, |_| top, engine.tolerances(10.0));
    let outcome =
        engine.run_clean(&study(flight, "event = [{ name = 'zero', when = '(x^2 - 1)*(x^2 - 4)' }]"));
    assert_near(
        &column(&outcome.events["zero"], 2),
        &[-2.0, -1.0, 1.0, 2.0].repeat(ROWS),
        engine.tolerances(100.0),
    );

    let rest = "time.end = 7\nmeasure.along.it.max = 'q^3*p^3*(q^2 - p^2)^3 + q/100'";
    let top = highest(|t| -((4.0 * t).sin() / 4.0).powi(3) + t.cos() / 100.0, TAU);
    assert_it_is(&engine.run_clean(&study(SWING, rest)), |_| top, engine.tolerances(1.0));
}

fn a_small_rough_term_is_integrated_beside_a_smooth_one(engine: &Engine) {
    let rest = "time.end = '2*pi'\nmeasure.along.it.mean = 'q^2 + 1e-4/(1 + 25*q^2)'";
    assert_it_is(
        &engine.run_clean(&study(SWING, rest)),
        |_| 0.5 + 1e-4 / 26f64.sqrt(),
        engine.tolerances(10.0),
    );
}

/// x = cos(t + a).
fn a_stiff_motion_has_its_kinks(engine: &Engine) {
    let follower = "model = { variables = ['x'], equations = ['-k*(x - cos(t + a)) - sin(t + a)'], parameters = { a = 0, k = 1 } }
        ensemble.values = { x = 'cos(a)', a = { grid = [0, 6, 10] }, k = { list = [1e3, 1e6, 1e9] } }\ntime.end = '4*pi'";
    for (function, mean) in [("if(x > 0, 1, 0)", 0.5), ("abs(x)", 2.0 / PI)] {
        // The stiffest force does cancel where x is 0, of which a run may warn.
        let outcome = engine.run(&study(follower, &format!("measure.along.it.mean = '{function}'")));
        assert_eq!(outcome.status, [Status::Finished; 30]);
        assert_it_is(&outcome, |_| mean, engine.tolerances(20.0));
    }
}

/// The frequency is 1 − 3a²/4 on a circle of radius a in Plummer's well, and 1 − a²/16 for a pendulum.
fn the_round_off_of_an_offset_energy_moves_no_small_swing(engine: &Engine) {
    let pendulum = "model.name = 'pendulum'\nensemble.values.q = { log_grid = [1e-5, 1e-3, 300] }";
    let outcome = engine.run_clean(&study(pendulum, "time = { end = 20, save_every = 0.1 }"));
    for samples in outcome.samples.as_ref().unwrap().rows() {
        let (a, times) = (samples[0], outcome.sample_times.as_ref().unwrap());
        // The third harmonic has the share a²/192.
        let swing = |t: f64| (t - t * a * a / 16.0).cos() + a * a / 192.0 * (t.cos() - (3.0 * t).cos());
        let angles = Vec::from_iter(samples.iter().step_by(2).map(|q| q / a));
        assert_near(&angles, &Vec::from_iter(times.iter().map(|&t| swing(t))), engine.tolerances(10.0));
    }
    let well = "ensemble.values = { x = 'a', py = 'a/(1 + a^2)^0.75', a = { log_grid = [1e-7, 1e-3, 40] } }\ntime.end = 50
        [model]\nhamiltonian = '(px^2 + py^2)/2 - 1/sqrt(1 + x^2 + y^2)'\ncoordinates = ['x', 'y']\nmomenta = ['px', 'py']";
    let outcome = engine.run_clean(&study(well, "invariants.L = 'x*py - y*px'"));
    for (end, &a) in outcome.final_states.rows().zip(outcome.parameters["a"].iter()) {
        let angle = 50.0 / (1.0 + a * a).powf(0.75);
        assert_near(&[end[0] / a, end[1] / a], &[angle.cos(), angle.sin()], engine.tolerances(10.0));
    }
}
