//! What is measured on trajectories: samples, events, chaos indicators and observables.

pub mod indicators;
pub mod interior;
pub mod invariants;
mod modes;
pub mod observables;
pub mod surface;

pub use interior::{Call, Harvest, Interior};
