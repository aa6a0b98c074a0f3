//! Finds where a study leaves the range of a GPU's precision.

use crate::engine::Batch;
use crate::precision::Precision;
use crate::program::{Arrays, Binary, Hazard, Line, Name, Point, Program};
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

/// The event functions and what is measured along trajectories. No step fails when they leave the range.
pub struct WatchedRange {
    program: Program,
    precision: Precision,
    /// Which of them had underflowed at the start. One that only decays to there is as good as 0.
    began_faint: Vec<bool>,
}

/// The values that have spoilt any of them.
#[derive(Default)]
pub struct Spoilt {
    pub by_overflow: Option<f64>,
    pub by_underflow: Option<f64>,
}

impl WatchedRange {
    pub fn new(problem: &Problem, precision: Precision) -> Self {
        let mut roots = problem.gauged.functions();
        roots.extend(problem.surfaces.iter().map(|surface| surface.function));
        Self { program: problem.system.program(&roots), precision, began_faint: vec![false; roots.len()] }
    }

    /// Looks at the sound rows of `batch`.
    pub fn scan(&mut self, problem: &Problem, batch: &Batch, start: f64, is_at_start: bool) -> Spoilt {
        let (mut spoilt, mut exact) = (Spoilt::default(), Vec::new());
        for number in (0..batch.len()).filter(|&row| batch.progress[row].is_sound()) {
            let row = batch.row(number);
            let state = Vec::from_iter(problem.group(0).map(|at| row.high[at]));
            let point = Point::new(&state, row.parameters, start + batch.elapsed(number));
            self.program.evaluate(point, &mut exact, &mut []);
            let [capped, flushed] = [false, true].map(|flushes| self.causes(&exact, flushes));
            for (output, began_faint) in self.began_faint.iter_mut().enumerate() {
                *began_faint |= is_at_start && flushed[output].is_some();
                spoilt.by_overflow = spoilt.by_overflow.or(capped[output]);
                spoilt.by_underflow = spoilt.by_underflow.or(flushed[output].filter(|_| *began_faint));
            }
        }
        spoilt
    }

    /// Computes the lines whose values are `exact` again, within the range. For each output that this changes much,
    /// a value beyond it. If it `flushes`, the lower end counts in place of the upper, for products.
    fn causes(&self, exact: &[f64], flushes: bool) -> Vec<Option<f64>> {
        let (range, mut lines) = (self.precision.range(), Vec::<(f64, bool, Option<f64>)>::new());
        for (&line, &known) in self.program.lines.iter().zip(exact) {
            // What stays the same along a trajectory is computed on the host.
            let moves = matches!(line, Line::Read(Name::State | Name::Time, _))
                || line.operands().any(|at| lines[at].1);
            let cause = line.operands().find_map(|at| lines[at].2);
            let value = match line {
                Line::Unary(function, a) => function.apply(lines[a].0),
                Line::Binary(function, a, b) if function != Binary::Entry => {
                    function.apply(lines[a].0, lines[b].0)
                }
                _ => known,
            };
            let is_product = matches!(line, Line::Binary(Binary::Multiply, ..))
                && line.operands().all(|at| range.contains(&lines[at].0.abs()));
            lines.push(match value.abs() {
                size if moves && flushes && is_product && size < *range.start() => (0.0, true, Some(value)),
                size if moves && !flushes && size.is_finite() && size > *range.end() => {
                    (value * f64::INFINITY, true, Some(value))
                }
                _ => (value, moves, cause),
            });
        }
        let is_kept =
            |at: usize| !exact[at].is_finite() || (lines[at].0 - exact[at]).abs() <= 1e-3 * exact[at].abs();
        self.program.outputs.iter().map(|&at| lines[at].2.filter(|_| !is_kept(at))).collect()
    }
}
