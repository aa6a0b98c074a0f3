//! The one driver. It takes the ensemble chunk by chunk, a chunk phase by phase, its samples window by window, and the
//! steps of each window leg by leg.

mod along;
mod clerk;
mod events;
mod extend;
mod finish;
mod invariants;
mod leg;
mod samples;
mod statistics;
mod tables;
mod verdicts;
mod warnings;

use super::checkpoint;
use super::cursor::{Chunk, Cursor};
use super::event_log::EventLog;
use super::options::Notice;
use super::parts::Parts;
use super::replay::Replay;
use super::schedule::Schedule;
use crate::engine::{Batch, Progress};
use crate::error::{Error, Result};
use crate::output::{Folder, Report, Store, names};
use clerk::{Books, Clerk};
use events::{Crossings, spill_name};
use extend::Prior;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

pub struct Driver<'a> {
    parts: Parts<'a>,
    replay: Replay,
    clerk: Clerk,
    cursor: Cursor,
    prior: Option<Prior>,
    /// Arrays files that only the last checkpoint still needs.
    stale: Vec<String>,
    /// Attempts times rows that fit a leg.
    leg_work: f64,
    /// When the report's seconds were last brought up to date.
    timed: Instant,
    next_checkpoint: Instant,
    next_replay: Instant,
}

impl<'a> Driver<'a> {
    pub fn new(parts: Parts<'a>, cursor: Cursor) -> Result<Self> {
        let Parts { plan, folder, method, ref stepper, budget, .. } = parts;
        let mut store = folder.map_or(Store::Memory(Default::default()), Folder::store);
        store.reserve(&cursor.report)?;
        let prior = cursor.extends.as_ref().zip(folder).filter(|_| !cursor.sealed);
        let now = Instant::now();
        let log = |_| EventLog::new(2 + plan.system.dimension(), budget.logged() / plan.surfaces.len());
        Ok(Self {
            clerk: Clerk::new(
                store,
                plan.surfaces.iter().map(log).collect(),
                stepper.backend.adapter().is_some(),
            ),
            prior: prior
                .map(|((report, copied), folder)| Prior::open(&folder.path, report, *copied))
                .transpose()?,
            // A few milliseconds on a CPU.
            leg_work: 2e6 / (method.k * method.s * stepper.layout.state) as f64,
            parts,
            replay: Replay::default(),
            cursor,
            stale: Vec::new(),
            timed: now,
            next_checkpoint: now + Duration::from_secs(1),
            next_replay: now,
        })
    }

    /// Runs to the end. `under_way` is the chunk that a checkpoint had.
    pub fn run(mut self, mut under_way: Option<Chunk>) -> Result<(Report, Store)> {
        while self.cursor.first < self.cursor.report.trajectories {
            let mut chunk = match under_way.take() {
                Some(chunk) => self.open_logs(chunk.batch.len()).map(|()| chunk)?,
                None => self.begin_chunk()?,
            };
            self.run_chunk(&mut chunk)?;
            let first = self.cursor.first;
            self.stale.extend((0..self.cursor.spilled.len()).map(|event| spill_name(first, event)));
            self.stale.push(statistics::moments_name(first));
            (self.cursor.first, self.cursor.rows, self.cursor.window) =
                (first + chunk.batch.len() as u64, 0, 0..0);
            self.cursor.spilled.fill(0);
            self.pause(None)?;
        }
        if !self.cursor.sealed {
            self.finish_samples()?;
            self.finish_report();
            self.count_seconds();
        }
        if let Some(folder) = self.parts.folder {
            if !self.cursor.sealed {
                if let Some(labels) =
                    self.parts.plan.starts.labels().filter(|_| self.cursor.report.has_labels)
                {
                    Folder::save(
                        &folder.unfinished(),
                        names::LABELS,
                        &[serde_json::json!(labels).to_string().as_bytes()],
                    )?;
                }
                self.clerk.store()?.seal(&self.cursor.report)?;
                (self.cursor.sealed, self.prior) = (true, None);
                self.checkpoint(None)?;
                self.clerk.books()?;
            }
            folder.publish(&self.cursor.report)?;
        }
        Ok((Report { complete: true, ..self.cursor.report }, self.clerk.into_store()?))
    }

