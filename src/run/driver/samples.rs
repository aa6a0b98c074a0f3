//! Samples and observables. They are gathered a window at a time, since statistics take the rows in order.

use super::Driver;
use super::events::Crossings;
use crate::engine::{Batch, Leg, Status};
use crate::error::Result;
use crate::output::{Moments, names, zeros};
use crate::run::cursor::Chunk;
use rayon::prelude::*;

/// The scratch file with the statistics of all rows before `rows`. Each chunk writes a new one, so
/// that a chunk that is redone after a crash is not counted twice.
pub fn moments_name(rows: u64) -> String {
    format!("moments-{rows}")
}

impl Driver<'_> {
    /// Begins on as many samples from `first` on as the chunk can hold.
    pub(super) fn open_window(&mut self, chunk: &mut Chunk, first: u64) -> Result<()> {
        let rows = chunk.batch.len();
        let end = self.parts.schedule.regular_samples().min(first + self.parts.budget.window(rows) as u64);
        (self.cursor.rows, self.cursor.window) = (rows, first..end);
        let count = rows * (end - first) as usize * self.dimension();
        if chunk.samples.len() < count {
            chunk.samples = zeros(count)?;
        }
        chunk.samples.truncate(count);
        chunk.samples.par_chunks_mut(1 << 16).for_each(|samples| samples.fill(f64::NAN));
        for progress in &mut chunk.batch.progress {
            (progress.paused, progress.sample) = (0, first as u32);
        }
        Ok(())
    }

    /// Where each sample of the window falls.
    pub(super) fn due(&self) -> Vec<(f64, f64)> {
        self.cursor.window.clone().map(|sample| self.parts.schedule.due(sample)).collect()
    }

    /// Writes the window's samples, once every row has paused or ended.
    pub(super) fn close_window(&mut self, chunk: &mut Chunk, due: &[(f64, f64)]) -> Result<()> {
        let Some(&(last_due, _)) = due.last() else { return Ok(()) };
        // The samples of a fixed step are taken before it is, so a row may yet end before them.
        let is_ahead = self.parts.method.tolerance.is_none()
            && last_due >= self.parts.schedule.position_before(self.cursor.window.end);
        let ahead = is_ahead.then(|| self.look_ahead(&chunk.batch, last_due)).transpose()?;
        let (latest, own): (_, Vec<usize>) =
            (ahead.as_ref().unwrap_or(&chunk.batch), self.parts.stepper.problem.group(0).collect());
        let times: Vec<f64> =
            due.iter().map(|(position, rest)| (position * self.parts.schedule.unit + rest).abs()).collect();
        let trim = |(row, states): (usize, &mut [f64])| {
            let (lifetime, mut lost) = (lifetime(latest, row), 0);
            for (state, &time) in states.chunks_exact_mut(own.len()).zip(&times) {
                if time > lifetime {
                    state.fill(f64::NAN);
                } else if time == lifetime {
                    let last = latest.row(row);
                    state.iter_mut().zip(&own).for_each(|(value, &at)| *value = last.high[at] + last.low[at]);
                } else {
                    lost += u64::from(state[0].is_nan());
                }
            }
            lost
        };
        let rows = chunk.samples.par_chunks_mut(due.len() * own.len()).enumerate().with_min_len(64);
        self.cursor.report.troubles.lost_samples += rows.map(trim).sum::<u64>();
        self.write_samples(chunk.batch.len(), self.cursor.window.start, &chunk.samples)?;
        self.observe(&chunk.batch, self.cursor.window.start, &chunk.samples)
    }

    /// A copy of rows that have paused at `position`, after their next fixed step.
    fn look_ahead(&mut self, batch: &Batch, position: f64) -> Result<Batch> {
        if position >= self.parts.schedule.last_position() {
            return self.take_last_step(batch, Crossings::Dropped);
        }
        let mut ahead = batch.clone();
        ahead.progress.iter_mut().for_each(|progress| (progress.paused, progress.attempts) = (0, u32::MAX));
        let leg = Leg { until: position + 1.0, ..self.watching(batch.len(), 1) };
        self.advance(&mut ahead, &leg, &mut [], Crossings::Dropped)?;
        Ok(ahead)
    }

    /// Writes `states`, which hold the same samples from `first` on for each of the chunk's `rows`.
    pub(super) fn write_samples(&mut self, rows: usize, first: u64, states: &[f64]) -> Result<()> {
        if !self.cursor.report.has_samples || states.is_empty() {
            return Ok(());
        }
        let (dimension, count) = (self.dimension() as u64, self.parts.schedule.sample_count());
        let place = (self.cursor.first * count + first) * dimension;
        self.store.write_rows(names::SAMPLES, [place, count * dimension], rows, states)
    }

    /// Adds the same states to the statistics, row by row, so that their bits do not depend on the chunks.
    pub(super) fn observe(&mut self, batch: &Batch, first: u64, states: &[f64]) -> Result<()> {
        let (observables, dimension, schedule) =
            (&self.parts.plan.observables, self.dimension(), &self.parts.schedule);
        let (count, samples) = (observables.count(), states.len() / dimension / batch.len());
        if count == 0 {
            return Ok(());
        }
        let mut values = vec![0.0; batch.len() * samples * count];
        let all = values.par_chunks_mut(count).zip(states.par_chunks(dimension)).enumerate().with_min_len(64);
        all.filter(|(_, (_, state))| !state[0].is_nan()).for_each_init(
            Vec::new,
            |scratch, (place, (values, state))| {
                let time = schedule.sample_time(first + (place % samples) as u64);
                observables.evaluate(state, batch.row(place / samples).parameters, time, scratch, values);
            },
        );
        let mut moments = self.read_moments(self.cursor.first, first, samples)?;
        for (place, values) in
            values.chunks(count).enumerate().filter(|(place, _)| !states[place * dimension].is_nan())
        {
            let own = moments[place % samples * count..].iter_mut();
            own.zip(values).for_each(|(moments, &value)| moments.add(Moments::of(value)));
        }
        let name = moments_name(self.cursor.first + batch.len() as u64);
        self.store.write(&name, first * count as u64, &moments)
    }

    fn read_moments(&mut self, rows: u64, first: u64, samples: usize) -> Result<Vec<Moments>> {
        let count = self.parts.plan.observables.count();
        match rows {
            0 => Ok(vec![Moments::default(); samples * count]),
            _ => self.store.read(&moments_name(rows), first * count as u64, samples * count),
        }
    }

    /// Writes the times of the samples and the tables of the observables.
    pub(super) fn finish_samples(&mut self) -> Result<()> {
        let (count, observables) =
            (self.parts.schedule.sample_count(), self.cursor.report.observables.clone());
        let window = (self.parts.budget.records() / (1 + observables.len())).max(1);
        let copied = self.prior.as_ref().map_or(0, |prior| prior.copied);
        for first in (0..count).step_by(window) {
            let samples = first..count.min(first + window as u64);
            let times: Vec<f64> =
                samples.clone().map(|sample| self.parts.schedule.sample_time(sample)).collect();
            self.store.write(names::SAMPLE_TIMES, first, &times)?;
            let fresh = copied.clamp(first, samples.end);
            let moments = if observables.is_empty() {
                Vec::new()
            } else {
                self.read_moments(self.cursor.first, fresh, (samples.end - fresh) as usize)?
            };
            for (index, name) in observables.iter().enumerate() {
                let old = self.prior.iter().flat_map(|prior| {
                    (first..fresh).flat_map(|sample| prior.outcome.observables[name].row(sample as usize))
                });
                let new = moments.chunks(observables.len()).flat_map(|sample| sample[index].statistics());
                let table: Vec<f64> = old.copied().chain(new).collect();
                self.store.write(&names::observable(name), first * names::STATISTICS.len() as u64, &table)?;
            }
        }
        Ok(())
    }
}

/// For how long after the start a row exists.
fn lifetime(batch: &Batch, row: usize) -> f64 {
    match batch.progress[row].status() {
        Status::Finished => f64::INFINITY,
        Status::NoStart => -1.0,
        _ => batch.elapsed(row).abs(),
    }
}
