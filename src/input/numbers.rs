//! Reads cells as numbers, with errors that name the line and the column.

use super::cell::{could_be_thousands, number};
use crate::error::{Error, Result, bad_input};

#[derive(Clone, Copy)]
pub struct Place {
    pub line: usize,
    pub column: usize,
}

impl Place {
    pub fn error(self, message: impl std::fmt::Display) -> Error {
        bad_input!("line {}, column {}: {message}", self.line, self.column)
    }
}

pub fn finite_number(cell: &str, place: Place) -> Result<f64> {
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
pub struct DecimalMarks {
    first_point: Option<Place>,
    first_comma: Option<Place>,
    /// Whether some comma cannot be a thousands separator.
    comma_is_decimal: bool,
}

impl DecimalMarks {
    pub fn note(&mut self, cell: &str, place: Place) {
        if cell.contains('.') {
            self.first_point.get_or_insert(place);
        } else if cell.contains(',') {
            self.first_comma.get_or_insert(place);
            self.comma_is_decimal |= !could_be_thousands(cell, ',');
        }
    }

    pub fn check(&self, delimiter: u8) -> Result<()> {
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
