//! A chunk's events arrive in order of time, and its table wants them by row.
//!
//! They are held in memory. When that is full, or for a checkpoint, they are sorted and spilled as one
//! more run of a scratch file. At the chunk's end the runs are merged.

use crate::error::Result;
use crate::output::{Scribe, Store};
use std::ops::Range;

/// The numbers that are read or written at once. So few stay in the cache.
const PIECE: usize = 1 << 15;

/// One event's records of one chunk: trajectory, time and state.
#[derive(Default)]
pub struct EventLog {
    /// That of the scratch file.
    name: String,
    pub columns: usize,
    /// The number in the whole ensemble of the chunk's first row.
    pub first_row: u64,
    /// How many records each row has.
    pub counts: Vec<u64>,
    /// The most numbers to hold.
    room: usize,
    held: Vec<f64>,
    held_rows: Vec<u32>,
    runs: Vec<Range<u64>>,
}

/// A run that is being read.
struct Reader {
    unread: Range<u64>,
    records: Vec<f64>,
    next: usize,
}

impl EventLog {
    pub fn new(columns: usize, room: usize) -> Self {
        Self { columns, room, ..Self::default() }
    }

    /// Turns to the chunk of `rows`, whose scratch file has `spilled` records already.
    pub fn open(&mut self, store: &mut Store, name: String, rows: Range<u64>, spilled: u64) -> Result<()> {
        (self.name, self.first_row, self.counts) = (name, rows.start, vec![0; rows.count()]);
        self.runs.clear();
        self.held.clear();
        self.held_rows.clear();
        let (mut reader, mut last) =
            (Reader { unread: 0..spilled, records: Vec::new(), next: 0 }, usize::MAX);
        for number in 0..spilled {
            let row = reader.peek(self, store, PIECE)?.map_or(0, |record| self.row_of(record));
            match self.runs.last_mut() {
                Some(run) if row >= last => run.end += 1,
                _ => self.runs.push(number..number + 1),
            }
            (reader.next, last) = (reader.next + self.columns, row);
            self.counts[row] += 1;
        }
        Ok(())
    }

    /// Clamped, since a scratch file may be damaged.
    fn row_of(&self, record: &[f64]) -> usize {
        ((record[0] - self.first_row as f64) as u32 as usize).min(self.counts.len() - 1)
    }

    #[inline]
    pub fn push(
        &mut self,
        store: &mut Store,
        row: usize,
        time: f64,
        state: impl Iterator<Item = f64>,
    ) -> Result<()> {
        if self.held.len() + self.columns > self.room {
            self.spill(store)?;
        }
        self.held.extend([(self.first_row + row as u64) as f64, time]);
        self.held.extend(state);
        self.held_rows.push(row as u32);
        self.counts[row] += 1;
        Ok(())
    }

    pub fn len(&self) -> u64 {
        self.spilled() + self.held_rows.len() as u64
    }

    fn spilled(&self) -> u64 {
        self.runs.last().map_or(0, |run| run.end)
    }

    /// Moves all records to the scratch file.
    pub fn spill(&mut self, store: &mut Store) -> Result<()> {
        if !self.held.is_empty() {
            self.merge(store, &[], &self.name, self.spilled())?;
            self.runs.push(self.spilled()..self.len());
            self.held.clear();
            self.held_rows.clear();
        }
        Ok(())
    }

    /// Writes all records by row into `table`, after the `before` that it has.
    pub fn write_table(&self, store: &mut Store, table: &str, before: u64) -> Result<()> {
        self.merge(store, &self.runs, table, before)
    }

    fn merge(&self, store: &mut Store, runs: &[Range<u64>], name: &str, before: u64) -> Result<()> {
        let columns = self.columns;
        let mut readers: Vec<Reader> =
            runs.iter().map(|run| Reader { unread: run.clone(), records: Vec::new(), next: 0 }).collect();
        let (piece, mut out) = (PIECE.min(self.room / runs.len().max(1)), Vec::<f64>::new());
        let mut scribe = Scribe::new(name, before * columns as u64);
        let mut put = |store: &mut Store, records: &[f64]| {
            out.extend_from_slice(records);
            if out.len() >= PIECE.min(self.room / 4) { scribe.write(store, &mut out) } else { Ok(()) }
        };
        let (order, ends) = self.held_by_row();
        for (row, places) in ends.windows(2).enumerate() {
            for reader in &mut readers {
                while reader.peek(self, store, piece)?.is_some_and(|next| self.row_of(next) <= row) {
                    let rest = &reader.records[reader.next..];
                    let own = rest.chunks_exact(columns).take_while(|next| self.row_of(next) <= row).count();
                    put(store, &rest[..own * columns])?;
                    reader.next += own * columns;
                }
            }
            for &place in &order[places[0]..places[1]] {
                put(store, &self.held[place as usize * columns..][..columns])?;
            }
        }
        scribe.finish(store, &mut out)
    }

    /// The places of the held records in order of row, and where each row's begin and end among them.
    fn held_by_row(&self) -> (Vec<u32>, Vec<usize>) {
        let rows = || self.held_rows.iter().map(|&row| row as usize);
        let mut ends = vec![0; self.counts.len() + 2];
        rows().for_each(|row| ends[row + 2] += 1);
        (2..ends.len()).for_each(|row| ends[row] += ends[row - 1]);
        let mut order = vec![0; self.held.len() / self.columns];
        for (place, row) in (0..).zip(rows()) {
            order[ends[row + 1]] = place;
            ends[row + 1] += 1;
        }
        ends.pop();
        (order, ends)
    }
}

impl Reader {
    /// The next record. About `piece` numbers are read at once.
    #[inline]
    fn peek(&mut self, log: &EventLog, store: &mut Store, piece: usize) -> Result<Option<&[f64]>> {
        if self.next == self.records.len() && !self.unread.is_empty() {
            let count = (self.unread.end - self.unread.start).min((piece / log.columns).max(1) as u64);
            let first = self.unread.start * log.columns as u64;
            self.records.resize(count as usize * log.columns, 0.0);
            store.read_into(&log.name, first, &mut self.records)?;
            (self.unread.start, self.next) = (self.unread.start + count, 0);
        }
        Ok(self.records.get(self.next..self.next + log.columns))
    }
}
