//! A result as CSV files.

mod columns;
mod csv;

pub(crate) use columns::Column;

use super::{Outcome, names};
use crate::error::{Error, Result};
use std::path::{Path, PathBuf};

const TRAJECTORY: (&str, &str) = ("run", "trajectory");
const TIME: (&str, &str) = ("run", "t");

impl Outcome {
    /// Writes `trajectories.csv` into `folder`, and a file for the samples, the transition matrices, and each
    /// event, observable and history. Returns their paths. Every number reads back to the same bits.
    ///
    /// # Errors
    /// If a file cannot be written.
    pub fn export(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let folder = folder.as_ref();
        std::fs::create_dir_all(folder).map_err(Error::at(folder))?;
        let file = |stem: String| folder.join(stem + ".csv");
        let (mut columns, variables) = (self.columns(), &self.report.variables);
        let mut paths = vec![self.write_by_trajectory(file("trajectories".into()), &columns)?];
        if let Some(samples) = &self.samples {
            paths.push(self.write_by_time(file("samples".into()), "variable", variables, samples)?);
        }
        for (name, table) in &self.events {
            let (header, rows) = (after_time("variable", variables), table.rows().map(<[f64]>::to_vec));
            paths.push(csv::write(file(format!("event-{name}")), &header, rows, &[])?);
        }
        let times = self.sample_times.as_deref().unwrap_or_default();
        let statistics =
            Vec::from_iter([TIME].into_iter().chain(names::STATISTICS.map(|name| ("observable", name))));
        for (name, table) in &self.observables {
            let rows = times.iter().zip(table.rows()).map(|(time, row)| [&[*time], row].concat());
            paths.push(csv::write(file(format!("observable-{name}")), &statistics, rows, &[])?);
        }
        let axes = self.report.grids.iter().map(|grid| ("grid", grid.name.as_str()));
        let header = Vec::from_iter(axes.chain(statistics));
        for (name, table) in &self.observables_by_grid {
            let row = |(place, row): (usize, &[f64])| {
                [&self.grid_values((place / times.len()) as u64), &[times[place % times.len()]][..], row]
                    .concat()
            };
            let rows = table.chunks(names::STATISTICS.len()).enumerate().map(row);
            paths.push(csv::write(file(format!("by-grid-{name}")), &header, rows, &[])?);
        }
        for (name, all) in &self.history {
            let names = columns::entry_names(name, &all.shape()[2..]);
            paths.push(self.write_by_time(file(format!("history-{name}")), "indicator", &names, all)?);
        }
        if self.transition.is_some() {
            columns.splice(1.., self.transition_columns());
            paths.push(self.write_by_trajectory(file("transition".into()), &columns)?);
        }
        Ok(paths)
    }

    /// The value on each of the grid's axes at one of its points.
    fn grid_values(&self, mut point: u64) -> Vec<f64> {
        let mut values = vec![0.0; self.report.grids.len()];
        for (value, grid) in values.iter_mut().zip(&self.report.grids).rev() {
            (*value, point) = (grid.value(point % grid.points), point / grid.points);
        }
        values
    }

    /// The labels must be the last of `columns`.
    fn write_by_trajectory(&self, path: PathBuf, columns: &[Column<'_>]) -> Result<PathBuf> {
        let header = Vec::from_iter(columns.iter().map(|column| (column.kind, column.name.as_str())));
        let labels = Vec::from_iter(columns.iter().filter_map(Column::cells));
        let numbers = &columns[..columns.len() - labels.len()];
        let rows = (0..self.status.len()).map(|row| numbers.iter().map(|column| column.value(row)).collect());
        csv::write(path, &header, rows, &labels)
    }

    /// `all` has the numbers of `names` for each trajectory and sample time.
    fn write_by_time(&self, path: PathBuf, kind: &str, names: &[String], all: &[f64]) -> Result<PathBuf> {
        let times = self.sample_times.as_deref().unwrap_or_default();
        let row = |(place, numbers): (usize, &[f64])| {
            let trajectory = self.report.offset + (place / times.len()) as u64;
            [&[trajectory as f64, times[place % times.len()]], numbers].concat()
        };
        csv::write(path, &after_time(kind, names), all.chunks(names.len().max(1)).enumerate().map(row), &[])
    }
}

fn after_time<'a>(kind: &'a str, names: &'a [String]) -> Vec<(&'a str, &'a str)> {
    [TRAJECTORY, TIME].into_iter().chain(names.iter().map(|name| (kind, name.as_str()))).collect()
}
