//! One thread's loop: it takes rows into free lanes, steps all lanes, and hands back the rows that are done.

use super::code::Code;
use super::machine::Machine;
use super::routines::Routines;
use super::rows::Coefficients;
use crate::engine::{Layout, Leg, Part, Record, Records, Status};
use crate::program::lower::lanes::{Lanes, Mask, members, vectorised};
use crate::program::{Arrays, Name};
use crate::step::along::HUMPS;
use crate::step::watch::Alarms;
use fearless_simd::Simd;
use std::sync::{Mutex, PoisonError};

/// The records that a thread collects before it hands them in.
const MOST_HELD: usize = 256;

/// What the threads of one call share.
pub struct Shared<'a, 'b> {
    pub leg: &'a Leg<'a>,
    /// The rows that no thread has taken yet.
    pub queue: &'a Mutex<dyn Iterator<Item = Part<'b>> + Send + 'a>,
    pub records: Mutex<&'a mut Records>,
}

struct Worker<'a, 'b, S: Simd, const V: usize> {
    machine: Machine<'a, S, V>,
    leg: &'a Leg<'a>,
    /// That of a row.
    layout: Layout,
    rows: Vec<Option<Part<'b>>>,
    active: Mask,
    /// For each lane: the position of its next sample, and the attempts that it has left. Then its steps and
    /// sweeps since it was loaded.
    due: Lanes<S, V>,
    attempts: Lanes<S, V>,
    taken: Lanes<S, V>,
    sweeps: Lanes<S, V>,
    records: Records,
    record_shape: (usize, u32),
    coefficients: Coefficients,
    /// This thread's copy of the watcher's, for a chain in segments.
    arrays: Option<Arrays>,
}

