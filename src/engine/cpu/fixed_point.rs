//! Fixed-point iteration, in the two phases that `docs/method.md` derives.
//!
//! Its sweeps march through the nodes in order, each using the forces just found. That gains two or
//! three digits from the first sweep on, where simultaneous sweeps start slowly. One sweep in the folded
//! form, between the phases, makes the result exactly symmetric. `compensation` may take the second one's place.

use super::code::Code;
use super::machine::{Machine, Monitor};
use crate::program::lower::lanes::{Choice, Lanes, Largest, Mask, vectorised};
use crate::program::lower::routine::At;
use crate::step::control;
use crate::step::thresholds::*;
use fearless_simd::Simd;

/// The lanes whose step has no solution, and of those the ones whose force has no value.
#[derive(Clone, Copy, Default)]
pub struct Failures {
    pub all: Mask,
    pub not_finite: Mask,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sweep {
    /// From forces of 0.
    First,
    /// Likewise, but with remainders from the forces just found. A step near the limit of convergence loses by that.
    Guess,
    Plain,
    /// Of the linearised map.
    Linear,
}

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// Leaves the stages and the changes that γ and δ make. Under a tolerance it leaves γ and δ too.
    /// An attempt that `is_judged` is given up early, since a shorter one can follow.
    pub fn solve_by_fixed_point(&mut self, active: Mask, is_judged: bool) -> Failures {
        vectorised!(self.simd, {
            let &Code { k, s, width, pitch, ref at, .. } = self.code;
            let mut failures = Failures::default();
            // The rows of a batch have one tolerance.
            let tolerance = self[at.memory + control::TOLERANCE].get(active.trailing_zeros() as usize);
            let is_compensated = self.code.may_compensate && is_judged && tolerance >= LEAST_COMPENSATED;
            (self.compensating, self.compensated) = (is_compensated.then_some(tolerance), 0);
            self.march(if is_judged { Sweep::Guess } else { Sweep::First });
            self.count_sweep(active);
            failures.not_finite = active & !self.find_sizes(at.iterate);
            self.find_noise(0, at.high);
            self.find_weights(Some(0));

            let (mut pending, mut monitor) = (active & !failures.not_finite, Monitor::new(self.simd));
            let most = if is_judged { hopeless_sweeps(s, Sweeper::Cpu) } else { most_sweeps(false) };
            let (rounds, goal) = (most / LATE, self.splat(if is_judged { JUDGED_AIM } else { AIM }));
            failures.all = failures.not_finite;
            for round in 0..rounds {
                // The first sweep changed the forces by their own size, of which this takes a cautious share.
                let last_change = self.splat(if round == 0 { AIM / self.near() } else { 0.0 });
                self.relax(Sweep::Plain, pending, last_change, goal, LATE, round == 0);
                let size = self.check(round * LATE);
                self.count_sweep(pending);
                pending &= !size.within(1.0);
                let has_hope = monitor.has_hope(size, ROUND_PROGRESS, patience(s) / LATE);
                failures.all |= pending & !if round + 1 < rounds { has_hope } else { 0 };
                pending &= !failures.all;
                if pending == 0 {
                    break;
                }
                for place in 0..k * pitch {
                    self[at.iterate + place] = self[at.settled + place] + self[at.iterate + place];
                }
            }

            self.find_weights(None);
            let mut solved = active & !failures.all;
            if is_compensated {
                self.compensated = solved & self.quiet_lanes(tolerance);
                solved &= !self.compensated;
            }
            if is_compensated && solved == 0 {
                (0..width).for_each(|l| self.run(&self.routines.changes_of_residual, At::entry(l)));
                self.apply_masses(0, at.small_changes);
            } else {
                failures.all |= self.sum_remainder(solved, is_judged, most);
                self.find_changes(false);
            }
            if self.compensated != 0 {
                self.compensate(tolerance);
            }
            failures
        })
    }

