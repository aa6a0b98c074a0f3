//! Keeps deviation vectors orthogonal, so that the weaker directions do not drown in the strongest.
//!
//! After each step, by the modified method of Gram and Schmidt, each vector loses its parts along the earlier ones.
//! That keeps the volume of every leading set exactly, however rough the multiples are, and needs no normalising. So
//! the exponents of 2 that keep the vectors in range are all that a spectrum needs.
//!
//! GALI also needs the lengths that the vectors would have had. Each of those is a combination of the orthogonal
//! ones, and a row carries the triangular factor of these combinations, with an exponent of 2 for each column.

use super::Problem;
use super::passes::{Pass, Reduction, Setting};
use super::tally::exponent;
use crate::program::formula::{Formula, Term};
use crate::program::{Name, Unary};

#[derive(Clone, Copy, Debug, Default)]
pub struct Frame {
    /// How many of the first deviation vectors are kept orthogonal.
    pub vectors: usize,
    /// How many columns of the factor are carried.
    pub columns: usize,
}

impl Frame {
    /// The tallies of the factor: its columns, and then their exponents.
    pub fn entries(&self) -> usize {
        self.exponent(self.columns)
    }

    /// The place among those of an entry on or above the diagonal.
    pub fn entry(&self, row: usize, column: usize) -> usize {
        column * (column + 1) / 2 + row
    }

    pub fn exponent(&self, column: usize) -> usize {
        self.entry(0, self.columns) + column
    }
}

pub fn orthogonalise(problem: &Problem, setting: Setting) -> Vec<Pass> {
    (0..problem.frame.vectors.saturating_sub(1))
        .flat_map(|pivot| project_out(problem, setting, pivot))
        .collect()
}

/// Takes vector `pivot` out of the later ones.
fn project_out(problem: &Problem, setting: Setting, pivot: usize) -> Vec<Pass> {
    let (formula, Frame { vectors, columns }) = (&Formula::default(), problem.frame);
    let (components, groups) = (problem.system.width() / setting.sites, problem.groups());
    let state = if setting.rounding.has_pairs() { Name::Next } else { Name::After };
    let places = |vector: usize, blocks: usize| {
        (0..blocks * components)
            .map(move |at| (at / components * groups + 1 + vector) * components + at % components)
    };
    let products = formula.entries(Name::Products, vectors - pivot);
    let with_site = |(vector, &before): (usize, &Term<'_>)| {
        let pairs = places(pivot, problem.system.order).zip(places(vector, problem.system.order));
        pairs.fold(formula.term(before.id), |sum, (a, b)| {
            sum + formula.entry(state, a) * formula.entry(state, b)
        })
    };
    let sums = Vec::from_iter((pivot..).zip(&products).map(with_site));
    let multiple = |vector: usize| (products[vector - pivot] / products[0]).apply(Unary::Finite);
    let later = |blocks: usize| {
        (pivot + 1..vectors).flat_map(move |vector| {
            places(pivot, blocks)
                .zip(places(vector, blocks))
                .map(move |(from, to)| (from, to, multiple(vector)))
        })
    };
    let projected = |name: Name, blocks: usize, parts: usize| {
        let size = blocks * groups * components;
        let mut entries = formula.entries(name, parts * size);
        for (from, to, multiple) in later(blocks) {
            // A low part would outweigh what is left of the high one, so it is added in.
            entries[to] = formula.sum(
                (0..parts).map(|part| entries[part * size + to] - multiple * entries[part * size + from]),
            );
            (1..parts).for_each(|part| entries[part * size + to] = formula.constant(0.0));
        }
        entries
    };
    let after = projected(state, problem.system.order, if state == Name::After { 2 } else { 1 });
    let guess = projected(Name::Guess, usize::from(setting.guesses) * problem.tableau.s(), 1);
    let mut passes = vec![
        Pass::clear(Name::Products, vectors),
        Pass::Sites(vec![Pass::Run(formula.program(&[(Name::Products, &sums)]))]),
        Pass::Across(Name::Products, Reduction::Sum),
        Pass::Sites(vec![Pass::Run(formula.program(&[(state, &after), (Name::Guess, &guess)]))]),
    ];
    if pivot + 1 < columns {
        let mut factor = factor(formula, problem);
        for column in pivot + 1..columns {
            let place = |row: usize| problem.frame.entry(row, column);
            let gain = formula.sum((pivot + 1..=column).map(|row| multiple(row) * factor[place(row)]));
            factor[place(pivot)] = factor[place(pivot)] + gain;
        }
        passes.push(keep(formula, problem, factor, &[]));
    }
    passes
}

/// Follows the vectors' rescaling, whose exponents are the first increments, and keeps the columns in range.
pub fn rescale_factor(problem: &Problem) -> Option<Pass> {
    let (formula, frame) = (&Formula::default(), problem.frame);
    let (mut factor, mut exponents) = (factor(formula, problem), Vec::new());
    for column in 0..frame.columns {
        let entries = &mut factor[frame.entry(0, column)..=frame.entry(column, column)];
        for (row, entry) in entries.iter_mut().enumerate() {
            *entry = *entry * formula.entry(Name::Increment, row).apply(Unary::PowerOfTwo);
        }
        exponents.push(exponent(formula.largest(entries.iter().map(|entry| entry.abs()))));
        entries.iter_mut().for_each(|entry| *entry = *entry * (-exponents[column]).apply(Unary::PowerOfTwo));
    }
    (frame.columns > 0).then(|| keep(formula, problem, factor, &exponents))
}

fn factor<'a>(formula: &'a Formula, problem: &Problem) -> Vec<Term<'a>> {
    let entries = problem.entries().frame.take(problem.frame.exponent(0));
    entries.map(|entry| formula.entry(Name::Tally, entry)).collect()
}

/// Sets the factor where the step is taken. Its entries have no increments.
fn keep<'a>(formula: &'a Formula, problem: &Problem, new: Vec<Term<'a>>, exponents: &[Term<'a>]) -> Pass {
    let if_taken = |(new, old): (Term<'a>, Term<'a>)| match new.id == old.id {
        true => old,
        false => formula.entry(Name::Taken, 0).select(new, old),
    };
    let (kept, first) = (
        Vec::from_iter(new.into_iter().zip(factor(formula, problem)).map(if_taken)),
        problem.entries().frame.start,
    );
    Pass::Run(
        formula.program_at(&[(Name::Tally, first, &kept), (Name::Increment, first + kept.len(), exponents)]),
    )
}
