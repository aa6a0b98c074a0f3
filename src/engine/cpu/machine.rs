//! One thread's working memory, and the linear algebra of the folded form on it.

use super::code::Code;
use super::lanes::{Lanes, vectorised};
use fearless_simd::Simd;

pub const EPSILON: f64 = f64::EPSILON / 2.0;
/// Added to a scale so that zero divides safely.
pub const TINY: f64 = 1e-290;

pub struct Machine<'a, S: Simd, const V: usize> {
    pub simd: S,
    pub code: &'a Code,
    /// Laid out as `code.at` says.
    pub file: Vec<Lanes<S, V>>,
    /// The sweeps of each lane since its row was loaded.
    pub sweeps: Lanes<S, V>,
}

/// `sum` plus the weighted sum of the entries of `file` that lie `stride` apart.
#[inline(always)]
pub fn dot<'w, S: Simd, const V: usize>(
    mut sum: Lanes<S, V>,
    weights: impl IntoIterator<Item = &'w f64>,
    file: &[Lanes<S, V>],
    mut first: usize,
    stride: usize,
) -> Lanes<S, V> {
    for &weight in weights {
        sum = file[first].scale_add(weight, sum);
        first += stride;
    }
    sum
}

impl<'a, S: Simd, const V: usize> Machine<'a, S, V> {
    #[inline(always)]
    pub fn new(simd: S, code: &'a Code) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let mut file = vec![zero; code.at.end];
        for (place, &value) in code.preamble.iter().enumerate() {
            file[place] = Lanes::splat(simd, value);
        }
        Self { simd, code, file, sweeps: zero }
    }

    #[inline(always)]
    pub fn splat(&self, value: f64) -> Lanes<S, V> {
        Lanes::splat(self.simd, value)
    }

    #[inline(always)]
    pub fn count_sweep(&mut self, lanes: u64) {
        self.sweeps = self.sweeps.replace(lanes, self.sweeps + 1.0);
    }

    /// The banks of a program of the state at `point`: 0 is the start, and k + 1 the end.
    #[inline(always)]
    pub fn arguments(&self, point: usize, state: usize) -> [usize; 3] {
        [self.code.at.coefficients, self.code.at.drives + point * self.code.drives, state]
    }

    #[inline(always)]
    pub fn stage(&self, node: usize) -> usize {
        self.code.at.stages + node * self.code.layout.state
    }

    /// If the model has masses and `block` is the first, turns the momenta at `place` into velocities.
    #[inline(always)]
    pub fn apply_masses(&mut self, block: usize, place: usize) {
        let (at, width) = (&self.code.at, self.code.width);
        if let Some(velocity) = self.code.tapes.velocity.as_ref().filter(|_| block == 0) {
            let momenta = at.scratch + self.code.layout.state;
            self.file.copy_within(place..place + width, momenta);
            velocity.run(self.simd, &mut self.file, [at.coefficients, momenta], place);
        }
    }

    /// Puts at `out`, for each block, the first `terms` coefficients of h·g: g is `series` for the last
    /// block, and for each earlier one e₁y₀ + hXg of the next, where y₀ is 0 unless it is `absolute`.
    pub fn find_changes(&mut self, series: usize, terms: usize, absolute: bool, out: usize) {
        vectorised!(self.simd, {
            let &Code { s, order, width, ref folded, ref at, .. } = self.code;
            let (h, zero) = (self.file[at.step], self.splat(0.0));
            for place in 0..terms * width {
                self.file[out + (order - 1) * s * width + place] = self.file[series + place] * h;
            }
            for block in (0..order - 1).rev() {
                let (own, next) = (out + block * s * width, out + (block + 1) * s * width);
                let file = &mut self.file[..];
                for j in 0..terms {
                    for l in 0..width {
                        let place = j * width + l;
                        let later =
                            if j + 1 < terms { file[next + place + width] * -folded.xi[j + 1] } else { zero };
                        file[own + place] = h * match j {
                            0 if absolute => {
                                // The low part makes the rounding fair; see `open_float` in the shaders.
                                let slot = (block + 1) * width + l;
                                file[at.high + slot]
                                    + (file[next + l].scale_add(0.5, later) + file[at.low + slot])
                            }
                            0 => file[next + l].scale_add(0.5, later),
                            _ => file[next + place - width].scale_add(folded.xi[j], later),
                        };
                    }
                }
                for j in 0..terms {
                    self.apply_masses(block, own + j * width);
                }
            }
        });
    }

