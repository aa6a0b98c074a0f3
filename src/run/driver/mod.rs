//! The one driver. It takes the ensemble chunk by chunk, and each chunk leg by leg.

mod crossings;
mod extend;
mod finish;
mod samples;
mod warnings;

pub use extend::record_words;

use super::backend::Stepper;
use super::budget::Budget;
use super::checkpoint::{self, Cursor};
use super::events::{EventLog, Search};
use super::method::Resolved;
use super::options::{Notice, Options};
use super::plan::Plan;
use super::replay::Replay;
use super::schedule::Schedule;
use crate::engine::{Batch, Brackets, Harvest, Leg};
use crate::error::{Error, Result};
use crate::output::{Folder, Report, Store, names};
use extend::Prior;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

pub struct Driver<'a> {
    plan: &'a Plan<'a>,
    options: &'a Options,
    folder: Option<&'a Folder>,
    schedule: Schedule,
    tolerance: f64,
    stepper: Stepper,
    search: Search,
    /// The brackets that the next search takes.
    searched: usize,
    /// One for each event.
    logs: Vec<EventLog>,
    /// It keeps its memory from one leg to the next.
    brackets: Brackets,
    replay: Replay,
    budget: Budget,
    store: Store,
    cursor: Cursor,
    prior: Option<Prior>,
    /// Scratch files that only the last checkpoint still needs.
    stale: Vec<String>,
    /// Steps times running rows that fit a leg.
    leg_work: f64,
    /// When the report's seconds were last brought up to date.
    timed: Instant,
    next_checkpoint: Instant,
    next_replay: Instant,
}

/// What a driver is made of.
pub struct Parts<'a> {
    pub plan: &'a Plan<'a>,
    pub options: &'a Options,
    pub folder: Option<&'a Folder>,
    pub method: Resolved,
    pub schedule: Schedule,
    pub stepper: Stepper,
    pub budget: Budget,
}

impl<'a> Driver<'a> {
    pub fn new(parts: Parts<'a>, cursor: Cursor) -> Result<Self> {
        let Parts { plan, options, folder, method, schedule, stepper, budget } = parts;
        let mut store = folder.map_or(Store::Memory(Default::default()), Folder::store);
        store.reserve(&cursor.report)?;
        let prior = cursor.extends.as_ref().zip(folder).filter(|_| !cursor.sealed);
        let now = Instant::now();
        let log = |_| EventLog::new(2 + plan.system.dimension(), budget.logged() / plan.surfaces.len());
        Ok(Self {
            search: Search::new(&stepper.problem),
            logs: plan.surfaces.iter().map(log).collect(),
            brackets: Brackets::default(),
            searched: 1,
            prior: prior
                .map(|((report, steps), folder)| Prior::open(&folder.path, report, *steps))
                .transpose()?,
            // A few milliseconds on a CPU.
            leg_work: 2e6 / (method.k * method.s * stepper.layout.state) as f64,
            tolerance: method.tolerance.unwrap_or(f64::INFINITY),
            plan,
            options,
            folder,
            schedule,
            stepper,
            replay: Replay::new(),
            budget,
            store,
            cursor,
            stale: Vec::new(),
            timed: now,
            next_checkpoint: now + Duration::from_secs(1),
            next_replay: now,
        })
    }

    /// Runs to the end. `batch` is the chunk that a checkpoint had under way.
    pub fn run(mut self, mut batch: Option<Batch>) -> Result<(Report, Store)> {
        while self.cursor.first < self.cursor.report.trajectories {
            let mut chunk = match batch.take() {
                Some(chunk) => self.open_logs(chunk.len()).map(|()| chunk)?,
                None => self.begin_chunk()?,
            };
            self.replay(&chunk)?;
            while self.cursor.step < self.schedule.last.step {
                self.pause(Some(&chunk))?;
                self.leg(&mut chunk)?;
                if Instant::now() >= self.next_replay || self.cursor.step == self.schedule.last.step {
                    self.replay(&chunk)?;
                }
            }
            self.finish_chunk(&chunk)?;
            let first = self.cursor.first;
            self.stale.extend(self.logs.iter().map(|log| log.name.clone()));
            self.stale.push(samples::moments_name(first));
            (self.cursor.first, self.cursor.step) = (first + chunk.len() as u64, 0);
            self.cursor.spilled.fill(0);
            self.pause(None)?;
        }
        if !self.cursor.sealed {
            self.finish_samples()?;
            self.finish_report();
            self.count_seconds();
        }
        if let Some(folder) = self.folder {
            if !self.cursor.sealed {
                self.store.seal(&self.cursor.report)?;
                (self.cursor.sealed, self.prior) = (true, None);
                self.checkpoint(None)?;
            }
            folder.publish(&self.cursor.report)?;
        }
        Ok((Report { complete: true, ..self.cursor.report }, self.store))
    }

    fn begin_chunk(&mut self) -> Result<Batch> {
        let (first, report) = (self.cursor.first, &self.cursor.report);
        // Chunks of one size, so that the last is not a sliver.
        let left = report.trajectories - first;
        let count = left.div_ceil(left.div_ceil(self.budget.rows as u64));
        let rows: Vec<u64> = (report.offset + first..).take(count as usize).collect();
        let stepper = &self.stepper;
        let batch =
            self.plan.batch(&stepper.problem, stepper.layout, &rows, self.schedule.step, stepper.blended);
        self.store.write(
            names::INITIAL,
            first * self.plan.system.dimension() as u64,
            &self.own_states(&batch),
        )?;
        for (index, name) in self.plan.varying_parameters() {
            let values: Vec<f64> = (0..batch.len()).map(|row| batch.row(row).parameters[index]).collect();
            self.store.write(&names::parameter(name), first, &values)?;
        }
        self.open_logs(batch.len())?;
        if self.prior.is_some() { self.take_over(batch.len()) } else { Ok(batch) }
    }

