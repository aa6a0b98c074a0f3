//! Derivatives of a graph, as more nodes. Each pass visits a node once, so sizes grow linearly.

use super::functions::{Binary, Unary};
use super::graph::{Graph, Id, Input, Node, Pace};
use super::lookup::NodeMap;
use super::operation::Fact;
use foldhash::HashMap;

/// What is carried forward through a graph, from which nodes.
pub(super) struct Seeds<'a> {
    /// For each state variable, and for some other nodes.
    pub state: &'a [Id],
    pub given: HashMap<Id, Id>,
    /// Slower nodes are constants, unless they are given.
    pub from: Pace,
}

impl<'a> Seeds<'a> {
    fn of_state(state: &'a [Id]) -> Self {
        Self { state, given: HashMap::default(), from: Pace::State }
    }
}

impl Graph {
    /// The derivatives of `root` by the first `count` state variables (reverse mode).
    ///
    /// A branch that is not taken may have no value. So a share that comes through one carries the condition
    /// under which it counts, and that is applied where it meets other shares.
    pub fn gradient(&mut self, root: Id, count: usize) -> Vec<Id> {
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        let mut gradient = vec![zero; count];
        let nodes = self.varying(&[root]);
        let mut shares = NodeMap::like(&nodes);
        shares.insert(root, vec![(one, one)]);
        for id in nodes.into_iter().rev() {
            let node = self.node(id);
            let (weight, condition, is_gated) = self.gathered(&shares.remove(id).unwrap_or_default());
            if let Node::Input(Input::State(index)) = node {
                gradient[index] = if is_gated { weight } else { self.binary(Binary::If, condition, weight) };
            }
            for (position, operand) in node.operands().enumerate() {
                if self.pace(operand) >= Pace::State {
                    let share = match node {
                        Node::Binary(gate @ (Binary::If | Binary::Unless), own, _) if position == 1 => {
                            (weight, self.binary(gate, own, condition))
                        }
                        _ => (self.times_partial(weight, id, position), condition),
                    };
                    let mut all = shares.remove(operand).unwrap_or_default();
                    all.push(share);
                    shares.insert(operand, all);
                }
            }
        }
        gradient
    }

    /// The sum of shares that each count under a flag, the flag under which any does, and whether the sum is
    /// already 0 without that.
    fn gathered(&mut self, shares: &[(Id, Id)]) -> (Id, Id, bool) {
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        let mut flags: Vec<Id> = shares.iter().filter(|share| share.0 != zero).map(|share| share.1).collect();
        flags.sort_unstable();
        flags.dedup();
        let gated = |&(share, flag): &(Id, Id)| {
            if flags.len() > 1 { self.binary(Binary::If, flag, share) } else { share }
        };
        let terms: Vec<Id> = shares.iter().map(gated).collect();
        let any = if flags.contains(&one) { one } else { self.reduce(Binary::Max, &flags) };
        (self.sum(&terms), any, flags.len() > 1)
    }

    /// The derivative of `root` by any input. `None` if a function on the way has none.
    pub fn partial(&mut self, root: Id, by: Id) -> Option<Id> {
        let mut changes = HashMap::from_iter([(by, self.constant(1.0))]);
        for id in self.reachable(&[root], |id| id <= by) {
            let (node, mut terms) = (self.node(id), Vec::new());
            for (position, operand) in node.operands().enumerate() {
                let Some(&change) = changes.get(&operand) else { continue };
                if position == 0 && node.has(Fact::FirstIsFixed) {
                    return None;
                }
                terms.push(self.times_partial(change, id, position));
            }
            if !terms.is_empty() {
                changes.insert(id, self.sum(&terms));
            }
        }
        Some(changes.get(&root).copied().unwrap_or_else(|| self.constant(0.0)))
    }

    /// The change of each root when state variable i changes by `direction[i]` (forward mode).
    pub fn directional_derivative(&mut self, roots: &[Id], direction: &[Id]) -> Vec<Id> {
        self.change_from(roots, &Seeds::of_state(direction))
    }

    /// The change of each root when the nodes of `seeds` change.
    pub(super) fn change_from(&mut self, roots: &[Id], seeds: &Seeds<'_>) -> Vec<Id> {
        self.push_forward(roots, seeds, |graph, id, changes| {
            let terms: Vec<Id> =
                changes.iter().map(|&(position, change)| graph.times_partial(change, id, position)).collect();
            graph.sum(&terms)
        })
    }

    /// A bound on each root's round-off, in units of ε, when variable i is off by `spread[i]` of them.
    ///
    /// It has the root's own units and stays large where terms cancel, so it is the scale by which
    /// the root's errors are judged.
    pub fn round_off(&mut self, roots: &[Id], spread: &[Id]) -> Vec<Id> {
        self.round_off_from(roots, &Seeds::of_state(spread))
    }

    /// The same when the nodes of `seeds` are off.
    pub(super) fn round_off_from(&mut self, roots: &[Id], seeds: &Seeds<'_>) -> Vec<Id> {
        self.push_forward(roots, seeds, |graph, id, bounds| {
            let mut terms: Vec<Id> = Vec::new();
            for &(position, bound) in bounds {
                let term = graph.times_partial(bound, id, position);
                terms.push(graph.unary(Unary::Abs, term));
            }
            // A bound is at least its node's size, so products and sums of bounded nodes are covered.
            let covered = match graph.node(id) {
                Node::Power(..) | Node::Binary(Binary::Multiply, ..) => true,
                Node::Unary(
                    Unary::Reciprocal | Unary::Abs | Unary::Nonzero | Unary::Behind | Unary::Ahead,
                    _,
                ) => true,
                Node::Binary(Binary::Add | Binary::Subtract, ..) => bounds.len() == 2,
                _ => false,
            };
            if !covered {
                terms.push(graph.unary(Unary::Abs, id));
            }
            graph.sum(&terms)
        })
    }

