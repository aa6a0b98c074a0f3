//! The reference engine: scalar f64, on threads across trajectories. The others are checked against it.

mod step;

use super::progress::{LEVEL_OF_ZERO, fraction};
use super::{Alarms, Batch, Brackets, Engine, Harvest, Leg, Problem, Progress, Row, Status};
use super::{error_estimate, tangents, watch};
use crate::error::Result;
use crate::model::{Name, Point, Program, Scratch};
use nalgebra::DMatrix;
use rayon::prelude::*;
use step::{EPSILON, Equations, Solution, Start};
use twofloat::TwoFloat;

pub struct Reference {
    equations: Equations,
    blended: bool,
    error_estimate: Program,
    /// The event functions, and then the scales of their round-off.
    events: Program,
    watch: Program,
    scratch: Scratch,
}

impl Reference {
    pub fn new(problem: &Problem, blended: bool) -> Result<Self> {
        let (error_estimate, watch) = (error_estimate::program(problem.tableau.s()), watch::program(problem));
        let arrays = [(Name::Series, problem.tableau.s()), (Name::Ends, 3), (Name::Estimate, 2)];
        Ok(Self {
            scratch: Scratch::new(
                &[&arrays[..], &watch::arrays(problem)].concat(),
                &[&error_estimate, &watch],
            )?,
            equations: Equations::new(problem, blended),
            blended,
            error_estimate,
            events: watch::functions(problem),
            watch,
        })
    }

    /// The Legendre coefficients of every variable's derivative over one step, a row for each polynomial.
    pub fn rates(
        &self,
        time: f64,
        h: f64,
        state: &[f64],
        parameters: &[f64],
    ) -> std::result::Result<DMatrix<f64>, Status> {
        Ok(self.equations.solve(&Start { time, h, state, parameters }, &mut 0)?.rates)
    }

    /// The state after one step, and the scale of each variable's round-off in it. `clock_share` is the
    /// round-off of the time beside that of the state.
    pub fn one_step(
        &self,
        time: f64,
        h: f64,
        state: &[f64],
        parameters: &[f64],
        clock_share: f64,
    ) -> Option<(Vec<f64>, Vec<f64>)> {
        let start = Start { time, h, state, parameters };
        let solution = self.equations.solve(&start, &mut 0).ok()?;
        let end: Vec<f64> = (0..state.len()).map(|at| state[at] + h * solution.rates[(0, at)]).collect();
        let scales = self.equations.scales(&start, &solution, clock_share);
        end.iter().chain(&scales).all(|value| value.is_finite()).then_some((end, scales))
    }

    /// Tries one step. If it is good, moves the row and returns the events that it came near and its error.
    fn attempt(
        &self,
        row: &mut Row<&mut [f64]>,
        progress: &mut Progress,
        leg: &Leg<'_>,
    ) -> std::result::Result<(Alarms, f64), Status> {
        let problem = &self.equations.problem;
        let size = problem.layout(0).state;
        let (elapsed, h) =
            (row.elapsed(progress.step, progress.part), row.step * fraction(progress.stride()));
        let state = row.high[..size].to_vec();
        let start = Start { time: leg.start + elapsed, h, state: &state, parameters: row.parameters };
        let solution = self.equations.solve(&start, &mut progress.sweeps)?;
        let end: Vec<f64> = (0..size).map(|at| state[at] + h * solution.rates[(0, at)]).collect();
        if !end.iter().all(|value| value.is_finite()) {
            return Err(Status::NotFinite);
        }
        let error = if problem.adaptive { self.error(&start, &solution, &end, progress.level) } else { 0.0 };
        if error > leg.tolerance {
            return Err(Status::StepTooSmall);
        }
        let stages = self.equations.stages(&start, &solution.rates);
        let alarms = if leg.quota > 0 { self.alarms(&start, &stages, &end) } else { Alarms::default() };
        let mut changes: Vec<f64> = solution.rates.row(0).iter().map(|rate| h * rate).collect();
        if problem.megno {
            changes.resize(size + problem.tangents, 0.0);
            changes.extend(self.megno_integrals(&stages, row.high[size], elapsed, h));
        }
        for ((high, low), change) in row.high.iter_mut().zip(row.low.iter_mut()).zip(changes) {
            let sum = TwoFloat::new_add(*high, change + *low);
            (*high, *low) = (sum.hi(), sum.lo());
        }
        tangents::renormalise(problem, row);
        Ok((alarms, error))
    }

