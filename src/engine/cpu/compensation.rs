//! Takes out of a Hamiltonian's step the energy that its draft has gained, as `docs/method.md` derives.
//!
//! That energy follows from the residual alone. H is never evaluated, so its error remains a true check.

use super::code::{Code, Nodes};
use super::machine::Machine;
use crate::program::lower::lanes::{Lanes, vectorised};
use crate::program::lower::routine::At;
use crate::step::thresholds::TINY;
use fearless_simd::Simd;
use std::ops::Range;

/// The end moves along these terms of the series of its coordinates' and its momenta's changes. That keeps every
/// linear invariant, and leaves alone a variable whose rate is constant.
pub const TERMS: Range<usize> = 1..3;

/// No term moves the end by more than a few times this share of itself. The error's estimate counts the move.
const LARGEST_SHARE: f64 = 1.0 / 16.0;

/// Where one coordinate's or one momentum's numbers lie.
#[derive(Clone, Copy)]
struct Half {
    /// The first term of its series, and the first small change.
    series: usize,
    small: usize,
    /// The rate of its partner at the end, which is ± the energy's slope.
    partner: usize,
}

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// Adds to the small changes of a draft. Returns the shares by which the coordinates' terms move the end, together.
    pub fn compensate(&mut self) -> Lanes<S, V> {
        vectorised!(self.simd, {
            let &Code { s, order, width, ref at, ref problem, .. } = self.code;
            let (count, h, zero) = (order * problem.system.width() / 2, self[at.step], self.splat(0.0));
            let halves = self.find_rates_at_end();
            // The momenta of the Nyström form have no series but γ.
            let scales = [self.splat(1.0), if order == 2 { h } else { self.splat(1.0) }];

            let (mut excess, mut gains) = (zero, [[zero; 2]; 2]);
            for (half, gains) in halves.iter().zip(&mut gains) {
                let mut at_end = zero;
                for l in 0..count {
                    let rate = self[half.partner + l];
                    at_end = rate.mul_add(self[half.small + l], at_end);
                    for (gain, j) in gains.iter_mut().zip(TERMS) {
                        *gain = rate.mul_add(self[half.series + j * width + l], *gain);
                    }
                }
                // The coordinates come first, so they are subtracted.
                excess = at_end - excess;
            }
            let momenta = at.delta + if order == 2 { 0 } else { count };
            excess = excess - self.dot_series(at.changes, momenta, s, count);
            if order == 1 {
                excess = excess + self.dot_series(at.changes + count, at.delta, s, count);
            }

            // The least shares of the four terms that make up for it. Their gains may be too large to square.
            let mut gains = [-gains[0][0], -gains[0][1], gains[1][0] * scales[1], gains[1][1] * scales[1]];
            let (mut sum, mut squares) = (self.splat(TINY), self.splat(TINY));
            for gain in &mut gains {
                *gain = self.sum_across(*gain);
                sum = sum + gain.abs();
            }
            let (unit, mut excess) = (self.splat(1.0) / sum, self.sum_across(excess));
            for gain in gains {
                squares = (gain * unit).mul_add(gain * unit, squares);
            }
            excess = excess.max(sum * -LARGEST_SHARE).min(sum * LARGEST_SHARE);
            let (wanted, mut shares) = (-(excess * unit) / squares, zero);
            for (index, half) in halves.iter().enumerate() {
                let first = gains[2 * index] * unit * wanted * scales[index];
                let second = gains[2 * index + 1] * unit * wanted * scales[index];
                // The step's control deals with an end at which the force has no value.
                let is_moved = (first + second).finite();
                let (first, second) = (zero.replace(is_moved, first), zero.replace(is_moved, second));
                if index == 0 {
                    shares = first.abs() + second.abs();
                }
                for l in 0..count {
                    let place = half.series + TERMS.start * width + l;
                    let shift = first.mul_add(self[place], second * self[place + width]);
                    self[half.small + l] = self[half.small + l] + shift;
                }
            }
            shares
        })
    }

    /// Returns the places of the first coordinate and of the first momentum.
    #[inline(always)]
    fn find_rates_at_end(&mut self) -> [Half; 2] {
        let &Code { k, s, order, width, ref at, ref problem, .. } = self.code;
        // The stages are still needed, but not the sums of the residual.
        let (end, force) = (at.next_high, at.residual_sizes);
        for block in 0..order {
            for l in 0..width {
                let slot = block * width + l;
                self[end + slot] = self[at.high + slot] + self[at.changes + block * s * width + l];
            }
        }
        self.run(&self.routines.of(Nodes::Draft).force, At::point(self.drive(k + 1), end, force));
        let half = |series, small, partner| Half { series, small: at.small_changes + small, partner };
        if order == 2 {
            self.apply_masses(0, end + width);
            [half(at.changes, 0, force), half(at.gamma, s * width, end + width)]
        } else {
            let count = problem.system.width() / 2;
            [half(at.changes, 0, force + count), half(at.changes + count, count, force)]
        }
    }

    /// The sum of the products of two series, over their `terms` and `count` variables.
    #[inline(always)]
    fn dot_series(&self, first: usize, second: usize, terms: usize, count: usize) -> Lanes<S, V> {
        let mut sum = self.splat(0.0);
        for row in (0..terms).map(|j| j * self.code.width) {
            for (a, &b) in self[first + row..][..count].iter().zip(&self[second + row..][..count]) {
                sum = a.mul_add(b, sum);
            }
        }
        sum
    }
}
