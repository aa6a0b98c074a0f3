//! Records the crossings in a leg's brackets, and ends the trajectories that they stop.

use super::Driver;
use crate::engine::{Batch, Brackets, Progress, Status};
use crate::error::Result;
use crate::run::events::Crossing;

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

    pub(super) fn record_crossings(&mut self, batch: &mut Batch, brackets: &Brackets) -> Result<()> {
        let (count, start, mut first) = (brackets.steps.len(), self.schedule.start, 0);
        let own: Vec<usize> = self.stepper.problem.group(0).collect();
        while first < count {
            let chosen = first..count.min(first + self.searched);
            let all = self.search.crossings(&mut self.stepper, batch, brackets, chosen.clone(), start)?;
            // A periodic event may cross many times in a step, and each crossing takes memory.
            let crowd = all.iter().map(|found| found.crossings.len()).sum::<usize>() / chosen.len();
            (first, self.searched) =
                (chosen.end, (self.budget.searched() / crowd.max(1)).clamp(1, 16 * self.searched));
            for found in all {
                self.cursor.report.troubles.lost_events += found.lost;
                let mut last_stop = None;
                for (crossing, carried) in
                    found.crossings.iter().zip(found.carried.chunks(batch.layout.carried))
                {
                    let (lead, state) = (&crossing.lead, own.iter().map(|&at| carried[at]));
                    let stops = self.plan.surfaces[lead.event].stop;
                    if let Some(elapsed) = admit(crossing, stops, carried, batch, brackets, &mut last_stop) {
                        self.logs[lead.event].push(&mut self.store, lead.row, start + elapsed, state)?;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Ends the trajectory at a crossing that `stops` it. Returns the time since the run's start, unless
/// the trajectory has ended before. `last_stop` is the latest crossing that ended one.
#[inline]
fn admit<'a>(
    crossing: &'a Crossing,
    stops: bool,
    carried: &[f64],
    batch: &mut Batch,
    brackets: &Brackets,
    last_stop: &mut Option<&'a Crossing>,
) -> Option<f64> {
    let progress = batch.progress[crossing.lead.row];
    if !stops && progress.status() != Status::Stopped {
        return Some(crossing.lead.began + crossing.offset);
    }
    let (bracket, row) = (brackets.steps[crossing.lead.bracket], batch.row(crossing.lead.row));
    if progress.status() == Status::Stopped {
        // Another event on the very surface that stopped it still counts.
        let is_here = |stop: &Crossing| {
            stop.lead.bracket == crossing.lead.bracket
                && (crossing.offset - stop.offset).abs() <= 1e-12 * row.step.abs()
        };
        return (!stops && last_stop.is_some_and(is_here)).then(|| batch.elapsed(bracket.row));
    }
    *last_stop = Some(crossing);
    batch.set_clock(bracket.row, [row.origin + crossing.offset, row.step]);
    batch.progress[bracket.row] = Progress {
        step: bracket.step,
        part: bracket.part,
        status: Status::Stopped as u8,
        stopped_by: crossing.lead.event as u8,
        ..progress
    };
    let row = batch.row_mut(bracket.row);
    row.high.copy_from_slice(carried);
    row.low.fill(0.0);
    Some(batch.elapsed(bracket.row))
}
