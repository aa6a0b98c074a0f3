//! All that the CPU engine prepares for a problem: tapes, matrices, and the map of its working memory.

use super::compile::Compiler;
use super::tape::Tape;
use crate::engine::{Layout, Problem, error_estimate, watch};
use crate::method::{Blending, Folded, Marching};
use crate::model::{Binary, Line, Program, Staged};

pub struct Code {
    pub problem: Problem,
    pub layout: Layout,
    pub k: usize,
    pub s: usize,
    pub order: usize,
    pub width: usize,
    /// The leading blocks that the force reads, and those whose stages anything reads.
    pub blocks_read: usize,
    pub blocks_staged: usize,
    pub drives: usize,
    pub slopes: usize,
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
    pub folded: Folded,
    pub marching: Marching,
    /// Only for the blended iteration.
    pub blending: Option<Blending>,
    pub coefficients: Program,
    pub tapes: Tapes,
    /// What the file's first places hold.
    pub preamble: Vec<f64>,
    pub at: Map,
}

/// The programs of [`Staged`], [`error_estimate`] and [`watch`].
pub struct Tapes {
    pub drive: Tape,
    pub force: Tape,
    pub round_off: Tape,
    pub slope: Tape,
    pub change: Tape,
    /// `change` plus a fourth argument.
    pub change_plus: Tape,
    pub velocity: Option<Tape>,
    pub events: Tape,
    pub event_round_off: Tape,
    pub watch: Tape,
    pub error_estimate: Tape,
}

/// Where each array starts in the file. A block, a state or a row of a series is contiguous.
pub struct Map {
    pub coefficients: usize,
    /// The length of this step, the time since the run's start, and the time of one point.
    pub step: usize,
    pub elapsed: usize,
    pub time: usize,
    /// At the start, at each node and at the end.
    pub drives: usize,
    /// What the rows carry, and the state after the step.
    pub high: usize,
    pub low: usize,
    pub next_high: usize,
    pub next_low: usize,
    /// The state at one node, and at all of them.
    pub input: usize,
    pub stages: usize,
    /// A block at each node: the iterate, the iterate of the lanes that are done, and its residual.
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
    /// Working space for any one routine.
    pub scratch: usize,
    /// For the blended iteration: the factors of Θ⁻¹, and three series.
    pub theta: usize,
    pub series: [usize; 3],
    pub end: usize,
}

impl Code {
    pub fn new(problem: &Problem, blended: bool) -> Self {
        let (staged, layout, tableau) =
            (Staged::new(problem.dynamics(), false), problem.layout(0), &problem.tableau);
        let (k, s, order, width, events) =
            (tableau.k(), tableau.s(), problem.system.order, problem.width(), problem.surfaces.len());
        let mut compiler = Compiler::new();
        let tapes = Tapes {
            drive: compiler.tape(&staged.drive),
            force: compiler.tape(&staged.force),
            round_off: compiler.tape(&staged.round_off),
            slope: compiler.tape(&staged.slope),
            change: if blended { compiler.tape(&staged.change) } else { Tape::default() },
            change_plus: if blended {
                Tape::default()
            } else {
                compiler.tape(&plus_argument(staged.change.clone(), 3))
            },
            velocity: staged.velocity.as_ref().map(|velocity| compiler.tape(velocity)),
            events: compiler.tape(&staged.events),
            event_round_off: compiler.tape(&staged.event_round_off),
            watch: compiler.tape(&watch::program(problem)),
            error_estimate: if problem.adaptive {
                compiler.strided(&error_estimate::program(s), width)
            } else {
                Tape::default()
            },
        };
        let (drives, slopes, blocks_read) =
            (staged.drive.outputs.len(), staged.slope.outputs.len(), staged.blocks_read(order, width));
        let mut next = compiler.places.len();
        let mut take = |count: usize| {
            next += count;
            next - count
        };
        let (nodes_of_block, series, state) = (k * width, s * width, layout.state);
        let at = Map {
            coefficients: take(staged.coefficients.outputs.len()),
            step: take(1),
            elapsed: take(1),
            time: take(1),
            drives: take((k + 2) * drives),
            high: take(layout.carried),
            low: take(layout.carried),
            next_high: take(state),
            next_low: take(state),
            input: take(state),
            stages: take(k * state),
            iterate: take(nodes_of_block),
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
            scratch: take((state + 2 * width + 5).max(k + 1 + s).max((k + 6) * events + 1)),
            theta: take(if blended { problem.system.width().pow(2) } else { 0 }),
            series: [(); 3].map(|()| take(if blended { series } else { 0 })),
            end: take(0),
        };
        Self {
            problem: problem.clone(),
            layout,
            k,
            s,
            order,
            width,
            blocks_read,
            blocks_staged: if problem.megno || events > 0 { order } else { blocks_read },
            drives,
            slopes,
            nodes: tableau.nodes(),
            weights: tableau.weights(),
            folded: Folded::new(tableau),
            marching: Marching::new(tableau, if blended { 0 } else { order }),
            blending: blended.then(|| Blending::new(s)),
            coefficients: staged.coefficients,
            tapes,
            preamble: compiler.places,
            at,
        }
    }
}

/// `program` with entry i of one more argument added to output i.
fn plus_argument(mut program: Program, argument: usize) -> Program {
    for (index, output) in program.outputs.iter_mut().enumerate() {
        program.lines.extend([
            Line::Argument { argument, index },
            Line::Binary(Binary::Add, program.lines.len(), *output),
        ]);
        *output = program.lines.len() - 1;
    }
    program
}
