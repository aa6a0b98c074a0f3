//! The reference engine: scalar f64, on threads across trajectories. The others are checked against it.

mod step;
mod trajectory;

pub use step::Start;

use super::scalar::Scalar;
use super::{Batch, Engine, Leg, Part, Records, Status};
use crate::error::Result;
use crate::program::{Arrays, Program};
use crate::step::passes::Setting;
use crate::step::{Problem, Rounding, thresholds, underflow};
use rayon::prelude::*;
use step::{Equations, Solution};
use trajectory::Trajectory;

pub struct Reference {
    equations: Equations,
    blended: bool,
    scalar: Scalar,
    underflow: Program,
}

impl Reference {
    pub fn new(problem: &Problem, blended: bool) -> Result<Self> {
        Ok(Self {
            equations: Equations::new(problem, blended),
            blended,
            scalar: Scalar::new(problem, &problem.staged_for_host(), Setting::on_host(blended))?,
            underflow: underflow::program(Rounding::HOST),
        })
    }

    pub fn solve(&self, start: &Start<'_>) -> std::result::Result<Solution, Status> {
        self.equations.solve(start, thresholds::most_sweeps(self.blended), &mut 0)
    }

    /// The state after one step, and the scale of each variable's round-off in it. `noise` is
    /// [`Problem::noise`] for the engine that is checked.
    pub fn one_step(&self, start: &Start<'_>, noise: &Program) -> Option<(Vec<f64>, Vec<f64>)> {
        let solution = self.solve(start).ok()?;
        let (end, scales) = (solution.end(start), self.equations.scales(start, &solution, noise));
        end.iter().chain(&scales).all(|value| value.is_finite()).then_some((end, scales))
    }
}

impl Engine for Reference {
    fn advance(&mut self, batch: &mut Batch, leg: &Leg<'_>, records: &mut Records) -> Result<()> {
        let (engine, layout) = (&*self, batch.layout);
        let advance_row = |mut kept: (Arrays, Records), Part { row: number, numbers, progress }| {
            let ((arrays, records), row) = (&mut kept, layout.view_mut(numbers));
            Trajectory { engine, leg, number, row, progress, arrays, records }.advance();
            kept
        };
        let wanted = batch.parts().filter(|part| leg.wants(part.progress, engine.blended));
        let for_a_thread = || (engine.scalar.arrays.clone(), Records::default());
        let found: Vec<_> = wanted.par_bridge().fold(for_a_thread, advance_row).collect();
        found.into_iter().for_each(|(_, mut found)| records.append(&mut found));
        Ok(())
    }
}
