//! One thread's loop: it takes rows into free lanes, steps all lanes, and hands back the rows that are done.

use super::code::Code;
use super::lanes::{Lanes, Mask, members, vectorised};
use super::machine::Machine;
use super::routines::Routines;
use crate::engine::progress::LEVEL_OF_ZERO;
use crate::engine::{Brackets, Leg, Part, Status, error_estimate, fraction, tangents};
use fearless_simd::Simd;
use std::sync::{Mutex, PoisonError};

/// The rows that no thread has taken yet.
pub type Queue<'a> = Mutex<dyn Iterator<Item = Part<'a>> + Send + 'a>;

struct Worker<'a, 'b, S: Simd, const V: usize> {
    machine: Machine<'a, S, V>,
    leg: &'a Leg<'a>,
    rows: Vec<Option<Part<'b>>>,
    /// For each lane, the next step before which its state is kept.
    due: Vec<u64>,
    active: Mask,
    /// The lanes whose step is subdivided so often that a state of zero is no longer judged.
    deep: Mask,
    brackets: Brackets,
    values: Vec<f64>,
}

pub fn work<S: Simd, const V: usize>(
    simd: S,
    code: &Code,
    routines: &Routines<S, V>,
    leg: &Leg<'_>,
    queue: &Queue<'_>,
) -> Brackets {
    vectorised!(simd, {
        let lanes = Lanes::<S, V>::COUNT;
        let rows = std::iter::repeat_with(|| None).take(lanes).collect();
        let machine = Machine::<S, V>::new(simd, code, routines);
        let mut worker = Worker {
            machine,
            leg,
            rows,
            due: vec![0; lanes],
            active: 0,
            deep: 0,
            brackets: Brackets::default(),
            values: Vec::new(),
        };
        let (mut has_more, all) = (true, Mask::MAX >> (64 - lanes));
        loop {
            if has_more && worker.active != all {
                has_more = worker.refill(all & !worker.active, queue);
            }
            if worker.active == 0 {
                return worker.brackets;
            }
            worker.step();
        }
    })
}