    /// The second phase: δ from the last residual, in sweeps of the linearised map. In a lane that is compensated δ is
    /// just that residual. Returns those of the `lanes` that did not get there.
    #[inline(always)]
    fn sum_remainder(&mut self, lanes: Mask, is_judged: bool, most: u32) -> Mask {
        let &Code { k, width, pitch, slopes, ref at, .. } = self.code;
        if self.compensating.is_some() {
            self.at_stages(&self.routines.slope, at.slopes, slopes);
            for place in [at.settled, at.residual] {
                self.scratch.copy_within(at.iterate..at.iterate + k * pitch, place);
            }
        }
        let tolerance = if is_judged { self[at.memory + control::TOLERANCE] } else { self.splat(0.0) };
        let remainder = (tolerance * (REMAINDER / LOOSE)).max(self.splat(REMAINDER)).min(self.splat(1.0));
        let mut size = Largest::new(self.simd);
        for node in [k / 2, k - 1] {
            for l in 0..width {
                size.add(self[at.residual + node * pitch + l] * self[at.weight + l]);
            }
        }
        let size = self.largest_across(size.read());
        self.relax(Sweep::Linear, lanes, size, remainder, most, self.compensated == 0)
    }

    /// Sets the size of each force from three nodes of `forces`. Returns the lanes in which they are finite:
    /// `poison` sums zero times each, which is NaN for any that is not.
    #[inline(always)]
    fn find_sizes(&mut self, forces: usize) -> Mask {
        let &Code { k, width, pitch, ref at, .. } = self.code;
        let mut poison = self.splat(0.0);
        for l in 0..width {
            let first = forces + l;
            let size = self[first].abs().max(self[first + k / 2 * pitch].abs())
                + self[first + (k - 1) * pitch].abs();
            (self[at.size + l], poison) = (size * 0.5, size.scale_add(0.0, poison));
        }
        self.largest_across(poison).finite()
    }

    /// Takes the residual of the settled forces by a sweep in the folded form, and the slopes with it. The
    /// residual is also the first iterate of the second phase. Returns its size, which is at most 1 if it is near.
    #[inline(always)]
    fn check(&mut self, sweeps: u32) -> Lanes<S, V> {
        let (&Code { k, width, pitch, slopes, blocks_staged, ref at, .. }, zero) =
            (self.code, self.splat(0.0));
        self.find_sizes(at.settled);
        self.find_changes(true);
        self.expand(at.changes, true, blocks_staged);
        // A sum, unlike a maximum, keeps a NaN.
        self[at.residual_sizes..][..width].fill(zero);
        let routine =
            if self.compensating.is_some() { &self.routines.bare_residual } else { &self.routines.residual };
        for node in 0..k {
            let places = At {
                drive: self.drive(node + 1),
                state: self.stage(node),
                slope: at.slopes + node * slopes,
                target: at.iterate + node * pitch,
            };
            self.run(routine, places);
        }
        self.find_noise(k / 2 + 1, self.stage(k / 2));
        self.find_weights(Some(sweeps));
        let mut size = Largest::new(self.simd);
        for l in 0..width {
            size.add(self[at.residual_sizes + l] * self[at.weight + l]);
        }
        self.largest_across(size.read()) * (1.0 / k as f64)
    }

