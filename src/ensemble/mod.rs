//! Starts: listed, in named columns, read from a file, or sampled.

mod columns;
mod delimited;
mod description;
mod frame;
mod grid;
mod labels;
mod names;
mod random;
mod rules;
mod sampled;
mod shell;
mod stages;
mod thermal;
mod totals;
mod values;

pub use description::Ensemble;
pub use frame::Column;
pub use grid::Grid;
pub use values::{Formulas, Values};

pub(crate) use grid::Spacing;
pub(crate) use labels::Labels;
pub(crate) use random::Random;
pub(crate) use values::Written;

use crate::error::{Result, bad_input, require};
use crate::input::npy;
use crate::model::{Declared, System};
use columns::Names;
use description::{Listed, Source};
use names::Keys;
use sampled::Sampler;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// Gives the start of any row of a checked ensemble.
///
/// A start is the state, the parameters and then any helpers; an index into it is called a slot.
pub(crate) struct Starts {
    /// The start before the ensemble has set anything.
    defaults: Vec<f64>,
    dimension: usize,
    rows: Rows,
    /// The parameters and helpers that differ by trajectory, with their slots. An array is there whole.
    pub recorded: Vec<(Declared, Range<usize>)>,
    /// What the user should know about how the starts were read or drawn.
    pub warnings: Vec<String>,
}

enum Rows {
    Table(Table),
    Sampled(Box<Sampler>),
}

/// Rows of numbers, and the slot that each column fills.
struct Table {
    numbers: Arc<Vec<f64>>,
    slots: Vec<usize>,
    /// The names and the cells of the other columns.
    labels: Vec<(String, Vec<String>)>,
}

impl Starts {
    /// `time` is the time of the starts, at which formulas and the energy are taken.
    pub fn new(ensemble: &Ensemble, system: &System, time: f64) -> Result<Self> {
        let (keys, mut warnings) = (Keys::new(ensemble, system)?, Vec::new());
        let is_listed = matches!(ensemble.source, Some(Source::Starts(_)));
        let given = [
            ("values", ensemble.values.is_some()),
            ("energy", ensemble.shell.is_some()),
            ("temperature", ensemble.temperature.is_some()),
            ("count", ensemble.count.is_some()),
            ("seed", ensemble.seed.is_some()),
        ];
        for (key, is_given) in given.into_iter().filter(|_| is_listed || !ensemble.is_sampled()) {
            require!(
                !is_given,
                "ensemble.{key}: goes with sampled starts only; remove it, or use `values` with or without a `file`"
            );
        }
        let names = Names::new(system, ensemble.is_sampled().then(|| keys.wanted_columns(system)));
        let table = match &ensemble.source {
            Some(Source::Starts(listed)) => Some(check_listed(listed, system)?),
            Some(Source::File(path)) => {
                let read = |warnings: &mut _| read_file(path, &names, warnings);
                let table = catalogue(&path.display().to_string(), read, &mut warnings);
                Some(table.map_err(|error| error.within("ensemble.file"))?)
            }
            Some(Source::Frame(frame)) => {
                let table =
                    catalogue("ensemble.starts", |warnings| frame.read(&names, warnings), &mut warnings);
                Some(table.map_err(|error| error.within("ensemble.starts"))?)
            }
            None => None,
        };
        let (mut varying, rows) = match table {
            Some(table) if !ensemble.is_sampled() => (table.slots.clone(), Rows::Table(table)),
            file => {
                let mut sampler = Sampler::new(ensemble, &keys, file, system, time)?;
                warnings.append(&mut sampler.warnings);
                (sampler.varying_slots(), Rows::Sampled(sampler.into()))
            }
        };
        varying.sort_unstable();
        let varies = |slots: &Range<usize>| {
            varying
                .get(varying.partition_point(|&slot| slot < slots.start))
                .is_some_and(|slot| slots.contains(slot))
        };
        let parameters = system.declared.iter().filter(|(_, first)| *first >= system.dimension());
        let parameters = parameters.map(|(one, first)| (one.clone(), *first..first + one.shape.count()));
        let helpers = keys.helpers().map(|key| (key.declared.clone(), key.slots.clone()));
        let recorded = parameters.chain(helpers).filter(|(_, slots)| varies(slots)).collect();
        let defaults = [vec![0.0; system.dimension()], system.default_parameters()].concat();
        Ok(Self { defaults, dimension: system.dimension(), rows, recorded, warnings })
    }

    pub fn count(&self) -> u64 {
        match &self.rows {
            Rows::Table(table) => table.count(),
            Rows::Sampled(sampler) => sampler.count(),
        }
    }

    fn table(&self) -> Option<&Table> {
        match &self.rows {
            Rows::Table(table) => Some(table),
            Rows::Sampled(sampler) => sampler.file(),
        }
    }

