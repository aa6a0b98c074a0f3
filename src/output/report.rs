//! `run.json`: what was run, on what, and how it went.

use super::names;
use crate::engine::Status;
use crate::engine::gpu::Adapter;
use crate::ensemble::Grid;
use crate::error::{Result, bad_input, require};
use crate::placement::{Device, Shard};
use crate::precision::Precision;
use crate::study::Iteration;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

/// The version of the result folder's format.
pub const FORMAT: u32 = 2;

/// What was run, on what, and how it went. Its `Display` is the summary that the command prints.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the folder's format.
    pub format: u32,
    /// Whether the arrays are all there.
    pub complete: bool,
    /// The version of hbvm that wrote it.
    pub version: String,
    /// The names of the state's variables.
    pub variables: Vec<String>,
    /// The study with every default filled in.
    pub(crate) study: serde_json::Value,
    /// A checksum of listed starts, or of those of a file.
    pub(crate) starts_checksum: String,
    /// And one of the model's tables, if it has any.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) tables_checksum: String,
    /// The engine: never [`Device::Auto`].
    pub device: Device,
    /// The GPU, if one was used.
    pub adapter: Option<Adapter>,
    /// The precision that the engine worked in.
    pub precision: Precision,
    /// The number of quadrature nodes.
    pub k: usize,
    /// The degree.
    pub s: usize,
    /// The step that the study gave, and otherwise the mean of those that the trajectories took.
    pub step: f64,
    /// The tolerance by which trajectories chose their steps.
    pub tolerance: Option<f64>,
    /// Blended if any trajectory used that iteration, and otherwise fixed-point.
    pub iteration: Iteration,
    /// The trajectories that used the blended iteration.
    pub blended_trajectories: u64,
    /// The rows of this result.
    pub trajectories: u64,
    /// The number of its first row in the whole ensemble.
    pub offset: u64,
    /// Which part of the ensemble it is, if not the whole.
    pub shard: Option<Shard>,
    /// The trajectories by status.
    pub counts: BTreeMap<Status, u64>,
    /// The steps of all trajectories.
    pub steps: u64,
    /// The sweeps of all those steps.
    pub sweeps: u64,
    /// The time taken.
    pub seconds: Seconds,
    /// The largest |H(final) − H(initial)| of a trajectory that did not fail, if H is conserved.
    pub largest_energy_error: Option<f64>,
    /// On a GPU, how its steps compare with the reference engine's.
    pub check: Option<Check>,
    /// The shares of the ensemble that an event stopped, and that are chaotic.
    pub fractions: Vec<Fraction>,
    /// The axes of the ensemble's grid, the last varying fastest.
    pub grids: Vec<Grid>,
    /// What the user should know.
    pub warnings: Vec<String>,
    #[serde(default)]
    pub(crate) troubles: Troubles,
    pub(crate) has_energy: bool,
    pub(crate) has_samples: bool,
    pub(crate) sample_count: u64,
    pub(crate) parameters: Vec<String>,
    /// Of those that are arrays.
    #[serde(default)]
    pub(crate) parameter_shapes: BTreeMap<String, Vec<u64>>,
    /// The entries of the model's parameters to which the ensemble gives one other value in every row.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) fixed_parameters: BTreeMap<String, f64>,
    #[serde(default)]
    pub(crate) has_labels: bool,
    /// The rows of each event's table.
    pub(crate) events: BTreeMap<String, u64>,
    pub(crate) indicators: Vec<String>,
    /// The length of the spectrum.
    #[serde(default)]
    pub(crate) exponents: u64,
    #[serde(default)]
    pub(crate) has_history: bool,
    #[serde(default)]
    pub(crate) has_transition: bool,
    #[serde(default)]
    pub(crate) has_stopped_by: bool,
    #[serde(default)]
    pub(crate) along: Vec<String>,
    pub(crate) observables: Vec<String>,
    /// The points of the grid for which those are taken too, or 0.
    #[serde(default)]
    pub(crate) grid_points: u64,
    #[serde(default)]
    pub(crate) invariants: Vec<String>,
    /// Whether deviation vectors jump with the force, for which each row carries its switches.
    #[serde(default)]
    pub(crate) follows_jumps: bool,
}