    fn run_chunk(&mut self, chunk: &mut Chunk) -> Result<()> {
        if self.cursor.is_transient {
            self.run_phase(chunk)?;
            self.end_transient(chunk)?;
        }
        self.run_phase(chunk)?;
        self.finish_chunk(&chunk.batch)
    }

    /// The phase that the chunk is in.
    fn schedule(&self) -> &Schedule {
        let last = &self.parts.schedule;
        last.transient.as_deref().filter(|_| self.cursor.is_transient).unwrap_or(last)
    }

    /// Takes each row to the transient's very end, where its clock and its measurements begin. The clock of a row
    /// that has ended then shows a time before that.
    fn end_transient(&mut self, chunk: &mut Chunk) -> Result<()> {
        let mut batch = self.take_last_step(&chunk.batch, Crossings::Dropped)?;
        let Parts { plan, stepper, schedule, .. } = &self.parts;
        for row in 0..batch.len() {
            let early = (batch.elapsed(row).abs() - schedule.skipped).min(-f64::MIN_POSITIVE)
                * schedule.unit.signum();
            batch.set_clock(row, [if batch.progress[row].is_running() { 0.0 } else { early }, schedule.unit]);
            batch.progress[row].guessed = 0;
        }
        plan.begin_measuring(&stepper.problem, &mut batch, schedule.start, true);
        (chunk.batch, self.cursor.is_transient) = (batch, false);
        self.open_window(chunk, self.parts.schedule.own.start)
    }

    fn run_phase(&mut self, chunk: &mut Chunk) -> Result<()> {
        self.replay(&chunk.batch)?;
        loop {
            let due = self.due();
            while chunk.batch.progress.iter().any(Progress::is_under_way) {
                self.pause(Some(chunk))?;
                self.leg(chunk, &due)?;
                if Instant::now() >= self.next_replay {
                    self.replay(&chunk.batch)?;
                }
            }
            self.close_window(chunk, &due)?;
            if self.cursor.window.end == self.schedule().own.end {
                break;
            }
            self.open_window(chunk, self.cursor.window.end)?;
        }
        self.replay(&chunk.batch)
    }

    fn begin_chunk(&mut self) -> Result<Chunk> {
        let (first, report) = (self.cursor.first, &self.cursor.report);
        // Chunks of one size, so that the last is not a sliver.
        let left = report.trajectories - first;
        let count = left.div_ceil(left.div_ceil(self.parts.budget.rows as u64));
        let rows: Vec<u64> = (report.offset + first..).take(count as usize).collect();
        let Parts { plan, stepper, schedule, first_memory, .. } = &self.parts;
        let (mut batch, recorded) = plan.batch(stepper, &rows, schedule.unit, first_memory);
        self.cursor.is_transient = schedule.transient.is_some() && self.prior.is_none();
        plan.begin_measuring(&stepper.problem, &mut batch, plan.study.time.start, !self.cursor.is_transient);
        let (place, states) = (first * self.dimension() as u64, self.own_states(&batch));
        self.clerk.store()?.write(names::INITIAL, place, &states)?;
        let mut column = 0;
        for (declared, slots) in &plan.starts.recorded {
            let values: Vec<f64> =
                recorded.iter().flat_map(|row| &row[column..][..slots.len()]).copied().collect();
            self.clerk.store()?.write(
                &names::parameter(&declared.name),
                first * slots.len() as u64,
                &values,
            )?;
            column += slots.len();
        }
        self.open_logs(batch.len())?;
        let batch = if self.prior.is_some() { self.take_over(batch.len())? } else { batch };
        let (mut chunk, copied) =
            (Chunk { batch, samples: Vec::new() }, self.prior.as_ref().map_or(0, |prior| prior.copied));
        self.open_window(&mut chunk, copied)?;
        Ok(chunk)
    }

    fn dimension(&self) -> usize {
        self.parts.plan.system.dimension()
    }

    /// The trajectories' own states, row by row.
    fn own_states(&self, batch: &Batch) -> Vec<f64> {
        let own: Vec<usize> = self.parts.stepper.problem.group(0).collect();
        let of_row = |row: usize| {
            let row = batch.row(row);
            own.iter().map(move |&at| row.high[at] + row.low[at])
        };
        (0..batch.len()).flat_map(of_row).collect()
    }

