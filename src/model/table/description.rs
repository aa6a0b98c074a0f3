//! A table as its user describes it.

use crate::model::shape::Nested;
use serde::Serialize;
use std::path::PathBuf;
use std::sync::Arc;

/// What `run.json` has in place of many values.
pub const NOT_STORED: &str = "not stored";

/// A function of one to three arguments, given on a grid. The first argument is the outermost index.
///
/// ```
/// use hbvm::{Model, Table};
///
/// let well = Table::values((0..=40).map(|index| f64::from(index - 20).powi(2))).axis(-2.0, 2.0);
/// let model = Model::hamiltonian("p^2/2 + V(q)", ["q"], ["p"]).table("V", well);
/// let field = Table::file("field.npy").axis(0.0, 1.0).periodic_axis(0.0, 6.0);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Table {
    #[serde(flatten)]
    pub(crate) source: Source,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) axes: Vec<[f64; 2]>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) periodic: Vec<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) points: Option<Vec<f64>>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    #[serde(serialize_with = "listed")]
    Values(Vec<usize>, Arc<Vec<f64>>),
    File(PathBuf),
}

fn listed<S: serde::Serializer>(shape: &[usize], numbers: &[f64], out: S) -> Result<S::Ok, S::Error> {
    const LONGEST: usize = 1000;
    fn nested(shape: &[usize], numbers: &[f64]) -> Nested<f64> {
        match shape {
            [rows, inner @ ..] if !inner.is_empty() => Nested::List(
                numbers
                    .chunks((numbers.len() / rows.max(&1)).max(1))
                    .map(|part| nested(inner, part))
                    .collect(),
            ),
            _ => Nested::list(numbers.iter().copied()),
        }
    }
    if numbers.len() > LONGEST {
        out.serialize_str(NOT_STORED)
    } else {
        nested(shape, numbers).serialize(out)
    }
}

impl Table {
    pub(crate) fn of(source: Source) -> Self {
        Self { source, axes: Vec::new(), periodic: Vec::new(), points: None }
    }

    /// A table of one argument.
    pub fn values(values: impl IntoIterator<Item = f64>) -> Self {
        let values = Vec::from_iter(values);
        Self::shaped(&[values.len()], values)
    }

    /// With these numbers of points along its axes, the last index fastest.
    pub fn shaped(shape: &[usize], values: impl IntoIterator<Item = f64>) -> Self {
        Self::of(Source::Values(shape.to_vec(), Arc::new(values.into_iter().collect())))
    }

    /// The array of a `.npy`, `.csv`, `.tsv` or `.txt` file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::of(Source::File(path.into()))
    }

    /// Adds the next axis, whose points are evenly spaced from `first` to `last`.
    pub fn axis(mut self, first: f64, last: f64) -> Self {
        self.axes.push([first, last]);
        self.periodic.push(false);
        self
    }

    /// Adds an axis on which `last` is the image of `first`, and has no value of its own.
    pub fn periodic_axis(mut self, first: f64, last: f64) -> Self {
        self.axes.push([first, last]);
        self.periodic.push(true);
        self
    }

    /// Gives a table of one argument its points, in place of an axis.
    pub fn points(self, points: impl IntoIterator<Item = f64>) -> Self {
        Self { points: Some(points.into_iter().collect()), ..self }
    }
}
