//! Moves the start and the end of an attempt, as `Duty::Lean` and `Duty::Land` ask.

use super::fixed_point::Failures;
use super::machine::Machine;
use crate::engine::Leg;
use crate::program::Name;
use crate::program::lower::lanes::{Mask, vectorised};
use crate::step::invariants::MOST_LANDINGS;
use crate::step::passes::Duty;
use fearless_simd::Simd;

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// After a first solution. A lane that does not lean finds the same one again.
    pub fn lean_and_land(&mut self, active: Mask, mut failures: Failures, leg: &Leg<'_>) -> Failures {
        let (problem, at) = (&self.code.problem, &self.code.at);
        if problem.leans() {
            self.scratch.copy_within(at.high..at.next_high, at.unshifted);
            if self.shift(Duty::Lean, active & !failures.all, [at.high, at.low]) {
                failures = self.solve(active, leg);
            }
        }
        for _ in 0..if problem.lands() { MOST_LANDINGS } else { 0 } {
            if !self.shift(Duty::Land, active & !failures.all, [at.next_high, at.next_low]) {
                break;
            }
        }
        failures
    }

    pub fn restore_start(&mut self) {
        let at = &self.code.at;
        if self.code.problem.leans() {
            self.scratch.copy_within(at.unshifted..at.unshifted + at.next_high - at.high, at.high);
        }
    }

    /// Adds the shift to a state in some `lanes`. Returns whether that moved any.
    fn shift(&mut self, duty: Duty, lanes: Mask, [high, low]: [usize; 2]) -> bool {
        vectorised!(self.simd, {
            self.perform(duty);
            let mut moved = 0;
            for (slot, place) in self.code.table(Name::Shift).unwrap_or_default().enumerate() {
                let moves = lanes & !self[place].within(0.0);
                let (new_high, new_low) = self[high + slot].add_exactly(self[place], self[low + slot]);
                self[high + slot] = self[high + slot].replace(moves, new_high);
                self[low + slot] = self[low + slot].replace(moves, new_low);
                moved |= moves;
            }
            moved != 0
        })
    }
}
