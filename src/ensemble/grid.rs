//! The axes of an ensemble's grid.

use super::random::geometric;
use super::values::{Values, check_ends};
use crate::error::{Result, require};
use serde::{Deserialize, Serialize};

/// A longer axis is known by its ends, so that `run.json` stays small.
const MOST_LISTED: u64 = 100_000;

/// One axis of a grid of starts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grid {
    /// The variable, the parameter or the helper; or `energy` or `temperature`.
    pub name: String,
    /// Its first value.
    pub first: f64,
    /// Its last value.
    pub last: f64,
    /// The number of values.
    pub points: u64,
    #[serde(default)]
    pub(crate) kind: Spacing,
    /// All of them. It is empty for a `grid` or a `log_grid` of more than 100,000.
    #[serde(default)]
    pub values: Vec<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Spacing {
    #[default]
    Grid,
    LogGrid,
    List,
}

impl Grid {
    /// `None` for values of another kind.
    pub(crate) fn new(name: &str, values: &Values) -> Result<Option<Self>> {
        let (kind, [first, last], points, values) = match *values {
            Values::Grid(first, last, points) => (Spacing::Grid, [first, last], points, Vec::new()),
            Values::LogGrid(first, last, points) => (Spacing::LogGrid, [first, last], points, Vec::new()),
            Values::List(ref all) => {
                all.iter().try_for_each(|&value| check_ends([value, 0.0], false))?;
                let ends = [all.first(), all.last()].map(|end| end.copied().unwrap_or(0.0));
                (Spacing::List, ends, all.len() as u64, all.clone())
            }
            _ => return Ok(None),
        };
        require!(points > 0, "a grid needs at least one point");
        check_ends([first, last], kind == Spacing::LogGrid)?;
        Ok(Some(Self { name: name.into(), first, last, points, kind, values }))
    }

    pub(crate) fn list_values(&mut self) {
        if self.values.is_empty() && self.kind != Spacing::List && self.points <= MOST_LISTED {
            self.values = (0..self.points).map(|index| self.value(index)).collect();
        }
    }

    /// Counted from the nearer end, so that both ends are exact and a symmetric grid is symmetric.
    pub(crate) fn value(&self, index: u64) -> f64 {
        let (&Self { first, last, .. }, gaps) = (self, (self.points - 1).max(1));
        let ([near, far], count) =
            if 2 * index <= gaps { ([first, last], index) } else { ([last, first], gaps - index) };
        match self.kind {
            Spacing::List => self.values[index as usize],
            Spacing::LogGrid if count == 0 => near,
            Spacing::LogGrid => geometric([near, far], count as f64 / gaps as f64),
            Spacing::Grid => near + (far - near) * (count as f64 / gaps as f64),
        }
    }
}
