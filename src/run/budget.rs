//! Shares the memory out among the driver's buffers.

use crate::engine::{Records, Stepper};
use crate::error::{Result, require};
use crate::text::size;

/// The bytes of samples past which more would only make checkpoints slow.
const WIDEST_WINDOW: usize = 64 << 20;

/// The sizes of the driver's buffers. The engine gets half of the memory, and each of their three kinds a sixth.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    share: usize,
    /// The bytes for each row: of the row itself, of one sample, of one record and of the search in one.
    row: usize,
    sample: usize,
    record: usize,
    search: usize,
    /// The records of one call past which fewer pauses gain less than leaving the cache costs.
    ample: usize,
    /// The rows of a chunk.
    pub rows: usize,
}

impl Budget {
    /// At each of so many `samples` a row has its state and so many `values` more.
    pub fn new(memory: usize, stepper: &Stepper, samples: u64, values: usize) -> Result<Self> {
        /// With fewer records a row at a time, the engine would be called too often.
        const ENOUGH_RECORDS: usize = 8;
        /// Each row takes one step twice at the end of a window, so on a CPU this many samples are worth a smaller chunk.
        const ENOUGH_SAMPLES: [u64; 2] = [32, 256];
        let (layout, adapter) = (stepper.layout, stepper.backend.adapter());
        let share = memory / 6;
        // A row, its copy for the last step, and what is made of it at the end.
        let row = 3 * layout.bytes();
        let sample = 8 * (stepper.problem.system.dimension() + values);
        let record = Records::bytes_of_one(&stepper.problem) + 32;
        let search = 2 * layout.bytes() + 8 * 8 * layout.carried + 256;
        let has_records = usize::from(samples > 0 || stepper.problem.alarms() > 0);
        let least = (row.max(sample).max(has_records * search) as u64) * 6;
        require!(
            least <= memory as u64,
            "--memory: one trajectory of this study needs {}; allow that or more",
            size(least + 99)
        );
        let window = samples.min(ENOUGH_SAMPLES[usize::from(adapter.is_none())]) as usize;
        let fitting = (share / row.max(has_records * ENOUGH_RECORDS * record))
            .min(share.min(WIDEST_WINDOW) / (window * sample).max(1));
        let filling = match adapter {
            Some(adapter) if !adapter.software => 1 << 18,
            _ => 4096 * rayon::current_num_threads().max(4),
        };
        let ample = if adapter.is_some() { usize::MAX } else { filling };
        Ok(Self { share, row, sample, record, search, ample, rows: fitting.clamp(1, filling) })
    }

    /// The samples of each of `rows` rows that are held at once.
    pub fn window(&self, rows: usize) -> usize {
        (self.share.min(WIDEST_WINDOW) / (rows.max(1) * self.sample)).max(1)
    }

    /// The records that each of `rows` rows may make in one call.
    pub fn quota(&self, rows: usize) -> u16 {
        (self.share / (rows.max(1) * self.record)).min(self.ample.div_ceil(rows.max(1)).max(8)).clamp(1, 4096)
            as u16
    }

    /// The records that are searched at once.
    pub fn searched(&self) -> usize {
        (self.share / 2 / self.search).clamp(1, 2 * self.rows.max(16384))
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
