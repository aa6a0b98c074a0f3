//! Numbers that a trajectory gathers as it goes, such as integrals and extremes. A tally says what to
//! gather, and becomes [passes](super::passes), so no engine knows of any.

use super::passes::{Pass, Reduction, Setting};
use super::profile::Profile;
use super::{Problem, frame};
use crate::program::formula::{Formula, Term};
use crate::program::{Name, Unary};
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub struct Tally {
    /// One variable's part in each of the `totals`, from its entry in the trajectory and in each deviation
    /// vector. None may be negative, and a variable whose entries are 0 adds nothing.
    pub terms: for<'a> fn(&[Term<'a>]) -> Vec<Term<'a>>,
    pub totals: usize,
    pub across_variables: Reduction,
    /// What goes into each of its `entries` in a row, which start from 0.
    pub values: for<'a> fn(&Moment<'a>) -> Vec<Term<'a>>,
    pub entries: usize,
    pub over_time: OverTime,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OverTime {
    /// By the method's own quadrature.
    Integral,
    /// From the step's largest value of its one total, on the polynomial through the nodes. An entry only rises.
    Largest,
    /// Value i is a whole number n at each step's end. It is added up, and deviation vector i is divided by 2ⁿ.
    Exponents,
}

/// What a tally knows at one point of a step.
pub struct Moment<'a> {
    pub totals: Vec<Term<'a>>,
    /// The time since the start of the run.
    pub elapsed: Term<'a>,
    /// The entries of all tallies before this step.
    pub tallies: Vec<Term<'a>>,
}

/// The exponent of 2 to take out of numbers whose `largest` has left [1/256, 256], and otherwise 0.
pub fn exponent(largest: Term<'_>) -> Term<'_> {
    const BAND: f64 = 256.0;
    /// A larger exponent takes two steps, so that its power of two fits an f32.
    const MOST: f64 = 100.0;
    let has_strayed = (largest - BAND).max((1.0 / BAND - largest).min(largest));
    has_strayed.then(largest.apply(Unary::Exponent).clamp(-MOST, MOST))
}

/// They leave `Name::Increment`, which an engine adds to the entries with compensation.
pub fn passes(problem: &Problem, setting: Setting) -> Vec<Pass> {
    let (mut passes, mut first) = (frame::orthogonalise(problem, setting), 0);
    for tally in &problem.tallies {
        let writer = Writer { formula: &Formula::default(), problem, setting, tally, first };
        passes.push(Pass::clear(Name::Totals, tally.totals));
        passes.extend(match tally.over_time {
            OverTime::Integral => writer.integrate(),
            OverTime::Largest => writer.climb(),
            OverTime::Exponents => writer.rescale(),
        });
        first += tally.entries;
    }
    passes.extend(frame::rescale_factor(problem));
    passes
}

struct Writer<'a> {
    formula: &'a Formula,
    problem: &'a Problem,
    setting: Setting,
    tally: &'a Tally,
    /// The number of its first entry.
    first: usize,
}

impl<'a> Writer<'a> {
    /// The variables of one group in a block of a site.
    fn components(&self) -> usize {
        self.problem.system.width() / self.setting.sites
    }

    /// Finds the totals of the state in the array `name`.
    fn totals(&self, name: Name) -> [Pass; 2] {
        let (components, groups) = (self.components(), self.problem.groups());
        let mut totals = self.formula.entries(Name::Totals, self.tally.totals);
        for variable in 0..self.problem.system.order * components {
            let place =
                |group: usize| (variable / components * groups + group) * components + variable % components;
            let entries: Vec<_> = (0..groups).map(|group| self.formula.entry(name, place(group))).collect();
            for (total, term) in totals.iter_mut().zip((self.tally.terms)(&entries)) {
                *total = if self.tally.across_variables == Reduction::Sum {
                    *total + term
                } else {
                    total.max(term)
                };
            }
        }
        let add_site = Pass::Run(self.formula.program(&[(Name::Totals, &totals)]));
        [Pass::Sites(vec![add_site]), Pass::Across(Name::Totals, self.tally.across_variables)]
    }

