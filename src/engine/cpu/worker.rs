//! One thread's loop: it takes rows into free lanes, steps all lanes, and hands back the rows that are done.

use super::code::Code;
use super::lanes::{Lanes, Mask, members, vectorised};
use super::machine::Machine;
use super::routines::Routines;
use super::rows::Coefficients;
use crate::engine::progress::LEVEL_OF_ZERO;
use crate::engine::{Alarms, Brackets, Layout, Leg, Part, Status, error_estimate, fraction, tangents};
use fearless_simd::Simd;
use std::sync::{Mutex, PoisonError};

/// The brackets that a thread collects before it hands them in.
const MOST_HELD: usize = 512;

/// What the threads of one call share.
pub struct Shared<'a, 'b> {
    pub leg: &'a Leg<'a>,
    /// The rows that no thread has taken yet.
    pub queue: &'a Mutex<dyn Iterator<Item = Part<'b>> + Send + 'a>,
    pub brackets: Mutex<&'a mut Brackets>,
}

struct Worker<'a, 'b, S: Simd, const V: usize> {
    machine: Machine<'a, S, V>,
    leg: &'a Leg<'a>,
    /// That of a row.
    layout: Layout,
    rows: Vec<Option<Part<'b>>>,
    /// For each lane, the next step before which its state is kept.
    due: Vec<u64>,
    /// The count of steps until which a row needs no attention if all goes well. Its progress lags till then.
    quiet_until: Lanes<S, V>,
    active: Mask,
    /// The lanes whose step is subdivided so often that a state of zero is no longer judged.
    deep: Mask,
    brackets: Brackets,
    coefficients: Coefficients,
}

pub fn work<S: Simd, const V: usize>(
    simd: S,
    code: &Code,
    routines: &Routines<S, V>,
    shared: &Shared<'_, '_>,
) {
    vectorised!(simd, {
        let places = if code.segments.is_some() { 1 } else { Lanes::<S, V>::COUNT };
        let mut worker = Worker {
            machine: Machine::<S, V>::new(simd, code, routines),
            leg: shared.leg,
            layout: code.whole.layout(0),
            rows: std::iter::repeat_with(|| None).take(places).collect(),
            due: vec![0; places],
            quiet_until: Lanes::splat(simd, 0.0),
            active: 0,
            deep: 0,
            brackets: Brackets::default(),
            coefficients: Coefficients::default(),
        };
        let (mut has_more, all) = (true, Mask::MAX >> (64 - places));
        loop {
            if has_more && worker.active != all {
                has_more = worker.refill(all & !worker.active, shared);
            }
            if worker.active == 0 || worker.brackets.steps.len() >= MOST_HELD {
                shared.brackets.lock().unwrap_or_else(PoisonError::into_inner).append(&mut worker.brackets);
            }
            if worker.active == 0 {
                return;
            }
            worker.step();
        }
    });
}

