//! A result as CSV files.

use super::{Array, Outcome, names};
use crate::error::{Error, Result};
use crate::model::{Declared, Shape};
use std::io::Write;
use std::path::{Path, PathBuf};

impl Outcome {
    /// Writes `trajectories.csv` into `folder`, and a file for the samples, each event and each
    /// observable. Returns their paths. Every number reads back to the same bits.
    ///
    /// # Errors
    /// If a file cannot be written.
    pub fn export(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let (folder, variables) = (folder.as_ref(), &self.report.variables);
        std::fs::create_dir_all(folder).map_err(Error::at(folder))?;
        let number = |row: usize| (self.report.offset + row as u64) as f64;
        let with_state = |first: &[&str]| {
            first.iter().map(ToString::to_string).chain(variables.iter().cloned()).collect::<Vec<_>>()
        };

        let energy = self.energy_error.iter().map(|errors| ("energy_error".to_owned(), errors));
        let columns: Vec<_> = energy
            .chain(self.invariant_errors.iter().map(|(name, all)| (format!("{name}_error"), all)))
            .chain(self.parameters.iter().chain(&self.indicators).map(|(name, all)| (name.clone(), all)))
            .collect();
        let entry_names = |(name, all): &(String, &Array)| {
            Vec::from_iter(
                Declared { name: name.into(), shape: Shape(all.shape()[1..].to_vec()) }.entry_names(),
            )
        };
        let mut header = with_state(&["trajectory", "status", "t"]);
        header.extend(
            variables
                .iter()
                .map(|name| format!("initial_{name}"))
                .chain(columns.iter().flat_map(entry_names)),
        );
        for name in self.labels.keys() {
            header.push(if header.contains(name) { format!("label_{name}") } else { name.clone() });
        }
        let row = |row: usize| {
            let first = [number(row), f64::from(self.status[row] as u8), self.time[row]];
            let parts = [&first, self.final_states.row(row), self.initial.row(row)];
            parts.into_iter().chain(columns.iter().map(|(_, all)| all.row(row))).flatten().copied().collect()
        };
        let (rows, labels) = ((0..self.status.len()).map(row), Vec::from_iter(self.labels.values()));
        let mut paths = vec![write(folder.join("trajectories.csv"), &header, rows, &labels)?];

        let times = self.sample_times.as_deref().unwrap_or_default();
        if let Some(samples) = &self.samples {
            let row = |(place, state): (usize, &[f64])| {
                [&[number(place / times.len()), times[place % times.len()]], state].concat()
            };
            paths.push(write(
                folder.join("samples.csv"),
                &with_state(&["trajectory", "t"]),
                samples.chunks(variables.len()).enumerate().map(row),
                &[],
            )?);
        }
        for (name, table) in &self.events {
            paths.push(write(
                folder.join(format!("event-{name}.csv")),
                &with_state(&["trajectory", "t"]),
                table.rows().map(<[f64]>::to_vec),
                &[],
            )?);
        }
        let header: Vec<String> = ["t"].into_iter().chain(names::STATISTICS).map(String::from).collect();
        for (name, table) in &self.observables {
            let rows = times.iter().zip(table.rows()).map(|(time, row)| [&[*time], row].concat());
            paths.push(write(folder.join(format!("observable-{name}.csv")), &header, rows, &[])?);
        }
        Ok(paths)
    }
}

/// Each row ends in its cell of each of the `labels`.
fn write(
    path: PathBuf,
    header: &[String],
    rows: impl Iterator<Item = Vec<f64>>,
    labels: &[&Vec<String>],
) -> Result<PathBuf> {
    let written = std::fs::File::create(&path).and_then(|file| {
        let mut file = std::io::BufWriter::new(file);
        writeln!(file, "{}", header.iter().map(|name| as_text(name)).collect::<Vec<_>>().join(","))?;
        for (number, row) in rows.enumerate() {
            for (column, value) in row.into_iter().enumerate() {
                let separator = if column == 0 { "" } else { "," };
                if value == 0.0 || (1e-4..1e16).contains(&value.abs()) {
                    write!(file, "{separator}{value}")?
                } else {
                    write!(file, "{separator}{value:e}")?
                }
            }
            labels.iter().try_for_each(|cells| write!(file, ",{}", as_text(&cells[number])))?;
            writeln!(file)?;
        }
        file.flush()
    });
    written.map_err(Error::at(&path))?;
    Ok(path)
}

/// A name or a label as a cell that no spreadsheet takes for a formula.
fn as_text(name: &str) -> String {
    let is_formula = name.trim_start().starts_with(['=', '+', '-', '@']) && name.parse::<f64>().is_err();
    let guard = if is_formula { "'" } else { "" };
    if name.contains([',', ';', '"', '\n', '\r', '\t']) {
        format!("\"{guard}{}\"", name.replace('"', "\"\""))
    } else {
        format!("{guard}{name}")
    }
}
