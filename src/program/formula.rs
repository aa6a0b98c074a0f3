//! Arithmetic that builds a graph, so that a program reads like its mathematics.
//!
//! A condition is a term that holds where it is positive. A flag is one that is exactly 0 or 1.

use super::{Binary, Graph, Id, Input, Line, Name, Program, Unary};
use std::cell::{RefCell, RefMut};

#[derive(Default)]
pub struct Formula(RefCell<Graph>);

#[derive(Clone, Copy)]
pub struct Term<'a> {
    pub id: Id,
    of: &'a Formula,
}

impl Graph {
    /// Lends this graph to a formula.
    pub fn by_formula<T>(&mut self, write: impl FnOnce(&Formula) -> T) -> T {
        let formula = Formula::new(std::mem::take(self));
        let written = write(&formula);
        *self = formula.0.into_inner();
        written
    }
}

impl Formula {
    pub fn new(graph: Graph) -> Self {
        Self(RefCell::new(graph))
    }

    pub fn graph(&self) -> RefMut<'_, Graph> {
        self.0.borrow_mut()
    }

    pub fn term(&self, id: Id) -> Term<'_> {
        Term { id, of: self }
    }

    pub fn terms(&self, ids: Vec<Id>) -> Vec<Term<'_>> {
        ids.into_iter().map(|id| self.term(id)).collect()
    }

    pub fn constant(&self, value: f64) -> Term<'_> {
        self.term(self.graph().constant(value))
    }

    pub fn entry(&self, name: Name, index: usize) -> Term<'_> {
        self.term(self.graph().input(Input::Named(name, index)))
    }

    pub fn array<const N: usize>(&self, name: Name) -> [Term<'_>; N] {
        std::array::from_fn(|index| self.entry(name, index))
    }

    pub fn entries(&self, name: Name, count: usize) -> Vec<Term<'_>> {
        (0..count).map(|index| self.entry(name, index)).collect()
    }

    /// Added in turn, so that products fuse with their sums.
    pub fn sum<'a>(&'a self, terms: impl IntoIterator<Item = Term<'a>>) -> Term<'a> {
        terms.into_iter().fold(self.constant(0.0), |sum, term| sum + term)
    }

    /// The largest of `terms`, or 0 if there are none.
    pub fn largest<'a>(&'a self, terms: impl IntoIterator<Item = Term<'a>>) -> Term<'a> {
        terms.into_iter().reduce(Term::max).unwrap_or_else(|| self.constant(0.0))
    }

    pub fn program(&self, results: &[(Name, &[Term<'_>])]) -> Program {
        self.program_at(&Vec::from_iter(results.iter().map(|&(name, terms)| (name, 0, terms))))
    }

    /// Each result goes into its array from the given entry on.
    pub fn program_at(&self, results: &[(Name, usize, &[Term<'_>])]) -> Program {
        let ids: Vec<Vec<Id>> = results.iter().map(|result| ids(result.2)).collect();
        let named: Vec<_> = results.iter().zip(&ids).map(|(result, ids)| (result.0, &ids[..])).collect();
        let mut program = Program::new(&self.graph(), &[], &named);
        for (name, index) in &mut program.targets {
            *index += results.iter().find(|result| result.0 == *name).map_or(0, |result| result.1);
        }
        // An entry that keeps its value is not written.
        let outputs = program.outputs.into_iter().zip(program.targets);
        let changes = |&(line, (name, index)): &(usize, _)| program.lines[line] != Line::Read(name, index);
        (program.outputs, program.targets) = outputs.filter(changes).unzip();
        program
    }
}

pub fn ids(terms: &[Term<'_>]) -> Vec<Id> {
    terms.iter().map(|term| term.id).collect()
}

/// A term or a number.
pub trait Operand: Copy {
    fn id(self, formula: &Formula) -> Id;
}

impl Operand for Term<'_> {
    fn id(self, _: &Formula) -> Id {
        self.id
    }
}

impl Operand for f64 {
    fn id(self, formula: &Formula) -> Id {
        formula.constant(self).id
    }
}

impl Term<'_> {
    /// Its value, if it is constant.
    pub fn value(self) -> Option<f64> {
        self.of.graph().value(self.id)
    }

    /// A constant of the same formula.
    pub fn like(self, value: f64) -> Self {
        self.of.constant(value)
    }

    pub fn apply(self, function: Unary) -> Self {
        self.of.term(self.of.graph().unary(function, self.id))
    }

    pub fn with(self, function: Binary, other: impl Operand) -> Self {
        let other = other.id(self.of);
        self.of.term(self.of.graph().binary(function, self.id, other))
    }

    pub fn abs(self) -> Self {
        self.apply(Unary::Abs)
    }

    pub fn square(self) -> Self {
        self.of.term(self.of.graph().power(self.id, 2))
    }

    pub fn pow(self, exponent: f64) -> Self {
        self.with(Binary::Pow, exponent)
    }

    pub fn min(self, other: impl Operand) -> Self {
        self.with(Binary::Min, other)
    }

    pub fn max(self, other: impl Operand) -> Self {
        self.with(Binary::Max, other)
    }

    pub fn clamp(self, least: impl Operand, most: impl Operand) -> Self {
        self.max(least).min(most)
    }

    /// `value` where this condition holds, and otherwise 0.
    pub fn then(self, value: impl Operand) -> Self {
        self.with(Binary::If, value)
    }

    /// `value` where this condition does not hold, and otherwise 0.
    pub fn otherwise(self, value: impl Operand) -> Self {
        self.with(Binary::Unless, value)
    }

    pub fn select(self, yes: impl Operand, no: impl Operand) -> Self {
        self.then(yes) + self.otherwise(no)
    }

    /// The flag that this is above `other`.
    pub fn exceeds(self, other: impl Operand) -> Self {
        (self - other).then(1.0)
    }

    /// The condition that this is a finite number.
    pub fn is_finite(self) -> Self {
        (self.abs() + 1.0).apply(Unary::Finite)
    }
}

macro_rules! operators {
    ($($kind:ident $name:ident),*) => {$(
        impl<Other: Operand> std::ops::$kind<Other> for Term<'_> {
            type Output = Self;
            fn $name(self, other: Other) -> Self {
                let other = other.id(self.of);
                self.of.term(operators!(@$name, self.of.graph(), self.id, other))
            }
        }

        impl<'a> std::ops::$kind<Term<'a>> for f64 {
            type Output = Term<'a>;
            fn $name(self, other: Term<'a>) -> Term<'a> {
                other.of.constant(self).$name(other)
            }
        }
    )*};
    (@add, $graph:expr, $a:expr, $b:expr) => { $graph.add($a, $b) };
    (@sub, $graph:expr, $a:expr, $b:expr) => { $graph.subtract($a, $b) };
    (@mul, $graph:expr, $a:expr, $b:expr) => { $graph.multiply($a, $b) };
    (@div, $graph:expr, $a:expr, $b:expr) => { $graph.divide($a, $b) };
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl std::ops::Neg for Term<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        self * -1.0
    }
}
