//! An event function on the host, in f64. Its values decide what counts as a crossing.

use crate::engine::{Problem, Surface};
use crate::model::{Binary, Input, Node, Program};

/// The function at one point of a trajectory.
#[derive(Clone, Copy, Debug, Default)]
pub struct Probe {
    /// The time since the bracketed step began, with the sign of the step.
    pub offset: f64,
    pub value: f64,
    /// Its first two derivatives by time along the trajectory.
    pub slope: f64,
    pub bend: f64,
    /// The scale of its round-off.
    pub round_off: f64,
}

pub struct EventFunction {
    pub surface: Surface,
    /// The value, its derivatives and its round-off, from the extended state.
    pub program: Program,
    /// Whether it has an `atan2`, whose value jumps by a turn.
    has_branch_cut: bool,
}

impl EventFunction {
    pub fn new(problem: &Problem, surface: Surface) -> Self {
        let (mut graph, dimension) = (problem.system.graph.clone(), problem.system.dimension());
        let rates = [problem.system.rates(&mut graph), vec![graph.constant(1.0)]].concat();
        // Time stands in as one more variable, whose rate is 1.
        let (time, clock) = (graph.input(Input::Time), graph.input(Input::State(dimension)));
        let function = graph.rewrite(&[surface.function], |_, id| if id == time { clock } else { id });
        let slope = graph.directional_derivative(&function, &rates);
        let bend = graph.directional_derivative(&slope, &rates);
        let round_off = graph.own_round_off(&function, dimension + 1);
        let own = [problem.own_inputs(&mut graph), vec![time]].concat();
        let outputs = graph.substitute(&[function[0], slope[0], bend[0], round_off[0]], &own);
        let is_atan2 = |id| matches!(graph.node(id), Node::Binary(Binary::Atan2, ..));
        let has_branch_cut = graph.reachable(&function, |_| false).into_iter().any(is_atan2);
        Self { surface, program: Program::of_inputs(&graph, &outputs), has_branch_cut }
    }

    /// `probe` on the same branch of an angle as its neighbour `near`.
    pub fn continued(&self, near: &Probe, probe: Probe) -> Probe {
        let Some(period) = self.surface.period.filter(|_| self.has_branch_cut) else { return probe };
        let expected = near.value + (probe.offset - near.offset) * (near.slope + probe.slope) / 2.0;
        Probe { value: probe.value - period * ((probe.value - expected) / period).round(), ..probe }
    }

    /// The levels that are passed between two values, in order. The level of `to` is passed and that of
    /// `from` is not, so a crossing at the end of a step counts once.
    pub fn levels(&self, from: f64, to: f64) -> impl ExactSizeIterator<Item = f64> + use<> {
        let sign = if to > from { 1.0 } else { -1.0 };
        let reached = |value: f64| match self.surface.period {
            // A multiple of the period is itself rounded, so a value this near has reached it.
            Some(period) => (sign * value / period + 4.0 * f64::EPSILON * (value / period).abs()).floor(),
            None => f64::from(sign * value >= 0.0) - 1.0,
        };
        let (first, period) = (reached(from) + 1.0, self.surface.period.unwrap_or(0.0));
        let count = if from.is_finite() && to.is_finite() { (reached(to) - first + 1.0) as usize } else { 0 };
        (0..count).map(move |index| sign * (first + index as f64) * period)
    }

    /// Whether the function may turn between two probes and so pass a level that neither of them shows.
    pub fn may_graze(&self, a: &Probe, b: &Probe) -> bool {
        let length = b.offset - a.offset;
        let outwards = (a.slope * length).signum();
        let nearer = if outwards * a.value > outwards * b.value { a } else { b };
        let reach = (nearer.slope * length).abs();
        a.slope * b.slope < 0.0
            && reach > f64::EPSILON * nearer.round_off
            && self.levels(nearer.value, nearer.value + outwards * reach).len() > 0
    }
}
