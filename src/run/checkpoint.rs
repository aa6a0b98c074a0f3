//! All that a run needs, besides its files, to go on from where it is.
//!
//! The file holds the length of the JSON and a checksum, the JSON padded to 8 bytes, the rows,
//! their progress and their samples.

use super::cursor::{Chunk, Cursor};
use super::format1;
use super::parts::Parts;
use crate::checksum;
use crate::engine::{Batch, Progress};
use crate::error::{Result, bad_input};
use crate::output::{Folder, Report};
use std::path::Path;

const NAME: &str = "checkpoint";

fn sum(pieces: &[&[u8]]) -> u64 {
    checksum::of_words(
        pieces.iter().flat_map(|piece| piece.chunks_exact(8)).map(bytemuck::pod_read_unaligned),
    )
}

pub fn save(unfinished: &Path, cursor: &Cursor, chunk: Option<&Chunk>) -> Result<()> {
    let mut text = serde_json::to_vec(cursor).unwrap_or_default();
    text.resize(text.len().next_multiple_of(8), b' ');
    let mut body: Vec<&[u8]> = vec![&text];
    if let Some(Chunk { batch, samples }) = chunk {
        body.extend([
            bytemuck::cast_slice(&batch.numbers),
            bytemuck::cast_slice(&batch.progress),
            bytemuck::cast_slice::<_, u8>(samples),
        ]);
    }
    let head = [text.len() as u64, sum(&body)];
    Folder::save(unfinished, NAME, &[&[bytemuck::cast_slice(&head)], &body[..]].concat())
}

/// The last checkpoint, if there is one. `fresh` is the report that this run would begin with.
pub fn load(parts: &Parts<'_>, folder: &Folder, fresh: &Report) -> Result<Option<(Cursor, Option<Chunk>)>> {
    let path = folder.unfinished().join(NAME);
    if !path.exists() {
        return Ok(None);
    }
    let bytes = crate::text::read_bytes(&path)?;
    let split = || {
        let (head, body) = bytes.split_at_checked(16)?;
        let [length, expected]: [u64; 2] = bytemuck::pod_read_unaligned(head);
        let (text, rows) = body.split_at_checked(length as usize).filter(|_| sum(&[body]) == expected)?;
        let cursor: serde_json::Value = serde_json::from_slice(text).ok()?;
        Some((cursor["report"]["format"].as_u64()?, text, rows))
    };
    let found = match split() {
        Some((1, text, rows)) => format1::checkpoint(parts, folder, fresh, text, rows)?,
        Some((_, text, rows)) => parse(parts, text, rows),
        None => None,
    };
    found.map(Some).ok_or_else(|| bad_input!("{} is damaged; start again with --overwrite", path.display()))
}

fn parse(parts: &Parts<'_>, text: &[u8], rows: &[u8]) -> Option<(Cursor, Option<Chunk>)> {
    let (cursor, layout): (Cursor, _) = (serde_json::from_slice(text).ok()?, parts.stepper.layout);
    let (numbers, rest) = rows.split_at_checked(cursor.rows.checked_mul(8 * layout.size())?)?;
    let (progress, samples) = rest.split_at_checked(cursor.rows * size_of::<Progress>())?;
    let states = cursor.rows.checked_mul(cursor.window.end.checked_sub(cursor.window.start)? as usize)?;
    let batch = Batch {
        layout,
        numbers: bytemuck::pod_collect_to_vec(numbers),
        progress: bytemuck::pod_collect_to_vec(progress),
    };
    let chunk = (cursor.rows > 0).then(|| Chunk { batch, samples: bytemuck::pod_collect_to_vec(samples) });
    (states.checked_mul(8 * (parts.plan.system.dimension() + parts.plan.history_width()))? == samples.len())
        .then_some((cursor, chunk))
}
