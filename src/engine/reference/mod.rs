//! The reference engine: scalar f64, on threads across trajectories. The others are checked against it.

mod judge;
mod step;

use super::watcher::Watcher;
use super::{Batch, Engine, Leg, Part, Progress, Record, Records, Row, Status, tangents};
use crate::error::Result;
use crate::program::{Name, Program, Scratch};
use crate::step::watch::Alarms;
use crate::step::{Problem, control, convergence, finding};
use judge::Judge;
use nalgebra::DMatrix;
use rayon::prelude::*;
use step::{Equations, Solution, Start};
use twofloat::TwoFloat;

pub struct Reference {
    equations: Equations,
    blended: bool,
    judge: Judge,
    watcher: Watcher,
}

/// A solved attempt, with its state at the start, at each node and at the end.
struct Solved {
    solution: Solution,
    states: Vec<Vec<f64>>,
}

/// What one thread works in.
struct Workspace {
    scratch: Scratch,
    watcher: Watcher,
    records: Records,
}

impl Reference {
    pub fn new(problem: &Problem, blended: bool) -> Result<Self> {
        let staged = problem.staged_for_host();
        Ok(Self {
            equations: Equations::new(problem, blended),
            blended,
            watcher: Watcher::new(problem, &staged)?,
            judge: Judge::new(problem, staged, blended)?,
        })
    }

    fn solve(&self, start: &Start<'_>) -> std::result::Result<Solution, Status> {
        self.equations.solve(start, convergence::most_sweeps(self.blended), &mut 0)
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
        let (state, elapsed) = (row.high[..problem.size()].to_vec(), row.elapsed());
        let start = Start {
            time: leg.start + elapsed,
            h: stride * row.unit,
            state: &state,
            parameters: row.parameters,
        };
        // This engine sweeps until it stalls, which takes half as many again.
        let worthwhile = 1.5 * convergence::worthwhile_sweeps(problem.tableau.s(), false);
        let most = if leg.is_judged && !self.blended {
            2 * worthwhile as u32
        } else {
            convergence::most_sweeps(self.blended)
        };
        let (mut sweeps, mut findings, mut alarms) = (0, [0.0; finding::COUNT], Alarms::default());
        let solved = self
            .equations
            .solve(&start, most, &mut sweeps)
            .and_then(|solution| self.with_states(&start, solution));
        let scratch = work.scratch.set(Name::Step, &[start.h]).set(Name::Elapsed, &[elapsed]);
        if let (Ok(Solved { solution, states }), true) = (&solved, leg.is_judged) {
            scratch.set(Name::Memory, &row.memory[..control::MEMORY]);
            self.judge.examine(
                scratch,
                &self.equations,
                &start,
                solution,
                states,
                &row.memory[control::MEMORY..],
            );
            findings.copy_from_slice(&scratch[Name::Findings]);
        }
        if let (Ok(Solved { states, .. }), true) = (&solved, leg.watches) {
            alarms = work.watcher.watch(
                start.parameters,
                [start.time, start.h],
                |point, index| states[point][index],
                &mut findings,
            );
        }
        let mut decision = [solved.is_ok(), false, solved.is_err()];
        if leg.is_judged {
            scratch
                .set(Name::Memory, &row.memory[..control::MEMORY])
                .set(Name::Findings, &findings)
                .set(Name::Time, &[start.time]);
            scratch
                .set(Name::Outcome, &[solved.is_ok().into(), sweeps as f64 / worthwhile])
                .run(&self.judge.programs.control);
            decision = [control::ACCEPT, control::SWITCH, control::FAIL]
                .map(|flag| scratch[Name::Decision][flag] > 0.0);
        }
        let ([is_accepted, is_switched, has_failed], h) = (decision, start.h);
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
            row.memory[..control::MEMORY].copy_from_slice(&work.scratch[Name::NextMemory]);
        }
        match solved {
            Ok(solved) if is_accepted => {
                self.take(&mut work.scratch, row, progress, &solved, h, leg.is_judged);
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

    /// Moves what the row carries to the end of a step of length `h`.
    fn take(
        &self,
        scratch: &mut Scratch,
        row: &mut Row<&mut [f64]>,
        progress: &mut Progress,
        solved: &Solved,
        h: f64,
        is_judged: bool,
    ) {
        let (problem, Solved { solution, states }) = (&self.equations.problem, solved);
        let (size, last) = (problem.size(), states.len() - 1);
        if is_judged {
            let blocks = [0, last].map(|point| &states[point][size - problem.width()..]);
            self.judge.enter(scratch, blocks, &mut row.memory[control::MEMORY..]);
        }
        let mut changes: Vec<f64> = solution.rates.row(0).iter().map(|rate| h * rate).collect();
        if problem.megno {
            changes.resize(size + problem.tangents, 0.0);
            changes.extend(self.megno_integrals(&states[1..last], row.high[size], row.elapsed(), h));
        }
        for ((high, low), change) in row.high.iter_mut().zip(row.low.iter_mut()).zip(changes) {
            let sum = TwoFloat::new_add(*high, change + *low);
            (*high, *low) = (sum.hi(), sum.lo());
        }
        for (variable, at) in problem.group(0).enumerate().filter(|_| problem.tracks_underflow()) {
            scratch.set(Name::Before, &[states[0][at]]).set(Name::After, &[row.high[at], row.low[at]]);
            scratch
                .set(Name::Underflow, &[f64::from(progress.held >> (variable % 32) & 1)])
                .run(&self.judge.programs.underflow);
            let held = &scratch[Name::Held];
            progress.held |= (held[0] as u32) << (variable % 32);
            (progress.has_risen, row.high[at], row.low[at]) =
                (progress.has_risen | held[1] as u8, held[2], held[3]);
        }
        tangents::renormalise(problem, row);
        progress.taken += 1;
    }

    /// ∫ L dτ and ∫ L log|τ| dτ over the step, where L is the logarithm of the first deviation's length.
    fn megno_integrals(&self, stages: &[Vec<f64>], exponent: f64, elapsed: f64, h: f64) -> [f64; 2] {
        let problem = &self.equations.problem;
        let mut integrals = [0.0; 2];
        for (node, (c, weight)) in self.equations.nodes.iter().zip(problem.tableau.weights()).enumerate() {
            let square: f64 = problem.group(1).map(|at| stages[node][at].powi(2)).sum();
            let term = h * weight * (0.5 * libm::log(square) + exponent * std::f64::consts::LN_2);
            integrals[0] += term;
            integrals[1] += term * libm::log((elapsed + c * h).abs().max(f64::MIN_POSITIVE));
        }
        integrals
    }
}

impl Engine for Reference {
    fn advance(&mut self, batch: &mut Batch, leg: &Leg<'_>, records: &mut Records) -> Result<()> {
        let layout = batch.layout;
        let workspace = || Workspace {
            scratch: self.judge.scratch.clone(),
            watcher: self.watcher.clone(),
            records: Records::default(),
        };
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