impl<'b, S: Simd, const V: usize> Worker<'_, 'b, S, V> {
    /// Returns whether the queue may have more.
    #[inline(always)]
    fn refill(&mut self, free: Mask, shared: &Shared<'_, 'b>) -> bool {
        let (mut queue, mut taken) = (shared.queue.lock().unwrap_or_else(PoisonError::into_inner), 0);
        for (lane, part) in members(free).zip(&mut *queue) {
            (self.rows[lane], taken) = (Some(part), taken | 1 << lane);
        }
        drop(queue);
        for lane in members(taken) {
            self.load(lane);
        }
        self.active |= taken;
        taken == free
    }

    #[inline(always)]
    fn load(&mut self, lane: usize) {
        let Some(part) = &self.rows[lane] else { return };
        let row = self.layout.view(part.numbers);
        self.machine.load_coefficients(lane, self.coefficients.of(self.machine.code, row.parameters));
        self.machine.load_carried(lane, &row);
        self.machine.sweeps.set(lane, 0.0);
        self.due[lane] = self.leg.keep.get(self.leg.next_kept(part.progress)).copied().unwrap_or(u64::MAX);
        self.set_step(lane);
        self.prepare(lane);
    }

    #[inline(always)]
    fn set_step(&mut self, lane: usize) {
        let (Some(part), at) = (&self.rows[lane], &self.machine.code.at) else { return };
        let progress = &part.progress;
        let step = self.layout.view(part.numbers).step * fraction(progress.stride());
        let count =
            if progress.level == 0 { progress.step } else { (progress.part / progress.stride()).into() };
        self.machine.set(at.count, lane, count as f64);
        self.machine.set(at.plain_step, lane, step);
        self.machine.set(
            at.blurred_step,
            lane,
            if step.to_bits().trailing_zeros() < 26 { step } else { 0.0 },
        );
        self.deep = self.deep & !(1 << lane) | Mask::from(progress.level >= LEVEL_OF_ZERO) << lane;
    }

    /// Before a row's next step: sets its clock, and keeps its state if that is due.
    #[inline(always)]
    fn prepare(&mut self, lane: usize) {
        let (Some(part), code, leg) = (&mut self.rows[lane], self.machine.code, self.leg) else { return };
        let (progress, size) = (&*part.progress, self.layout.state);
        let needs_clock = code.problem.megno || code.drives > 0 || code.segments.is_some();
        if needs_clock {
            let elapsed = self.layout.view(part.numbers).elapsed(progress.step, progress.part);
            self.machine.set(code.at.elapsed, lane, elapsed);
        }
        if progress.step == self.due[lane] {
            let place = leg.next_kept(progress);
            self.machine
                .read_carried(lane, size, |slot, high, low| part.kept[place * size + slot] = high + low);
            self.due[lane] = leg.keep.get(place + 1).copied().unwrap_or(u64::MAX);
        }
        let until = if needs_clock || progress.level > 0 { 0 } else { leg.until.min(self.due[lane]) };
        self.quiet_until.set(lane, until as f64);
    }

    /// Writes what a lane carries into its row.
    #[inline(always)]
    fn store(&mut self, lane: usize) {
        let Some(part) = &mut self.rows[lane] else { return };
        let row = self.layout.view_mut(part.numbers);
        self.machine.read_carried(lane, row.high.len(), |slot, high, low| {
            (row.high[slot], row.low[slot]) = (high, low);
        });
        part.progress.sweeps += self.machine.sweeps.get(lane) as u64;
        self.machine.sweeps.set(lane, 0.0);
    }

    #[inline(always)]
    fn step(&mut self) {
        let (code, leg, carried) = (self.machine.code, self.leg, self.layout.carried);
        let (problem, count) = (&code.whole, self.machine.file[code.at.count]);
        let failures = self.machine.attempt(self.machine.lanes_of(self.active), leg.start);
        let (mut accepted, mut roomy) = (self.active & !failures.all, 0);
        if problem.adaptive {
            let error = self.machine.estimate_error(self.machine.lanes_of(self.deep));
            accepted &= error.within(leg.tolerance);
            roomy = error.within(leg.tolerance * error_estimate::room_to_merge(code.s));
        }
        let (near, alarms) = self.watch();
        let (near, first_end) = (near & accepted, self.brackets.ends.len());
        self.brackets.ends.resize(first_end + 2 * carried * near.count_ones() as usize, 0.0);
        self.write_ends(near, first_end);
        self.machine.commit(self.machine.lanes_of(accepted));
        for lane in members(accepted & self.machine.strayed()) {
            self.store(lane);
            if let Some(part) = &mut self.rows[lane] {
                tangents::renormalise(problem, &mut self.layout.view_mut(part.numbers));
                self.machine.load_carried(lane, &self.layout.view(part.numbers));
            }
        }
        self.write_ends(near, first_end + carried);

        for lane in members(self.active & (!accepted | near | self.quiet_until.at_most(count + 1.0))) {
            let Some(part) = &mut self.rows[lane] else { continue };
            let (progress, is_in) = (&mut *part.progress, |mask: Mask| mask >> lane & 1 == 1);
            let level = progress.level;
            if level == 0 {
                progress.accept_whole_steps(count.get(lane) as u64 - progress.step);
            }
            if is_in(near) {
                let alarms = alarms.unwrap_or_else(|| self.machine.alarms(lane));
                self.brackets.record(part.row, progress, alarms, problem.stop_mask());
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
                self.release(lane);
                continue;
            }
            if progress.level != level || (level > 0 && progress.part == 0) {
                self.set_step(lane);
            }
            self.prepare(lane);
        }
    }

    /// The rows in whose step an event may lie, and the alarms of one that is in segments.
    #[inline(always)]
    fn watch(&mut self) -> (Mask, Option<Alarms>) {
        match (&self.machine.code.segments, &self.rows[0]) {
            _ if self.leg.quota == 0 => (0, None),
            (Some(segments), Some(part)) => {
                let parameters = self.layout.view(part.numbers).parameters;
                let alarms = self.machine.watch_segments(segments, parameters, self.leg.start);
                (Mask::from(alarms.near != 0), Some(alarms))
            }
            _ => (self.machine.watch(), None),
        }
    }

    #[inline(always)]
    fn release(&mut self, lane: usize) {
        self.store(lane);
        self.active &= !(1 << lane);
        // An idle lane then converges at once and raises no rare arguments.
        self.machine.set(self.machine.code.at.plain_step, lane, 0.0);
        self.machine.set(self.machine.code.at.blurred_step, lane, 0.0);
    }

    /// Writes what the rows of `near` carry as one end of each of their brackets, from `first` on.
    #[inline(always)]
    fn write_ends(&mut self, near: Mask, first: usize) {
        let carried = self.layout.carried;
        for (index, lane) in members(near).enumerate() {
            let end = &mut self.brackets.ends[first + 2 * index * carried..][..carried];
            self.machine.read_carried(lane, carried, |slot, high, low| end[slot] = high + low);
        }
    }
}
