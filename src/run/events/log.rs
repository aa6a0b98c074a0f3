//! A chunk's events arrive in order of time. They are spilled as they come, and sorted by row at its end.

use crate::error::Result;
use crate::output::Store;

/// The scratch file of one event in the chunk that begins at row `first`.
pub fn spill_name(first: u64, event: usize) -> String {
    format!("spill-{first}-{event}")
}

/// One event's records of one chunk: trajectory, time and state.
pub struct EventLog {
    pub name: String,
    pub columns: usize,
    /// The number in the whole ensemble of the chunk's first row.
    pub first_row: u64,
    pub rows: usize,
    /// The most records to hold at once.
    pub window: usize,
}

impl EventLog {
    /// Adds `records` to the `count` that are there.
    pub fn append(&self, store: &mut Store, count: &mut u64, records: &[f64]) -> Result<()> {
        if !records.is_empty() {
            store.write(&self.name, *count * self.columns as u64, records)?;
            *count += (records.len() / self.columns) as u64;
        }
        Ok(())
    }

    /// Shows each of the first `count` records to `visit`, with its row in the chunk.
    fn scan(&self, store: &mut Store, count: u64, mut visit: impl FnMut(usize, &[f64])) -> Result<()> {
        // A piece this small stays in the cache.
        let piece = self.window.min((1usize << 15).div_ceil(self.columns));
        for first in (0..count).step_by(piece) {
            let length = (count - first).min(piece as u64) as usize;
            let records: Vec<f64> =
                store.read(&self.name, first * self.columns as u64, length * self.columns)?;
            records
                .chunks(self.columns)
                .for_each(|record| visit((record[0] as u64 - self.first_row) as usize, record));
        }
        Ok(())
    }

    /// How many of the first `count` records each row has.
    pub fn counts(&self, store: &mut Store, count: u64) -> Result<Vec<u64>> {
        let mut counts = vec![0; self.rows];
        self.scan(store, count, |row, _| counts[row] += 1)?;
        Ok(counts)
    }

    /// Writes the `count` records by row into `table`, after the `before` that it has.
    pub fn sort_into(&self, store: &mut Store, count: u64, table: &str, before: u64) -> Result<()> {
        let starts = self
            .counts(store, count)?
            .into_iter()
            .scan(0, |next, own| Some(std::mem::replace(next, *next + own)));
        let starts: Vec<u64> = starts.collect();
        for first in (0..count).step_by(self.window) {
            let window = first..count.min(first + self.window as u64);
            let (mut sorted, mut next) =
                (vec![0.0; (window.end - first) as usize * self.columns], starts.clone());
            self.scan(store, count, |row, record| {
                if window.contains(&next[row]) {
                    sorted[(next[row] - first) as usize * self.columns..][..self.columns]
                        .copy_from_slice(record);
                }
                next[row] += 1;
            })?;
            store.write(table, (before + first) * self.columns as u64, &sorted)?;
        }
        Ok(())
    }
}
