//! What an engine evaluates: a system's force together with its variational equations.
//!
//! A block of the extended state holds groups of equal size: the trajectory's own variables, then
//! those of each deviation vector.

use super::gauged::Gauged;
use super::{Problem, saltation};
use crate::program::{Columns, Graph, Id, Input, Node, Unary};
use std::collections::BTreeSet;

#[derive(Clone, Debug, Default)]
pub struct Dynamics {
    pub graph: Graph,
    pub force: Vec<Id>,
    pub velocity: Option<Vec<Id>>,
    /// The trajectory and its deviation vectors.
    pub groups: usize,
    /// The event functions of the whole extended state, and then for each one that a step must resolve.
    pub events: Vec<Id>,
    pub gauged: Gauged,
    /// The size of the extended state, or of what the force reads if that is larger.
    pub inputs: usize,
    /// The invariants' misses, and where the trajectory's own variables lie.
    pub misses: Vec<Id>,
    pub own: Vec<usize>,
    /// As [`saltation::nodes`] has them.
    pub saltation: [Vec<Id>; 2],
}

impl Dynamics {
    /// The force on every variable.
    pub fn whole(problem: &Problem) -> Self {
        Self::with_force(problem, problem.system.graph.clone(), &problem.system.force)
    }

    /// The same with another force, in `graph`, which is a copy of the system's.
    pub fn with_force(problem: &Problem, mut graph: Graph, force: &[Id]) -> Self {
        let system = &*problem.system;
        let groups = problem.groups();
        let force = extend(&mut graph, force, system.order, groups);
        let velocity = system.velocity.as_ref().map(|velocity| extend(&mut graph, velocity, 1, groups));
        let own = problem.own_inputs(&mut graph);
        let [events, misses] =
            [&problem.event_functions(), &system.misses].map(|roots| graph.substitute(roots, &own));
        let saltation =
            if problem.switches > 0 { saltation::nodes(&mut graph, problem) } else { Default::default() };
        let (inputs, own) = (problem.size(), problem.group(0).collect());
        let gauged = problem.gauged.within(problem, &mut graph);
        Self { graph, force, velocity, groups, events, gauged, inputs, misses, own, saltation }
    }

    /// The force on one site, with the constants that differ between sites. Its blocks are the site's neighbours:
    /// in a chain those behind, here and ahead.
    pub fn site(problem: &Problem) -> (Self, Columns) {
        let (system, groups) = (&*problem.system, problem.groups());
        let (mut graph, mut columns) = (system.graph.clone(), Columns::after(system.parameters.len()));
        let (force, velocity, neighbours) = match (system.chain, problem.lattice()) {
            (Some(chain), _) => {
                let neighbours = graph.inputs(Input::State, 3);
                (vec![chain.force(&mut graph, &neighbours)], None, 3)
            }
            (_, Some(lattice)) => {
                let site = lattice.site(&mut graph, &mut columns);
                (site.force, site.velocity, lattice.offsets().len())
            }
            _ => return (Self::whole(problem), columns),
        };
        let force = extend(&mut graph, &force, neighbours, groups);
        let velocity = velocity.map(|velocity| extend(&mut graph, &velocity, 1, groups));
        let inputs = problem.size().max(neighbours * force.len());
        (Self { force, velocity, inputs, ..Self::events(problem, graph) }, columns)
    }

    /// What is watched alone. `graph` is a copy of the system's.
    pub fn events(problem: &Problem, mut graph: Graph) -> Self {
        let own = problem.own_inputs(&mut graph);
        let events = graph.substitute(&problem.event_functions(), &own);
        let gauged = problem.gauged.within(problem, &mut graph);
        Self { graph, groups: problem.groups(), events, gauged, inputs: problem.size(), ..Self::default() }
    }
}

/// `roots`, which are functions of `blocks` blocks, followed by their change along each deviation vector.
fn extend(graph: &mut Graph, roots: &[Id], blocks: usize, groups: usize) -> Vec<Id> {
    if groups == 1 {
        return roots.to_vec();
    }
    let own = own_inputs(graph, blocks, roots.len(), groups);
    let moved = graph.substitute(roots, &own);
    let mut extended = with_changes(graph, &moved, roots.len(), groups, (blocks + 1) * groups * roots.len());
    let changes = from_one_side(graph, &moved, &extended.split_off(roots.len()));
    [extended, changes].concat()
}

/// In the `changes` of `roots`, takes the slope of a magnitude at 0 for 1. A trajectory may stay in the plane z = 0 of
/// |z| + exp(−|z|), whose second derivative has the square of that sign.
pub(super) fn from_one_side(graph: &mut Graph, roots: &[Id], changes: &[Id]) -> Vec<Id> {
    let magnitude_of = |id: Id| if let Node::Unary(Unary::Abs, x) = graph.node(id) { Some(x) } else { None };
    let signed = BTreeSet::from_iter(graph.varying(roots).into_iter().filter_map(magnitude_of));
    graph.rewrite(changes, |graph, id| match graph.node(id) {
        Node::Unary(Unary::Sign, x) if signed.contains(&x) => {
            let (one, below) = (graph.constant(1.0), graph.scale(-1.0, id));
            graph.select(below, id, one)
        }
        _ => id,
    })
}

/// The same for roots that read the extended state, in which a variable's deviations lie `width` apart.
pub fn with_changes(graph: &mut Graph, roots: &[Id], width: usize, groups: usize, inputs: usize) -> Vec<Id> {
    let mut extended = roots.to_vec();
    for group in 1..groups {
        // Only the entries at the trajectory's own variables are read.
        let state = graph.inputs(Input::State, inputs);
        extended.extend(graph.directional_derivative(roots, &state[group * width..]));
    }
    extended
}

/// Where the trajectory's own variables lie in the extended state.
fn own_inputs(graph: &mut Graph, blocks: usize, width: usize, groups: usize) -> Vec<Id> {
    let place = |index: usize| index / width * groups * width + index % width;
    (0..blocks * width).map(|index| graph.input(Input::State(place(index)))).collect()
}
