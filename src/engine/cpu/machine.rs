//! One thread's scratch memory, and the linear algebra of the folded form on it.

use super::blended::Pattern;
use super::code::{Code, Nodes};
use super::routines::Routines;
use crate::program::lower::lanes::{Lanes, Mask, vectorised};
use crate::program::lower::routine::{At, Routine};
use crate::step::thresholds::{EPSILON, NEAR, NOISE, TINY};
use fearless_simd::Simd;
use std::ops::{Index, IndexMut, Range};
use std::slice::SliceIndex;

pub struct Machine<'a, S: Simd, const V: usize> {
    pub simd: S,
    pub code: &'a Code,
    pub routines: &'a Routines<S, V>,
    /// Laid out as `code.at` says.
    pub scratch: Vec<Lanes<S, V>>,
    /// The vectors whose lanes have work to do. Routines may leave anything in the others.
    pub busy: Range<usize>,
    /// The sweeps of each lane in this attempt.
    pub sweeps: Lanes<S, V>,
    /// The lanes in which a variable that was held at the edge of the range has grown again.
    pub risen: Mask,
    /// The lanes in which this attempt is a draft.
    pub drafted: Mask,
    /// Where the blended iteration's factors are not zero.
    pub pattern: Pattern,
}

impl<S: Simd, const V: usize, I: SliceIndex<[Lanes<S, V>]>> Index<I> for Machine<'_, S, V> {
    type Output = I::Output;

    #[inline(always)]
    fn index(&self, places: I) -> &I::Output {
        &self.scratch[places]
    }
}

impl<S: Simd, const V: usize, I: SliceIndex<[Lanes<S, V>]>> IndexMut<I> for Machine<'_, S, V> {
    #[inline(always)]
    fn index_mut(&mut self, places: I) -> &mut I::Output {
        &mut self.scratch[places]
    }
}

/// Tells a slow or transiently growing iteration from a hopeless one.
pub struct Monitor<S: Simd, const V: usize> {
    /// The least size of the residual so far, and the checks since then.
    least: Lanes<S, V>,
    idle: Lanes<S, V>,
}

impl<S: Simd, const V: usize> Monitor<S, V> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { least: Lanes::splat(simd, f64::MAX), idle: Lanes::splat(simd, 0.0) }
    }

    /// The lanes in which the size has fallen to `progress` times the least within the last `patience` checks.
    #[inline(always)]
    pub fn has_hope(&mut self, size: Lanes<S, V>, progress: f64, patience: u32) -> Mask {
        let is_better = size.at_most(self.least * progress);
        (self.least, self.idle) =
            (self.least.replace(is_better, size), (self.idle + 1.0).replace(is_better, self.idle * 0.0));
        size.finite() & self.idle.within(patience.into())
    }
}

impl<'a, S: Simd, const V: usize> Machine<'a, S, V> {
    #[inline(always)]
    pub fn new(simd: S, code: &'a Code, routines: &'a Routines<S, V>) -> Self {
        let (scratch, sweeps) = (routines.pool.scratch(simd), Lanes::splat(simd, 0.0));
        Self {
            simd,
            code,
            routines,
            scratch,
            busy: 0..V,
            sweeps,
            risen: 0,
            drafted: 0,
            pattern: Pattern::default(),
        }
    }

    #[inline(always)]
    pub fn run(&mut self, routine: &Routine<S, V>, at: At) {
        self.run_with(routine, at, &[]);
    }

    #[inline(always)]
    pub fn run_with(&mut self, routine: &Routine<S, V>, at: At, table: &[f64]) {
        routine.run_for(self.busy.clone(), self.simd, &mut self.scratch, at, table);
    }

    #[inline(always)]
    pub fn splat(&self, value: f64) -> Lanes<S, V> {
        Lanes::splat(self.simd, value)
    }

    #[inline(always)]
    pub fn count_sweep(&mut self, lanes: u64) {
        self.sweeps = self.sweeps.replace(lanes, self.sweeps + 1.0);
    }

    /// The drive at `point`: 0 is the start, and k + 1 the end.
    #[inline(always)]
    pub fn drive(&self, point: usize) -> usize {
        self.code.at.drives + point * self.code.drives
    }

    #[inline(always)]
    pub fn stage(&self, node: usize) -> usize {
        self.code.at.stages + node * self.code.stage_pitch
    }

    #[inline(always)]
    pub fn state_at(&self, point: usize) -> usize {
        match point {
            0 => self.code.at.high,
            _ if point <= self.code.k => self.stage(point - 1),
            _ => self.code.at.next_high,
        }
    }

