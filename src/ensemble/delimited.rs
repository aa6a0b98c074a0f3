//! Starts from a text table. Where two readings are possible it refuses, and does not guess.

use super::Table;
use super::cell::{DELIMITERS, Splitter, could_be_thousands, number};
use super::columns::{Names, expected};
use crate::error::{Error, Result, bad_input, require};
use crate::model::System;
use std::borrow::Cow;
use std::sync::Arc;

/// A line that is not blank.
#[derive(Clone, Copy)]
struct Line<'a> {
    /// Counted from 1.
    number: usize,
    text: &'a str,
    is_comment: bool,
}

/// What stands above the first row of numbers.
struct Layout {
    /// The number of the last line before the rows.
    preamble: usize,
    /// The slot of each column, or `None` for one that is not read.
    slots: Vec<Option<usize>>,
}

pub fn read(text: &str, system: &System, warnings: &mut Vec<String>) -> Result<Table> {
    let mut splitter = Splitter::new(find_delimiter(text));
    let layout = find_layout(text, &mut splitter, system, warnings)?;
    let mut marks = DecimalMarks::default();
    let mut numbers = Vec::new();
    for line in lines(text).filter(|line| !line.is_comment && line.number > layout.preamble) {
        let mut cells = splitter.split(line.text);
        while cells.len() > layout.slots.len() && cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
        require!(
            cells.len() == layout.slots.len(),
            "line {}, column {}: the line has {} cells, but {} are expected; {}",
            line.number,
            cells.len().min(layout.slots.len()) + 1,
            cells.len(),
            layout.slots.len(),
            expected(system)
        );
        for (column, cell) in cells.iter().enumerate().filter(|(column, _)| layout.slots[*column].is_some()) {
            let place = Place { line: line.number, column: column + 1 };
            numbers.push(finite_number(cell, place)?);
            marks.note(cell, place);
        }
    }
    marks.check(splitter.delimiter)?;
    require!(!numbers.is_empty(), "there are no rows of numbers; {}", expected(system));
    Ok(Table { numbers: Arc::new(numbers), slots: layout.slots.into_iter().flatten().collect() })
}

fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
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
fn find_delimiter(text: &str) -> u8 {
    const LINES: usize = 200;
    let score = |delimiter: &u8| -> usize {
        let mut splitter = Splitter::new(*delimiter);
        let line_score = |line: Line<'_>| {
            let cells = splitter.split(line.text);
            let numbers = count_numbers(&cells);
            let words = cells.iter().filter(|cell| !cell.is_empty()).count() - numbers;
            // A number that holds a comma counts double, so that 0,5 1,5 is two numbers, not 0 and 5.
            let with_commas =
                cells.iter().filter(|cell| cells.len() > 1 && cell.contains(',') && number(cell).is_some());
            (4 * (numbers + with_commas.count())).saturating_sub(words)
        };
        lines(text).filter(|line| !line.is_comment).take(LINES).map(line_score).sum()
    };
    DELIMITERS.into_iter().rev().max_by_key(score).unwrap_or(b',')
}

fn count_numbers(cells: &[Cow<'_, str>]) -> usize {
    cells.iter().filter(|cell| number(cell).is_some()).count()
}

/// The cells of a line, less any empty ones at its end.
fn filled<'a>(splitter: &mut Splitter, line: Line<'a>) -> Vec<Cow<'a, str>> {
    let mut cells = splitter.split(line.text);
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

fn find_layout(
    text: &str,
    splitter: &mut Splitter,
    system: &System,
    warnings: &mut Vec<String>,
) -> Result<Layout> {
    let names = Names::new(system);
    let is_row = |line: &Line<'_>, splitter: &mut Splitter| {
        let cells = filled(splitter, *line);
        !line.is_comment
            && count_numbers(&cells) >= system.dimension()
            && 2 * count_numbers(&cells) >= cells.len()
    };
    let above: Vec<Line<'_>> = lines(text).take_while(|line| !is_row(line, splitter)).take(1000).collect();
    let Some((line, mut header)) = find_header(&above, splitter, &names, system) else {
        return positional_layout(text, splitter, system, warnings);
    };
    let first_row = lines(text).find(|row| !row.is_comment && row.number > line.number);
    let first_cells = first_row.map(|row| filled(splitter, row)).unwrap_or_default();
    // R's write.table gives the row labels no name.
    if first_cells.len() == header.len() + 1
        && matches!(&*first_cells[0], "0" | "1")
        && counts_rows(text, line.number, splitter)
    {
        header.insert(0, String::new());
    }
    let slots =
        names.assign(&header, warnings).map_err(|error| error.within(format!("line {}", line.number)))?;
    Ok(Layout { preamble: line.number, slots })
}

