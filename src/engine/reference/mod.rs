//! The reference engine: scalar f64, on threads across trajectories. The others are checked against it.

mod step;

use super::scalar::{Attempt, Scalar};
use super::{Batch, Engine, Leg, Part, Progress, Record, Records, Row, Status};
use crate::error::Result;
use crate::program::{Arrays, Name, Program};
use crate::step::passes::{Duty, Setting};
use crate::step::thresholds::{self, EPSILON, Sweeper};
use crate::step::watch::Alarms;
use crate::step::{Problem, Rounding, control, underflow};
use nalgebra::DMatrix;
use rayon::prelude::*;
use step::{Equations, Solution, Start};
use twofloat::TwoFloat;

pub struct Reference {
    equations: Equations,
    blended: bool,
    scalar: Scalar,
    underflow: Program,
}

/// A solved attempt, with its state at the start, at each node and at the end.
struct Solved {
    solution: Solution,
    states: Vec<Vec<f64>>,
}

/// What one thread works in.
struct Workspace {
    arrays: Arrays,
    records: Records,
}

impl Reference {
    pub fn new(problem: &Problem, blended: bool) -> Result<Self> {
        Ok(Self {
            equations: Equations::new(problem, blended),
            blended,
            scalar: Scalar::new(problem, &problem.staged_for_host(), Setting::on_host(blended))?,
            underflow: underflow::program(Rounding::HOST),
        })
    }

    fn solve(&self, start: &Start<'_>) -> std::result::Result<Solution, Status> {
        self.equations.solve(start, thresholds::most_sweeps(self.blended), &mut 0)
    }

    /// The Legendre coefficients of every variable's derivative over one step, a row for each polynomial.
    pub fn rates(
        &self,
        time: f64,
        h: f64,
        state: &[f64],
        parameters: &[f64],
    ) -> std::result::Result<DMatrix<f64>, Status> {
        Ok(self.solve(&Start { time, h, state, parameters })?.rates)
    }

    /// The state after one step, and the scale of each variable's round-off in it. `noise` is
    /// [`Problem::noise`] for the engine that is checked.
    pub fn one_step(
        &self,
        time: f64,
        h: f64,
        state: &[f64],
        parameters: &[f64],
        noise: &Program,
    ) -> Option<(Vec<f64>, Vec<f64>)> {
        let start = Start { time, h, state, parameters };
        let solution = self.solve(&start).ok()?;
        let end: Vec<f64> = (0..state.len()).map(|at| state[at] + h * solution.rates[(0, at)]).collect();
        let scales = self.equations.scales(&start, &solution, noise);
        end.iter().chain(&scales).all(|value| value.is_finite()).then_some((end, scales))
    }

    fn advance_row(
        &self,
        work: &mut Workspace,
        number: usize,
        row: &mut Row<&mut [f64]>,
        progress: &mut Progress,
        leg: &Leg<'_>,
    ) {
        while leg.wants(progress, self.blended) {
            let position = row.position[0];
            if !leg.is_judged && leg.next_due(progress) < position + 1.0 {
                let samples = leg.take_samples(progress, position + 1.0);
                let (positions, alarms) = ([position, position + 1.0], Alarms::default());
                let record = Record {
                    row: number,
                    positions,
                    stride: 1.0,
                    samples,
                    alarms,
                    blended: self.blended,
                    is_taken: false,
                };
                self.record(work, record, progress, row.carried());
            } else if position >= leg.until {
                progress.paused = 1;
            } else {
                progress.attempts -= 1;
                self.attempt(work, number, row, progress, leg);
            }
        }
    }

    fn record(
        &self,
        work: &mut Workspace,
        record: Record,
        progress: &mut Progress,
        numbers: impl Iterator<Item = f64>,
    ) {
        let problem = &self.equations.problem;
        let room =
            work.records.push(record, progress, problem.stop_mask(), Records::sizes(problem).iter().sum());
        room.iter_mut().zip(numbers).for_each(|(place, number)| *place = number);
    }

