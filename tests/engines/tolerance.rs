//! Steps and iterations that each trajectory chooses.

use crate::Engine;
use crate::common::*;
use hbvm::{Ensemble, Event, Method, Model, Shard, Status, Study, Time};
use std::f64::consts::TAU;

crate::facts! {
    pleiades_matches_the_published_positions on cpu,
    an_eccentric_orbit_takes_few_steps on cpu,
    samples_and_events_lie_on_an_eccentric_orbit on usual,
    a_collision_ends_with_a_status on usual,
    a_start_of_zeros_has_a_scale_soon on usual,
    the_choice_depends_on_the_study_alone on cpu,
    a_stiff_problem_gets_the_blended_iteration on cpu,
    a_problem_that_turns_stiff_changes_its_iteration on usual,
    the_first_step_does_not_cap_the_later_ones on usual,
    a_comet_takes_few_steps_from_either_end on doubles,
    a_tolerance_below_the_precision_is_refused on fast,
}

/// Test Set for IVP Solvers, University of Bari.
fn pleiades_matches_the_published_positions(engine: &Engine) {
    let pull = |axis: char, i: usize| {
        let term = |j: usize| format!("{j}*({axis}{j} - {axis}{i})/((x{j} - x{i})^2 + (y{j} - y{i})^2)^1.5");
        (1..=7).filter(|&j| j != i).map(term).collect::<Vec<_>>().join(" + ")
    };
    let all = || ['x', 'y'].into_iter().flat_map(|axis| (1..=7).map(move |body| (axis, body)));
    let forces: Vec<String> = all().map(|(axis, body)| pull(axis, body)).collect();
    let model = Model::equations(
        all().map(|(axis, body)| format!("{axis}{body}")),
        2,
        forces.iter().map(String::as_str),
    );
    let start = [
        [3.0, 3.0, -1.0, -3.0, 2.0, -2.0, 2.0],
        [3.0, -3.0, 2.0, 0.0, 0.0, -4.0, 4.0],
        [0.0, 0.0, 0.0, 0.0, 0.0, 1.75, -1.5],
        [0.0, 0.0, 0.0, -1.25, 1.0, 0.0, 0.0],
    ];
    let expected = [
        0.3706139143970502,
        3.237284092057233,
        -3.222559032418324,
        0.659709145577531,
        0.3425581707156584,
        1.562172101400631,
        -0.7003092922212495,
        -3.943437585517392,
        -3.27138097397255,
        5.225081843456543,
        -2.59061243497747,
        1.198213693392275,
        -0.2429682344935824,
        1.09144924042898,
    ];
    let outcome = engine.run(&Study::new(
        model,
        Method::with_tolerance(1e-12),
        Time::until(3.0),
        Ensemble::starts([start.concat()]),
    ));
    assert_near(&outcome.final_states[..14], &expected, 1e-8);
}

fn kepler(eccentricity: f64, method: Method, time: Time) -> Study {
    let start = [1.0 - eccentricity, 0.0, 0.0, ((1.0 + eccentricity) / (1.0 - eccentricity)).sqrt()];
    Study::new(Model::named("kepler"), method, time, Ensemble::starts([start]))
}

fn an_eccentric_orbit_takes_few_steps(engine: &Engine) {
    let time = Time::until(100.0 * TAU);
    let report = engine.run(&kepler(0.99, Method::with_tolerance(1e-12), time.clone())).report;
    assert!(report.failures() == 0 && report.largest_energy_error.unwrap() < 0.5e-10, "{report}");
    let ten_times_as_many = Method::with_step(time.end / (10 * report.steps) as f64).s(report.s).k(report.k);
    let fixed = engine.run(&kepler(0.99, ten_times_as_many, time)).report;
    assert!(fixed.failures() == 1 || fixed.largest_energy_error.unwrap() > 0.5e-10, "{report}\n{fixed}");
}

fn samples_and_events_lie_on_an_eccentric_orbit(engine: &Engine) {
    let method = Method::with_step(1.0).s(4).tolerance(engine.bound([1e-6, 1e-12, 1e-12]));
    let outcome =
        engine.run(&kepler(0.9, method, Time::until(9.9).save_every(0.7)).event(Event::new("axis", "y")));
    let bound = engine.bound([3e-3, 1e-8, 1e-8]);
    for (state, &time) in outcome.samples.unwrap().chunks(4).zip(outcome.sample_times.unwrap().iter()) {
        let anomaly = (0..2000).fold(time, |anomaly, _| time + 0.9 * anomaly.sin());
        assert_near(&state[..2], &[anomaly.cos() - 0.9, 0.19f64.sqrt() * anomaly.sin()], bound);
    }
    assert_near(&column(&outcome.events["axis"], 1), &[0.5 * TAU, TAU, 1.5 * TAU], bound);
    // Ten of the longest steps would not do, and the pericentre's step throughout would take thousands.
    assert!((20..1000).contains(&outcome.report.steps), "{}", outcome.report);
}

