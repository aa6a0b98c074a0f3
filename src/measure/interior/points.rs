//! Points on trajectories, at which programs are evaluated many at a time.

use crate::engine::Batch;
use crate::program::{Name, Point, Program};
use crate::step::Problem;

/// An explicit method whose every stage starts from the one before: how far each lies along, and its weight.
pub type Explicit = &'static [(f64, f64)];

pub const MIDPOINT: Explicit = &[(0.0, 0.0), (0.5, 1.0)];
pub const RUNGE_KUTTA: Explicit = &[(0.0, 1.0 / 6.0), (0.5, 1.0 / 3.0), (0.5, 1.0 / 3.0), (1.0, 1.0 / 6.0)];

/// The derivative of a trajectory's own variables.
#[derive(Default)]
pub struct Rates {
    /// From the extended state.
    program: Program,
    /// Where those variables lie in it.
    own: Vec<usize>,
}

impl Rates {
    pub fn new(problem: &Problem) -> Self {
        let mut graph = problem.system.graph.clone();
        let (rates, own) = (problem.system.rates(&mut graph), problem.own_inputs(&mut graph));
        let rates = graph.substitute(&rates, &own);
        Self { program: Program::of_inputs(&graph, &rates), own: problem.group(0).collect() }
    }

    pub fn at(&self, point: Point<'_>) -> Vec<f64> {
        self.program.values(point)
    }
}

/// A point is known by its number.
#[derive(Default)]
pub struct Points {
    /// How many numbers a trajectory carries, and those of each point.
    size: usize,
    carried: Vec<f64>,
    /// The row of each point, and its time.
    origins: Vec<(usize, f64)>,
    /// Working space.
    values: Vec<f64>,
    outputs: Vec<f64>,
    sums: Vec<f64>,
}

impl Points {
    /// Forgets all points. The next ones carry `size` numbers.
    pub fn clear(&mut self, size: usize) {
        self.size = size;
        self.carried.clear();
        self.origins.clear();
    }

    /// The number that the next point gets.
    pub fn next(&self) -> usize {
        self.origins.len()
    }

    #[inline]
    pub fn push(&mut self, row: usize, time: f64, carried: impl Iterator<Item = f64>) {
        self.carried.extend(carried);
        self.origins.push((row, time));
    }

    #[inline]
    pub fn carried(&self, point: usize) -> &[f64] {
        &self.carried[point * self.size..][..self.size]
    }

    /// Takes out the points from `first` on, and returns what they carry.
    pub fn split_off(&mut self, first: usize) -> Vec<f64> {
        self.origins.truncate(first);
        self.carried.split_off(first * self.size)
    }

    /// The outputs of `program` at `count` points, one after another. `chosen` gives their numbers.
    pub fn evaluate(
        &mut self,
        program: &Program,
        batch: &Batch,
        count: usize,
        chosen: impl Fn(usize) -> usize,
    ) -> &[f64] {
        let given = |name: Name, index: usize, place: usize| match name {
            Name::State => self.carried[chosen(place) * self.size + index],
            Name::Parameter => batch.parameter(self.origins[chosen(place)].0, index),
            _ => self.origins[chosen(place)].1,
        };
        program.evaluate_each(count, given, &mut self.values, &mut self.outputs);
        &self.outputs
    }

    /// For each of `moves`, a point and a time, adds the point that lies so much later. Only the
    /// trajectory's own variables move.
    pub fn move_on(&mut self, moves: &[(usize, f64)], method: Explicit, rates: &Rates, batch: &Batch) {
        if moves.is_empty() {
            return;
        }
        let (first, size, count) = (self.next(), self.size, rates.own.len());
        for &(from, _) in moves {
            self.carried.extend_from_within(from * size..(from + 1) * size);
            self.origins.push(self.origins[from]);
        }
        self.sums.clear();
        self.sums.resize(moves.len() * count, 0.0);
        for (stage, &(_, weight)) in method.iter().enumerate() {
            self.evaluate(&rates.program, batch, moves.len(), |place| first + place);
            let (along, is_last) = method.get(stage + 1).map_or((1.0, true), |next| (next.0, false));
            let (old, new) = self.carried.split_at_mut(first * size);
            let each = self.outputs.chunks_exact(count).zip(self.sums.chunks_exact_mut(count));
            for (place, (&(from, later), (found, sums))) in moves.iter().zip(each).enumerate() {
                let (old, new) = (&old[from * size..][..size], &mut new[place * size..][..size]);
                for ((&at, &rate), sum) in rates.own.iter().zip(found).zip(sums) {
                    *sum += weight * rate;
                    new[at] = old[at] + later * if is_last { *sum } else { along * rate };
                }
                self.origins[first + place].1 = self.origins[from].1 + along * later;
            }
        }
    }
}
