//! What is measured on trajectories: samples, events, values along them, chaos indicators and observables.

pub mod along;
pub mod deviations;
pub mod indicators;
pub mod interior;
pub mod invariants;
mod modes;
pub mod objections;
pub mod observables;
pub mod surface;

pub use interior::{Call, Harvest, Interior, Log, log_each};
