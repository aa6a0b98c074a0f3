//! A model's arithmetic, split by how often each part must be redone.
//!
//! What depends on the parameters alone (the coefficients) is computed once a trajectory, and what
//! depends on the time as well (the drive) once a node and step. Sweeps redo only the rest.

use super::dynamics::Dynamics;
use super::graph::{Graph, Id, Input, Node, Pace};
use super::operation::{Binary, Unary};
use super::program::Program;
use std::collections::HashMap;

/// The programs of a fast engine. Each one's first argument is the coefficients.
#[derive(Clone, Debug)]
pub struct Staged {
    /// From the parameters, which are its only argument.
    pub coefficients: Program,
    /// From the time.
    pub drive: Program,
    /// From the drive and the state.
    pub force: Program,
    /// The scale of the force's round-off, from the drive, the state and the state's own scale.
    pub round_off: Program,
    /// What `change` needs to know of one state, from the drive and that state.
    pub slope: Program,
    /// The Jacobian of the force times a variation, from the slope and the variation.
    pub change: Program,
    /// The derivative of the first block from the second, unless they are equal.
    pub velocity: Option<Program>,
    /// The event functions, from the drive and the state.
    pub events: Program,
    /// The scale of their round-off, likewise.
    pub event_round_off: Program,
}

impl Staged {
    /// With `wrap`, phases that grow with time are reduced before they meet the state.
    pub fn new(dynamics: Dynamics, wrap: bool) -> Self {
        let Dynamics { mut graph, mut force, velocity, mut events, parameters, inputs } = dynamics;
        if wrap {
            force = wrap_phases(&mut graph, &force);
            events = wrap_phases(&mut graph, &events);
        }
        let state = graph.inputs(Input::State, inputs);
        let variation = graph.inputs(Input::Variation, inputs);
        let parameters = graph.inputs(Input::Parameter, parameters);
        let time = [graph.input(Input::Time)];
        let round_off = graph.round_off(&force, &variation);
        let round_off = graph.zero_where_singular(&round_off);
        let change = graph.directional_derivative(&force, &variation);
        let change = graph.zero_where_singular(&change);
        let event_round_off = graph.own_round_off(&events, inputs);
        let all =
            [&force[..], &round_off, &change, &events, &event_round_off, velocity.as_deref().unwrap_or(&[])]
                .concat();
        let drive = graph.frontier(&all, Pace::Time..=Pace::Time);
        let coefficients = graph.frontier(&all, Pace::Parameter..=Pace::Parameter);
        let mut slope = graph.frontier(&change, Pace::Time..=Pace::State);
        // A slope is kept for every node; past this size it is cheaper to keep the state and redo it.
        if slope.len() > 2 * (inputs + drive.len()) + 2 {
            slope = graph.reachable(&change, |id| graph.pace(id) <= Pace::Time);
            slope.retain(|&id| {
                graph.pace(id) == Pace::Time || matches!(graph.node(id), Node::Input(Input::State(_)))
            });
        }
        let of_state = |outputs: &[Id]| Program::new(&graph, &[&coefficients, &drive, &state], outputs);
        Self {
            coefficients: Program::new(&graph, &[&parameters], &coefficients),
            drive: Program::new(&graph, &[&coefficients, &time], &drive),
            force: of_state(&force),
            round_off: Program::new(&graph, &[&coefficients, &drive, &state, &variation], &round_off),
            slope: of_state(&slope),
            change: Program::new(&graph, &[&coefficients, &slope, &variation], &change),
            velocity: velocity.map(|velocity| Program::new(&graph, &[&coefficients, &state], &velocity)),
            events: of_state(&events),
            event_round_off: of_state(&event_round_off),
        }
    }

    /// How many of the leading blocks, of `width` variables each, the force reads.
    pub fn blocks_read(&self, order: usize, width: usize) -> usize {
        (1..=order).rfind(|blocks| self.force.reads(2, (blocks - 1) * width..blocks * width)).unwrap_or(1)
    }
}

/// Rewrites sin(kx − ωt) as sin(kx + wrap(−ωt)), and likewise cos and tan, so that the part that
/// grows with time belongs to the drive and is reduced before it is rounded to f32.
fn wrap_phases(graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
    graph.rewrite(roots, |graph, id| match graph.node(id) {
        Node::Unary(function @ (Unary::Sin | Unary::Cos | Unary::Tan), angle)
            if graph.pace(angle) == Pace::State =>
        {
            let (phase, rest) = split_phase(graph, angle);
            if graph.pace(phase) != Pace::Time {
                return id;
            }
            let wrapped = graph.unary(Unary::Wrap, phase);
            let angle = graph.add(rest, wrapped);
            graph.unary(function, angle)
        }
        _ => id,
    })
}

/// `angle` as the sum of its terms that do not depend on the state and those that do.
fn split_phase(graph: &mut Graph, angle: Id) -> (Id, Id) {
    let zero = graph.constant(0.0);
    let mut parts: HashMap<Id, (Id, Id)> = HashMap::new();
    for id in graph.reachable(&[angle], |id| graph.pace(id) < Pace::State) {
        let split = match graph.node(id) {
            _ if graph.pace(id) < Pace::State => (id, zero),
            Node::Binary(sum @ (Binary::Add | Binary::Subtract), a, b) => {
                (graph.binary(sum, parts[&a].0, parts[&b].0), graph.binary(sum, parts[&a].1, parts[&b].1))
            }
            Node::Binary(Binary::Multiply, a, b) if graph.pace(a).min(graph.pace(b)) < Pace::State => {
                let (factor, (phase, rest)) =
                    if graph.pace(a) < Pace::State { (a, parts[&b]) } else { (b, parts[&a]) };
                (graph.multiply(factor, phase), graph.multiply(factor, rest))
            }
            _ => (zero, id),
        };
        parts.insert(id, split);
    }
    parts[&angle]
}
