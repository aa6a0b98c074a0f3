//! Results: their arrays, their folder, and what is made from them.

mod array;
mod export;
mod folder;
mod merge;
mod moments;
pub(crate) mod names;
mod npy;
mod outcome;
mod report;
mod scribe;
mod store;
mod summary;
mod verdicts;

pub use array::Array;
pub use merge::merge;
pub use outcome::Outcome;
pub use report::{Check, Fraction, Report, Seconds};

pub(crate) use export::Column;
pub(crate) use folder::Folder;
pub(crate) use moments::Moments;
pub(crate) use report::FORMAT;
pub(crate) use scribe::Scribe;
pub(crate) use store::{Store, zeros};
pub(crate) use verdicts::MIXED_UNITS;