    fn replay(&mut self, batch: &Batch) -> Result<()> {
        let (began, span) = (Instant::now(), [self.schedule().start, self.schedule().end]);
        let Some(check) = &mut self.cursor.report.check else { return Ok(()) };
        self.replay.run(&mut self.parts.stepper, batch, span, check)?;
        self.next_replay = Instant::now() + 100 * began.elapsed();
        Ok(())
    }

    /// Between two pieces of work: reports progress, saves a checkpoint if one is due, and stops if asked.
    fn pause(&mut self, chunk: Option<&Chunk>) -> Result<()> {
        let (report, time) = (&self.cursor.report, &self.parts.plan.study.time);
        let (span, skipped) = ((time.end - time.start).abs(), self.schedule().skipped);
        let (mut under_way, mut steps) = (0.0, 0);
        for (batch, row) in
            chunk.iter().flat_map(|chunk| (0..chunk.batch.len()).map(|row| (&chunk.batch, row)))
        {
            let has_way_to_go = batch.progress[row].is_running() && span > 0.0;
            under_way +=
                if has_way_to_go { ((skipped + batch.elapsed(row).abs()) / span).min(1.0) } else { 1.0 };
            steps += batch.progress[row].taken;
        }
        let done = (self.cursor.first as f64 + under_way) / report.trajectories as f64;
        self.parts.options.tell(Notice::Progress { done, steps: report.steps + steps });
        let is_interrupted =
            self.parts.options.interrupt.load(Ordering::Relaxed) && self.cursor.first < report.trajectories;
        if is_interrupted || Instant::now() >= self.next_checkpoint || self.parts.folder.is_none() {
            self.checkpoint(chunk)?;
        }
        if is_interrupted { self.clerk.books().and(Err(Error::Interrupted)) } else { Ok(()) }
    }

    fn checkpoint(&mut self, chunk: Option<&Chunk>) -> Result<()> {
        /// The most numbers of a chunk that are copied, so that the run can go on while they are saved.
        const MOST_COPIED: usize = 4 << 20;
        let (stale, books) = (std::mem::take(&mut self.stale), self.clerk.books()?);
        let Some(folder) = self.parts.folder.map(Folder::unfinished) else {
            stale.iter().for_each(|name| books.store.remove(name));
            return Ok(());
        };
        for (log, spilled) in books.logs.iter().zip(&mut self.cursor.spilled).filter(|_| chunk.is_some()) {
            *spilled = log.len();
        }
        let mut saving = books.saving;
        if !self.cursor.sealed {
            self.count_seconds();
        }
        let cursor = self.cursor.clone();
        let save = move |books: &mut Books, chunk: Option<&Chunk>| {
            let began = Instant::now();
            books
                .logs
                .iter_mut()
                .filter(|_| chunk.is_some())
                .try_for_each(|log| log.spill(&mut books.store))?;
            books.store.flush()?;
            checkpoint::save(&folder, &cursor, chunk)?;
            books.saving = began.elapsed();
            stale.iter().for_each(|name| books.store.remove(name));
            Ok(())
        };
        let size = chunk.map_or(0, |chunk| chunk.batch.numbers.len() + chunk.samples.len());
        if self.clerk.has_thread() && size <= MOST_COPIED.min(self.parts.budget.logged()) {
            let copy = chunk.cloned();
            self.clerk.leave(move |books| save(books, copy.as_ref()))?;
        } else {
            let books = self.clerk.books()?;
            save(books, chunk)?;
            saving = books.saving;
        }
        self.next_checkpoint =
            Instant::now() + (50 * saving).clamp(Duration::from_secs(1), Duration::from_secs(300));
        Ok(())
    }

    fn count_seconds(&mut self) {
        self.cursor.report.seconds.device += self.parts.stepper.take_busy_seconds();
        let (seconds, compiling) =
            (&mut self.cursor.report.seconds, std::mem::take(&mut self.parts.stepper.compile_seconds));
        seconds.compile += compiling;
        seconds.integrate +=
            (std::mem::replace(&mut self.timed, Instant::now()).elapsed().as_secs_f64() - compiling).max(0.0);
    }
}
