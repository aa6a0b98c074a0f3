//! Dense output: one polynomial for the samples and the crossings within a step.
//!
//! The step's own polynomial is accurate only at its end. So its series is padded to twice the degree, and
//! the same interval is swept again. The result never feeds back into the trajectory.

use super::{Problem, Rounding, Surface};
use crate::error::Result;
use crate::method::{Folded, Tableau};
use crate::model::System;
use crate::program::formula::{Formula, Term, ids};
use crate::program::{Id, Input, Name, Program, Unary};

/// Above this degree the powers of the polynomial cancel too much.
const HIGHEST_DEGREE: usize = 16;
/// The operations of a sweep's forces past which compiling it costs more than side steps would.
const MOST_OPERATIONS: usize = 150_000;
/// The sweeps are done when the last changed the series by this many tolerances. Integration and the
/// contraction each take a factor of about 20 off that.
const SETTLED: f64 = 30.0;
/// That contraction. Where two sweeps show a stronger one, it counts.
const CONTRACTION: f64 = 1.0 / 20.0;
/// Newton's steps towards a crossing. From the chord of a step that crosses plainly, the last is below 1e-9.
const NEWTON_STEPS: usize = 5;

/// The programs. `Name::Time` is the step's start, `Name::State` the trajectory's own variables there, and
/// `Name::End` those after the step. Those for one variable see only its entry of each row of an array.
pub struct Dense {
    /// The terms of the padded series.
    pub terms: usize,
    /// From `Name::Series`, for each variable of the state, h times the series of its derivative.
    pub changes: Program,
    /// For one variable, from its changes to its stages. The force reads those that are `staged`.
    pub expand: Program,
    pub staged: Vec<usize>,
    /// The force at each stage, and its round-off.
    pub forces: Program,
    /// For one variable of the force: a better series, and its part in the condition that it must be swept
    /// again. It keeps how far the series moved in `Name::Moved`, which is 0 at first.
    pub project: Program,
    /// For one variable, from its changes to its polynomial.
    pub polynomial: Program,
    /// The energy at the start, if it is conserved.
    pub energy: Program,
    /// The state at `Name::Share` of the step.
    pub sample: Program,
    /// For each event: the state at which it crosses `Name::Level`, from a first share; and that share, with
    /// a condition that it is sound.
    pub crossings: Vec<Program>,
}

impl Dense {
    /// `None` for a problem that side steps serve better.
    pub fn new(problem: &Problem, tolerance: f64) -> Result<Option<Self>> {
        let (system, terms) = (&*problem.system, 2 * problem.tableau.s());
        let force = system.program(&system.force);
        if problem.tableau.s() > HIGHEST_DEGREE
            || problem.lands()
            || terms * (force.cost() + 4 * system.dimension()) > MOST_OPERATIONS
        {
            return Ok(None);
        }
        let (formula, tableau) = (Formula::new(system.graph.clone()), Tableau::new(terms, terms)?);
        let writer = Writer {
            formula: &formula,
            system,
            folded: Folded::new(&tableau),
            nodes: tableau.nodes(),
            tolerance,
        };
        let (forces, size) = (writer.forces(), system.dimension());
        let mut staged: Vec<usize> =
            forces.sources().filter(|read| read.0 == Name::Stages).map(|read| read.1 % size).collect();
        staged.sort_unstable();
        staged.dedup();
        Ok(Some(Self {
            terms,
            changes: formula.program(&[(Name::Changes, &writer.changes())]),
            expand: writer.expand(),
            staged,
            forces,
            project: evens_first(writer.project(), terms),
            energy: formula.program(&[(Name::Energy, &writer.energy_and_round_off())]),
            polynomial: evens_first(writer.polynomial(), terms + 1),
            sample: formula
                .program(&[(Name::Point, &writer.nudged(writer.state_at(formula.entry(Name::Share, 0))))]),
            crossings: problem.surfaces.iter().map(|surface| writer.crossing(surface)).collect(),
        }))
    }

    /// The arrays of the programs. Each has some rows, with an entry for each variable or a single one.
    pub fn arrays(&self, system: &System) -> [(Name, usize, usize); 22] {
        let (size, width, terms) = (system.dimension(), system.width(), self.terms);
        [
            (Name::Parameter, system.parameters.len(), 1),
            (Name::Time, 1, 1),
            (Name::Step, 1, 1),
            (Name::State, 1, size),
            (Name::End, 1, size),
            (Name::Series, terms, width),
            (Name::Changes, terms, size),
            (Name::Partial, terms / 2, 1),
            (Name::Stages, terms, size),
            (Name::Force, terms, width),
            (Name::RoundOff, 1, width),
            (Name::Start, 1, width),
            (Name::Swept, terms, width),
            (Name::Moved, 1, width),
            (Name::Unsettled, 1, 1),
            (Name::Polynomial, terms + 1, size),
            (Name::Spread, 1, size),
            (Name::Energy, 2, 1),
            (Name::Share, 1, 1),
            (Name::Level, 1, 1),
            (Name::Point, 1, size),
            (Name::Root, 2, 1),
        ]
    }
}

