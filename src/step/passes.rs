//! What follows a step's sweeps, as loops over programs. Each engine runs these lists with one generic loop.
//!
//! The points of a step are its start (0), its nodes (1 to k) and its end (k + 1). A site is the part of a
//! trajectory that an engine takes at once: in a kernel one site of a chain or a lattice, and elsewhere all of it.

use super::tables::{Scope, Tables};
use super::{
    Problem, Rounding, Staged, along, control, error, finding, invariants, ledger, saltation, survey, tally,
    watch,
};
use crate::error::Result;
use crate::program::{Hazard, Name, Program};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reduction {
    Sum,
    Largest,
}

pub enum Pass<Code = Program> {
    Run(Code),
    /// Once for each of these columns of the tables.
    Columns(Range<usize>, Code),
    /// At each of these points in turn.
    Points(Vec<usize>, Vec<Self>),
    /// For each site that this thread has.
    Sites(Vec<Self>),
    /// Reduces a list over all the threads or lanes of a trajectory. Only a sum may have negative entries.
    Across(Name, Reduction),
    /// Sets the second table to the first, times Θ under the blended iteration.
    Filter(Name, Name),
}

impl Pass {
    /// Sets a list to zero.
    pub fn clear(name: Name, length: usize) -> Self {
        let mut program = Program::default();
        let zero = program.push(crate::program::Line::Constant(0));
        (0..length).for_each(|index| program.write(name, index, zero));
        Self::Run(program)
    }
}

/// Makes a program that runs in some scope into an engine's code.
type Link<'a, Code> = &'a mut dyn FnMut(&Program, Scope) -> Result<Code>;

/// The lists, in the order in which an attempt runs them.
#[derive(Clone, Copy, Debug)]
pub enum Duty {
    /// Finds a shift of the start. If it is not 0 the step is solved again from there, but for `Examine` alone the
    /// start is where it was.
    Lean,
    /// Finds a shift of the end, again and again until that is 0.
    Land,
    /// Under a tolerance: begins the findings with the error and the force's guards.
    Examine,
    /// Gives the events' verdicts, measures the study's expressions, and adds the guards of both to the findings.
    Watch,
    /// Under a tolerance: accepts or rejects the attempt, and chooses the next step.
    Decide,
    /// Enters an accepted step in the ledgers and the tallies, before the state moves on.
    Take,
}

impl Duty {
    pub const ALL: [Self; 6] = [Self::Lean, Self::Land, Self::Examine, Self::Watch, Self::Decide, Self::Take];
}

/// What the passes must know of an engine.
#[derive(Clone, Copy)]
pub struct Setting {
    pub rounding: Rounding,
    pub blended: bool,
    /// How many a trajectory has.
    pub sites: usize,
    /// Whether it guesses each step's series from the last.
    pub guesses: bool,
    /// Whether it may solve a step with fewer nodes, and then mend its end.
    pub drafts: bool,
    /// Whether it can skip a program that a `Prelude::Screen` finds needless.
    pub screens: bool,
}

impl Setting {
    pub fn on_host(blended: bool) -> Self {
        Self { rounding: Rounding::HOST, blended, sites: 1, guesses: false, drafts: false, screens: false }
    }
}

pub struct Passes {
    /// For each duty.
    pub lists: [Vec<Pass>; 6],
    pub tables: Tables,
}

impl Passes {
    /// `staged` has the programs of one site.
    pub fn new(problem: &Problem, staged: &Staged, setting: Setting) -> Self {
        let Setting { rounding, blended, sites, .. } = setting;
        let (k, s) = (problem.tableau.k(), problem.tableau.s());
        let at = |points: &[usize], program: &Program| {
            Pass::Points(points.to_vec(), vec![Pass::Run(program.clone())])
        };
        let (everywhere, ends, variables) =
            (Vec::from_iter(0..k + 2), [0, k + 1], 0..problem.width() / sites);
        let [mut lean, mut land, mut examine, mut watch, mut decide, mut take] =
            Duty::ALL.map(|_| Vec::new());
        if problem.adaptive {
            let mut site = vec![
                at(&[1, k], &staged.signs),
                at(&ends, &staged.end_force),
                at(&[k / 2 + 1], &staged.noise),
                Pass::Columns(variables.clone(), error::tail(s, rounding)),
                Pass::Filter(Name::Tail, Name::Tail),
            ];
            site.extend(blended.then_some(Pass::Filter(Name::Tail, Name::Refiltered)));
            site.push(Pass::Columns(variables.clone(), error::program(s, setting)));
            let mut first = 0;
            site.extend((staged.held_signs.entries_written() > 0).then(|| at(&[1], &staged.held_signs)));
            if !staged.hazards.is_empty() {
                site.extend([at(&everywhere, &staged.guards), at(&ends, &staged.guard_round_off)]);
            }
            for alike in staged.hazards.chunk_by(Hazard::eq) {
                let survey = if setting.screens { survey::screened } else { survey::program };
                let survey = survey(alike[0], &problem.points(), rounding);
                site.push(Pass::Columns(first..first + alike.len(), survey));
                first += alike.len();
            }
            examine = vec![Pass::clear(Name::Findings, finding::COUNT), Pass::Sites(site)];
            decide = vec![
                Pass::Across(Name::Findings, Reduction::Largest),
                Pass::Run(control::program(problem, blended, rounding)),
            ];
            take.push(Pass::Sites(vec![Pass::Columns(variables, ledger::program(problem, rounding))]));
        }
        if !staged.events.outputs.is_empty() {
            let test = Pass::Run(watch::program(problem, &staged.event_hazards, rounding));
            watch.extend((staged.event_signs.entries_written() > 0).then(|| at(&[1], &staged.event_signs)));
            watch.extend([at(&everywhere, &staged.events), at(&ends, &staged.event_round_off), test]);
        }
        if !problem.gauged.is_empty() {
            watch.extend(along::passes(problem, staged, rounding));
        }
        if problem.lands() {
            land = invariants::passes(problem, staged, rounding, false);
        }
        if problem.switches > 0 {
            let [find, keep] = saltation::passes(problem, staged);
            lean = find;
            take.extend(keep);
        } else if problem.leans() {
            lean = invariants::passes(problem, staged, rounding, true);
        }
        take.extend(tally::passes(problem, setting));
        Self {
            lists: [lean, land, examine, watch, decide, take],
            tables: Tables::new(problem, staged, setting),
        }
    }

    /// The same lists, with each program made into an engine's code.
    pub fn link<Code>(&self, link: Link<'_, Code>) -> Result<Vec<Vec<Pass<Code>>>> {
        self.lists.iter().map(|list| link_list(list, Scope::Whole, link)).collect()
    }
}

fn link_list<Code>(passes: &[Pass], scope: Scope, link: Link<'_, Code>) -> Result<Vec<Pass<Code>>> {
    let link_pass = |pass: &Pass| {
        Ok(match pass {
            Pass::Run(program) => Pass::Run(link(program, scope)?),
            Pass::Columns(columns, program) => Pass::Columns(columns.clone(), link(program, Scope::Column)?),
            Pass::Points(points, body) => Pass::Points(points.clone(), link_list(body, Scope::Point, link)?),
            Pass::Sites(body) => Pass::Sites(link_list(body, scope, link)?),
            &Pass::Across(name, reduction) => Pass::Across(name, reduction),
            &Pass::Filter(from, to) => Pass::Filter(from, to),
        })
    };
    passes.iter().map(link_pass).collect()
}
