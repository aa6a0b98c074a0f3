//! Starts from a text table. Where two readings are possible it refuses, and does not guess.

use super::columns::{Names, expected, is_index, plain};
use super::{Table, labels};
use crate::error::{Result, require};
use crate::input::cell::{DELIMITERS, Splitter, number};
use crate::input::lines::{Line, count_numbers, filled, find_delimiter, lines};
use crate::input::numbers::{DecimalMarks, Place, finite_number};
use crate::model::System;
use std::borrow::Cow;
use std::sync::Arc;

/// What stands above the first row of numbers.
struct Layout {
    /// The number of the last line before the rows.
    preamble: usize,
    /// The slot of each column, or `None` for a label.
    slots: Vec<Option<usize>>,
    header: Vec<String>,
}

pub fn read(text: &str, names: &Names<'_>, warnings: &mut Vec<String>) -> Result<Table> {
    let (system, mut splitter) = (names.system, Splitter::new(find_delimiter(text)));
    let layout = find_layout(text, &mut splitter, names, warnings)?;
    let mut texts = vec![Vec::new(); layout.slots.len()];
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
        for (column, cell) in cells.iter().enumerate() {
            if layout.slots[column].is_none() {
                texts[column].push(cell.to_string());
                continue;
            }
            let place = Place { line: line.number, column: column + 1 };
            numbers.push(finite_number(cell, place)?);
            marks.note(cell, place);
        }
    }
    marks.check(splitter.delimiter)?;
    require!(!numbers.is_empty(), "there are no rows of numbers; {}", expected(system));
    if layout.header.first().is_some_and(|name| names.slot(name).is_none()) {
        let is_known = |name: &str| names.slot(name).is_some();
        let mut comments = lines(text).filter(|line| line.is_comment && line.number > layout.preamble);
        let hidden = comments.find(|line| fills(&layout.header, &splitter.split(line.text), &is_known));
        warnings.extend(hidden.map(|line| {
            format!(
                "line {} was taken for a comment, but may be a row; if so, begin its label with a letter",
                line.number
            )
        }));
    }
    let labels = labels(&layout.header, texts, warnings);
    Ok(Table { numbers: Arc::new(numbers), slots: layout.slots.into_iter().flatten().collect(), labels })
}

/// The columns of text under names that differ. One that only counts the rows is left out.
fn labels(
    header: &[String],
    texts: Vec<Vec<String>>,
    warnings: &mut Vec<String>,
) -> Vec<(String, Vec<String>)> {
    let mut kept = Vec::new();
    for (column, cells) in texts.into_iter().enumerate().filter(|(_, cells)| !cells.is_empty()) {
        let given = header.get(column).map_or("", String::as_str);
        let counts_from = |first: u64| cells.iter().zip(first..).all(|(cell, row)| *cell == row.to_string());
        if !is_index(column, given) {
            let are_numbers = cells.iter().all(|cell| number(cell).is_some());
            warnings.extend(are_numbers.then(|| labels::unused_numbers(column, given)));
            labels::keep(&mut kept, column, given, cells);
        } else if !counts_from(0) && !counts_from(1) {
            labels::keep(&mut kept, column, "index", cells);
        }
    }
    kept
}

/// The header that has the most of the `known` names, or nothing.
pub fn header(text: &str, known: &[&str]) -> Vec<String> {
    let is_known = |cell: &str| known.iter().any(|name| name.to_lowercase() == plain(cell).to_lowercase());
    let found = find_header(text, &mut Splitter::new(find_delimiter(text)), &is_known, 1);
    found.map_or(Vec::new(), |(_, cells)| cells.iter().map(|cell| plain(cell)).collect())
}

fn find_layout(
    text: &str,
    splitter: &mut Splitter,
    names: &Names<'_>,
    warnings: &mut Vec<String>,
) -> Result<Layout> {
    let is_known = |cell: &str| names.slot(cell).is_some();
    let Some((line, mut header)) = find_header(text, splitter, &is_known, names.fewest()) else {
        return positional_layout(text, splitter, names.system, warnings);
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
    Ok(Layout { preamble: line.number, slots, header })
}

/// The line that names the most variables and parameters, and its cells. A row has at least `fewest` numbers.
fn find_header<'a>(
    text: &'a str,
    splitter: &mut Splitter,
    is_known: &dyn Fn(&str) -> bool,
    fewest: usize,
) -> Option<(Line<'a>, Vec<String>)> {
    let is_row = |line: &Line<'_>, splitter: &mut Splitter| {
        let cells = filled(splitter, *line);
        !line.is_comment && count_numbers(&cells) >= fewest && 2 * count_numbers(&cells) >= cells.len()
    };
    let above: Vec<Line<'_>> = lines(text).take_while(|line| !is_row(line, splitter)).take(1000).collect();
    let mut others = DELIMITERS.map(Splitter::new);
    let mut best: Option<(_, Vec<String>)> = None;
    let mut most = 1;
    for line in above {
        // A row may be mostly text. Below it another header is a fault, and must not hide the rows before.
        if best
            .as_ref()
            .is_some_and(|(_, header)| !line.is_comment && fills(header, &filled(splitter, line), is_known))
        {
            break;
        }
        // numpy.savetxt writes its header as given, often with another delimiter than the rows'.
        for splitter in others.iter_mut().chain([&mut *splitter]) {
            let cells = filled(splitter, line);
            let known = cells.iter().filter(|cell| is_known(cell)).count();
            let is_prose = 2 * known < cells.len() && known < fewest;
            let is_remark = line.is_comment && (2 * known <= cells.len() || cells.len() < fewest);
            if known >= most && count_numbers(&cells) == 0 && !is_prose && !is_remark {
                (best, most) = (Some((line, cells.iter().map(|cell| cell.to_string()).collect())), known);
            }
        }
    }
    best
}

/// Whether `cells` have a number under each known name of the `header`.
fn fills(header: &[String], cells: &[Cow<'_, str>], is_known: &dyn Fn(&str) -> bool) -> bool {
    let has_number = |column: usize| cells.get(column).is_some_and(|cell| number(cell).is_some());
    (0..header.len()).filter(|&column| is_known(&header[column])).all(has_number)
}

/// The layout of a file with no header of known names: the state, in order.
fn positional_layout(
    text: &str,
    splitter: &mut Splitter,
    system: &System,
    warnings: &mut Vec<String>,
) -> Result<Layout> {
    let dimension = system.dimension();
    let mut layout = Layout { preamble: 0, slots: (0..dimension).map(Some).collect(), header: Vec::new() };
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
