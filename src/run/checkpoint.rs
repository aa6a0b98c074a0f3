//! All that a run needs, besides its files, to go on from where it is.
//!
//! The file holds the length of the JSON and a checksum, the JSON padded to 8 bytes, and the rows.

use crate::checksum;
use crate::engine::{Batch, Layout, Progress};
use crate::error::{Result, bad_input};
use crate::output::{Folder, Report};
use serde::{Deserialize, Serialize};

const NAME: &str = "checkpoint";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cursor {
    /// With the totals of the chunks that are done.
    pub report: Report,
    /// The rows that are done.
    pub first: u64,
    /// The whole steps that the chunk after them has taken.
    pub step: u64,
    /// The records that this chunk has spilled, for each event.
    pub spilled: Vec<u64>,
    /// The finished run that this one extends, and its whole steps.
    pub extends: Option<(Report, u64)>,
    /// Whether only the move of the arrays is left.
    pub sealed: bool,
}

fn sum(pieces: &[&[u8]]) -> u64 {
    checksum::of_words(
        pieces.iter().flat_map(|piece| piece.chunks_exact(8)).map(bytemuck::pod_read_unaligned),
    )
}

/// `batch` is the chunk that is under way, if there is one.
pub fn save(folder: &Folder, cursor: &Cursor, batch: Option<&Batch>) -> Result<()> {
    let mut text = serde_json::to_vec(cursor).unwrap_or_default();
    text.resize(text.len().next_multiple_of(8), b' ');
    let (numbers, progress) = batch.map_or((&[][..], &[][..]), |batch| (&batch.numbers, &batch.progress));
    let body = [&text, bytemuck::cast_slice(numbers), bytemuck::cast_slice(progress)];
    let head = [text.len() as u64, sum(&body)];
    folder.save(NAME, &[&[bytemuck::cast_slice(&head)], &body[..]].concat())
}

/// The last checkpoint, if there is one.
pub fn load(folder: &Folder, layout: Layout) -> Result<Option<(Cursor, Option<Batch>)>> {
    let path = folder.unfinished().join(NAME);
    if !path.exists() {
        return Ok(None);
    }
    let bytes = crate::text::read_bytes(&path)?;
    let parse = || {
        let (head, body) = bytes.split_at_checked(16)?;
        let [length, expected]: [u64; 2] = bytemuck::pod_read_unaligned(head);
        let (text, rows) = body.split_at_checked(length as usize).filter(|_| sum(&[body]) == expected)?;
        let count = rows.len().is_multiple_of(layout.bytes()).then_some(rows.len() / layout.bytes())?;
        let (numbers, progress) = rows.split_at(rows.len() - count * size_of::<Progress>());
        let batch = Batch {
            layout,
            numbers: bytemuck::pod_collect_to_vec(numbers),
            progress: bytemuck::pod_collect_to_vec(progress),
        };
        Some((serde_json::from_slice(text).ok()?, (count > 0).then_some(batch)))
    };
    parse().map(Some).ok_or_else(|| bad_input!("{} is damaged; start again with --overwrite", path.display()))
}