    /// The first `blocks` blocks of the stages, from `changes`, with the state added if it is `absolute`.
    pub fn expand(&mut self, changes: usize, absolute: bool, blocks: usize) {
        vectorised!(self.simd, {
            let &Code { k, s, width, ref folded, ref at, layout, .. } = self.code;
            let (zero, file) = (self.splat(0.0), &mut self.file[..]);
            for slot in 0..blocks * width {
                let first = changes + slot / width * s * width + slot % width;
                for (i, row) in folded.integrals.iter().enumerate() {
                    let middle =
                        file[first].scale_add(0.5, if absolute { file[at.low + slot] } else { zero });
                    let (mut kept, mut flipped) = (middle, zero);
                    for (pair, weights) in row.chunks(2).enumerate() {
                        flipped = file[first + 2 * pair * width].scale_add(weights[0], flipped);
                        if let Some(&weight) = weights.get(1) {
                            kept = file[first + (2 * pair + 1) * width].scale_add(weight, kept);
                        }
                    }
                    // The small terms are summed first, so a stage is rounded once at the size of the state.
                    let start = if absolute { file[at.high + slot] } else { zero };
                    file[at.stages + (k / 2 + i) * layout.state + slot] = start + (kept + flipped);
                    file[at.stages + (k - 1 - k / 2 - i) * layout.state + slot] = start + (kept - flipped);
                }
            }
        });
    }

    /// Puts at `series` the first `terms` coefficients of PᵀΩ times the blocks at `values`.
    pub fn project(&mut self, values: usize, series: usize, terms: usize) {
        vectorised!(self.simd, {
            let &Code { k, width, ref folded, ref at, .. } = self.code;
            let (zero, file, half) = (self.splat(0.0), &mut self.file[..], folded.weights.len());
            for l in 0..width {
                for i in 0..half {
                    let (upper, lower) = (
                        file[values + (k / 2 + i) * width + l],
                        file[values + (k - 1 - k / 2 - i) * width + l],
                    );
                    (file[at.scratch + i], file[at.scratch + half + i]) = (upper + lower, upper - lower);
                }
                for j in 0..terms {
                    let mut sum = zero;
                    for (i, row) in folded.weights.iter().enumerate() {
                        sum = file[at.scratch + j % 2 * half + i].scale_add(row[j], sum);
                    }
                    file[series + j * width + l] = sum;
                }
            }
        });
    }

    /// Puts the forces at the stages in `iterate`.
    #[inline(always)]
    pub fn find_forces(&mut self) {
        for node in 0..self.code.k {
            let arguments = self.arguments(node + 1, self.stage(node));
            self.code.tapes.force.run(
                self.simd,
                &mut self.file,
                arguments,
                self.code.at.iterate + node * self.code.width,
            );
        }
    }

    #[inline(always)]
    pub fn find_slopes(&mut self) {
        for node in 0..self.code.k {
            let arguments = self.arguments(node + 1, self.stage(node));
            self.code.tapes.slope.run(
                self.simd,
                &mut self.file,
                arguments,
                self.code.at.slopes + node * self.code.slopes,
            );
        }
    }

    /// From the sizes of the forces, finds the scale of their round-off at a node whose state is at `state`.
    pub fn find_noise(&mut self, node: usize, state: usize) {
        vectorised!(self.simd, {
            let &Code { order, width, ref tapes, ref at, .. } = self.code;
            let (h, spread) = (self.file[at.step].abs(), at.scratch);
            for block in (0..order).rev() {
                let rate = if block + 1 == order { at.size } else { spread + (block + 1) * width };
                self.file.copy_within(rate..rate + width, spread + block * width);
                self.apply_masses(block, spread + block * width);
                for slot in block * width..(block + 1) * width {
                    self.file[spread + slot] =
                        self.file[spread + slot].abs().mul_add(h, self.file[at.high + slot].abs());
                }
            }
            let [coefficients, drive, state] = self.arguments(node + 1, state);
            tapes.round_off.run(self.simd, &mut self.file, [coefficients, drive, state, spread], at.noise);
        });
    }

    /// Sets each weight to the reciprocal of `of_size` times the force plus `of_noise` times its round-off.
    /// `sweep` is the number of sweeps so far.
    pub fn find_weights(&mut self, of_size: f64, of_noise: f64, sweep: u32) {
        vectorised!(self.simd, {
            let Code { problem, at, .. } = self.code;
            let (own, share) = (problem.system.width(), problem.shared_round_off(EPSILON, sweep));
            for first in (0..self.code.width).step_by(own) {
                let mut largest = self.splat(0.0);
                for l in first..first + own {
                    let allowed =
                        self.file[at.size + l].scale_add(of_size, self.file[at.noise + l] * of_noise);
                    (self.file[at.weight + l], largest) = (allowed, largest.max(allowed));
                }
                let (least, one) = (largest * share + TINY, self.splat(1.0));
                let common = if share == 1.0 { Some(one / least) } else { None };
                for l in first..first + own {
                    self.file[at.weight + l] = match common {
                        Some(common) => common,
                        None => one / (self.file[at.weight + l] + least),
                    };
                }
            }
        });
    }
}
