//! How far a run has come.

use crate::engine::Batch;
use crate::output::Report;
use serde::{Deserialize, Serialize};
use std::ops::Range;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cursor {
    /// With the totals of the chunks that are done.
    pub report: Report,
    /// The rows that are done.
    pub first: u64,
    /// The rows of the chunk after them if it is under way, and the samples that it is taking.
    pub rows: usize,
    pub window: Range<u64>,
    /// Whether that chunk is within the transient.
    #[serde(default)]
    pub is_transient: bool,
    /// The records that this chunk has spilled, for each event.
    pub spilled: Vec<u64>,
    /// The finished run that this one extends, and the samples that are copied from it.
    pub extends: Option<(Report, u64)>,
    /// Whether only the move of the arrays is left.
    pub sealed: bool,
}

/// The rows that are under way.
#[derive(Clone)]
pub struct Chunk {
    pub batch: Batch,
    /// For each row and each sample of the window, its state, or NaN if that is not known yet. Its history follows
    /// all of those.
    pub samples: Vec<f64>,
}
