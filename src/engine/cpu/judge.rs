//! Runs the programs that judge an attempt under a tolerance, in every lane.

use super::code::Code;
use super::machine::Machine;
use crate::program::lower::lanes::{Choice, Mask, vectorised};
use crate::program::lower::routine::At;
use crate::step::error::TAIL;
use crate::step::{control, convergence, finding};
use fearless_simd::Simd;

/// The lanes in which each flag of the decision is set.
#[derive(Clone, Copy)]
pub struct Decision {
    pub accepted: Mask,
    pub switched: Mask,
    pub failed: Mask,
}

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// Begins the findings with those of the variables and of the force's guards. Leaves γ + δ in `delta`.
    pub fn examine(&mut self) {
        vectorised!(self.simd, {
            let (&Code { k, s, width, ref at, .. }, routines) = (self.code, self.routines);
            let (zero, one) = (self.splat(0.0), self.splat(1.0));
            self.file[at.findings..][..finding::COUNT].fill(zero);
            for (end, (point, inside)) in [(0, 1), (k + 1, k)].into_iter().enumerate() {
                self.run(&routines.sides, self.at_point(inside, 0));
                self.run(&routines.end_force, self.at_point(point, at.ends + end * width));
            }
            self.run(&routines.noise, self.at_point(k / 2 + 1, 0));
            for place in 0..s * width {
                self.file[at.delta + place] = self.file[at.delta + place] + self.file[at.gamma + place];
            }
            for l in 0..width {
                self.file[at.resolution + l] = one / self.file[at.weight + l];
                self.run(&routines.tail, At::entry(l));
            }
            if self.code.blending.is_some() {
                self.times_theta(at.tail, TAIL * width);
                self.file.copy_within(at.tail..at.tail + TAIL * width, at.refiltered);
                self.times_theta(at.refiltered, TAIL * width);
            }
            for l in 0..width {
                self.run(&routines.error, At::entry(l));
            }
            self.survey();
        });
    }

    #[inline(always)]
    fn survey(&mut self) {
        let (&Code { k, guards, ref at, .. }, routines) = (self.code, self.routines);
        if guards == 0 {
            return;
        }
        for point in 0..k + 2 {
            self.run(&routines.guards, self.at_point(point, at.guards + point * guards));
        }
        for (end, point) in [0, k + 1].into_iter().enumerate() {
            self.run(&routines.guard_round_off, self.at_point(point, at.guard_noise + end * guards));
        }
        for (alike, survey) in &routines.surveys {
            alike.clone().for_each(|guard| self.run(survey, At::entry(guard)));
        }
    }

    /// Decides on the attempt, which has been `solved` in some lanes, and leaves the next memory.
    pub fn decide(&mut self, solved: Mask) -> Decision {
        vectorised!(self.simd, {
            let (&Code { s, ref at, .. }, zero) = (self.code, self.splat(0.0));
            for place in at.findings..at.findings + finding::COUNT {
                self.file[place] = self.largest_across(self.file[place]);
            }
            self.file[at.outcome] = zero.replace(solved, self.splat(1.0));
            self.file[at.outcome + 1] = self.sweeps * (1.0 / convergence::worthwhile_sweeps(s, true));
            self.run(&self.routines.control, At::default());
            Decision {
                accepted: !self.file[at.decision + control::ACCEPT].at_most(zero),
                switched: !self.file[at.decision + control::SWITCH].at_most(zero),
                failed: !self.file[at.decision + control::FAIL].at_most(zero),
            }
        })
    }

    /// Keeps the next memory in the lanes of `tried`, and enters the step in the ledgers of `taken`.
    pub fn remember(&mut self, tried: Mask, taken: Mask) {
        vectorised!(self.simd, {
            let &Code { width, ref at, .. } = self.code;
            Choice::new(self.simd, tried).copy(&mut self.file, at.next_memory, at.memory, control::MEMORY);
            self.file[at.taken] = self.splat(0.0).replace(taken, self.splat(1.0));
            for l in 0..width {
                self.run(&self.routines.ledger, At::entry(l));
            }
        });
    }
}