/// The line that names the most variables and parameters, and its cells.
fn find_header<'a>(
    above: &[Line<'a>],
    splitter: &mut Splitter,
    names: &Names<'_>,
    system: &System,
) -> Option<(Line<'a>, Vec<String>)> {
    let mut others = DELIMITERS.map(Splitter::new);
    let mut best = None;
    let mut most = 1;
    for &line in above {
        // numpy.savetxt writes its header as given, often with another delimiter than the rows'.
        for splitter in others.iter_mut().chain([&mut *splitter]) {
            let cells = filled(splitter, line);
            let known = cells.iter().filter(|cell| names.slot(cell).is_some()).count();
            let is_prose = 2 * known < cells.len() && known < system.dimension();
            let is_remark = line.is_comment && (2 * known <= cells.len() || cells.len() < system.dimension());
            if known >= most && count_numbers(&cells) == 0 && !is_prose && !is_remark {
                (best, most) = (Some((line, cells.iter().map(|cell| cell.to_string()).collect())), known);
            }
        }
    }
    best
}

/// The layout of a file with no header of known names: the state, in order.
fn positional_layout(
    text: &str,
    splitter: &mut Splitter,
    system: &System,
    warnings: &mut Vec<String>,
) -> Result<Layout> {
    let dimension = system.dimension();
    let mut layout = Layout { preamble: 0, slots: (0..dimension).map(Some).collect() };
    for line in lines(text).filter(|line| !line.is_comment) {
        let cells = filled(splitter, line);
        let numbered_from = |first: usize| {
            cells.len() == dimension + first
                && (0..dimension).all(|index| cells[first + index] == index.to_string())
        };
        if numbered_from(1) && cells[0].is_empty() {
            // pandas numbers the columns of an unnamed frame.
            layout.slots.insert(0, None);
            return Ok(Layout { preamble: line.number, ..layout });
        }
        require!(
            !(numbered_from(0) && dimension > 2),
            "line {}, column 1: 0, 1, 2, … may be a start or the column numbers of pandas; add a header of names",
            line.number
        );
        let is_title =
            cells.first().is_some_and(|cell| number(cell).is_none() && cell.starts_with(char::is_alphabetic));
        if is_title && cells.len() != dimension && count_numbers(&cells) < dimension.max(2) - 1 {
            warnings.push(format!("line {} was taken for a title", line.number));
            layout.preamble = line.number;
            continue;
        }
        require!(
            count_numbers(&cells) > 0,
            "line {}, column 1: `{}` is neither numbers nor a header of known names; {}",
            line.number,
            line.text.trim().chars().take(60).collect::<String>(),
            expected(system)
        );
        break;
    }
    Ok(layout)
}

/// Whether the first cells of the rows after line `preamble` count up in ones.
fn counts_rows(text: &str, preamble: usize, splitter: &mut Splitter) -> bool {
    let rows = lines(text).filter(|line| !line.is_comment && line.number > preamble);
    let labels: Vec<Option<u64>> = rows.map(|row| splitter.split(row.text).first()?.parse().ok()).collect();
    labels
        .windows(2)
        .all(|pair| pair[1].is_some() && pair[0].and_then(|label| label.checked_add(1)) == pair[1])
}

#[derive(Clone, Copy)]
struct Place {
    line: usize,
    column: usize,
}

impl Place {
    fn error(self, message: impl std::fmt::Display) -> Error {
        bad_input!("line {}, column {}: {message}", self.line, self.column)
    }
}

fn finite_number(cell: &str, place: Place) -> Result<f64> {
    let shown = || cell.chars().take(40).collect::<String>();
    match number(cell) {
        Some(value) if value.is_finite() => Ok(value),
        Some(_) => Err(place.error(format!("`{}` is not finite; correct it or remove the row", shown()))),
        None if cell.is_empty() => Err(place.error("the cell is empty; fill it or remove the row")),
        None => Err(place.error(format!("`{}` is not a number; write one like 0.5 or 1e-3", shown()))),
    }
}

/// Where points and commas stand inside numbers.
#[derive(Default)]
struct DecimalMarks {
    first_point: Option<Place>,
    first_comma: Option<Place>,
    /// Whether some comma cannot be a thousands separator.
    comma_is_decimal: bool,
}

impl DecimalMarks {
    fn note(&mut self, cell: &str, place: Place) {
        if cell.contains('.') {
            self.first_point.get_or_insert(place);
        } else if cell.contains(',') {
            self.first_comma.get_or_insert(place);
            self.comma_is_decimal |= !could_be_thousands(cell, ',');
        }
    }

    fn check(&self, delimiter: u8) -> Result<()> {
        match (self.first_comma, self.first_point) {
            (Some(comma), Some(point)) => Err(comma.error(format!(
                "this number has a comma, but the one at line {}, column {} has a point; \
                 use one decimal mark and no thousands separators",
                point.line, point.column
            ))),
            (Some(comma), None) if !self.comma_is_decimal && delimiter != b';' => {
                Err(comma
                    .error("the comma may mark decimals or thousands; save the file with decimal points"))
            }
            _ => Ok(()),
        }
    }
}
