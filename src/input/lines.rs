//! The lines of a text table, and what separates their cells.

use super::cell::{DELIMITERS, Splitter, number};
use std::borrow::Cow;

/// A line that is not blank.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    pub text: &'a str,
    pub is_comment: bool,
}

pub fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let is_filler = |c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"');
    text.split('\n').zip(1..).filter_map(move |(whole, number)| {
        let trimmed = whole.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        // A spreadsheet's #N/A or #DIV/0! is a bad cell, and must not hide its row as a comment.
        let is_error_cell = ["#N/A", "#DIV/0", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"]
            .iter()
            .any(|error| trimmed.starts_with(error));
        let is_comment =
            !is_error_cell && (trimmed.starts_with(['#', '%', '!']) || trimmed.starts_with("//"));
        let text = match is_comment {
            true => trimmed.trim_start_matches(['#', '%', '!', '/']),
            false => {
                whole.split_once(" # ").or_else(|| whole.split_once("\t# ")).map_or(whole, |(cells, _)| cells)
            }
        };
        (!text.chars().all(is_filler)).then_some(Line { number, text, is_comment })
    })
}

/// The delimiter that finds the most numbers, and the fewest other cells, in the first lines.
pub fn find_delimiter(text: &str) -> u8 {
    const LINES: usize = 200;
    let score = |delimiter: &u8| -> usize {
        let mut splitter = Splitter::new(*delimiter);
        let line_score = |line: Line<'_>| {
            let cells = splitter.split(line.text);
            let numbers = count_numbers(&cells);
            let words = cells.iter().filter(|cell| !cell.is_empty()).count() - numbers;
            // A number that holds a comma counts double, so that 0,5 1,5 is two numbers, not 0 and 5.
            let with_commas = cells.iter().filter(|cell| {
                cells.len() > 1 && cell.trim_end_matches(',').contains(',') && number(cell).is_some()
            });
            (4 * (numbers + with_commas.count())).saturating_sub(words)
        };
        lines(text).filter(|line| !line.is_comment).take(LINES).map(line_score).sum()
    };
    DELIMITERS.into_iter().rev().max_by_key(score).unwrap_or(b',')
}

pub fn count_numbers(cells: &[Cow<'_, str>]) -> usize {
    cells.iter().filter(|cell| number(cell).is_some()).count()
}

/// The cells of a line, less any empty ones at its end.
pub fn filled<'a>(splitter: &mut Splitter, line: Line<'a>) -> Vec<Cow<'a, str>> {
    let mut cells = splitter.split(line.text);
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}
