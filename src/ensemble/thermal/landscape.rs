//! The energy as a function of the variables that are drawn, whole and in the parts that a sampler needs.

use crate::error::{Result, bad_input, require};
use crate::limits;
use crate::model::System;
use crate::program::{Binary, Graph, Id, Input, Node, Pace, Program};
use std::collections::BTreeMap;

/// A term with more variables adds nothing to the curvature, which only has to be roughly right.
const MOST_COUPLED: usize = 8;

pub struct Landscape {
    /// The slots that are drawn. All that follows counts through these.
    pub free: Vec<usize>,
    pub dimension: usize,
    pub time: f64,
    pub energy: Program,
    pub gradient: Program,
    /// For each, the terms that it enters.
    pub local: Vec<Program>,
    /// The second derivatives in these rows and columns of the lower triangle.
    pub curvature: Program,
    pub pairs: Vec<[usize; 2]>,
}

impl Landscape {
    pub fn new(system: &System, free: Vec<usize>, time: f64) -> Result<Self> {
        let energy =
            system.energy.ok_or_else(|| bad_input!("this model has no Hamiltonian; remove the key"))?;
        require!(!free.is_empty(), "`values` leaves no variable to draw; remove the key, or some of them");
        let (mut graph, dimension) = (system.graph.clone(), system.dimension());
        let (mut kept, mut local, mut work) = (Vec::new(), vec![Vec::new(); free.len()], 0);
        let mut curvature: BTreeMap<[usize; 2], Vec<Id>> = BTreeMap::new();
        for term in terms(&mut graph, energy) {
            let nodes = graph.varying(&[term]);
            let variable = |&id: &Id| match graph.node(id) {
                Node::Input(Input::State(slot)) => Some((free.binary_search(&slot).ok()?, id)),
                _ => None,
            };
            let variables: Vec<(usize, Id)> = nodes.iter().filter_map(variable).collect();
            work += nodes.len() * variables.len();
            require!(
                work <= 16 * limits::OPERATIONS,
                "H couples too many variables to sample it; use smaller sizes"
            );
            kept.extend((!variables.is_empty()).then_some(term));
            for &(row, first) in &variables {
                local[row].push(term);
                let slope = (variables.len() <= MOST_COUPLED).then(|| graph.partial(term, first)).flatten();
                for &(column, second) in variables.iter().filter(|(column, _)| *column <= row) {
                    curvature
                        .entry([row, column])
                        .or_default()
                        .extend(slope.and_then(|slope| graph.partial(slope, second)));
                }
            }
        }
        let energy = graph.sum(&kept);
        let gradient = graph.gradient(energy, dimension);
        let gradient: Vec<Id> = free.iter().map(|&slot| gradient[slot]).collect();
        let local: Vec<Id> = local.iter().map(|terms| graph.sum(terms)).collect();
        let (pairs, curvature): (Vec<_>, Vec<Id>) =
            curvature.iter().map(|(pair, terms)| (*pair, graph.sum(terms))).unzip();
        let program = |roots: &[Id]| Program::of_inputs(&graph, roots);
        Ok(Self {
            energy: program(&[energy]),
            gradient: program(&gradient),
            local: local.iter().map(|&terms| program(&[terms])).collect(),
            curvature: program(&curvature),
            pairs,
            free,
            dimension,
            time,
        })
    }

    /// About the operations of one round of a walk.
    pub fn cost(&self) -> usize {
        let of_sweep: usize = self.local.iter().map(|terms| 2 * terms.cost() + 200).sum();
        of_sweep + 10 * self.gradient.cost() + self.curvature.cost()
    }
}

/// The terms whose sum is `root`, with constant factors multiplied out.
fn terms(graph: &mut Graph, root: Id) -> Vec<Id> {
    // Definitions that use each other twice could give far more terms than there are nodes.
    let most = graph.size();
    let (mut terms, mut pending) = (Vec::new(), vec![(graph.constant(1.0), root)]);
    while let Some((factor, id)) = pending.pop() {
        match graph.node(id) {
            _ if graph.pace(id) < Pace::State => {}
            Node::Binary(sum @ (Binary::Add | Binary::Subtract), a, b)
                if terms.len() + pending.len() < most =>
            {
                pending.extend([
                    (factor, a),
                    (graph.scale(if sum == Binary::Add { 1.0 } else { -1.0 }, factor), b),
                ]);
            }
            Node::Binary(Binary::Multiply, a, b) if graph.pace(a).min(graph.pace(b)) < Pace::State => {
                let (constant, rest) = if graph.pace(a) < Pace::State { (a, b) } else { (b, a) };
                pending.push((graph.multiply(factor, constant), rest));
            }
            _ => terms.push(graph.multiply(factor, id)),
        }
    }
    terms
}
