//! Sweeps that march through the nodes in order, each using the forces just found.
//!
//! That gains two or three digits from the first sweep on, where simultaneous sweeps start slowly.

use super::code::{Code, Nodes};
use super::machine::Machine;
use crate::program::lower::lanes::{Choice, Lanes, Largest, Mask, vectorised};
use crate::program::lower::routine::{At, vectors_of};
use crate::step::thresholds::{PREDICTABLE, RUNAWAY};
use fearless_simd::Simd;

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

/// When the sweeps of a round end, and what is then kept.
pub struct Aim<S: Simd, const V: usize> {
    /// The weighted change that is small enough, and the most sweeps.
    pub goal: Lanes<S, V>,
    pub most: u32,
    /// The share by which the settled forces are moved; see `FORCE_DITHER`.
    pub dither: Lanes<S, V>,
    /// Whether no lane is settled yet.
    pub is_fresh: bool,
}

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// Sets the size of each force from three nodes of `forces`. Returns the lanes in which they are finite:
    /// `poison` sums zero times each, which is NaN for any that is not.
    #[inline(always)]
    pub fn find_sizes(&mut self, forces: usize, nodes: Nodes) -> Mask {
        let (&Code { width, pitch, ref at, .. }, k) = (self.code, self.code.count(nodes));
        let mut poison = self.splat(0.0);
        for l in 0..width {
            let first = forces + l;
            let size = self[first].abs().max(self[first + k / 2 * pitch].abs())
                + self[first + (k - 1) * pitch].abs();
            (self[at.size + l], poison) = (size * 0.5, size.scale_add(0.0, poison));
        }
        self.largest_across(poison).finite()
    }

    /// Sweeps the `pending` lanes until the last change, or the next as the last two predict it, is below the goal.
    /// Each lane's iterate is then copied to `settled`, so that its bits do not depend on how long its neighbours take.
    /// `previous` is the size of the last change. Returns the lanes that did not get there, and their last change.
    pub fn relax(
        &mut self,
        (sweep, nodes): (Sweep, Nodes),
        mut pending: Mask,
        mut previous: Lanes<S, V>,
        Aim { goal, most, dither, is_fresh }: Aim<S, V>,
    ) -> (Mask, Lanes<S, V>) {
        vectorised!(self.simd, {
            let (mut missed, mut is_first_done, busy) = (0, is_fresh, self.busy.clone());
            for count in 1..=most {
                if pending == 0 {
                    break;
                }
                self.busy = vectors_of::<S>(pending);
                let size = self.probed_march(sweep, nodes);
                self.count_sweep(pending);
                let is_there = size.at_most(goal)
                    | ((size * size).at_most(previous * goal) & size.at_most(goal * PREDICTABLE));
                let may_go_on = if count < most { size.within(RUNAWAY) } else { 0 };
                let done = pending & (is_there | !may_go_on);
                if done != 0 {
                    self.settle(done, nodes, is_first_done, dither + 1.0);
                    is_first_done = false;
                }
                previous = previous.replace(pending, size);
                (missed, pending) = (missed | (done & !is_there), pending & !done);
            }
            self.busy = busy;
            (missed, previous)
        })
    }

    /// Keeps `factor` times the iterate of the lanes that are `done`. A plain copy is faster, and does no harm
    /// while the other lanes have nothing settled.
    #[inline(always)]
    fn settle(&mut self, done: Mask, nodes: Nodes, others_are_free: bool, factor: Lanes<S, V>) {
        let &Code { width, pitch, ref at, .. } = self.code;
        let (done, k) = (Choice::new(self.simd, done), self.code.count(nodes));
        let (iterate, settled) = self[at.iterate..at.residual].split_at_mut(at.settled - at.iterate);
        for (new, kept) in iterate.chunks_exact(pitch).zip(settled.chunks_exact_mut(pitch)).take(k) {
            for (new, kept) in new[..width].iter().zip(kept) {
                if others_are_free {
                    *kept = *new * factor;
                } else {
                    done.update(kept, *new * factor);
                }
            }
        }
    }

    /// A march that returns the largest weighted change at two of the nodes. Of a draft only the end matters, so its
    /// running sums take their place.
    #[inline(always)]
    fn probed_march(&mut self, sweep: Sweep, nodes: Nodes) -> Lanes<S, V> {
        let (&Code { order, width, pitch, ref at, .. }, k) = (self.code, self.code.count(nodes));
        let (first, last) = match nodes {
            Nodes::Draft => (at.running_sums, at.running_sums + (order - 1) * width),
            Nodes::All => (at.iterate + k / 2 * pitch, at.iterate + (k - 1) * pitch),
        };
        for (forces, before) in [(first, at.spare), (last, at.spare + width)] {
            for l in 0..width {
                self[before + l] = self[forces + l];
            }
        }
        self.march(sweep, nodes);
        let mut size = Largest::new(self.simd);
        let block = |place: usize| &self[place..][..width];
        let (first, last, first_before, last_before) =
            (block(first), block(last), block(at.spare), block(at.spare + width));
        for (l, &weight) in block(at.weight).iter().enumerate() {
            size.add(((first[l] - first_before[l]).abs() + (last[l] - last_before[l]).abs()) * weight);
        }
        self.largest_across(size.read()) * 0.5
    }

    /// One sweep through the nodes.
    pub fn march(&mut self, sweep: Sweep, nodes: Nodes) {
        vectorised!(self.simd, {
            let (&Code { k, width, pitch, slopes, layout, ref at, .. }, zero) = (self.code, self.splat(0.0));
            let (routines, first_drive) =
                (self.routines.of(nodes), if nodes == Nodes::Draft { k + 2 } else { 1 });
            self[at.running_sums..][..layout.state].fill(zero);
            match sweep {
                Sweep::First => self[at.iterate..at.settled].fill(zero),
                Sweep::Guess => {}
                _ => (0..width).for_each(|l| self.run(&routines.remainders, At::entry(l))),
            }
            let (routine, slope, slope_pitch) = match sweep {
                Sweep::Guess => (&routines.guessing_node, at.before_nodes, pitch),
                Sweep::Linear => (&self.routines.linear_node, at.slopes, slopes),
                _ => (&routines.plain_node, 0, 0),
            };
            for (node, row) in self.code.marching(nodes).rows.iter().enumerate() {
                let places = At {
                    drive: self.drive(first_drive + node),
                    state: at.high,
                    slope: slope + node * slope_pitch,
                    target: at.iterate + node * pitch,
                };
                self.run_with(routine, places, row);
            }
        });
    }
}
