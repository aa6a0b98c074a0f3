//! The end of a chunk: the last, shorter step, the arrays with one row for each trajectory, and the totals.

use super::Driver;
use crate::engine::{Batch, Status};
use crate::error::Result;
use crate::model::Point;
use crate::output::names;
use crate::run::indicators;
use crate::study::chaos;
use rayon::prelude::*;

impl Driver<'_> {
    pub(super) fn finish_chunk(&mut self, batch: &Batch) -> Result<()> {
        if self.folder.is_some() {
            self.save_last_steps(batch)?;
        }
        let (schedule, first) = (self.schedule.clone(), self.cursor.first);
        let mut last = batch.clone();
        if schedule.last.rest != 0.0 {
            for row in (0..batch.len()).filter(|&row| batch.progress[row].is_running()) {
                last.restart(row, [batch.elapsed(row), schedule.last.rest]);
            }
            self.advance(&mut last, 1, &[])?;
        }
        if self.cursor.report.check.is_some() {
            let report = &self.cursor.report;
            let is_last_hope = report.steps == 0 && first + batch.len() as u64 == report.trajectories;
            self.replay.explain_failures(&self.stepper, &last, schedule.start, is_last_hope)?;
        }
        let states = self.own_states(&last);
        if schedule.sample_count() > 0 {
            self.take_last_samples(batch, &last, &states)?;
        }
        let time = |row: usize| {
            if last.progress[row].is_running() { schedule.end } else { schedule.start + last.elapsed(row) }
        };
        let times: Vec<f64> = (0..last.len()).map(time).collect();
        let codes: Vec<u8> = last.progress.iter().map(|progress| progress.status).collect();
        self.store.write(names::FINAL, first * self.plan.system.dimension() as u64, &states)?;
        self.store.write(names::TIME, first, &times)?;
        self.store.write(names::STATUS, first, &codes)?;
        self.write_energy_errors(&last, &states, &times)?;
        self.write_indicators(&last)?;
        for (log, event) in self.logs.iter().zip(&self.plan.study.events) {
            let written = self.cursor.report.events.entry(event.name.clone()).or_default();
            *written = log.write_table(&mut self.store, &names::event(&event.name), *written)?;
        }
        self.add_totals(&last);
        Ok(())
    }

    /// The samples after the last whole step, which `batch` has just taken, and the one at the end.
    fn take_last_samples(&mut self, batch: &Batch, last: &Batch, states: &[f64]) -> Result<()> {
        let (size, end) = (batch.layout.state, self.schedule.regular_samples());
        let kept: Vec<f64> = (0..batch.len())
            .flat_map(|row| batch.row(row).carried().take(size).collect::<Vec<_>>())
            .collect();
        let samples = self.schedule.samples_before(self.schedule.last.step)..end;
        self.take_samples(batch, last, samples, |row, _| &kept[row * size..][..size])?;
        let mut at_end = states.to_vec();
        let ended = at_end
            .chunks_mut(self.plan.system.dimension())
            .zip(&last.progress)
            .filter(|(_, progress)| !progress.is_running());
        ended.for_each(|(state, _)| state.fill(f64::NAN));
        self.write_samples(batch.len(), end, &at_end)?;
        self.observe(batch, end, &at_end)
    }

    fn write_energy_errors(&mut self, last: &Batch, states: &[f64], times: &[f64]) -> Result<()> {
        /// An energy error this many times what round-off explains comes from the quadrature.
        const SUSPECT: f64 = 100.0;
        let (system, first) = (&self.plan.system, self.cursor.first);
        let (Some(program), dimension) = (&self.plan.energy, system.dimension()) else { return Ok(()) };
        let initial: Vec<f64> = self.store.read(names::INITIAL, first * dimension as u64, states.len())?;
        let (start, epsilon) = (self.schedule.start, self.stepper.backend.precision().epsilon());
        let least =
            self.cursor.report.tolerance.map_or(epsilon, |tolerance| epsilon.max(tolerance / SUSPECT));
        let error = |scratch: &mut Vec<f64>, row: usize| {
            let mut energy = |states: &[f64], time: f64| {
                let mut outputs = [0.0; 2];
                program.evaluate(
                    Point::new(&states[row * dimension..], last.row(row).parameters, time),
                    scratch,
                    &mut outputs,
                );
                outputs
            };
            let ([before, early], [after, late]) = (energy(&initial, start), energy(states, times[row]));
            let explained = least * early.max(late) * (last.progress[row].taken as f64 + 1.0).sqrt();
            (after - before, (after - before).abs() > SUSPECT * explained)
        };
        let (errors, suspects): (Vec<f64>, Vec<bool>) =
            (0..last.len()).into_par_iter().with_min_len(64).map_init(Vec::new, error).unzip();
        if self.plan.system.conserves_energy() {
            for row in (0..last.len())
                .filter(|&row| matches!(last.progress[row].status(), Status::Finished | Status::Stopped))
            {
                let largest = self.cursor.report.largest_energy_error.get_or_insert(0.0);
                *largest = largest.max(errors[row].abs()).min(f64::MAX);
                self.cursor.report.troubles.energy_errors += u64::from(suspects[row]);
            }
        }
        self.store.write(names::ENERGY_ERROR, first, &errors)
    }

    fn write_indicators(&mut self, last: &Batch) -> Result<()> {
        if indicators::has_mixed_units(&self.stepper.problem, last) {
            self.warn(
                "the variables differ in size by more than 10⁶, and indicators use the Euclidean norm, so they \
                 may reflect the units and not chaos; rescale the model so that its variables are alike"
                    .into(),
            );
        }
        let problem = &self.stepper.problem;
        for &indicator in &self.plan.indicators.wanted {
            let value = |row: usize| match last.progress[row].status() {
                Status::NoStart => f64::NAN,
                _ => indicators::value(
                    indicator,
                    problem,
                    &last.row(row).carried().collect::<Vec<_>>(),
                    last.elapsed(row),
                ),
            };
            let values: Vec<f64> = (0..last.len()).into_par_iter().with_min_len(256).map(value).collect();
            self.store.write(&names::indicator(indicator.name()), self.cursor.first, &values)?;
            let name = chaos::fraction_name(indicator, problem.system.dimension());
            for fraction in self
                .cursor
                .report
                .fractions
                .iter_mut()
                .filter(|fraction| Some(&fraction.name) == name.as_ref())
            {
                for row in (0..last.len()).filter(|&row| last.progress[row].is_running()) {
                    fraction.count += u64::from(chaos::is_chaotic(indicator, values[row], last.elapsed(row)));
                    fraction.of += 1;
                }
            }
        }
        Ok(())
    }

    fn add_totals(&mut self, last: &Batch) {
        let report = &mut self.cursor.report;
        for status in Status::ALL {
            *report.counts.entry(status).or_default() +=
                last.progress.iter().filter(|progress| progress.status == status as u8).count() as u64;
        }
        for progress in &last.progress {
            (report.steps, report.sweeps) = (report.steps + progress.taken, report.sweeps + progress.sweeps);
            report.blended_trajectories +=
                u64::from(progress.is_blended() && progress.status() != Status::NoStart);
        }
        // The stopping events' fractions come first, in the study's order.
        let stopping = self.plan.surfaces.iter().enumerate().filter(|(_, surface)| surface.stop);
        for (fraction, (event, _)) in report.fractions.iter_mut().zip(stopping) {
            for progress in last.progress.iter().filter(|progress| progress.status() != Status::NoStart) {
                fraction.count += u64::from(
                    progress.status() == Status::Stopped && usize::from(progress.stopped_by) == event,
                );
                fraction.of += 1;
            }
        }
    }
}
