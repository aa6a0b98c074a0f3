//! Runs that each format stored go on. Each has an orbit that escapes and four ellipses of period 2π.

use crate::Engine;
use crate::common::*;
use hbvm::{Outcome, Status, Study};
use nalgebra::Matrix4;
use std::f64::consts::PI;
use std::path::{Path, PathBuf};

crate::facts! {
    an_interrupted_run_with_a_fixed_step_resumes_and_extends on cpu_and_df64,
    an_interrupted_run_under_a_tolerance_resumes_and_extends on cpu_and_df64,
    a_finished_run_under_a_tolerance_extends on cpu_and_df64,
    a_run_with_every_kind_of_measurement_opens_resumes_and_extends on cpu_and_df64,
}

const ECCENTRICITIES: [f64; 4] = [0.5, 0.2, 0.2, 0.0];
const FORMATS: [u32; 2] = [1, 2];
const BOUND: f64 = 2e-8;

fn fixture(engine: &Engine, format: u32, kind: &str) -> PathBuf {
    let writer = if engine.is_gpu() { "kernel" } else { "cpu" };
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/format-{format}-runs/{writer}-{kind}"))
}

/// Runs a copy of a fixture to its own end and then to a later one, and `checks` each result.
fn assert_goes_on(engine: &Engine, format: u32, kind: &str, check: fn(&Outcome, f64)) {
    let copy = tempfile::tempdir().unwrap();
    copy_folder(&fixture(engine, format, kind), copy.path());
    let (mut study, stored) =
        (Study::load(copy.path().join("study.toml")).unwrap(), hbvm::Report::load(copy.path()).unwrap());
    assert_eq!((stored.format, stored.complete), (format, !kind.ends_with("unfinished")));
    for end in [study.time.end, 230.0] {
        study.time.end = end;
        hbvm::run_to_folder(&study, &engine.options.clone().resume(true), copy.path()).unwrap();
        let outcome = Outcome::load(copy.path()).unwrap();
        assert_eq!((outcome.report.k, outcome.report.s), (stored.k, stored.s));
        assert_eq!(outcome.report.warnings, [""; 0]);
        check(&outcome, end);
    }
}

fn assert_is_kepler(outcome: &Outcome, end: f64) {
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

/// These measurements begin after a transient of 1.
fn assert_is_measured(outcome: &Outcome, end: f64) {
    assert_is_kepler(outcome, end);
    assert_eq!(outcome.labels["name"], ["comet", "long", "twin", "twin", "round"]);
    assert_eq!(outcome.stopped_by.as_deref(), Some(&[1, -1, -1, -1, -1][..]));
    assert_near(&outcome.observables_by_grid["abscissa"], &outcome.observables["abscissa"], 1e-14);
    for (row, eccentricity) in (1..).zip(ECCENTRICITIES) {
        let along = ["peri", "spin", "way"].map(|name| outcome.along[name][row]);
        let way = kepler_position(eccentricity, end)[0] - kepler_position(eccentricity, 1.0)[0];
        let spin = (1.0 - eccentricity * eccentricity).sqrt();
        assert_near(&along, &[1.0 - eccentricity, spin, way], BOUND);
        assert_near(&[outcome.invariant_errors["L"][row]], &[0.0], 1e-12);
        let transition = Matrix4::from_row_slice(outcome.transition.as_ref().unwrap().row(row));
        assert_near(&[transition.determinant()], &[1.0], 1e-4);
        // A deviation grows in proportion to the time, as the transition matrix does.
        let (growth, earlier) = (outcome.indicators["fli"][row], outcome.history["fli"].row(row)[16]);
        assert_near(&[growth, earlier], &[transition.norm().ln(); 2], 3.0);
    }
}

fn an_interrupted_run_with_a_fixed_step_resumes_and_extends(engine: &Engine) {
    FORMATS
        .into_iter()
        .for_each(|format| assert_goes_on(engine, format, "fixed-unfinished", assert_is_kepler));
}

fn an_interrupted_run_under_a_tolerance_resumes_and_extends(engine: &Engine) {
    FORMATS
        .into_iter()
        .for_each(|format| assert_goes_on(engine, format, "tolerance-unfinished", assert_is_kepler));
}

fn a_finished_run_under_a_tolerance_extends(engine: &Engine) {
    FORMATS.into_iter().for_each(|format| assert_goes_on(engine, format, "tolerance", assert_is_kepler));
}

fn a_run_with_every_kind_of_measurement_opens_resumes_and_extends(engine: &Engine) {
    assert_is_measured(&Outcome::load(fixture(engine, 2, "measured")).unwrap(), 200.1);
    for kind in ["measured", "measured-unfinished"] {
        assert_goes_on(engine, 2, kind, assert_is_measured);
    }
}
