//! One attempt at a step in every lane: its solution, its error, its events and the new state.

use super::code::Code;
use super::elementary;
use super::fixed_point::Failures;
use super::lanes::{Lanes, Largest, Mask, each, vectorised};
use super::machine::{EPSILON, Machine, TINY};
use super::routine::At;
use crate::engine::{Alarms, tangents, watch};
use crate::model::Unary;
use fearless_simd::Simd;
use fearless_simd::prelude::*;

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// Solves the step and finds the next state. `start` is the time at which the run began.
    pub fn attempt(&mut self, active: Mask, start: f64) -> Failures {
        vectorised!(self.simd, {
            let &Code { k, s, order, width, drives, ref at, ref blending, .. } = self.code;
            self.blur_step();
            for point in 0..if drives > 0 { k + 2 } else { 0 } {
                let c = self.code.share_at(point);
                self.file[at.time] = self.file[at.step].scale_add(c, self.file[at.elapsed]) + start;
                self.run(&self.routines.drive, At::point(self.drive(point), 0, 0));
            }
            let mut failures = match blending {
                Some(blending) => self.solve_by_blending(blending, active),
                None => self.solve_by_fixed_point(active),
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

    /// Makes the steps in turn a little too long and as much too short, as `shaders/clock.wgsl` explains.
    #[inline(always)]
    fn blur_step(&mut self) {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let (file, at) = (&mut self.file, &self.code.at);
        let half = file[at.count] * 0.5 - 0.25;
        let pair = each!(half, v => half.0[v].round_ties_even());
        let spread = pair * GOLDEN;
        let size = each!(spread, v => spread.0[v] - spread.0[v].round_ties_even());
        // half − pair is ±1/4, and the size is within ±1/2.
        let blur = (half - pair) * size * (64.0 * EPSILON);
        file[at.step] = file[at.plain_step] + blur * file[at.blurred_step];
    }

    /// The largest estimated error of any group, relative to that group's scale. In the lanes of `deep`
    /// a group that is exactly zero is not judged.
    pub fn estimate_error(&mut self, deep: Mask) -> Lanes<S, V> {
        vectorised!(self.simd, {
            let &Code { k, s, width, ref at, ref problem, layout, .. } = self.code;
            let (first, last, given) = (at.scratch, at.scratch + width, at.scratch + 2 * width);
            for (point, state, output) in [(0, at.high, first), (k + 1, at.next_high, last)] {
                self.run(&self.routines.force, At::point(self.drive(point), state, output));
            }
            for place in 0..s * width {
                self.file[at.delta + place] = self.file[at.delta + place] + self.file[at.gamma + place];
            }
            let (h, own, zero) = (self.file[at.step].abs(), problem.system.width(), self.splat(0.0));
            let mut largest = Largest::new(self.simd);
            for group in 0..problem.groups() {
                let (mut error, mut scale, mut start) = (zero, Largest::new(self.simd), zero);
                for l in group * own..(group + 1) * own {
                    let file = &mut self.file;
                    (file[given], file[given + 1], file[given + 2]) =
                        (file[first + l], file[last + l], file[at.noise + l] * EPSILON);
                    self.routines.error_estimate.run(self.simd, file, At::entry(l), &[]);
                    let value = file[at.high + layout.state - width + l].abs();
                    (error, start) = (error.max(file[given + 3]), start.max(value));
                    scale.add(file[given + 4].mul_add(h, value));
                }
                let (error, scale, start) = (
                    self.largest_across(error),
                    self.largest_across(scale.read()),
                    self.largest_across(start),
                );
                largest.add((error * h / (scale + TINY)).replace(deep & start.within(0.0), zero));
            }
            largest.read()
        })
    }

    /// Returns the lanes in which an event may lie in the step; [`alarms`](Self::alarms) says which.
    pub fn watch(&mut self) -> Mask {
        vectorised!(self.simd, {
            let &Code { k, ref at, .. } = self.code;
            let events = self.code.problem.surfaces.len();
            let (verdicts, noise, values) = (at.scratch, at.scratch + 2 * events, at.scratch + 4 * events);
            for point in 0..k + 2 {
                let state = self.state_at(point);
                self.run(&self.routines.events, At::point(self.drive(point), state, values + point * events));
                if point == 0 || point > k {
                    self.run(
                        &self.routines.event_round_off,
                        At::point(self.drive(point), state, noise + point.min(1) * events),
                    );
                }
            }
            for event in noise..noise + events {
                self.file[event] = self.file[event].max(self.file[event + events]) * EPSILON;
            }
            self.run(&self.routines.watch, At::default());
            let (mut near, below_zero) = (0, self.splat(-f64::MIN_POSITIVE));
            for event in 0..events {
                near |= self.file[verdicts + 2 * event].at_most(below_zero);
            }
            near
        })
    }

    #[inline(always)]
    pub fn alarms(&self, lane: usize) -> Alarms {
        let verdicts = &self.file[self.code.at.scratch..][..2 * self.code.problem.surfaces.len()];
        watch::alarms(verdicts.iter().map(|verdict| verdict.get(lane)))
    }

    /// Moves the lanes of `accepted` to the end of the step.
    pub fn commit(&mut self, accepted: Mask) {
        vectorised!(self.simd, {
            let &Code { ref at, ref problem, layout, .. } = self.code;
            if problem.megno {
                self.integrate_megno(accepted);
            }
            let file = &mut self.file[..];
            file[at.count] = file[at.count].replace(accepted, file[at.count] + 1.0);
            for slot in 0..layout.state {
                file[at.high + slot] = file[at.high + slot].replace(accepted, file[at.next_high + slot]);
                file[at.low + slot] = file[at.low + slot].replace(accepted, file[at.next_low + slot]);
            }
        });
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
