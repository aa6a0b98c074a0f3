//! Runs that format 1 stored go on. Each has an orbit that escapes and four ellipses of period 2π.

use crate::Engine;
use crate::common::*;
use hbvm::{Outcome, Status, Study};
use std::f64::consts::PI;
use std::path::Path;

crate::facts! {
    an_interrupted_run_with_a_fixed_step_resumes_and_extends on cpu_and_df64,
    an_interrupted_run_under_a_tolerance_resumes_and_extends on cpu_and_df64,
    a_finished_run_under_a_tolerance_extends on cpu_and_df64,
}

const ECCENTRICITIES: [f64; 4] = [0.5, 0.2, 0.2, 0.0];

/// Runs a copy of a fixture to each of `ends` in turn, and holds each result against Kepler's equation.
fn assert_goes_on(engine: &Engine, kind: &str, ends: [f64; 2]) {
    let name = format!("{}-{kind}", if engine.is_gpu() { "kernel" } else { "cpu" });
    let copy = tempfile::tempdir().unwrap();
    copy_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1-runs").join(name), copy.path());
    let (mut study, stored) =
        (Study::load(copy.path().join("study.toml")).unwrap(), hbvm::Report::load(copy.path()).unwrap());
    for end in ends {
        study.time.end = end;
        hbvm::run_to_folder(&study, &engine.options.clone().resume(true), copy.path()).unwrap();
        let outcome = Outcome::load(copy.path()).unwrap();
        assert_eq!((outcome.report.k, outcome.report.s), (stored.k, stored.s));
        assert_eq!(outcome.report.warnings, [""; 0]);
        assert_is_kepler(&outcome, end);
    }
}

fn assert_is_kepler(outcome: &Outcome, end: f64) {
    const BOUND: f64 = 2e-8;
    let (times, samples) = (outcome.sample_times.as_ref().unwrap(), outcome.samples.as_ref().unwrap());
    assert_eq!((outcome.status[0], outcome.events["out"].shape()[0]), (Status::Stopped, 1));
    let mut means = vec![0.0; times.len()];
    for (row, eccentricity) in (1..).zip(ECCENTRICITIES) {
        assert_near(&outcome.final_states.row(row)[..2], &kepler_position(eccentricity, end), BOUND);
        for ((state, &time), mean) in samples.row(row).chunks(4).zip(times.iter()).zip(&mut means) {
            assert_near(&state[..2], &kepler_position(eccentricity, time), BOUND);
            *mean += kepler_position(eccentricity, time)[0] / 4.0;
        }
        let crossings = outcome.events["axis"].rows().filter(|record| record[0] == row as f64);
        let expected: Vec<f64> = (1..=(end / PI) as u32).map(|half| f64::from(half) * PI).collect();
        assert_near(&crossings.map(|record| record[1]).collect::<Vec<_>>(), &expected, BOUND);
        // MEGNO tends to 2 where the period depends on the orbit.
        assert_near(&[outcome.indicators["megno"][row]], &[2.0], 0.5);
    }
    assert_near(&column(&outcome.observables["abscissa"], 1)[1..], &means[1..], BOUND);
}

fn an_interrupted_run_with_a_fixed_step_resumes_and_extends(engine: &Engine) {
    assert_goes_on(engine, "fixed-unfinished", [200.1, 230.0]);
}

fn an_interrupted_run_under_a_tolerance_resumes_and_extends(engine: &Engine) {
    assert_goes_on(engine, "tolerance-unfinished", [200.1, 230.0]);
}

fn a_finished_run_under_a_tolerance_extends(engine: &Engine) {
    assert_goes_on(engine, "tolerance", [200.1, 230.0]);
}
