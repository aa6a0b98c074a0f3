//! Finds what a long model repeats: the terms of its sums, and the patterns that those share.
//!
//! It looks at the graph, so it does not matter whether a sum was typed as one or written out.

use super::functions::{Binary, Unary};
use super::graph::{Graph, Id, Input, Node, Pace};
use super::operation::{Fact, STEEPEST_PLAIN_POWER};
use foldhash::HashMap;

/// The parts of a pattern, which also bounds the depth of the search for it.
const MOST_PARTS: usize = 2048;

/// One term of the sum that makes a root: `core` times a factor that is constant along a trajectory.
#[derive(Clone, Copy, Debug)]
pub struct Addend {
    pub root: usize,
    pub factor: Id,
    pub core: Id,
}

/// Operands are the numbers of earlier parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Part {
    /// The next of an instance's variables, and the next of its constants.
    Variable,
    Constant,
    /// The bits of a number on which the code depends, such as an exponent.
    Literal(u64),
    Time,
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Power(usize, u32),
}

/// The form of some addends, with their variables and constants left open.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pattern {
    parts: Vec<Part>,
    addends: Vec<usize>,
}

/// What fills a pattern. The first constant is the factor of the first addend.
#[derive(Clone, Debug, Default)]
pub struct Instance {
    pub variables: Vec<usize>,
    pub constants: Vec<Id>,
}

impl Graph {
    /// The terms of each root. A sum that has other uses, such as the stretch of a bond, stays whole.
    pub fn addends(&mut self, roots: &[Id]) -> Vec<Addend> {
        let (one, mut uses) = (self.constant(1.0), vec![0u8; self.size()]);
        let users = self.varying(roots).into_iter().filter(|&id| self.split_factor(id).1 == id);
        for used in users.flat_map(|id| self.node(id).operands()).chain(roots.iter().copied()) {
            let count = &mut uses[self.split_factor(used).1.index()];
            *count = count.saturating_add(1);
        }
        let is_open = |graph: &Self, id: Id| {
            uses[id.index()] == 1
                && matches!(graph.node(id), Node::Binary(Binary::Add | Binary::Subtract, ..))
        };
        let mut addends = Vec::new();
        for (root, &id) in roots.iter().enumerate() {
            let mut pending = vec![(one, id)];
            while let Some((factor, id)) = pending.pop() {
                let (exact, core) = self.split_factor(id);
                let factor = if core == id { factor } else { self.scale(exact, factor) };
                match self.node(core) {
                    Node::Binary(sum, a, b) if is_open(self, core) => {
                        let second = if sum == Binary::Add { factor } else { self.scale(-1.0, factor) };
                        pending.extend([(second, b), (factor, a)]);
                    }
                    Node::Binary(Binary::Multiply, a, b) if uses[core.index()] == 1 => {
                        let [slow, fast] = if self.pace(a) < self.pace(b) { [a, b] } else { [b, a] };
                        if self.pace(slow) <= Pace::Parameter && is_open(self, fast) {
                            pending.push((self.multiply(factor, slow), fast));
                        } else {
                            addends.push(Addend { root, factor, core });
                        }
                    }
                    _ if self.value(core) == Some(0.0) => {}
                    _ => addends.push(Addend { root, factor, core }),
                }
            }
        }
        addends
    }

    /// `None` if it would be too large.
    pub fn pattern(&self, addends: &[Addend]) -> Option<(Pattern, Instance)> {
        let (pattern, instance, seen) = Default::default();
        let mut tracer = Tracer { graph: self, pattern, instance, seen, entered: 0 };
        for addend in addends {
            let (factor, core) = (tracer.trace(addend.factor)?, tracer.trace(addend.core)?);
            let product = tracer.push(Part::Binary(Binary::Multiply, factor, core));
            tracer.pattern.addends.push(product);
        }
        Some((tracer.pattern, tracer.instance))
    }
}

struct Tracer<'a> {
    graph: &'a Graph,
    pattern: Pattern,
    instance: Instance,
    seen: HashMap<Id, usize>,
    entered: usize,
}

