//! Where crossings go.

use crate::error::Result;

pub trait Log {
    /// Takes a crossing: the event's number, the row, the time and the trajectory's own state.
    fn push(&mut self, event: usize, row: usize, time: f64, state: &[f64]) -> Result<()>;

    /// As [`log_each`]. It may leave other numbers in `crossings`.
    fn take(&mut self, crossings: &mut Vec<f64>, size: usize, start: f64) -> Result<()> {
        log_each(self, crossings, size, start)
    }
}

impl<F: FnMut(usize, usize, f64, &[f64]) -> Result<()>> Log for F {
    fn push(&mut self, event: usize, row: usize, time: f64, state: &[f64]) -> Result<()> {
        self(event, row, time, state)
    }
}

/// For `Records::crossings` of so many numbers each, whose times count from `start`.
pub fn log_each(log: &mut (impl Log + ?Sized), crossings: &[f64], size: usize, start: f64) -> Result<()> {
    let mut kept = crossings.chunks_exact(size).filter(|crossing| crossing[0] >= 0.0);
    kept.try_for_each(|one| log.push(one[1] as usize, one[0] as usize, start + one[2], &one[3..]))
}