    /// Tries one step, and moves the row if it is good.
    fn attempt(
        &self,
        work: &mut Workspace,
        number: usize,
        row: &mut Row<&mut [f64]>,
        progress: &mut Progress,
        leg: &Leg<'_>,
    ) {
        let (problem, stride) =
            (&self.equations.problem, if leg.is_judged { row.memory[control::STEP] } else { 1.0 });
        let (state, parameters, elapsed) =
            (row.high[..problem.size()].to_vec(), row.parameters.to_vec(), row.elapsed());
        let start =
            Start { time: leg.start + elapsed, h: stride * row.unit, state: &state, parameters: &parameters };
        let (s, may_retry) = (problem.tableau.s(), leg.is_judged && !self.blended);
        let most = if may_retry {
            thresholds::hopeless_sweeps(s, Sweeper::Reference)
        } else {
            thresholds::most_sweeps(self.blended)
        };
        let mut sweeps = 0;
        let solved = self
            .equations
            .solve(&start, most, &mut sweeps)
            .and_then(|solution| self.with_states(&start, solution));
        let arrays = work.arrays.set(Name::Step, &[start.h]).set(Name::Elapsed, &[elapsed]);
        let (mut decision, mut alarms) = ([solved.is_ok(), false, solved.is_err()], Alarms::default());
        if let Ok(solved) = &solved {
            self.set_solution(solved, row.memory, arrays);
            if leg.is_judged {
                self.perform(Duty::Examine, &start, Some(solved), arrays);
            }
            if leg.watches {
                self.perform(Duty::Watch, &start, Some(solved), arrays);
                alarms = Alarms::new(arrays[Name::Verdict].iter().copied());
            }
        }
        if leg.is_judged {
            arrays.set(Name::Memory, &row.memory[..control::MEMORY]);
            arrays.set(
                Name::Outcome,
                &[
                    solved.is_ok().into(),
                    sweeps as f64 / thresholds::worthwhile_sweeps(s, Sweeper::Reference),
                ],
            );
            self.perform(Duty::Decide, &start, None, arrays);
            decision = [control::ACCEPT, control::SWITCH, control::FAIL]
                .map(|flag| arrays[Name::Decision][flag] > 0.0);
        }
        let [is_accepted, is_switched, has_failed] = decision;
        let end = TwoFloat::new_add(row.position[0], stride) + row.position[1];
        let is_passing = is_accepted && end.hi() > leg.until;
        if let Ok(Solved { states, .. }) = &solved
            && is_accepted
            && (alarms.near != 0 || leg.next_due(progress) < end.hi())
        {
            let (positions, samples) = ([row.position[0], end.hi()], leg.take_samples(progress, end.hi()));
            let record = Record {
                row: number,
                positions,
                stride,
                samples,
                alarms,
                blended: self.blended,
                is_taken: !is_passing,
            };
            self.record(
                work,
                record,
                progress,
                row.carried().chain(states[states.len() - 1].iter().copied()),
            );
        }
        if is_passing {
            return progress.paused = 1;
        }
        (progress.sweeps, progress.blended) =
            (progress.sweeps + sweeps, u8::from(self.blended != is_switched));
        if leg.is_judged {
            row.memory[..control::MEMORY].copy_from_slice(&work.arrays[Name::NextMemory]);
        }
        match solved {
            Ok(solved) if is_accepted => {
                self.take(&start, &solved, row, progress, &mut work.arrays);
                if leg.is_judged {
                    row.memory[control::MEMORY..].copy_from_slice(&work.arrays[Name::Ledger]);
                }
                row.position.copy_from_slice(&[end.hi(), end.lo()]);
            }
            Err(reason) if has_failed && (reason == Status::NotFinite || !leg.is_judged) => {
                progress.end(reason)
            }
            _ if has_failed => progress.end(Status::StepTooSmall),
            _ => {}
        }
    }

    fn with_states(&self, start: &Start<'_>, solution: Solution) -> std::result::Result<Solved, Status> {
        let end: Vec<f64> = start
            .state
            .iter()
            .zip(solution.rates.row(0).iter())
            .map(|(value, rate)| value + start.h * rate)
            .collect();
        if !end.iter().all(|value| value.is_finite()) {
            return Err(Status::NotFinite);
        }
        let stages = self.equations.stages(start, &solution.rates);
        let inner = stages.row_iter().map(|stage| stage.iter().copied().collect());
        Ok(Solved {
            states: [start.state.to_vec()].into_iter().chain(inner).chain([end]).collect(),
            solution,
        })
    }

