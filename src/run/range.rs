//! Explains a GPU's failure by the range of its precision, if that is the cause.

use crate::engine::Batch;
use crate::precision::Precision;
use crate::program::{Arrays, Hazard, Line, Name, Program};
use crate::step::{Needs, Problem, Staged};

pub struct Range {
    staged: Staged,
    precision: Precision,
}

impl Range {
    pub fn new(problem: &Problem, precision: Precision) -> Self {
        let needs = Needs { small_phases: precision != Precision::F64, ..Needs::default() };
        Self { staged: Staged::new(problem.dynamics(), needs), precision }
    }

    /// What to tell the user if the model's values at a row leave it.
    pub fn excess(&self, batch: &Batch, row: usize, start: f64) -> Option<String> {
        /// A trajectory that overflows within a step is this near to it before.
        const MARGIN: f64 = 1e3;
        let Self { ref staged, precision } = *self;
        let (state, range): (Vec<f64>, _) = (batch.row(row).carried().collect(), precision.range());
        let programs = [&staged.coefficients, &staged.drive, &staged.force, &staged.slope];
        let mut lengths =
            vec![(Name::Parameter, batch.layout.parameters), (Name::Time, 1), (Name::State, state.len())];
        lengths.extend(
            programs.iter().filter_map(|program| Some((program.targets.first()?.0, program.targets.len()))),
        );
        let mut arrays = Arrays::new(&lengths, &programs).ok()?;
        arrays.set(Name::Parameter, batch.row(row).parameters).set(Name::State, &state);
        arrays.set(Name::Time, &[start + batch.elapsed(row)]).run(&staged.coefficients).run(&staged.drive);
        let widest_angle = if precision == Precision::F64 { 1e15 } else { 2.6e7 };
        let mut scan = |program: &Program, widest_angle: f64| {
            let values = &arrays.run(program).values;
            let is_outside = |value: &&f64| {
                **value != 0.0
                    && value.is_finite()
                    && (value.abs() < *range.start() || value.abs() * MARGIN > *range.end())
            };
            let is_wide = |line: &Line| match *line {
                Line::Unary(function, angle) => {
                    function.hazard() == Some(Hazard::Angle) && values[angle].abs() > widest_angle
                }
                _ => false,
            };
            let wide = program.lines.iter().any(is_wide).then(|| {
                format!(
                    "an angle passes {widest_angle:e}, the most that {precision} can reduce; use --device cpu"
                )
            });
            let outside = values.iter().chain(&state[..batch.layout.state]).find(is_outside);
            outside.map(|&value| precision.out_of_range(value)).or(wide)
        };
        scan(&staged.force, widest_angle)
            .or_else(|| scan(&staged.slope, widest_angle))
            .or_else(|| scan(&staged.drive, 7e13f64.max(widest_angle)))
    }
}
