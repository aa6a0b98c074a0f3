//! Starts: listed, read from a file, or sampled.

mod cell;
mod columns;
mod delimited;
mod description;
mod npy;
mod sampled;
mod shell;

pub use description::{Ensemble, Values};

use crate::error::{Result, require};
use crate::model::System;
use description::{Listed, Source};
use sampled::Sampler;
use std::sync::Arc;

/// Gives the start of any row of a checked ensemble.
///
/// A start is the state followed by the parameters; an index into it is called a slot.
pub(crate) struct Starts {
    /// The start before the ensemble has set anything.
    defaults: Vec<f64>,
    dimension: usize,
    rows: Rows,
    /// What the user should know about how a file was read.
    pub warnings: Vec<String>,
}

enum Rows {
    Table(Table),
    Sampled(Sampler),
}

/// Rows of numbers, and the slot that each column fills.
struct Table {
    numbers: Arc<Vec<f64>>,
    slots: Vec<usize>,
}

impl Starts {
    /// `time` is the time of the starts, at which an energy shell is taken.
    pub fn new(ensemble: &Ensemble, system: &System, time: f64) -> Result<Self> {
        let mut warnings = Vec::new();
        let defaults = [vec![0.0; system.dimension()], system.default_parameters()].concat();
        let rows = match &ensemble.source {
            Source::Values(values) => Rows::Sampled(Sampler::new(ensemble, values, system, &defaults, time)?),
            Source::Starts(listed) => Rows::Table(check_listed(listed, system)?),
            Source::File(path) => {
                let table = crate::text::read_bytes(path).and_then(|bytes| {
                    read_file(&bytes, system, &mut warnings).map_err(|error| error.within(path.display()))
                });
                warnings.iter_mut().for_each(|warning| *warning = format!("{}: {warning}", path.display()));
                Rows::Table(table.map_err(|error| error.within("ensemble.file"))?)
            }
        };
        if let Rows::Table(_) = rows {
            let keys = [
                ("count", ensemble.count.is_some()),
                ("seed", ensemble.seed.is_some()),
                ("energy", ensemble.shell.is_some()),
            ];
            for (key, given) in keys {
                require!(!given, "ensemble.{key}: goes with `values` only; remove it, or sample the starts");
            }
        }
        Ok(Self { defaults, dimension: system.dimension(), rows, warnings })
    }

    pub fn count(&self) -> u64 {
        match &self.rows {
            Rows::Table(table) => (table.numbers.len() / table.slots.len()) as u64,
            Rows::Sampled(sampler) => sampler.count(),
        }
    }

    /// At most `count` rows, evenly spread over the whole ensemble.
    pub fn spread_rows(&self, count: u64) -> Vec<u64> {
        let (total, count) = (self.count(), count.min(self.count()));
        (0..count).map(|index| (2 * index + 1) * total / (2 * count)).collect()
    }

    /// The slot, the ends and the points of each axis of the grid.
    pub fn grids(&self) -> Vec<(usize, f64, f64, u64)> {
        if let Rows::Sampled(sampler) = &self.rows { sampler.grids().collect() } else { Vec::new() }
    }

    /// Tells tables of starts apart, which the study's own text may not.
    pub fn checksum(&self) -> u64 {
        let Rows::Table(table) = &self.rows else { return 0 };
        // In the order of the slots, so that the order of a file's columns does not matter.
        let mut columns: Vec<usize> = (0..table.slots.len()).collect();
        columns.sort_by_key(|&column| table.slots[column]);
        let slots = columns.iter().map(|&column| table.slots[column] as u64);
        let numbers = table
            .numbers
            .chunks(columns.len())
            .flat_map(|row| columns.iter().map(|&column| row[column].to_bits()));
        crate::checksum::of_words(slots.chain(numbers))
    }

    /// The numbers of the parameters that differ by trajectory.
    pub fn varying_parameters(&self) -> Vec<usize> {
        let mut slots = match &self.rows {
            Rows::Table(table) => table.slots.clone(),
            Rows::Sampled(sampler) => sampler.varying_slots(),
        };
        slots.sort_unstable();
        slots.into_iter().filter_map(|slot| slot.checked_sub(self.dimension)).collect()
    }

    /// Puts the start of `row` in `start`. Returns false, with a state of NaN, if the energy shell
    /// has no such start.
    pub fn fill(&self, row: u64, start: &mut Vec<f64>) -> bool {
        start.clone_from(&self.defaults);
        match &self.rows {
            Rows::Table(table) => {
                let numbers = &table.numbers[row as usize * table.slots.len()..];
                table.slots.iter().zip(numbers).for_each(|(&slot, &number)| start[slot] = number);
                true
            }
            Rows::Sampled(sampler) => {
                let exists = sampler.fill(row, start);
                if !exists {
                    start[..self.dimension].fill(f64::NAN);
                }
                exists
            }
        }
    }
}

fn read_file(bytes: &[u8], system: &System, warnings: &mut Vec<String>) -> Result<Table> {
    if bytes.starts_with(npy::MAGIC) {
        return npy::read(bytes, system);
    }
    require!(
        !bytes.starts_with(b"PK\x03\x04")
            && !bytes.starts_with(b"\x1f\x8b")
            && !bytes.starts_with(b"\xd0\xcf\x11\xe0"),
        "this is a workbook or an archive; save the starts as .csv or .npy"
    );
    delimited::read(&crate::text::decode(bytes), system, warnings)
}

fn check_listed(listed: &Listed, system: &System) -> Result<Table> {
    let dimension = system.dimension();
    require!(!listed.numbers.is_empty(), "ensemble.starts: is empty; give at least one row of state");
    let (row, length) = if listed.columns == dimension {
        listed.ragged.unwrap_or((0, dimension))
    } else {
        (0, listed.columns)
    };
    require!(
        length == dimension,
        "ensemble.starts[{row}]: has {length} numbers; {}",
        columns::expected(system)
    );
    Table::of_states(listed.numbers.clone(), system).map_err(|error| error.within("ensemble.starts"))
}

impl Table {
    /// Whole states in order, which must be finite.
    fn of_states(numbers: Arc<Vec<f64>>, system: &System) -> Result<Self> {
        let dimension = system.dimension();
        if let Some(index) = numbers.iter().position(|number| !number.is_finite()) {
            let (row, column) = (index / dimension, index % dimension);
            return Err(crate::error::bad_input!(
                "row {row}, column {column} (`{}`, counting from 0) is {}; every start must be finite",
                system.variables[column],
                numbers[index]
            ));
        }
        Ok(Self { numbers, slots: (0..dimension).collect() })
    }
}
