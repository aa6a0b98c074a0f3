//! One attempt at a step in every lane: its solution, its events and the new state.

use super::code::Code;
use super::fixed_point::Failures;
use super::machine::{EPSILON, Machine, TINY};
use crate::engine::{Leg, tangents};
use crate::program::Unary;
use crate::program::lower::elementary;
use crate::program::lower::lanes::{Choice, Lanes, Mask, each, vectorised};
use crate::program::lower::routine::At;
use crate::step::watch::Alarms;
use crate::step::{Rounding, control, underflow};
use fearless_simd::Simd;
use fearless_simd::prelude::*;

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// Solves the step and finds the next state.
    pub fn attempt(&mut self, active: Mask, leg: &Leg<'_>) -> Failures {
        vectorised!(self.simd, {
            let &Code { k, s, order, width, drives, ref at, ref blending, .. } = self.code;
            self.set_clock(leg.is_judged);
            self.sweeps = self.splat(0.0);
            for point in 0..if drives > 0 { k + 2 } else { 0 } {
                let c = self.code.share_at(point);
                self.file[at.time] = self.file[at.step].scale_add(c, self.file[at.elapsed]) + leg.start;
                self.run(&self.routines.drive, At::point(self.drive(point), 0, 0));
            }
            self.file[at.time] = self.file[at.elapsed] + leg.start;
            let mut failures = match blending {
                Some(blending) => self.solve_by_blending(blending, active),
                None => self.solve_by_fixed_point(active, leg.is_judged),
            };
            // The change is linear in γ, so δ makes its low part.
            let (mut poison, file) = (self.splat(0.0), &mut self.file[..]);
            for block in 0..order {
                for l in 0..width {
                    let (slot, first) = (block * width + l, block * s * width + l);
                    let (high, low) =
                        (file[at.high + slot], file[at.low + slot] + file[at.small_changes + first]);
                    let (high, low) = add_pairs(high, file[at.changes + first], low);
                    (file[at.next_high + slot], file[at.next_low + slot], poison) =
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
        let stride = if is_judged { self.file[at.memory + control::STEP] } else { self.splat(1.0) };
        let (position, unit) = (self.file[at.position], self.file[at.unit]);
        (self.file[at.next_position], self.file[at.next_position + 1]) =
            add_pairs(position, stride, self.file[at.position + 1]);
        (self.file[at.stride], self.file[at.elapsed]) = (stride, self.file[at.origin] + position * unit);
        self.file[at.step] = if is_judged { stride * unit } else { dithered(unit, position) };
    }

    /// Returns the lanes in which an event may lie in the step; [`alarms`](Self::alarms) says which.
    pub fn watch(&mut self) -> Mask {
        vectorised!(self.simd, {
            let &Code { k, watched, ref at, .. } = self.code;
            for point in 0..k + 2 {
                self.run(&self.routines.events, self.at_point(point, at.events + point * watched));
            }
            for (end, point) in [0, k + 1].into_iter().enumerate() {
                self.run(
                    &self.routines.event_round_off,
                    self.at_point(point, at.event_noise + end * watched),
                );
            }
            self.run(&self.routines.watch, At::default());
            let (mut near, below_zero) = (0, self.splat(-f64::MIN_POSITIVE));
            for event in 0..self.code.problem.surfaces.len() {
                near |= self.file[at.verdicts + 2 * event].at_most(below_zero);
            }
            near
        })
    }

    #[inline(always)]
    pub fn alarms(&self, lane: usize) -> Alarms {
        let verdicts = &self.file[self.code.at.verdicts..][..2 * self.code.problem.surfaces.len()];
        Alarms::new(verdicts.iter().map(|verdict| verdict.get(lane)))
    }

    /// Moves the lanes of `accepted` to the end of the step.
    pub fn commit(&mut self, accepted: Mask) {
        vectorised!(self.simd, {
            let &Code { ref at, ref problem, layout, .. } = self.code;
            if problem.megno {
                self.integrate_megno(accepted);
            }
            self.hold_in_range(accepted);
            let accepted = Choice::new(self.simd, accepted);
            accepted.copy(&mut self.file, at.next_position, at.position, 2);
            accepted.copy(&mut self.file, at.next_high, at.high, layout.state);
            accepted.copy(&mut self.file, at.next_low, at.low, layout.state);
        });
    }

    /// Applies `step::underflow` to the next state, if any lane is near the edge of the range.
    #[inline(always)]
    fn hold_in_range(&mut self, accepted: Mask) {
        let (code, at) = (self.code, &self.code.at);
        for &slot in &code.tracked {
            let before = self.file[at.high + slot];
            if accepted & before.within(underflow::BAND * Rounding::HOST.least) & !before.within(0.0) != 0 {
                self.run(&self.routines.underflow, At::entry(slot));
                self.file[at.underflow + slot] =
                    self.file[at.underflow + slot].replace(accepted, self.file[at.held]);
                self.risen |= accepted & !self.file[at.held + 1].within(0.0);
                (self.file[at.next_high + slot], self.file[at.next_low + slot]) =
                    (self.file[at.held + 2], self.file[at.held + 3]);
            }
        }
    }

    /// The lanes in which a deviation vector needs rescaling.
    #[inline(always)]
    pub fn strayed(&self) -> Mask {
        let (problem, mut strayed) = (&self.code.problem, 0);
        for group in 1..problem.groups() {
            let mut largest = self.splat(0.0);
            for slot in problem.group(group) {
                largest = largest.max(self.file[self.code.at.high + slot].abs());
            }
            let largest = self.largest_across(largest);
            strayed |= !(largest.within(tangents::BAND) & self.splat(1.0 / tangents::BAND).at_most(largest));
        }
        strayed
    }

    /// Adds the step to ∫ L dτ and ∫ L log|τ| dτ, where L is the logarithm of the first deviation's length.
    #[inline(always)]
    fn integrate_megno(&mut self, accepted: Mask) {
        let &Code { ref nodes, ref weights, ref at, ref problem, layout, .. } = self.code;
        let (h, mut sums) = (self.file[at.step], [self.splat(0.0); 2]);
        for node in 0..nodes.len() {
            let mut square = self.splat(0.0);
            for slot in problem.group(1) {
                let entry = self.file[self.stage(node) + slot];
                square = entry.mul_add(entry, square);
            }
            let time = h.scale_add(nodes[node], self.file[at.elapsed]).abs() + TINY;
            let length = self.file[at.high + layout.state]
                .scale_add(std::f64::consts::LN_2, log(self.sum_across(square)) * 0.5)
                * weights[node];
            sums = [sums[0] + length, length.mul_add(log(time), sums[1])];
        }
        for (tally, sum) in [(layout.carried - 2, sums[0]), (layout.carried - 1, sums[1])] {
            let (high, low) = (self.file[at.high + tally], self.file[at.low + tally]);
            let added = add_pairs(high, sum * h, low);
            (self.file[at.high + tally], self.file[at.low + tally]) =
                (high.replace(accepted, added.0), low.replace(accepted, added.1));
        }
    }
}

/// Makes the fixed steps in turn a little too long and as much too short, as `shaders/clock.wgsl` explains.
#[inline(always)]
fn dithered<S: Simd, const V: usize>(step: Lanes<S, V>, count: Lanes<S, V>) -> Lanes<S, V> {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let half = count * 0.5 - 0.25;
    let pair = each!(half, v => half.0[v].round_ties_even());
    let spread = pair * GOLDEN;
    let size = each!(spread, v => spread.0[v] - spread.0[v].round_ties_even());
    // half − pair is ±1/4, and the size is within ±1/2.
    let dither = (half - pair) * size * (64.0 * EPSILON);
    // A step of few bits needs none.
    let leading = each!(step, v => S::f64s::from_bits(step.0[v].to_bits() >> 26 << 26));
    (step + dither * step).replace((step - leading).within(0.0), step)
}

#[inline(always)]
fn log<S: Simd, const V: usize>(x: Lanes<S, V>) -> Lanes<S, V> {
    each!(x, v => elementary::unary::<S>(Unary::Log, x.0[v]))
}

/// a + b + small as a pair: Knuth's TwoSum, and then Dekker's FastTwoSum to take in the rest.
#[inline(always)]
fn add_pairs<S: Simd, const V: usize>(
    a: Lanes<S, V>,
    b: Lanes<S, V>,
    small: Lanes<S, V>,
) -> (Lanes<S, V>, Lanes<S, V>) {
    let sum = a + b;
    let b_part = sum - a;
    let rest = ((a - (sum - b_part)) + (b - b_part)) + small;
    let high = sum + rest;
    (high, rest - (high - sum))
}
