//! The parts of the search for crossings, on functions of the time alone.

use super::{assert_close, oscillator, problem};
use crate::measure::interior::function::{EventFunction, Probe};
use crate::measure::interior::root::{Next, Root};
use crate::step::Surface;

fn watching(sense: f64) -> EventFunction {
    let problem = problem(&oscillator(), 2, 2);
    let function = problem.system.force[0];
    let surface = Surface { sense, stop: true, ..Surface::of(function) };
    EventFunction::new(&problem, surface, crate::step::Rounding::HOST)
}

fn probe(offset: f64, [value, slope, bend]: [f64; 3]) -> Probe {
    Probe { offset, value, slope, bend, round_off: 1.0, band: 0.0 }
}

#[test]
fn a_stretch_is_split_where_it_may_hide_crossings() {
    let may_turn = |function: &dyn Fn(f64) -> [f64; 3]| {
        watching(0.0).may_turn(&probe(-1.0, function(-1.0)), &probe(1.0, function(1.0)))
    };
    // Three zeros, though both ends rise; and one.
    assert!(may_turn(&|t| [t * t * t - 0.1 * t, 3.0 * t * t - 0.1, 6.0 * t]));
    assert!(!may_turn(&|t| [t * t * t + 3.0 * t, 3.0 * t * t + 3.0, 6.0 * t]));
    // A corner that dips just below zero, which no quintic follows; and one that stays far above.
    assert!(may_turn(&|t| [t.abs() - 0.01, t.signum(), 0.0]));
    assert!(!may_turn(&|t| [t.abs() + 5.0, t.signum(), 0.0]));
}

#[test]
fn a_root_ends_on_zero_at_its_edge_and_a_logarithm_does_not() {
    const WITHIN: f64 = 1e-12;
    let root = probe(0.0, [WITHIN.sqrt(), -0.5 / WITHIN.sqrt(), 0.0]);
    assert_eq!(
        [-1.0, 0.0, 1.0].map(|sense| watching(sense).ends_on_level(&root, WITHIN, 1.0)),
        [true, true, false]
    );
    // log d + 30 is 2.4 at this distance d from the edge.
    let logarithm = probe(0.0, [WITHIN.ln() + 30.0, -1.0 / WITHIN, 0.0]);
    assert!(!watching(0.0).ends_on_level(&logarithm, WITHIN, 30.0));
}

#[test]
fn newtons_method_stays_in_its_bracket_and_ends_with_halleys_correction() {
    let at = |t: f64| probe(t, [t.exp() - 2.0, t.exp(), t.exp()]);
    let after =
        |probe: Probe| Root::new(&at(0.0), &at(1.0), 0.0, 1e-3).0.after(&probe, f64::EPSILON, 1e-5, 1.0);
    let near = std::f64::consts::LN_2 + 5e-6;
    let Next::Arrive(later) = after(at(near)) else { panic!("it is within reach") };
    assert_close(near + later, std::f64::consts::LN_2, 1e-15);
    assert!(matches!(after(probe(0.5, [-0.35, 0.01, 0.0])), Next::Probe(0.75)));
}
