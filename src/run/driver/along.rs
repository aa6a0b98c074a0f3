//! The values that a chunk's trajectories have gathered.

use super::Driver;
use crate::engine::Batch;
use crate::error::Result;
use crate::output::names;
use crate::program::Point;
use rayon::prelude::*;

impl Driver<'_> {
    pub(super) fn write_along(&mut self, last: &Batch, states: &[f64], times: &[f64]) -> Result<()> {
        let (plan, problem, dimension) = (self.parts.plan, &self.parts.stepper.problem, self.dimension());
        let wanted = &plan.study.measure.along;
        if wanted.is_empty() {
            return Ok(());
        }
        let has_begun = Vec::from_iter((0..last.len()).map(|row| self.has_begun(last, row)));
        let of_row = |row: usize| {
            let point =
                Point::new(&states[row * dimension..][..dimension], last.row(row).parameters, times[row]);
            if has_begun[row] {
                plan.along.values(problem, &last.row(row), point)
            } else {
                vec![f64::NAN; wanted.len()]
            }
        };
        let rows: Vec<Vec<f64>> = (0..last.len()).into_par_iter().with_min_len(256).map(of_row).collect();
        for (which, name) in wanted.keys().enumerate() {
            let values = Vec::from_iter(rows.iter().map(|row| row[which]));
            self.clerk.store()?.write(&names::along(name), self.cursor.first, &values)?;
            if (0..last.len())
                .any(|row| has_begun[row] && last.progress[row].is_sound() && !values[row].is_finite())
            {
                self.warn(format!(
                    "measure.along.{name} is not finite for some trajectories, because its expression overflows or has no value on \
                     their way; guard it with if(condition, a, b)"
                ));
            }
        }
        Ok(())
    }
}
