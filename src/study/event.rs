//! Events: the zeros of an expression along each trajectory.

use crate::model::Expr;
use serde::ser::{Serialize, SerializeMap, Serializer};

/// An `[[event]]`: the zeros of an expression along each trajectory.
///
/// ```
/// use hbvm::{Direction, Event};
///
/// let section = Event::new("section", "x").direction(Direction::Up).only_where("y > 0").stop_after(500);
/// let escape = Event::new("escape", "x^2 + y^2 - 4").stop();
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// The name of its table in the result.
    pub name: String,
    /// The expression whose zeros are the events.
    pub when: Expr,
    /// Which crossings count.
    pub direction: Direction,
    /// For an angle: the event is `when` = 0 modulo this.
    pub period: Option<f64>,
    /// In place of [`period`](Self::period), an expression in the parameters.
    pub period_formula: Option<Expr>,
    /// The study's `where`: only the crossings at which this holds count.
    pub condition: Option<Expr>,
    /// Whether the trajectory ends there, even within the transient.
    pub stop: bool,
    /// In place of [`stop`](Self::stop): it ends at this many crossings after the transient.
    pub stop_after: Option<u64>,
}

/// The way in which an expression passes through zero as time increases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    /// From negative to positive.
    Up,
    /// From positive to negative.
    Down,
    /// Either way.
    #[default]
    Both,
}

impl Event {
    /// Every zero of `when`.
    pub fn new(name: &str, when: impl Into<Expr>) -> Self {
        Self {
            name: name.into(),
            when: when.into(),
            direction: Direction::Both,
            period: None,
            period_formula: None,
            condition: None,
            stop: false,
            stop_after: None,
        }
    }

    /// Counts only the crossings in `direction`.
    pub fn direction(self, direction: Direction) -> Self {
        Self { direction, ..self }
    }

    /// Counts every multiple of `period` as a zero.
    pub fn period(self, period: f64) -> Self {
        Self { period: Some(period), period_formula: None, ..self }
    }

    /// The same for a period that depends on parameters, such as `2*pi/omega`.
    pub fn period_formula(self, period: impl Into<Expr>) -> Self {
        Self { period: None, period_formula: Some(period.into()), ..self }
    }

    /// Counts only the crossings at which `condition` holds, such as `p > 0`.
    pub fn only_where(self, condition: impl Into<Expr>) -> Self {
        Self { condition: Some(condition.into()), ..self }
    }

    /// Ends each trajectory at its first event.
    pub fn stop(self) -> Self {
        Self { stop: true, stop_after: None, ..self }
    }

    /// Ends each trajectory at its `count`-th event.
    pub fn stop_after(self, count: u64) -> Self {
        Self { stop: false, stop_after: Some(count), ..self }
    }

    /// Whether it can end a trajectory.
    pub(crate) fn may_stop(&self) -> bool {
        self.stop || self.stop_after.is_some()
    }
}

/// As a study file has it.
impl Serialize for Event {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("name", &self.name)?;
        map.serialize_entry("when", &self.when)?;
        map.serialize_entry("direction", &self.direction)?;
        match (&self.period, &self.period_formula) {
            (Some(period), _) => map.serialize_entry("period", period)?,
            (_, Some(period)) => map.serialize_entry("period", period)?,
            _ => {}
        }
        self.condition.iter().try_for_each(|condition| map.serialize_entry("where", condition))?;
        match self.stop_after {
            Some(count) => map.serialize_entry("stop", &count)?,
            None => map.serialize_entry("stop", &self.stop)?,
        }
        map.end()
    }
}
