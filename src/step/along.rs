//! The tallies of a study's own expressions: their integrals, and the steps in which they may reach a new height.
//!
//! An integral is the method's quadrature over the stages, which has the method's order. A peak between two nodes
//! has not, since the step's polynomial is accurate only at its end. So an engine keeps a lower bound on the greatest
//! value, and records each step that may top it, with the places of its humps. Side steps then find their heights.

use super::gauged::{has_switch, may_jump};
use super::passes::Pass;
use super::profile::Profile;
use super::{Problem, Rounding, Staged, control, finding};
use crate::program::formula::{Formula, Term};
use crate::program::{Name, Program, Unary};

/// The entries of `Name::Humps` for each extreme: how many may top the bound, and the shares of the first and the last.
pub const HUMPS: usize = 3;

/// Humps below this share of the value may be the stages' error, of which a step has many on a circular orbit.
const FAINT: f64 = 1e-5;
/// So many nodes alone can tell how smooth an integrand is. The ends are then left out for one with switches, of which they
/// may lie on the far side.
const ENOUGH_NODES: usize = 6;
/// The quadrature's error is taken to be this many times its first coefficient that is not integrated exactly.
const SAFETY: f64 = 4.0;
/// That coefficient is taken to be at least this share of the last that the nodes show.
const FASTEST_DECAY: f64 = 1e-3;
/// The noise of a coefficient, over that of a value.
const NOISE: f64 = 4.0;
/// See [`excess`].
const GRACE: f64 = 16.0;

/// They leave `Name::Increment`, `Name::Humps` and the last verdict, and add to the findings.
pub fn passes(problem: &Problem, staged: &Staged, rounding: Rounding) -> Vec<Pass> {
    let (gauged, k) = (&problem.gauged, problem.tableau.k());
    let at = |points: Vec<usize>, program: &Program| Pass::Points(points, vec![Pass::Run(program.clone())]);
    let mut passes = vec![at((0..k + 2).collect(), &staged.gauged)];
    passes.extend((!gauged.extremes.is_empty()).then(|| Pass::Run(candidates(problem, rounding))));
    if !gauged.integrands.is_empty() {
        passes.push(Pass::Run(quadrature(problem)));
        if problem.adaptive {
            passes
                .extend([at(vec![k / 2 + 1], &staged.gauged_round_off), Pass::Run(error(problem, rounding))]);
        }
    }
    passes
}

/// Function number `which` at each point of the step.
fn over_step<'a>(formula: &'a Formula, problem: &Problem, which: usize) -> Vec<Term<'a>> {
    let count = problem.gauged.extremes.len() + problem.gauged.integrands.len();
    (0..problem.tableau.k() + 2).map(|point| formula.entry(Name::Gauged, point * count + which)).collect()
}

fn candidates(problem: &Problem, rounding: Rounding) -> Program {
    let (formula, points, first) = (&Formula::default(), problem.points(), problem.entries().gauged.start);
    let (mut found, mut rises) = (Vec::new(), Vec::new());
    for which in 0..problem.gauged.extremes.len() {
        let values = over_step(formula, problem, which);
        let mut humps = Profile { formula, points: &points, values: &values }.humps();
        // The step may end just beyond a jump that is too small to show as a fall.
        if let (Some(end), [.., early, late, last]) = (humps.last_mut(), &values[..])
            && may_jump(&problem.system.graph, &[problem.gauged.extremes[which]])
        {
            (end.exists, end.doubt) = (*last - *late, end.doubt + (*late - *early).abs());
        }
        let flags =
            Vec::from_iter(humps.iter().map(|hump| hump.exists.then((hump.height + hump.doubt).then(1.0))));
        let candidates = || flags.iter().zip(&humps);
        let early = 1.0 - formula.largest(candidates().map(|(flag, hump)| flag.then(1.0 - hump.share)));
        let late = formula.largest(candidates().map(|(flag, hump)| flag.then(hump.share)));
        let height = formula.largest(humps.iter().map(|hump| hump.exists.then(hump.height - hump.doubt)));
        let (count, spread) =
            (formula.sum(flags), formula.sum(values.iter().map(|&value| (value - values[0]).abs())));
        let is_faint = FAINT * points.len() as f64 * formula.entry(Name::Tally, first + which).abs() - spread;
        found.extend([is_faint.select(count.min(2.0), count), early, late]);
        // The rounding of a great rise must not take the bound above the true height.
        let height = height * (1.0 - 16.0 * rounding.sweeps);
        // An expression that loses its value on the way has no extreme.
        rises.push(spread.is_finite().select(height.max(0.0), spread));
    }
    let verdict = -formula.sum(found.iter().copied().step_by(HUMPS));
    formula.program_at(&[
        (Name::Verdict, 2 * problem.surfaces.len(), &[verdict]),
        (Name::Humps, 0, &found),
        (Name::Increment, first, &rises),
    ])
}

