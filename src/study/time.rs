//! The span of a study, and when it takes samples.

use serde::Serialize;

/// The `[time]` table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Time {
    /// The time of the starts.
    pub start: f64,
    /// The time at which the run ends, which may lie before `start`.
    pub end: f64,
    /// The time between samples.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub save_every: Option<f64>,
    /// In place of that, the times of the samples.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub save_at: Option<SampleTimes>,
    /// The time after `start` at which events, deviation vectors and values along trajectories begin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transient: Option<f64>,
}

/// Times within the span, in the order in which the run reaches them.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SampleTimes {
    /// From the first to the last, so many times with a constant ratio.
    Log(f64, f64, u64),
    /// These times.
    #[serde(untagged)]
    List(Vec<f64>),
}

impl Time {
    /// From 0 to `end`, with no samples.
    pub fn until(end: f64) -> Self {
        Self { start: 0.0, end, save_every: None, save_at: None, transient: None }
    }

    /// Sets the time of the starts.
    pub fn start(self, start: f64) -> Self {
        Self { start, ..self }
    }

    /// Asks for a sample after each `interval`, and at the end.
    pub fn save_every(self, interval: f64) -> Self {
        Self { save_every: Some(interval), ..self }
    }

    /// Asks for samples at exactly these times.
    pub fn save_at(self, times: impl IntoIterator<Item = f64>) -> Self {
        Self { save_at: Some(SampleTimes::List(times.into_iter().collect())), ..self }
    }

    /// Asks for `count` samples from the time `first` to the time `last`, with a constant ratio.
    pub fn save_at_log(self, first: f64, last: f64, count: u64) -> Self {
        Self { save_at: Some(SampleTimes::Log(first, last, count)), ..self }
    }

    /// Begins events, deviation vectors and values along trajectories this long after the start.
    pub fn transient(self, duration: f64) -> Self {
        Self { transient: Some(duration), ..self }
    }

    /// Whether the study names sample times.
    pub(crate) fn has_samples(&self) -> bool {
        self.save_every.is_some() || self.save_at.is_some()
    }

    /// The time at which the transient is over.
    pub(crate) fn after_transient(&self) -> f64 {
        self.transient.map_or(self.start, |duration| self.start + duration.copysign(self.end - self.start))
    }
}
