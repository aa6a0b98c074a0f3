//! What a study asks about its trajectories: chaos indicators, values along each, and observables.

use crate::model::Expr;
use serde::ser::{Serialize, SerializeMap, Serializer};
use std::collections::{BTreeMap, BTreeSet};

/// A measure of chaos, from the variational equations. GALI has an order, so [`Measure::gali`] asks for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Indicator {
    /// The largest Lyapunov exponent over the span of the trajectory.
    Lyapunov,
    /// The smaller alignment index of two deviation vectors.
    Sali,
    /// The time average of the mean exponential growth factor of nearby orbits.
    Megno,
    /// The fast Lyapunov indicator: the largest logarithm of the deviation's growth so far.
    Fli,
    /// The finite-time Lyapunov exponent, from the transition matrix's largest singular value.
    Ftle,
    /// The Lyapunov exponents, largest first.
    Spectrum,
}

impl Indicator {
    pub(crate) const ALL: [Self; 6] =
        [Self::Lyapunov, Self::Sali, Self::Megno, Self::Fli, Self::Ftle, Self::Spectrum];

    /// Its name in a study file and in a result.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lyapunov => "lyapunov",
            Self::Sali => "sali",
            Self::Megno => "megno",
            Self::Fli => "fli",
            Self::Ftle => "ftle",
            Self::Spectrum => "spectrum",
        }
    }
}

/// One number for each trajectory, from an expression over its own life.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Along {
    /// The least value.
    Min(Expr),
    /// The greatest value.
    Max(Expr),
    /// The average over time.
    Mean(Expr),
    /// The integral over |dt|.
    Integral(Expr),
    /// The value where the trajectory ends. It may use the names of the others.
    End(Expr),
}

impl Along {
    /// Its key in a study file, and its expression.
    pub(crate) fn parts(&self) -> (&'static str, &Expr) {
        match self {
            Self::Min(expression) => ("min", expression),
            Self::Max(expression) => ("max", expression),
            Self::Mean(expression) => ("mean", expression),
            Self::Integral(expression) => ("integral", expression),
            Self::End(expression) => ("end", expression),
        }
    }
}

/// The `[measure]` table.
///
/// ```
/// use hbvm::{Along, Indicator, Measure};
///
/// let measure = Measure::default()
///     .indicator(Indicator::Sali)
///     .along("reach", Along::Max("abs(q)".into()))
///     .observable("kinetic", "p^2/2");
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measure {
    /// The chaos indicators.
    pub indicators: Vec<Indicator>,
    /// The orders of GALI.
    pub gali: BTreeSet<usize>,
    /// How many exponents [`Indicator::Spectrum`] has, if not all.
    pub exponents: Option<usize>,
    /// The first deviation vector, in the order of the state.
    pub tangent: Option<Vec<f64>>,
    /// Whether each indicator is taken at each sample time too.
    pub history: bool,
    /// Whether the transition matrix ∂final/∂initial is kept.
    pub transition: bool,
    /// Numbers that each trajectory gathers.
    pub along: BTreeMap<String, Along>,
    /// Expressions whose statistics over the ensemble are taken at each sample time.
    pub observables: BTreeMap<String, Expr>,
    /// Whether those are taken for each point of the ensemble's grid too.
    pub by_grid: bool,
    /// Whether the samples themselves are kept.
    pub samples: bool,
}

impl Default for Measure {
    fn default() -> Self {
        Self {
            indicators: Vec::new(),
            gali: BTreeSet::new(),
            exponents: None,
            tangent: None,
            history: false,
            transition: false,
            along: BTreeMap::new(),
            observables: BTreeMap::new(),
            by_grid: false,
            samples: true,
        }
    }
}

impl Measure {
    /// Adds a chaos indicator.
    pub fn indicator(mut self, indicator: Indicator) -> Self {
        self.indicators.push(indicator);
        self
    }

    /// Adds GALI of this order: the volume that so many unit deviations span.
    pub fn gali(mut self, order: usize) -> Self {
        self.gali.insert(order);
        self
    }

    /// Adds the `count` largest Lyapunov exponents.
    pub fn spectrum(self, count: usize) -> Self {
        Self { exponents: Some(count), ..self }.indicator(Indicator::Spectrum)
    }

    /// Sets the first deviation vector.
    pub fn tangent(self, tangent: impl Into<Vec<f64>>) -> Self {
        Self { tangent: Some(tangent.into()), ..self }
    }

    /// Takes each indicator at each sample time too.
    pub fn history(self) -> Self {
        Self { history: true, ..self }
    }

    /// Keeps the transition matrix.
    pub fn transition(self) -> Self {
        Self { transition: true, ..self }
    }

    /// Adds a number that each trajectory gathers. `start(x)` is the value of `x` at its start.
    pub fn along(mut self, name: &str, along: Along) -> Self {
        self.along.insert(name.into(), along);
        self
    }

    /// Adds an observable. `H` is the energy; a chain also has its mode energies `E1`, `E2`, … and
    /// their spectral `entropy`.
    pub fn observable(mut self, name: &str, expression: impl Into<Expr>) -> Self {
        self.observables.insert(name.into(), expression.into());
        self
    }

    /// Takes the observables for each point of the ensemble's grid too.
    pub fn by_grid(self) -> Self {
        Self { by_grid: true, ..self }
    }

    /// Keeps the statistics but not the samples.
    pub fn without_samples(self) -> Self {
        Self { samples: false, ..self }
    }
}

/// As a study file has it.
impl Serialize for Measure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let word = |indicator: &Indicator| match (indicator, self.exponents) {
            (Indicator::Spectrum, Some(count)) => format!("spectrum{count}"),
            _ => indicator.name().into(),
        };
        let words =
            self.indicators.iter().map(word).chain(self.gali.iter().map(|order| format!("gali{order}")));
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("indicators", &Vec::from_iter(words))?;
        self.tangent.iter().try_for_each(|tangent| map.serialize_entry("tangent", tangent))?;
        let flags = [("history", self.history), ("transition", self.transition), ("by_grid", self.by_grid)];
        flags.iter().filter(|flag| flag.1).try_for_each(|(key, flag)| map.serialize_entry(key, flag))?;
        if !self.along.is_empty() {
            map.serialize_entry("along", &self.along)?;
        }
        map.serialize_entry("observables", &self.observables)?;
        map.serialize_entry("samples", &self.samples)?;
        map.end()
    }
}
