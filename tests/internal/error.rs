//! The error estimate, the ledger and underflow.

use super::{assert_close, oscillator, problem, run};
use crate::program::Name;
use crate::step::passes::Setting;
use crate::step::{Rounding, control, error, finding, ledger, underflow};
use crate::{Step, Tableau};

const HOST: Rounding = Rounding::HOST;

/// The Legendre coefficient j of exp(zτ) on [0, 1] is √(2j + 1) Σ zⁿ n!/((n − j)! (n + j + 1)!) over n ≥ j. This
/// gives the real part of `turn` times it, for z = iθ.
fn coefficient(j: usize, angle: f64, turn: f64) -> f64 {
    let factorial = |n: usize| (1..=n).map(|factor| factor as f64).product::<f64>();
    let term = |n: usize| {
        let size = angle.powi(n as i32) * factorial(n) / factorial(n - j) / factorial(n + j + 1);
        size * (turn + n as f64 * std::f64::consts::FRAC_PI_2).cos()
    };
    ((2 * j + 1) as f64).sqrt() * (j..j + 30).map(term).sum::<f64>()
}

/// The findings of one variable of size 1 whose derivative is cos(turn + t), at a tolerance of 1.
fn estimate(s: usize, h: f64, turn: f64, more: &[(Name, &[f64])]) -> Vec<f64> {
    let series: Vec<f64> = (0..s).map(|j| coefficient(j, h, turn)).collect();
    let ends = [turn.cos(), (turn + h).cos()];
    let mut memory = [0.0; control::MEMORY];
    memory[control::TOLERANCE] = 1.0;
    let given = [
        (Name::Series, &series[..]),
        (Name::Ends, &ends),
        (Name::Step, &[h]),
        (Name::Start, &[1.0]),
        (Name::Memory, &memory),
    ];
    let tail = run(&error::tail(s, HOST), &[&given, more].concat());
    let given = [&given, &[(Name::Tail, &tail[Name::Tail])][..], more].concat();
    run(&error::program(s, Setting::on_host(false)), &given)[Name::Findings].to_vec()
}

#[test]
fn the_tail_of_a_polynomial_is_its_last_four_coefficients() {
    for s in [3, 4] {
        let all = &[0.9, -0.7, 0.5, 0.3, -0.2, 0.1][..s + 2];
        let at =
            |end: f64| (0..).zip(all).map(|(j, term)| term * f64::from(2 * j + 1).sqrt() * end.powi(j)).sum();
        let given =
            [(Name::Series, &all[..s]), (Name::Ends, &[at(-1.0), at(1.0)]), (Name::Resolution, &[0.25])];
        let tail = &run(&error::tail(s, HOST), &given)[Name::Tail];
        (0..4).for_each(|j| assert_close(tail[j], all[s - 2 + j], 1e-14));
        assert_eq!(tail[4], 0.5 * s as f64);
    }
}

#[test]
fn the_estimate_bounds_an_oscillators_true_error_within_two_digits_and_has_its_order() {
    for (s, h) in [(2, 0.25), (3, 0.5), (4, 1.0), (6, 2.0), (8, 4.0)] {
        let turns = || (0..12).map(|n| 0.1 + 0.26 * f64::from(n));
        let true_error = |turn: f64| {
            let start = [-turn.cos(), turn.sin()];
            let end = Step::new(&oscillator(), &Tableau::new(s, s).unwrap(), 0.0, &start, h).unwrap().end();
            (end[1] - (turn + h).sin()).abs()
        };
        let scale = |turn: f64| 1.0 + h * (0..s).map(|j| coefficient(j, h, turn).abs()).sum::<f64>();
        let absolute = |turn: f64| estimate(s, h, turn, &[])[finding::ERROR] * scale(turn);
        let (largest, least) =
            (turns().map(true_error).fold(0.0, f64::max), turns().map(absolute).fold(1.0, f64::min));
        assert!((1.0..100.0).contains(&(least / largest)), "s = {s}: {least:e} for {largest:e}");
        let order = (estimate(s, h / 4.0, 0.7, &[])[0] / estimate(s, h / 8.0, 0.7, &[])[0]).log2();
        assert!(order > (2 * s - 1) as f64 && order < 2.0 * s as f64 + 1.5, "s = {s}: order {order}");
    }
}

#[test]
fn the_error_is_relative_to_the_scale_and_round_off_is_excused() {
    let error = |more: &[(Name, &[f64])]| estimate(4, 1.0, 0.7, more)[finding::ERROR];
    let [small, large] = [1e3, 1e6].map(|scale| error(&[(Name::Ledger, &[0.0, 0.0, scale])]));
    assert_close(small / large, 1e3, 1e-12);
    assert_close(error(&[(Name::Start, &[-1e6])]), large, 1e-5);
    assert_eq!(error(&[(Name::Resolution, &[1e-3])]), 0.0);
    assert_eq!(error(&[(Name::Ends, &[0.0, f64::NAN])]), finding::MOST);
    assert_eq!(error(&[(Name::Findings, &[7.0])]), 7.0);
    let given = [(Name::Noise, &[0.0, 1e9][..]), (Name::Ledger, &[0.0, 0.0, 1e3])];
    assert_close(estimate(4, 1.0, 0.7, &given)[finding::CANCELLED], HOST.state * 1e6, 1e-12);
}