/// Of the values at all points, over |dt|.
fn integral<'a>(formula: &'a Formula, problem: &Problem, values: &[Term<'a>]) -> Term<'a> {
    let terms =
        problem.tableau.weights().into_iter().zip(&values[1..]).map(|(weight, &value)| weight * value);
    formula.entry(Name::Step, 0).abs() * formula.sum(terms)
}

fn quadrature(problem: &Problem) -> Program {
    let (formula, extremes) = (&Formula::default(), problem.gauged.extremes.len());
    let of = |which: usize| integral(formula, problem, &over_step(formula, problem, extremes + which));
    let integrals = Vec::from_iter((0..problem.gauged.integrands.len()).map(of));
    formula.program_at(&[(Name::Increment, problem.entries().gauged.start + extremes, &integrals)])
}

/// Holds each integral to the tolerance, relative to the most that any step has added to that of |g|.
fn error(problem: &Problem, rounding: Rounding) -> Program {
    let (formula, gauged) = (&Formula::default(), &problem.gauged);
    let (first, mut gains) = (problem.entries().gauged.end - gauged.integrands.len(), Vec::new());
    let (mut error, tolerance) =
        (formula.entry(Name::Findings, finding::ERROR), formula.entry(Name::Memory, control::TOLERANCE));
    for which in 0..gauged.integrands.len() {
        let values = over_step(formula, problem, gauged.extremes.len() + which);
        let size = integral(formula, problem, &Vec::from_iter(values.iter().map(|value| value.abs())));
        let gain = (size - formula.entry(Name::Tally, first + which)).apply(Unary::Finite).max(0.0);
        // The stages of a stiff variable scatter by about the tolerance.
        let [round_off, response] =
            [which, gauged.integrands.len() + which].map(|entry| formula.entry(Name::GaugedRoundOff, entry));
        let noise = NOISE * (tolerance * response + rounding.sweeps * round_off) + rounding.least;
        let allowed = tolerance * size.max(formula.entry(Name::Tally, first + which));
        let found =
            excess(formula, missed(formula, problem, which, noise), gain) / (allowed + rounding.least);
        error = error.max(size.is_finite().then(found.min(finding::MOST)));
        gains.push(gain);
    }
    formula.program_at(&[(Name::Findings, finding::ERROR, &[error]), (Name::Increment, first, &gains)])
}

/// The quadrature's error for h = 1. The decay of the series is continued to twice its length.
fn missed<'a>(formula: &'a Formula, problem: &Problem, which: usize, noise: Term<'a>) -> Term<'a> {
    let (points, k) = (problem.points(), problem.tableau.k());
    let values = over_step(formula, problem, problem.gauged.extremes.len() + which);
    let is_inner =
        k >= ENOUGH_NODES && has_switch(&problem.system.graph, &problem.gauged.integrands[which..=which]);
    let used = if is_inner { 1..k + 1 } else { 0..k + 2 };
    let series = Profile { formula, points: &points[used.clone()], values: &values[used] }.series();
    if k == 1 {
        return (series[2].abs() - noise).max(0.0);
    }
    // Symmetry may silence every other coefficient.
    let pair = |degree: usize| series[degree - 1].abs() + series[degree].abs();
    let tail = (pair(series.len() - 1) - noise).max(0.0);
    let mut decay = tail.then(tail / (pair(series.len() / 2) + tail)).square();
    if k >= ENOUGH_NODES {
        // A small rough term beside a large smooth one shows only in the last coefficients, or hides just below them.
        let last = tail.then(tail / pair(series.len() - 3).max(tail));
        decay = decay.max(last.pow((series.len() / 2) as f64)).max(FASTEST_DECAY);
    }
    SAFETY * tail * decay
}

/// An integrand that sets in as a root has the same relative error in any step. So a step that `gains` on all earlier
/// ones counts for less, once it is much shorter than the first attempt that failed.
fn excess<'a>(formula: &'a Formula, missed: Term<'a>, gains: Term<'a>) -> Term<'a> {
    let (h, reach) = (formula.entry(Name::Step, 0).abs(), formula.entry(Name::Memory, control::REACH));
    h * missed * gains.then(reach).select((GRACE * h / reach).min(1.0), 1.0)
}
