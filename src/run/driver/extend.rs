//! Extends a finished run. Its rows go on from their last whole steps, and what came before is copied.
//!
//! `last_steps.bin` holds for each row its numbers, its progress, and the count of each event so far.

use super::Driver;
use crate::engine::{Batch, DEPTH, Layout, Progress, Status};
use crate::error::{Result, bad_input};
use crate::output::{Outcome, Report, Store, names};
use std::path::Path;

/// The finished run.
pub struct Prior {
    pub outcome: Outcome,
    /// Its whole steps.
    pub steps: u64,
    files: Store,
}

/// The words of a row in `last_steps.bin`.
pub fn record_words(layout: Layout, events: usize) -> usize {
    layout.bytes() / 8 + events
}

impl Prior {
    pub fn open(folder: &Path, report: &Report, steps: u64) -> Result<Self> {
        Ok(Self { outcome: Outcome::open(folder, report.clone())?, steps, files: Store::reading(folder) })
    }
}

impl Driver<'_> {
    /// Saves the chunk, which has taken its last whole step.
    pub(super) fn save_last_steps(&mut self, batch: &Batch) -> Result<()> {
        let events = self.plan.surfaces.len();
        let mut words: Vec<u64> = Vec::with_capacity(batch.len() * record_words(batch.layout, events));
        for row in 0..batch.len() {
            words.extend(bytemuck::cast_slice::<f64, u64>(batch.row_numbers(row)));
            words.extend(bytemuck::cast_slice::<Progress, u64>(&batch.progress[row..=row]));
            words.extend(self.logs.iter().map(|log| log.counts[row]));
        }
        self.store.write(
            names::LAST_STEPS,
            self.cursor.first * record_words(batch.layout, events) as u64,
            &words,
        )
    }

    /// The next `rows` rows as the finished run left them, with their events and samples copied.
    pub(super) fn take_over(&mut self, rows: usize) -> Result<Batch> {
        let Some(mut prior) = self.prior.take() else { unreachable!("only an extension takes over") };
        let (layout, first, dimension) =
            (self.stepper.layout, self.cursor.first, self.plan.system.dimension());
        let size = record_words(layout, self.plan.surfaces.len());
        let words: Vec<u64> = prior.files.read(names::LAST_STEPS, first * size as u64, rows * size)?;
        let damaged =
            || bad_input!("{} does not match the result; run the longer study afresh", names::LAST_STEPS);
        let mut batch = Batch::new(layout);
        for (row, record) in words.chunks(size).enumerate() {
            let (numbers, rest) = record.split_at(layout.size());
            let (progress, counts) = rest.split_at(size_of::<Progress>() / 8);
            let progress: Progress = bytemuck::cast_slice(progress)[0];
            let is_sound = progress.level <= DEPTH
                && progress.part >> DEPTH == 0
                && Status::from_code(progress.status).is_some();
            if !is_sound || (progress.is_running() && progress.step != prior.steps) {
                return Err(damaged());
            }
            batch.numbers.extend(bytemuck::cast_slice::<u64, f64>(numbers));
            batch.progress.push(progress);
            // A run that ended at its start had no direction.
            if progress.is_running() {
                batch.set_clock(row, [batch.row(row).origin, self.schedule.step]);
            }
            for (event, &count) in counts.iter().enumerate() {
                let (log, table) =
                    (&mut self.logs[event], &prior.outcome.events[&self.plan.study.events[event].name]);
                let number = (log.first_row + row as u64) as f64;
                let begin = first_record(table, number) * log.columns;
                let records =
                    table[begin..].get(..(count as usize).saturating_mul(log.columns)).ok_or_else(damaged)?;
                for record in records.chunks(log.columns) {
                    if record[0] != number {
                        return Err(damaged());
                    }
                    log.push(&mut self.store, row, record[1], record[2..].iter().copied())?;
                }
            }
        }
        let copied = self.schedule.samples_before(prior.steps) as usize * dimension;
        for (row, samples) in prior
            .outcome
            .samples
            .iter()
            .flat_map(|all| (first..).zip(all.rows().skip(first as usize).take(rows)))
        {
            self.store.write(
                names::SAMPLES,
                row * self.schedule.sample_count() * dimension as u64,
                samples.get(..copied).ok_or_else(damaged)?,
            )?;
        }
        (self.cursor.step, self.prior) = (prior.steps, Some(prior));
        Ok(batch)
    }
}

/// The first record of an event's table whose trajectory is `number` or later.
fn first_record(table: &crate::output::Array, number: f64) -> usize {
    crate::run::schedule::bisect(table.shape()[0] as u64, |record| table.row(record as usize)[0] < number)
        as usize
}
