//! Checks what a replayed step adds to the tallies.
//!
//! Their round-off has no formula, so the reference also takes each step from a start that is slightly off. That
//! says too little in some rows, so a tally is at fault only if most rows miss it.

use super::Replayed;
use crate::engine::Batch;
use crate::program::{Point, Program};
use crate::step::gauged::may_jump;
use crate::step::{Problem, Rounding};

/// The ε by which those starts are off.
const OFF: f64 = 1024.0;
/// Fewer rows prove nothing.
const FEWEST_ROWS: u64 = 4;

pub struct Tallies {
    checked: Vec<Checked>,
    /// The scale of each integrand's round-off.
    noise: Program,
}

struct Checked {
    /// Its place in what a row carries, and its number if it is an integral of `along`. Only those have all digits.
    at: usize,
    integral: Option<usize>,
    compared: u64,
    missed: u64,
}

impl Tallies {
    pub fn new(problem: &Problem, rounding: Rounding) -> Self {
        let (mut graph, integrands) = (problem.system.graph.clone(), &problem.gauged.integrands);
        let noise = graph.noise(integrands, problem.system.dimension(), rounding.clock_share());
        let own = problem.own_inputs(&mut graph);
        let noise = graph.substitute(&noise, &own);
        // The exponents of the deviation vectors come first.
        let indicators =
            (problem.tangents..problem.entries().gauged.start).map(|entry| (problem.size() + entry, None));
        let smooth =
            (0..).zip(problem.integrals()).filter(|&(which, _)| !may_jump(&graph, &[integrands[which]]));
        let all = indicators.chain(smooth.map(|(which, at)| (at, Some(which))));
        let checked = all.map(|(at, integral)| Checked { at, integral, compared: 0, missed: 0 }).collect();
        Self { checked, noise: Program::of_inputs(&graph, &noise) }
    }

    pub fn is_empty(&self) -> bool {
        self.checked.is_empty()
    }

    /// `before`, followed by its rows moved off by the ε of a single float, in which indicators are summed, and then by that of the state.
    pub fn starts(before: &Batch, start: f64, rounding: Rounding) -> Batch {
        let mut all = before.clone();
        // The reference takes low parts for the round-off of a double, and those of df64 are far larger.
        for row in 0..all.len() {
            let row = all.row_mut(row);
            row.high.iter_mut().zip(row.low).for_each(|(high, low)| *high += std::mem::take(low));
        }
        let whole = all.clone();
        for epsilon in [rounding.findings, rounding.state] {
            for row in 0..before.len() {
                let (from, place) = (before.row(row), all.len());
                all.push_copy(&whole, row);
                let slip = OFF * rounding.clock * (start.abs() + from.origin.abs());
                all.set_clock(place, [from.origin + slip, from.unit]);
                for (at, value) in all.row_mut(place).high[..before.layout.state].iter_mut().enumerate() {
                    *value *= 1.0 + OFF * epsilon * libm::cos((at * at + row) as f64);
                }
            }
        }
        all
    }

    /// `expected` are the [`starts`](Self::starts) after the reference's step. Returns whether a tally is at fault.
    pub fn compare(
        &mut self,
        replayed: &Replayed<'_>,
        expected: &Batch,
        rows: impl Iterator<Item = usize>,
    ) -> bool {
        let Replayed { before, after, rounding, start, .. } = *replayed;
        for row in rows {
            let places = [0, 1, 2].map(|copy| copy * before.len() + row);
            if !places.iter().all(|&place| expected.progress[place].taken > before.progress[row].taken) {
                continue;
            }
            let (from, state) = (before.row(row), Vec::from_iter(before.row(row).carried()));
            let noise = self.noise.values(Point::new(&state, from.parameters, start + from.origin));
            for tally in &mut self.checked {
                let gain = |batch: &Batch, place: usize| {
                    let (to, at) = (batch.row(place), tally.at);
                    (to.high[at] - from.high[at]) + (to.low[at] - from.low[at])
                };
                let [right, coarse, fine] = places.map(|place| gain(expected, place));
                let (off, epsilon, scale) = match tally.integral {
                    Some(which) => (fine, rounding.state, noise[which] * from.unit.abs()),
                    None => (coarse, rounding.findings, state[tally.at].abs()),
                };
                let allowed = (off - right).abs()
                    + OFF
                        * (epsilon * (right.abs() + scale)
                            + rounding.clock * state[tally.at].abs()
                            + rounding.least);
                tally.compared += u64::from(allowed.is_finite());
                tally.missed += u64::from((gain(after, row) - right).abs() > allowed);
            }
        }
        self.checked.iter().any(|tally| tally.missed >= FEWEST_ROWS && 4 * tally.missed > 3 * tally.compared)
    }
}