    fn perform(&self, duty: Duty, start: &Start<'_>, solved: Option<&Solved>, arrays: &mut Arrays) {
        let visit = &|point: usize, arrays: &mut Arrays| {
            for (name, solved) in
                [Name::State, Name::WholeState, Name::OwnState].into_iter().zip(solved.iter().cycle())
            {
                arrays.set(name, &solved.states[point]);
            }
        };
        let filter = &|blocks: &mut [f64]| solved.iter().for_each(|solved| solved.solution.filter(blocks));
        self.scalar.perform(
            duty,
            &Attempt { parameters: start.parameters, time: start.time, visit, filter },
            arrays,
        );
    }

    /// Fills the tables by which an attempt is judged under a tolerance.
    fn set_solution(&self, Solved { solution, states }: &Solved, memory: &[f64], arrays: &mut Arrays) {
        let Some((memory, ledgers)) = memory.split_at_checked(control::MEMORY) else { return };
        let last_block = states[0].len() - solution.round_off.len();
        let series = solution.rates.columns_range(last_block..).transpose();
        let resolution = EPSILON * (series.column(0).abs() + &solution.round_off);
        arrays.set(Name::Series, series.as_slice()).set(Name::Resolution, resolution.as_slice());
        arrays
            .set(Name::Start, &states[0][last_block..])
            .set(Name::End, &states[states.len() - 1][last_block..]);
        arrays.set(Name::Memory, memory).set(Name::Ledger, ledgers);
    }

    /// Moves what the row carries to the end of the step.
    fn take(
        &self,
        start: &Start<'_>,
        solved: &Solved,
        row: &mut Row<&mut [f64]>,
        progress: &mut Progress,
        arrays: &mut Arrays,
    ) {
        let (problem, size) = (&self.equations.problem, start.state.len());
        let add =
            |high: f64, low: f64, change: f64| <(f64, f64)>::from(TwoFloat::new_add(high, change + low));
        for (at, rate) in solved.solution.rates.row(0).iter().enumerate() {
            (arrays[Name::After][at], arrays[Name::After][size + at]) =
                add(row.high[at], row.low[at], start.h * rate);
        }
        self.perform(
            Duty::Take,
            start,
            Some(solved),
            arrays.set(Name::Tally, &row.high[size..]).set(Name::Taken, &[1.0]),
        );
        row.high[..size].copy_from_slice(&arrays[Name::After][..size]);
        row.low[..size].copy_from_slice(&arrays[Name::After][size..]);
        for (at, (&tally, &increment)) in
            (size..).zip(arrays[Name::Tally].iter().zip(&arrays[Name::Increment]))
        {
            (row.high[at], row.low[at]) = add(tally, row.low[at], increment);
        }
        for (variable, at) in problem.group(0).enumerate().filter(|_| problem.tracks_underflow()) {
            let read = |name: Name, index: usize, _| match name {
                Name::Before => start.state[at],
                Name::After => [row.high[at], row.low[at]][index],
                _ => f64::from(progress.held >> (variable % 32) & 1),
            };
            let mut held = Vec::new();
            self.underflow.evaluate_each(1, read, &mut arrays.values, &mut held);
            progress.held |= (held[0] as u32) << (variable % 32);
            (progress.has_risen, row.high[at], row.low[at]) =
                (progress.has_risen | held[1] as u8, held[2], held[3]);
        }
        progress.taken += 1;
    }
}

impl Engine for Reference {
    fn advance(&mut self, batch: &mut Batch, leg: &Leg<'_>, records: &mut Records) -> Result<()> {
        let layout = batch.layout;
        let workspace = || Workspace { arrays: self.scalar.arrays.clone(), records: Records::default() };
        let advance_row = |mut work: Workspace, part: Part<'_>| {
            self.advance_row(&mut work, part.row, &mut layout.view_mut(part.numbers), part.progress, leg);
            work
        };
        let wanted = batch.parts().filter(|part| leg.wants(part.progress, self.blended));
        let found: Vec<Workspace> = wanted.par_bridge().fold(workspace, advance_row).collect();
        found.into_iter().for_each(|mut work| records.append(&mut work.records));
        Ok(())
    }
}
