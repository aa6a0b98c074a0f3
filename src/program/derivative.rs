//! Derivatives of a graph, as more nodes. Each pass visits a node once, so sizes grow linearly.

use super::graph::{Graph, Id, Input, Node, Pace};
use super::operation::{Binary, Unary};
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
    pub fn gradient(&mut self, root: Id, count: usize) -> Vec<Id> {
        let mut gradient = vec![self.constant(0.0); count];
        let mut shares = HashMap::from_iter([(root, vec![self.constant(1.0)])]);
        for id in self.varying(&[root]).into_iter().rev() {
            let weight = self.sum(&shares.remove(&id).unwrap_or_default());
            if let Node::Input(Input::State(index)) = self.node(id) {
                gradient[index] = weight;
            }
            for (position, operand) in self.node(id).operands().enumerate() {
                if self.pace(operand) >= Pace::State {
                    let share = self.times_partial(weight, id, position);
                    shares.entry(operand).or_default().push(share);
                }
            }
        }
        gradient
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
        let mut carried = seeds.given.clone();
        let mut nodes = self.reachable(roots, |id| self.pace(id) < seeds.from);
        nodes.retain(|&id| self.pace(id) >= seeds.from && !seeds.given.contains_key(&id));
        for id in nodes {
            let value = match self.node(id) {
                Node::Input(Input::State(index)) => seeds.state[index],
                node => {
                    let operands = node.operands().enumerate();
                    let given: Vec<(usize, Id)> = operands
                        .filter_map(|(position, operand)| Some((position, *carried.get(&operand)?)))
                        .collect();
                    rule(self, id, &given)
                }
            };
            carried.insert(id, value);
        }
        roots.iter().map(|root| carried.get(root).copied().unwrap_or(zero)).collect()
    }

    /// `weight` times the derivative of node `id` by its operand at `position`.
    pub(super) fn times_partial(&mut self, weight: Id, id: Id, position: usize) -> Id {
        let partial = match self.node(id) {
            Node::Constant(_) | Node::Input(_) => self.constant(0.0),
            Node::Power(base, exponent) => {
                let lower = self.power(base, exponent as i32 - 1);
                if self.pace(weight) < Pace::State {
                    // All derivatives of this term share the product, so it may merge with the weight.
                    let coefficient = self.merged_coefficient(exponent.into(), weight);
                    return self.multiply(coefficient, lower);
                }
                self.scale(exponent.into(), lower)
            }
            // One factor at a time: the square may leave the range of f32 when the result does not.
            Node::Unary(Unary::Reciprocal, _) => {
                let once = self.multiply(weight, id);
                let twice = self.multiply(once, id);
                return self.scale(-1.0, twice);
            }
            // These are linear but no factors, so only the forward modes may pass them.
            Node::Unary(shift @ (Unary::Behind | Unary::Ahead), _) => return self.unary(shift, weight),
            Node::Binary(gate @ (Binary::If | Binary::Unless), condition, _) if position == 1 => {
                return self.binary(gate, condition, weight);
            }
            Node::Unary(function, a) => self.unary_slope(function, a, id),
            Node::Binary(function, a, b) => self.binary_slope(function, [a, b], position, id),
        };
        self.multiply(weight, partial)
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

    /// The derivative of `value` = `function(a)`.
    fn unary_slope(&mut self, function: Unary, a: Id, value: Id) -> Id {
        let one = self.constant(1.0);
        match function {
            Unary::Negate => self.constant(-1.0),
            Unary::Wrap | Unary::Finite | Unary::Nonzero | Unary::Behind | Unary::Ahead => one,
            Unary::Sign | Unary::Round => self.constant(0.0),
            Unary::Abs => self.unary(Unary::Sign, a),
            Unary::Reciprocal => self.times_partial(one, value, 0),
            Unary::Exp => value,
            Unary::Log => self.unary(Unary::Reciprocal, a),
            Unary::Log1p => {
                let sum = self.add(one, a);
                self.unary(Unary::Reciprocal, sum)
            }
            Unary::Sqrt => {
                let twice = self.scale(2.0, value);
                self.unary(Unary::Reciprocal, twice)
            }
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.scale(-1.0, sine)
            }
            Unary::LogCosh => self.unary(Unary::Tanh, a),
            Unary::Logistic => {
                let opposite = self.scale(-1.0, a);
                let rest = self.unary(Unary::Logistic, opposite);
                self.multiply(value, rest)
            }
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Tan | Unary::Tanh => {
                let square = self.power(value, 2);
                self.binary(if function == Unary::Tan { Binary::Add } else { Binary::Subtract }, one, square)
            }
            Unary::Atan => {
                let square = self.power(a, 2);
                let sum = self.add(one, square);
                self.unary(Unary::Reciprocal, sum)
            }
            Unary::Asin | Unary::Acos => {
                let (below, above) = (self.subtract(one, a), self.add(one, a));
                let product = self.multiply(below, above);
                let root = self.unary(Unary::Sqrt, product);
                let slope = self.unary(Unary::Reciprocal, root);
                self.scale(if function == Unary::Asin { 1.0 } else { -1.0 }, slope)
            }
        }
    }

    /// The derivative of `value` = `function(a, b)` by the operand at `position`.
    fn binary_slope(&mut self, function: Binary, [a, b]: [Id; 2], position: usize, value: Id) -> Id {
        match (function, position) {
            (Binary::Add, _) | (Binary::Subtract, 0) => self.constant(1.0),
            (Binary::Subtract, _) => self.constant(-1.0),
            (Binary::Multiply, _) => [b, a][position],
            (Binary::Pow, 0) => {
                let one = self.constant(1.0);
                let lowered = self.subtract(b, one);
                let lower = self.binary(Binary::Pow, a, lowered);
                self.multiply(b, lower)
            }
            (Binary::Pow, _) => {
                let logarithm = self.unary(Unary::Log, a);
                self.multiply(value, logarithm)
            }
            (Binary::If | Binary::Unless, _) => self.constant(0.0),
            (Binary::Min | Binary::Max, _) => {
                let lead = if function == Binary::Max { self.subtract(a, b) } else { self.subtract(b, a) };
                let one = self.constant(1.0);
                self.binary([Binary::If, Binary::Unless][position], lead, one)
            }
            (Binary::LogAddExp, _) => {
                let lead = self.subtract([a, b][position], [b, a][position]);
                self.unary(Unary::Logistic, lead)
            }
            (Binary::Atan2, _) => {
                let squares = [self.power(a, 2), self.power(b, 2)];
                let norm = self.sum(&squares);
                let numerator = if position == 0 { b } else { self.scale(-1.0, a) };
                self.divide(numerator, norm)
            }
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
