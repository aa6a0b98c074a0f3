//! Newton's method for the top of one hump, kept within a bracket. Each iterate costs a move along the trajectory.

use super::function::Probe;

/// Bisection alone narrows a step to round-off in this many.
const MOST_PROBES: u32 = 64;
/// A function that the nodes resolve turns through at most this many radians in a step.
const FASTEST_TURN: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
pub struct Peak {
    /// The highest probe so far, and one on either side of it, the earlier first.
    best: Option<Probe>,
    sides: [Probe; 2],
    /// Whether each side is still an end of the step, to which the function may simply rise.
    is_open: [bool; 2],
    length: f64,
    probes: u32,
}

pub enum Climb {
    Probe(f64),
    /// Its offset and its height.
    Top(f64, f64),
}

impl Peak {
    pub fn new(ends: [Probe; 2]) -> Self {
        let sides = if ends[0].offset < ends[1].offset { ends } else { [ends[1], ends[0]] };
        Self { best: None, sides, is_open: [true; 2], length: sides[1].offset - sides[0].offset, probes: 0 }
    }

    /// The top is wanted to this share of the function's scale.
    pub fn after(&mut self, probe: Probe, accuracy: f64) -> Climb {
        let best = self.narrow(probe);
        let side = usize::from(best.slope > 0.0);
        // At a late time the round-off's scale is far above the function's own.
        let own = best.value.abs() + (best.slope.abs() + best.bend.abs() * self.length) * self.length;
        let (other, goal) =
            (self.sides[side], (accuracy * best.round_off.min(own)).max(f64::EPSILON * best.round_off));
        let (room, newton) = (other.offset - best.offset, -best.slope / best.bend);
        // Between the best probe and a lower one, a parabola has its top in the nearer half.
        let is_sound =
            best.bend < 0.0 && newton.abs() < room.abs() * if self.is_open[side] { 1.0 } else { 0.75 };
        let gain = 0.5 * best.slope * newton;
        if is_sound && gain * newton.abs() * FASTEST_TURN <= goal * self.length {
            Climb::Top(best.offset + newton, best.value + gain)
        } else if best.slope.is_nan() || best.slope * room <= goal || self.probes == MOST_PROBES {
            Climb::Top(best.offset, best.value)
        } else if is_sound {
            Climb::Probe(best.offset + newton)
        } else if self.is_open[side] && other.value >= best.value {
            self.is_open[side] = false;
            self.after(other, accuracy)
        } else {
            // At a kink the two tangents meet.
            let meeting = (other.value - best.value - other.slope * room) / (best.slope - other.slope) / room;
            let is_kink = other.slope * best.slope < 0.0
                && meeting > 0.0
                && meeting < 1.0
                && !self.probes.is_multiple_of(4);
            Climb::Probe(best.offset + room * if is_kink { meeting } else { 0.5 })
        }
    }

    /// Returns the highest probe.
    fn narrow(&mut self, probe: Probe) -> Probe {
        self.probes += 1;
        let Some(best) = self.best else { return *self.best.insert(probe) };
        let (high, low) = if probe.value >= best.value { (probe, best) } else { (best, probe) };
        let side = usize::from(low.offset > high.offset);
        (self.sides[side], self.is_open[side]) = (low, false);
        *self.best.insert(high)
    }
}
