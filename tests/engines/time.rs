//! The end time, samples, and models that depend on time.

use crate::Engine;
use crate::common::*;
use hbvm::{Method, Time};

crate::facts! {
    the_last_step_ends_on_the_end_time on usual,
    time_may_run_backwards on usual,
    the_end_is_sampled_once on usual,
    round_off_makes_no_sliver_step on usual,
    time_is_not_summed_in_f32 on every,
    a_forced_oscillator_follows_its_closed_form on usual,
    a_travelling_wave_keeps_its_phase_late on usual,
    small_changes_of_a_large_value_are_kept on every,
    saving_does_not_change_the_trajectory on usual,
    samples_between_steps_have_the_energy_of_the_start on usual,
}

fn the_last_step_ends_on_the_end_time(engine: &Engine) {
    let outcome = engine.run(&with_step(single(FREE, [0.0, 1.0], 1.0), 0.3));
    assert_near(&outcome.final_states, &[1.0, 1.0], engine.epsilons(4.0));
    assert_eq!((outcome.time[0], outcome.report.steps), (1.0, 4));
}

fn time_may_run_backwards(engine: &Engine) {
    let outcome = engine.run(&single(OSCILLATOR, [1.0, 0.0], -1.0));
    assert_near(&outcome.final_states, &[1f64.cos(), 1f64.sin()], engine.epsilons(8.0));
}

fn the_end_is_sampled_once(engine: &Engine) {
    let mut study = single(FREE, [0.0, 1.0], 15.0);
    study.time = Time::until(15.0).save_every(4.0);
    let outcome = engine.run(&study);
    assert_eq!(*outcome.sample_times.unwrap(), [0.0, 4.0, 8.0, 12.0, 15.0]);
    assert_near(
        &outcome.samples.unwrap(),
        &[0.0, 1.0, 4.0, 1.0, 8.0, 1.0, 12.0, 1.0, 15.0, 1.0],
        engine.epsilons(32.0),
    );
}

fn round_off_makes_no_sliver_step(engine: &Engine) {
    assert_eq!(engine.run(&with_step(single(FREE, [0.0, 1.0], 0.07), 0.01)).report.steps, 7);
    let mut study = single(FREE, [0.0, 1.0], 10.0);
    study.time = Time::until(10.0).save_every(0.1);
    assert_eq!(engine.run(&study).samples.unwrap().shape(), [1, 101, 2]);
}

fn time_is_not_summed_in_f32(engine: &Engine) {
    let mut study = with_step(single("p*cos(t)", [0.0, 0.0], 0.0), 0.01);
    study.time = Time::until(262_145.0).start(262_144.0);
    let expected = 262_145f64.sin() - 262_144f64.sin();
    assert_near(&engine.run(&study).final_states, &[expected, 0.0], engine.bound([1e-5, 1e-8, 1e-10]));
}

fn a_forced_oscillator_follows_its_closed_form(engine: &Engine) {
    let (sine, cosine) = 10f64.sin_cos();
    let outcome = engine.run(&single("(p^2 + q^2)/2 - q*cos(t)", [0.0, 0.0], 10.0));
    assert_near(&outcome.final_states, &[5.0 * sine, sine / 2.0 + 5.0 * cosine], engine.epsilons(200.0));
}

/// A particle at the bottom of a wave that moves at speed 1/8 stays there.
fn a_travelling_wave_keeps_its_phase_late(engine: &Engine) {
    let start = 100_000.0 * 8.0 * std::f64::consts::TAU;
    let mut study = single("p^2/2 - cos(q - t/8)", [0.0, 0.125], 0.0);
    study.time = Time::until(start + 8.0).start(start);
    assert_near(&engine.run(&study).final_states, &[1.0, 0.125], engine.bound([2e-6, 2e-8, 1e-9]));
}

fn small_changes_of_a_large_value_are_kept(engine: &Engine) {
    let outcome = engine.run(&single(FREE, [1.0, 1e-10], 1.0));
    approx::assert_relative_eq!(outcome.final_states[0] - 1.0, 1e-10, max_relative = 1e-4);
}

fn saving_does_not_change_the_trajectory(engine: &Engine) {
    let mut study = henon_heiles(0.125, 5, Method::with_step(0.25), 30.1);
    let plain = engine.run(&study);
    study.time = Time::until(30.1).save_every(0.37);
    assert_eq!(bits(&engine.run(&study).final_states), bits(&plain.final_states));
}

fn samples_between_steps_have_the_energy_of_the_start(engine: &Engine) {
    let mut study = with_step(single("p^2/2 + q^4/4", [1.0, 0.0], 0.0), 0.5);
    (study.time, study.method.s) = (Time::until(10.0).save_every(0.13), Some(2));
    for state in engine.run(&study).samples.unwrap().chunks(2) {
        assert_near(&[state[1].powi(2) / 2.0 + state[0].powi(4) / 4.0], &[0.25], engine.epsilons(16.0));
    }
}
