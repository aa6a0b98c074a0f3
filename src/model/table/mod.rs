//! Functions that are given by their values on a grid.

mod description;
mod interpolant;
mod spline;

pub use description::Table;
pub use interpolant::Interpolant;

pub(crate) use description::{NOT_STORED, Source};
