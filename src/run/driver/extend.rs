//! Extends a finished run. Its rows go on from before their last, shorter steps, and what came before is copied.
//!
//! `last_steps.bin` holds for each row its numbers, its progress, and the count of each event so far.

use super::Driver;
use super::clerk::Books;
use crate::engine::{Batch, Progress, Status};
use crate::error::{Result, bad_input};
use crate::output::{FORMAT, Outcome, Report, Store, names};
use crate::run::format1;
use crate::run::parts::record_words;
use std::path::Path;

/// The finished run.
pub struct Prior {
    pub outcome: Outcome,
    /// The samples that are copied from it.
    pub copied: u64,
    files: Store,
}

impl Prior {
    pub fn open(folder: &Path, report: &Report, copied: u64) -> Result<Self> {
        Ok(Self { outcome: Outcome::open(folder, report.clone())?, copied, files: Store::reading(folder) })
    }
}

impl Driver<'_> {
    /// Saves the chunk, which has paused before its last step.
    pub(super) fn save_last_steps(&mut self, batch: &Batch) -> Result<()> {
        let events = self.parts.plan.surfaces.len();
        let mut words: Vec<u64> = Vec::with_capacity(batch.len() * record_words(batch.layout, events));
        let logs = &self.clerk.books()?.logs;
        for row in 0..batch.len() {
            words.extend(batch.words(row));
            words.extend(logs.iter().map(|log| log.counts[row]));
        }
        let first = self.cursor.first * record_words(batch.layout, events) as u64;
        self.clerk.store()?.write(names::unfinished_last_steps(FORMAT), first, &words)
    }

    /// The next `rows` rows as the finished run left them, with their events and samples copied.
    pub(super) fn take_over(&mut self, rows: usize) -> Result<Batch> {
        let Some(mut prior) = self.prior.take() else { unreachable!("only an extension takes over") };
        let (layout, first) = (self.parts.stepper.layout, self.cursor.first);
        let is_old = prior.outcome.report.format == 1;
        let row_words = if is_old { format1::row_words(&self.parts) } else { record_words(layout, 0) };
        let size = row_words + self.parts.plan.surfaces.len();
        let words: Vec<u64> = prior.files.read(names::LAST_STEPS, first * size as u64, rows * size)?;
        let damaged =
            || bad_input!("{} does not match the result; run the longer study afresh", names::LAST_STEPS);
        let mut batch = Batch::new(layout);
        let Books { store, logs, .. } = self.clerk.books()?;
        for (row, record) in words.chunks(size).enumerate() {
            let (stored, counts) = record.split_at(row_words);
            let pushed = match is_old {
                true => format1::push_row(&self.parts, stored, &mut batch),
                false => push_row(stored, &mut batch),
            };
            let course = 0.0..=self.parts.schedule.last_position();
            pushed.filter(|()| course.contains(&batch.row(row).position[0])).ok_or_else(damaged)?;
            // A run that ended at its start had no direction.
            if batch.progress[row].is_running() && batch.row(row).position[0] == 0.0 {
                batch.set_clock(row, [batch.row(row).origin, self.parts.schedule.unit]);
            }
            for (event, &count) in counts.iter().enumerate() {
                let (log, table) =
                    (&mut logs[event], &prior.outcome.events[&self.parts.plan.study.events[event].name]);
                let number = (log.first_row + row as u64) as f64;
                let begin = first_record(table, number) * log.columns;
                let records =
                    table[begin..].get(..(count as usize).saturating_mul(log.columns)).ok_or_else(damaged)?;
                for record in records.chunks(log.columns) {
                    if record[0] != number {
                        return Err(damaged());
                    }
                    log.push(store, row, record[1], record[2..].iter().copied())?;
                }
            }
        }
        let (outcome, times) = (&prior.outcome, self.parts.schedule.samples.count());
        let histories = outcome.history.iter().map(|(name, table)| (names::history(name), table));
        for (name, table) in
            outcome.samples.iter().map(|table| (names::SAMPLES.into(), table)).chain(histories)
        {
            let width = table.shape()[2..].iter().product::<usize>();
            for (row, old) in (first..).zip(table.rows().skip(first as usize).take(rows)) {
                let copied = old.get(..prior.copied as usize * width).ok_or_else(damaged)?;
                self.clerk.store()?.write(&name, row * times * width as u64, copied)?;
            }
        }
        self.prior = Some(prior);
        Ok(batch)
    }
}

/// Adds a stored row to `batch`, unless it is damaged.
fn push_row(words: &[u64], batch: &mut Batch) -> Option<()> {
    let (numbers, progress) = words.split_at(batch.layout.size());
    let progress: Progress = bytemuck::cast_slice(progress)[0];
    Status::from_code(progress.status).filter(|_| progress.blended <= 1 && progress.found == 0)?;
    batch.numbers.extend(bytemuck::cast_slice::<u64, f64>(numbers));
    batch.progress.push(progress);
    Some(())
}

/// The first record of an event's table whose trajectory is `number` or later.
fn first_record(table: &crate::output::Array, number: f64) -> usize {
    crate::run::schedule::bisect(table.shape()[0] as u64, |record| table.row(record as usize)[0] < number)
        as usize
}
