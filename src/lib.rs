//! x
mod ensemble;
mod error;
mod limits;
mod method;
mod model;
mod precision;
mod study;
mod text;
pub use error::{Error, Result};
pub use method::{Matrix, Tableau};
pub use model::{Ends, Expr, Model};
pub use precision::Precision;
