//! An ensemble as its user describes it.

use serde::Serialize;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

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
    pub(crate) source: Source,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) count: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) seed: Option<u64>,
    #[serde(flatten)]
    pub(crate) shell: Option<Shell>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    Starts(Listed),
    File(PathBuf),
    Values(BTreeMap<String, Values>),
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
    pub energy: f64,
    pub solve_for: String,
}

/// The values that a variable or a parameter takes across an ensemble.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Values {
    /// Drawn evenly between two ends.
    Uniform(f64, f64),
    /// Drawn from the normal distribution with this mean and standard deviation.
    Normal(f64, f64),
    /// Evenly spaced: the first value, the last, and how many.
    Grid(f64, f64, u64),
    /// The same for every trajectory.
    #[serde(untagged)]
    Fixed(f64),
}

impl Ensemble {
    fn of(source: Source) -> Self {
        Self { source, count: None, seed: None, shell: None }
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
        Self::of(Source::Starts(Listed { numbers: Arc::new(numbers), columns: columns.unwrap_or(0), ragged }))
    }

    /// The rows of a `.csv`, `.tsv`, `.txt` or `.npy` file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::of(Source::File(path.into()))
    }

    /// Values for the named variables and parameters. Variables left out are 0.
    pub fn values<Name: Into<String>>(values: impl IntoIterator<Item = (Name, Values)>) -> Self {
        Self::of(Source::Values(values.into_iter().map(|(name, values)| (name.into(), values)).collect()))
    }

    /// Sets the number of random draws, for each grid point if there are grids.
    pub fn count(self, count: u64) -> Self {
        Self { count: Some(count), ..self }
    }

    /// Sets the seed of the draws, which is otherwise 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Gives the variable `solve_for` the larger root of H = `energy`.
    pub fn on_shell(self, energy: f64, solve_for: &str) -> Self {
        Self { shell: Some(Shell { energy, solve_for: solve_for.into() }), ..self }
    }
}

impl Serialize for Listed {
    /// A long list is left to `initial.npy`, so that `run.json` stays readable.
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        const LONGEST: usize = 1000;
        if self.numbers.len() > LONGEST {
            return out.serialize_str("see initial.npy");
        }
        out.collect_seq(self.numbers.chunks(self.columns.max(1)))
    }
}