    /// The trajectories' own states, row by row.
    fn own_states(&self, batch: &Batch) -> Vec<f64> {
        let own: Vec<usize> = self.stepper.problem.group(0).collect();
        let of_row = |row: usize| {
            let row = batch.row(row);
            own.iter().map(move |&at| row.high[at] + row.low[at])
        };
        (0..batch.len()).flat_map(of_row).collect()
    }

    /// Advances the chunk for a fraction of a second, and takes the samples on the way.
    fn leg(&mut self, batch: &mut Batch) -> Result<()> {
        let (began, step) = (Instant::now(), self.cursor.step);
        // Fewer rows than an engine takes side by side are no faster.
        let (side_by_side, seconds) = match self.stepper.backend.adapter() {
            Some(adapter) if !adapter.software => (4096, 1.0),
            _ => (16, 0.2),
        };
        let running = batch.progress.iter().filter(|progress| progress.is_running()).count();
        let planned = if running == 0 {
            u64::MAX
        } else {
            ((self.leg_work / running.max(side_by_side) as f64) as u64).max(1)
        };
        let (keep, until) =
            self.steps_to_keep(batch.len(), step.saturating_add(planned).min(self.schedule.last.step));
        let kept = self.advance(batch, until, &keep)?;
        let size = batch.layout.state;
        let state_at = |row: usize, step: u64| {
            &kept[(row * keep.len() + keep.partition_point(|&other| other < step)) * size..][..size]
        };
        let samples = self.schedule.samples_before(step)..self.schedule.samples_before(until);
        self.take_samples(batch, batch, samples, state_at)?;
        self.cursor.step = until;
        let gain = (seconds / began.elapsed().as_secs_f64()).min(8.0);
        if gain < 1.0 || until - step == planned {
            self.leg_work = gain * (until - step) as f64 * running.max(side_by_side) as f64;
        }
        Ok(())
    }

    /// Takes every running row to step `until`, with its events. Returns the states kept.
    fn advance(&mut self, batch: &mut Batch, until: u64, keep: &[u64]) -> Result<Vec<f64>> {
        let quota = if self.plan.surfaces.is_empty() { 0 } else { self.budget.quota(batch.len()) };
        let leg = Leg { start: self.schedule.start, until, keep, quota, tolerance: self.tolerance };
        let kept = vec![0.0; batch.len() * keep.len() * batch.layout.state];
        let mut harvest = Harvest { kept, brackets: std::mem::take(&mut self.brackets) };
        while batch.progress.iter().any(|progress| progress.is_running() && progress.step < until) {
            self.stepper.advance(batch, &leg, &mut harvest)?;
            self.record_crossings(batch, &harvest.brackets)?;
            harvest.brackets.clear();
            batch.progress.iter_mut().for_each(|progress| progress.found = 0);
        }
        self.brackets = harvest.brackets;
        Ok(harvest.kept)
    }

    fn replay(&mut self, batch: &Batch) -> Result<()> {
        let Some(check) = &mut self.cursor.report.check else { return Ok(()) };
        let (began, schedule) = (Instant::now(), &self.schedule);
        self.replay.run(
            &mut self.stepper,
            batch,
            schedule.start,
            (schedule.end - schedule.start).abs(),
            check,
        )?;
        self.next_replay = Instant::now() + 100 * began.elapsed();
        Ok(())
    }

    /// Between two pieces of work: reports progress, saves a checkpoint if one is due, and stops if asked.
    fn pause(&mut self, batch: Option<&Batch>) -> Result<()> {
        let report = &self.cursor.report;
        let (rows, steps) = batch.map_or((0, 0), |batch| {
            (batch.len(), batch.progress.iter().map(|progress| progress.taken).sum())
        });
        let under_way = rows as f64 * self.cursor.step as f64 / self.schedule.last.step.max(1) as f64;
        let done = (self.cursor.first as f64 + under_way) / report.trajectories as f64;
        self.options.tell(Notice::Progress { done, steps: report.steps + steps });
        let is_interrupted =
            self.options.interrupt.load(Ordering::Relaxed) && self.cursor.first < report.trajectories;
        if is_interrupted || Instant::now() >= self.next_checkpoint || self.folder.is_none() {
            self.checkpoint(batch)?;
        }
        if is_interrupted { Err(Error::Interrupted) } else { Ok(()) }
    }

    fn checkpoint(&mut self, batch: Option<&Batch>) -> Result<()> {
        if let Some(folder) = self.folder {
            let began = Instant::now();
            for (log, spilled) in
                self.logs.iter_mut().zip(&mut self.cursor.spilled).filter(|_| batch.is_some())
            {
                *spilled = log.spill(&mut self.store)?;
            }
            self.store.flush()?;
            if !self.cursor.sealed {
                self.count_seconds();
            }
            checkpoint::save(folder, &self.cursor, batch)?;
            self.next_checkpoint = Instant::now()
                + (50 * began.elapsed()).clamp(Duration::from_secs(1), Duration::from_secs(300));
        }
        self.stale.drain(..).for_each(|name| self.store.remove(&name));
        Ok(())
    }

    fn count_seconds(&mut self) {
        let (seconds, compiling) =
            (&mut self.cursor.report.seconds, std::mem::take(&mut self.stepper.compile_seconds));
        seconds.compile += compiling;
        seconds.integrate +=
            (std::mem::replace(&mut self.timed, Instant::now()).elapsed().as_secs_f64() - compiling).max(0.0);
    }
}
