//! Fixed-point iteration, in the two phases that `docs/method.md` derives.
//!
//! Both take the sweeps of `march`. One in the folded form, between the phases, makes the result exactly symmetric.

use super::code::{Code, Nodes};
use super::machine::{Machine, Monitor};
use super::march::{Aim, Sweep};
use crate::program::lower::lanes::{Lanes, Largest, Mask, vectorised};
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

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// Leaves the stages and the changes that γ and δ make. Under a tolerance it leaves γ and δ too.
    /// An attempt that `is_judged` is given up early, since a shorter one can follow.
    pub fn solve_by_fixed_point(&mut self, active: Mask, is_judged: bool) -> Failures {
        vectorised!(self.simd, {
            let &Code { k, s, pitch, ref at, .. } = self.code;
            let mut failures = Failures::default();
            self.march(if is_judged { Sweep::Guess } else { Sweep::First }, Nodes::All);
            self.count_sweep(active);
            failures.not_finite = active & !self.find_sizes(at.iterate, Nodes::All);
            self.find_noise(0, at.high);
            self.find_weights(Some(0));

            let (mut pending, mut monitor) = (active & !failures.not_finite, Monitor::new(self.simd));
            let most = if is_judged { hopeless_sweeps(s, Sweeper::Cpu) } else { most_sweeps(false) };
            let (rounds, goal) = (most / LATE, self.splat(if is_judged { JUDGED_AIM } else { AIM }));
            failures.all = failures.not_finite;
            for round in 0..rounds {
                // The first sweep changed the forces by their own size, of which this takes a cautious share.
                let last_change = self.splat(if round == 0 { AIM / NEAR } else { 0.0 });
                let aim = Aim { goal, most: LATE, dither: self.splat(FORCE_DITHER), is_fresh: round == 0 };
                self.relax((Sweep::Plain, Nodes::All), pending, last_change, aim);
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
            failures.all |= self.sum_remainder(active & !failures.all, is_judged, most);
            self.find_changes(false);
            failures
        })
    }

    /// The second phase: δ from the last residual, in sweeps of the linearised map. Returns those of the `lanes` that did
    /// not get there.
    #[inline(always)]
    fn sum_remainder(&mut self, lanes: Mask, is_judged: bool, most: u32) -> Mask {
        let &Code { k, width, pitch, ref at, .. } = self.code;
        let tolerance = if is_judged { self[at.memory + control::TOLERANCE] } else { self.splat(0.0) };
        let remainder = (tolerance * (REMAINDER / LOOSE)).max(self.splat(REMAINDER)).min(self.splat(1.0));
        let mut size = Largest::new(self.simd);
        for node in [k / 2, k - 1] {
            for l in 0..width {
                size.add(self[at.residual + node * pitch + l] * self[at.weight + l]);
            }
        }
        let size = self.largest_across(size.read());
        let aim = Aim { goal: remainder, most, dither: self.splat(0.0), is_fresh: true };
        self.relax((Sweep::Linear, Nodes::All), lanes, size, aim).0
    }

    /// Takes the residual of the settled forces by a sweep in the folded form, and the slopes with it. The
    /// residual is also the first iterate of the second phase. Returns its size, which is at most 1 if it is near.
    #[inline(always)]
    fn check(&mut self, sweeps: u32) -> Lanes<S, V> {
        let (&Code { k, width, pitch, slopes, blocks_staged, ref at, .. }, zero) =
            (self.code, self.splat(0.0));
        self.find_sizes(at.settled, Nodes::All);
        self.find_changes(true);
        self.expand(at.changes, true, blocks_staged);
        // A sum, unlike a maximum, keeps a NaN.
        self[at.residual_sizes..][..width].fill(zero);
        for node in 0..k {
            let places = At {
                drive: self.drive(node + 1),
                state: self.stage(node),
                slope: at.slopes + node * slopes,
                target: at.iterate + node * pitch,
            };
            self.run(&self.routines.residual, places);
        }
        self.find_noise(k / 2 + 1, self.stage(k / 2));
        self.find_weights(Some(sweeps));
        let mut size = Largest::new(self.simd);
        for l in 0..width {
            size.add(self[at.residual_sizes + l] * self[at.weight + l]);
        }
        self.largest_across(size.read()) * (1.0 / k as f64)
    }
}
