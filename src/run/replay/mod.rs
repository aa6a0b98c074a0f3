//! Checks a GPU against the reference engine, by single steps from the run's own states.
//!
//! One step is too short for chaos to matter, and the gap is judged against each variable's own
//! round-off, so neither a close encounter nor the user's units raise an alarm.

mod events;
mod rows;
mod tallies;

use super::range::{Range, WatchedRange};
use crate::engine::{Batch, Engine, Leg, Records, Reference, Start, Stepper};
use crate::error::{Error, Result};
use crate::measure::interior::function::EventFunction;
use crate::output::Check;
use crate::program::Program;
use crate::step::{Problem, Rounding};
use rayon::prelude::*;
use rows::Chooser;
use std::cell::LazyCell;
use tallies::Tallies;

/// The largest gap in ε. Sound kernels stay below 10, and df64 without its fences is at 10⁶.
pub const LIMIT: f64 = 64.0;

const BLAME: &str = "its driver has probably reordered or coarsened the arithmetic; try another --adapter or \
                     --precision, a newer driver, or --device cpu";

#[derive(Default)]
pub struct Replay {
    chooser: Chooser,
    /// With the fixed-point iteration, and with the blended one once that is needed.
    references: [Option<Reference>; 2],
    judges: Option<Judges>,
    failure_warning: Option<String>,
    watched_warning: Option<String>,
}

struct Judges {
    noise: Program,
    functions: Vec<EventFunction>,
    tallies: Tallies,
    watched: WatchedRange,
}

/// Some rows before and after one step on the GPU.
#[derive(Clone, Copy)]
struct Replayed<'a> {
    problem: &'a Problem,
    rounding: Rounding,
    references: &'a [Option<Reference>; 2],
    noise: &'a Program,
    start: f64,
    before: &'a Batch,
    after: &'a Batch,
}

impl Replay {
    /// Replays one step, no longer than the run, of some running rows, and adds them to `check`.
    pub fn run(
        &mut self,
        stepper: &mut Stepper,
        batch: &Batch,
        [start, end]: [f64; 2],
        check: &mut Check,
    ) -> Result<()> {
        let mut before = self.chooser.choose(&stepper.problem, batch, (end - start).abs());
        // A shift depends on the precision's round-off, so it has no one right value.
        let leg = Leg { shifts: false, ..Leg::side_step(start) };
        let (after, records) = step_on_device(stepper, &mut before, &leg)?;
        let before = &before;
        let (problem, rounding) = (&stepper.problem, stepper.backend.rounding());
        for progress in &after.progress {
            if let slot @ None = &mut self.references[usize::from(progress.blended)] {
                *slot = Some(Reference::new(problem, progress.is_blended())?);
            }
        }
        let precision = stepper.backend.precision();
        let Judges { noise, functions, tallies, watched } = self.judges.get_or_insert_with(|| Judges {
            noise: problem.noise(rounding),
            functions: problem
                .surfaces
                .iter()
                .map(|&surface| EventFunction::new(problem, surface, rounding))
                .collect(),
            tallies: Tallies::new(problem, rounding),
            watched: WatchedRange::new(problem, precision),
        });
        let mut expected = Tallies::starts(before, start, rounding);
        for reference in self.references.iter_mut().flatten().filter(|_| !tallies.is_empty()) {
            reference.advance(&mut expected, &leg, &mut Records::default())?;
        }
        let replayed =
            Replayed { problem, rounding, references: &self.references, noise, start, before, after: &after };
        let has_moved = batch.progress.iter().any(|progress| progress.taken > 0);
        let compared = (0..before.len()).into_par_iter().filter(|&row| replayed.is_comparable(row));
        let gaps: Vec<(usize, f64)> =
            compared.filter_map(|row| Some((row, replayed.gap(row, has_moved)?))).collect();
        let is_first = check.steps == 0;
        replayed.judge(stepper, &gaps, check)?;
        let spoilt = watched.scan(problem, &after, start, !has_moved);
        let explained = |value: f64| format!("in an event or in `along`, {}", precision.out_of_range(value));
        if let Some(value) = spoilt.by_overflow.filter(|_| is_first) {
            return Err(imprecise(stepper, &explained(value)));
        }
        let lasting = spoilt.by_overflow.or(spoilt.by_underflow.filter(|_| has_moved));
        self.watched_warning = self.watched_warning.take().or(lasting.map(explained));
        let sound = gaps.iter().filter(|(_, gap)| !gap.is_nan()).map(|(row, _)| *row);
        let in_tallies =
            tallies.compare(&replayed, &expected, sound).then_some("an indicator or an integral is off");
        let fault = replayed.fault_in_events(functions, &records).or(in_tallies);
        let cause = spoilt.by_overflow.or(spoilt.by_underflow).map_or(BLAME.into(), explained);
        fault.map_or(Ok(()), |fault| Err(imprecise(stepper, &format!("{fault}: {cause}"))))
    }

    /// Those about values beyond the precision's range.
    pub fn take_warnings(&mut self) -> Vec<String> {
        [self.failure_warning.take(), self.watched_warning.take()].into_iter().flatten().collect()
    }

