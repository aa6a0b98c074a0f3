//! Order, symmetry, conservation, published errors, and agreement with the reference engine.

use crate::Engine;
use crate::common::*;
use hbvm::{Device, Ends, Ensemble, Method, Model, Options, Study, Time, Values};
use std::f64::consts::TAU;

crate::facts! {
    the_three_models_agree_with_the_reference on every,
    masses_mixed_terms_and_varying_parameters_agree_with_the_reference on fast,
    long_and_periodic_chains_agree_with_the_reference on fast,
    the_order_is_2s on hosts,
    kepler_errors_match_hairer_lubich_and_wanner on cpu_and_df64,
    a_run_there_and_back_returns_to_its_start on usual,
    polynomial_energy_is_kept_at_k_of_half_nu_s_and_lost_at_k_of_s on doubles,
    accuracy_does_not_depend_on_the_units on usual,
    a_wave_may_enter_a_chain_at_rest on usual,
}

#[track_caller]
pub fn assert_agrees(engine: &Engine, study: &Study, bounds: [f64; 3]) {
    let (outcome, mut same_k) = (engine.run(study), study.clone());
    same_k.method.k = Some(outcome.report.k);
    let expected = hbvm::run(&same_k, &Options::default().device(Device::Reference)).unwrap();
    assert_eq!(outcome.report.failures(), 0);
    assert_near(&outcome.final_states, &expected.final_states, engine.bound(bounds));
}

fn the_three_models_agree_with_the_reference(engine: &Engine) {
    let (method, time) = (Method::with_step(0.25), Time::until(50.0));
    let swings = Ensemble::values([("q", Values::Grid(0.1, 2.5, 24))]);
    let kicks = Ensemble::values([("p", Values::Normal(0.0, 0.15))]).count(4);
    for study in [
        Study::new(Model::named("pendulum"), method.clone(), time.clone(), swings),
        henon_heiles(1.0 / 12.0, 24, method.clone(), 50.0),
        Study::new(Model::named("fpu"), method, time, kicks),
    ] {
        if engine.name == "reference" {
            assert!(largest(engine.run(&study).energy_error.as_ref().unwrap()) < 1e-13);
        } else {
            assert_agrees(engine, &study, [1e-4, 1e-11, 1e-12]);
        }
    }
}

fn masses_mixed_terms_and_varying_parameters_agree_with_the_reference(engine: &Engine) {
    for hamiltonian in [
        "u^2/(2*m) + v^2/3 + u*v/5 + x^2 + y^4 + x*y*cos(t)/4",
        "(u + m*y)^2/2 + v^2*(1 + x^2)/2 + x^2 + y^2",
    ] {
        let model = Model::hamiltonian(hamiltonian, ["x", "y"], ["u", "v"]).parameter("m", 1.0);
        let values =
            [("m", Values::Grid(0.5, 2.0, 5)), ("x", Values::Fixed(0.3)), ("v", Values::Grid(0.1, 0.4, 3))];
        let study =
            Study::new(model, Method::with_step(0.1).s(3), Time::until(10.0), Ensemble::values(values));
        assert_agrees(engine, &study, [1e-4, 1e-11, 1e-12]);
    }
}

fn long_and_periodic_chains_agree_with_the_reference(engine: &Engine) {
    for (sites, ends) in [
        (5, Ends::Periodic),
        (37, Ends::Periodic),
        (99, Ends::Periodic),
        (128, Ends::Fixed),
        (1031, Ends::Fixed),
    ] {
        let model = Model::chain(sites, "r^2/2 + r^3/3 + r^4/4").site("q^2/4").ends(ends);
        let kicks = Ensemble::values([("p", Values::Normal(0.0, 0.2))]).count(2);
        assert_agrees(
            engine,
            &Study::new(model, Method::with_step(0.2).s(2), Time::until(2.0), kicks),
            [1e-5, 1e-13, 1e-14],
        );
    }
}

/// The Euclidean error after one period of the orbit with eccentricity 0.6.
fn kepler_error(engine: &Engine, k: usize, s: usize, steps: u32) -> f64 {
    let (start, method) = ([0.4, 0.0, 0.0, 2.0], Method::with_step(TAU / f64::from(steps)).s(s).k(k));
    let outcome =
        engine.run(&Study::new(Model::named("kepler"), method, Time::until(TAU), Ensemble::starts([start])));
    outcome.final_states.iter().zip(start).map(|(end, start)| (end - start).powi(2)).sum::<f64>().sqrt()
}

