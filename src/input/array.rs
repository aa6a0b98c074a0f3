//! An array of up to three axes, from a NumPy file or a text table.

use super::cell::Splitter;
use super::lines::{count_numbers, filled, find_delimiter, lines};
use super::npy;
use super::numbers::{DecimalMarks, Place, finite_number};
use crate::error::{Result, require};
use std::borrow::Cow;
use std::path::Path;

/// The shape, and the numbers with the last index fastest. In text, blank lines or comments part the slices of an
/// array that `has_slices`.
pub fn read(path: &Path, has_slices: bool) -> Result<(Vec<usize>, Vec<f64>)> {
    let bytes = crate::text::read_bytes(path)?;
    let array = match bytes.starts_with(npy::MAGIC) {
        true => npy::read(&bytes),
        false => crate::text::decode_table(&bytes).and_then(|text| read_text(&text, has_slices)),
    };
    array.map_err(|error| error.within(path.display()))
}

fn read_text(text: &str, has_slices: bool) -> Result<(Vec<usize>, Vec<f64>)> {
    let (mut splitter, mut marks) = (Splitter::new(find_delimiter(text)), DecimalMarks::default());
    let (mut numbers, mut slices, mut columns) = (Vec::new(), Vec::<usize>::new(), None);
    let (mut skipped, mut previous, mut counts_columns) = (0, 0, None);
    for line in lines(text).filter(|line| !line.is_comment) {
        let cells = filled(&mut splitter, line);
        if numbers.is_empty() && skipped == 0 && is_header(&cells) {
            // Under an empty corner stand the rows' own names.
            skipped = usize::from(cells.first().is_some_and(|cell| cell.is_empty()));
            continue;
        }
        let expected = *columns.get_or_insert(cells.len());
        require!(
            cells.len() == expected,
            "line {}: the table is ragged, with {} cells here and {expected} above; give each row the same number",
            line.number,
            cells.len()
        );
        if numbers.is_empty() && expected > 2 && counts_up(&cells) {
            counts_columns = Some(line.number).filter(|_| skipped == 0);
        }
        for (column, cell) in cells.iter().enumerate().skip(skipped) {
            let place = Place { line: line.number, column: column + 1 };
            numbers.push(finite_number(cell, place)?);
            marks.note(cell, place);
        }
        match slices.last_mut() {
            Some(rows) if !has_slices || line.number == previous + 1 => *rows += 1,
            _ => slices.push(1),
        }
        previous = line.number;
    }
    marks.check(splitter.delimiter)?;
    require!(!numbers.is_empty(), "there are no rows of numbers; save them as .csv or .npy");
    require!(
        counts_columns.is_none() || slices == [1],
        "line {}: 0, 1, 2, … may be values or the column numbers of pandas; write 0.0, or save with header=False",
        counts_columns.unwrap_or(0)
    );
    require!(
        slices.iter().all(|&rows| rows == slices[0]),
        "the table is ragged, since its slices differ in their numbers of rows; part them by blank lines only"
    );
    let shape = [slices.len(), slices[0], columns.unwrap_or(0) - skipped];
    Ok((shape[usize::from(!has_slices)..].to_vec(), numbers))
}

/// Whether a line above the numbers is a title or names the columns. A first row with a gap is neither.
fn is_header(cells: &[Cow<'_, str>]) -> bool {
    let is_gap =
        |cell: &Cow<'_, str>| ["na", "n/a", "#n/a", "null", "none"].contains(&cell.to_lowercase().as_str());
    match cells.split_first() {
        Some((corner, rest)) if corner.is_empty() => count_numbers(rest) == 0 || counts_up(rest),
        _ => 2 * count_numbers(cells) < cells.len() && !cells.iter().any(is_gap),
    }
}

fn counts_up(cells: &[Cow<'_, str>]) -> bool {
    cells.iter().zip(0..).all(|(cell, index)| *cell == index.to_string())
}