    /// Warns if failed rows have left the precision's range. It is an error if no row could take a
    /// step, and `is_last_hope` says that no other chunk has or will.
    pub fn explain_failures(
        &mut self,
        stepper: &Stepper,
        batch: &Batch,
        start: f64,
        is_last_hope: bool,
    ) -> Result<()> {
        let has_failed = |row: &usize| batch.progress[*row].status().is_failure();
        let range = LazyCell::new(|| Range::new(&stepper.problem, stepper.backend.precision()));
        let mut failed =
            (0..batch.len()).filter(has_failed).take(if self.failure_warning.is_none() { 4 } else { 0 });
        let Some(cause) = failed.find_map(|row| range.excess(batch, row, start)) else {
            return Ok(());
        };
        if is_last_hope && batch.progress.iter().all(|progress| progress.taken == 0) {
            return Err(imprecise(stepper, &cause));
        }
        self.failure_warning = Some(format!("in trajectories that failed, {cause}"));
        Ok(())
    }
}

/// Under a tolerance, a step that fails is shortened in `before`, as the run would. The blended iteration might take it,
/// but its kernel is slow to compile.
fn step_on_device(stepper: &mut Stepper, before: &mut Batch, leg: &Leg<'_>) -> Result<(Batch, Records)> {
    const MOST_SHORTENINGS: usize = 6;
    let (is_fixed, watches) = (!stepper.problem.adaptive, stepper.problem.alarms() > 0);
    let (leg, all) = (Leg { watches, changes_on_failure: is_fixed, ..*leg }, Vec::from_iter(0..before.len()));
    let mut shortenings = if is_fixed { 0 } else { MOST_SHORTENINGS };
    loop {
        let (mut after, mut records) = (before.clone(), Records::default());
        stepper.round(&mut after, &leg, &all, &mut records)?;
        let failed = Vec::from_iter(all.iter().filter(|&&row| !after.progress[row].is_running()));
        if failed.is_empty() || shortenings == 0 {
            return Ok((after, records));
        }
        shortenings -= 1;
        for &row in failed {
            before.restart(row, [before.row(row).origin, before.row(row).unit / 8.0]);
        }
    }
}

impl Replayed<'_> {
    fn reference(&self, row: usize) -> Option<&Reference> {
        self.references[usize::from(self.after.progress[row].blended)].as_ref()
    }

    /// Rescaled deviations are not those of the reference.
    fn is_comparable(&self, row: usize) -> bool {
        let problem = self.problem;
        let mut exponents =
            (0..problem.tangents).filter(|vector| !(1..problem.frame.vectors).contains(vector));
        let exponent = |batch: &Batch, vector: usize| batch.row(row).high[batch.layout.state + vector];
        exponents.all(|vector| exponent(self.before, vector) == exponent(self.after, vector))
    }

    /// In ε, or NaN if the GPU alone failed. The run `has_moved` if it has taken any step.
    fn gap(&self, row: usize, has_moved: bool) -> Option<f64> {
        let (problem, from) = (self.problem, self.before.row(row));
        let state: Vec<f64> = from.carried().take(problem.size()).collect();
        let step = Start {
            time: self.start + from.origin,
            h: from.unit,
            state: &state,
            parameters: from.parameters,
        };
        let (end, scales) = self.reference(row)?.one_step(&step, self.noise)?;
        // A value that has decayed to the edge of the range is as good as 0, unless all began there.
        let is_ordinary = has_moved || state.iter().any(|value| value.abs() > 1e-12);
        let underflow = if is_ordinary { 4.0 * self.rounding.least } else { 0.0 };
        // The reference's vectors are not made orthogonal.
        let projected = 2..=problem.frame.vectors;
        let is_kept = |at: usize| !projected.contains(&(at % problem.width() / problem.system.width()));
        let to = self.after.row(row);
        let all = to.carried().zip(end).zip(scales).enumerate().filter(|(at, _)| is_kept(*at));
        let gaps = all.map(|(_, ((found, expected), scale))| {
            ((found - expected).abs() - underflow).max(0.0) / (self.rounding.state * scale + 1e-300)
        });
        Some(if self.after.progress[row].is_running() { gaps.fold(0.0, f64::max) } else { f64::NAN })
    }

    /// Adds the `gaps` of some rows to `check`.
    fn judge(&self, stepper: &Stepper, gaps: &[(usize, f64)], check: &mut Check) -> Result<()> {
        let range = LazyCell::new(|| Range::new(self.problem, stepper.backend.precision()));
        let excess = |row: usize| range.excess(self.before, row, self.start);
        // Near the limit of its iteration a step may fail in one engine alone, but not every step.
        if gaps.len() >= 4
            && gaps.iter().all(|&(row, gap)| gap.is_nan() && excess(row).is_none())
            && check.steps == 0
        {
            let reason = "it fails on steps that the reference engine takes; try a shorter step, another --adapter \
                          or --precision, or --device cpu";
            return Err(imprecise(stepper, reason));
        }
        for &(row, gap) in gaps.iter().filter(|(_, gap)| !gap.is_nan()) {
            (check.steps, check.gap) = (check.steps + 1, check.gap.max(gap));
            if gap > LIMIT {
                let cause = excess(row).unwrap_or_else(|| BLAME.into());
                let reason = format!(
                    "a step is {gap:.1e} ε from the reference engine's, past the limit of {LIMIT}: {cause}"
                );
                return Err(imprecise(stepper, &reason));
            }
        }
        Ok(())
    }
}

fn imprecise(stepper: &Stepper, reason: &str) -> Error {
    let adapter = stepper.backend.adapter().map(ToString::to_string).unwrap_or_default();
    Error::Imprecise(format!("{adapter} misses {} here: {reason}", stepper.backend.precision()))
}
