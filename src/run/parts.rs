//! What a run is made of, once its engine is chosen.

use super::budget::Budget;
use super::method::Resolved;
use super::options::Options;
use super::plan::Plan;
use super::schedule::Schedule;
use crate::engine::{Layout, Stepper};
use crate::measure::Interior;
use crate::output::Folder;

pub struct Parts<'a> {
    pub plan: &'a Plan<'a>,
    pub options: &'a Options,
    pub folder: Option<&'a Folder>,
    pub method: Resolved,
    pub schedule: Schedule,
    pub stepper: Stepper,
    pub interior: Interior,
    pub budget: Budget,
    /// That of a row which has taken no step.
    pub first_memory: Vec<f64>,
}

/// The words of a row in `last_steps.bin`.
pub fn record_words(layout: Layout, events: usize) -> usize {
    layout.bytes() / 8 + events
}
