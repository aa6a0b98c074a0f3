//! The map of a thread's scratch memory. A place holds one number of every lane.

use crate::engine::Layout;
use crate::engine::offsets::offsets;
use crate::method::EARLIER_NODES;
use crate::program::Name;
use crate::step::along::HUMPS;
use crate::step::passes::Setting;
use crate::step::{Problem, Staged, control, finding, ledger};

offsets! {
    /// Where each array starts. A block, a state or a row of a series is contiguous.
    Map(problem: &Problem, staged: &Staged, layout: Layout, setting: Setting) {
        let (blended, drafts) = (setting.blended, usize::from(setting.drafts));
        let (k, order, width) = (problem.tableau.k(), problem.system.order, problem.width());
        let (at_nodes, series, state) = (k * pitch(width), problem.tableau.s() * width, layout.state);
        let (judged, if_blended) = (usize::from(problem.adaptive) * width, usize::from(blended));
    }
    coefficients: staged.coefficients.outputs.len(),
    /// The row's clock, and its position after this step. Each position has a high and a low part.
    origin: 1, unit: 1, position: 2, next_position: 2,
    /// The length of this step, as a time and as a change of position.
    step: 1, stride: 1,
    /// The time from the run's start to the step's, and the time of one point or else of the step's start.
    elapsed: 1, time: 1,
    /// At the start, at each node and at the end, and then at a draft's nodes.
    drives: (k + 2 + drafts * k) * staged.drive.outputs.len(),
    /// What the rows carry, and the state after the step.
    high: layout.carried, low: layout.carried, next_high: state, next_low: state,
    /// `high` and `low` before the start leant.
    unshifted: usize::from(problem.leans()) * 2 * layout.carried,
    /// The state at one node, and at all of them.
    input: state, stages: k * pitch(state),
    /// A block for each of the leapfrog's integrals in `Marching`.
    running_sums: state,
    /// Zeros, which stand for the forces before the first node.
    before_nodes: EARLIER_NODES * pitch(width),
    /// A block at each node: the iterate, the iterate of the lanes that are done, and its residual. A marching
    /// sweep finds its remainders in the iterate's place, and those of further blocks after it.
    iterate: at_nodes * if blended { 1 } else { staged.blocks_read(width) },
    settled: at_nodes * (1 - if_blended),
    residual: at_nodes,
    /// At each node, and then at the start.
    slopes: (k + 1) * staged.slope.outputs.len(),
    /// γ and its correction δ, and for each block the series of its change from either.
    gamma: series, delta: series, changes: order * series, small_changes: order * series,
    /// For each force: its size, the scale of its round-off, the weight of its changes, and the sum of its
    /// residual's sizes over the nodes.
    size: width, noise: width, weight: width, residual_sizes: width,
    /// What the loops of a routine add up.
    summed: usize::from(!staged.force.preludes.is_empty()) * Name::NOISES * width,
    /// Free for any one routine.
    spare: state + 2 * width,
    /// The arrays of these names in `crate::step`.
    findings: finding::COUNT, outcome: 2, decision: control::DECISIONS, taken: 1,
    memory: control::MEMORY, next_memory: control::MEMORY, ledger: ledger::COUNT * judged, resolution: judged,
    mended: drafts * width,
    verdicts: 2 * problem.alarms(), humps: HUMPS * problem.gauged.extremes.len(), increments: problem.tally_entries(),
    underflow: usize::from(problem.tracks_underflow()) * state, held: 4,
    /// The stages and all from `gamma` to `weight`, of the drafts that wait while other lanes take two phases.
    drafted: drafts * (k * pitch(state) + 2 * (1 + order) * series + 3 * width),
    /// For the blended iteration: the factors of Θ⁻¹, and three series.
    theta: if_blended * problem.system.width().pow(2),
    first_residual: if_blended * series, eta: if_blended * series, spare_series: if_blended * series,
}

/// How far apart the arrays of two nodes lie. A power of two would put them in the same sets of the cache.
pub fn pitch(length: usize) -> usize {
    length | 1
}
