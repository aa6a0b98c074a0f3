//! The end of a chunk: the last, shorter step, the arrays with one row for each trajectory, and the totals.

use super::Driver;
use super::events::Crossings;
use crate::engine::{Batch, Progress, Status};
use crate::error::Result;
use crate::output::names;
use crate::program::Point;
use crate::step::{control, ledger};
use rayon::prelude::*;

impl Driver<'_> {
    pub(super) fn finish_chunk(&mut self, batch: &Batch) -> Result<()> {
        if self.parts.folder.is_some() {
            self.save_last_steps(batch)?;
        }
        let (schedule, first) = (self.parts.schedule.clone(), self.cursor.first);
        let last = self.take_last_step(batch, Crossings::Kept)?;
        if self.cursor.report.check.is_some() {
            let report = &self.cursor.report;
            let is_last_hope = report.steps == 0 && first + batch.len() as u64 == report.trajectories;
            self.replay.explain_failures(&self.parts.stepper, &last, schedule.start, is_last_hope)?;
        }
        let states = self.own_states(&last);
        if schedule.samples.has_last {
            self.sample_the_end(&last)?;
        }
        let time = |row: usize| match last.progress[row].status() {
            Status::Finished => schedule.end,
            Status::NoStart => self.parts.plan.study.time.start,
            _ => schedule.start + last.elapsed(row),
        };
        let times: Vec<f64> = (0..last.len()).map(time).collect();
        let codes: Vec<u8> = last.progress.iter().map(|progress| progress.status).collect();
        let place = first * self.dimension() as u64;
        self.clerk.store()?.write(names::FINAL, place, &states)?;
        self.clerk.store()?.write(names::TIME, first, &times)?;
        self.clerk.store()?.write(names::STATUS, first, &codes)?;
        let stopped_by = |progress: &Progress| match progress.status() {
            Status::Stopped => progress.stopped_by as i8,
            _ => -1,
        };
        self.clerk.store()?.write(
            names::STOPPED_BY,
            first,
            &Vec::from_iter(last.progress.iter().map(stopped_by)),
        )?;
        self.write_energy_errors(&last, &states, &times)?;
        self.write_invariant_errors(&last, &states, &times)?;
        self.name_tables_left(&last, &states, &times);
        self.write_along(&last, &states, &times)?;
        self.write_indicators(&last)?;
        self.count_lost_digits(&last)?;
        self.add_totals(&last);
        self.write_events()
    }

    /// A copy of the rows at the end of the run. They themselves stay where a longer run would go on from.
    pub(super) fn take_last_step(&mut self, batch: &Batch, crossings: Crossings) -> Result<Batch> {
        /// A trajectory that fails within this many of its shortest steps before the end may only have met
        /// the edge of the model's domain there, as y′ = √(1 − t) does at 1.
        const AT_THE_END: f64 = 64.0;
        let (mut last, tolerance) = (batch.clone(), self.parts.method.tolerance);
        let latest = self.schedule().end.abs().max(self.schedule().last_position());
        let sliver = AT_THE_END * control::shortest_step(latest, self.parts.stepper.backend.rounding());
        let mut revived = Vec::new();
        for (row, progress) in batch.progress.iter().enumerate() {
            let rest = self.schedule().rest(&batch.row(row));
            let is_revived = tolerance.is_some() && progress.status().is_failure() && rest.abs() <= sliver;
            if (progress.is_running() && rest != 0.0) || is_revived {
                last.restart(row, [batch.elapsed(row), rest]);
                revived.extend(is_revived.then_some(row));
            }
        }
        self.advance(&mut last, &self.watching(batch.len(), 1), &mut [], crossings)?;
        for row in revived {
            // At a true singularity even a sliver changes something.
            let is_small = |(after, before): (f64, f64)| {
                (after - before).abs() <= tolerance.unwrap_or(0.0).sqrt() * before.abs()
            };
            if !last.row(row).carried().zip(batch.row(row).carried()).take(batch.layout.state).all(is_small) {
                last.replace(row, batch);
            }
        }
        Ok(last)
    }

    fn write_energy_errors(&mut self, last: &Batch, states: &[f64], times: &[f64]) -> Result<()> {
        /// An energy error this many times what round-off explains comes from the quadrature.
        const SUSPECT: f64 = 100.0;
        let (system, first) = (&self.parts.plan.system, self.cursor.first);
        let (Some(program), dimension) = (&self.parts.plan.energy, system.dimension()) else { return Ok(()) };
        let initial: Vec<f64> =
            self.clerk.store()?.read(names::INITIAL, first * dimension as u64, states.len())?;
        let (start, epsilon) =
            (self.parts.plan.study.time.start, self.parts.stepper.backend.precision().epsilon());
        let least =
            self.cursor.report.tolerance.map_or(epsilon, |tolerance| epsilon.max(tolerance / SUSPECT));
        let error = |scratch: &mut Vec<f64>, row: usize| {
            let mut energy = |states: &[f64], time: f64| {
                let (mut outputs, state) = ([0.0; 2], &states[row * dimension..][..dimension]);
                let parameters = last.row(row).parameters;
                program.evaluate(Point::new(state, parameters, time), scratch, &mut outputs);
                if !outputs[0].is_finite() {
                    // A start may lie on the 0/0 of log(1 + r)/r, and the energy there is its limit.
                    let beside: Vec<f64> = state.iter().map(|value| value.next_up() + 1e-100).collect();
                    program.evaluate(Point::new(&beside, parameters, time), scratch, &mut outputs);
                }
                outputs
            };
            let ([before, early], [after, late]) = (energy(&initial, start), energy(states, times[row]));
            let explained = least * early.max(late) * (last.progress[row].taken as f64 + 1.0).sqrt();
            (after - before, (after - before).abs() > SUSPECT * explained)
        };
        let (errors, suspects): (Vec<f64>, Vec<bool>) =
            (0..last.len()).into_par_iter().with_min_len(64).map_init(Vec::new, error).unzip();
        if self.parts.plan.system.conserves_energy() {
            for row in (0..last.len()).filter(|&row| last.progress[row].is_sound()) {
                let largest = self.cursor.report.largest_energy_error.get_or_insert(0.0);
                *largest = largest.max(errors[row].abs()).min(f64::MAX);
                self.cursor.report.troubles.energy_errors += u64::from(suspects[row]);
            }
        }
        self.clerk.store()?.write(names::ENERGY_ERROR, first, &errors)
    }

    /// Counts the trajectories whose digits cancellation or underflow may have eaten.
    fn count_lost_digits(&mut self, last: &Batch) -> Result<()> {
        /// In a wide model a variable this far below the largest is taken for the front of a wave.
        const FRONT: f64 = 1e-6;
        /// A trajectory that starts below this has not far to fall to the edge of the range.
        const FAINT: f64 = 1e18;
        let (own, width) = (self.parts.plan.system.width(), self.parts.stepper.problem.width());
        for row in (0..last.len()).filter(|&row| last.progress[row].is_sound()) {
            if let Some(tolerance) = self.parts.method.tolerance {
                let ledgers = &last.row(row).memory[control::MEMORY..];
                let peak = ledgers[ledger::PEAK * width..][..own].iter().fold(0.0, |a, b| b.max(a));
                let front = if own > 8 { FRONT * peak } else { 0.0 };
                let is_doubtful = |l: usize| {
                    let mut entries: [f64; ledger::COUNT] =
                        std::array::from_fn(|entry| ledgers[entry * width + l]);
                    entries[ledger::SCALE] = entries[ledger::SCALE].max(front);
                    ledger::is_doubtful(entries, tolerance)
                };
                self.cursor.report.troubles.cancellations += u64::from((0..own).any(is_doubtful));
            }
            if last.progress[row].held != 0 {
                let place = (self.cursor.first + row as u64) * self.dimension() as u64;
                let start: Vec<f64> =
                    self.clerk.store()?.read(names::INITIAL, place, self.parts.plan.system.dimension())?;
                let faint = FAINT * self.parts.stepper.backend.rounding().least;
                let is_faint = start.iter().all(|value| value.abs() < faint);
                self.cursor.report.troubles.underflows +=
                    u64::from(last.progress[row].has_risen != 0 || is_faint);
            }
        }
        Ok(())
    }

    fn add_totals(&mut self, last: &Batch) {
        let report = &mut self.cursor.report;
        let steps = last.progress.iter().map(|progress| progress.taken).sum();
        let sweeps = last.progress.iter().map(|progress| progress.sweeps).sum();
        let skipped = self.parts.schedule.skipped.copysign(self.parts.schedule.unit);
        let lived = |row: usize| (skipped + last.elapsed(row)).abs();
        report.add_steps(steps, sweeps, (0..last.len()).map(lived).sum());
        for progress in &last.progress {
            *report.counts.entry(progress.status()).or_default() += 1;
            let has_blended = self.parts.stepper.blended || progress.has_blended != 0;
            report.blended_trajectories += u64::from(has_blended && progress.status() != Status::NoStart);
        }
        // The stopping events' fractions come first, in the study's order.
        let stopping = self.parts.plan.surfaces.iter().enumerate().filter(|(_, surface)| surface.stop);
        for (fraction, (event, _)) in report.fractions.iter_mut().zip(stopping) {
            for progress in last.progress.iter().filter(|progress| progress.status() != Status::NoStart) {
                let has_stopped = progress.status() == Status::Stopped;
                fraction.count += u64::from(has_stopped && usize::from(progress.stopped_by) == event);
                fraction.of += 1;
            }
        }
    }
}
