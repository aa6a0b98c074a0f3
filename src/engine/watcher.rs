//! Watches one step of one trajectory for events, in scalar f64.

use crate::error::Result;
use crate::program::{Name, Program, Scratch};
use crate::step::watch::{self, Alarms};
use crate::step::{Problem, Rounding, Staged, finding};

#[derive(Clone)]
pub struct Watcher {
    /// The coefficients, the drive, the events, their round-off and the test.
    programs: [Program; 5],
    /// The entries of the state that they read.
    read: Vec<usize>,
    points: Vec<f64>,
    scratch: Scratch,
}

impl Watcher {
    pub fn new(problem: &Problem, staged: &Staged) -> Result<Self> {
        let test = watch::program(problem, &staged.event_hazards, Rounding::HOST);
        let programs = [&staged.coefficients, &staged.drive, &staged.events, &staged.event_round_off, &test];
        let (points, count) = (problem.points(), staged.events.outputs.len());
        let arrays = [
            (Name::Parameter, problem.system.parameters.len()),
            (Name::Coefficient, staged.coefficients.outputs.len()),
            (Name::Time, 1),
            (Name::Drive, staged.drive.outputs.len()),
            (Name::WholeState, problem.size()),
            (Name::Event, count),
            (Name::EventRoundOff, count),
            (Name::Step, 1),
            (Name::EventAtPoints, points.len() * count),
            (Name::EventNoise, 2 * count),
            (Name::Verdict, 2 * problem.surfaces.len()),
            (Name::Findings, finding::COUNT),
        ];
        let read = staged.events.sources().chain(staged.event_round_off.sources());
        Ok(Self {
            read: read.filter(|(name, _)| *name == Name::WholeState).map(|(_, index)| index).collect(),
            scratch: Scratch::new(&arrays, &programs)?,
            programs: programs.map(Program::clone),
            points,
        })
    }

    /// Adds the events' guards to `findings`. `state` gives an entry of the state at a point of the step.
    pub fn watch(
        &mut self,
        parameters: &[f64],
        [time, h]: [f64; 2],
        state: impl Fn(usize, usize) -> f64,
        findings: &mut [f64],
    ) -> Alarms {
        let ([coefficients, drive, events, round_off, test], scratch) = (&self.programs, &mut self.scratch);
        let (mut values, mut noise) = (Vec::<f64>::new(), Vec::<f64>::new());
        scratch.set(Name::Parameter, parameters).run(coefficients);
        for (point, share) in self.points.iter().enumerate() {
            self.read.iter().for_each(|&index| scratch[Name::WholeState][index] = state(point, index));
            values.extend(&scratch.set(Name::Time, &[time + share * h]).run(drive).run(events)[Name::Event]);
            if point == 0 || point + 1 == self.points.len() {
                noise.extend(&scratch.run(round_off)[Name::EventRoundOff]);
            }
        }
        scratch.set(Name::EventAtPoints, &values).set(Name::EventNoise, &noise).set(Name::Step, &[h]);
        findings.copy_from_slice(&scratch.set(Name::Findings, findings).run(test)[Name::Findings]);
        Alarms::new(scratch[Name::Verdict].iter().copied())
    }
}
