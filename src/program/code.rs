//! Straight-line code cut from the graph: what the engines evaluate or translate.

use super::entries::Entries;
use super::functions::{Binary, Unary};
use super::graph::{Graph, Id, Node};
use super::lookup::NodeMap;
use super::name::Name;
use super::operation::{Fact, Form};
use super::prelude::Prelude;
use super::writer::Writer;
use crate::error::{Error, Result};
use foldhash::HashMap;

/// One line of a [`Program`]. Operands are the numbers of earlier lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Line<Array = Name> {
    /// The bits of an f64.
    Constant(u64),
    /// An entry of an array.
    Read(Array, usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
}

impl<Array: Copy> Line<Array> {
    pub fn operands(self) -> impl Iterator<Item = usize> {
        let operands = match self {
            Self::Constant(_) | Self::Read(..) => [None, None],
            Self::Unary(_, a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
        };
        operands.into_iter().flatten()
    }

    /// The same work on other lines. `None` if it reads an array.
    pub fn with_operands<Other>(self, mut new: impl FnMut(usize) -> usize) -> Option<Line<Other>> {
        match self {
            Self::Read(..) => None,
            Self::Constant(bits) => Some(Line::Constant(bits)),
            Self::Unary(function, a) => Some(Line::Unary(function, new(a))),
            Self::Binary(function, a, b) => Some(Line::Binary(function, new(a), new(b))),
        }
    }
}

/// It reads all its entries before it writes any.
#[derive(Clone, Debug)]
pub struct Program<Array = Name> {
    pub lines: Vec<Line<Array>>,
    /// The lines that hold the results, and the entry to which each goes.
    pub outputs: Vec<usize>,
    pub targets: Vec<(Array, usize)>,
    pub entries: Entries,
    pub preludes: Vec<Prelude>,
}

impl<Array> Default for Program<Array> {
    fn default() -> Self {
        let (lines, outputs, targets, entries, preludes) = Default::default();
        Self { lines, outputs, targets, entries, preludes }
    }
}

impl<Array: Copy + PartialEq> Program<Array> {
    /// Appends a line as it is, and returns its number.
    pub fn push(&mut self, line: Line<Array>) -> usize {
        self.lines.push(line);
        self.lines.len() - 1
    }

    /// Makes `line` a result that goes to entry `index` of `array`.
    pub fn write(&mut self, array: Array, index: usize, line: usize) {
        self.outputs.push(line);
        self.targets.push((array, index));
    }

    /// The entries that it reads.
    pub fn sources(&self) -> impl Iterator<Item = (Array, usize)> {
        self.lines.iter().filter_map(|line| match *line {
            Line::Read(array, index) => Some((array, index)),
            _ => None,
        })
    }

    /// How many entries of `wanted` it needs to read.
    pub fn extent(&self, wanted: Array) -> usize {
        self.sources().filter(|(array, _)| *array == wanted).map(|(_, index)| index + 1).max().unwrap_or(0)
    }
}

impl Program {
    /// The code that fills the arrays of `results`. It reads the nodes of `given` from their arrays, and
    /// any other input from its own.
    pub fn new(graph: &Graph, given: &[(Name, &[Id])], results: &[(Name, &[Id])]) -> Self {
        let entries = |arrays: &[(Name, &[Id])]| -> Vec<(Id, (Name, usize))> {
            let of_array = |&(name, ids): &(Name, &[Id])| {
                ids.iter().enumerate().map(|(index, &id)| (id, (name, index))).collect::<Vec<_>>()
            };
            arrays.iter().flat_map(of_array).collect()
        };
        let given: HashMap<Id, (Name, usize)> = entries(given).into_iter().collect();
        let (roots, targets): (Vec<Id>, _) = entries(results).into_iter().unzip();
        let mut writer = Writer::default();
        let nodes = graph.reachable(&roots, |id| given.contains_key(&id));
        let mut line_of = NodeMap::like(&nodes);
        for id in nodes {
            let line = match (given.get(&id), graph.node(id)) {
                (Some(&(name, index)), _) => writer.push(Line::Read(name, index)),
                (None, Node::Input(input)) => writer.push(Line::Read(input.place().0, input.place().1)),
                (None, Node::Constant(bits)) => writer.push(Line::Constant(bits)),
                (None, Node::Unary(function, a)) => match function.form() {
                    Form::Composed(write) => write(&mut writer, &[line_of[a]]),
                    _ => writer.push(Line::Unary(function, line_of[a])),
                },
                (None, Node::Binary(Binary::Multiply, a, b)) if graph.value(a) == Some(-1.0) => {
                    writer.push(Line::Unary(Unary::Negate, line_of[b]))
                }
                (None, Node::Binary(Binary::Pow, a, b)) => {
                    writer.real_power(line_of[a], line_of[b], graph.value(b))
                }
                (None, Node::Binary(function, a, b)) => match function.form() {
                    Form::Composed(write) => write(&mut writer, &[line_of[a], line_of[b]]),
                    _ => writer.push(Line::Binary(function, line_of[a], line_of[b])),
                },
                (None, Node::Power(base, exponent)) => writer.power(line_of[base], exponent),
            };
            line_of.insert(id, line);
        }
        Self {
            lines: writer.lines.items,
            outputs: roots.iter().map(|&id| line_of[id]).collect(),
            targets,
            entries: graph.entries.clone(),
            preludes: Vec::new(),
        }
    }

