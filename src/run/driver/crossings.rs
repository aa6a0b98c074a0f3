//! Records the crossings in a leg's brackets, and ends the trajectories that they stop.

use super::Driver;
use crate::engine::{Batch, Brackets, Progress, Status};
use crate::error::Result;
use crate::run::events::{EventLog, Found, spill_name};

impl Driver<'_> {
    /// The log of an event in the present chunk, which has `rows` rows.
    pub(super) fn log(&self, event: usize, rows: usize) -> EventLog {
        EventLog {
            name: spill_name(self.cursor.first, event),
            columns: 2 + self.plan.system.dimension(),
            first_row: self.cursor.report.offset + self.cursor.first,
            rows,
            window: self.budget.records(),
        }
    }

    pub(super) fn record_crossings(&mut self, batch: &mut Batch, brackets: &Brackets) -> Result<()> {
        let (count, searched) = (brackets.steps.len(), self.budget.searched());
        for first in (0..count).step_by(searched) {
            let chosen = first..count.min(first + searched);
            let all =
                self.search.crossings(&mut self.stepper, batch, brackets, chosen, self.schedule.start)?;
            let mut records = vec![Vec::new(); self.plan.surfaces.len()];
            for found in &all {
                self.accept(found, batch, brackets, &mut records);
                for (event, records) in records.iter_mut().enumerate() {
                    self.log(event, batch.len()).append(
                        &mut self.store,
                        &mut self.cursor.spilled[event],
                        records,
                    )?;
                    records.clear();
                }
            }
        }
        Ok(())
    }

    fn accept(&mut self, found: &Found, batch: &mut Batch, brackets: &Brackets, records: &mut [Vec<f64>]) {
        self.cursor.troubles.lost_events += found.lost;
        let first_row = self.cursor.report.offset + self.cursor.first;
        let own: Vec<usize> = self.stepper.problem.group(0).collect();
        // The row last stopped, as the place of its bracket and the offset in it.
        let mut stop: Option<(usize, f64)> = None;
        for crossing in &found.crossings {
            let (bracket, carried) =
                (brackets.steps[crossing.bracket], &found.carried[crossing.place..][..batch.layout.carried]);
            let (row, progress) = (batch.row(bracket.row), batch.progress[bracket.row]);
            let stops = self.plan.surfaces[crossing.event].stop;
            let mut elapsed = row.elapsed(bracket.step, bracket.part) + crossing.offset;
            if progress.status() == Status::Stopped {
                // Another event on the very surface that stopped it still counts.
                let is_at_stop = |(place, offset): (usize, f64)| {
                    place == crossing.bracket && (crossing.offset - offset).abs() <= 1e-12 * row.step.abs()
                };
                if stops || !stop.is_some_and(is_at_stop) {
                    continue;
                }
                elapsed = batch.elapsed(bracket.row);
            } else if stops {
                stop = Some((crossing.bracket, crossing.offset));
                batch.set_clock(bracket.row, [row.origin + crossing.offset, row.step]);
                batch.progress[bracket.row] = Progress {
                    step: bracket.step,
                    part: bracket.part,
                    status: Status::Stopped as u8,
                    stopped_by: crossing.event as u8,
                    ..progress
                };
                elapsed = batch.elapsed(bracket.row);
                let row = batch.row_mut(bracket.row);
                row.high.copy_from_slice(carried);
                row.low.fill(0.0);
            }
            let head = [(first_row + bracket.row as u64) as f64, self.schedule.start + elapsed];
            records[crossing.event].extend(head);
            records[crossing.event].extend(own.iter().map(|&at| carried[at]));
        }
    }
}
