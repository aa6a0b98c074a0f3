//! The files of a result, and the shape of each array.

use super::Report;
use crate::error::{Result, require};
use crate::study::Indicator;

pub const REPORT: &str = "run.json";
pub const INITIAL: &str = "initial.npy";
pub const FINAL: &str = "final.npy";
pub const TIME: &str = "time.npy";
pub const STATUS: &str = "status.npy";
pub const STOPPED_BY: &str = "stopped_by.npy";
pub const TRANSITION: &str = "transition.npy";
pub const ENERGY_ERROR: &str = "energy_error.npy";
pub const SAMPLE_TIMES: &str = "sample_times.npy";
pub const SAMPLES: &str = "samples.npy";
pub const LABELS: &str = "labels.json";
/// Each row as it was before its last, shorter step, from which a run is extended.
pub const LAST_STEPS: &str = "last_steps.bin";

/// Its name until the run is complete. A run of format 1 that is resumed has one file of each.
pub fn unfinished_last_steps(format: u32) -> &'static str {
    if format == 1 { LAST_STEPS } else { "last_steps-2.bin" }
}

/// The columns of an observable's table.
pub const STATISTICS: [&str; 5] = ["count", "mean", "sd", "min", "max"];

pub fn parameter(name: &str) -> String {
    format!("parameters/{name}.npy")
}

pub fn event(name: &str) -> String {
    format!("events/{name}.npy")
}

pub fn indicator(name: &str) -> String {
    format!("indicators/{name}.npy")
}

pub fn history(name: &str) -> String {
    format!("history/{name}.npy")
}

pub fn along(name: &str) -> String {
    format!("along/{name}.npy")
}

pub fn observable_by_grid(name: &str) -> String {
    format!("observables_by_grid/{name}.npy")
}

pub fn observable(name: &str) -> String {
    format!("observables/{name}.npy")
}

pub fn invariant_error(name: &str) -> String {
    format!("invariant_errors/{name}.npy")
}

/// Refuses names that could not be the names of different files within one folder.
pub fn check<'a>(names: impl IntoIterator<Item = &'a str>) -> Result<()> {
    const LONGEST: usize = 200;
    let mut seen = std::collections::BTreeSet::new();
    for name in names {
        let is_plain = |c: char| c.is_alphanumeric() || "_- .'".contains(c);
        require!(
            name.starts_with(|c: char| c.is_alphanumeric() || c == '_')
                && name.chars().all(is_plain)
                && name.len() <= LONGEST,
            "{name:?} cannot name a file; start with a letter, and use up to {LONGEST} letters, digits, _ and -"
        );
        require!(
            !(cfg!(windows) && is_device(name)),
            "{name:?} cannot name a file, since Windows keeps it for a device; choose another name"
        );
        // Elsewhere file systems usually ignore case.
        let key = if cfg!(target_os = "linux") { name.to_owned() } else { name.to_lowercase() };
        require!(seen.insert(key), "the name `{name}` is used twice; rename one of them");
    }
    Ok(())
}

/// Windows opens these in any folder and with any extension.
fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).trim_end().to_ascii_lowercase();
    let is_port =
        |kind: &str| stem.strip_prefix(kind).is_some_and(|rest| matches!(rest.as_bytes(), [b'1'..=b'9']));
    matches!(stem.as_str(), "con" | "prn" | "aux" | "nul") || is_port("com") || is_port("lpt")
}

/// Every array of the result that `report` describes, with its shape.
pub fn arrays(report: &Report) -> Vec<(String, Vec<u64>)> {
    let (rows, dimension, times) = (report.trajectories, report.variables.len() as u64, report.sample_count);
    let fixed = [
        (true, INITIAL, vec![rows, dimension]),
        (true, FINAL, vec![rows, dimension]),
        (true, TIME, vec![rows]),
        (true, STATUS, vec![rows]),
        (report.has_stopped_by, STOPPED_BY, vec![rows]),
        (report.has_transition, TRANSITION, vec![rows, dimension, dimension]),
        (report.has_energy, ENERGY_ERROR, vec![rows]),
        (times > 0, SAMPLE_TIMES, vec![times]),
        (report.has_samples, SAMPLES, vec![rows, times, dimension]),
    ];
    let fixed =
        fixed.into_iter().filter(|(is_there, ..)| *is_there).map(|(_, name, shape)| (name.to_owned(), shape));
    let shape = |name: &String| {
        [&[rows][..], report.parameter_shapes.get(name).map_or(&[][..], Vec::as_slice)].concat()
    };
    let with_exponents = |name: &str, lengths: &[u64]| {
        lengths
            .iter()
            .copied()
            .chain((name == Indicator::Spectrum.name()).then_some(report.exponents))
            .collect()
    };
    let statistics = STATISTICS.len() as u64;
    fixed
        .chain(report.parameters.iter().map(|name| (parameter(name), shape(name))))
        .chain(report.events.iter().map(|(name, &count)| (event(name), vec![count, 2 + dimension])))
        .chain(report.indicators.iter().map(|name| (indicator(name), with_exponents(name, &[rows]))))
        .chain(report.histories().map(|name| (history(name), with_exponents(name, &[rows, times]))))
        .chain(report.along.iter().map(|name| (along(name), vec![rows])))
        .chain(report.invariants.iter().map(|name| (invariant_error(name), vec![rows])))
        .chain(report.observables.iter().map(|name| (observable(name), vec![times, statistics])))
        .chain(
            report
                .by_grid()
                .map(|name| (observable_by_grid(name), vec![report.grid_points, times, statistics])),
        )
        .collect()
}

/// Whether an array has a byte for each number.
pub fn is_of_bytes(name: &str) -> bool {
    name == STATUS || name == STOPPED_BY
}

/// The bytes of an array's numbers.
pub fn bytes(name: &str, shape: &[u64]) -> u64 {
    shape.iter().fold(if is_of_bytes(name) { 1 } else { 8 }, |bytes, &length| bytes.saturating_mul(length))
}
