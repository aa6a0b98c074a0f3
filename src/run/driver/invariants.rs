//! How well a chunk has kept the declared invariants.

use super::Driver;
use crate::engine::Batch;
use crate::error::Result;
use crate::output::names;
use crate::program::Point;
use rayon::prelude::*;

/// A step leaves them within their round-off. Where two gradients are nearly dependent it may leave more.
const SUSPECT: f64 = 1000.0;

impl Driver<'_> {
    pub(super) fn write_invariant_errors(
        &mut self,
        last: &Batch,
        states: &[f64],
        times: &[f64],
    ) -> Result<()> {
        let (plan, first, dimension) = (self.parts.plan, self.cursor.first, self.dimension());
        if plan.system.invariants.is_empty() {
            return Ok(());
        }
        let initial: Vec<f64> =
            self.clerk.store()?.read(names::INITIAL, first * dimension as u64, states.len())?;
        let (start, epsilon) = (plan.study.time.start, self.parts.stepper.backend.precision().epsilon());
        let of_row = |row: usize| {
            let [before, after] = [(&initial[..], start), (states, times[row])].map(|(states, time)| {
                plan.invariants.declared.read(Point::new(
                    &states[row * dimension..][..dimension],
                    last.row(row).parameters,
                    time,
                ))
            });
            let errors =
                Vec::from_iter(before.iter().zip(&after).map(|(before, after)| after.value - before.value));
            let are_kept = before.iter().zip(&after).zip(&errors).all(|((before, after), error)| {
                before.drift.or(after.drift).is_none()
                    && error.abs() <= SUSPECT * epsilon * before.round_off.max(after.round_off)
            });
            (errors, u64::from(!are_kept && last.progress[row].is_sound()))
        };
        let (errors, suspects): (Vec<Vec<f64>>, Vec<u64>) =
            (0..last.len()).into_par_iter().with_min_len(64).map(of_row).unzip();
        self.cursor.report.troubles.invariants += suspects.iter().sum::<u64>();
        for (which, (name, _)) in plan.system.invariants.iter().enumerate() {
            self.clerk.store()?.write(
                &names::invariant_error(name),
                first,
                &Vec::from_iter(errors.iter().map(|errors| errors[which])),
            )?;
        }
        Ok(())
    }
}