pub fn work<S: Simd, const V: usize>(simd: S, code: &Code, routines: &Routines<S, V>, shared: &Shared) {
    vectorised!(simd, {
        let (places, zero) =
            (if code.segments.is_some() { 1 } else { Lanes::<S, V>::COUNT }, Lanes::splat(simd, 0.0));
        let watcher = code.segments.as_ref().and_then(|segments| segments.watcher.as_ref());
        let mut worker = Worker {
            machine: Machine::<S, V>::new(simd, code, routines),
            leg: shared.leg,
            layout: Layout::new(&code.whole, 0),
            rows: std::iter::repeat_with(|| None).take(places).collect(),
            active: 0,
            due: zero,
            attempts: zero,
            taken: zero,
            sweeps: zero,
            records: Records::default(),
            record_shape: Records::shape(&code.whole),
            coefficients: Coefficients::default(),
            arrays: watcher.map(|watcher| watcher.scalar.arrays.clone()),
        };
        let (mut has_more, all) = (true, Mask::MAX >> (64 - places));
        loop {
            while has_more && worker.active != all {
                has_more = worker.refill(all & !worker.active, shared);
            }
            if worker.active == 0 || worker.records.steps.len() >= MOST_HELD {
                shared.records.lock().unwrap_or_else(PoisonError::into_inner).append(&mut worker.records);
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
        self.active |= taken;
        for lane in members(taken) {
            self.load(lane);
            self.attend(lane);
        }
        taken == free
    }

    #[inline(always)]
    fn load(&mut self, lane: usize) {
        let Some(part) = &self.rows[lane] else { return };
        let coefficients = self.coefficients.of(self.machine.code, self.layout.view(part.numbers).parameters);
        self.machine.load(lane, part.numbers, coefficients, part.progress.held, self.leg.is_judged);
        self.attempts.set(lane, part.progress.attempts.into());
    }

    /// Brings a row's numbers and progress up to date.
    #[inline(always)]
    fn store(&mut self, lane: usize) {
        let Some(part) = &mut self.rows[lane] else { return };
        self.machine.store(lane, part.numbers, part.progress, self.leg.is_judged);
        part.progress.taken += self.taken.get(lane) as u64;
        part.progress.sweeps += self.sweeps.get(lane) as u64;
        self.taken.set(lane, 0.0);
        self.sweeps.set(lane, 0.0);
    }

    /// Before a row's next attempt: records the samples of a step of known length, pauses the row at the end
    /// of the leg, and hands it back if it is to wait.
    #[inline(always)]
    fn attend(&mut self, lane: usize) {
        let (position, leg) = (self.machine[self.machine.code.at.position].get(lane), self.leg);
        let is_due = |part: &Part<'_>| {
            part.progress.is_running()
                && part.progress.found < leg.quota
                && leg.next_due(part.progress) < position + 1.0
        };
        if !leg.is_judged && self.rows[lane].as_ref().is_some_and(is_due) {
            self.record(lane, position + 1.0, None, false);
        }
        let Some(part) = &mut self.rows[lane] else { return };
        let progress = &mut *part.progress;
        let has_arrived = if leg.is_judged { position >= leg.until } else { position + 1.0 > leg.until };
        progress.paused |=
            u8::from(has_arrived && (leg.is_judged || leg.next_due(progress) >= position + 1.0));
        progress.attempts = self.attempts.get(lane) as u32;
        self.due.set(lane, leg.next_due(progress));
        if !leg.wants(progress, self.machine.code.blending.is_some()) {
            self.store(lane);
            self.active &= !(1 << lane);
            // With steps of length 0 an idle lane stays where it is, so it cannot overflow and slow the others.
            self.machine.scratch[self.machine.code.at.unit].set(lane, 0.0);
        }
    }

    /// Records a row's step up to the position `end`. It has `alarms` if it has been solved.
    #[inline(always)]
    fn record(&mut self, lane: usize, end: f64, alarms: Option<Alarms>, is_taken: bool) {
        let (Some(part), machine, at) = (&mut self.rows[lane], &self.machine, &self.machine.code.at) else {
            return;
        };
        let record = Record {
            is_far: false,
            row: part.row,
            positions: [machine[at.position].get(lane), end],
            stride: if self.leg.is_judged { machine[at.stride].get(lane) } else { 1.0 },
            samples: self.leg.take_samples(part.progress, end),
            alarms: alarms.unwrap_or_default(),
            blended: part.progress.is_blended(),
            is_taken,
        };
        let numbers = self.records.push(record, part.progress, self.record_shape);
        let (before, rest) = numbers.split_at_mut(self.layout.carried);
        let (solution, humps) =
            rest.split_at_mut(rest.len() - HUMPS * machine.code.whole.gauged.extremes.len());
        machine.read_record(lane, before, alarms.map(|_| solution));
        match &self.arrays {
            Some(arrays) => humps.copy_from_slice(&arrays[Name::Humps]),
            None => Lanes::gather(&machine[at.humps..], lane, humps),
        }
    }

    #[inline(always)]
    fn step(&mut self) {
        let (at, leg, active) = (&self.machine.code.at, self.leg, self.active);
        let (problem, lanes) = (&self.machine.code.problem, self.machine.lanes_of(active));
        let shifts = leg.shifts && problem.shifts();
        let mut failures = self.machine.solve(lanes, leg);
        if shifts {
            failures = self.machine.lean_and_land(lanes, failures, leg);
        }
        if leg.is_judged {
            self.machine.examine();
        }
        if shifts {
            self.machine.restore_start();
        }
        let (near, alarms) = self.watch();
        let [accepted, switched, failed] = match leg.is_judged {
            true => self.machine.decide(!failures.all),
            false => [!failures.all, 0, failures.all],
        };
        let (accepted, end, until) =
            (accepted & active, self.machine[at.next_position], self.machine.splat(leg.until));
        // A step that passes the end of the leg is recorded but not taken, and the next leg finds it again.
        let passing = accepted & !end.at_most(until);
        let (tried, taken) = (active & !passing, accepted & !passing);
        let recorded = accepted & (near | !end.at_most(self.due));
        for lane in members(recorded) {
            let alarms = alarms.unwrap_or_else(|| {
                if near >> lane & 1 == 1 { self.machine.alarms(lane) } else { Alarms::default() }
            });
            self.record(lane, end.get(lane), Some(alarms), taken >> lane & 1 == 1);
        }
        let [moved, judged] =
            [taken, tried * Mask::from(leg.is_judged)].map(|rows| self.machine.lanes_of(rows));
        self.machine.commit(moved, judged);
        self.taken = self.taken.replace(taken, self.taken + 1.0);
        self.sweeps = self.sweeps.replace(tried, self.sweeps + self.machine.sweeps);
        self.attempts = self.attempts - 1.0;

        // Most steps need nothing done lane by lane.
        let is_eventful = until.at_most(end)
            | self.attempts.within(0.0)
            | if leg.is_judged { 0 } else { self.due.at_most(end) };
        for lane in members(active & (recorded | switched | failed | is_eventful)) {
            let (Some(part), is_in) = (&mut self.rows[lane], |mask: Mask| mask >> lane & 1 == 1) else {
                continue;
            };
            part.progress.paused = is_in(passing).into();
            part.progress.blended ^= u8::from(is_in(switched & tried));
            if is_in(failed) {
                let reason = if leg.is_judged { Status::StepTooSmall } else { Status::NotConverged };
                part.progress.end(if is_in(failures.not_finite) { Status::NotFinite } else { reason });
            }
            self.attend(lane);
        }
    }

    /// The rows in whose step an event may lie, and the alarms of one that is in segments.
    #[inline(always)]
    fn watch(&mut self) -> (Mask, Option<Alarms>) {
        // Integrals are gathered on the way, in a side step too.
        let (near, alarms) = match (&mut self.arrays, &self.rows[0]) {
            _ if !self.leg.watches && self.machine.code.whole.gauged.is_empty() => (0, None),
            (Some(arrays), Some(part)) => {
                let alarms = self.machine.watch_segments(arrays, self.layout.view(part.numbers).parameters);
                (Mask::from(alarms.near != 0), Some(alarms))
            }
            _ => (self.machine.watch(), None),
        };
        if self.leg.watches { (near, alarms) } else { (0, None) }
    }
}
