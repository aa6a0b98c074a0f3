//! One piece of code that serves many copies, such as the sites of a lattice, which differ in their constants.

use super::code::{Line, Program};
use super::graph::{Graph, Id, Input};
use super::name::Name;
use foldhash::HashMap;

/// Further parameters of that code. Each stands for a column of nodes: one for each copy, or one for all.
#[derive(Debug)]
pub struct Columns {
    first: usize,
    columns: Vec<Vec<Id>>,
    numbers: HashMap<Vec<Id>, usize>,
}

impl Columns {
    /// They follow the `first` parameters.
    pub fn after(first: usize) -> Self {
        Self { first, columns: Vec::new(), numbers: HashMap::default() }
    }

    /// How many parameters there are with them.
    pub fn end(&self) -> usize {
        self.first + self.columns.len()
    }

    pub fn parameter(&mut self, mut column: Vec<Id>) -> Input {
        column.truncate(common(&column).map_or(column.len(), |_| 1));
        let number = *self.numbers.entry(column).or_insert_with_key(|column| {
            self.columns.push(column.clone());
            self.columns.len() - 1
        });
        Input::Parameter(self.first + number)
    }

    /// The node that all copies have, or else a parameter.
    pub fn node(&mut self, graph: &mut Graph, column: Vec<Id>) -> Id {
        common(&column).unwrap_or_else(|| graph.input(self.parameter(column)))
    }

    /// 1 in some copies and 0 in the others.
    pub fn flag(&mut self, graph: &mut Graph, copies: impl Iterator<Item = bool>) -> Id {
        let column = copies.map(|is_set| graph.constant(is_set.into())).collect();
        self.node(graph, column)
    }

    /// `each`, which reads only parameters, for all copies. The columns are nodes of `graph`.
    pub fn copy(&self, graph: &Graph, each: &Program) -> Copied {
        let mut program = Program::of_inputs(graph, &self.columns.concat());
        let mut given = std::mem::take(&mut program.outputs).into_iter();
        let columns: Vec<Vec<usize>> =
            self.columns.iter().map(|column| given.by_ref().take(column.len()).collect()).collect();
        program.targets.clear();
        let mut lines: Vec<Vec<usize>> = Vec::with_capacity(each.lines.len());
        for &line in &each.lines {
            let copies = line.operands().map(|operand| lines[operand].len()).max().unwrap_or(1);
            let of_copy = |copy: usize| {
                program.push(line.with_operands(|at| lines[at][copy % lines[at].len()]).unwrap_or(line))
            };
            lines.push(match line {
                Line::Read(_, index) if index >= self.first => columns[index - self.first].clone(),
                _ => (0..copies).map(of_copy).collect(),
            });
        }
        let mut places = vec![(0, false); each.outputs.len()];
        for varies in [false, true] {
            for (place, &output) in places.iter_mut().zip(&each.outputs) {
                if varies == (lines[output].len() > 1) {
                    *place = (program.outputs.len(), varies);
                    for &line in &lines[output] {
                        program.write(Name::Coefficient, program.outputs.len(), line);
                    }
                }
            }
        }
        Copied { program, places }
    }
}

/// The node that a column has throughout.
pub fn common(column: &[Id]) -> Option<Id> {
    column.first().copied().filter(|first| column.iter().all(|id| id == first))
}

/// The coefficients of all copies: first those that they share, and then each other one for every copy in turn.
#[derive(Clone, Debug)]
pub struct Copied {
    pub program: Program,
    /// For each coefficient its first output, and whether it differs from copy to copy.
    pub places: Vec<(usize, bool)>,
}

impl Copied {
    pub fn place(&self, coefficient: usize, copy: usize) -> usize {
        let (first, varies) = self.places[coefficient];
        if varies { first + copy } else { first }
    }

    pub fn shared(&self) -> usize {
        self.places.iter().filter(|place| !place.1).count()
    }
}