    /// The scale of each root's round-off when each of `count` variables is off by its own rounding.
    pub fn own_round_off(&mut self, roots: &[Id], count: usize) -> Vec<Id> {
        let state = self.inputs(Input::State, count);
        let sizes: Vec<Id> = state.into_iter().map(|variable| self.abs(variable)).collect();
        let bounds = self.round_off(roots, &sizes);
        let bounds = self.zero_where_singular(&bounds);
        let with_own_size = |(&root, bound)| {
            let size = self.abs(root);
            self.add(size, bound)
        };
        roots.iter().zip(bounds).map(with_own_size).collect()
    }

    /// Makes derivatives 0 where they have no value. A force such as x√(x² + y²) has one at the origin
    /// though the formula for its slope does not.
    pub fn zero_where_singular(&mut self, derivatives: &[Id]) -> Vec<Id> {
        let divides = |id: Id| {
            matches!(self.node(id), Node::Unary(Unary::Reciprocal, _) | Node::Binary(Binary::Pow, ..))
        };
        if !self.varying(derivatives).into_iter().any(divides) {
            return derivatives.to_vec();
        }
        derivatives.iter().map(|&derivative| self.unary(Unary::Finite, derivative)).collect()
    }

    /// The nodes under `roots` that depend on the state, operands first.
    pub fn varying(&self, roots: &[Id]) -> Vec<Id> {
        let mut nodes = self.reachable(roots, |id| self.pace(id) < Pace::State);
        nodes.retain(|&id| self.pace(id) >= Pace::State);
        nodes
    }

    /// Carries `seeds` to the roots. `rule` is given what each operand carries, if that is anything.
    fn push_forward(
        &mut self,
        roots: &[Id],
        seeds: &Seeds<'_>,
        rule: impl Fn(&mut Self, Id, &[(usize, Id)]) -> Id,
    ) -> Vec<Id> {
        let zero = self.constant(0.0);
        let nodes = self.reachable(roots, |id| self.pace(id) < seeds.from);
        let mut carried = NodeMap::like(&nodes);
        for id in nodes {
            let value = match self.node(id) {
                _ if seeds.given.contains_key(&id) => seeds.given[&id],
                _ if self.pace(id) < seeds.from => continue,
                Node::Input(Input::State(index)) => seeds.state[index],
                node => {
                    let operands = node.operands().enumerate();
                    let given: Vec<(usize, Id)> = operands
                        .filter_map(|(position, operand)| Some((position, *carried.get(operand)?)))
                        .collect();
                    rule(self, id, &given)
                }
            };
            carried.insert(id, value);
        }
        roots.iter().map(|&root| carried.get(root).copied().unwrap_or(zero)).collect()
    }

    /// `weight` times the derivative of node `id` by its operand at `position`.
    pub(super) fn times_partial(&mut self, weight: Id, id: Id, position: usize) -> Id {
        match self.node(id) {
            Node::Constant(_) | Node::Input(_) => self.constant(0.0),
            Node::Power(base, exponent) => {
                let lower = self.power(base, exponent as i32 - 1);
                if self.pace(weight) < Pace::State {
                    // All derivatives of this term share the product, so it may merge with the weight.
                    let coefficient = self.merged_coefficient(exponent.into(), weight);
                    return self.multiply(coefficient, lower);
                }
                let partial = self.scale(exponent.into(), lower);
                self.multiply(weight, partial)
            }
            Node::Unary(function, a) => self.by_formula(|formula| {
                let [weight, value, a] = [weight, id, a].map(|id| formula.term(id));
                function.change(position, weight, value, a).id
            }),
            Node::Binary(function, a, b) => self.by_formula(|formula| {
                let [weight, value, a, b] = [weight, id, a, b].map(|id| formula.term(id));
                function.change(position, weight, value, a, b).id
            }),
        }
    }

    /// `factor` times `weight`, merged into the weight's own constant factor if it has one.
    fn merged_coefficient(&mut self, factor: f64, weight: Id) -> Id {
        let (exact, core) = self.split_factor(weight);
        match self.node(core) {
            Node::Binary(Binary::Multiply, constant, rest) if self.value(constant).is_some() => {
                let merged = self.scale(factor * exact, constant);
                self.multiply(merged, rest)
            }
            _ => self.scale(factor, weight),
        }
    }

    /// The degree of `root` as a polynomial in the state, if it is one.
    pub fn degree(&self, root: Id) -> Option<u32> {
        let mut degrees: HashMap<Id, u32> = HashMap::default();
        for id in self.varying(&[root]) {
            let of = |operand: Id| degrees.get(&operand).copied().unwrap_or(0);
            let degree = match self.node(id) {
                Node::Input(_) => 1,
                Node::Power(base, exponent) => of(base).saturating_mul(exponent),
                Node::Binary(Binary::Add | Binary::Subtract, a, b) => of(a).max(of(b)),
                Node::Binary(Binary::Multiply, a, b) => of(a).saturating_add(of(b)),
                _ => return None,
            };
            degrees.insert(id, degree);
        }
        Some(degrees.get(&root).copied().unwrap_or(0))
    }
}