/// The counts behind some of the warnings.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Troubles {
    pub lost_events: u64,
    pub lost_samples: u64,
    /// The trajectories whose energy error is far above round-off.
    pub energy_errors: u64,
    /// Those whose digits cancellation may have eaten, and those that an underflow may have changed.
    pub cancellations: u64,
    pub underflows: u64,
    /// Those whose SALI is small though their deviations have grown only as under shear.
    pub sheared: u64,
    /// Those whose invariants are off, or are not conserved by the equations where they begin or end.
    pub invariants: u64,
}

/// Wall-clock seconds, over all the processes that worked on a result.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Preparing the model, opening the device and building the engine.
    pub compile: f64,
    /// Everything else: the steps, the checks and the output.
    pub integrate: f64,
    /// The part of that in which a GPU was seen to have work. It errs on the low side.
    #[serde(default)]
    pub device: f64,
}

/// The replay of single steps of a GPU's own trajectories on the reference engine.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Check {
    /// The steps replayed.
    pub steps: u64,
    /// The largest difference, in units of the precision's ε times the trajectory's scale.
    pub gap: f64,
    /// The largest gap that a run accepts.
    pub limit: f64,
}

/// A share of the ensemble.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fraction {
    /// What the counted trajectories have in common, with the threshold if there is one.
    pub name: String,
    /// How many there are.
    pub count: u64,
    /// How many could have been counted.
    pub of: u64,
}

impl Fraction {
    /// The share itself.
    pub fn value(&self) -> f64 {
        self.count as f64 / self.of as f64
    }

    /// Its binomial standard error.
    pub fn standard_error(&self) -> f64 {
        (self.value() * (1.0 - self.value()) / self.of as f64).sqrt()
    }
}

