//! Checks a GPU against the reference engine, by single steps from the run's own states.
//!
//! One step is too short for chaos to matter, and the gap is judged against each variable's own
//! round-off, so neither a close encounter nor the user's units raise an alarm.

use super::range::Range;
use crate::engine::{Batch, Leg, Records, Reference, Start, Stepper};
use crate::error::{Error, Result};
use crate::output::Check;
use crate::program::Program;
use crate::step::control;
use rayon::prelude::*;
use std::cell::LazyCell;

/// The largest gap in ε. Sound kernels stay below 10, and df64 without its fences is at 10⁶.
pub const LIMIT: f64 = 64.0;

pub struct Replay {
    /// With the fixed-point iteration, and with the blended one once that is needed.
    references: [Option<Reference>; 2],
    noise: Option<Program>,
    /// Warnings about values beyond the precision's range.
    pub warnings: Vec<String>,
}

impl Replay {
    pub fn new() -> Self {
        Self { references: Default::default(), noise: None, warnings: Vec::new() }
    }

    /// Replays one step, no longer than the run, of a few running rows, and adds them to `check`.
    pub fn run(
        &mut self,
        stepper: &mut Stepper,
        batch: &Batch,
        [start, end]: [f64; 2],
        check: &mut Check,
    ) -> Result<()> {
        let before = chosen_rows(batch, (end - start).abs());
        let mut after = before.clone();
        // A shift depends on the precision's round-off, so it has no one right value.
        let (leg, all) = (Leg { shifts: false, ..Leg::side_step(start) }, Vec::from_iter(0..after.len()));
        stepper.round(&mut after, &leg, &all, &mut Records::default())?;
        let (problem, precision) = (&stepper.problem, stepper.backend.precision());
        for progress in &after.progress {
            if let slot @ None = &mut self.references[usize::from(progress.blended)] {
                *slot = Some(Reference::new(problem, progress.is_blended())?);
            }
        }
        let noise = &*self.noise.get_or_insert_with(|| problem.noise(stepper.backend.rounding()));
        let batch_has_moved = batch.progress.iter().any(|progress| progress.taken > 0);
        let gap_of = |row: usize| {
            let (from, progress) = (before.row(row), after.progress[row]);
            let reference = self.references[usize::from(progress.blended)].as_ref()?;
            let state: Vec<f64> = from.carried().take(batch.layout.state).collect();
            let step =
                Start { time: start + from.origin, h: from.unit, state: &state, parameters: from.parameters };
            let (end, scales) = reference.one_step(&step, noise)?;
            // A value that has decayed to the edge of the range is as good as 0, unless all began there.
            let is_ordinary = largest(&state) > 1e-12 || batch_has_moved;
            let underflow = if is_ordinary { 4.0 * stepper.backend.rounding().least } else { 0.0 };
            let to = after.row(row);
            // The reference's vectors are not made orthogonal.
            let projected = 2..=problem.frame.vectors;
            let is_kept = |at: usize| !projected.contains(&(at % problem.width() / problem.system.width()));
            let all = to.carried().zip(end).zip(scales).enumerate().filter(|(at, _)| is_kept(*at));
            let gaps = all.map(|(_, ((found, expected), scale))| {
                ((found - expected).abs() - underflow).max(0.0) / (precision.epsilon() * scale + 1e-300)
            });
            Some(if progress.is_running() { gaps.fold(0.0, f64::max) } else { f64::NAN })
        };
        // Rescaled deviations are not those of the reference.
        let is_comparable = |row: &usize| {
            let mut exponents =
                (0..problem.tangents).filter(|vector| !(1..problem.frame.vectors).contains(vector));
            let exponent = |batch: &Batch, vector: usize| batch.row(*row).high[batch.layout.state + vector];
            exponents.all(|vector| exponent(&before, vector) == exponent(&after, vector))
        };
        let compared = (0..before.len()).into_par_iter().filter(is_comparable);
        let gaps: Vec<(usize, f64)> = compared.filter_map(|row| Some((row, gap_of(row)?))).collect();
        // Near the limit of its iteration a step may fail in one engine alone, but not every step.
        let range = LazyCell::new(|| Range::new(problem, precision));
        let has_range = |row: usize| range.excess(&before, row, start).is_none();
        if gaps.len() >= 4
            && gaps.iter().all(|&(row, gap)| gap.is_nan() && has_range(row))
            && check.steps == 0
        {
            let reason = "it fails on steps that the reference engine takes; try a shorter step, another --adapter \
                          or --precision, or --device cpu";
            return Err(imprecise(stepper, reason));
        }
        for (row, gap) in gaps.into_iter().filter(|(_, gap)| !gap.is_nan()) {
            (check.steps, check.gap) = (check.steps + 1, check.gap.max(gap));
            if gap > LIMIT {
                let cause = range.excess(&before, row, start)
                    .unwrap_or_else(|| "its driver has probably reordered or coarsened the arithmetic; try another --adapter or --precision, a newer driver, or --device cpu".into());
                let reason = format!(
                    "a step is {gap:.1e} ε from the reference engine's, past the limit of {LIMIT}: {cause}"
                );
                return Err(imprecise(stepper, &reason));
            }
        }
        Ok(())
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
            (0..batch.len()).filter(has_failed).take(if self.warnings.is_empty() { 4 } else { 0 });
        let Some(cause) = failed.find_map(|row| range.excess(batch, row, start)) else {
            return Ok(());
        };
        if is_last_hope && batch.progress.iter().all(|progress| progress.taken == 0) {
            return Err(imprecise(stepper, &cause));
        }
        self.warnings.push(format!("in trajectories that failed, {cause}"));
        Ok(())
    }
}

fn imprecise(stepper: &Stepper, reason: &str) -> Error {
    let adapter = stepper.backend.adapter().map(ToString::to_string).unwrap_or_default();
    Error::Imprecise(format!("{adapter} misses {} here: {reason}", stepper.backend.precision()))
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// Copies of evenly spread running rows and of the most extreme ones, each set to take one step.
fn chosen_rows(batch: &Batch, longest: f64) -> Batch {
    let running: Vec<usize> = (0..batch.len()).filter(|&row| batch.progress[row].is_sound()).collect();
    let spread = (4096 / batch.layout.state).clamp(1, 6);
    let mut rows: Vec<usize> =
        running.iter().copied().step_by(running.len().div_ceil(spread).max(1)).collect();
    for part in [0, 1] {
        let size = |row: usize| {
            largest([&batch.row(row).high[..batch.layout.state], batch.row(row).parameters][part])
        };
        let sized = running.iter().map(|&row| (size(row).to_bits(), row)).filter(|(size, _)| *size != 0);
        rows.extend([sized.clone().min(), sized.max()].into_iter().flatten().map(|(_, row)| row));
    }
    rows.sort_unstable();
    rows.dedup();
    let mut chosen = Batch::new(batch.layout);
    for (place, row) in rows.into_iter().enumerate() {
        // An attempt that no one has judged yet may be far too long.
        let stride = batch.row(row).memory.get(control::STEP).map_or(1.0, |stride| stride / 2.0);
        let step = (batch.row(row).unit * stride).abs().min(longest).copysign(batch.row(row).unit);
        chosen.push_copy(batch, row);
        chosen.restart(place, [batch.elapsed(row), step]);
    }
    chosen
}
