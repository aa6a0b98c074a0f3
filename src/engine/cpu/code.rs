//! What the CPU engine prepares for a problem: programs, matrices, and where a row lies in its lanes.

use super::compensation;
use super::map::{Map, pitch};
use super::rows::Homes;
use super::segments::Segments;
use crate::engine::Layout;
use crate::error::Result;
use crate::method::{Blending, Folded, Marching};
use crate::program::{Copied, Name};
use crate::step::passes::{Passes, Setting};
use crate::step::{Problem, Staged, looped};
use std::ops::Range;

pub struct Code {
    /// The problem of a row, and that of a lane. They differ if there are segments.
    pub whole: Problem,
    pub problem: Problem,
    pub segments: Option<Segments>,
    pub layout: Layout,
    pub k: usize,
    pub s: usize,
    pub order: usize,
    pub width: usize,
    /// How far apart the blocks of two nodes lie, and their stages.
    pub pitch: usize,
    pub stage_pitch: usize,
    /// The leading blocks that the force reads, and those whose stages anything reads.
    pub blocks_read: usize,
    pub blocks_staged: usize,
    pub drives: usize,
    pub slopes: usize,
    /// For the start, each node and the end: how far into the step it lies, and its weight.
    pub points: Vec<[f64; 2]>,
    pub folded: Folded,
    pub marching: Marching,
    /// Only for the blended iteration.
    pub blending: Option<Blending>,
    /// Whether `compensation` can take the place of the second phase.
    pub may_compensate: bool,
    pub staged: Staged,
    /// The coefficients of all segments, if there are any.
    pub by_segment: Option<Copied>,
    pub passes: Passes,
    /// Where each of their tables starts.
    tables: Vec<(Name, usize)>,
    /// The places of the variables that are kept from underflow.
    pub tracked: Vec<usize>,
    pub at: Map,
    pub homes: Homes,
    /// The places that the arrays and the tables take together.
    pub places: usize,
}

impl Code {
    pub fn new(whole: &Problem, blended: bool) -> Result<Self> {
        let (segments, segment) = (!blended).then(|| Segments::new(whole)).transpose()?.flatten().unzip();
        let problem = segment.as_ref().unwrap_or(whole);
        let (staged, layout, tableau) = (looped::staged(problem), Layout::new(problem, 0), &problem.tableau);
        let (width, state) = (problem.width(), layout.state);
        let at = Map::new(problem, &staged, layout, blended);
        let passes = Passes::new(problem, &staged, Setting::on_host(blended));
        let mut tables = vec![
            (Name::Series, at.delta),
            (Name::Resolution, at.resolution),
            (Name::Start, at.high + state - width),
            (Name::End, at.next_high + state - width),
            (Name::Ledger, at.ledger),
            (Name::After, at.next_high),
            (Name::Verdict, at.verdicts),
            (Name::Humps, at.humps),
            (Name::Findings, at.findings),
            (Name::Outcome, at.outcome),
            (Name::Memory, at.memory),
            (Name::NextMemory, at.next_memory),
            (Name::Decision, at.decision),
            (Name::Taken, at.taken),
            (Name::Tally, at.high + state),
            (Name::Increment, at.increments),
        ];
        let mut places = at.end;
        for table in &passes.tables.inner {
            tables.push((table.name, places));
            places += table.size();
        }
        let (order, blocks_read) = (problem.system.order, staged.blocks_read(width));
        let blocks_watched = match segments {
            Some(_) if whole.watches() => order,
            _ => staged
                .watched()
                .iter()
                .map(|code| code.extent(Name::WholeState).div_ceil(width))
                .fold(0, usize::max),
        };
        Ok(Self {
            homes: Homes::new(whole, problem, &at, segments.is_some()),
            tracked: problem.group(0).filter(|_| problem.tracks_underflow()).collect(),
            whole: whole.clone(),
            problem: problem.clone(),
            k: tableau.k(),
            s: tableau.s(),
            pitch: pitch(width),
            stage_pitch: pitch(state),
            blocks_staged: if problem.reads_stages() { order } else { blocks_read.max(blocks_watched) },
            drives: staged.drive.outputs.len(),
            slopes: staged.slope.outputs.len(),
            points: problem.points_with_weights(),
            folded: Folded::new(tableau),
            marching: Marching::new(tableau, if blended { 0 } else { order }),
            blending: blended.then(|| Blending::new(tableau.s())),
            may_compensate: !blended
                && whole.adaptive
                && whole.system.energy.is_some()
                && tableau.s() >= compensation::TERMS.end,
            by_segment: (segments.as_ref())
                .map(|segments| segments.columns.copy(&problem.system.graph, &staged.coefficients)),
            segments,
            layout,
            order,
            width,
            blocks_read,
            staged,
            passes,
            tables,
            at,
            places,
        })
    }

    /// The places of a table of the passes.
    pub fn table(&self, name: Name) -> Option<Range<usize>> {
        let &(_, first) = self.tables.iter().find(|table| table.0 == name)?;
        Some(first..first + self.passes.tables.get(name)?.size())
    }
}
