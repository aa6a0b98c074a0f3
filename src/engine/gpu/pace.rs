//! Sizes launches by measured time, since watchdogs kill work after a few hundred milliseconds.

use super::kernel::Shape;

/// The time of a launch, in seconds.
const TARGET: f64 = 0.06;
/// The operations of the first launch, before anything is measured. A weak GPU does them in time.
const FIRST_OPERATIONS: f64 = 2e9;
/// lavapipe allows an invocation this many loop passes.
const PASSES: usize = 65_000;

#[derive(Clone, Debug)]
pub struct Pace {
    /// Attempts times rows that fit a launch, for as many rows as `measured_rows` or more.
    work: f64,
    measured_rows: usize,
    most_attempts: u32,
    pub most_rows: usize,
}

impl Pace {
    /// `counts_passes` says that the driver limits the passes of loops.
    pub fn new(shape: &Shape, counts_passes: bool) -> Self {
        let work = FIRST_OPERATIONS / shape.step_cost as f64;
        let most_attempts = if counts_passes { (PASSES / shape.passes()).max(1) } else { 1 << 20 };
        let dispatchable = 65_535 * shape.workgroup() / shape.threads;
        // Few rows leave a GPU idle, so they take as long as this many.
        let measured_rows = (4096 / shape.threads).max(1);
        let most_rows = (work as usize).clamp(1, dispatchable);
        Self { work, measured_rows, most_attempts: most_attempts as u32, most_rows }
    }

    pub fn attempts(&self, rows: usize) -> u32 {
        ((self.work / rows.max(self.measured_rows) as f64) as u32).clamp(1, self.most_attempts)
    }

    /// Learns from a launch. One that may have ended before its last attempt can only show slowness.
    pub fn record(&mut self, rows: usize, attempts: u32, seconds: f64, was_full: bool) {
        let gain = (TARGET / seconds.max(1e-6)).min(if was_full { 4.0 } else { 1.0 });
        if gain < 1.0 || attempts == self.attempts(rows) {
            (self.work, self.measured_rows) = (gain * f64::from(attempts) * rows as f64, rows);
        }
        // A software driver's workgroups are few, so a short launch of fewer rows would gain nothing.
        if attempts == 1 && gain < 0.25 && rows > 1024 {
            self.most_rows = rows / 2;
        }
    }

    /// Makes launches smaller for good, after a fault in one of `rows` rows.
    pub fn retreat(&mut self, rows: usize) {
        self.most_attempts = (self.attempts(rows) / 4).max(1);
        self.most_rows = (rows / 4).max(1);
    }
}
