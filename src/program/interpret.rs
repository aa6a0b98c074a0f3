//! Runs programs on the host, in f64.

use super::code::{Line, Program};
use super::functions::{Binary, Unary};
use super::name::Name;
use crate::error::Result;
use foldhash::HashMap;

/// All that a model's own expressions can read.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    state: &'a [f64],
    parameters: &'a [f64],
    time: f64,
    variation: &'a [f64],
}

impl<'a> Point<'a> {
    pub fn new(state: &'a [f64], parameters: &'a [f64], time: f64) -> Self {
        Self { state, parameters, time, variation: &[] }
    }

    pub fn varied(self, variation: &'a [f64]) -> Self {
        Self { variation, ..self }
    }

    #[inline]
    fn read(&self, name: Name, index: usize) -> f64 {
        match name {
            Name::State => self.state[index],
            Name::Parameter => self.parameters[index],
            Name::Time => self.time,
            Name::Variation => self.variation[index],
            _ => unreachable!("no expression of a model reads {name:?}"),
        }
    }
}

impl Program {
    /// Leaves the value of every line in `values`.
    #[inline]
    fn interpret(&self, read: impl Fn(Name, usize) -> f64, values: &mut Vec<f64>) {
        values.clear();
        for line in &self.lines {
            values.push(match *line {
                Line::Constant(bits) => f64::from_bits(bits),
                Line::Read(name, index) => read(name, index),
                Line::Unary(function, a) => function.apply(values[a]),
                Line::Binary(Binary::Entry, a, b) => self.entries.get(values[a], values[b]),
                Line::Binary(function, a, b) => function.apply(values[a], values[b]),
            });
        }
    }

    /// `values` is working space, and holds the value of every line afterwards.
    pub fn evaluate(&self, point: Point<'_>, values: &mut Vec<f64>, outputs: &mut [f64]) {
        self.interpret(|name, index| point.read(name, index), values);
        outputs.iter_mut().zip(&self.outputs).for_each(|(output, &line)| *output = values[line]);
    }

    /// The outputs.
    pub fn values(&self, point: Point<'_>) -> Vec<f64> {
        let mut outputs = vec![0.0; self.outputs.len()];
        self.evaluate(point, &mut Vec::with_capacity(self.lines.len()), &mut outputs);
        outputs
    }

    /// Runs at `count` points, many at a time, and leaves their outputs point by point in `outputs`.
    /// `given` is asked for an entry of an array at a point. `values` is working space.
    pub fn evaluate_each(
        &self,
        count: usize,
        given: impl Fn(Name, usize, usize) -> f64,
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
                    Line::Read(name, index) => {
                        (first..).zip(new).for_each(|(point, value)| *value = given(name, index, point));
                    }
                    // The cheap functions get loops of their own, which are vectorised.
                    Line::Unary(Unary::Negate, a) => each(new, of(a), of(a), |x, _| -x),
                    Line::Unary(Unary::Abs, a) => each(new, of(a), of(a), |x, _| x.abs()),
                    Line::Unary(function, a) => each(new, of(a), of(a), |x, _| function.apply(x)),
                    Line::Binary(Binary::Add, a, b) => each(new, of(a), of(b), |a, b| a + b),
                    Line::Binary(Binary::Subtract, a, b) => each(new, of(a), of(b), |a, b| a - b),
                    Line::Binary(Binary::Multiply, a, b) => each(new, of(a), of(b), |a, b| a * b),
                    Line::Binary(Binary::Entry, a, b) => {
                        each(new, of(a), of(b), |a, b| self.entries.get(a, b))
                    }
                    Line::Binary(function, a, b) => each(new, of(a), of(b), |a, b| function.apply(a, b)),
                }
            }
            for (column, &line) in self.outputs.iter().enumerate() {
                let places = outputs[first * self.outputs.len() + column..].iter_mut();
                let found = &values[line * most..][..points];
                places.step_by(self.outputs.len()).zip(found).for_each(|(place, &value)| *place = value);
            }
        }
    }
}

fn each(values: &mut [f64], a: &[f64], b: &[f64], function: impl Fn(f64, f64) -> f64) {
    values.iter_mut().zip(a.iter().zip(b)).for_each(|(value, (&a, &b))| *value = function(a, b));
}

/// Arrays by name, on which programs run one after another.
#[derive(Clone, Debug, Default)]
pub struct Arrays {
    arrays: HashMap<Name, Vec<f64>>,
    /// The value of every line of the last program.
    pub values: Vec<f64>,
}

impl Arrays {
    /// Arrays of these lengths, full of zeros. It is an error if any of `programs` needs more.
    pub fn new(lengths: &[(Name, usize)], programs: &[&Program]) -> Result<Self> {
        let arrays: HashMap<_, _> = lengths.iter().map(|&(name, length)| (name, vec![0.0; length])).collect();
        programs
            .iter()
            .try_for_each(|program| program.check_binding(|name| arrays.get(&name).map(Vec::len)))?;
        Ok(Self { arrays, values: Vec::new() })
    }

    /// Sets the first entries of an array.
    pub fn set(&mut self, name: Name, values: &[f64]) -> &mut Self {
        self[name][..values.len()].copy_from_slice(values);
        self
    }

    pub fn run(&mut self, program: &Program) -> &mut Self {
        self.run_on(program, |_, index| index)
    }

    /// `place` tells where in its array each entry of the program lies.
    pub fn run_on(&mut self, program: &Program, place: impl Fn(Name, usize) -> usize) -> &mut Self {
        program.interpret(|name, index| self.arrays[&name][place(name, index)], &mut self.values);
        for (&line, &(name, index)) in program.outputs.iter().zip(&program.targets) {
            self[name][place(name, index)] = self.values[line];
        }
        self
    }
}

impl std::ops::Index<Name> for Arrays {
    type Output = [f64];

    fn index(&self, name: Name) -> &[f64] {
        self.arrays.get(&name).map_or(&[], Vec::as_slice)
    }
}

impl std::ops::IndexMut<Name> for Arrays {
    fn index_mut(&mut self, name: Name) -> &mut [f64] {
        self.arrays.entry(name).or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::Graph;

    #[test]
    fn a_program_is_refused_unless_each_of_its_entries_has_a_place() {
        let mut graph = Graph::default();
        let series = graph.named(Name::Series, 2);
        let sum = graph.sum(&series);
        let program = Program::new(&graph, &[], &[(Name::Force, &[sum])]);
        let bind =
            |lengths: &[(Name, usize)]| Arrays::new(lengths, &[&program]).map_err(|error| error.to_string());
        assert!(bind(&[(Name::Series, 1), (Name::Force, 1)]).unwrap_err().contains("Series[1]"));
        assert!(bind(&[(Name::Series, 2), (Name::Change, 1)]).unwrap_err().contains("Force[0]"));
        let mut scratch = bind(&[(Name::Series, 2), (Name::Force, 1)]).unwrap();
        assert_eq!(scratch.set(Name::Series, &[1.0, 2.0]).run(&program)[Name::Force], [3.0]);
    }
}