impl Report {
    /// Reads the `run.json` of a folder, complete or not.
    ///
    /// # Errors
    /// If there is none, or it is of a later format.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let path = folder.as_ref().join(names::REPORT);
        let damaged =
            |error| bad_input!("{} is not a report of hbvm ({error}); copy the result again", path.display());
        let text = crate::text::decode(&crate::text::read_bytes(&path)?);
        let value: serde_json::Value = serde_json::from_str(&text).map_err(damaged)?;
        let format = value["format"].as_u64().unwrap_or(0);
        require!(format <= FORMAT.into(), "{} has format {format}, which needs a newer hbvm", path.display());
        let mut report: Self = serde_json::from_value(value).map_err(damaged)?;
        report.grids.iter_mut().for_each(Grid::list_values);
        for all in [
            &report.parameters,
            &report.events.keys().cloned().collect(),
            &report.indicators,
            &report.along,
            &report.observables,
            &report.invariants,
        ] {
            names::check(all.iter().map(String::as_str)).map_err(|error| error.within(path.display()))?;
        }
        require!(
            !report.variables.is_empty(),
            "{} names no variables; copy the result again",
            path.display()
        );
        Ok(report)
    }

    /// The text of `run.json`.
    pub fn to_json(&self) -> String {
        // Every key is text and nothing here fails to serialise.
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// The number of trajectories with `status`.
    pub fn count(&self, status: Status) -> u64 {
        self.counts.get(&status).copied().unwrap_or(0)
    }

    /// The number of trajectories whose integration went wrong.
    pub fn failures(&self) -> u64 {
        self.counts.iter().filter(|(status, _)| status.is_failure()).map(|(_, count)| count).sum()
    }

    /// The indicators that have a history.
    pub(crate) fn histories(&self) -> std::slice::Iter<'_, String> {
        if self.has_history { &self.indicators[..] } else { &[] }.iter()
    }

    /// The observables that are taken for each point of the grid.
    pub(crate) fn by_grid(&self) -> std::slice::Iter<'_, String> {
        if self.grid_points > 0 { &self.observables[..] } else { &[] }.iter()
    }

    /// The number of trajectories that had a start.
    pub(crate) fn started(&self) -> u64 {
        self.trajectories.saturating_sub(self.count(Status::NoStart))
    }

    /// Whether [`step`](Self::step) is a mean.
    pub(crate) fn has_mean_step(&self) -> bool {
        self.study["method"]["step"].is_null()
    }

    /// Adds steps that cover `time` in all.
    pub(crate) fn add_steps(&mut self, steps: u64, sweeps: u64, time: f64) {
        if self.has_mean_step() && steps > 0 {
            self.step = ((self.step * self.steps as f64 + time) / (self.steps + steps) as f64).min(f64::MAX);
        }
        (self.steps, self.sweeps) = (self.steps + steps, self.sweeps + sweeps);
    }

    /// Adds the trajectories of `other`, a part of the same ensemble.
    pub(crate) fn absorb(&mut self, other: &Self) {
        other.counts.iter().for_each(|(&status, count)| *self.counts.entry(status).or_default() += count);
        other.events.iter().for_each(|(name, count)| *self.events.entry(name.clone()).or_default() += count);
        for (own, other) in self.fractions.iter_mut().zip(&other.fractions) {
            (own.count, own.of) = (own.count + other.count, own.of + other.of);
        }
        self.troubles.lost_events += other.troubles.lost_events;
        self.troubles.lost_samples += other.troubles.lost_samples;
        self.troubles.energy_errors += other.troubles.energy_errors;
        self.troubles.cancellations += other.troubles.cancellations;
        self.troubles.underflows += other.troubles.underflows;
        self.troubles.sheared += other.troubles.sheared;
        self.troubles.invariants += other.troubles.invariants;
        self.has_stopped_by &= other.has_stopped_by;
        self.trajectories += other.trajectories;
        self.blended_trajectories += other.blended_trajectories;
        self.add_steps(other.steps, other.sweeps, other.step * other.steps as f64);
        self.seconds.compile += other.seconds.compile;
        self.seconds.integrate += other.seconds.integrate;
        self.seconds.device += other.seconds.device;
        if other.iteration == Iteration::Blended {
            self.iteration = Iteration::Blended;
        }
        self.largest_energy_error =
            self.largest_energy_error.into_iter().chain(other.largest_energy_error).reduce(f64::max);
        if let (Some(own), Some(other)) = (&mut self.check, other.check) {
            (own.steps, own.gap) = (own.steps + other.steps, own.gap.max(other.gap));
        }
    }

    /// Each way in which the studies, the starts or the engines of two runs differ, as text.
    pub(crate) fn differences(&self, other: &Self) -> Vec<String> {
        let identity = |report: &Self| {
            let mut all = report.study.clone();
            if let Some(ensemble) = all.get_mut("ensemble").and_then(|ensemble| ensemble.as_object_mut()) {
                // The same starts may come from another path.
                ensemble.retain(|key, _| key != "file" && key != "starts");
            }
            let tables = all.pointer_mut("/model/tables").and_then(|tables| tables.as_object_mut());
            for table in tables.into_iter().flatten().filter_map(|(_, table)| table.as_object_mut()) {
                table.retain(|key, _| key == "axes" || key == "periodic");
            }
            let engine = serde_json::json!({
                "the tables' checksum": report.tables_checksum,
                "the starts' checksum": report.starts_checksum, "device": report.device, "precision": report.precision,
            });
            let mut leaves = BTreeMap::new();
            [all, engine].iter().for_each(|value| collect_leaves(String::new(), value, &mut leaves));
            leaves
        };
        // Under a tolerance format 1 filled in a step and an iteration where the study gave none.
        let is_filled = self.tolerance.is_some() && self.format.min(other.format) == 1;
        let (mut own, mut other) = (identity(self), identity(other));
        for (key, open) in [("method.step", None), ("method.iteration", Some("\"auto\""))] {
            if is_filled && [&own, &other].iter().any(|leaves| leaves.get(key).map(String::as_str) == open) {
                own.remove(key);
                other.remove(key);
            }
        }
        let keys: std::collections::BTreeSet<&String> = own.keys().chain(other.keys()).collect();
        let text = |value: Option<&String>| value.map_or("not given", String::as_str).to_owned();
        let differing = keys.into_iter().filter(|key| own.get(*key) != other.get(*key));
        differing
            .map(|key| format!("{key} is {}, not {}", text(own.get(key)), text(other.get(key))))
            .collect()
    }
}

fn collect_leaves(place: String, value: &serde_json::Value, leaves: &mut BTreeMap<String, String>) {
    match value {
        serde_json::Value::Object(entries) => entries.iter().for_each(|(key, value)| {
            collect_leaves(
                if place.is_empty() { key.clone() } else { format!("{place}.{key}") },
                value,
                leaves,
            );
        }),
        _ => drop(leaves.insert(place, value.to_string())),
    }
}
