//! An ensemble as its user describes it.

use super::delimited;
use super::frame::{Column, Frame};
use super::values::Values;
use crate::input::npy;
use crate::model::names_in;
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// What `run.json` has in place of many starts.
pub const NOT_LISTED: &str = "see initial.npy";

/// The starts of a study: the `[ensemble]` table.
///
/// ```
/// use hbvm::{Ensemble, Values};
///
/// let listed = Ensemble::starts([[0.5, 0.0], [1.0, 0.0]]);
/// let drawn = Ensemble::values([("q", Values::Uniform(0.1, 3.0))]).count(1000).seed(7);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Ensemble {
    #[serde(flatten)]
    pub(crate) source: Option<Source>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) values: Option<BTreeMap<String, Values>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) count: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) seed: Option<u64>,
    #[serde(flatten)]
    pub(crate) shell: Option<Shell>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) temperature: Option<Values>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    Starts(Listed),
    File(PathBuf),
    #[serde(rename = "starts")]
    Frame(Frame),
}

/// Rows of state, stored end to end.
#[derive(Clone, Debug, PartialEq)]
pub struct Listed {
    pub numbers: Arc<Vec<f64>>,
    /// The length of the first row.
    pub columns: usize,
    /// The number and the length of the first row that differs in length.
    pub ragged: Option<(usize, usize)>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Shell {
    pub energy: Values,
    pub solve_for: String,
}

impl Ensemble {
    fn of(source: Option<Source>) -> Self {
        Self { source, values: None, count: None, seed: None, shell: None, temperature: None }
    }

    /// One row of state for each trajectory.
    pub fn starts(rows: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Self {
        let (mut numbers, mut columns, mut ragged) = (Vec::new(), None, None);
        for (index, row) in rows.into_iter().enumerate() {
            let row = row.as_ref();
            if row.len() != *columns.get_or_insert(row.len()) {
                ragged.get_or_insert((index, row.len()));
            }
            numbers.extend_from_slice(row);
        }
        Self::of(Some(Source::Starts(Listed {
            numbers: Arc::new(numbers),
            columns: columns.unwrap_or(0),
            ragged,
        })))
    }

    /// The rows of a `.csv`, `.tsv`, `.txt` or `.npy` file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::of(Some(Source::File(path.into())))
    }

    /// Named columns, which count as those of a [file](Self::file) with a header do. If none names a variable,
    /// those of numbers are the state in order, and the run warns.
    ///
    /// ```
    /// use hbvm::{Column, Ensemble};
    ///
    /// let stars = Ensemble::columns([
    ///     ("name", Column::Text(vec!["Vega".into(), "Deneb".into()])),
    ///     ("p", Column::Numbers(vec![0.0, 0.5])),
    ///     ("q", Column::Integers(vec![1, 2])),
    /// ]);
    /// ```
    pub fn columns(columns: impl IntoIterator<Item = (impl Into<String>, Column)>) -> Self {
        Self::of(Some(Source::Frame(Frame::new(columns))))
    }

    /// Takes its rows from [named columns](Self::columns), and keeps its values and its draws.
    pub fn with_columns(self, columns: impl IntoIterator<Item = (impl Into<String>, Column)>) -> Self {
        Self { source: Self::columns(columns).source, ..self }
    }

    // This and `header` serve the Python package, and are no part of the stable API.
    /// Whether it builds on the rows of a table with this header: it adds values to a file, or a formula uses
    /// one of the columns.
    #[doc(hidden)]
    pub fn builds_on(&self, header: &[&str]) -> bool {
        let own = self.values.iter().flatten().map(|(key, values)| (key.as_str(), values));
        let others = self.shell.iter().map(|shell| &shell.energy).chain(&self.temperature);
        let is_set = |name: &str| self.values.as_ref().is_some_and(|values| values.contains_key(name));
        let uses_column = |(key, values): (&str, &Values)| {
            let formulas = values.expressions().unwrap_or_default();
            let mut names = formulas.iter().flat_map(|formula| names_in(formula.text()).unwrap_or_default());
            names.any(|name| header.contains(&name.as_str()) && (name == key || !is_set(&name)))
        };
        (self.source.is_some() && self.is_sampled())
            || own.chain(others.map(|values| ("", values))).any(uses_column)
    }

    /// The names of its columns, if it has any. A file's header is found by the `known` names in it.
    ///
    /// # Errors
    /// If its file cannot be read.
    #[doc(hidden)]
    pub fn header(&self, known: &[&str]) -> crate::error::Result<Vec<String>> {
        Ok(match &self.source {
            Some(Source::Frame(frame)) => frame.header.clone(),
            Some(Source::File(path)) => match crate::text::read_bytes(path)? {
                bytes if bytes.starts_with(npy::MAGIC) => Vec::new(),
                bytes => delimited::header(&crate::text::decode_table(&bytes)?, known),
            },
            _ => Vec::new(),
        })
    }

    /// Values for the named variables and parameters. Variables left out are 0.
    pub fn values<Name: Into<String>>(values: impl IntoIterator<Item = (Name, Values)>) -> Self {
        let values = Some(values.into_iter().map(|(name, values)| (name.into(), values)).collect());
        Self { values, ..Self::of(None) }
    }

    /// Draws every variable from exp(−H/`temperature`).
    pub fn thermal(temperature: impl Into<Values>) -> Self {
        Self::values::<&str>([]).temperature(temperature)
    }

    /// Adds the values of a variable, a parameter or a helper that formulas use. With a [file](Self::file)
    /// formulas may use its columns.
    ///
    /// ```
    /// use hbvm::{Ensemble, Values};
    ///
    /// let mode = Ensemble::values([("A", Values::LogGrid(0.1, 10.0, 5))]).value("q", "A*sin(pi*i/33)");
    /// let clones = Ensemble::file("stars.csv").value("x", Values::normal("x", "x_error")).count(100);
    /// ```
    pub fn value(mut self, name: &str, values: impl Into<Values>) -> Self {
        self.values.get_or_insert_default().insert(name.into(), values.into());
        self
    }

    /// Sets the number of random draws, for each grid point and each row of a file.
    pub fn count(self, count: u64) -> Self {
        Self { count: Some(count), ..self }
    }

    /// Sets the seed of the draws, which is otherwise 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Gives the variable `solve_for` the larger root of H = `energy`.
    pub fn on_shell(self, energy: f64, solve_for: &str) -> Self {
        self.on_shells(energy, solve_for)
    }

    /// As [`on_shell`](Self::on_shell), for an energy that is a formula, a grid or random.
    pub fn on_shells(self, energy: impl Into<Values>, solve_for: &str) -> Self {
        Self { shell: Some(Shell { energy: energy.into(), solve_for: solve_for.into() }), ..self }
    }

    /// Draws the variables that have no value from exp(−H/`temperature`).
    pub fn temperature(self, temperature: impl Into<Values>) -> Self {
        Self { temperature: Some(temperature.into()), ..self }
    }

    /// Whether it has more than rows to read.
    pub(crate) fn is_sampled(&self) -> bool {
        self.values.is_some() || self.shell.is_some() || self.temperature.is_some()
    }
}

impl Serialize for Listed {
    /// A long list is left to `initial.npy`, so that `run.json` stays readable.
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        const LONGEST: usize = 1000;
        if self.numbers.len() > LONGEST {
            return out.serialize_str(NOT_LISTED);
        }
        out.collect_seq(self.numbers.chunks(self.columns.max(1)))
    }
}
