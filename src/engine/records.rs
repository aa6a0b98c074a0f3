//! The steps that an engine hands on, because they hold samples or may hold events.

use super::Progress;
use crate::step::Problem;
use crate::step::watch::Alarms;
use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Record {
    pub row: usize,
    /// The row's position before the step and after it, and the step's own length in the same unit.
    pub positions: [f64; 2],
    pub stride: f64,
    pub samples: Range<u32>,
    pub alarms: Alarms,
    pub blended: bool,
    /// Not so for a step that passes the end of the leg, or whose samples are recorded before it is tried.
    pub is_taken: bool,
}

/// Those of one row are in order.
#[derive(Clone, Debug, Default)]
pub struct Records {
    pub steps: Vec<Record>,
    /// For each, as many as the [`sizes`](Self::sizes) add up to.
    pub numbers: Vec<f64>,
}

impl Records {
    /// A record has what the row carried before the step, the extended state after it, and under a
    /// tolerance γ. One that is made before its step has only the first.
    pub fn sizes(problem: &Problem) -> [usize; 3] {
        let series = usize::from(problem.adaptive) * problem.tableau.s() * problem.width();
        [problem.size() + problem.tally_entries(), problem.size(), series]
    }

    /// Adds a record, and returns room for its `size` numbers. A row that may have met one of the stopping
    /// events in `stop_mask` waits until that is known.
    #[inline]
    pub fn push(
        &mut self,
        record: Record,
        progress: &mut Progress,
        stop_mask: u32,
        size: usize,
    ) -> &mut [f64] {
        progress.found = if record.alarms.near & stop_mask == 0 { progress.found + 1 } else { u16::MAX };
        self.steps.push(record);
        let first = self.numbers.len();
        self.numbers.resize(first + size, 0.0);
        &mut self.numbers[first..]
    }

    /// Moves all of `other` to the end.
    pub fn append(&mut self, other: &mut Self) {
        self.steps.append(&mut other.steps);
        self.numbers.append(&mut other.numbers);
    }

    pub fn clear(&mut self) {
        self.steps.clear();
        self.numbers.clear();
    }
}
