//! The expressions that a study measures along its trajectories, and what a step must resolve of them.

use super::Problem;
use super::guards::Guard;
use super::thresholds::{EPSILON, NEAR, NOISE};
use crate::model::System;
use crate::program::formula::ids;
use crate::program::{Binary, Graph, Hazard, Id, Input, Name, Node, Pace, Unary};
use std::collections::BTreeSet;

#[derive(Clone, Debug, Default)]
pub struct Gauged {
    /// Those whose greatest value is wanted, and those that are integrated over |dt|.
    pub extremes: Vec<Id>,
    pub integrands: Vec<Id>,
    /// For each of those two kinds, expressions whose guards make the nodes see its every feature.
    resolved: [Vec<Id>; 2],
    /// Their tallies: each extreme's bound, then each integral, and then the largest ∫|g| of any one step.
    pub entries: usize,
    /// Within a problem whose guards mind noise: for each variable of the extended state, the scale of its change in a step.
    travels: Vec<Id>,
}

impl Gauged {
    pub fn new(extremes: Vec<Id>, integrands: Vec<Id>, resolved: [Vec<Id>; 2]) -> Self {
        Self {
            entries: extremes.len() + 2 * integrands.len(),
            extremes,
            integrands,
            resolved,
            travels: Vec::new(),
        }
    }

    /// Its tallies alone, for a part of a trajectory that measures nothing itself.
    pub fn carried_only(&self) -> Self {
        Self { entries: self.entries, ..Self::default() }
    }

    pub fn functions(&self) -> Vec<Id> {
        [&self.extremes[..], &self.integrands].concat()
    }

    pub fn is_empty(&self) -> bool {
        self.extremes.is_empty() && self.integrands.is_empty()
    }

    /// A step may miss an integrand's corner by the root of the tolerance. An extreme may lie on it, and would lose all of that.
    pub(super) fn guards(&self, graph: &mut Graph) -> Vec<Guard> {
        let mut all = Vec::new();
        let [of_extremes, of_integrands] = &self.resolved;
        for &root in of_extremes.iter().chain(of_integrands) {
            let switch = if of_extremes.contains(&root) || may_jump(graph, &[root]) {
                Hazard::Edge
            } else {
                Hazard::Corner
            };
            let own = |guard: Guard| {
                if guard.hazard == Hazard::Switch { Guard { hazard: switch, ..guard } } else { guard }
            };
            let root = graph.with_cuts_as_switches(&[root]);
            all.extend(graph.guards(&root, true).into_iter().map(own));
        }
        all.sort_unstable();
        all.dedup();
        all
    }

    /// The arguments of their switches, on which a fixed step does not end.
    pub fn switches(&self, graph: &mut Graph) -> Vec<Id> {
        let guards = self.guards(graph).into_iter();
        let switches = guards.filter(|guard| guard.hazard >= Hazard::Corner).map(|guard| guard.argument);
        BTreeSet::from_iter(switches).into_iter().collect()
    }

    /// The same as nodes of `graph` that read the extended state. An extreme is taken less its bound, so that an f32
    /// tells a near tie.
    pub fn within(&self, problem: &Problem, graph: &mut Graph) -> Self {
        let own = problem.own_inputs(graph);
        let [[mut extremes, integrands], resolved] =
            [[&self.extremes, &self.integrands], self.resolved.each_ref()]
                .map(|lists| lists.map(|roots| graph.substitute(roots, &own)));
        for (extreme, entry) in extremes.iter_mut().zip(problem.entries().gauged) {
            let bound = graph.input(Input::Named(Name::Tally, entry));
            *extreme = graph.subtract(*extreme, bound);
        }
        let mut travels = Vec::new();
        let guards = Self { resolved: resolved.clone(), ..Self::default() }.guards(graph);
        if problem.adaptive && guards.iter().any(Guard::minds_noise) {
            travels = vec![graph.constant(0.0); problem.size()];
            let own_travels = travels_of(&problem.system, graph);
            problem
                .group(0)
                .zip(graph.substitute(&own_travels, &own))
                .for_each(|(at, travel)| travels[at] = travel);
        }
        Self { extremes, integrands, resolved, entries: self.entries, travels }
    }

