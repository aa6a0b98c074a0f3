//! A Hamiltonian's step under a tolerance, as `docs/method.md` derives it.
//!
//! A draft is solved with fewer nodes, and only to a share of the tolerance. One sweep with all the nodes then mends
//! its end, and `compensation` takes out the energy that it has gained.

use super::code::{Code, Nodes};
use super::fixed_point::Failures;
use super::machine::{Machine, Monitor};
use super::march::{Aim, Sweep};
use crate::program::lower::lanes::{Choice, Lanes, Mask, each, vectorised};
use crate::program::lower::routine::vectors_of;
use crate::step::control;
use crate::step::thresholds::*;
use fearless_simd::{Simd, SimdFloat};

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// Leaves what [`Self::solve_by_fixed_point`] does, which the lanes that do not suit a draft take.
    pub fn solve_by_draft(&mut self, active: Mask) -> Failures {
        vectorised!(self.simd, {
            let &Code { width, ref at, .. } = self.code;
            // The rows of a batch have one tolerance.
            let tolerance = self[at.memory + control::TOLERANCE].get(active.trailing_zeros() as usize);
            let mut failures = Failures::default();
            if tolerance >= LEAST_DRAFTED {
                self.march(Sweep::Guess, Nodes::Draft);
                let finite = self.find_sizes(at.iterate, Nodes::Draft);
                self.find_noise(0, at.high);
                self.drafted = active & finite & self.quiet_lanes(tolerance);
                self.count_sweep(self.drafted);
            }
            if self.drafted != 0 {
                failures.all = self.draft(self.drafted, tolerance);
                self.mend();
            }
            if self.drafted != active {
                let more = self.solve_beside_drafts(active & !self.drafted);
                failures = Failures { all: failures.all | more.all, ..more };
                let (undrafted, zero) = (Choice::new(self.simd, !self.drafted), self.splat(0.0));
                for mended in &mut self[at.mended..][..width] {
                    undrafted.update(mended, zero);
                }
            }
            failures
        })
    }

    /// The lanes in which no force of the trajectory is noisy. Sites are judged together, as in the iteration.
    #[inline(always)]
    fn quiet_lanes(&self, tolerance: f64) -> Mask {
        let (Code { at, problem, .. }, mut quiet) = (self.code, Mask::MAX);
        let together = problem.system.sites.unwrap_or(1);
        for first in (0..problem.system.width()).step_by(together) {
            let (mut noise, mut size) = (self[at.noise + first], self[at.size + first]);
            for l in first + 1..first + together {
                (noise, size) = (noise.max(self[at.noise + l]), size.max(self[at.size + l]));
            }
            let allowed = self.largest_across(size) * (MOST_DRAFTED_NOISE * tolerance / EPSILON);
            quiet &= self.largest_across(noise).at_most(allowed);
        }
        quiet
    }

    /// Leaves γ, its changes and the stages at all the nodes. Returns those of the `pending` lanes that have none.
    #[inline(always)]
    fn draft(&mut self, mut pending: Mask, tolerance: f64) -> Mask {
        let &Code { k, s, blocks_staged, ref at, .. } = self.code;
        let (share, dither) = (DRAFT_AIM * tolerance, bell(self[at.memory + control::PHASE]) * DRAFT_DITHER);
        let (rounds, mut monitor) = (hopeless_sweeps(s, Sweeper::Cpu) / LATE, Monitor::new(self.simd));
        let mut failed = 0;
        for round in 0..rounds {
            self.weigh([share, DRAFT_NOISE * EPSILON], round * LATE);
            // The guess changed the forces by their own size, of which this takes a cautious share.
            let last_change = self.splat(if round == 0 { AIM / share } else { 0.0 });
            let aim = Aim { goal: self.splat(1.0), most: LATE, dither, is_fresh: round == 0 };
            let (missed, size) = self.relax((Sweep::Plain, Nodes::Draft), pending, last_change, aim);
            let has_hope = monitor.has_hope(size, ROUND_PROGRESS, patience(s) / LATE);
            pending = missed & if round + 1 < rounds { has_hope } else { 0 };
            failed |= missed & !pending;
            self.find_sizes(at.settled, Nodes::Draft);
            self.find_changes_by(&self.routines.of(Nodes::Draft).changes, true);
            self.expand(at.changes, true, blocks_staged);
            self.find_noise(k / 2 + 1, self.stage(k / 2));
            if pending == 0 {
                break;
            }
        }
        failed
    }

    /// Leaves δ, the small changes and how much they mend.
    #[inline(always)]
    fn mend(&mut self) {
        let &Code { s, order, width, pitch, ref at, .. } = self.code;
        self.at_stages(&self.routines.of(Nodes::Draft).force, at.iterate, pitch);
        self.count_sweep(self.drafted);
        self.find_changes_by(&self.routines.changes_of_residual, false);
        self.find_weights(None);
        // The coordinates of the Nyström form are judged by their force.
        let share = self.compensate() * f64::from(order > 1);
        let (small, per_time) =
            (at.small_changes + (order - 1) * s * width, self.splat(1.0) / (self[at.step].abs() + TINY));
        for l in 0..width {
            let rest = share.mul_add(self[at.size + l], self[at.delta + width + l].abs());
            self[at.mended + l] = self[small + l].abs().mul_add(per_time, rest);
        }
    }

    /// Solves some `lanes` in two phases, and keeps what the drafts have found in the others.
    fn solve_beside_drafts(&mut self, lanes: Mask) -> Failures {
        let at = &self.code.at;
        if self.drafted == 0 {
            return self.solve_by_fixed_point(lanes, true);
        }
        let (stages, series) = (at.stages..at.running_sums, at.gamma..at.residual_sizes);
        let kept = [(at.drafted + stages.len(), series), (at.drafted, stages)];
        kept.iter().for_each(|(place, found)| self.scratch.copy_within(found.clone(), *place));
        let busy = std::mem::replace(&mut self.busy, vectors_of::<S>(lanes));
        let failures = self.solve_by_fixed_point(lanes, true);
        self.busy = busy;
        vectorised!(self.simd, {
            let drafted = Choice::new(self.simd, self.drafted);
            for (place, found) in kept {
                drafted.copy(&mut self.scratch, place, found.start, found.len());
            }
        });
        failures
    }
}

/// The sum of a `phase` in [−½, ½] and two more that its later digits give. A dither that is spread evenly has edges,
/// which leave a share of the bias that it is meant to remove.
#[inline(always)]
fn bell<S: Simd, const V: usize>(mut phase: Lanes<S, V>) -> Lanes<S, V> {
    const SHIFT: f64 = 4099.0;
    let mut sum = phase;
    for _ in 0..2 {
        let shifted = phase * SHIFT;
        phase = each!(shifted, v => shifted.0[v] - shifted.0[v].round_ties_even());
        sum = sum + phase;
    }
    sum
}