#[test]
fn beside_a_pole_round_off_excuses_little() {
    let error =
        |elapsed: f64| estimate(2, 1.0, 0.7, &[(Name::Resolution, &[1.0]), (Name::Elapsed, &[elapsed])]);
    assert_eq!(error(1.0)[finding::ERROR], 0.0);
    // As much as a resolution that makes 1e-4 of the variable's size and change.
    let most = 1e-4 * (1.0 + coefficient(0, 1.0, 0.7).abs() + coefficient(1, 1.0, 0.7).abs()) / 4.0;
    let expected = estimate(2, 1.0, 0.7, &[(Name::Resolution, &[most])])[finding::ERROR];
    assert!(expected > 0.0);
    assert_close(error(1e9)[finding::ERROR], expected, 1e-12);
}

/// The error that `series` and the tail beside it give at a tolerance of 1, if the variable starts from 0.
fn from_zero(series: &[f64], blended: bool, reach: f64, more: &[(Name, &[f64])]) -> f64 {
    let mut memory = [0.0; control::MEMORY];
    (memory[control::TOLERANCE], memory[control::REACH]) = (1.0, reach);
    let given = [&[(Name::Series, series), (Name::Step, &[1.0]), (Name::Memory, &memory)], more].concat();
    run(&error::program(series.len(), Setting::on_host(blended)), &given)[Name::Findings][finding::ERROR]
}

#[test]
fn a_variable_born_from_zero_counts_for_less_as_its_step_shrinks() {
    // A quarter of the share, to the powers 4, 2, 3/2 and 1/2 as the variable rises less steeply.
    for (slope, weight) in [(0.9, 1.0 / 256.0), (0.6, 1.0 / 16.0), (0.5, 0.125), (0.2, 0.5), (-0.5, 0.5)] {
        let error =
            |reach: f64| from_zero(&[1.0, slope], false, reach, &[(Name::Tail, &[1.0, slope, 0.1, 0.01])]);
        assert_close(error(64.0) / error(16.0), weight, 1e-14);
        assert_eq!(error(0.0), error(16.0));
    }
}

#[test]
fn a_stiff_variable_is_judged_by_what_its_polynomial_misses_at_the_ends() {
    // For s = 1, ρ = ½. The filter takes all of this tail, so none of it is smooth.
    let error = |tail: &[f64]| from_zero(&[1.0], true, 0.0, &[(Name::Tail, tail)]);
    assert_close(error(&[0.0, 0.0, 0.0, 1e-6]), 5f64.sqrt() * 1e-6, 1e-12);
    assert_close(error(&[0.0, 0.0, 1e-6, 0.0]), 3f64.sqrt() * 1e-6 / 32.0, 1e-12);
}

#[test]
fn the_ledger_keeps_the_peak_and_the_worst_cancellation_of_the_steps_taken() {
    let enter = |taken: f64, elapsed: f64| {
        let step = [(Name::Step, &[-0.5][..]), (Name::Elapsed, &[elapsed]), (Name::Taken, &[taken])];
        let variable = [
            (Name::Ledger, &[2.0, 0.0][..]),
            (Name::Start, &[1.0]),
            (Name::End, &[-3.0]),
            (Name::Noise, &[1.0, 8.0, 64.0]),
        ];
        run(&ledger::program(&problem(&oscillator(), 2, 2), HOST), &[&step[..], &variable].concat())
            [Name::Ledger][..2]
            .to_vec()
    };
    assert_eq!(enter(0.0, 1.0), [2.0, 0.0]);
    assert_eq!(enter(1.0, 1.0), [3.0, 4.0 * HOST.state]);
    // A step that is so short beside the time counts all of its round-off.
    assert_eq!(enter(1.0, 1e9), [3.0, 32.0 * HOST.state]);
}

#[test]
fn a_decay_is_held_at_the_edge_and_a_rise_from_there_is_flagged() {
    let (least, program) = (HOST.least, underflow::program(HOST));
    let hold = |before: f64, after: f64, was_held: f64| {
        let given = [
            (Name::Before, &[before][..]),
            (Name::After, &[after, after / 64.0]),
            (Name::Underflow, &[was_held]),
        ];
        run(&program, &given)[Name::Held][..4].to_vec()
    };
    assert_eq!(hold(-8.0 * least, -least / 8.0, 0.0), [1.0, 0.0, -least, 0.0]);
    // A variable that lands on 0 from afar has not decayed.
    assert_eq!(hold(1.0, 0.0, 0.0), [0.0; 4]);
    assert_eq!(hold(least, 64.0 * least, 1.0), [1.0, 0.0, 64.0 * least, least]);
    assert_eq!(hold(1.0, 1.0, 1.0), [1.0, 0.0, 1.0, 1.0 / 64.0]);
    assert_eq!(hold(least, 1.0, 1.0), [1.0, 1.0, 1.0, 1.0 / 64.0]);
}
