//! Numbers that a trajectory gathers as it goes, such as integrals and extremes. A tally says what to
//! gather, and becomes [passes](super::passes), so no engine knows of any.

use super::Problem;
use super::passes::{Pass, Reduction, Setting};
use crate::program::formula::{Formula, Term};
use crate::program::{Name, Unary};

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
    /// The largest value at any node.
    #[cfg_attr(not(test), expect(dead_code, reason = "no measurement is an extreme so far"))]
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

/// They leave `Name::Increment`, which an engine adds to the entries with compensation.
pub fn passes(problem: &Problem, setting: Setting) -> Vec<Pass> {
    let (mut passes, mut first) = (Vec::new(), 0);
    for tally in &problem.tallies {
        let writer = Writer { formula: &Formula::default(), problem, setting, tally, first };
        passes.push(Pass::clear(Name::Totals, tally.totals));
        passes.extend(if tally.over_time == OverTime::Exponents {
            writer.rescale()
        } else {
            writer.at_nodes()
        });
        first += tally.entries;
    }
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
    fn values(&self, share: Term<'a>) -> Vec<Term<'a>> {
        (self.tally.values)(&Moment {
            totals: self.formula.entries(Name::Totals, self.tally.totals),
            elapsed: self.formula.entry(Name::Elapsed, 0) + share * self.formula.entry(Name::Step, 0),
            tallies: self.formula.entries(Name::Tally, self.problem.tally_entries()),
        })
    }

    /// Writes `results`, where those for the arrays that all tallies share go to this one's entries.
    fn run(&self, results: &[(Name, &[Term<'a>])]) -> Pass {
        let mut program = self.formula.program(results);
        let own =
            program.targets.iter_mut().filter(|target| matches!(target.0, Name::Tally | Name::Increment));
        own.for_each(|target| target.1 += self.first);
        Pass::Run(program)
    }

    fn at_nodes(&self) -> Vec<Pass> {
        let (formula, is_integral) = (self.formula, self.tally.over_time == OverTime::Integral);
        let ([share, weight], gathered) =
            (formula.array(Name::Node), formula.entries(Name::Gathered, self.tally.entries));
        let zeros = vec![formula.constant(0.0); self.tally.totals.max(self.tally.entries)];
        let visit = |nodes: std::ops::Range<usize>| {
            let gather = |(value, &before): (Term<'a>, &Term<'a>)| match (is_integral, nodes.start) {
                (true, 1) => weight * value,
                (true, _) => before + weight * value,
                (false, 1) => value,
                (false, _) => before.max(value),
            };
            let new: Vec<_> = self.values(share).into_iter().zip(&gathered).map(gather).collect();
            let gather = self.run(&[(Name::Gathered, &new), (Name::Totals, &zeros[..self.tally.totals])]);
            Pass::Points(nodes.collect(), self.totals(Name::OwnState).into_iter().chain([gather]).collect())
        };
        let finish = |(index, &gathered): (usize, &Term<'a>)| {
            if is_integral {
                return formula.entry(Name::Step, 0) * gathered;
            }
            let before = formula.entry(Name::Tally, self.first + index);
            let largest = formula.entry(Name::Elapsed, 0).abs().select(before.max(gathered), gathered);
            formula.entry(Name::Taken, 0).select(largest, before)
        };
        let finished: Vec<_> = gathered.iter().enumerate().map(finish).collect();
        let finish = match is_integral {
            true => self.run(&[(Name::Increment, &finished)]),
            false => self.run(&[(Name::Tally, &finished), (Name::Increment, &zeros[..finished.len()])]),
        };
        vec![visit(1..2), visit(2..self.problem.tableau.k() + 1), finish]
    }

    /// Scaling by a power of two is exact.
    fn rescale(&self) -> Vec<Pass> {
        let (problem, exponents) = (self.problem, self.values(self.formula.constant(1.0)));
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
        let scale = self.run(&[(Name::Increment, &exponents), (Name::After, &after), (Name::Guess, &guess)]);
        self.totals(Name::After).into_iter().chain([Pass::Sites(vec![scale])]).collect()
    }
}
