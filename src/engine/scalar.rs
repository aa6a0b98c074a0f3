//! Runs a step's passes for one trajectory, one number at a time.

use crate::error::Result;
use crate::program::{Arrays, Name, Program};
use crate::step::passes::{Duty, Pass, Passes, Setting};
use crate::step::tables::Scope;
use crate::step::{Problem, Staged};

pub struct Scalar {
    passes: Passes,
    coefficients: Program,
    drive: Program,
    /// `Name::Node` for each point.
    nodes: Vec<[f64; 2]>,
    /// A thread works on a copy.
    pub arrays: Arrays,
}

/// What only the engine knows of a solved attempt.
pub struct Attempt<'a> {
    pub parameters: &'a [f64],
    /// That of its start. `Name::Step` has its length.
    pub time: f64,
    /// Sets the arrays of the state to those at a point.
    pub visit: &'a dyn Fn(usize, &mut Arrays),
    /// Multiplies each row of a table by Θ.
    pub filter: &'a dyn Fn(&mut [f64]),
}

impl Scalar {
    pub fn new(problem: &Problem, staged: &Staged, setting: Setting) -> Result<Self> {
        let passes = Passes::new(problem, staged, setting);
        let mut lengths = vec![
            (Name::Parameter, problem.system.parameters.len()),
            (Name::Coefficient, staged.coefficients.outputs.len()),
            (Name::Drive, staged.drive.outputs.len()),
            (Name::Node, 2),
        ];
        lengths.extend([Name::Time, Name::Step, Name::Elapsed].map(|name| (name, 1)));
        lengths.extend([Name::State, Name::WholeState, Name::OwnState].map(|name| (name, problem.size())));
        lengths.extend(passes.tables.all().map(|table| (table.name, table.size())));
        let arrays = Arrays::new(&lengths, &[&staged.coefficients, &staged.drive])?;
        passes.link(&mut |program, scope| {
            program.check_binding(|name| {
                Some(passes.tables.get(name).map_or(arrays[name].len(), |table| table.view(scope).1))
            })
        })?;
        let (coefficients, drive) = (staged.coefficients.clone(), staged.drive.clone());
        Ok(Self { passes, coefficients, drive, nodes: problem.points_with_weights(), arrays })
    }

    pub fn perform(&self, duty: Duty, attempt: &Attempt<'_>, arrays: &mut Arrays) {
        arrays.set(Name::Parameter, attempt.parameters).run(&self.coefficients);
        arrays.set(Name::Time, &[attempt.time]);
        self.run_all(&self.passes.lists[duty as usize], None, attempt, arrays);
    }

    /// `turn` is that of the loop over points, if these passes are in one.
    fn run_all(&self, passes: &[Pass], turn: Option<usize>, attempt: &Attempt<'_>, arrays: &mut Arrays) {
        for pass in passes {
            match pass {
                Pass::Run(program) => {
                    self.run(program, turn.map_or(Scope::Whole, |_| Scope::Point), turn.unwrap_or(0), arrays);
                }
                Pass::Columns(columns, program) => {
                    columns.clone().for_each(|column| self.run(program, Scope::Column, column, arrays));
                }
                Pass::Points(points, body) => {
                    for (turn, &point) in points.iter().enumerate() {
                        let time = attempt.time + self.nodes[point][0] * arrays[Name::Step][0];
                        (attempt.visit)(point, arrays);
                        arrays.set(Name::Node, &self.nodes[point]).set(Name::Time, &[time]).run(&self.drive);
                        self.run_all(body, Some(turn), attempt, arrays);
                    }
                }
                Pass::Sites(body) => self.run_all(body, turn, attempt, arrays),
                Pass::Across(..) => {}
                &Pass::Filter(from, to) => {
                    let rows = arrays[from].to_vec();
                    (attempt.filter)(&mut arrays.set(to, &rows)[to]);
                }
            }
        }
    }

    /// `at` is the row or the column that the scope has come to.
    fn run(&self, program: &Program, scope: Scope, at: usize, arrays: &mut Arrays) {
        arrays.run_on(program, |name, index| {
            match self.passes.tables.get(name).map(|table| (table.view(scope).0, table.columns)) {
                Some((Scope::Point, columns)) => at * columns + index,
                Some((Scope::Column, columns)) => index * columns + at,
                _ => index,
            }
        });
    }
}