/// A fall from rest at distance 1 takes π/√8.
fn a_collision_ends_with_a_status(engine: &Engine) {
    let method = Method::with_step(0.25).s(4).tolerance(engine.bound([1e-6, 1e-12, 1e-12]));
    let outcome = engine.run(&Study::new(
        Model::named("kepler"),
        method,
        Time::until(3.0),
        Ensemble::starts([[1.0, 0.0, 0.0, 0.0]]),
    ));
    assert_eq!(outcome.status[0], Status::StepTooSmall);
    assert_near(&outcome.time, &[TAU / 32f64.sqrt()], engine.bound([1e-5, 1e-7, 1e-7]));
}

fn a_start_of_zeros_has_a_scale_soon(engine: &Engine) {
    let method = Method::with_step(1.0).s(2).tolerance(1e-6);
    let outcome = engine.run(&Study::new(
        Model::equations(["y"], 1, ["sin(t)^4"]),
        method,
        Time::until(TAU),
        Ensemble::starts([[0.0]]),
    ));
    assert_near(&outcome.final_states, &[3.0 * TAU / 8.0], 1e-5);
}

fn the_choice_depends_on_the_study_alone(engine: &Engine) {
    let choice = |end: f64, options: hbvm::Options| {
        let report = hbvm::run(&henon_heiles(0.125, 40, Method::default(), end), &options).unwrap().report;
        (report.k, report.s, report.tolerance)
    };
    let expected = choice(10.0, engine.options.clone());
    assert_eq!(expected.2, Some(1e-10));
    assert_eq!(
        choice(0.1, engine.options.clone().threads(1).memory(100_000).shard(Shard::new(2, 3).unwrap())),
        expected
    );
}

/// The solution is cos t, and any other decays onto it at the rate 10⁶.
fn a_stiff_problem_gets_the_blended_iteration(engine: &Engine) {
    let model = Model::equations(["y"], 1, ["-1e6*(y - cos(t)) - sin(t)"]);
    let outcome = engine.run(&Study::new(
        model,
        Method::with_tolerance(1e-8),
        Time::until(1.0),
        Ensemble::starts([[1.0]]),
    ));
    assert_near(&outcome.final_states, &[1f64.cos()], 1e-7);
    assert!(outcome.report.steps < 1000, "{}", outcome.report);
}

fn a_tolerance_below_the_precision_is_refused(engine: &Engine) {
    let study = kepler(0.5, Method::with_tolerance(engine.bound([1e-10, 1e-15, 1e-18])), Time::until(1.0));
    let error = hbvm::run(&study, &engine.options).unwrap_err().to_string();
    assert!(
        error.contains(
            ["--precision df64", "--precision f64", "no precision can"]
                [engine.bound([0.0, 1.0, 2.0]) as usize]
        ),
        "{error}"
    );
}

/// Van der Pol's oscillator. The value is from SciPy's LSODA.
fn a_problem_that_turns_stiff_changes_its_iteration(engine: &Engine) {
    let outcome = engine.run_clean(&by_default(
        Model::equations(["x"], 2, ["1e6*((1 - x^2)*x' - x)"]),
        &[2.0, 0.0],
        2.0,
    ));
    assert_near(&outcome.final_states[..1], &[1.70616773], 5e-9 + engine.tolerances(100.0));
    assert!(outcome.report.steps < 5000 && outcome.report.blended_trajectories == 1, "{}", outcome.report);
}

/// Robertson's reactions. The values are from SciPy's LSODA.
fn the_first_step_does_not_cap_the_later_ones(engine: &Engine) {
    let model =
        Model::equations(["a", "b", "c"], 1, ["-0.04*a + 1e4*b*c", "0.04*a - 1e4*b*c - 3e7*b^2", "3e7*b^2"]);
    let outcome = engine.run_clean(&by_default(model, &[1.0, 0.0, 0.0], 1e5));
    assert_relatively_near(
        &outcome.final_states,
        &[0.01786592114, 7.274751469e-8, 0.9821340061],
        engine.tolerances(100.0),
    );
    assert!(outcome.report.steps < 5000, "{}", outcome.report);
}

/// Ten periods with e = 0.999999. At the pericentre the energy is a difference of numbers near 10⁶, so its
/// round-off shifts the period, and the orbit is judged at the apocentre.
fn a_comet_takes_few_steps_from_either_end(engine: &Engine) {
    let e = 0.999999f64;
    let far = [-1.0 - e, 0.0, 0.0, -((1.0 - e) / (1.0 + e)).sqrt()];
    let from_far = by_default(Model::named("kepler"), &far, 10.0 * TAU);
    for study in [from_far, kepler(e, Method::default(), Time::until(10.5 * TAU))] {
        let outcome = engine.run(&study);
        assert_eq!(outcome.status[0], Status::Finished, "{}", outcome.report);
        assert_near(&outcome.final_states, &far, engine.bound([0.0, 1e-4, 1e-6]));
        assert!(outcome.report.steps < 5000, "{}", outcome.report);
    }
}
