//! Runs a step's passes in every lane.

use super::code::Code;
use super::machine::Machine;
use crate::error::Result;
use crate::program::lower::lanes::vectorised;
use crate::program::lower::routine::{Array, At, Linker, Routine};
use crate::program::{Name, Program};
use crate::step::passes::{Duty, Pass, Reduction};
use crate::step::tables::Scope;
use fearless_simd::Simd;

/// A program of a pass. Within a loop over points it may write one table and read another.
pub struct Linked<S: Simd, const V: usize> {
    routine: Routine<S, V>,
    /// The lengths of those tables' rows.
    pitches: [usize; 2],
}

/// `other` gives the arrays that are no tables.
pub fn link<S: Simd, const V: usize>(
    code: &Code,
    linker: &mut Linker<S, V>,
    other: impl Fn(Name) -> Option<(Array, usize)>,
) -> Result<Vec<Vec<Pass<Linked<S, V>>>>> {
    let tables = &code.passes.tables;
    code.passes.link(&mut |program: &Program, scope| {
        let by_point = |name: Name| tables.get(name).filter(|table| table.view(scope).0 == Scope::Point);
        let moving = program.arrays().map(|names| names.into_iter().find_map(by_point));
        let routine = linker.link(program, &|name| {
            let Some(table) = tables.get(name) else { return other(name) };
            let (place, (view, length)) = (code.table(name)?.start, table.view(scope));
            let array = match view {
                Scope::Whole => Array::at(place),
                Scope::Column => Array::of_entry(place).every(table.columns),
                Scope::Point => {
                    let bank =
                        moving.iter().position(|table| table.is_some_and(|table| table.name == name))?;
                    [Array::TARGET, Array::SLOPE][bank].after(place)
                }
            };
            Some((array, length))
        })?;
        Ok(Linked { routine, pitches: moving.map(|table| table.map_or(0, |table| table.columns)) })
    })
}

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    #[inline(always)]
    pub fn perform(&mut self, duty: Duty) {
        self.run_all(&self.routines.passes[duty as usize], 0, 0);
    }

    /// `point` and `turn` are those of the loop over points, if these passes are in one.
    fn run_all(&mut self, passes: &[Pass<Linked<S, V>>], point: usize, turn: usize) {
        vectorised!(self.simd, {
            for pass in passes {
                match *pass {
                    Pass::Run(Linked { ref routine, pitches: [written, read] }) => {
                        let (drive, state) = (self.drive(point), self.state_at(point));
                        let at = At { drive, state, target: turn * written, slope: turn * read };
                        self.run_with(routine, at, &self.code.points[point]);
                    }
                    Pass::Columns(ref columns, Linked { ref routine, .. }) => {
                        columns.clone().for_each(|column| self.run(routine, At::entry(column)));
                    }
                    Pass::Points(ref points, ref body) => {
                        points.iter().enumerate().for_each(|(turn, &point)| self.run_all(body, point, turn));
                    }
                    Pass::Sites(ref body) => self.run_all(body, point, turn),
                    Pass::Across(name, reduction) if self.code.segments.is_some() => {
                        for place in self.code.table(name).unwrap_or_default() {
                            self[place] = match reduction {
                                Reduction::Sum => self.sum_across(self[place]),
                                Reduction::Largest => self.largest_across(self[place]),
                            };
                        }
                    }
                    Pass::Filter(from, to) if self.code.blending.is_some() || from != to => {
                        let [from, to] = [from, to].map(|name| self.code.table(name).unwrap_or_default());
                        self.scratch.copy_within(from, to.start);
                        self.times_theta(to.start, to.len());
                    }
                    Pass::Across(..) | Pass::Filter(..) => {}
                }
            }
        });
    }
}
