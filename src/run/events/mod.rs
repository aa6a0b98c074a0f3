//! Events: from the steps that an engine has bracketed to the tables of the result.

mod function;
mod grain;
mod log;
mod points;
mod root;
mod search;

pub use grain::Crossing;
pub use log::EventLog;
pub use search::Search;
