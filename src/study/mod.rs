//! A study: what to integrate, how, for how long and from where.

pub(crate) mod chaos;
mod event;
mod measure;
mod read;
mod section;
mod time;

pub use event::{Direction, Event};
pub use measure::{Along, Indicator, Measure};
pub use time::{SampleTimes, Time};

use crate::ensemble::Ensemble;
use crate::error::{Result, bad_input};
use crate::model::{Model, NOT_STORED};
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::Path;

/// Everything that decides a result, apart from the device. It is checked when it runs.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Study {
    /// The equations.
    pub model: Model,
    /// The method and its step.
    pub method: Method,
    /// The span of time and the samples.
    pub time: Time,
    /// The starts.
    pub ensemble: Ensemble,
    /// The surfaces whose crossings are recorded.
    #[serde(rename = "event", skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<Event>,
    /// Chaos indicators and statistics.
    pub measure: Measure,
}

impl Study {
    /// A study from its four parts.
    pub fn new(model: Model, method: Method, time: Time, ensemble: Ensemble) -> Self {
        Self { model, method, time, ensemble, events: Vec::new(), measure: Measure::default() }
    }

    /// Adds an event.
    pub fn event(mut self, event: Event) -> Self {
        self.events.push(event);
        self
    }

    /// Sets what is measured.
    pub fn measure(self, measure: Measure) -> Self {
        Self { measure, ..self }
    }

    /// Reads a study file. Paths in it are relative to the file.
    ///
    /// # Errors
    /// If the file cannot be read, or has a key that is unknown, missing or of the wrong type.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = crate::text::decode(&crate::text::read_bytes(path)?);
        Self::parse(&text, path.parent().unwrap_or(Path::new("")))
            .map_err(|error| error.within(path.display()))
    }

    /// Reads the text of a study file. Paths in it are relative to the working directory.
    ///
    /// # Errors
    /// If it has a key that is unknown, missing or of the wrong type.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::parse(text, Path::new(""))
    }

    /// Reads a study from JSON of the same shape as a study file. A `null` counts as left out.
    ///
    /// # Errors
    /// As [`from_toml`](Self::from_toml).
    pub fn from_json(text: &str) -> Result<Self> {
        let value =
            serde_json::from_str(text).map_err(|error| bad_input!("the study is not JSON: {error}"))?;
        match to_toml(&value) {
            toml::Value::Table(table) => read::study(&table, Path::new("")),
            _ => Err(bad_input!("a study must have the keys model, time and ensemble")),
        }
    }

    fn parse(text: &str, folder: &Path) -> Result<Self> {
        let table = text.parse().map_err(|error: toml::de::Error| {
            bad_input!(
                "{}\nText and expressions go in plain double quotes, as in step = \"1/8\"",
                error.to_string().trim_end()
            )
        })?;
        read::study(&table, folder)
    }
}

/// The model of the study in a report.
/// A table whose values are not there becomes a function that has none. The flag says whether any did.
pub(crate) fn model_from_json(value: &serde_json::Value) -> Result<(Model, bool)> {
    let (mut value, mut absent) = (value.clone(), Vec::new());
    if let Some(tables) = value.get_mut("tables").and_then(|tables| tables.as_object_mut()) {
        tables.retain(|name, table| {
            let is_stored = table["file"].is_null() && table["values"] != NOT_STORED;
            let arguments = table["axes"].as_array().map_or(1, Vec::len).min(3);
            absent
                .extend((!is_stored).then(|| format!("{name}({})", ["x", "y", "z"][..arguments].join(", "))));
            is_stored
        });
    }
    let model =
        read::model(&section::Entry { place: "model".into(), value: &to_toml(&value) }, Path::new(""))?;
    Ok((
        absent.iter().fold(model, |model, call| model.definition(call, "sqrt(-1 - (x + t)^2)")),
        !absent.is_empty(),
    ))
}

/// The `[time]` of the study in a report.
pub(crate) fn time_from_json(value: &serde_json::Value) -> Result<Time> {
    read::time(&section::Entry { place: "time".into(), value: &to_toml(value) })
}

fn to_toml(value: &serde_json::Value) -> toml::Value {
    use serde_json::Value as Json;
    match value {
        Json::Null => f64::NAN.into(),
        Json::Bool(flag) => (*flag).into(),
        Json::Number(number) => {
            number.as_i64().map_or(number.as_f64().unwrap_or(f64::NAN).into(), Into::into)
        }
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => toml::Value::Array(items.iter().map(to_toml).collect()),
        Json::Object(entries) => {
            let given = entries.iter().filter(|(_, value)| !value.is_null());
            toml::Value::Table(given.map(|(key, value)| (key.clone(), to_toml(value))).collect())
        }
    }
}

/// The `[method]` table. What is left out is chosen for the model.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Method {
    /// The degree; the order is 2s.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub s: Option<usize>,
    /// The number of quadrature nodes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub k: Option<usize>,
    /// The step, which is positive whichever way time runs. With a tolerance it is the longest allowed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step: Option<f64>,
    /// How each step's equation is solved.
    pub iteration: Iteration,
    /// The bound on each step's estimated error in each variable, relative to that variable's own size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<f64>,
    /// For some variables, the size below which their error is judged absolutely.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub scales: BTreeMap<String, f64>,
}

/// How each step's equation is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Iteration {
    /// Fixed-point iteration, and the blended one for a trajectory while it is stiff.
    #[default]
    Auto,
    /// Fixed-point iteration, which needs a step that resolves the fastest motion.
    FixedPoint,
    /// The blended iteration, which uses the Jacobian and suits stiff problems.
    Blended,
}

impl Method {
    /// A fixed step.
    pub fn with_step(step: f64) -> Self {
        Self { step: Some(step), ..Self::default() }
    }

    /// A method chosen to hold `tolerance`.
    pub fn with_tolerance(tolerance: f64) -> Self {
        Self::default().tolerance(tolerance)
    }

    /// Sets the tolerance.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Has the error of `variable` judged absolutely where it is smaller than `size`.
    pub fn scale(mut self, variable: &str, size: f64) -> Self {
        self.scales.insert(variable.into(), size);
        self
    }

    /// Sets the degree.
    pub fn s(self, s: usize) -> Self {
        Self { s: Some(s), ..self }
    }

    /// Sets the number of quadrature nodes.
    pub fn k(self, k: usize) -> Self {
        Self { k: Some(k), ..self }
    }

    /// Sets the iteration.
    pub fn iteration(self, iteration: Iteration) -> Self {
        Self { iteration, ..self }
    }
}
