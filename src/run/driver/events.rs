//! Takes the crossings that a leg finds into the events' logs.

use super::Driver;
use super::clerk::{Books, Clerk};
use crate::engine::{Batch, Leg};
use crate::error::Result;
use crate::measure::{Call, Harvest, Log, log_each};
use crate::output::names;

/// Whether the crossings that a leg finds go into the result.
#[derive(Clone, Copy, PartialEq)]
pub enum Crossings {
    Kept,
    Dropped,
}

/// The scratch file of an event in the chunk that begins at the row `first`.
pub fn spill_name(first: u64, event: usize) -> String {
    format!("spill-{first}-{event}")
}

impl Log for Books {
    #[inline]
    fn push(&mut self, event: usize, row: usize, time: f64, state: &[f64]) -> Result<()> {
        self.logs[event].push(&mut self.store, row, time, state.iter().copied())
    }
}

impl Log for Clerk {
    fn push(&mut self, event: usize, row: usize, time: f64, state: &[f64]) -> Result<()> {
        self.books()?.push(event, row, time, state)
    }

    fn take(&mut self, crossings: &mut Vec<f64>, size: usize, start: f64) -> Result<()> {
        let taken = std::mem::replace(crossings, std::mem::take(&mut self.books()?.spare));
        self.leave(move |books| {
            log_each(books, &taken, size, start)?;
            books.spare = taken;
            Ok(())
        })
    }
}

impl Driver<'_> {
    /// Turns the logs to the present chunk, which has `rows` rows.
    pub(super) fn open_logs(&mut self, rows: usize) -> Result<()> {
        let (first, first_row) = (self.cursor.first, self.cursor.report.offset + self.cursor.first);
        let Books { store, logs, .. } = self.clerk.books()?;
        for (event, (log, &spilled)) in logs.iter_mut().zip(&self.cursor.spilled).enumerate() {
            log.open(store, spill_name(first, event), first_row..first_row + rows as u64, spilled)?;
        }
        Ok(())
    }

    /// Adds the chunk's logs to the tables of events.
    pub(super) fn write_events(&mut self) -> Result<()> {
        let mut tables = Vec::new();
        for (log, event) in self.clerk.books()?.logs.iter().zip(&self.parts.plan.study.events) {
            let written = self.cursor.report.events.entry(event.name.clone()).or_default();
            tables.push((names::event(&event.name), *written));
            *written += log.len();
        }
        self.clerk.leave(move |Books { store, logs, .. }| {
            logs.iter()
                .zip(tables)
                .try_for_each(|(log, (table, before))| log.write_table(store, &table, before))
        })
    }

    /// One step of each of `rows` rows by its own clock, with its events. A row makes about `records` at most.
    pub(super) fn watching(&self, rows: usize, records: u32) -> Leg<'static> {
        Leg {
            shifts: true,
            watches: self.parts.stepper.problem.alarms() > 0,
            // A GPU allocates the whole quota in each leg, which must not outweigh a short one.
            quota: self.parts.budget.quota(rows).min(records.min(1 << 15) as u16 + 1),
            ..Leg::side_step(self.schedule().start)
        }
    }

    /// `samples` are laid out as those of a chunk.
    pub(super) fn advance(
        &mut self,
        batch: &mut Batch,
        leg: &Leg<'_>,
        samples: &mut [f64],
        crossings: Crossings,
    ) -> Result<()> {
        let (plan, is_transient) = (self.parts.plan, self.cursor.is_transient);
        let crossings = if is_transient { Crossings::Dropped } else { crossings };
        let (samples, history) = samples.split_at_mut(self.states_in(samples.len()));
        let history = (!history.is_empty() && !is_transient).then_some((&plan.indicators, history));
        let log: &mut dyn Log = match crossings {
            Crossings::Kept => &mut self.clerk,
            Crossings::Dropped => &mut |_, _, _, _: &[f64]| Ok(()),
        };
        let harvest = &mut Harvest {
            samples,
            history,
            is_transient,
            ..Harvest::new(log, self.parts.budget.searched())
        };
        self.parts.interior.advance(&mut Call { stepper: &mut self.parts.stepper, batch, leg, harvest })?;
        self.cursor.report.troubles.lost_events +=
            if crossings == Crossings::Kept { harvest.lost_events } else { 0 };
        Ok(())
    }
}