    /// What the iteration leaves in doubt of these `arguments`, in units of the state's `epsilon`. A motion that has
    /// settled, a conserved quantity and a site ahead of a wave hold nothing else, and that noise has no kinks.
    pub(super) fn doubts(&self, graph: &mut Graph, arguments: &[Id], epsilon: f64) -> Vec<Id> {
        if self.travels.is_empty() {
            return Vec::new();
        }
        let state = graph.inputs(Input::State, self.travels.len());
        let doubt = |(&variable, &travel): (&Id, &Id)| {
            graph.by_formula(|of| {
                (NOISE * of.term(variable).abs() + (NEAR / epsilon).max(NOISE) * of.term(travel)).id
            })
        };
        let doubts = Vec::from_iter(state.iter().zip(&self.travels).map(doubt));
        graph
            .round_off(arguments, &doubts)
            .into_iter()
            .map(|doubt| graph.unary(Unary::Finite, doubt))
            .collect()
    }
}

/// The scale of each variable's change in a step. The sites of a lattice share that of their largest.
fn travels_of(system: &System, graph: &mut Graph) -> Vec<Id> {
    if let Some(largest) = system.largest_sites(graph) {
        return largest;
    }
    let (state, width) = (graph.inputs(Input::State, system.dimension()), system.width());
    // The time is rounded alike in every sweep, so the iteration's doubt does not grow with it.
    let clock_share = NOISE * EPSILON / NEAR;
    let forces =
        graph.noise(&system.force, state.len(), clock_share).into_iter().zip(stiffnesses(system, graph));
    let forces = Vec::from_iter(forces.map(|(noise, stiffness)| graph.divide(noise, stiffness)));
    graph.by_formula(|formula| {
        let (state, h) = (formula.terms(state), formula.entry(Name::Step, 0).abs());
        let (mut rates, mut travels) = (formula.terms(forces), Vec::new());
        for (block, variables) in state.chunks(width).enumerate().rev() {
            if let Some(velocity) = system.velocity.as_ref().filter(|_| block == 0) {
                let velocities = formula.graph().substitute(velocity, &ids(&rates));
                rates = formula.terms(velocities);
            }
            let own = Vec::from_iter(rates.iter().map(|rate| h * rate.abs()));
            rates = own.iter().zip(variables).map(|(&travel, variable)| travel + variable.abs()).collect();
            travels.splice(..0, ids(&own));
        }
        travels
    })
}

/// For each force: by how much the blended iteration shrinks its round-off, if that is much.
fn stiffnesses(system: &System, graph: &mut Graph) -> Vec<Id> {
    /// Fixed-point iteration converges up to about this step times a rate.
    const MILD: f64 = 16.0;
    let state = graph.inputs(Input::State, system.dimension());
    let of_force = |(l, &force): (usize, &Id)| {
        let own = state[l..].iter().step_by(system.width());
        let slopes = Vec::from_iter(own.map(|&variable| graph.partial(force, variable)));
        graph.by_formula(|of| {
            let reach = of.entry(Name::Step, 0).abs() / MILD;
            let slopes =
                slopes.iter().map(|slope| slope.map_or(of.constant(0.0), |slope| of.term(slope).abs()));
            slopes.fold(of.constant(0.0), |sum, slope| reach * (sum + slope)).apply(Unary::Finite).max(1.0).id
        })
    };
    system.force.iter().enumerate().map(of_force).collect()
}

/// The nodes under `roots` that change along a trajectory.
fn moving(graph: &Graph, roots: &[Id]) -> impl Iterator<Item = Node> {
    let nodes = graph.reachable(roots, |id| graph.pace(id) < Pace::Time).into_iter();
    nodes.filter(|&id| graph.pace(id) >= Pace::Time).map(|id| graph.node(id))
}

pub fn may_jump(graph: &Graph, roots: &[Id]) -> bool {
    moving(graph, roots).any(|node| {
        matches!(node, Node::Unary(Unary::Sign | Unary::Floor, _) | Node::Binary(Binary::Atan2, ..))
    })
}

pub fn has_switch(graph: &Graph, roots: &[Id]) -> bool {
    let is_switch =
        |node| matches!(node, Node::Unary(function, _) if function.hazard() == Some(Hazard::Switch));
    may_jump(graph, roots) || moving(graph, roots).any(is_switch)
}
