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
            watches: !self.parts.plan.surfaces.is_empty(),
            // A GPU allocates the whole quota in each leg, which must not outweigh a short one.
            quota: self.parts.budget.quota(rows).min(records.min(1 << 15) as u16 + 1),
            ..Leg::side_step(self.parts.schedule.start)
        }
    }

    pub(super) fn advance(
        &mut self,
        batch: &mut Batch,
        leg: &Leg<'_>,
        samples: &mut [f64],
        crossings: Crossings,
    ) -> Result<()> {
        let log = &mut |event: usize, row: usize, time: f64, state: &[f64]| match crossings {
            Crossings::Kept => self.logs[event].push(&mut self.store, row, time, state.iter().copied()),
            Crossings::Dropped => Ok(()),
        };
        let harvest = &mut Harvest { samples, log, lost_events: 0, room: self.parts.budget.searched() };
        self.parts.interior.advance(&mut Call { stepper: &mut self.parts.stepper, batch, leg, harvest })?;
        self.cursor.report.troubles.lost_events +=
            if crossings == Crossings::Kept { harvest.lost_events } else { 0 };
        Ok(())
    }
}
