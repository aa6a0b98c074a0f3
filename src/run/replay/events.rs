//! Checks that a kernel misses no crossing of a replayed step, and places those that it refines.

use super::{LIMIT, Replayed};
use crate::engine::{Records, Start};
use crate::measure::interior::function::EventFunction;
use crate::program::Point;
use crate::step::gauged::has_switch;

impl Replayed<'_> {
    /// What is wrong, if anything.
    pub(super) fn fault_in_events(
        &self,
        functions: &[EventFunction],
        records: &Records,
    ) -> Option<&'static str> {
        let crossings =
            || records.arrivals.chunks_exact(Records::arrival_size(self.problem)).filter(|one| one[0] >= 0.0);
        let is_reported = |row: usize, event: usize| {
            records.steps.iter().any(|record| record.row == row && record.alarms.near >> event & 1 == 1)
                || crossings().any(|crossing| crossing[..2] == [row as f64, event as f64])
        };
        let is_missed = |row: usize| {
            (0..functions.len()).any(|event| self.crosses(row, &functions[event]) && !is_reported(row, event))
        };
        // A replayed step does not end on the force's kinks, across which no two methods agree.
        let system = &self.problem.system;
        let is_smooth = !has_switch(&system.graph, &system.force);
        let is_misplaced = |crossing: &[f64]| {
            let (row, event) = (crossing[0] as usize, crossing[1] as usize);
            (is_smooth && self.is_on_trajectory(row, crossing[2], &crossing[3..]) == Some(false))
                || !self.is_on_surface(row, &functions[event], crossing[2], &crossing[3..])
        };
        if (0..self.after.len()).filter(|&row| self.after.progress[row].is_running()).any(is_missed) {
            Some("it misses a crossing")
        } else {
            crossings().any(is_misplaced).then_some("it misplaces a crossing")
        }
    }

    /// Whether the step's ends lie clearly on two sides of a level that counts.
    fn crosses(&self, row: usize, function: &EventFunction) -> bool {
        let [early, late] = [self.before, self.after].map(|batch| {
            let (state, time) = (Vec::from_iter(batch.row(row).carried()), self.start + batch.elapsed(row));
            function.program.values(Point::new(&state, batch.row(row).parameters, time))
        });
        let (rise, doubt) = (late[0] - early[0], LIMIT * self.rounding.sweeps * (early[3] + late[3]));
        !(function.has_branch_cut || function.surface.has_jumps)
            && rise.abs() > 2.0 * doubt
            && function.surface.sense * rise * self.before.row(row).unit >= 0.0
            && function.levels(early[0] + doubt.copysign(rise), late[0] - doubt.copysign(rise)).len() > 0
    }

    fn is_on_surface(&self, row: usize, function: &EventFunction, elapsed: f64, own: &[f64]) -> bool {
        let (from, mut state) = (self.before.row(row), vec![0.0; self.problem.size()]);
        self.problem.group(0).zip(own).for_each(|(at, &value)| state[at] = value);
        let found = function.program.values(Point::new(&state, from.parameters, self.start + elapsed));
        let level = function.surface.period.map_or(0.0, |period| period * (found[0] / period).round());
        let scale = found[3] + level.abs() + (found[1] * from.unit).abs();
        (found[0] - level).abs() <= LIMIT * self.rounding.state * scale + self.rounding.least
            || !scale.is_finite()
    }

    /// Whether a step of the reference to that time agrees, as far as the method's own error lets it.
    fn is_on_trajectory(&self, row: usize, elapsed: f64, own: &[f64]) -> Option<bool> {
        let (from, reference) = (self.before.row(row), self.reference(row)?);
        let state = Vec::from_iter(from.carried().take(self.problem.size()));
        let (time, h) = (self.start + from.origin, elapsed - from.origin);
        let step = |time: f64, h: f64, state: &[f64]| {
            reference.one_step(&Start { time, h, state, parameters: from.parameters }, self.noise)
        };
        let ((whole, _), (_, scales)) = (step(time, h, &state)?, step(time, from.unit, &state)?);
        let halves = step(time + h / 2.0, h / 2.0, &step(time, h / 2.0, &state)?.0)?.0;
        // The crossing's time is rounded to the clock's digits.
        let slip = self.rounding.clock * (self.start.abs() + elapsed.abs());
        let (later, _) = step(time, h + slip, &state)?;
        let agrees = |(at, &found): (usize, &f64)| {
            let allowed = LIMIT * (self.rounding.state * scales[at] + (later[at] - whole[at]).abs());
            (found - whole[at]).abs() <= allowed + (halves[at] - whole[at]).abs() + 4.0 * self.rounding.least
        };
        Some(self.problem.group(0).zip(own).all(agrees))
    }
}
