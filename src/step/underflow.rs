//! Tells a harmless decay from an underflow that changes the answer.
//!
//! A variable that decays out of the range is held at its edge, in place of becoming 0. If the motion
//! never lifts it from there, it is as good as 0. If it does, the true value would have risen later or
//! not at all, and the run says so.

use super::Rounding;
use crate::program::formula::{Formula, Term};
use crate::program::{Name, Program};

// These are in units of the least magnitude.
/// A decay that a step resolves passes through the band below this.
const BAND: f64 = (1 << 20) as f64;
/// Below this a variable that has decayed counts as held, and its error is no longer judged. The method does
/// not damp, so it would else keep a stiff step short for good.
const VANISHED: f64 = (1 << 10) as f64;
/// Above this it has risen again. An oscillation that dies out passes its zeros far below. The program
/// changes nothing in a step that starts above this, or at 0.
pub const RISEN: f64 = (1u64 << 40) as f64;

/// The condition that a variable has decayed to the edge, given its size at the step's start, over the step
/// and at its peak.
pub(super) fn has_vanished<'a>([start, scale, peak]: [Term<'a>; 3], rounding: Rounding) -> Term<'a> {
    let band = BAND * rounding.least;
    (VANISHED * rounding.least - start).then((band - scale).then(peak - band))
}

/// For one variable of the trajectory. `Name::Underflow` is whether it has been held, and whether it has
/// risen since. The outputs are those flags, and its high and low part after the step.
pub fn program(rounding: Rounding) -> Program {
    let formula = Formula::default();
    let (before, [was_held]) = (formula.entry(Name::Before, 0), formula.array(Name::Underflow));
    let [high, low] = formula.array(Name::After);
    let (edge, least) = (BAND * rounding.least, rounding.least);
    let was_near = (edge - before.abs()).then(before.abs().exceeds(0.5 * least));
    let is_held = (least - high.abs()).then(was_near);
    let held = high.abs().select(high, before).select(least, -least);
    let is_vanishing = (before.abs().min(VANISHED * least) - high.abs()).then(was_near);
    // Every 32nd variable shares the flag, so only one that comes up from below counts.
    let was_low = (RISEN * least - before.abs()).min(before.abs());
    let has_risen = was_low.then(was_held * high.abs().exceeds(RISEN * least));
    formula.program(&[(
        Name::Held,
        &[was_held.max(is_vanishing), has_risen, is_held.select(held, high), is_held.otherwise(low)],
    )])
}
