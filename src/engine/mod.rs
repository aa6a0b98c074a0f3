//! Engines advance a batch of trajectories by whole steps. All else is the driver's work.

mod batch;
mod convergence;
pub mod cpu;
mod error_estimate;
pub mod gpu;
mod problem;
mod progress;
mod reference;
mod tangents;
mod watch;

pub use batch::{Batch, Layout, Part, Row};
pub use problem::{Problem, Surface};
pub use progress::{DEPTH, MOST_TRIES, Progress, Status, fraction};
pub use reference::Reference;

use crate::error::Result;

/// One way of taking steps, with one of the two iterations.
pub trait Engine: Send + Sync {
    /// How many numbers a row needs to remember its last step.
    fn guess_size(&self) -> usize;

    /// Advances each row that the leg [wants](Leg::wants) until it no longer does. After an error the
    /// rows are in a good state, from which the call may be repeated.
    fn advance(&mut self, batch: &mut Batch, leg: &Leg<'_>, harvest: &mut Harvest) -> Result<()>;

    /// The same on the calling thread alone, for a leg that yields nothing, so that every thread may call
    /// it at once. An engine that cannot leaves the rows as they are.
    fn advance_here(&self, _batch: &mut Batch, _leg: &Leg<'_>) {}
}

/// One call's worth of work.
#[derive(Clone, Copy, Debug)]
pub struct Leg<'a> {
    /// The time from which the rows' own clocks count.
    pub start: f64,
    /// The number of whole steps after which a row is done.
    pub until: u64,
    /// The steps, increasing and below `until`, before which each row's state is kept.
    pub keep: &'a [u64],
    /// A row pauses when it has this many brackets. With 0 nothing is watched.
    pub quota: u16,
    /// The bound on a step's estimated error, if the problem is adaptive.
    pub tolerance: f64,
}

impl Leg<'_> {
    /// Up to the step `until`, with nothing kept or watched.
    pub fn plain(start: f64, until: u64, tolerance: f64) -> Self {
        Self { start, until, keep: &[], quota: 0, tolerance }
    }

    /// Whether an engine with this kind of iteration has work to do on a row.
    pub fn wants(&self, progress: &Progress, blended: bool) -> bool {
        progress.is_running()
            && progress.step < self.until
            && progress.found < self.quota.max(1)
            && progress.is_blended() == blended
    }

    /// The place in `keep` of the next state that a row has to keep.
    pub fn next_kept(&self, progress: &Progress) -> usize {
        self.keep.partition_point(|&step| step < progress.step + u64::from(progress.part > 0))
    }
}

/// What a leg yields besides the rows themselves.
#[derive(Clone, Debug, Default)]
pub struct Harvest {
    /// For each row and each step to keep, the extended state.
    pub kept: Vec<f64>,
    pub brackets: Brackets,
}

/// The steps in which an event may lie. Those of one row are in order.
#[derive(Clone, Debug, Default)]
pub struct Brackets {
    pub steps: Vec<Bracket>,
    /// For each, what the row carried before the step and after it.
    pub ends: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Bracket {
    pub row: usize,
    /// Where the step began, and its level of subdivision.
    pub step: u64,
    pub part: u32,
    pub level: u8,
    pub blended: bool,
    pub alarms: Alarms,
}

impl Bracket {
    /// The step's length, in the units of `part`.
    pub fn stride(&self) -> u32 {
        1 << (DEPTH - self.level)
    }

    /// The `step` and the `part` at its end.
    pub fn end(&self) -> (u64, u32) {
        let part = self.part + self.stride();
        (self.step + u64::from(part >> DEPTH), part % (1 << DEPTH))
    }
}

/// One bit for each event.
#[derive(Clone, Copy, Debug, Default)]
pub struct Alarms {
    /// The event may lie in the step.
    pub near: u32,
    /// The step crosses each level of the event function at most once.
    pub plain: u32,
}

impl Brackets {
    /// Notes the step that `row` is about to accept. A row that may have met a stopping event pauses.
    pub fn record(&mut self, row: usize, progress: &mut Progress, alarms: Alarms, stop_mask: u32) {
        let Progress { step, part, level, found, .. } = *progress;
        self.steps.push(Bracket { row, step, part, level, blended: progress.is_blended(), alarms });
        progress.found = if alarms.near & stop_mask == 0 { found + 1 } else { u16::MAX };
    }

    /// Moves all of `other` to the end.
    pub fn append(&mut self, other: &mut Self) {
        self.steps.append(&mut other.steps);
        self.ends.append(&mut other.ends);
    }

    pub fn clear(&mut self) {
        self.steps.clear();
        self.ends.clear();
    }
}