    /// The code for `roots`, for the host to run at a [`Point`](super::Point).
    pub fn of_inputs(graph: &Graph, roots: &[Id]) -> Self {
        Self::new(graph, &[], &[(Name::Value, roots)])
    }

    /// Fails unless an engine holds every entry that it reads or writes. `length` is that of the engine's
    /// array, if it has one.
    pub fn check_binding(&self, length: impl Fn(Name) -> Option<usize>) -> Result<()> {
        let is_missing = |&(name, index): &(Name, usize)| length(name).is_none_or(|length| index >= length);
        match self.sources().chain(self.targets.iter().copied()).find(is_missing) {
            Some((name, index)) => Err(Error::Device(format!(
                "the engine has no place for {name:?}[{index}]; please report this with the study"
            ))),
            None => Ok(()),
        }
    }

    /// Appends the lines of `other`, for whose reads `given` finds lines. Returns its outputs.
    pub fn inline(
        &mut self,
        other: &Self,
        mut given: impl FnMut(&mut Self, Name, usize) -> usize,
    ) -> Vec<usize> {
        self.entries = other.entries.clone();
        let mut numbers: Vec<usize> = Vec::with_capacity(other.lines.len());
        for &line in &other.lines {
            numbers.push(match line {
                Line::Read(name, index) => given(self, name, index),
                _ => self.push(line.with_operands(|operand| numbers[operand]).unwrap_or(line)),
            });
        }
        other.outputs.iter().map(|&output| numbers[output]).collect()
    }

    /// The same without its care for singular points, where it then has no finite value. Roots and quotients that differed
    /// only by that care become one. A program with switches stays as it is, since they could hide the fault.
    pub fn careless(&self) -> Self {
        use Binary::{If, Max, Min, Unless};
        if self.lines.iter().any(|line| matches!(line, Line::Binary(If | Unless | Min | Max, ..))) {
            return self.clone();
        }
        let (mut writer, mut numbers) = (Writer::default(), Vec::with_capacity(self.lines.len()));
        for &line in &self.lines {
            numbers.push(match line {
                Line::Unary(Unary::Nonzero | Unary::Finite, x) => numbers[x],
                _ => writer.push(line.with_operands(|operand| numbers[operand]).unwrap_or(line)),
            });
        }
        let outputs = self.outputs.iter().map(|&line| numbers[line]).collect();
        Self { lines: writer.lines.items, outputs, ..self.clone() }
    }

    /// Whether a fact holds of any function of two operands in it.
    pub fn has(&self, fact: Fact) -> bool {
        self.lines.iter().any(|line| matches!(line, Line::Binary(function, ..) if function.has(fact)))
    }

    /// A rough count of its machine operations.
    pub fn cost(&self) -> usize {
        let cost = |line: &Line| match line {
            Line::Constant(_) | Line::Read(..) | Line::Unary(Unary::Negate | Unary::Abs, _) => 0,
            Line::Binary(Binary::Pow, ..) => 80,
            Line::Binary(Binary::Entry, ..) => 2,
            Line::Binary(function, ..) if function.has(Fact::Loops) => 400,
            Line::Binary(function, ..) if matches!(function.form(), Form::Arithmetic) => 1,
            Line::Unary(function, _) if !matches!(function.form(), Form::Elementary(_)) => 4,
            Line::Unary(..) | Line::Binary(..) => 30,
        };
        self.lines.iter().map(cost).sum()
    }
}