    /// At this `share` of the step.
    fn values(&self, totals: Vec<Term<'a>>, share: Term<'a>) -> Vec<Term<'a>> {
        (self.tally.values)(&Moment {
            totals,
            elapsed: self.formula.entry(Name::Elapsed, 0) + share * self.formula.entry(Name::Step, 0),
            tallies: self.formula.entries(Name::Tally, self.problem.tally_entries()),
        })
    }

    fn present_totals(&self) -> Vec<Term<'a>> {
        self.formula.entries(Name::Totals, self.tally.totals)
    }

    /// At each of `nodes`, finds the totals, writes `results` into the array `name`, and clears the totals.
    fn visit(&self, nodes: Range<usize>, name: Name, results: &[Term<'a>]) -> Pass {
        let zeros = vec![self.formula.constant(0.0); self.tally.totals];
        let gather = Pass::Run(self.formula.program(&[(name, results), (Name::Totals, &zeros)]));
        Pass::Points(nodes.collect(), self.totals(Name::OwnState).into_iter().chain([gather]).collect())
    }

    fn increments(&self, increments: &[Term<'a>]) -> Pass {
        Pass::Run(self.formula.program_at(&[(Name::Increment, self.first, increments)]))
    }

    fn integrate(&self) -> Vec<Pass> {
        let ([share, weight], gathered) =
            (self.formula.array(Name::Node), self.formula.entries(Name::Gathered, self.tally.entries));
        let parts =
            Vec::from_iter(self.values(self.present_totals(), share).into_iter().map(|value| weight * value));
        let sums = Vec::from_iter(gathered.iter().zip(&parts).map(|(&before, &part)| before + part));
        vec![
            self.visit(1..2, Name::Gathered, &parts),
            self.visit(2..self.problem.tableau.k() + 1, Name::Gathered, &sums),
            self.increments(&Vec::from_iter(
                gathered.iter().map(|&sum| self.formula.entry(Name::Step, 0) * sum),
            )),
        ]
    }

    fn climb(&self) -> Vec<Pass> {
        let (formula, points) = (self.formula, &self.problem.tableau.nodes());
        let summit =
            Profile { formula, points, values: &formula.entries(Name::Profile, points.len()) }.summit();
        let rise = |(entry, value): (usize, Term<'a>)| (value - formula.entry(Name::Tally, entry)).max(0.0);
        let rises = (self.first..).zip(self.values(vec![summit], formula.constant(0.5))).map(rise);
        vec![
            self.visit(1..points.len() + 1, Name::Profile, &self.present_totals()),
            self.increments(&Vec::from_iter(rises)),
        ]
    }

    /// Scaling by a power of two is exact.
    fn rescale(&self) -> Vec<Pass> {
        let (problem, exponents) =
            (self.problem, self.values(self.present_totals(), self.formula.constant(1.0)));
        let scaled = |name: Name, blocks: usize| -> Vec<Term<'a>> {
            let scale = |index: usize| match (index / self.components() % problem.groups()).checked_sub(1) {
                Some(vector) => {
                    self.formula.entry(name, index) * (-exponents[vector]).apply(Unary::PowerOfTwo)
                }
                None => self.formula.entry(name, index),
            };
            (0..blocks * problem.groups() * self.components()).map(scale).collect()
        };
        let after = scaled(Name::After, 2 * problem.system.order);
        let guess = scaled(Name::Guess, usize::from(self.setting.guesses) * problem.tableau.s());
        let scale = Pass::Run(self.formula.program_at(&[
            (Name::After, 0, &after),
            (Name::Guess, 0, &guess),
            (Name::Increment, self.first, &exponents),
        ]));
        self.totals(Name::After).into_iter().chain([Pass::Sites(vec![scale])]).collect()
    }
}