struct Writer<'a> {
    formula: &'a Formula,
    system: &'a System,
    folded: Folded,
    nodes: Vec<f64>,
    tolerance: f64,
}

/// For each variable, a list of terms.
type Columns<'a> = Vec<Vec<Term<'a>>>;

impl<'a> Writer<'a> {
    fn start(&self) -> Vec<Term<'a>> {
        let state = self.formula.graph().inputs(Input::State, self.system.dimension());
        self.formula.terms(state)
    }

    fn step(&self) -> Term<'a> {
        self.formula.entry(Name::Step, 0)
    }

    fn series(&self) -> Columns<'a> {
        let (terms, width) = (self.nodes.len(), self.system.width());
        (0..width)
            .map(|l| (0..terms).map(|j| self.formula.entry(Name::Series, j * width + l)).collect())
            .collect()
    }

    /// The model's `roots` at a state, and at the time that lies `share` into the step.
    fn evaluate(&self, roots: &[Id], state: &[Term<'a>], share: Term<'a>) -> Vec<Term<'a>> {
        let start = self.formula.graph().input(Input::Time);
        let time = self.formula.term(start) + share * self.step();
        let values = self.formula.graph().substitute_with_time(roots, &ids(state), time.id);
        self.formula.terms(values)
    }

    fn energy(&self) -> Option<Id> {
        self.system.energy.filter(|_| self.system.conserves_energy())
    }

    fn changes(&self) -> Vec<Term<'a>> {
        let (start, width, xi) = (self.start(), self.system.width(), &self.folded.xi);
        let (mut rates, mut changes) = (self.series(), Columns::new());
        for block in (0..self.system.order).rev() {
            if let Some(velocity) = self.system.velocity.as_ref().filter(|_| block == 0) {
                for j in 0..self.nodes.len() {
                    let momenta: Vec<Term<'a>> = rates.iter().map(|rate| rate[j]).collect();
                    let velocities = self.evaluate(velocity, &momenta, self.formula.constant(0.0));
                    rates.iter_mut().zip(velocities).for_each(|(rate, velocity)| rate[j] = velocity);
                }
            }
            let own: Columns<'a> =
                rates.iter().map(|rate| rate.iter().map(|&term| self.step() * term).collect()).collect();
            for ((rate, change), &first) in rates.iter_mut().zip(&own).zip(&start[block * width..]) {
                for (j, term) in rate.iter_mut().enumerate() {
                    let earlier = if j == 0 { first + 0.5 * change[0] } else { xi[j] * change[j - 1] };
                    *term = change.get(j + 1).map_or(earlier, |&later| earlier - xi[j + 1] * later);
                }
            }
            changes.splice(..0, own);
        }
        (0..self.nodes.len()).flat_map(|j| changes.iter().map(move |change| change[j])).collect()
    }

    /// Mirrored nodes share their sums, with the sign of every other term changed.
    fn expand(&self) -> Program {
        let (formula, terms) = (self.formula, self.nodes.len());
        let (change, half) = (formula.entries(Name::Changes, terms), terms / 2);
        let middle = self.start()[0] + 0.5 * change[0];
        let [even, odd] = [0, 1].map(|parity| -> Vec<Term<'a>> {
            let part = |row: &Vec<f64>| formula.sum((parity..terms).step_by(2).map(|j| row[j] * change[j]));
            self.folded.integrals.iter().map(part).collect()
        });
        let stage = |node: usize| match node.checked_sub(half) {
            Some(i) => middle + odd[i] + even[i],
            None => middle + odd[half - 1 - node] - even[half - 1 - node],
        };
        // The odd sums are outputs only so that they come first; see `evens_first`.
        formula.program(&[(Name::Partial, &odd), (Name::Stages, &(0..terms).map(stage).collect::<Vec<_>>())])
    }

    /// `Name::Start` is given the last block of the state, beside which the force's series is judged.
    fn forces(&self) -> Program {
        let (formula, size) = (self.formula, self.system.dimension());
        let stages = formula.entries(Name::Stages, self.nodes.len() * size);
        let at_node = |(stage, &node): (&[Term<'a>], &f64)| {
            self.evaluate(&self.system.force, stage, formula.constant(node))
        };
        let forces: Vec<Term<'a>> = stages.chunks(size).zip(&self.nodes).flat_map(at_node).collect();
        let noise = formula.graph().noise(&self.system.force, size, 1.0);
        let mut noise =
            self.evaluate(&noise, &stages[self.nodes.len() / 2 * size..][..size], formula.constant(0.5));
        for sites in noise.chunks_mut(self.system.sites.unwrap_or(1)) {
            sites.fill(formula.largest(sites.to_vec()));
        }
        let last_block = &self.start()[size - self.system.width()..];
        formula.program(&[(Name::Force, &forces), (Name::RoundOff, &noise), (Name::Start, last_block)])
    }

    fn project(&self) -> Program {
        let (formula, terms) = (self.formula, self.nodes.len());
        let ([forces, old], half) =
            ([Name::Force, Name::Series].map(|name| formula.entries(name, terms)), terms / 2);
        let project = |j: usize| {
            let sign = if j.is_multiple_of(2) { 1.0 } else { -1.0 };
            let term =
                |i: usize| self.folded.weights[i][j] * (forces[half + i] + sign * forces[half - 1 - i]);
            formula.sum((0..half).map(term))
        };
        let swept: Vec<Term<'a>> = (0..terms).map(project).collect();
        // The terms that the step kept were right to their square. The last one must be negligible.
        let moved = formula.sum((half - 1..terms.min(half + 2)).map(|j| (swept[j] - old[j]).abs()));
        let [before, start, noise, others] =
            [Name::Moved, Name::Start, Name::RoundOff, Name::Unsettled].map(|name| formula.entry(name, 0));
        let left =
            before.select((moved / before / CONTRACTION).min(1.0), 1.0) * moved + swept[terms - 1].abs();
        let scale = (start / self.step()).abs() + old[0].abs() + old[1].abs();
        let excess =
            left - SETTLED * self.tolerance * scale - 16.0 * terms as f64 * Rounding::HOST.state * noise;
        let unsettled = others.max(left.is_finite().select(excess, 1.0));
        formula.program(&[(Name::Swept, &swept), (Name::Unsettled, &[unsettled]), (Name::Moved, &[moved])])
    }

    /// In powers of x = 2c − 1, tilted to meet the step's own end, so that consecutive steps join. With it
    /// comes the size of the change, for [`nudged`](Self::nudged).
    fn polynomial(&self) -> Program {
        let (formula, terms) = (self.formula, self.nodes.len());
        let (change, powers) = (formula.entries(Name::Changes, terms), integrals_in_powers(terms));
        let (start, end) = (self.start()[0], formula.entry(Name::End, 0));
        let line = [0.5 * (start + end), 0.5 * (end - start)];
        let coefficient = |power: usize| {
            let curved = formula.sum((1..terms).rev().map(|j| powers[j][power] * change[j]));
            line.get(power).map_or(curved, |&line| curved + line)
        };
        formula.program(&[
            (Name::Polynomial, &(0..=terms).map(coefficient).collect::<Vec<_>>()),
            (Name::Spread, &[change[0].abs() + change[1].abs()]),
        ])
    }

    fn state_at(&self, share: Term<'a>) -> Vec<Term<'a>> {
        let (count, x) = (self.nodes.len() + 1, 2.0 * share - 1.0);
        let square = x * x;
        let of_variable = |index: usize| {
            // Even and odd powers apart, for two chains of half the length.
            let horner = |parity: usize| {
                let coefficients = (parity..count).step_by(2).rev().map(|power| {
                    self.formula.entry(Name::Polynomial, power * self.system.dimension() + index)
                });
                coefficients.fold(self.formula.constant(0.0), |sum, coefficient| sum * square + coefficient)
            };
            horner(0) + x * horner(1)
        };
        (0..self.system.dimension()).map(of_variable).collect()
    }

    /// At the step's start, if the energy is kept.
    fn energy_and_round_off(&self) -> Vec<Term<'a>> {
        let energy = Vec::from_iter(self.energy());
        let round_off = self.formula.graph().own_round_off(&energy, self.system.dimension());
        self.formula.terms([energy, round_off].concat())
    }

    /// Moves a state onto the energy surface of the step's start, unless that is further than the tolerance or the
    /// energy's round-off blurs it as much.
    /// Each variable moves in proportion to its own change, so the units do not matter.
    fn nudged(&self, mut state: Vec<Term<'a>>) -> Vec<Term<'a>> {
        let Some(energy) = self.energy() else { return state };
        let (formula, size) = (self.formula, state.len());
        let roots = [formula.graph().gradient(energy, size), vec![energy]].concat();
        // Each move squares the miss.
        for _ in 0..if self.tolerance > 1e-8 { 2 } else { 1 } {
            let (values, spread) =
                (self.evaluate(&roots, &state, formula.constant(0.0)), formula.entries(Name::Spread, size));
            let levers: Vec<Term<'a>> = (0..size).map(|index| values[index] * spread[index]).collect();
            let (miss, leverage) = (
                values[size] - formula.entry(Name::Energy, 0),
                formula.sum(levers.iter().map(|lever| lever.abs())),
            );
            let blur = SETTLED * f64::EPSILON * formula.entry(Name::Energy, 1);
            let is_near = SETTLED * self.tolerance * leverage - miss.abs().max(blur);
            let factor = miss / formula.sum(levers.iter().map(|&lever| lever * lever));
            for (index, value) in state.iter_mut().enumerate() {
                *value = *value - is_near.then(factor * levers[index] * spread[index]).apply(Unary::Finite);
            }
        }
        state
    }

    fn crossing(&self, surface: &Surface) -> Program {
        let (formula, size) = (self.formula, self.system.dimension());
        let (level, mut share) = (formula.entry(Name::Level, 0), formula.entry(Name::Share, 0));
        // The share stands in as one more variable, to differentiate by.
        let free = formula.term(formula.graph().input(Input::State(size)));
        let along = self.evaluate(&[surface.function], &self.state_at(free), free)[0] - level;
        let direction: Vec<Term<'a>> =
            (0..=size).map(|index| formula.constant(f64::from(index == size))).collect();
        let slope = formula.graph().directional_derivative(&[along.id], &ids(&direction))[0];
        let at = |share: Term<'a>| {
            let state = [ids(&self.start()), vec![share.id]].concat();
            let found = formula.graph().substitute(&[along.id, slope], &state);
            [formula.term(found[0]), formula.term(found[1])]
        };
        let mut slope = share;
        for _ in 0..NEWTON_STEPS {
            let [miss, rate] = at(share);
            (share, slope) = (share - miss / rate, rate);
        }
        // The nudge leaves the surface. A last move along the flow returns to it, and keeps the energy.
        let state = self.nudged(self.state_at(share));
        let rest = (level - self.evaluate(&[surface.function], &state, share)[0]) / slope;
        let rates = self.system.rates(&mut formula.graph());
        let rates = self.evaluate(&rates, &state, share);
        let point: Vec<Term<'a>> =
            state.iter().zip(rates).map(|(&value, rate)| value + rest * self.step() * rate).collect();
        // Beyond this the square of that move shows.
        let is_sound = formula
            .sum(point.iter().copied())
            .is_finite()
            .then(1e-8f64.max(0.01 * self.tolerance) - rest.abs());
        formula.program(&[(Name::Point, &point), (Name::Root, &[share + rest, is_sound])])
    }
}