fn the_order_is_2s(engine: &Engine) {
    for (s, steps) in [(1, 4000), (2, 400), (3, 200), (4, 100)] {
        let order =
            (kepler_error(engine, s + 2, s, steps) / kepler_error(engine, s + 2, s, 2 * steps)).log2();
        assert!((order - 2.0 * s as f64).abs() < 0.2, "s = {s} has order {order}");
    }
}

/// Geometric Numerical Integration, Table VIII.6.1.
fn kepler_errors_match_hairer_lubich_and_wanner(engine: &Engine) {
    let table: [(usize, &[f64]); 3] = [
        (2, &[9.2e-2, 1.7e-2, 1.3e-3, 8.4e-5, 5.3e-6]),
        (4, &[1.1e-3, 6.9e-7, 3.6e-9, 1.8e-11]),
        (6, &[2.7e-6, 8.0e-11]),
    ];
    for (s, errors) in table {
        for (doublings, &published) in errors.iter().enumerate() {
            approx::assert_relative_eq!(
                kepler_error(engine, s, s, 25 << doublings),
                published,
                max_relative = 0.05
            );
        }
    }
}

fn a_run_there_and_back_returns_to_its_start(engine: &Engine) {
    let mut study = Study::new(
        Model::named("pendulum"),
        Method::with_step(0.75).s(2).k(3),
        Time::until(15.0),
        Ensemble::starts([[2.0, 0.5]]),
    );
    let there = engine.run(&study);
    (study.time, study.ensemble) =
        (Time::until(0.0).start(15.0), Ensemble::starts(there.final_states.rows()));
    assert_near(&engine.run(&study).final_states, &[2.0, 0.5], engine.epsilons(200.0));
}

fn polynomial_energy_is_kept_at_k_of_half_nu_s_and_lost_at_k_of_s(engine: &Engine) {
    let energy = |state: &[f64]| {
        let (q, p) = (state[0], state[1]);
        p.powi(3) / 3.0 - p / 2.0 + q.powi(6) / 30.0 + q.powi(4) / 4.0 - q.powi(3) / 3.0 + 1.0 / 6.0
    };
    let largest_error = |method: Method| {
        let model = one_degree("p^3/3 - p/2 + q^6/30 + q^4/4 - q^3/3 + 1/6");
        let outcome = engine.run(&Study::new(
            model,
            method,
            Time::until(160.0).save_every(0.16),
            Ensemble::starts([[0.0, 1.0]]),
        ));
        (outcome.report.k, largest(&outcome.samples.unwrap().chunks(2).map(energy).collect::<Vec<_>>()))
    };
    let (k, error) = largest_error(Method::with_step(0.16).s(2));
    assert!(k == 6 && error < engine.epsilons(32.0), "k = {k}: {error:e}");
    approx::assert_relative_eq!(
        largest_error(Method::with_step(0.16).s(2).k(2)).1,
        3.3e-6,
        max_relative = 0.03
    );
}

fn accuracy_does_not_depend_on_the_units(engine: &Engine) {
    for (length, duration) in [(1.0, 1.0), (1e7, 1e3), (1e-7, 1e-4)] {
        let model = Model::named("kepler").parameter("mu", f64::powi(length, 3) / f64::powi(duration, 2));
        let start = [0.4 * length, 0.0, 0.0, 2.0 * length / duration];
        let method = Method::with_step(TAU * duration / 400.0).s(4);
        let end = engine
            .run(&Study::new(model, method, Time::until(TAU * duration), Ensemble::starts([start])))
            .final_states;
        assert_near(&[end[0] / length, end[1] / length], &[0.4, 0.0], engine.bound([3e-5, 2e-12, 2e-13]));
    }
}

/// Ahead of the wave every variable is exactly zero, and then tiny.
fn a_wave_may_enter_a_chain_at_rest(engine: &Engine) {
    let springs: Vec<String> =
        (1..20).map(|site| format!("(q{} - q{site})^2 + p{site}^2", site + 1)).collect();
    let names = |letter: char| (1..=20).map(move |site| format!("{letter}{site}"));
    let as_text = Model::hamiltonian(
        format!("(q1^2 + q20^2 + p20^2 + {})/2", springs.join(" + ")).as_str(),
        names('q'),
        names('p'),
    );
    for model in [Model::chain(20, "r^2/2"), as_text] {
        let study = Study::new(
            model,
            Method::with_step(0.1).s(2),
            Time::until(1.0),
            Ensemble::values([("p1", Values::Fixed(1.0))]),
        );
        let outcome = engine.run(&study);
        assert_eq!((outcome.report.failures(), outcome.report.blended_trajectories), (0, 0));
        assert!(largest(outcome.energy_error.as_ref().unwrap()) < engine.epsilons(8.0));
    }
}
