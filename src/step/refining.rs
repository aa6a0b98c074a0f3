//! What it takes to move a point along its trajectory onto an event's surface.

use super::gauged::may_jump;
use super::staged::wrap_phases;
use super::{Problem, Surface};
use crate::model::System;
use crate::program::{AtCut, Binary, Graph, Id, Input, Name, Node, Pace, Program, Unary};

impl Surface {
    /// The function, its first two derivatives by time along the trajectory, and the scale of its round-off.
    pub fn motion(&self, system: &System, graph: &mut Graph) -> [Id; 4] {
        let dimension = system.dimension();
        // Time stands in as one more variable, whose rate is 1. It does so in the force too, which the bend derives.
        let rates = [system.rates(graph), vec![graph.constant(1.0)]].concat();
        let (time, clock) = (graph.input(Input::Time), graph.input(Input::State(dimension)));
        let [function, rates] = [&[self.function], &rates[..]]
            .map(|roots| graph.rewrite(roots, |_, id| if id == time { clock } else { id }));
        let slope = graph.directional_derivative(&function, &rates);
        let bend = graph.directional_derivative(&slope, &rates);
        let round_off = graph.own_round_off(&function, dimension + 1);
        let inputs = [graph.inputs(Input::State, dimension), vec![time]].concat();
        let all = graph.substitute(&[function[0], slope[0], bend[0], round_off[0]], &inputs);
        std::array::from_fn(|which| all[which])
    }

    /// Whether it divides by something that changes.
    pub fn may_have_poles(&self, graph: &Graph) -> bool {
        let divides = |id: Id| match graph.node(id) {
            _ if graph.pace(id) < Pace::Time => false,
            Node::Binary(Binary::Pow, _, exponent) => graph.value(exponent).is_none_or(|value| value < 0.0),
            node => matches!(node, Node::Unary(Unary::Reciprocal | Unary::Tan, _)),
        };
        graph.reachable(&[self.function], |_| false).into_iter().any(divides)
    }

    /// Whether it jumps where an `atan2` within it does.
    pub fn has_branch_cut(&self, graph: &Graph) -> bool {
        graph.at_cut(&[self.function]) != AtCut::Smooth
    }
}

/// The programs of a kernel that refines crossings. They read the trajectory's own variables as `Name::State`, and are
/// cut like those of [`Staged`](super::Staged).
pub struct Refining {
    /// The bits of the events that they serve.
    pub mask: u32,
    pub coefficients: Program,
    pub drive: Program,
    /// For each event its function, and then for each the rest of its [motion](Surface::motion).
    pub values: Program,
    pub slopes: Program,
    /// The derivative of each variable.
    pub rates: Program,
}

impl Refining {
    pub fn new(problem: &Problem, small_phases: bool) -> Self {
        let (system, mut graph) = (&*problem.system, problem.system.graph.clone());
        let (mut mask, mut values, mut slopes) = (0, Vec::new(), Vec::new());
        // The explicit moves of a kernel know nothing of the force's jumps.
        let is_smooth = !may_jump(&graph, &system.force);
        for (event, surface) in problem.surfaces.iter().enumerate() {
            let always_stops = surface.stop && problem.counted_mask() >> event & 1 == 0;
            let is_served = is_smooth
                && !(always_stops || surface.is_kink)
                && (surface.period.is_some() || !surface.has_branch_cut(&graph));
            let motion =
                if is_served { surface.motion(system, &mut graph) } else { [graph.constant(0.0); 4] };
            mask |= u32::from(is_served) << event;
            values.push(motion[0]);
            slopes.extend(&motion[1..]);
        }
        let rates = system.rates(&mut graph);
        let [values, slopes, rates] = [values, slopes, rates]
            .map(|roots| if small_phases { wrap_phases(&mut graph, &roots) } else { roots });
        let all = [&values[..], &slopes, &rates].concat();
        let [coefficients, drive] =
            [Pace::Parameter, Pace::Time].map(|pace| graph.frontier(&all, pace..=pace));
        let given = [(Name::Coefficient, &coefficients[..]), (Name::Drive, &drive)];
        let cut = |roots: &[Id]| Program::new(&graph, &given, &[(Name::Value, roots)]);
        Self {
            mask,
            coefficients: Program::of_inputs(&graph, &coefficients),
            drive: Program::new(&graph, &given[..1], &given[1..]),
            values: cut(&values),
            slopes: cut(&slopes),
            rates: cut(&rates),
        }
    }
}
