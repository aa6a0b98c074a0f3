//! The values that one name takes across an ensemble.

use crate::error::{Result, require};
use crate::model::{Expr, Nested};
use serde::Serialize;

/// The values that a variable, a parameter or a helper takes across an ensemble. Each entry of an array takes
/// its own.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Values {
    /// Drawn evenly between two ends.
    Uniform(f64, f64),
    /// Drawn from the normal distribution with this mean and standard deviation.
    Normal(f64, f64),
    /// Evenly spaced: the first value, the last, and how many.
    Grid(f64, f64, u64),
    /// Drawn evenly in the logarithm, between two ends of one sign.
    LogUniform(f64, f64),
    /// With one ratio between neighbours: the first value, the last, and how many.
    LogGrid(f64, f64, u64),
    /// A grid of these values.
    List(Vec<f64>),
    /// The same for every trajectory.
    #[serde(untagged)]
    Fixed(f64),
    /// Made by [`formula`](Self::formula), [`array`](Self::array), [`normal`](Self::normal) and their like.
    #[serde(untagged)]
    Formulas(Formulas),
}

/// [`Values`] in terms of other values, parameters, a file's columns, and an array's indices `i` and `j`.
#[derive(Clone, Debug, PartialEq)]
pub struct Formulas(pub(crate) Written);

#[derive(Clone, Debug, PartialEq)]
pub enum Written {
    /// One for all entries, or one for each.
    Entries(Nested<Expr>),
    Drawn(Law, [Expr; 2]),
}

impl Serialize for Formulas {
    fn serialize<S: serde::Serializer>(&self, out: S) -> std::result::Result<S::Ok, S::Error> {
        match &self.0 {
            Written::Entries(entries) => entries.serialize(out),
            Written::Drawn(law, arguments) => out.collect_map([(law, arguments)]),
        }
    }
}

/// A distribution with two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Law {
    Uniform,
    Normal,
    LogUniform,
}

impl Values {
    /// An expression in the ensemble's other values. In it the name's own value is that of the file's column,
    /// or else the parameter's in the model.
    pub fn formula(expression: impl Into<Expr>) -> Self {
        Self::Formulas(Formulas(Written::Entries(Nested::One(expression.into()))))
    }

    /// A number or a formula for each entry of an array.
    pub fn array(entries: impl IntoIterator<Item = impl Into<Expr>>) -> Self {
        Self::Formulas(Formulas(Written::Entries(Nested::list(entries.into_iter().map(Into::into)))))
    }

    /// The same for an array with two indices, row by row.
    pub fn matrix(rows: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Expr>>>) -> Self {
        let rows = rows.into_iter().map(|row| Nested::list(row.into_iter().map(Into::into)));
        Self::Formulas(Formulas(Written::Entries(Nested::List(rows.collect()))))
    }

    /// [`Uniform`](Self::Uniform) between two formulas.
    pub fn uniform(low: impl Into<Expr>, high: impl Into<Expr>) -> Self {
        Self::Formulas(Formulas(Written::Drawn(Law::Uniform, [low.into(), high.into()])))
    }

    /// [`Normal`](Self::Normal) with formulas for the mean and the standard deviation.
    pub fn normal(mean: impl Into<Expr>, deviation: impl Into<Expr>) -> Self {
        Self::Formulas(Formulas(Written::Drawn(Law::Normal, [mean.into(), deviation.into()])))
    }

    /// [`LogUniform`](Self::LogUniform) between two formulas.
    pub fn log_uniform(low: impl Into<Expr>, high: impl Into<Expr>) -> Self {
        Self::Formulas(Formulas(Written::Drawn(Law::LogUniform, [low.into(), high.into()])))
    }

    pub(crate) fn expressions(&self) -> Result<Vec<&Expr>> {
        Ok(match self {
            Self::Formulas(Formulas(Written::Entries(entries))) => entries.flattened()?.1,
            Self::Formulas(Formulas(Written::Drawn(_, arguments))) => arguments.iter().collect(),
            _ => Vec::new(),
        })
    }
}

impl From<f64> for Values {
    fn from(value: f64) -> Self {
        Self::Fixed(value)
    }
}

impl From<&str> for Values {
    fn from(formula: &str) -> Self {
        Self::formula(formula)
    }
}

impl From<Expr> for Values {
    fn from(formula: Expr) -> Self {
        Self::formula(formula)
    }
}

impl Law {
    pub fn check(self, [a, b]: [f64; 2]) -> Result<()> {
        match self {
            Self::Normal => {
                require!(b >= 0.0, "the standard deviation is {b}; it cannot be negative");
            }
            Self::Uniform | Self::LogUniform => {
                require!(a <= b, "the range [{a}, {b}] is empty; put the lower end first");
            }
        }
        check_ends([a, if self == Self::Normal { 10.0 * b } else { b }], self == Self::LogUniform)
    }
}

pub fn check_ends([a, b]: [f64; 2], is_logarithmic: bool) -> Result<()> {
    require!((a.abs() + b.abs()).is_finite(), "the values must be finite; rescale the problem");
    require!(
        !is_logarithmic || (a.min(b) > 0.0 || a.max(b) < 0.0),
        "the ends are {a} and {b}, but must have one sign; give values such as [1e-3, 10], not exponents"
    );
    Ok(())
}
