//! What is seen between the points of a step, on arguments that are lines and parabolas.

use super::{assert_close, oscillator, problem, run};
use crate::program::{Hazard, Name, Prelude};
use crate::step::watch::{self, Alarms};
use crate::step::{Rounding, Surface, finding, survey};

const POINTS: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];

fn findings(hazard: Hazard, noise: f64, argument: impl Fn(f64) -> f64) -> Vec<f64> {
    let given = [(Name::Guard, &POINTS.map(argument)[..]), (Name::GuardRoundOff, &[noise; 2])];
    run(&survey::program(hazard, &POINTS, Rounding::HOST), &given)[Name::Findings].to_vec()
}

#[test]
fn a_line_may_change_by_two_in_a_gap() {
    for hazard in [Hazard::Angle, Hazard::Exponent] {
        assert_close(findings(hazard, 1.0, |c| -24.0 * c)[finding::COARSE], 3.0, 1e-14);
    }
    // Only the part above −40 counts, which begins in the third gap.
    let found = findings(Hazard::Exponent, 1.0, |c| 80.0 * c - 90.0);
    assert_eq!([found[finding::COARSE], found[finding::CUT]], [10.0, 2.0]);
    assert_eq!(findings(Hazard::Exponent, 1.0, |c| 80.0 * c - 200.0)[finding::COARSE], 0.0);
}

#[test]
fn a_divisor_may_change_by_a_factor_of_e_squared_in_a_gap() {
    let allowed = 2f64.exp() - 1.0;
    assert_close(findings(Hazard::Pole, 1.0, |c| c - 1.01)[finding::POLE], 25.0 / allowed, 1e-12);
    assert_eq!(findings(Hazard::Pole, 1.0, |c| c - 0.6)[finding::POLE], finding::MOST);
    // A step that starts on the zero has to leave it.
    assert_eq!(findings(Hazard::Pole, 1.0, |c| c)[finding::POLE], 0.0);
}

#[test]
fn a_bump_between_two_points_is_seen_from_their_curvature() {
    // The exponent is −156 at the nearest points and 0 between them. Twice that rise reaches the clamp.
    let found = findings(Hazard::Exponent, 1.0, |c| -1e4 * (c - 0.375).powi(2));
    assert_eq!([found[finding::COARSE], found[finding::CUT]], [40.0, 4.0]);
    // The base is 63/64 at those points, and may rise by twice 1/64. The noise is the power's exponent.
    let found = findings(Hazard::Peak, 630.0, |c| 1.0 - (c - 0.375).powi(2));
    assert_close(found[finding::COARSE], 10.0, 1e-12);
}

#[test]
fn the_first_kink_is_located() {
    let share = |argument: &dyn Fn(f64) -> f64| 1.0 / findings(Hazard::Switch, 1.0, argument)[finding::KINK];
    assert_close(share(&|c| 0.6 - c), 0.6, 1e-14);
    // One step of Newton's method squares the chord's error, which is 0.012 and 0.022 here.
    assert_close(share(&|c| c * c - 0.36), 0.6, 3e-4);
    assert_close(share(&|c| (c - 0.3) * (c - 0.9)), 0.3, 4e-3);
    // A dip through zero and back cuts the step in the middle of its gap.
    assert_close(share(&|c| (c - 0.35) * (c - 0.42)), 0.375, 1e-14);
    for argument in [|c: f64| c, |c: f64| 1.0 - c, |c: f64| c + 0.1] {
        assert_eq!(share(&argument), f64::INFINITY);
    }
}

#[test]
fn an_alarm_is_raised_for_each_step_that_may_hold_a_wanted_zero() {
    let mut problem = problem(&oscillator(), 8, 4);
    let function = problem.system.force[0];
    let mut watch = |sense: f64, period: Option<f64>, h: f64, value: &dyn Fn(f64) -> f64| {
        problem.surfaces = vec![Surface { sense, period, ..Surface::of(function) }];
        let values: Vec<f64> = problem.points().into_iter().map(value).collect();
        let found = run(
            &watch::program(&problem, &[], Rounding::HOST),
            &[(Name::Event, &values), (Name::Step, &[h]), (Name::EventRoundOff, &[1.0; 2])],
        );
        let Alarms { near, plain } = Alarms::new(found[Name::Verdict][..2].iter().copied());
        [near, plain]
    };
    assert_eq!(watch(0.0, None, 1.0, &|c| c - 0.3), [1, 1]);
    assert_eq!(watch(0.0, None, 1.0, &|c| c + 0.01), [0, 1]);
    assert_eq!(watch(-1.0, None, 1.0, &|c| c - 0.3), [0, 1]);
    assert_eq!(watch(-1.0, None, -1.0, &|c| c - 0.3), [1, 1]);
    assert_eq!(watch(0.0, Some(2.0), 1.0, &|c| c + 5.5), [1, 1]);
    assert_eq!(watch(0.0, Some(2.0), 1.0, &|c| c + 4.5), [0, 1]);
    // Two zeros between the middle nodes, which are 0.092 from ½; and a parabola that stays clear.
    assert_eq!(watch(0.0, None, 1.0, &|c| (c - 0.5).powi(2) - 1e-6), [1, 0]);
    assert_eq!(watch(0.0, None, 1.0, &|c| (c - 0.5).powi(2) + 0.01), [0, 1]);
    assert_eq!(watch(0.0, None, 1.0, &|c| (0.7 - c).sqrt() + 1.0), [1, 0]);
    assert_eq!(watch(0.0, None, 1.0, &|_| 1e-16), [1, 0]);
    assert_eq!(watch(0.0, None, 1.0, &|_| f64::NAN), [0, 0]);
}

#[test]
fn the_quick_look_passes_only_guards_that_the_survey_finds_harmless() {
    let points = problem(&oscillator(), 16, 10).points();
    for hazard in [Hazard::Pole, Hazard::Switch, Hazard::Exponent] {
        let [whole, screened] =
            [survey::program, survey::screened].map(|make| make(hazard, &points, Rounding::HOST));
        let [Prelude::Screen(screen)] = &screened.preludes[..] else { panic!("{hazard:?} has no screen") };
        let mut passed = 0;
        for case in 0..2000 {
            let [level, swing, turns, phase] =
                [0.618034, 0.414214, 0.732051, 0.236068].map(|ratio| (f64::from(case) * ratio).fract());
            let (level, swing) = (1e-2 * 1e4f64.powf(level), 1e-2 * 1e4f64.powf(swing));
            let values = Vec::from_iter(
                points.iter().map(|c| level + swing * (30.0 * turns * turns * c + 7.0 * phase).sin()),
            );
            let suspect = run(screen, &[(Name::Guard, &values)])[Name::Suspect][0];
            let given =
                [(Name::Guard, &values[..]), (Name::GuardRoundOff, &[1.0; 2]), (Name::Suspect, &[suspect])];
            let [expected, found] =
                [&whole, &screened].map(|program| run(program, &given)[Name::Findings].to_vec());
            if suspect == 0.0 {
                passed += 1;
                assert!(
                    expected.iter().all(|&one| one <= 0.5) && found.iter().all(|&one| one == 0.0),
                    "{values:?}"
                );
            } else {
                assert_eq!(found, expected);
            }
        }
        assert!((300..1700).contains(&passed), "{hazard:?}: {passed}");
    }
}
