//! The blended iteration, as `shaders/blended.wgsl` states it, in the two phases of `docs/method.md`.

use super::code::{Code, Nodes};
use super::fixed_point::Failures;
use super::machine::{Machine, Monitor};
use crate::method::Blending;
use crate::program::lower::lanes::{Lanes, Largest, Mask, vectorised};
use crate::program::lower::routine::At;
use crate::step::thresholds::*;
use fearless_simd::Simd;

/// The entries of Θ⁻¹'s factors that are not zero in every lane, so that a band costs only its width.
#[derive(Default)]
pub struct Pattern {
    /// In order: a column, a row below it, and the lanes in which the two rows were swapped first.
    eliminations: Vec<(usize, usize, Mask)>,
    /// The rows and columns above the diagonal, from the last row up, each row ending on the diagonal.
    upper: Vec<(usize, usize)>,
}

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// Leaves γ, δ, the stages and the changes from both.
    pub fn solve_by_blending(&mut self, blending: &Blending, active: Mask) -> Failures {
        vectorised!(self.simd, {
            let &Code { k, s, width, pitch, slopes, blocks_read, blocks_staged, ref at, .. } = self.code;
            let (eta, zero) = (at.eta, self.splat(0.0));
            self.pattern = self.factorise(blending.rho);
            self[at.gamma..][..s * width].fill(zero);
            self[at.delta..][..s * width].fill(zero);
            let mut failures = Failures::default();
            for is_linear in [false, true] {
                let (mut pending, mut monitor) = (active & !failures.all, Monitor::new(self.simd));
                let unknown = if is_linear { at.delta } else { at.gamma };
                for sweep in 0..most_sweeps(true) {
                    if is_linear {
                        self.find_changes(false);
                        self.expand(at.small_changes, false, blocks_read);
                        for node in 0..k {
                            self.change(node, self.stage(node), at.iterate + node * pitch);
                        }
                    } else {
                        self.find_changes(true);
                        self.expand(at.changes, true, blocks_read);
                        self.at_stages(&self.routines.of(Nodes::All).force, at.iterate, pitch);
                    }
                    for l in 0..width {
                        self.run(&self.routines.project, At::entry(l));
                    }
                    for place in 0..s * width {
                        let given = if is_linear { self[at.first_residual + place] } else { zero };
                        self[eta + place] = (self[eta + place] + given) - self[unknown + place];
                    }
                    if !is_linear {
                        self.weigh_series(eta, sweep);
                    }
                    self.count_sweep(pending);
                    let size = self.largest_of_series(eta);
                    pending &= !size.within(if is_linear { REMAINDER } else { 1.0 });
                    let has_hope = monitor.has_hope(size, PROGRESS, patience(s));
                    failures.all |= pending & !if sweep + 1 < most_sweeps(true) { has_hope } else { 0 };
                    failures.not_finite |=
                        if sweep < EARLY_SWEEPS && !is_linear { pending & !size.finite() } else { 0 };
                    pending &= !failures.all;
                    if pending == 0 {
                        break;
                    }
                    self.improve(blending, eta);
                    for place in 0..s * width {
                        let value = self[unknown + place];
                        self[unknown + place] = value.replace(pending, value + self[eta + place]);
                    }
                }
                if !is_linear {
                    self.scratch.copy_within(eta..eta + s * width, at.first_residual);
                    self.at_stages(&self.routines.slope, at.slopes, slopes);
                    self.find_weights(None);
                }
            }
            let problem = &self.code.problem;
            if problem.adaptive || problem.reads_stages() || problem.watches() {
                self.expand(at.changes, true, blocks_staged);
            }
            failures
        })
    }

    /// Puts at `target` the Jacobian at a node, or for node k at the start, times a `variation`.
    #[inline(always)]
    fn change(&mut self, node: usize, variation: usize, target: usize) {
        let slope = self.code.at.slopes + node * self.code.slopes;
        self.run(&self.routines.change, At { slope, state: variation, target, drive: 0 });
    }

    /// Sets the weights from γ and its residual. Neither changes in a lane that is done, so nor do its weights.
    #[inline(always)]
    fn weigh_series(&mut self, residual: usize, sweep: u32) {
        let &Code { k, s, width, ref at, .. } = self.code;
        for l in 0..width {
            let mut size = self.splat(0.0);
            for j in 0..s.min(2) {
                size = size + self[at.gamma + j * width + l].abs();
            }
            self[at.size + l] = size;
        }
        self.find_noise(k / 2 + 1, self.stage(k / 2));
        for l in 0..width {
            self[at.size + l] = self[at.size + l] + self[residual + l].abs();
        }
        self.find_weights(Some(sweep));
    }

    #[inline(always)]
    fn largest_of_series(&self, series: usize) -> Lanes<S, V> {
        let (width, mut size) = (self.code.width, Largest::new(self.simd));
        for place in 0..self.code.s * width {
            size.add(self[series + place] * self[self.code.at.weight + place % width]);
        }
        size.read()
    }

    /// Factorises Θ⁻¹ = 1 − Σ (hρ)^m J_m, with pairwise pivoting: a swap of two rows is a select in each lane.
    fn factorise(&mut self, rho: f64) -> Pattern {
        vectorised!(self.simd, {
            let &Code { k, order, width, slopes, ref at, ref problem, layout, .. } = self.code;
            let (n, jacobian, changed) = (problem.system.width(), at.slopes + k * slopes, at.spare_series);
            let (factor, zero) = (self[at.step] * rho, self.splat(0.0));
            self.run(&self.routines.slope, At { slope: jacobian, ..At::point(self.drive(0), at.high, 0) });
            for column in 0..n {
                self[at.input..][..layout.state].fill(zero);
                self[at.input + (order - 1) * width + column] = factor;
                for block in (0..order - 1).rev() {
                    let own = at.input + block * width;
                    self[own + column] = self[own + width + column] * factor;
                    self.apply_masses(block, own);
                }
                self.change(k, at.input, changed);
                for row in 0..n {
                    self[at.theta + row * n + column] = -self[changed + row] + f64::from(row == column);
                }
            }
            let (mut pattern, one) = (Pattern::default(), self.splat(1.0));
            let (theta, all) = (&mut self[at.theta..][..n * n], zero.finite());
            for column in 0..n {
                for row in column + 1..n {
                    if theta[row * n + column].within(0.0) == all {
                        continue;
                    }
                    let swapped =
                        all & !theta[row * n + column].abs().at_most(theta[column * n + column].abs());
                    let mut multiplier = zero;
                    for other in column..n {
                        let (upper, lower) = (theta[column * n + other], theta[row * n + other]);
                        let (upper, lower) = (upper.replace(swapped, lower), lower.replace(swapped, upper));
                        if other == column {
                            multiplier = (-lower / upper).replace(lower.within(0.0), zero);
                        }
                        (theta[column * n + other], theta[row * n + other]) =
                            (upper, multiplier.mul_add(upper, lower));
                    }
                    theta[row * n + column] = multiplier;
                    pattern.eliminations.push((column, row, swapped));
                }
                theta[column * n + column] = one / theta[column * n + column];
            }
            for row in (0..n).rev() {
                for column in (row..n).rev() {
                    if column == row || theta[row * n + column].within(0.0) != all {
                        pattern.upper.push((row, column));
                    }
                }
            }
            pattern
        })
    }

    /// Turns the residual at `eta` into Θ²(η − Σ J_m (hρ²X⁻¹)^m η).
    fn improve(&mut self, blending: &Blending, eta: usize) {
        vectorised!(self.simd, {
            let &Code { k, s, order, width, ref at, ref folded, .. } = self.code;
            let series = at.spare_series;
            let factor = self[at.step] * (blending.rho * blending.rho);
            self.scratch.copy_within(eta..eta + s * width, series);
            // X is tridiagonal, so X⁻¹ is one elimination downwards and one substitution upwards.
            for block in (0..order).rev() {
                let scratch = &mut self[series..][..s * width];
                for place in 0..s * width {
                    let (j, scaled) = (place / width, scratch[place] * factor);
                    scratch[place] =
                        if j == 0 { scaled } else { scratch[place - width].scale_add(-folded.xi[j], scaled) }
                            * blending.pivots[j];
                }
                for place in (0..(s - 1) * width).rev() {
                    let above = blending.pivots[place / width] * folded.xi[place / width + 1];
                    scratch[place] = scratch[place + width].scale_add(above, scratch[place]);
                }
                // The stages are free, and hold the variation of each coefficient.
                for j in 0..s {
                    let place = self.stage(j) + block * width;
                    self.scratch.copy_within(series + j * width..series + (j + 1) * width, place);
                    self.apply_masses(block, place);
                }
            }
            for j in 0..s {
                self.change(k, self.stage(j), series + j * width);
            }
            let scratch = &mut self[..];
            for place in 0..s * width {
                scratch[eta + place] = scratch[eta + place] - scratch[series + place];
            }
            self.times_theta(eta, s * width);
            self.times_theta(eta, s * width);
        });
    }

    /// Multiplies whole blocks by Θ, `count` entries from `first` on. Deviation vectors have the trajectory's
    /// own Jacobian, so one Θ serves all groups.
    pub fn times_theta(&mut self, first: usize, count: usize) {
        vectorised!(self.simd, {
            let (at, n, pattern, scratch) =
                (&self.code.at, self.code.problem.system.width(), &self.pattern, &mut self.scratch[..]);
            for vector in (first..first + count).step_by(n) {
                for &(column, row, swapped) in &pattern.eliminations {
                    let (upper, lower) = (scratch[vector + column], scratch[vector + row]);
                    let (upper, lower) = (upper.replace(swapped, lower), lower.replace(swapped, upper));
                    (scratch[vector + column], scratch[vector + row]) =
                        (upper, scratch[at.theta + row * n + column].mul_add(upper, lower));
                }
                for &(row, column) in &pattern.upper {
                    let (entry, known) = (scratch[at.theta + row * n + column], scratch[vector + column]);
                    scratch[vector + row] = if row == column {
                        entry * known
                    } else {
                        (-entry).mul_add(known, scratch[vector + row])
                    };
                }
            }
        });
    }
}