    /// The largest estimated error of any group, relative to that group's scale.
    fn error(&self, start: &Start<'_>, solution: &Solution, end: &[f64], level: u8) -> f64 {
        let (first, last) =
            (self.equations.force(start, 0.0, start.state), self.equations.force(start, 1.0, end));
        let (offset, h, own) =
            (end.len() - first.len(), start.h.abs(), self.equations.problem.system.width());
        let of_group = |group: usize| {
            let (mut error, mut scale, mut is_zero) = (0f64, f64::MIN_POSITIVE, true);
            for at in group * own..(group + 1) * own {
                let given = [first[at], last[at], EPSILON * solution.round_off[at]];
                let mut scratch = self.scratch.clone();
                scratch
                    .set(Name::Series, solution.rates.column(offset + at).as_slice())
                    .set(Name::Ends, &given);
                let estimate = &scratch.run(&self.error_estimate)[Name::Estimate];
                let value = start.state[offset + at].abs();
                error = if estimate[1].is_finite() { error.max(h * estimate[0]) } else { f64::INFINITY };
                (scale, is_zero) =
                    (scale.max(value + h * estimate[1].min(f64::MAX)), is_zero && value == 0.0);
            }
            if is_zero && level >= LEVEL_OF_ZERO { 0.0 } else { error / scale }
        };
        (0..self.equations.problem.groups()).map(of_group).fold(0.0, f64::max)
    }

    fn alarms(&self, start: &Start<'_>, stages: &DMatrix<f64>, end: &[f64]) -> Alarms {
        let events = self.equations.problem.surfaces.len();
        let by_node = stages.transpose();
        let inner = self.equations.nodes.iter().copied().zip(by_node.as_slice().chunks(end.len()));
        let (mut values, mut noise) = (Vec::new(), vec![0f64; events]);
        for (c, state) in [(0.0, start.state)].into_iter().chain(inner).chain([(1.0, end)]) {
            let found = self.events.values(Point::new(state, start.parameters, start.time + c * start.h));
            values.extend(&found[..events]);
            noise
                .iter_mut()
                .zip(&found[events..])
                .for_each(|(most, scale)| *most = most.max(EPSILON * scale));
        }
        let mut scratch = self.scratch.clone();
        scratch.set(Name::EventAtPoints, &values).set(Name::EventNoise, &noise).set(Name::Step, &[start.h]);
        watch::alarms(scratch.run(&self.watch)[Name::Verdict].iter().copied())
    }

    /// ∫ L dτ and ∫ L log|τ| dτ over the step, where L is the logarithm of the first deviation's length.
    fn megno_integrals(&self, stages: &DMatrix<f64>, exponent: f64, elapsed: f64, h: f64) -> [f64; 2] {
        let problem = &self.equations.problem;
        let mut integrals = [0.0; 2];
        for (node, (c, weight)) in self.equations.nodes.iter().zip(problem.tableau.weights()).enumerate() {
            let square: f64 = problem.group(1).map(|at| stages[(node, at)].powi(2)).sum();
            let term = h * weight * (0.5 * libm::log(square) + exponent * std::f64::consts::LN_2);
            integrals[0] += term;
            integrals[1] += term * libm::log((elapsed + c * h).abs().max(f64::MIN_POSITIVE));
        }
        integrals
    }
}

impl Engine for Reference {
    fn guess_size(&self) -> usize {
        0
    }

    fn advance(&mut self, batch: &mut Batch, leg: &Leg<'_>, harvest: &mut Harvest) -> Result<()> {
        let (layout, problem) = (batch.layout, &self.equations.problem);
        let advance_row = |part: super::Part<'_>| {
            let mut brackets = Brackets::default();
            let (mut row, progress) = (layout.view_mut(part.numbers), &mut *part.progress);
            while leg.wants(progress, self.blended) {
                let carried: Vec<f64> = row.carried().collect();
                if let (0, Ok(place)) = (progress.part, leg.keep.binary_search(&progress.step)) {
                    part.kept[place * layout.state..][..layout.state]
                        .copy_from_slice(&carried[..layout.state]);
                }
                match self.attempt(&mut row, progress, leg) {
                    Ok((alarms, error)) => {
                        if alarms.near != 0 {
                            brackets.record(part.row, progress, alarms, problem.stop_mask());
                            brackets.ends.extend(carried.into_iter().chain(row.carried()));
                        }
                        progress.accept(
                            error <= leg.tolerance * error_estimate::room_to_merge(problem.tableau.s()),
                        );
                    }
                    Err(reason) => progress.reject(reason, problem.adaptive),
                }
            }
            brackets
        };
        let found: Vec<Brackets> = batch.parts(&mut harvest.kept).par_bridge().map(advance_row).collect();
        found.into_iter().for_each(|mut brackets| harvest.brackets.append(&mut brackets));
        Ok(())
    }
}