impl Tracer<'_> {
    fn push(&mut self, part: Part) -> usize {
        self.pattern.parts.push(part);
        self.pattern.parts.len() - 1
    }

    fn trace(&mut self, id: Id) -> Option<usize> {
        // Each use of a constant has a part of its own, since two may be equal in one instance alone.
        if self.graph.pace(id) <= Pace::Parameter {
            self.instance.constants.push(id);
            return Some(self.push(Part::Constant));
        }
        if let Some(&part) = self.seen.get(&id) {
            return Some(part);
        }
        self.entered += 1;
        let (exact, core) = self.graph.split_factor(id);
        let part = match (self.graph.node(id), self.graph.node(core)) {
            _ if self.entered > MOST_PARTS => return None,
            (_, Node::Binary(Binary::Subtract, a, b)) if exact == -1.0 => {
                Part::Binary(Binary::Subtract, self.trace(b)?, self.trace(a)?)
            }
            (Node::Input(Input::State(index)), _) => {
                self.instance.variables.push(index);
                Part::Variable
            }
            (Node::Input(Input::Time), _) => Part::Time,
            (Node::Input(_) | Node::Constant(_), _) => return None,
            (Node::Unary(function, a), _) => Part::Unary(function, self.trace(a)?),
            (Node::Power(base, exponent), _) => Part::Power(self.trace(base)?, exponent),
            (Node::Binary(Binary::Pow, a, b), _) => {
                Part::Binary(Binary::Pow, self.trace(a)?, self.literal(b)?)
            }
            (Node::Binary(function, a, b), _) if function.has(Fact::FirstIsFixed) => {
                Part::Binary(function, self.literal(a)?, self.trace(b)?)
            }
            (Node::Binary(function, a, b), _) => {
                // A constant's place among the nodes, and so among the operands, differs from term to term.
                let commutes = matches!(function, Binary::Add | Binary::Multiply);
                let [a, b] = if commutes && self.graph.pace(b) <= Pace::Parameter { [b, a] } else { [a, b] };
                Part::Binary(function, self.trace(a)?, self.trace(b)?)
            }
        };
        let part = self.push(part);
        self.seen.insert(id, part);
        Some(part)
    }

    fn literal(&mut self, id: Id) -> Option<usize> {
        match self.graph.node(id) {
            Node::Constant(bits) => Some(self.push(Part::Literal(bits))),
            _ => self.trace(id),
        }
    }
}

impl Pattern {
    /// Its addends, with these nodes for the variables and the constants.
    pub fn build(&self, graph: &mut Graph, variables: &[Id], constants: &[Id]) -> Vec<Id> {
        let (mut nodes, mut filled) = (Vec::with_capacity(self.parts.len()), [0, 0]);
        let mut next = |kind: usize| {
            filled[kind] += 1;
            [variables, constants][kind][filled[kind] - 1]
        };
        for &part in &self.parts {
            nodes.push(match part {
                Part::Variable => next(0),
                Part::Constant => next(1),
                Part::Literal(bits) => graph.constant(f64::from_bits(bits)),
                Part::Time => graph.input(Input::Time),
                Part::Unary(function, a) => graph.unary(function, nodes[a]),
                Part::Binary(function, a, b) => graph.binary(function, nodes[a], nodes[b]),
                Part::Power(base, exponent) => graph.power(nodes[base], exponent as i32),
            });
        }
        self.addends.iter().map(|&part| nodes[part]).collect()
    }

    /// Not counting the addends' factors.
    pub fn operations(&self) -> usize {
        let is_operation =
            |part: &&Part| matches!(part, Part::Unary(..) | Part::Binary(..) | Part::Power(..));
        self.parts.iter().filter(is_operation).count() - self.addends.len()
    }

    /// Such a pattern has a value and no guard, whatever fills it.
    pub fn is_polynomial(&self) -> bool {
        self.parts.iter().all(|part| match *part {
            Part::Unary(..) => false,
            Part::Binary(function, ..) => {
                matches!(function, Binary::Add | Binary::Subtract | Binary::Multiply)
            }
            Part::Power(_, exponent) => f64::from(exponent) <= STEEPEST_PLAIN_POWER,
            _ => true,
        })
    }
}
