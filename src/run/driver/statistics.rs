//! The observables' statistics over the ensemble, and over each point of its grid.

use super::Driver;
use crate::engine::Batch;
use crate::error::Result;
use crate::measure::observables::Scratch;
use crate::output::{Moments, names};
use rayon::prelude::*;

/// The samples whose observables a thread takes at a time.
const PIECE: usize = 128;

/// The scratch file with the statistics of all rows before `rows`. Each chunk writes a new one, so
/// that a chunk that is redone after a crash is not counted twice.
///
/// For each sample it has each observable of the whole ensemble, and then of each point of the grid.
pub fn moments_name(rows: u64) -> String {
    format!("moments-{rows}")
}

impl Driver<'_> {
    /// The moments of one sample.
    fn moments_count(&self) -> usize {
        self.parts.plan.observables.count() * (1 + self.cursor.report.grid_points as usize)
    }

    /// The samples whose moments are held at once.
    fn samples_held(&self) -> usize {
        (self.parts.budget.records() / (1 + self.moments_count())).max(1)
    }

    /// Adds `states`, which hold the same samples from `first` on for each row. It goes row by row, so that the bits do
    /// not depend on the chunks.
    pub(super) fn observe(&mut self, batch: &Batch, first: u64, states: &[f64]) -> Result<()> {
        let (plan, dimension, times) = (self.parts.plan, self.dimension(), &self.parts.schedule.samples);
        let (count, samples) = (plan.observables.count(), states.len() / dimension / batch.len());
        if count == 0 {
            return Ok(());
        }
        let mut values = vec![0.0; batch.len() * samples * count];
        let times = Vec::from_iter((first..first + samples as u64).map(|sample| times.time(sample)));
        let pieces =
            values.par_chunks_mut(PIECE * count).zip(states.par_chunks(PIECE * dimension)).enumerate();
        pieces.for_each_init(Scratch::default, |scratch, (piece, (values, states))| {
            let origin = |point: usize| {
                let place = piece * PIECE + point;
                (batch.row(place / samples).parameters, times[place % samples])
            };
            if states.iter().step_by(dimension).any(|value| !value.is_nan()) {
                plan.observables.evaluate(states, origin, scratch, values);
            }
        });
        let is_lost = |index: &usize| {
            let pairs = states.iter().step_by(dimension).zip(values[*index..].iter().step_by(count));
            pairs.into_iter().any(|(state, value)| value.is_nan() && !state.is_nan())
        };
        for index in (0..count).filter(is_lost) {
            let name = &self.cursor.report.observables[index];
            self.warn(format!(
                "observable `{name}` has no value at some samples, so its statistics there are NaN; keep it within its \
                 domain, as by max(u, 0). `entropy` needs modes that are stable about q = 0"
            ));
        }
        let (pitch, held, points) =
            (self.moments_count(), self.samples_held(), self.cursor.report.grid_points);
        for begin in (0..samples).step_by(held) {
            let mut moments = self.read_moments(first + begin as u64, held.min(samples - begin))?;
            for (row, number) in (0..batch.len()).zip(self.cursor.report.offset + self.cursor.first..) {
                let own = (points > 0).then(|| (1 + plan.grid_point_of(number, points) as usize) * count);
                for (place, moments) in (row * samples + begin..).zip(moments.chunks_mut(pitch)) {
                    for group in [0].into_iter().chain(own).filter(|_| !states[place * dimension].is_nan()) {
                        let pairs = moments[group..].iter_mut().zip(&values[place * count..][..count]);
                        pairs.for_each(|(moments, &value)| moments.add(Moments::of(value)));
                    }
                }
            }
            let name = moments_name(self.cursor.first + batch.len() as u64);
            self.clerk.store()?.write(&name, (first + begin as u64) * pitch as u64, &moments)?;
        }
        Ok(())
    }

    /// Those of the chunks that are done.
    fn read_moments(&mut self, first: u64, samples: usize) -> Result<Vec<Moments>> {
        let (count, rows) = (self.moments_count(), self.cursor.first);
        match rows == 0 || count * samples == 0 {
            true => Ok(vec![Moments::default(); samples * count]),
            false => self.clerk.store()?.read(&moments_name(rows), first * count as u64, samples * count),
        }
    }

    /// Writes the times of the samples and the tables of the observables.
    pub(super) fn finish_samples(&mut self) -> Result<()> {
        const COLUMNS: usize = names::STATISTICS.len();
        let (count, observables) =
            (self.parts.schedule.samples.count(), self.cursor.report.observables.clone());
        let (pitch, points) = (self.moments_count(), self.cursor.report.grid_points as usize);
        let copied = self.prior.as_ref().map_or(0, |prior| prior.copied);
        for first in (0..count).step_by(self.samples_held()) {
            let samples = first..count.min(first + self.samples_held() as u64);
            let times =
                Vec::from_iter(samples.clone().map(|sample| self.parts.schedule.samples.time(sample)));
            self.clerk.store()?.write(names::SAMPLE_TIMES, first, &times)?;
            let fresh = copied.clamp(first, samples.end);
            let moments = self.read_moments(fresh, (samples.end - fresh) as usize)?;
            for (index, name) in observables.iter().enumerate() {
                // Group 0 is the whole ensemble.
                let table = |group: usize| {
                    let old = self.prior.iter().filter(|_| fresh > first).flat_map(move |prior| {
                        let all = match group.checked_sub(1) {
                            Some(point) => prior.outcome.observables_by_grid[name].row(point),
                            None => &prior.outcome.observables[name][..],
                        };
                        &all[first as usize * COLUMNS..fresh as usize * COLUMNS]
                    });
                    let place = group * observables.len() + index;
                    old.copied()
                        .chain(moments.chunks(pitch).flat_map(move |sample| sample[place].statistics()))
                };
                let (pooled, by_grid) =
                    (Vec::from_iter(table(0)), Vec::from_iter((1..=points).flat_map(table)));
                let place = [first, count].map(|samples| samples * COLUMNS as u64);
                self.clerk.store()?.write(&names::observable(name), place[0], &pooled)?;
                if points > 0 {
                    self.clerk.store()?.write_rows(
                        &names::observable_by_grid(name),
                        place,
                        points,
                        &by_grid,
                    )?;
                }
            }
        }
        Ok(())
    }
}
