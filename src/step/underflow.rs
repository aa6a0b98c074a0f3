//! Tells a harmless decay from an underflow that changes the answer.
//!
//! A variable that decays out of the range is held at its edge, in place of becoming 0. If the motion
//! never lifts it from there, it is as good as 0. If it does, the true value would have risen later or
//! not at all, and the run says so.

use super::Rounding;
use super::formula::Formula;
use crate::model::{Name, Program};

/// A decay that a step resolves enters the edge from within this factor of it.
pub const BAND: f64 = (1 << 20) as f64;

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
    let has_risen = was_held * high.abs().exceeds(edge);
    formula.program(&[(
        Name::Held,
        &[was_held.max(is_held), has_risen, is_held.select(held, high), is_held.otherwise(low)],
    )])
}