/// Reorders the first `count` outputs, which are computed in turn. Those of one parity read the same half of
/// the inputs, and that half fits in the registers.
fn evens_first(mut program: Program, count: usize) -> Program {
    let mut outputs: Vec<_> = program.outputs.into_iter().zip(program.targets).collect();
    outputs[..count].sort_by_key(|(_, (_, index))| index % 2);
    (program.outputs, program.targets) = outputs.into_iter().unzip();
    program
}

/// For 0 < j < `terms`, the integral of P_j from 0 to c in powers of x = 2c − 1.
fn integrals_in_powers(terms: usize) -> Vec<Vec<f64>> {
    let mut classical = vec![vec![0.0; terms + 1]; terms + 1];
    (classical[0][0], classical[1][1]) = (1.0, 1.0);
    for j in 1..terms {
        let n = j as f64;
        for power in 0..=j + 1 {
            let raised = power.checked_sub(1).map_or(0.0, |lower| classical[j][lower]);
            classical[j + 1][power] = ((2.0 * n + 1.0) * raised - n * classical[j - 1][power]) / (n + 1.0);
        }
    }
    let integral = |j: usize| {
        let pairs = classical[j + 1].iter().zip(&classical[j.saturating_sub(1)]);
        pairs.map(|(above, below)| (above - below) / (2.0 * ((2 * j + 1) as f64).sqrt())).collect()
    };
    (0..terms).map(integral).collect()
}
