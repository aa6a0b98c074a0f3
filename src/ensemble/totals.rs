//! Notices a row of totals at the foot of a catalogue. It may also be a start, so it is only warned of.

use super::Table;

/// What spreadsheets, R and pandas call such a row.
const WORDS: [&str; 12] = [
    "total", "totals", "subtotal", "sum", "all", "mean", "average", "median", "summe", "gesamt", "totale",
    "σ",
];
/// A sum, a mean and a median may stand below each other.
const FOOT: u64 = 3;
/// With fewer terms a sum is too often chance, as in 0, 1, 2, 3.
const FEWEST_TERMS: usize = 3;
/// A total may be printed to fewer digits than its terms.
const ROUNDING: f64 = 1e-4;

pub fn warning(table: &Table) -> Option<String> {
    let rows = table.count();
    let named = (rows.saturating_sub(FOOT).max(1)..rows)
        .find_map(|row| Some((row, format!("is labelled `{}`", summary_label(table, row)?))));
    let (row, reason) =
        named.or_else(|| ends_in_sums(table).then(|| (rows - 1, "is the sum of those above".into())))?;
    Some(format!("row {} of {rows} {reason}, and is run as a start; remove it if it holds totals", row + 1))
}

/// A word that the first row shares is a category, such as the `mean` of mean elements.
fn summary_label(table: &Table, row: u64) -> Option<&str> {
    let is_summary = |cell: &str| {
        let words = cell.to_lowercase();
        let first = words.trim_start_matches("grand ").split([' ', ':', '(']).next();
        first.is_some_and(|word| WORDS.contains(&word))
    };
    let mut columns = table.labels.iter().map(|(_, cells)| cells);
    let cells = columns.find(|cells| is_summary(&cells[row as usize]) && !is_summary(&cells[0]))?;
    Some(&cells[row as usize])
}

fn ends_in_sums(table: &Table) -> bool {
    let last = table.count() - 1;
    let terms = |column: usize| (0..last).map(move |row| table.row(row)[column]);
    let is_sum = |(column, total): (usize, &f64)| {
        let round_off = f64::EPSILON * terms(column).map(f64::abs).sum::<f64>();
        (terms(column).sum::<f64>() - total).abs() <= ROUNDING * total.abs() + round_off
    };
    let is_telling = |(column, total): (usize, &f64)| {
        *total != 0.0 && terms(column).filter(|&term| term != 0.0).count() >= FEWEST_TERMS
    };
    let totals = || table.row(last).iter().enumerate();
    totals().all(is_sum) && totals().any(is_telling)
}
