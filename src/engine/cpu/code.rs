//! What the CPU engine prepares for a problem: programs, matrices, and where a row lies in its lanes.

use super::compensation;
use super::map::{Map, pitch};
use super::rows::Homes;
use super::segments::Segments;
use crate::engine::Layout;
use crate::error::Result;
use crate::method::{Blending, Folded, Marching, Tableau};
use crate::program::{Copied, Name, Program};
use crate::step::passes::{Passes, Setting};
use crate::step::thresholds::SPARE_DRAFT_NODES;
use crate::step::{Problem, Staged, looped};
use std::ops::Range;

/// The nodes of a sweep: the method's, or the fewer ones of a draft.
#[derive(Clone, Copy, PartialEq)]
pub enum Nodes {
    All,
    Draft,
}

/// The method with those fewer nodes.
pub struct Draft {
    pub nodes: Vec<f64>,
    /// It takes no care of singular points.
    pub force: Program,
    folded: Folded,
    marching: Marching,
}

impl Draft {
    fn new(problem: &Problem, staged: &Staged) -> Result<Self> {
        let (k, s) = (problem.tableau.k(), problem.tableau.s());
        let tableau = Tableau::new(k.min(s + SPARE_DRAFT_NODES), s)?;
        let marching = Marching::new(&tableau, problem.system.order);
        Ok(Self {
            nodes: tableau.nodes(),
            force: staged.force.careless(),
            folded: Folded::new(&tableau),
            marching,
        })
    }
}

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
    marching: Marching,
    /// Only for the blended iteration.
    pub blending: Option<Blending>,
    /// Only for a Hamiltonian under a tolerance.
    pub draft: Option<Draft>,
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
        let drafts = !blended
            && whole.adaptive
            && whole.system.energy.is_some()
            && tableau.s() >= compensation::TERMS.end;
        let setting = Setting { drafts, screens: true, ..Setting::on_host(blended) };
        let at = Map::new(problem, &staged, layout, setting);
        let passes = Passes::new(problem, &staged, setting);
        let mut tables = vec![
            (Name::Series, at.delta),
            (Name::Resolution, at.resolution),
            (Name::Mended, at.mended),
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
            draft: drafts.then(|| Draft::new(problem, &staged)).transpose()?,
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

    fn draft_for(&self, nodes: Nodes) -> Option<&Draft> {
        self.draft.as_ref().filter(|_| nodes == Nodes::Draft)
    }

    pub fn count(&self, nodes: Nodes) -> usize {
        self.marching(nodes).rows.len()
    }

    pub fn force(&self, nodes: Nodes) -> &Program {
        self.draft_for(nodes).map_or(&self.staged.force, |draft| &draft.force)
    }

    pub fn marching(&self, nodes: Nodes) -> &Marching {
        self.draft_for(nodes).map_or(&self.marching, |draft| &draft.marching)
    }

    pub fn folded(&self, nodes: Nodes) -> &Folded {
        self.draft_for(nodes).map_or(&self.folded, |draft| &draft.folded)
    }

    /// The places of a table of the passes.
    pub fn table(&self, name: Name) -> Option<Range<usize>> {
        let &(_, first) = self.tables.iter().find(|table| table.0 == name)?;
        Some(first..first + self.passes.tables.get(name)?.size())
    }
}