impl<'b, S: Simd, const V: usize> Worker<'_, 'b, S, V> {
    /// Returns whether the queue may have more.
    #[inline(always)]
    fn refill(&mut self, free: Mask, queue: &Queue<'b>) -> bool {
        let (mut queue, mut taken) = (queue.lock().unwrap_or_else(PoisonError::into_inner), 0);
        for (lane, part) in members(free).zip(&mut *queue) {
            (self.rows[lane], taken) = (Some(part), taken | 1 << lane);
        }
        drop(queue);
        members(taken).for_each(|lane| self.load(lane));
        self.active |= taken;
        taken == free
    }

    #[inline(always)]
    fn load(&mut self, lane: usize) {
        let (Some(part), code) = (&self.rows[lane], self.machine.code) else { return };
        let (row, file, at) = (code.layout.view(part.numbers), &mut self.machine.file, &code.at);
        code.staged.coefficients.evaluate(&[row.parameters], &mut self.values, &mut []);
        for (place, &line) in code.staged.coefficients.outputs.iter().enumerate() {
            file[at.coefficients + place].set(lane, self.values[line]);
        }
        self.machine.sweeps.set(lane, 0.0);
        self.due[lane] = self.leg.keep.get(self.leg.next_kept(part.progress)).copied().unwrap_or(u64::MAX);
        self.load_carried(lane);
        self.set_step(lane);
    }

    #[inline(always)]
    fn load_carried(&mut self, lane: usize) {
        let (Some(part), code) = (&self.rows[lane], self.machine.code) else { return };
        let (row, file) = (code.layout.view(part.numbers), &mut self.machine.file);
        for slot in 0..code.layout.carried {
            file[code.at.high + slot].set(lane, row.high[slot]);
            file[code.at.low + slot].set(lane, row.low[slot]);
        }
    }

    #[inline(always)]
    fn set_step(&mut self, lane: usize) {
        let (Some(part), code) = (&self.rows[lane], self.machine.code) else { return };
        let step = code.layout.view(part.numbers).step * fraction(part.progress.stride());
        let (progress, file, at) = (&part.progress, &mut self.machine.file, &code.at);
        let count =
            if progress.level == 0 { progress.step } else { (progress.part / progress.stride()).into() };
        file[at.count].set(lane, count as f64);
        file[at.plain_step].set(lane, step);
        file[at.blurred_step].set(lane, if step.to_bits().trailing_zeros() < 26 { step } else { 0.0 });
        self.deep = self.deep & !(1 << lane) | Mask::from(part.progress.level >= LEVEL_OF_ZERO) << lane;
    }

    /// Writes what a lane carries into its row.
    #[inline(always)]
    fn store(&mut self, lane: usize) {
        let (Some(part), code) = (&mut self.rows[lane], self.machine.code) else { return };
        let row = code.layout.view_mut(part.numbers);
        for slot in 0..code.layout.carried {
            row.high[slot] = self.machine.file[code.at.high + slot].get(lane);
            row.low[slot] = self.machine.file[code.at.low + slot].get(lane);
        }
        part.progress.sweeps += self.machine.sweeps.get(lane) as u64;
        self.machine.sweeps.set(lane, 0.0);
    }

    /// Sets each lane's clock and keeps the states that are due.
    #[inline(always)]
    fn prepare(&mut self) {
        let (code, leg) = (self.machine.code, self.leg);
        let needs_clock = code.problem.megno || code.drives > 0;
        for lane in members(if needs_clock || !leg.keep.is_empty() { self.active } else { 0 }) {
            let Some(part) = &mut self.rows[lane] else { continue };
            let (progress, file) = (&*part.progress, &mut self.machine.file);
            if needs_clock {
                let elapsed = code.layout.view(part.numbers).elapsed(progress.step, progress.part);
                file[code.at.elapsed].set(lane, elapsed);
            }
            if progress.step == self.due[lane] {
                let place = leg.next_kept(progress);
                for slot in 0..code.layout.state {
                    part.kept[place * code.layout.state + slot] =
                        file[code.at.high + slot].get(lane) + file[code.at.low + slot].get(lane);
                }
                self.due[lane] = leg.keep.get(place + 1).copied().unwrap_or(u64::MAX);
            }
        }
    }

    #[inline(always)]
    fn step(&mut self) {
        let (code, leg) = (self.machine.code, self.leg);
        let (problem, carried) = (&code.problem, code.layout.carried);
        self.prepare();
        let failures = self.machine.attempt(self.active, leg.start);
        let (mut accepted, mut roomy) = (self.active & !failures.all, 0);
        if problem.adaptive {
            let error = self.machine.estimate_error(self.deep);
            accepted &= error.within(leg.tolerance);
            roomy = error.within(leg.tolerance * error_estimate::room_to_merge(code.s));
        }
        let near = if leg.quota > 0 { accepted & self.machine.watch() } else { 0 };
        let first_end = self.brackets.ends.len();
        self.brackets.ends.resize(first_end + 2 * carried * near.count_ones() as usize, 0.0);
        self.write_ends(near, first_end);
        self.machine.commit(accepted);
        for lane in members(accepted & self.machine.strayed()) {
            self.store(lane);
            if let Some(part) = &mut self.rows[lane] {
                tangents::renormalise(problem, &mut code.layout.view_mut(part.numbers));
            }
            self.load_carried(lane);
        }
        self.write_ends(near, first_end + carried);

        for lane in members(self.active) {
            let Some(part) = &mut self.rows[lane] else { continue };
            let (progress, is_in) = (&mut *part.progress, |mask: Mask| mask >> lane & 1 == 1);
            let level = progress.level;
            if is_in(near) {
                self.brackets.record(part.row, progress, self.machine.alarms(lane), problem.stop_mask());
            }
            if is_in(accepted) {
                progress.accept(is_in(roomy));
            } else {
                let reason = if is_in(failures.all) { Status::NotConverged } else { Status::StepTooSmall };
                progress.reject(
                    if is_in(failures.not_finite) { Status::NotFinite } else { reason },
                    problem.adaptive,
                );
            }
            if !leg.wants(progress, progress.is_blended()) {
                self.store(lane);
                self.active &= !(1 << lane);
                // An idle lane then converges at once and raises no rare arguments.
                self.machine.file[code.at.plain_step].set(lane, 0.0);
                self.machine.file[code.at.blurred_step].set(lane, 0.0);
            } else if progress.level != level || (level > 0 && progress.part == 0) {
                self.set_step(lane);
            }
        }
    }

    /// Writes what the lanes of `near` carry as one end of each of their brackets, from `first` on.
    #[inline(always)]
    fn write_ends(&mut self, near: Mask, first: usize) {
        let (code, file) = (self.machine.code, &self.machine.file);
        for (index, lane) in members(near).enumerate() {
            let end =
                &mut self.brackets.ends[first + 2 * index * code.layout.carried..][..code.layout.carried];
            for (slot, value) in end.iter_mut().enumerate() {
                *value = file[code.at.high + slot].get(lane) + file[code.at.low + slot].get(lane);
            }
        }
    }
}
