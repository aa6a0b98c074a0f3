//! What the CPU engine prepares for a problem: programs, matrices, and the map of its working memory.

use super::segments::Segments;
use crate::engine::Layout;
use crate::error::Result;
use crate::method::{Blending, Folded, Marching};
use crate::program::Name;
use crate::step::error::TAIL;
use crate::step::{Problem, Programs, Rounding, Staged, control, finding, ledger};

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
    /// The force's guards, and the events with theirs.
    pub guards: usize,
    pub watched: usize,
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
    pub folded: Folded,
    pub marching: Marching,
    /// Only for the blended iteration.
    pub blending: Option<Blending>,
    pub staged: Staged,
    pub programs: Programs,
    /// The places of the variables that are kept from underflow.
    pub tracked: Vec<usize>,
    pub at: Map,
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
    /// From here to `theta` each is the array of that name in `crate::step`, for every variable or guard.
    pub findings: usize,
    pub outcome: usize,
    pub decision: usize,
    pub taken: usize,
    pub memory: usize,
    pub next_memory: usize,
    pub ledger: usize,
    pub sides: usize,
    pub ends: usize,
    pub resolution: usize,
    pub own_noise: usize,
    pub tail: usize,
    pub refiltered: usize,
    pub guards: usize,
    pub guard_noise: usize,
    pub verdicts: usize,
    pub events: usize,
    pub event_noise: usize,
    pub underflow: usize,
    pub held: usize,
    /// For the blended iteration: the factors of Θ⁻¹, and three series.
    pub theta: usize,
    pub series: [usize; 3],
    pub end: usize,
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
        let (guards, watched) = (staged.hazards.len(), staged.events.outputs.len());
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
            sides: take(staged.sides.outputs.len()),
            ends: take(2 * judged),
            resolution: take(judged),
            own_noise: take(Name::NOISES * judged),
            tail: take(TAIL * judged),
            refiltered: take(if blended { TAIL * judged } else { 0 }),
            guards: take((k + 2) * guards),
            guard_noise: take(2 * guards),
            verdicts: take(2 * events),
            events: take((k + 2) * watched),
            event_noise: take(2 * watched),
            underflow: take(if problem.tracks_underflow() { state } else { 0 }),
            held: take(4),
            theta: take(if blended { problem.system.width().pow(2) } else { 0 }),
            series: [(); 3].map(|()| take(if blended { series } else { 0 })),
            end: take(0),
        };
        let blocks_watched = match segments {
            Some(_) if !whole.surfaces.is_empty() => order,
            _ => staged.events.extent(Name::WholeState).div_ceil(width),
        };
        Ok(Self {
            programs: Programs::new(problem, &staged, blended, Rounding::HOST),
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
            blocks_staged: if problem.megno { order } else { blocks_read.max(blocks_watched) },
            drives,
            slopes,
            guards,
            watched,
            nodes: tableau.nodes(),
            weights: tableau.weights(),
            folded: Folded::new(tableau),
            marching: Marching::new(tableau, if blended { 0 } else { order }),
            blending: blended.then(|| Blending::new(s)),
            staged,
            at,
        })
    }

    /// How far into the step a point lies: 0 is the start, then come the nodes, and k + 1 is the end.
    pub fn share_at(&self, point: usize) -> f64 {
        point.checked_sub(1).map_or(0.0, |node| self.nodes.get(node).copied().unwrap_or(1.0))
    }
}
