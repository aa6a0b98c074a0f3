//! Fixed-point iteration, in the two phases that `shaders/solve.wgsl` explains.
//!
//! Its sweeps march through the nodes in order, each using the forces just found. That gains two or
//! three digits from the first sweep on, where simultaneous sweeps start slowly. One sweep in the folded
//! form, between the phases, makes the result exactly symmetric.

use super::code::Code;
use super::lanes::{Lanes, Largest, Mask, vectorised};
use super::machine::{EPSILON, Machine, dot};
use crate::engine::convergence;
use fearless_simd::Simd;

/// The plain sweeps end when a residual is below NEAR times the force plus NOISE times its round-off.
pub const NEAR: f64 = 1.0 / (1u64 << 32) as f64;
pub const NOISE: f64 = 64.0 * EPSILON;
/// What may be left of the correction, in ε. At 1/64 the energy drifts measurably with long steps.
const REMAINDER: f64 = 1.0 / 16384.0;

/// The lanes whose step has no solution, and of those the ones whose force has no value.
#[derive(Clone, Copy, Default)]
pub struct Failures {
    pub all: Mask,
    pub not_finite: Mask,
}

#[derive(Clone, Copy, PartialEq)]
enum Sweep {
    First,
    Plain,
    Linear,
}

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// Leaves γ, δ, the stages and the changes from γ.
    pub fn solve_by_fixed_point(&mut self, active: Mask) -> Failures {
        vectorised!(self.simd, {
            let &Code { k, s, order, width, ref at, ref problem, .. } = self.code;
            let mut failures = Failures::default();
            self.march(Sweep::First);
            self.count_sweep(active);
            failures.not_finite = active & !self.find_sizes();
            self.find_noise(k - 1, at.input);
            self.find_weights(NEAR, NOISE, 0);

            let (mut pending, mut least, mut idle) =
                (active & !failures.not_finite, self.splat(f64::MAX), self.splat(0.0));
            let rounds = convergence::most_sweeps(false) / convergence::LATE;
            failures.all = failures.not_finite;
            for round in 0..rounds {
                let first_change = if round == 0 { 0.25 / NEAR } else { 0.0 };
                self.relax(Sweep::Plain, pending, self.splat(first_change), 0.25, convergence::LATE);
                let size = self.check(round * convergence::LATE);
                self.count_sweep(pending);
                pending &= !size.within(1.0);
                let is_better = size.at_most(least * 0.99);
                (least, idle) =
                    (least.replace(is_better, size), (idle + 1.0).replace(is_better, self.splat(0.0)));
                let may_go_on =
                    size.finite() & idle.within(f64::from(convergence::patience(s) / convergence::LATE));
                failures.all |= pending & !if round + 1 < rounds { may_go_on } else { 0 };
                pending &= !failures.all;
                if pending == 0 {
                    break;
                }
            }

            self.find_slopes();
            self.find_weights(EPSILON, EPSILON, u32::MAX);
            let mut size = Largest::new(self.simd);
            for node in [k / 2, k - 1] {
                for l in 0..width {
                    size.add(self.file[at.residual + node * width + l] * self.file[at.weight + l]);
                }
            }
            self.file.copy_within(at.residual..at.residual + k * width, at.iterate);
            failures.all |= self.relax(
                Sweep::Linear,
                active & !failures.all,
                size.read(),
                REMAINDER,
                convergence::most_sweeps(false),
            );
            self.project(at.settled, at.delta, if problem.adaptive { s } else { s.min(order) });
            failures
        })
    }

    /// Sets the size of each force from three nodes of `iterate`. Returns the lanes in which they are finite.
    #[inline(always)]
    fn find_sizes(&mut self) -> Mask {
        let &Code { k, width, ref at, .. } = self.code;
        let mut poison = self.splat(0.0);
        for l in 0..width {
            let first = at.iterate + l;
            let size = self.file[first].abs().max(self.file[first + k / 2 * width].abs())
                + self.file[first + (k - 1) * width].abs();
            (self.file[at.size + l], poison) = (size * 0.5, size.scale_add(0.0, poison));
        }
        poison.finite()
    }

    /// A sweep in the folded form from the settled forces. Returns its largest residual, which is at
    /// most 1 if that is near.
    #[inline(always)]
    fn check(&mut self, sweeps: u32) -> Lanes<S, V> {
        let &Code { k, s, width, blocks_staged, ref at, .. } = self.code;
        self.project(at.settled, at.gamma, s);
        self.find_changes(at.gamma, s, true, at.changes);
        self.expand(at.changes, true, blocks_staged);
        self.find_forces();
        self.find_sizes();
        self.find_noise(k / 2, self.stage(k / 2));
        self.find_weights(NEAR, NOISE, sweeps);
        let (mut size, file) = (Largest::new(self.simd), &mut self.file[..]);
        for l in 0..width {
            // A sum, unlike a maximum, keeps a NaN.
            let mut total = Lanes::splat(self.simd, 0.0);
            for place in (l..k * width).step_by(width) {
                let residual = file[at.iterate + place] - file[at.settled + place];
                (file[at.residual + place], total) = (residual, total + residual.abs());
            }
            size.add(total * file[at.weight + l]);
        }
        size.read() * (1.0 / k as f64)
    }

    /// Sweeps until the error that is left is expected below `goal`, and settles each lane when it is.
    /// `previous` is the size of the last change. Returns the lanes that did not get there.
    fn relax(
        &mut self,
        sweep: Sweep,
        mut pending: Mask,
        mut previous: Lanes<S, V>,
        goal: f64,
        most: u32,
    ) -> Mask {
        vectorised!(self.simd, {
            let (at, mut missed) = (&self.code.at, 0);
            for count in 1..=most {
                if pending == 0 {
                    break;
                }
                let size = self.march(sweep);
                self.count_sweep(pending);
                let is_there =
                    size.within(goal) | ((size * size).at_most(previous * goal) & size.within(goal * 4096.0));
                let may_go_on = if count < most { size.within(1e150) } else { 0 };
                let done = pending & (is_there | !may_go_on);
                if done != 0 {
                    let (iterate, settled) =
                        self.file[at.iterate..at.residual].split_at_mut(at.settled - at.iterate);
                    for place in 0..iterate.len() {
                        settled[place] = settled[place].replace(done, iterate[place]);
                    }
                }
                (missed, pending, previous) = (missed | (done & !is_there), pending & !done, size);
            }
            missed
        })
    }

    /// One sweep through the nodes. Returns the largest weighted change at two of them.
    fn march(&mut self, sweep: Sweep) -> Lanes<S, V> {
        vectorised!(self.simd, {
            let &Code { k, width, slopes, ref tapes, ref at, .. } = self.code;
            let mut size = Largest::new(self.simd);
            for node in 0..k {
                self.find_input(sweep, node);
                let (own, before) = (at.iterate + node * width, at.scratch);
                let is_probed = sweep != Sweep::First && (node == k / 2 || node == k - 1);
                if is_probed {
                    for l in 0..width {
                        self.file[before + l] = self.file[own + l];
                    }
                }
                if sweep == Sweep::Linear {
                    let arguments =
                        [at.coefficients, at.slopes + node * slopes, at.input, at.residual + node * width];
                    tapes.change_plus.run(self.simd, &mut self.file, arguments, own);
                } else {
                    let arguments = self.arguments(node + 1, at.input);
                    tapes.force.run(self.simd, &mut self.file, arguments, own);
                }
                if is_probed {
                    for l in 0..width {
                        size.add((self.file[own + l] - self.file[before + l]) * self.file[at.weight + l]);
                    }
                }
            }
            size.read()
        })
    }

    /// The state at a node, or in a linear sweep its variation, from `iterate`.
    #[inline(always)]
    fn find_input(&mut self, sweep: Sweep, node: usize) {
        let &Code { order, width, blocks_read, ref marching, ref tapes, ref at, .. } = self.code;
        let (matrices, is_absolute) =
            (if sweep == Sweep::First { &marching.first } else { &marching.full }, sweep != Sweep::Linear);
        for block in 0..blocks_read {
            let (row, has_masses) =
                (&matrices[order - 1 - block][node][..], block == 0 && tapes.velocity.is_some());
            let (zero, file) = (self.splat(0.0), &mut self.file[..]);
            let h = file[at.step];
            for l in 0..width {
                let mut rate = dot(zero, row, file, at.iterate + l, width);
                for later in (block + 1..order).rev() {
                    rate = rate * h;
                    if is_absolute {
                        rate = file[at.high + later * width + l]
                            .scale_add(marching.of_constant[later - block - 1][node], rate);
                    }
                }
                let slot = block * width + l;
                file[at.input + slot] =
                    if is_absolute && !has_masses { rate.mul_add(h, file[at.high + slot]) } else { rate * h };
            }
            if has_masses {
                self.apply_masses(block, at.input);
                for l in 0..if is_absolute { width } else { 0 } {
                    self.file[at.input + l] = self.file[at.input + l] + self.file[at.high + l];
                }
            }
        }
    }
}