    /// The model's parameters that have one value in every row, and not the model's own.
    pub fn fixed_parameters(&self, system: &System) -> BTreeMap<String, f64> {
        let Rows::Sampled(sampler) = &self.rows else { return BTreeMap::new() };
        let is_recorded = |slot: &usize| self.recorded.iter().any(|(_, slots)| slots.contains(slot));
        let slots =
            system.parameters.iter().zip(sampler.first_values().into_iter().enumerate().skip(self.dimension));
        slots
            .filter(|((_, own), (slot, value))| value != own && value.is_finite() && !is_recorded(slot))
            // Those without a name hold what `start` reads.
            .filter(|((name, _), _)| !name.is_empty())
            .map(|((name, _), (_, value))| (name.clone(), value))
            .collect()
    }

    pub fn has_labels(&self) -> bool {
        self.table().is_some_and(|table| !table.labels.is_empty())
    }

    pub fn labels(&self) -> Option<Labels> {
        let table = self.table().filter(|_| self.has_labels())?;
        Some(Labels {
            repeats: self.count() / table.count(),
            columns: table.labels.iter().cloned().collect(),
        })
    }

    /// Refuses other labels than those that a finished run has in this file. The checksum leaves them out.
    pub fn check_labels(&self, stored: &Path) -> Result<()> {
        let before = std::fs::read(stored).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        require!(
            before == self.labels(),
            "cannot resume: the labels of the starts are not those of {}; undo the change, or use --overwrite",
            stored.display()
        );
        Ok(())
    }

    /// Whether a row may lack a start though the study asks for no energy shell.
    pub fn has_formulas(&self) -> bool {
        matches!(&self.rows, Rows::Sampled(sampler) if sampler.has_formulas())
    }

    /// At most `count` rows, evenly spread over the whole ensemble.
    pub fn spread_rows(&self, count: u64) -> Vec<u64> {
        let (total, count) = (self.count(), count.min(self.count()));
        (0..count).map(|index| (2 * index + 1) * total / (2 * count)).collect()
    }

    pub fn grids(&self) -> Vec<Grid> {
        let Rows::Sampled(sampler) = &self.rows else { return Vec::new() };
        let mut grids: Vec<Grid> = sampler.grids().cloned().collect();
        grids.iter_mut().for_each(Grid::list_values);
        grids
    }

    /// Tells tables of starts apart, which the study's own text may not.
    pub fn checksum(&self) -> u64 {
        let Some(table) = self.table() else { return 0 };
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

    /// Puts the start of `row` in `start`. Returns false, with a state of NaN, if there is no such start.
    pub fn fill(&self, row: u64, start: &mut Vec<f64>) -> bool {
        match &self.rows {
            Rows::Table(table) => {
                start.clone_from(&self.defaults);
                table.slots.iter().zip(table.row(row)).for_each(|(&slot, &number)| start[slot] = number);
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

/// The table that `read` gives, with `place` before each warning.
fn catalogue(
    place: &str,
    read: impl FnOnce(&mut Vec<String>) -> Result<Table>,
    warnings: &mut Vec<String>,
) -> Result<Table> {
    let mut own = Vec::new();
    let table = read(&mut own)?;
    warnings
        .extend(own.into_iter().chain(totals::warning(&table)).map(|warning| format!("{place}: {warning}")));
    Ok(table)
}

fn read_file(path: &Path, names: &Names<'_>, warnings: &mut Vec<String>) -> Result<Table> {
    let bytes = crate::text::read_bytes(path)?;
    let table = match bytes.starts_with(npy::MAGIC) {
        true => npy::read(&bytes).and_then(|(shape, numbers)| check_array(&shape, numbers, names.system)),
        false => crate::text::decode_table(&bytes).and_then(|text| delimited::read(&text, names, warnings)),
    };
    table.map_err(|error| error.within(path.display()))
}

fn check_array(shape: &[usize], numbers: Vec<f64>, system: &System) -> Result<Table> {
    let dimension = system.dimension();
    let (rows, columns) = match *shape {
        [rows, columns] => (rows, columns),
        [rows] if dimension == 1 => (rows, 1),
        [columns] => (1, columns),
        _ => return Err(bad_input!("the array has shape {shape:?}; it must have one row for each start")),
    };
    let transposed = if rows == dimension { " (it may need transposing)" } else { "" };
    require!(
        columns == dimension,
        "the array has {columns} columns{transposed}; {}",
        columns::expected(system)
    );
    require!(rows > 0, "the array is empty; give at least one row of state");
    Table::of_states(Arc::new(numbers), system)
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
            return Err(bad_input!(
                "row {row}, column {column} (`{}`, counting from 0) is {}; every start must be finite",
                system.variables[column],
                numbers[index]
            ));
        }
        Ok(Self { numbers, slots: (0..dimension).collect(), labels: Vec::new() })
    }

    fn count(&self) -> u64 {
        (self.numbers.len() / self.slots.len()) as u64
    }

    fn row(&self, row: u64) -> &[f64] {
        &self.numbers[row as usize * self.slots.len()..][..self.slots.len()]
    }
}