    /// Sweeps the `pending` lanes until the last change, or the next as the last two predict it, is below
    /// `goal`. Each lane's iterate is then copied to `settled`, so that its bits do not depend on how long its
    /// neighbours take. `previous` is the size of the last change, and it `is_fresh` if no lane is settled yet.
    /// Returns the lanes that did not get there.
    fn relax(
        &mut self,
        sweep: Sweep,
        mut pending: Mask,
        mut previous: Lanes<S, V>,
        goal: Lanes<S, V>,
        most: u32,
        is_fresh: bool,
    ) -> Mask {
        vectorised!(self.simd, {
            let (mut missed, mut is_first_done) = (0, is_fresh);
            for count in 1..=most {
                if pending == 0 {
                    break;
                }
                let size = self.probed_march(sweep);
                self.count_sweep(pending);
                let is_there = size.at_most(goal)
                    | ((size * size).at_most(previous * goal) & size.at_most(goal * PREDICTABLE));
                let may_go_on = if count < most { size.within(RUNAWAY) } else { 0 };
                let done = pending & (is_there | !may_go_on);
                if done != 0 {
                    // The dither: see `FORCE_DITHER`.
                    let dither = match (sweep, self.compensating) {
                        (Sweep::Linear, _) => self.splat(0.0),
                        (_, None) => self.splat(FORCE_DITHER),
                        (_, Some(_)) => self[self.code.at.memory + control::PHASE] * COMPENSATED_DITHER,
                    };
                    self.settle(done, is_first_done, dither + 1.0);
                    is_first_done = false;
                }
                (missed, pending, previous) = (missed | (done & !is_there), pending & !done, size);
            }
            missed
        })
    }

    /// Keeps `factor` times the iterate of the lanes that are `done`. A plain copy is faster, and does no harm
    /// while the other lanes have nothing settled.
    #[inline(always)]
    fn settle(&mut self, done: Mask, others_are_free: bool, factor: Lanes<S, V>) {
        let &Code { width, pitch, ref at, .. } = self.code;
        let done = Choice::new(self.simd, done);
        let (iterate, settled) = self[at.iterate..at.residual].split_at_mut(at.settled - at.iterate);
        for (new, kept) in iterate.chunks_exact(pitch).zip(settled.chunks_exact_mut(pitch)) {
            for (new, kept) in new[..width].iter().zip(kept) {
                if others_are_free {
                    *kept = *new * factor;
                } else {
                    done.update(kept, *new * factor);
                }
            }
        }
    }

    /// A march that returns the largest weighted change at two of the nodes.
    #[inline(always)]
    fn probed_march(&mut self, sweep: Sweep) -> Lanes<S, V> {
        let &Code { k, width, pitch, ref at, .. } = self.code;
        let probes =
            [(at.iterate + k / 2 * pitch, at.spare), (at.iterate + (k - 1) * pitch, at.spare + width)];
        for (forces, before) in probes {
            for l in 0..width {
                self[before + l] = self[forces + l];
            }
        }
        self.march(sweep);
        let mut size = Largest::new(self.simd);
        let block = |place: usize| &self[place..][..width];
        let [(first, first_before), (last, last_before)] = probes.map(|(new, old)| (block(new), block(old)));
        for (l, &weight) in block(at.weight).iter().enumerate() {
            size.add(((first[l] - first_before[l]).abs() + (last[l] - last_before[l]).abs()) * weight);
        }
        self.largest_across(size.read()) * 0.5
    }

    /// One sweep through the nodes.
    fn march(&mut self, sweep: Sweep) {
        let &Code { width, pitch, slopes, layout, ref marching, ref at, .. } = self.code;
        let zero = self.splat(0.0);
        self[at.running_sums..][..layout.state].fill(zero);
        match sweep {
            Sweep::First => self[at.iterate..at.settled].fill(zero),
            Sweep::Guess => {}
            _ => (0..width).for_each(|l| self.run(&self.routines.remainders, At::entry(l))),
        }
        let (routine, slope, slope_pitch) = match sweep {
            Sweep::Guess => (&self.routines.guessing_node, at.before_nodes, pitch),
            Sweep::Linear => (&self.routines.linear_node, at.slopes, slopes),
            _ => (&self.routines.plain_node, 0, 0),
        };
        for (node, row) in marching.rows.iter().enumerate() {
            let places = At {
                drive: self.drive(node + 1),
                state: at.high,
                slope: slope + node * slope_pitch,
                target: at.iterate + node * pitch,
            };
            routine.run(self.simd, &mut self.scratch, places, row);
        }
    }
}
