//! What the CPU engine prepares for a problem: programs, matrices, and the map of its working memory.

use super::segments::Segments;
use crate::engine::Layout;
use crate::error::Result;
use crate::method::{Blending, Folded, Marching};
use crate::program::Name;
use crate::step::passes::{Passes, Setting};
use crate::step::{Problem, Staged, control, finding, ledger};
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
    /// How far apart the blocks of two nodes lie, and their stages. Powers of two would crowd the cache.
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
    pub staged: Staged,
    pub passes: Passes,
    /// Where each of their tables starts.
    tables: Vec<(Name, usize)>,
    /// The places of the variables that are kept from underflow.
    pub tracked: Vec<usize>,
    pub at: Map,
    /// The places that the arrays and the tables take together.
    pub places: usize,
}

/// Where each array starts in the file. A block, a state or a row of a series is contiguous.
pub struct Map {
    pub coefficients: usize,
    /// The row's clock, and its position after this step. Each position has a high and a low part.
    pub origin: usize,
    pub unit: usize,
    pub position: usize,
    pub next_position: usize,
    /// The length of this step, as a time and as a change of position.
    pub step: usize,
    pub stride: usize,
    /// The time from the run's start to the step's, and the time of one point or else of the step's start.
    pub elapsed: usize,
    pub time: usize,
    /// At the start, at each node and at the end.
    pub drives: usize,
    /// What the rows carry, of which the low parts follow the high ones, and the state after the step.
    pub high: usize,
    pub low: usize,
    pub next_high: usize,
    pub next_low: usize,
    /// The state at one node, and at all of them.
    pub input: usize,
    pub stages: usize,
    /// A block for each of the leapfrog's integrals in [`Marching`].
    pub running_sums: usize,
    /// A block at each node: the iterate, the iterate of the lanes that are done, and its residual. A marching
    /// sweep finds its remainders in the iterate's place, and those of further blocks after it.
    pub iterate: usize,
    pub settled: usize,
    pub residual: usize,
    /// At each node, and then at the start.
    pub slopes: usize,
    /// Series: γ and its correction δ.
    pub gamma: usize,
    pub delta: usize,
    /// For each block the series of its change, from γ and from δ.
    pub changes: usize,
    pub small_changes: usize,
    /// Blocks: the size of each force, the scale of its round-off, and the weight of its changes.
    pub size: usize,
    pub noise: usize,
    pub weight: usize,
    /// A block: the sum of each residual's sizes over the nodes.
    pub totals: usize,
    /// Working space for any one routine.
    pub scratch: usize,
    /// From here to `held` each is the array of that name in `crate::step`.
    pub findings: usize,
    pub outcome: usize,
    pub decision: usize,
    pub taken: usize,
    pub memory: usize,
    pub next_memory: usize,
    pub ledger: usize,
    pub resolution: usize,
    pub verdicts: usize,
    pub increments: usize,
    pub underflow: usize,
    pub held: usize,
    /// For the blended iteration: the factors of Θ⁻¹, and three series.
    pub theta: usize,
    pub series: [usize; 3],
}

impl Code {
    pub fn new(whole: &Problem, blended: bool) -> Result<Self> {
        let (segments, segment) = (!blended).then(|| Segments::new(whole)).transpose()?.flatten().unzip();
        let problem = segment.as_ref().unwrap_or(whole);
        let (staged, layout, tableau) =
            (problem.staged_for_host(), Layout::new(problem, 0), &problem.tableau);
        let (k, s, order, width, events) =
            (tableau.k(), tableau.s(), problem.system.order, problem.width(), problem.surfaces.len());
        let (drives, slopes, blocks_read) =
            (staged.drive.outputs.len(), staged.slope.outputs.len(), staged.blocks_read(width));
        let mut next = 0;
        let mut take = |count: usize| {
            next += count;
            next - count
        };
        let (pitch, stage_pitch) = (width | 1, layout.state | 1);
        let (nodes_of_block, series, state) = (k * pitch, s * width, layout.state);
        let passes = Passes::new(problem, &staged, Setting::on_host(blended));
        let (judged, tracked) =
            (usize::from(problem.adaptive) * width, problem.group(0).filter(|_| problem.tracks_underflow()));
        let at = Map {
            coefficients: take(staged.coefficients.outputs.len()),
            origin: take(1),
            unit: take(1),
            position: take(2),
            next_position: take(2),
            step: take(1),
            stride: take(1),
            elapsed: take(1),
            time: take(1),
            drives: take((k + 2) * drives),
            high: take(layout.carried),
            low: take(layout.carried),
            next_high: take(state),
            next_low: take(state),
            input: take(state),
            stages: take(k * stage_pitch),
            running_sums: take(state),
            iterate: take(nodes_of_block * if blended { 1 } else { blocks_read.max(1) }),
            settled: take(if blended { 0 } else { nodes_of_block }),
            residual: take(nodes_of_block),
            slopes: take((k + 1) * slopes),
            gamma: take(series),
            delta: take(series),
            changes: take(order * series),
            small_changes: take(order * series),
            size: take(width),
            noise: take(width),
            weight: take(width),
            totals: take(width),
            scratch: take(state + 2 * width),
            findings: take(finding::COUNT),
            outcome: take(2),
            decision: take(control::DECISIONS),
            taken: take(1),
            memory: take(control::MEMORY),
            next_memory: take(control::MEMORY),
            ledger: take(ledger::COUNT * judged),
            resolution: take(judged),
            verdicts: take(2 * events),
            increments: take(problem.tally_entries()),
            underflow: take(if problem.tracks_underflow() { state } else { 0 }),
            held: take(4),
            theta: take(if blended { problem.system.width().pow(2) } else { 0 }),
            series: [(); 3].map(|()| take(if blended { series } else { 0 })),
        };
        let mut tables = vec![
            (Name::Series, at.delta),
            (Name::Resolution, at.resolution),
            (Name::Start, at.high + state - width),
            (Name::End, at.next_high + state - width),
            (Name::Ledger, at.ledger),
            (Name::After, at.next_high),
            (Name::Verdict, at.verdicts),
            (Name::Findings, at.findings),
            (Name::Outcome, at.outcome),
            (Name::Memory, at.memory),
            (Name::NextMemory, at.next_memory),
            (Name::Decision, at.decision),
            (Name::Taken, at.taken),
            (Name::Tally, at.high + state),
            (Name::Increment, at.increments),
        ];
        tables.extend(passes.tables.inner.iter().map(|table| (table.name, take(table.size()))));
        let blocks_watched = match segments {
            Some(_) if !whole.surfaces.is_empty() => order,
            _ => staged.events.extent(Name::WholeState).div_ceil(width),
        };
        Ok(Self {
            places: take(0),
            passes,
            tables,
            tracked: tracked.collect(),
            whole: whole.clone(),
            problem: problem.clone(),
            segments,
            layout,
            k,
            s,
            order,
            width,
            pitch,
            stage_pitch,
            blocks_read,
            blocks_staged: if problem.tallies_at_nodes() { order } else { blocks_read.max(blocks_watched) },
            drives,
            slopes,
            points: problem.points_with_weights(),
            folded: Folded::new(tableau),
            marching: Marching::new(tableau, if blended { 0 } else { order }),
            blending: blended.then(|| Blending::new(s)),
            staged,
            at,
        })
    }

    /// The places of a table of the passes.
    pub fn table(&self, name: Name) -> Option<Range<usize>> {
        let &(_, first) = self.tables.iter().find(|table| table.0 == name)?;
        Some(first..first + self.passes.tables.get(name)?.size())
    }
}
