//! Takes the crossings that a leg finds into the events' logs.

use super::Driver;
use crate::engine::{Batch, Leg};
use crate::error::Result;
use crate::measure::{Call, Harvest};

/// Whether the crossings that a leg finds go into the result.
#[derive(Clone, Copy, PartialEq)]
pub enum Crossings {
    Kept,
    Dropped,
}

impl Driver<'_> {
    /// Turns the logs to the present chunk, which has `rows` rows.
    pub(super) fn open_logs(&mut self, rows: usize) -> Result<()> {
        let (first, first_row) = (self.cursor.first, self.cursor.report.offset + self.cursor.first);
        for (event, (log, &spilled)) in self.logs.iter_mut().zip(&self.cursor.spilled).enumerate() {
            let name = format!("spill-{first}-{event}");
            log.open(&mut self.store, name, first_row..first_row + rows as u64, spilled)?;
        }
        Ok(())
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
        let log = &mut |event: usize, row: usize, time: f64, state: &[f64]| match crossings {
            Crossings::Kept => self.logs[event].push(&mut self.store, row, time, state.iter().copied()),
            Crossings::Dropped => Ok(()),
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
