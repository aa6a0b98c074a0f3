//! Samples and observables. A sample between two steps is a side step, which is not fed back.

use super::Driver;
use crate::engine::{Batch, Status};
use crate::error::Result;
use crate::output::{Moments, names};
use rayon::prelude::*;
use std::ops::Range;

/// The scratch file with the statistics of all rows before `rows`. Each chunk writes a new one, so
/// that a chunk that is redone after a crash is not counted twice.
pub fn moments_name(rows: u64) -> String {
    format!("moments-{rows}")
}

impl Driver<'_> {
    /// The steps that the samples of the next leg start from, and the step at which that leg ends:
    /// `until`, or sooner if no more states can be kept.
    pub(super) fn steps_to_keep(&self, rows: usize, until: u64) -> (Vec<u64>, u64) {
        let (schedule, mut keep) = (&self.schedule, Vec::new());
        let mut sample = schedule.samples_before(self.cursor.step);
        while sample < schedule.regular_samples() && schedule.sample(sample).step < until {
            let step = schedule.sample(sample).step;
            if keep.len() == self.budget.window(rows) {
                return (keep, step);
            }
            keep.push(step);
            sample = schedule.samples_before(step + 1);
        }
        (keep, until)
    }

    /// Takes regular samples of `batch`. `state_at` gives a row's state before a step, and `latest` is
    /// the batch as far as it has come, which tells who has ended and when.
    pub(super) fn take_samples<'s>(
        &mut self,
        batch: &Batch,
        latest: &Batch,
        samples: Range<u64>,
        state_at: impl Fn(usize, u64) -> &'s [f64],
    ) -> Result<()> {
        let (own, window): (Vec<usize>, _) =
            (self.stepper.problem.group(0).collect(), self.budget.window(batch.len()));
        for first in samples.clone().step_by(window) {
            let moments: Vec<_> =
                (first..samples.end).take(window).map(|sample| self.schedule.sample(sample)).collect();
            let mut states = vec![f64::NAN; batch.len() * moments.len() * own.len()];
            let (mut side, mut places) = (Batch::new(batch.layout), Vec::new());
            for (row, states) in states.chunks_mut(moments.len() * own.len()).enumerate() {
                let (progress, lifetime) = (batch.progress[row], lifetime(latest, row));
                for (index, (moment, state)) in moments.iter().zip(states.chunks_mut(own.len())).enumerate() {
                    let origin = moment.step as f64 * self.schedule.step;
                    if (origin + moment.rest).abs() > lifetime {
                        break;
                    }
                    if !progress.is_running() && (moment.step > progress.step || origin.abs() == lifetime) {
                        let last = latest.row(row);
                        state
                            .iter_mut()
                            .zip(&own)
                            .for_each(|(value, &at)| *value = last.high[at] + last.low[at]);
                    } else if moment.rest == 0.0 {
                        let kept = state_at(row, moment.step);
                        state.iter_mut().zip(&own).for_each(|(value, &at)| *value = kept[at]);
                    } else {
                        side.push(
                            [origin, moment.rest],
                            batch.row(row).parameters,
                            state_at(row, moment.step),
                            self.stepper.blended,
                        );
                        places.push(row * moments.len() + index);
                    }
                }
            }
            self.stepper.side_steps(&mut side, self.schedule.start, self.tolerance)?;
            for ((place, state), progress) in
                places.into_iter().zip(self.own_states(&side).chunks(own.len())).zip(&side.progress)
            {
                if progress.is_running() {
                    states[place * own.len()..][..own.len()].copy_from_slice(state);
                } else {
                    self.cursor.report.troubles.lost_samples += 1;
                }
            }
            self.write_samples(batch.len(), first, &states)?;
            self.observe(batch, first, &states)?;
        }
        Ok(())
    }

    /// Writes `states`, which hold the same samples from `first` on for each of the chunk's `rows`.
    pub(super) fn write_samples(&mut self, rows: usize, first: u64, states: &[f64]) -> Result<()> {
        if !self.cursor.report.has_samples || states.is_empty() {
            return Ok(());
        }
        let (dimension, count) = (self.plan.system.dimension() as u64, self.schedule.sample_count());
        let is_whole = states.len() as u64 == rows as u64 * count * dimension;
        for (row, states) in (self.cursor.first..).zip(states.chunks(if is_whole {
            states.len()
        } else {
            states.len() / rows
        })) {
            self.store.write(names::SAMPLES, (row * count + first) * dimension, states)?;
        }
        Ok(())
    }

    /// Adds the same states to the statistics, row by row, so that their bits do not depend on the chunks.
    pub(super) fn observe(&mut self, batch: &Batch, first: u64, states: &[f64]) -> Result<()> {
        let (observables, dimension, schedule) =
            (&self.plan.observables, self.plan.system.dimension(), &self.schedule);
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
            moments[place % samples * count..]
                .iter_mut()
                .zip(values)
                .for_each(|(moments, &value)| moments.add(Moments::of(value)));
        }
        self.store.write(
            &moments_name(self.cursor.first + batch.len() as u64),
            first * count as u64,
            &moments,
        )
    }

    fn read_moments(&mut self, rows: u64, first: u64, samples: usize) -> Result<Vec<Moments>> {
        let count = self.plan.observables.count();
        match rows {
            0 => Ok(vec![Moments::default(); samples * count]),
            _ => self.store.read(&moments_name(rows), first * count as u64, samples * count),
        }
    }

    /// Writes the times of the samples and the tables of the observables.
    pub(super) fn finish_samples(&mut self) -> Result<()> {
        let (count, observables) = (self.schedule.sample_count(), self.cursor.report.observables.clone());
        let window = (self.budget.records() / (1 + observables.len())).max(1);
        let copied = self.prior.as_ref().map_or(0, |prior| self.schedule.samples_before(prior.steps));
        for first in (0..count).step_by(window) {
            let samples = first..count.min(first + window as u64);
            let times: Vec<f64> = samples.clone().map(|sample| self.schedule.sample_time(sample)).collect();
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
                let new = moments
                    .iter()
                    .skip(index)
                    .step_by(observables.len())
                    .flat_map(|moments| moments.statistics());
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
