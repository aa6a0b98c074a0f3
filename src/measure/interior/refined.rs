//! The crossings that a GPU has refined itself. None of them ends a trajectory.

use super::function::EventFunction;
use super::{Call, Harvest};
use crate::engine::Records;
use crate::error::Result;

/// Those that wait to be logged in turn with the crossings that the host finds in their rows, the last first.
pub struct Refined<'a> {
    waiting: Vec<&'a [f64]>,
    start: f64,
}

impl<'a> Refined<'a> {
    /// Counts those that meet their event's condition, and logs those that need not wait.
    pub fn take(call: &mut Call<'_, '_>, functions: &[EventFunction], records: &'a Records) -> Result<Self> {
        let (problem, mut refined) =
            (&call.stepper.problem, Self { waiting: Vec::new(), start: call.leg.start });
        if records.crossings.is_empty() {
            return Ok(refined);
        }
        let (mut is_searched, mut extended) = (vec![false; call.batch.len()], vec![0.0; problem.size()]);
        records.steps.iter().for_each(|record| is_searched[record.row] |= record.alarms.near != 0);
        for crossing in records.crossings.chunks_exact(Records::crossing_size(problem)) {
            let (row, event) = (crossing[0] as usize, crossing[1] as usize);
            if functions[event].has_condition() {
                problem.group(0).zip(&crossing[3..]).for_each(|(at, &value)| extended[at] = value);
                if !functions[event].holds(
                    &extended,
                    call.batch.row(row).parameters,
                    refined.start + crossing[2],
                ) {
                    continue;
                }
            }
            if problem.surfaces[event].count.is_some() {
                call.batch.row_mut(row).notes[problem.note_of(event)] += 1.0;
            }
            if is_searched[row] {
                refined.waiting.push(crossing)
            } else {
                refined.log(call.harvest, crossing)?
            }
        }
        refined.waiting.sort_by_key(|crossing| std::cmp::Reverse(place(crossing[0] as usize, crossing[2])));
        Ok(refined)
    }

    /// Logs those of earlier rows, and those of this `row` that come before so much time has `elapsed`.
    pub fn log_until(&mut self, harvest: &mut Harvest<'_>, row: usize, elapsed: f64) -> Result<()> {
        while let Some(next) =
            self.waiting.pop_if(|next| place(next[0] as usize, next[2]) < place(row, elapsed))
        {
            self.log(harvest, next)?;
        }
        Ok(())
    }

    #[inline]
    fn log(&self, harvest: &mut Harvest<'_>, crossing: &[f64]) -> Result<()> {
        (harvest.log)(crossing[1] as usize, crossing[0] as usize, self.start + crossing[2], &crossing[3..])
    }
}

fn place(row: usize, elapsed: f64) -> (usize, u64) {
    (row, elapsed.abs().to_bits())
}
