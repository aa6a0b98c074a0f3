//! Sizes launches by measured time, since watchdogs kill work after a few hundred milliseconds.

use super::kernel::Shape;

/// The time of a launch, in seconds.
const TARGET: f64 = 0.06;
/// The operations of the first launch, before anything is measured. A weak GPU does them in time.
const FIRST_OPERATIONS: f64 = 2e9;
/// lavapipe allows an invocation this many loop passes.
const PASSES: usize = 65_000;

/// A fault divides the bounds by this, and enough sound launches multiply them again.
const RETREAT: usize = 4;

#[derive(Clone, Copy, Debug)]
struct Bounds {
    attempts: usize,
    rows: usize,
}

#[derive(Clone, Debug)]
pub struct Pace {
    /// Attempts times rows that fit a launch, for as many rows as `measured_rows` or more.
    work: f64,
    measured_rows: usize,
    /// What the driver allows, and what is ventured now.
    limits: Bounds,
    bounds: Bounds,
    /// The sound launches since the bounds last changed, and how many let them grow. Each fault doubles that, so a
    /// size that always fails is tried ever more rarely.
    calm: u32,
    patience: u32,
}

impl Pace {
    /// `counts_passes` says that the driver limits the passes of loops.
    pub fn new(shape: &Shape, counts_passes: bool) -> Self {
        let work = FIRST_OPERATIONS / shape.step_cost as f64;
        let attempts = if counts_passes { (PASSES / shape.passes()).max(1) } else { 1 << 20 };
        let limits = Bounds { attempts, rows: 65_535 * shape.workgroup() / shape.threads };
        // Few rows leave a GPU idle, so they take as long as this many.
        let measured_rows = (4096 / shape.threads).max(1);
        let bounds = Bounds { rows: (work as usize).clamp(1, limits.rows), ..limits };
        Self { work, measured_rows, limits, bounds, calm: 0, patience: 1 }
    }

    pub fn most_rows(&self) -> usize {
        self.bounds.rows
    }

    pub fn attempts(&self, rows: usize) -> u32 {
        ((self.work / rows.max(self.measured_rows) as f64) as usize).clamp(1, self.bounds.attempts) as u32
    }

    /// Learns from a launch, after which so many rows were `busy`, and so many had `spent` all its attempts. One that most
    /// rows left early can only show slowness.
    pub fn record(&mut self, rows: usize, attempts: u32, seconds: f64, [busy, spent]: [u32; 2]) {
        let was_full = spent > 0 && 2 * spent >= busy;
        let gain = (TARGET / seconds.max(1e-6)).min(if was_full { 4.0 } else { 1.0 });
        if gain < 1.0 || attempts == self.attempts(rows) {
            (self.work, self.measured_rows) = (gain * f64::from(attempts) * rows as f64, rows);
        }
        self.calm = self.calm.saturating_add(1);
        // A software driver's workgroups are few, so a short launch of fewer rows would gain nothing.
        if attempts == 1 && gain < 0.25 && rows > 1024 {
            (self.bounds.rows, self.calm) = (rows / 2, 0);
        } else if self.calm >= self.patience {
            let rows = (RETREAT * self.bounds.rows)
                .min(self.work as usize)
                .clamp(self.bounds.rows, self.limits.rows);
            let attempts = (RETREAT * self.bounds.attempts).min(self.limits.attempts);
            (self.bounds, self.calm) = (Bounds { attempts, rows }, 0);
        }
    }

    /// Makes launches smaller for a while, after a fault in one of `rows` rows.
    pub fn retreat(&mut self, rows: usize) {
        let [attempts, rows] = [self.attempts(rows) as usize, rows].map(|count| (count / RETREAT).max(1));
        (self.bounds, self.calm, self.patience) =
            (Bounds { attempts, rows }, 0, self.patience.saturating_mul(2));
    }
}
