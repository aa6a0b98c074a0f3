//! Shares the memory out among the driver's buffers.

use super::backend::Stepper;
use crate::error::{Result, require};
use crate::text::size;

/// The sizes of the driver's buffers. The engine gets half of the memory, and each of their three kinds a sixth.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    share: usize,
    /// The bytes for each row: of the row itself, of one sample, and of one bracket with its search.
    row: usize,
    sample: usize,
    bracket: usize,
    /// The brackets of one call past which fewer pauses gain nothing.
    ample: usize,
    /// The rows of a chunk.
    pub rows: usize,
}

impl Budget {
    /// `samples` and `observables` are their numbers.
    pub fn new(memory: usize, stepper: &Stepper, samples: u64, observables: usize) -> Result<Self> {
        /// With fewer samples or brackets a row at a time, the engine would be called too often.
        const ENOUGH: usize = 32;
        let (layout, adapter) = (stepper.layout, stepper.backend.adapter());
        let share = memory / 6;
        // A row, its copy for the last step, and what is made of it at the end.
        let row = 3 * layout.bytes();
        let sample = layout.bytes() + 8 * (2 * layout.state + observables);
        let bracket = 2 * layout.bytes() + 8 * 8 * layout.carried + 256;
        let brackets = if stepper.problem.surfaces.is_empty() { 0 } else { ENOUGH };
        let least = (row.max(sample).max(brackets.min(1) * bracket) as u64) * 6;
        require!(
            least <= memory as u64,
            "--memory: one trajectory of this study needs {}; allow that or more",
            size(least + 99)
        );
        let fitting =
            share / row.max(samples.min(ENOUGH as u64) as usize * sample).max(brackets * bracket / 4);
        let filling = match adapter {
            Some(adapter) if !adapter.software => 1 << 18,
            _ => 4096 * rayon::current_num_threads().max(4),
        };
        let ample = if adapter.is_some() { usize::MAX } else { 16 * filling };
        Ok(Self { share, row, sample, bracket, ample, rows: fitting.clamp(1, filling) })
    }

    /// The samples of each of `rows` rows that are held at once. More would only leave the cache.
    pub fn window(&self, rows: usize) -> usize {
        (self.share.min(64 << 20) / (rows.max(1) * self.sample)).max(1)
    }

    /// The brackets that each of `rows` rows may record in one call.
    pub fn quota(&self, rows: usize) -> u16 {
        (self.share / (rows.max(1) * self.bracket / 4))
            .min(self.ample.div_ceil(rows.max(1)).max(8))
            .clamp(1, 4096) as u16
    }

    /// The brackets that are searched at once.
    pub fn searched(&self) -> usize {
        (self.share / 2 / self.bracket).clamp(1, 2 * self.rows.max(16384))
    }

    /// The numbers that the logs of all events may hold. They are counted by u32.
    pub fn logged(&self) -> usize {
        (self.share / 2 / size_of::<f64>()).min(1 << 30)
    }

    /// The rows of a table that are held at once.
    pub fn records(&self) -> usize {
        (3 * self.share / self.row).max(1)
    }
}
