//! Reads the rows that format 1 stored, in checkpoints and in `last_steps.bin`.
//!
//! A row was its origin, its whole step, its parameters, the high and the low parts of what it carried, on a
//! GPU its last γ, and then its progress. Under a tolerance it halved the whole step as often as it needed.

use super::cursor::{Chunk, Cursor};
use super::parts::{Parts, record_words};
use super::schedule::Schedule;
use crate::engine::{Batch, Progress, Status};
use crate::error::{Result, bad_input};
use crate::output::{FORMAT, Folder, Report, names};
use crate::step::control;
use bytemuck::{Pod, Zeroable};
use serde::Deserialize;
use twofloat::TwoFloat;

/// The most halvings of a whole step.
const DEPTH: u8 = 30;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct OldProgress {
    /// Whole steps.
    step: u64,
    taken: u64,
    sweeps: u64,
    /// How far into the next whole step it was, in units of 2⁻³⁰ of one.
    part: u32,
    tries: u32,
    found: u16,
    /// How often its step was halved.
    level: u8,
    wait: u8,
    status: u8,
    guessed: u8,
    blended: u8,
    stopped_by: u8,
}

const PROGRESS_WORDS: usize = size_of::<OldProgress>() / 8;

#[derive(Deserialize)]
struct OldCursor {
    report: Report,
    first: u64,
    /// The whole steps of the chunk under way, and of the finished run that this one extends.
    step: u64,
    extends: Option<(Report, u64)>,
    spilled: Vec<u64>,
    sealed: bool,
}

fn numbers_of_row(parts: &Parts<'_>) -> usize {
    let (layout, problem) = (parts.stepper.layout, &parts.stepper.problem);
    let guess =
        if parts.stepper.backend.adapter().is_some() { problem.tableau.s() * problem.width() } else { 0 };
    2 + layout.parameters + 2 * layout.carried + guess
}

/// The words of a row and its progress.
pub fn row_words(parts: &Parts<'_>) -> usize {
    numbers_of_row(parts) + PROGRESS_WORDS
}

/// Adds a stored row to `batch`, unless it is damaged.
pub fn push_row(parts: &Parts<'_>, words: &[u64], batch: &mut Batch) -> Option<()> {
    let (numbers, progress) = words.split_at(numbers_of_row(parts));
    let (numbers, old): (&[f64], OldProgress) =
        (bytemuck::cast_slice(numbers), bytemuck::cast_slice(progress)[0]);
    Status::from_code(old.status).filter(|_| old.level <= DEPTH && old.part >> DEPTH == 0)?;
    let (layout, [origin, whole]) = (batch.layout, [numbers[0], numbers[1]]);
    let (parameters, rest) = numbers[2..].split_at(layout.parameters);
    let (carried, guess) = rest.split_at(2 * layout.carried);
    let is_fixed = parts.method.tolerance.is_none();
    let unit = if is_fixed { whole } else { whole.signum() };
    batch.push([origin, unit], parameters, &carried[..layout.carried], false);
    let (index, steps) =
        (batch.len() - 1, TwoFloat::new_add(old.step as f64, f64::from(old.part) / f64::from(1u32 << DEPTH)));
    let (row, position) = (batch.row_mut(index), if is_fixed { steps } else { steps * whole.abs() });
    row.position.copy_from_slice(&[position.hi(), position.lo()]);
    row.low.copy_from_slice(&carried[layout.carried..]);
    row.guess.copy_from_slice(&guess[..layout.guess]);
    row.memory.copy_from_slice(&parts.first_memory);
    if !is_fixed {
        row.memory[control::STEP] =
            (whole.abs() * 0.5f64.powi(old.level.into())).min(row.memory[control::LONGEST]);
    }
    let OldProgress { taken, sweeps, status, guessed, blended, stopped_by, .. } = old;
    batch.progress[index] = Progress {
        taken,
        sweeps,
        status,
        guessed,
        blended,
        has_blended: blended,
        stopped_by,
        ..Progress::default()
    };
    Some(())
}

/// A checkpoint as this format has it, from its JSON and its rows. `fresh` is the report of this run.
pub fn checkpoint(
    parts: &Parts<'_>,
    folder: &Folder,
    fresh: &Report,
    text: &[u8],
    rows: &[u8],
) -> Result<Option<(Cursor, Option<Chunk>)>> {
    let Ok(OldCursor { mut report, first, step, extends, spilled, sealed }) = serde_json::from_slice(text)
    else {
        return Ok(None);
    };
    let (words, size): (Vec<u64>, _) = (bytemuck::pod_collect_to_vec(rows), numbers_of_row(parts));
    let whole_steps =
        Schedule::new(&parts.plan.study.time, Some(report.step), None, parts.plan.observables.count() > 0)?;
    let (count, sampled) = (words.len() / row_words(parts), whole_steps.samples_before(step));
    let (numbers, progress) = words.split_at(count * size);
    let mut batch = Batch::new(parts.stepper.layout);
    let mut rows = numbers.chunks(size).zip(progress.chunks(PROGRESS_WORDS));
    if progress.len() != count * PROGRESS_WORDS
        || !rows
            .all(|(numbers, progress)| push_row(parts, &[numbers, progress].concat(), &mut batch).is_some())
    {
        return Ok(None);
    }
    batch.progress.iter_mut().for_each(|progress| progress.sample = sampled as u32);
    // A sealed run has only its files to move, and stays as it is.
    if !sealed {
        (report.format, report.study) = (FORMAT, fresh.study.clone());
        convert_last_steps(parts, folder, first)?;
    }
    let extends = extends.map(|(finished, steps)| (finished, whole_steps.samples_before(steps)));
    let cursor = Cursor {
        report,
        first,
        rows: count,
        window: sampled..sampled,
        is_transient: false,
        spilled,
        extends,
        sealed,
    };
    Ok(Some((cursor, (count > 0).then_some(Chunk { batch, samples: Vec::new() }))))
}

/// Rewrites the last steps of the rows that are done, into a file of its own, so that this can be redone.
fn convert_last_steps(parts: &Parts<'_>, folder: &Folder, rows: u64) -> Result<()> {
    let (mut store, layout, events) = (folder.store(), parts.stepper.layout, parts.plan.surfaces.len());
    let size = row_words(parts) + events;
    for first in (0..rows).step_by(parts.budget.rows) {
        let count = parts.budget.rows.min((rows - first) as usize);
        let old: Vec<u64> = store.read(names::unfinished_last_steps(1), first * size as u64, count * size)?;
        let mut new = Vec::<u64>::new();
        for record in old.chunks(size) {
            let (mut batch, (row, counts)) = (Batch::new(layout), record.split_at(row_words(parts)));
            push_row(parts, row, &mut batch).ok_or_else(|| {
                bad_input!("{} is damaged; start again with --overwrite", names::LAST_STEPS)
            })?;
            new.extend(batch.words(0).chain(counts.iter().copied()));
        }
        let place = first * record_words(layout, events) as u64;
        store.write(names::unfinished_last_steps(FORMAT), place, &new)?;
    }
    store.flush()
}
