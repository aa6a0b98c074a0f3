//! What a study asks about its trajectories: events, chaos indicators and observables.

use crate::model::Expr;
use serde::Serialize;
use std::collections::BTreeMap;

/// An `[[event]]`: the zeros of an expression along each trajectory.
///
/// ```
/// use hbvm::{Direction, Event};
///
/// let section = Event::new("section", "x").direction(Direction::Up);
/// let escape = Event::new("escape", "x^2 + y^2 - 4").stop();
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// The name of its table in the result.
    pub name: String,
    /// The expression whose zeros are the events.
    pub when: Expr,
    /// Which crossings count.
    pub direction: Direction,
    /// For an angle: the event is `when` = 0 modulo this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period: Option<f64>,
    /// Whether the trajectory ends there.
    pub stop: bool,
}

/// The way in which an expression passes through zero as time increases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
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
        Self { name: name.into(), when: when.into(), direction: Direction::Both, period: None, stop: false }
    }

    /// Counts only the crossings in `direction`.
    pub fn direction(self, direction: Direction) -> Self {
        Self { direction, ..self }
    }

    /// Counts every multiple of `period` as a zero.
    pub fn period(self, period: f64) -> Self {
        Self { period: Some(period), ..self }
    }

    /// Ends each trajectory at its first event.
    pub fn stop(self) -> Self {
        Self { stop: true, ..self }
    }
}

/// A measure of chaos, from the variational equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Indicator {
    /// The largest Lyapunov exponent over the span of the trajectory.
    Lyapunov,
    /// The smaller alignment index of two deviation vectors.
    Sali,
    /// The time average of the mean exponential growth factor of nearby orbits.
    Megno,
}

impl Indicator {
    pub(crate) const ALL: [Self; 3] = [Self::Lyapunov, Self::Sali, Self::Megno];

    /// Its name in a study file and in a result.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lyapunov => "lyapunov",
            Self::Sali => "sali",
            Self::Megno => "megno",
        }
    }
}

/// The `[measure]` table.
///
/// ```
/// use hbvm::{Indicator, Measure};
///
/// let measure = Measure::default().indicator(Indicator::Sali).observable("kinetic", "p^2/2");
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measure {
    /// The chaos indicators.
    pub indicators: Vec<Indicator>,
    /// The first deviation vector, in the order of the state.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tangent: Option<Vec<f64>>,
    /// Expressions whose statistics over the ensemble are taken at each sample time.
    pub observables: BTreeMap<String, Expr>,
    /// Whether the samples themselves are kept.
    pub samples: bool,
}

impl Default for Measure {
    fn default() -> Self {
        Self { indicators: Vec::new(), tangent: None, observables: BTreeMap::new(), samples: true }
    }
}

impl Measure {
    /// Adds a chaos indicator.
    pub fn indicator(mut self, indicator: Indicator) -> Self {
        self.indicators.push(indicator);
        self
    }

    /// Sets the first deviation vector.
    pub fn tangent(self, tangent: impl Into<Vec<f64>>) -> Self {
        Self { tangent: Some(tangent.into()), ..self }
    }

    /// Adds an observable. `H` is the energy; a chain also has its mode energies `E1`, `E2`, … and
    /// their spectral `entropy`.
    pub fn observable(mut self, name: &str, expression: impl Into<Expr>) -> Self {
        self.observables.insert(name.into(), expression.into());
        self
    }

    /// Keeps the statistics but not the samples.
    pub fn without_samples(self) -> Self {
        Self { samples: false, ..self }
    }
}
