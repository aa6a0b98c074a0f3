//! Runs the programs that judge an attempt under a tolerance, one number at a time.

use super::step::{EPSILON, Equations, Solution, Start};
use crate::error::Result;
use crate::program::{Name, Scratch};
use crate::step::error::TAIL;
use crate::step::{Problem, Programs, Rounding, Staged, control, finding, ledger};
use nalgebra::DMatrix;

pub struct Judge {
    staged: Staged,
    pub programs: Programs,
    points: Vec<f64>,
    /// A thread works on a copy.
    pub scratch: Scratch,
}

impl Judge {
    pub fn new(problem: &Problem, staged: Staged, blended: bool) -> Result<Self> {
        let (programs, points) = (Programs::new(problem, &staged, blended, Rounding::HOST), problem.points());
        let (width, guards) = (problem.width(), staged.hazards.len());
        let arrays = [
            (Name::Parameter, problem.system.parameters.len()),
            (Name::Coefficient, staged.coefficients.outputs.len()),
            (Name::Drive, staged.drive.outputs.len()),
            (Name::State, problem.size()),
            (Name::Side, staged.sides.outputs.len()),
            (Name::Force, width),
            (Name::Noise, Name::NOISES * width),
            (Name::OwnNoise, Name::NOISES),
            (Name::Guard, guards),
            (Name::GuardRoundOff, guards),
            (Name::GuardAtPoints, points.len()),
            (Name::Series, problem.tableau.s()),
            (Name::Tail, TAIL),
            (Name::Refiltered, TAIL),
            (Name::Ledger, ledger::COUNT),
            (Name::Findings, finding::COUNT),
            (Name::Memory, control::MEMORY),
            (Name::NextMemory, control::MEMORY),
            (Name::Decision, control::DECISIONS),
            (Name::Held, 4),
        ];
        let pairs = [Name::Ends, Name::GuardNoise, Name::Outcome, Name::After].map(|name| (name, 2));
        let singles = [
            Name::Time,
            Name::Step,
            Name::Elapsed,
            Name::Resolution,
            Name::Start,
            Name::End,
            Name::Taken,
            Name::Before,
            Name::Underflow,
        ];
        let Staged { coefficients, drive, guards, guard_round_off, sides, end_force, noise, .. } = &staged;
        let Programs { tail, error, surveys, control, ledger, underflow, .. } = &programs;
        let mut all = vec![
            coefficients,
            drive,
            guards,
            guard_round_off,
            sides,
            end_force,
            noise,
            tail,
            error,
            control,
            ledger,
            underflow,
        ];
        all.extend(surveys.iter().map(|(_, survey)| survey));
        let scratch = Scratch::new(&[&arrays[..], &pairs, &singles.map(|name| (name, 1))].concat(), &all)?;
        Ok(Self { staged, programs, points, scratch })
    }

    /// Sets the findings of the variables and of the force's guards. `states` has a row for each point, and
    /// `ledgers` a row of entries for each kind.
    pub fn examine(
        &self,
        scratch: &mut Scratch,
        equations: &Equations,
        start: &Start<'_>,
        solution: &Solution,
        states: &[Vec<f64>],
        ledgers: &[f64],
    ) {
        let (staged, last, width) = (&self.staged, states.len() - 1, equations.problem.width());
        scratch
            .set(Name::Parameter, start.parameters)
            .run(&staged.coefficients)
            .set(Name::Findings, &[0.0; finding::COUNT]);
        let visit = |scratch: &mut Scratch, point: usize| {
            scratch
                .set(Name::Time, &[start.time + self.points[point] * start.h])
                .set(Name::State, &states[point])
                .run(&staged.drive);
        };
        let [early, late] = [(0, 1), (last, last - 1)].map(|(point, inside)| {
            visit(scratch, inside);
            visit(scratch.run(&staged.sides), point);
            scratch.run(&staged.end_force)[Name::Force].to_vec()
        });
        visit(scratch, states.len() / 2);
        let (noise, offset) = (scratch.run(&staged.noise)[Name::Noise].to_vec(), start.state.len() - width);
        let mut tails = DMatrix::zeros(width, TAIL);
        for (l, (&early, &late)) in early.iter().zip(&late).enumerate().take(width) {
            let series = solution.rates.column(offset + l);
            let resolution = EPSILON * (series[0].abs() + solution.round_off[l]);
            scratch.set(Name::Series, series.as_slice()).set(Name::Ends, &[early, late]);
            scratch
                .set(Name::Resolution, &[resolution])
                .set(Name::OwnNoise, &own_noise(&noise, l))
                .run(&self.programs.tail);
            tails.row_mut(l).copy_from_slice(&scratch[Name::Tail]);
        }
        let tails = solution.filtered(tails);
        let refiltered = solution.filtered(tails.clone());
        for l in 0..width {
            scratch
                .set(Name::Tail, tails.row(l).transpose().as_slice())
                .set(Name::Refiltered, refiltered.row(l).transpose().as_slice());
            scratch
                .set(Name::Series, solution.rates.column(offset + l).as_slice())
                .set(Name::Start, &[start.state[offset + l]]);
            let ledger: [f64; ledger::COUNT] = std::array::from_fn(|entry| ledgers[entry * width + l]);
            scratch
                .set(Name::Ledger, &ledger)
                .set(Name::OwnNoise, &own_noise(&noise, l))
                .run(&self.programs.error);
        }

        let mut at = |point: usize, program, name: Name| {
            visit(scratch, point);
            scratch.run(program)[name].to_vec()
        };
        let guards: Vec<Vec<f64>> = (0..=last).map(|point| at(point, &staged.guards, Name::Guard)).collect();
        let noise = [0, last].map(|point| at(point, &staged.guard_round_off, Name::GuardRoundOff));
        for (guard, survey) in self
            .programs
            .surveys
            .iter()
            .flat_map(|(alike, survey)| alike.clone().map(move |guard| (guard, survey)))
        {
            let values: Vec<f64> = guards.iter().map(|at_point| at_point[guard]).collect();
            scratch
                .set(Name::GuardAtPoints, &values)
                .set(Name::GuardNoise, &[noise[0][guard], noise[1][guard]])
                .run(survey);
        }
    }

    /// Enters an examined step in the ledgers, given the last block before it and after it.
    pub fn enter(&self, scratch: &mut Scratch, [before, after]: [&[f64]; 2], ledgers: &mut [f64]) {
        let width = before.len();
        for l in 0..width {
            let noise = own_noise(&scratch[Name::Noise], l);
            scratch.set(Name::OwnNoise, &noise).set(Name::Start, &[before[l]]).set(Name::End, &[after[l]]);
            scratch
                .set(Name::Ledger, &[ledgers[l], ledgers[width + l]])
                .set(Name::Taken, &[1.0])
                .run(&self.programs.ledger);
            (ledgers[l], ledgers[width + l]) = (scratch[Name::Ledger][0], scratch[Name::Ledger][1]);
        }
    }
}

/// One force's entries of `Name::Noise`.
fn own_noise(noise: &[f64], l: usize) -> Vec<f64> {
    noise[l..].iter().step_by(noise.len() / Name::NOISES).copied().collect()
}
