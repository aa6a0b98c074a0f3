//! Events: from the steps that an engine has bracketed to the tables of the result.

mod function;
mod log;
mod root;
mod search;

pub use log::{EventLog, spill_name};
pub use search::{Found, Search};
