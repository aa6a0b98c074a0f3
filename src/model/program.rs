//! Straight-line code cut from the graph: what the engines evaluate or translate.

use super::algebra::LARGEST_WHOLE_POWER;
use super::graph::{Graph, Id, Input, Node};
use super::operation::{Binary, Unary};
use foldhash::HashMap;

/// One line of a [`Program`]. Operands are the numbers of earlier lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Line {
    /// The bits of an f64.
    Constant(u64),
    /// Entry `index` of the program's argument number `argument`.
    Argument {
        argument: usize,
        index: usize,
    },
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
}

impl Line {
    pub fn operands(self) -> impl Iterator<Item = usize> {
        let operands = match self {
            Self::Constant(_) | Self::Argument { .. } => [None, None],
            Self::Unary(_, a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
        };
        operands.into_iter().flatten()
    }

    pub fn with_operands(self, mut new: impl FnMut(usize) -> usize) -> Self {
        match self {
            Self::Constant(_) | Self::Argument { .. } => self,
            Self::Unary(function, a) => Self::Unary(function, new(a)),
            Self::Binary(function, a, b) => Self::Binary(function, new(a), new(b)),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub lines: Vec<Line>,
    /// The lines that hold the results.
    pub outputs: Vec<usize>,
}

impl Program {
    /// The code for `outputs`, given the nodes in `arguments`, which must cover every input they use.
    pub fn new(graph: &Graph, arguments: &[&[Id]], outputs: &[Id]) -> Self {
        let mut given: HashMap<Id, Line> = HashMap::default();
        for (argument, ids) in arguments.iter().enumerate() {
            given.extend(ids.iter().enumerate().map(|(index, &id)| (id, Line::Argument { argument, index })));
        }
        Self::cut(graph, outputs, |id| given.get(&id).copied())
    }

    /// The code for `outputs` whose arguments are the state, the parameters, the time and the variations.
    pub fn of_inputs(graph: &Graph, outputs: &[Id]) -> Self {
        Self::cut(graph, outputs, |id| {
            let (argument, index) = match graph.node(id) {
                Node::Input(Input::State(index)) => (0, index),
                Node::Input(Input::Parameter(index)) => (1, index),
                Node::Input(Input::Time) => (2, 0),
                Node::Input(Input::Variation(index)) => (3, index),
                _ => return None,
            };
            Some(Line::Argument { argument, index })
        })
    }

    fn cut(graph: &Graph, outputs: &[Id], given: impl Fn(Id) -> Option<Line>) -> Self {
        let mut writer = Writer::default();
        let mut line_of: HashMap<Id, usize> = HashMap::default();
        for id in graph.reachable(outputs, |id| given(id).is_some()) {
            let line = match (given(id), graph.node(id)) {
                (Some(argument), _) => writer.push(argument),
                (None, Node::Input(input)) => unreachable!("no argument covers {input:?}"),
                (None, Node::Constant(bits)) => writer.push(Line::Constant(bits)),
                (None, Node::Unary(function, a)) => writer.push(Line::Unary(function, line_of[&a])),
                (None, Node::Binary(Binary::Multiply, a, b)) if graph.value(a) == Some(-1.0) => {
                    writer.push(Line::Unary(Unary::Negate, line_of[&b]))
                }
                (None, Node::Binary(Binary::Pow, a, b)) => {
                    writer.real_power(line_of[&a], line_of[&b], graph.value(b))
                }
                (None, Node::Binary(function, a, b)) => {
                    writer.push(Line::Binary(function, line_of[&a], line_of[&b]))
                }
                (None, Node::Power(base, exponent)) => writer.power(line_of[&base], exponent),
            };
            line_of.insert(id, line);
        }
        Self { lines: writer.lines, outputs: outputs.iter().map(|id| line_of[id]).collect() }
    }

    /// Appends a line as it is, and returns its number.
    pub fn push(&mut self, line: Line) -> usize {
        self.lines.push(line);
        self.lines.len() - 1
    }

    /// Appends the lines of `other`, for whose arguments `given` finds lines. Returns its outputs.
    pub fn inline(
        &mut self,
        other: &Self,
        mut given: impl FnMut(&mut Self, usize, usize) -> usize,
    ) -> Vec<usize> {
        let mut numbers: Vec<usize> = Vec::with_capacity(other.lines.len());
        for &line in &other.lines {
            numbers.push(match line {
                Line::Argument { argument, index } => given(self, argument, index),
                _ => self.push(line.with_operands(|operand| numbers[operand])),
            });
        }
        other.outputs.iter().map(|&output| numbers[output]).collect()
    }

    /// How many entries the argument number `wanted` must have.
    pub fn extent(&self, wanted: usize) -> usize {
        let extent = |line: &Line| match *line {
            Line::Argument { argument, index } if argument == wanted => index + 1,
            _ => 0,
        };
        self.lines.iter().map(extent).max().unwrap_or(0)
    }

    /// Runs in f64. `values` is working space, and holds the value of every line afterwards.
    pub fn evaluate(&self, arguments: &[&[f64]], values: &mut Vec<f64>, outputs: &mut [f64]) {
        values.clear();
        for line in &self.lines {
            values.push(match *line {
                Line::Constant(bits) => f64::from_bits(bits),
                Line::Argument { argument, index } => arguments[argument][index],
                Line::Unary(function, a) => function.apply(values[a]),
                Line::Binary(function, a, b) => function.apply(values[a], values[b]),
            });
        }
        for (output, &line) in outputs.iter_mut().zip(&self.outputs) {
            *output = values[line];
        }
    }

    /// Runs at `count` points, many at a time, and leaves their outputs point by point in `outputs`.
    /// `given` is asked for an entry of an argument at a point. `values` is working space.
    pub fn evaluate_each(
        &self,
        count: usize,
        given: impl Fn(usize, usize, usize) -> f64,
        values: &mut Vec<f64>,
        outputs: &mut Vec<f64>,
    ) {
        /// The working space that stays in the cache.
        const CACHED: usize = 4096;
        let most = (CACHED / self.lines.len().max(1)).clamp(8, 128).min(count.max(1));
        values.resize(values.len().max(most * self.lines.len()), 0.0);
        outputs.resize(count * self.outputs.len(), 0.0);
        for first in (0..count).step_by(most) {
            let points = most.min(count - first);
            for (number, &line) in self.lines.iter().enumerate() {
                let (known, new) = values.split_at_mut(number * most);
                let (new, of) = (&mut new[..points], |line: usize| &known[line * most..][..points]);
                match line {
                    Line::Constant(bits) => new.fill(f64::from_bits(bits)),
                    Line::Argument { argument, index } => {
                        (first..).zip(new).for_each(|(point, value)| *value = given(argument, index, point));
                    }
                    Line::Unary(function, a) => function.apply_each(of(a), new),
                    Line::Binary(function, a, b) => function.apply_each(of(a), of(b), new),
                }
            }
            for (column, &line) in self.outputs.iter().enumerate() {
                let places = outputs[first * self.outputs.len() + column..].iter_mut();
                let found = &values[line * most..][..points];
                places.step_by(self.outputs.len()).zip(found).for_each(|(place, &value)| *place = value);
            }
        }
    }

    /// The outputs, in f64.
    pub fn values(&self, arguments: &[&[f64]]) -> Vec<f64> {
        let mut outputs = vec![0.0; self.outputs.len()];
        self.evaluate(arguments, &mut Vec::with_capacity(self.lines.len()), &mut outputs);
        outputs
    }

    /// A rough count of its machine operations.
    pub fn cost(&self) -> usize {
        let cost = |line: &Line| match line {
            Line::Constant(_) | Line::Argument { .. } | Line::Unary(Unary::Negate | Unary::Abs, _) => 0,
            Line::Binary(
                Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Min | Binary::Max,
                ..,
            ) => 1,
            Line::Unary(Unary::Reciprocal | Unary::Sqrt | Unary::Sign | Unary::Round | Unary::Finite, _) => 4,
            Line::Binary(Binary::Pow, ..) => 80,
            Line::Unary(..) | Line::Binary(..) => 30,
        };
        self.lines.iter().map(cost).sum()
    }
}

/// Appends lines, each once.
#[derive(Default)]
struct Writer {
    lines: Vec<Line>,
    numbers: HashMap<Line, usize>,
}

impl Writer {
    fn push(&mut self, line: Line) -> usize {
        *self.numbers.entry(line).or_insert_with(|| {
            self.lines.push(line);
            self.lines.len() - 1
        })
    }

    /// A power such as 3/2 is a whole power times a root, which is much cheaper than `pow`.
    fn real_power(&mut self, base: usize, exponent: usize, value: Option<f64>) -> usize {
        match value {
            Some(value) if value.fract() == 0.5 && (1.0..LARGEST_WHOLE_POWER).contains(&value) => {
                let (whole, root) =
                    (self.power(base, value as u32), self.push(Line::Unary(Unary::Sqrt, base)));
                self.push(Line::Binary(Binary::Multiply, whole, root))
            }
            _ => self.push(Line::Binary(Binary::Pow, base, exponent)),
        }
    }

    fn power(&mut self, base: usize, exponent: u32) -> usize {
        if exponent == 1 {
            return base;
        }
        let (a, b) = if exponent.is_multiple_of(2) {
            let half = self.power(base, exponent / 2);
            (half, half)
        } else {
            (self.power(base, exponent - 1), base)
        };
        self.push(Line::Binary(Binary::Multiply, a, b))
    }
}