    /// If the model has masses and `block` is the first, turns the momenta at `place` into velocities.
    #[inline(always)]
    pub fn apply_masses(&mut self, block: usize, place: usize) {
        let (at, width) = (&self.code.at, self.code.width);
        if let Some(velocity) = self.routines.velocity.as_ref().filter(|_| block == 0) {
            let momenta = at.spare + self.code.layout.state;
            self.scratch.copy_within(place..place + width, momenta);
            self.run(velocity, At::point(0, 0, place));
        }
    }

    /// Finds the changes from γ if they are `absolute`, or else the small ones from δ. Fixed-point
    /// iteration has either as its settled values at the nodes.
    pub fn find_changes(&mut self, absolute: bool) {
        self.find_changes_by(
            if absolute { &self.routines.of(Nodes::All).changes } else { &self.routines.small_changes },
            absolute,
        );
    }

    pub fn find_changes_by(&mut self, routine: &Routine<S, V>, absolute: bool) {
        let &Code { s, width, ref at, ref blending, .. } = self.code;
        let out = if absolute { at.changes } else { at.small_changes };
        for l in 0..width {
            self.run(routine, At::entry(l));
        }
        for j in 0..if absolute || blending.is_some() { s } else { 1 } {
            self.apply_masses(0, out + j * width);
        }
    }

    /// The first `blocks` blocks of the stages, from `changes`, with the state added if it is `absolute`.
    pub fn expand(&mut self, changes: usize, absolute: bool, blocks: usize) {
        let &Code { s, width, .. } = self.code;
        let routine = if absolute { &self.routines.expand } else { &self.routines.expand_variation };
        for block in 0..blocks {
            for l in 0..width {
                let target = changes + block * s * width + l;
                self.run(routine, At { target, ..At::entry(block * width + l) });
            }
        }
    }

    /// Runs a routine of the model at each stage. Its outputs lie `pitch` apart.
    pub fn at_stages(&mut self, routine: &Routine<S, V>, outputs: usize, pitch: usize) {
        for node in 0..self.code.k {
            let (drive, target) = (self.drive(node + 1), outputs + node * pitch);
            self.run(routine, At { drive, state: self.stage(node), slope: target, target });
        }
    }

    /// Finds the scale of the forces' round-off at a point whose state is at `state`. The sizes must be
    /// those of the forces that made the stages, or a diverging sweep would be judged by its own huge values.
    pub fn find_noise(&mut self, point: usize, state: usize) {
        vectorised!(self.simd, {
            let &Code { order, width, ref at, .. } = self.code;
            let (h, spread) = (self[at.step].abs(), at.spare);
            for block in (0..order).rev() {
                let rate = if block + 1 == order { at.size } else { spread + (block + 1) * width };
                self.scratch.copy_within(rate..rate + width, spread + block * width);
                self.apply_masses(block, spread + block * width);
                for slot in block * width..(block + 1) * width {
                    self[spread + slot] = self[spread + slot].abs().mul_add(h, self[at.high + slot].abs());
                }
            }
            self.run(&self.routines.round_off, At::point(self.drive(point), state, 0));
        });
    }

    /// Sets each weight to the reciprocal of the residual that counts as near after so many plain `sweeps`, or
    /// with `None` of the ε in which δ is measured.
    pub fn find_weights(&mut self, sweeps: Option<u32>) {
        match sweeps {
            Some(sweeps) => self.weigh([NEAR, NOISE * EPSILON], sweeps),
            None => self.weigh([EPSILON; 2], u32::MAX),
        }
    }

    /// Sets each weight to the reciprocal of these shares of the force's size and of its round-off.
    pub fn weigh(&mut self, [of_size, of_noise]: [f64; 2], sweep: u32) {
        vectorised!(self.simd, {
            let Code { problem, at, .. } = self.code;
            let (own, share) = (problem.sharers(), problem.shared_round_off(EPSILON, sweep));
            for first in (0..self.code.width).step_by(own) {
                let mut largest = self.splat(0.0);
                for l in first..first + own {
                    let allowed = self[at.size + l].scale_add(of_size, self[at.noise + l] * of_noise);
                    (self[at.weight + l], largest) = (allowed, largest.max(allowed));
                }
                let (least, one) = (self.largest_across(largest) * share + TINY, self.splat(1.0));
                let common = if share == 1.0 { Some(one / least) } else { None };
                for l in first..first + own {
                    self[at.weight + l] = match common {
                        Some(common) => common,
                        None => one / (self[at.weight + l] + least),
                    };
                }
            }
        });
    }
}
