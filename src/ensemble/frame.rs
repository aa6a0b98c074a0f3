//! Starts from named columns in memory. They are matched to the model as a file's header is.

use super::columns::{Names, expected};
use super::{Table, labels};
use crate::error::{Result, bad_input, require};
use std::sync::Arc;

/// One of the [named columns](super::Ensemble::columns) of an ensemble.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// In a label, NaN is an empty cell.
    Numbers(Vec<f64>),
    /// As labels they keep every digit.
    Integers(Vec<i64>),
    /// It is read as numbers if the study uses it.
    Text(Vec<String>),
}

impl Column {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(cells) => cells.len(),
            Self::Integers(cells) => cells.len(),
            Self::Text(cells) => cells.len(),
        }
    }

    fn is_text(&self) -> bool {
        matches!(self, Self::Text(_))
    }

    fn number(&self, row: usize) -> Option<f64> {
        match self {
            Self::Numbers(cells) => Some(cells[row]),
            Self::Integers(cells) => Some(cells[row] as f64),
            Self::Text(cells) => cells[row].trim().parse().ok(),
        }
    }

    fn text(&self, row: usize) -> String {
        match self {
            Self::Numbers(cells) if cells[row].is_nan() => String::new(),
            Self::Numbers(cells) => format!("{:?}", cells[row]),
            Self::Integers(cells) => cells[row].to_string(),
            Self::Text(cells) => cells[row].clone(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub header: Vec<String>,
    columns: Arc<Vec<Column>>,
}

impl Frame {
    pub fn new(named: impl IntoIterator<Item = (impl Into<String>, Column)>) -> Self {
        let (header, columns): (_, Vec<_>) =
            named.into_iter().map(|(name, column)| (name.into().trim().to_owned(), column)).unzip();
        Self { header, columns: columns.into() }
    }

    pub(super) fn read(&self, names: &Names<'_>, warnings: &mut Vec<String>) -> Result<Table> {
        let rows = self.columns.first().map_or(0, Column::len);
        for (name, column) in self.header.iter().zip(&*self.columns) {
            require!(
                column.len() == rows,
                "column `{name}` has {} rows, but `{}` has {rows}; give all one length",
                column.len(),
                self.header[0]
            );
        }
        require!(rows > 0, "is empty; give at least one row of state");
        let slots = match self.header.iter().any(|name| names.is_needed(name)) {
            true => names.assign(&self.header, warnings)?,
            false => self.slots_by_position(names, warnings)?,
        };
        let (used, unused): (Vec<usize>, _) = (0..slots.len()).partition(|&column| slots[column].is_some());
        let cells = (0..rows).flat_map(|row| used.iter().map(move |&column| self.finite_number(row, column)));
        let numbers = Arc::new(cells.collect::<Result<_>>()?);
        let mut kept = Vec::new();
        for column in unused {
            let (name, cells) = (&self.header[column], &self.columns[column]);
            warnings.extend((!cells.is_text()).then(|| labels::unused_numbers(column, name)));
            labels::keep(&mut kept, column, name, (0..rows).map(|row| cells.text(row)).collect());
        }
        Ok(Table { numbers, slots: slots.into_iter().flatten().collect(), labels: kept })
    }

    /// The columns of numbers are the state, in order.
    fn slots_by_position(&self, names: &Names<'_>, warnings: &mut Vec<String>) -> Result<Vec<Option<usize>>> {
        let (mut next, state) = (0.., expected(names.system));
        let slots = Vec::from_iter(
            self.columns.iter().map(|column| if column.is_text() { None } else { next.next() }),
        );
        require!(
            next.start == names.system.dimension(),
            "no column names a variable, and {} hold numbers; {state}",
            next.start
        );
        warnings.push(format!("no column names a variable, so they go by position; {state}"));
        Ok(slots)
    }

    fn finite_number(&self, row: usize, column: usize) -> Result<f64> {
        let cells = &self.columns[column];
        cells.number(row).filter(|number| number.is_finite()).ok_or_else(|| {
            let text = cells.text(row);
            bad_input!(
                "row {row} (counting from 0) of column `{}` is {}; give a finite number, or drop the row",
                self.header[column],
                if text.is_empty() { "missing".into() } else { format!("`{text}`") }
            )
        })
    }
}

impl serde::Serialize for Frame {
    fn serialize<S: serde::Serializer>(&self, out: S) -> std::result::Result<S::Ok, S::Error> {
        out.serialize_str(super::description::NOT_LISTED)
    }
}
