//! What a trajectory remembers of each variable of its force, to tell in the end whether round-off has
//! eaten the digits that the tolerance promised.

use super::{Problem, Rounding};
use crate::program::formula::{Formula, Term};
use crate::program::{Name, Program};

/// The entries of `Name::Ledger`: the variable's largest size so far; the largest round-off of a step
/// that came from cancellation; and the user's size below which its error is judged absolutely.
pub const PEAK: usize = 0;
pub const DOUBT: usize = 1;
pub const SCALE: usize = 2;
pub const COUNT: usize = 3;

/// The bound on round-off is a worst case, about this many times what is seen.
const PESSIMISM: f64 = 10.0;
/// A step this much shorter than the time so far is at a near-singularity, or at a late date. There all round-off
/// counts, since the coordinates or the time itself may be too coarse for it.
const PLUNGE: f64 = 1.0 / (1 << 26) as f64;

/// The condition that the step is that short beside `time`.
pub(super) fn plunge<'a>(formula: &'a Formula, time: Term<'a>) -> Term<'a> {
    PLUNGE * time.abs() - formula.entry(Name::Step, 0).abs()
}

/// Enters a step for one variable, in the lanes where the step is taken.
pub fn program(problem: &Problem, rounding: Rounding) -> Program {
    let formula = Formula::default();
    let ([peak, doubt], is_taken) = (formula.array(Name::Ledger), formula.entry(Name::Taken, 0));
    let h = formula.entry(Name::Step, 0).abs();
    let [_, cancellation, inherent] = formula.array(Name::Noise);
    let lost =
        rounding.state * h * cancellation.max(plunge(&formula, problem.clock(&formula)).then(inherent));
    let size = formula.entry(Name::Start, 0).abs().max(formula.entry(Name::End, 0).abs());
    formula.program(&[(Name::Ledger, &[peak.max(is_taken.then(size)), doubt.max(is_taken.then(lost))])])
}

/// Whether a variable with this ledger may be off by more than `tolerance` allows. One that has never
/// moved has no digits to lose.
pub fn is_doubtful(ledger: [f64; COUNT], tolerance: f64) -> bool {
    ledger[PEAK] > 0.0 && ledger[DOUBT] > PESSIMISM * tolerance * ledger[PEAK].max(ledger[SCALE])
}
