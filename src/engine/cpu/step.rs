//! One attempt at a step in every lane: its solution, its events and the new state.

use super::code::Code;
use super::fixed_point::Failures;
use super::machine::Machine;
use crate::engine::Leg;
use crate::program::lower::lanes::{Choice, Lanes, Mask, each, vectorised};
use crate::program::lower::routine::{At, vectors_of};
use crate::step::passes::Duty;
use crate::step::thresholds::{
    DRAFT_EFFORT, EPSILON, SAVED_BY_GUESS, STEP_DITHER, Sweeper, worthwhile_sweeps,
};
use crate::step::watch::Alarms;
use crate::step::{Rounding, control, underflow};
use fearless_simd::prelude::*;

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// Solves the step and finds the next state.
    pub fn solve(&mut self, active: Mask, leg: &Leg<'_>) -> Failures {
        vectorised!(self.simd, {
            let &Code { s, order, width, drives, ref at, ref blending, .. } = self.code;
            self.busy = vectors_of::<S>(active);
            self.set_clock(leg.is_judged);
            (self.sweeps, self.drafted) = (self.splat(0.0), 0);
            let of_draft = self.code.draft.iter().flat_map(|draft| &draft.nodes);
            let shares = self.code.points.iter().map(|point| &point[0]).chain(of_draft);
            for (point, &c) in shares.enumerate().take_while(|_| drives > 0) {
                self[at.time] = self[at.step].scale_add(c, self[at.elapsed]) + leg.start;
                self.run(&self.routines.drive, At::point(self.drive(point), 0, 0));
            }
            self[at.time] = self[at.elapsed] + leg.start;
            let mut failures = match blending {
                Some(blending) => self.solve_by_blending(blending, active),
                None if self.code.draft.is_some() && leg.is_judged => self.solve_by_draft(active),
                None => self.solve_by_fixed_point(active, leg.is_judged),
            };
            // The change is linear in γ, so δ makes its low part.
            let (mut poison, scratch) = (self.splat(0.0), &mut self[..]);
            for block in 0..order {
                for l in 0..width {
                    let (slot, first) = (block * width + l, block * s * width + l);
                    let (high, low) =
                        (scratch[at.high + slot], scratch[at.low + slot] + scratch[at.small_changes + first]);
                    let (high, low) = high.add_exactly(scratch[at.changes + first], low);
                    (scratch[at.next_high + slot], scratch[at.next_low + slot], poison) =
                        (high, low, high.scale_add(0.0, poison));
                }
            }
            failures.not_finite |= active & !failures.all & !self.largest_across(poison).finite();
            failures.all |= failures.not_finite;
            failures
        })
    }

    #[inline(always)]
    fn set_clock(&mut self, is_judged: bool) {
        let at = &self.code.at;
        let stride = if is_judged { self[at.memory + control::STEP] } else { self.splat(1.0) };
        let (position, unit) = (self[at.position], self[at.unit]);
        (self[at.next_position], self[at.next_position + 1]) =
            position.add_exactly(stride, self[at.position + 1]);
        (self[at.stride], self[at.elapsed]) = (stride, self[at.origin] + position * unit);
        self[at.step] = if is_judged { stride * unit } else { dithered(unit, position) };
    }

    /// Begins the findings. Leaves γ + δ in `delta`.
    #[inline(always)]
    pub fn examine(&mut self) {
        let &Code { s, width, ref at, .. } = self.code;
        for place in 0..s * width {
            self[at.delta + place] = self[at.delta + place] + self[at.gamma + place];
        }
        for l in 0..width {
            self[at.resolution + l] = self.splat(1.0) / self[at.weight + l];
        }
        self.perform(Duty::Examine);
    }

    /// Returns the lanes in which an event may lie in the step; [`alarms`](Self::alarms) says which.
    #[inline(always)]
    pub fn watch(&mut self) -> Mask {
        self.perform(Duty::Watch);
        let (mut near, below_zero) = (0, self.splat(-f64::MIN_POSITIVE));
        for event in 0..self.code.problem.alarms() {
            near |= self[self.code.at.verdicts + 2 * event].at_most(below_zero);
        }
        near
    }

    /// Decides on the attempt, which has been `solved` in some lanes. Returns the lanes with each flag of
    /// `Name::Decision`.
    #[inline(always)]
    pub fn decide(&mut self, solved: Mask) -> [Mask; control::DECISIONS] {
        let (&Code { s, ref at, .. }, zero) = (self.code, self.splat(0.0));
        self[at.outcome] = zero.replace(solved, self.splat(1.0));
        let weight = if self.code.order > 1 { DRAFT_EFFORT } else { 1.0 };
        let effort = (self.sweeps + SAVED_BY_GUESS).replace(self.drafted, self.sweeps * weight);
        self[at.outcome + 1] = effort * (1.0 / worthwhile_sweeps(s, Sweeper::Cpu));
        self.perform(Duty::Decide);
        let mut flags = [0; control::DECISIONS];
        for (flag, lanes) in flags.iter_mut().zip(&self[at.decision..]) {
            *flag = !lanes.at_most(zero);
        }
        flags
    }

    #[inline(always)]
    pub fn alarms(&self, lane: usize) -> Alarms {
        let verdicts = &self[self.code.at.verdicts..][..2 * self.code.problem.alarms()];
        Alarms::new(verdicts.iter().map(|verdict| verdict.get(lane)))
    }

    /// Moves the lanes of `accepted` to the end of the step, and gives those of `judged` their next memory.
    pub fn commit(&mut self, accepted: Mask, judged: Mask) {
        vectorised!(self.simd, {
            let &Code { ref at, layout, .. } = self.code;
            if judged != 0 {
                let judged = Choice::new(self.simd, judged);
                judged.copy(&mut self.scratch, at.next_memory, at.memory, control::MEMORY);
            }
            self[at.taken] = self.splat(0.0).replace(accepted, self.splat(1.0));
            self.perform(Duty::Take);
            self.hold_in_range(accepted);
            let accepted = Choice::new(self.simd, accepted);
            accepted.copy(&mut self.scratch, at.next_position, at.position, 2);
            accepted.copy(&mut self.scratch, at.next_high, at.high, layout.state);
            accepted.copy(&mut self.scratch, at.next_low, at.low, layout.state);
            for (increment, slot) in (at.increments..).zip(layout.state..layout.carried) {
                let (high, low) = self[at.high + slot].add_exactly(self[increment], self[at.low + slot]);
                accepted.update(&mut self[at.high + slot], high);
                accepted.update(&mut self[at.low + slot], low);
            }
        });
    }

    /// Applies `step::underflow` to the next state, if any lane is near the edge of the range.
    #[inline(always)]
    fn hold_in_range(&mut self, accepted: Mask) {
        let (code, at) = (self.code, &self.code.at);
        for &slot in &code.tracked {
            let before = self[at.high + slot];
            if accepted & before.within(underflow::RISEN * Rounding::HOST.least) & !before.within(0.0) != 0 {
                self.run(&self.routines.underflow, At::entry(slot));
                self[at.underflow + slot] = self[at.underflow + slot].replace(accepted, self[at.held]);
                self.risen |= accepted & !self[at.held + 1].within(0.0);
                (self[at.next_high + slot], self[at.next_low + slot]) =
                    (self[at.held + 2], self[at.held + 3]);
            }
        }
    }
}

/// Makes the fixed steps in turn a little too long and as much too short, as `shaders/clock.wgsl` explains.
#[inline(always)]
fn dithered<S: Simd, const V: usize>(step: Lanes<S, V>, count: Lanes<S, V>) -> Lanes<S, V> {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    // Each two steps share a size, which goes round by the golden ratio, and differ in its sign.
    let half = count * 0.5 - 0.25;
    let pair = each!(half, v => half.0[v].round_ties_even());
    let spread = pair * GOLDEN;
    let size = each!(spread, v => spread.0[v] - spread.0[v].round_ties_even());
    // half − pair is ±1/4, and the size is within ±1/2.
    let dither = (half - pair) * size * (8.0 * STEP_DITHER * EPSILON);
    // Products with a step of few bits, such as 0.25, are rounded fairly as they are.
    let leading = each!(step, v => S::f64s::from_bits(step.0[v].to_bits() >> 26 << 26));
    (step + dither * step).replace((step - leading).within(0.0), step)
}
