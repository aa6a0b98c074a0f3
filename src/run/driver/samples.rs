//! Samples and histories. They are gathered a window at a time, since statistics take the rows in order.

use super::Driver;
use super::events::Crossings;
use crate::engine::{Batch, Leg, Status};
use crate::error::Result;
use crate::output::{names, zeros};
use crate::run::cursor::Chunk;
use rayon::prelude::*;

impl Driver<'_> {
    /// Begins on as many samples from `first` on as the chunk can hold.
    pub(super) fn open_window(&mut self, chunk: &mut Chunk, first: u64) -> Result<()> {
        let rows = chunk.batch.len();
        let end = self.schedule().own.end.min(first + self.parts.budget.window(rows) as u64);
        (self.cursor.rows, self.cursor.window) = (rows, first..end);
        let count = rows * (end - first) as usize * (self.dimension() + self.parts.plan.history_width());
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
        self.cursor.window.clone().map(|sample| self.schedule().due(sample)).collect()
    }

    /// Writes the window's samples, once every row has paused or ended.
    pub(super) fn close_window(&mut self, chunk: &mut Chunk, due: &[(f64, f64)]) -> Result<()> {
        let Some(&(last_due, _)) = due.last() else { return Ok(()) };
        // The samples of a fixed step are taken before it is, so a row may yet end before them.
        let is_ahead = self.parts.method.tolerance.is_none()
            && last_due >= self.schedule().position_before(self.cursor.window.end);
        let ahead = is_ahead.then(|| self.look_ahead(&chunk.batch, last_due)).transpose()?;
        let (latest, own): (_, Vec<usize>) =
            (ahead.as_ref().unwrap_or(&chunk.batch), self.parts.stepper.problem.group(0).collect());
        let (unit, width) = (self.schedule().unit, self.parts.plan.history_width());
        let times: Vec<f64> = due.iter().map(|(position, rest)| (position * unit + rest).abs()).collect();
        let (count, start) = (self.states_in(chunk.samples.len()), self.schedule().start.abs());
        // A stop may fall on a sample's time but for rounding.
        let is_end = |time: f64, lifetime: f64, sampled: f64| {
            time == lifetime
                || ((time > lifetime || sampled.is_nan())
                    && (time - lifetime).abs() <= 8.0 * f64::EPSILON * (start + time))
        };
        let (states, history) = chunk.samples.split_at_mut(count);
        let trim = |(row, states): (usize, &mut [f64])| {
            let (lifetime, mut lost) = (lifetime(latest, row, unit), 0);
            for (state, &time) in states.chunks_exact_mut(own.len()).zip(&times) {
                if is_end(time, lifetime, state[0]) {
                    let last = latest.row(row);
                    state.iter_mut().zip(&own).for_each(|(value, &at)| *value = last.high[at] + last.low[at]);
                } else if time > lifetime {
                    state.fill(f64::NAN);
                } else {
                    lost += u64::from(state[0].is_nan());
                }
            }
            lost
        };
        let rows = states.par_chunks_mut(due.len() * own.len()).enumerate().with_min_len(64);
        self.cursor.report.troubles.lost_samples += rows.map(trim).sum::<u64>();
        for (place, values) in
            history.chunks_mut(width.max(1)).enumerate().filter(|_| !self.cursor.is_transient)
        {
            let (row, time) = (place / due.len(), times[place % due.len()]);
            match lifetime(latest, row, unit) {
                lifetime if width > 0 && is_end(time, lifetime, values[0]) => {
                    values.copy_from_slice(&self.indicators_of(latest, row))
                }
                lifetime if time > lifetime => values.fill(f64::NAN),
                _ => {}
            }
        }
        self.write_samples(&chunk.batch, self.cursor.window.start, states, history)
    }

    /// A copy of rows that have paused at `position`, after their next fixed step.
    fn look_ahead(&mut self, batch: &Batch, position: f64) -> Result<Batch> {
        if position >= self.schedule().last_position() {
            return self.take_last_step(batch, Crossings::Dropped);
        }
        let mut ahead = batch.clone();
        ahead.progress.iter_mut().for_each(|progress| (progress.paused, progress.attempts) = (0, u32::MAX));
        let leg = Leg { until: position + 1.0, ..self.watching(batch.len(), 1) };
        self.advance(&mut ahead, &leg, &mut [], Crossings::Dropped)?;
        Ok(ahead)
    }

    /// How many of so many `numbers` of samples are states. The rest are their history.
    pub(super) fn states_in(&self, numbers: usize) -> usize {
        numbers / (self.dimension() + self.parts.plan.history_width()) * self.dimension()
    }

    pub(super) fn sample_the_end(&mut self, last: &Batch) -> Result<()> {
        let (mut states, width) = (self.own_states(last), self.parts.plan.history_width());
        let mut history = vec![f64::NAN; last.len() * width];
        for (row, state) in states.chunks_mut(self.dimension()).enumerate() {
            if !last.progress[row].is_running() {
                state.fill(f64::NAN);
            } else if width > 0 {
                history[row * width..][..width].copy_from_slice(&self.indicators_of(last, row));
            }
        }
        self.write_samples(last, self.parts.schedule.samples.regular, &states, &history)
    }

    /// Writes the same samples from `first` on for each row.
    fn write_samples(&mut self, batch: &Batch, first: u64, states: &[f64], history: &[f64]) -> Result<()> {
        let (plan, count) = (self.parts.plan, self.parts.schedule.samples.count());
        let mut write = |name: &str, width: usize, numbers: &[f64]| {
            let place = [self.cursor.first * count + first, count].map(|samples| samples * width as u64);
            self.clerk.store()?.write_rows(name, place, batch.len(), numbers)
        };
        if self.cursor.report.has_samples {
            write(names::SAMPLES, plan.system.dimension(), states)?;
        }
        for (name, width, numbers) in plan.indicators.split(history).filter(|_| !history.is_empty()) {
            write(&names::history(&name), width, &numbers)?;
        }
        self.observe(batch, first, states)
    }

    /// For how long after the start of the phase a row exists.
    pub(super) fn lifetime(&self, batch: &Batch, row: usize) -> f64 {
        lifetime(batch, row, self.schedule().unit)
    }

    /// Whether a row lived to begin its measurements.
    pub(super) fn has_begun(&self, batch: &Batch, row: usize) -> bool {
        self.lifetime(batch, row) >= 0.0
    }
}

fn lifetime(batch: &Batch, row: usize, unit: f64) -> f64 {
    match batch.progress[row].status() {
        Status::Finished => f64::INFINITY,
        Status::NoStart => -1.0,
        _ => batch.elapsed(row) * unit.signum(),
    }
}
