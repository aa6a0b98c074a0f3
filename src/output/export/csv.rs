//! Writes CSV that reads back to the same bits, and in which no text is a formula.

use super::columns::distinct;
use crate::error::{Error, Result};
use std::io::Write;
use std::path::PathBuf;

/// `header` has each column's kind and name. Each row ends in its cell of each of the `labels`.
pub fn write(
    path: PathBuf,
    header: &[(&str, &str)],
    rows: impl Iterator<Item = Vec<f64>>,
    labels: &[&[String]],
) -> Result<PathBuf> {
    let names = Vec::from_iter(header.iter().map(|(_, name)| guarded(name)));
    let names = distinct(header.iter().zip(&names).map(|((kind, _), name)| (*kind, name.as_str())));
    let written = std::fs::File::create(&path).and_then(|file| {
        let mut file = std::io::BufWriter::new(file);
        writeln!(file, "{}", Vec::from_iter(names.into_iter().map(quoted)).join(","))?;
        for (number, row) in rows.enumerate() {
            for (column, value) in row.into_iter().enumerate() {
                let separator = if column == 0 { "" } else { "," };
                if value == 0.0 || (1e-4..1e16).contains(&value.abs()) {
                    write!(file, "{separator}{value}")?
                } else {
                    write!(file, "{separator}{value:e}")?
                }
            }
            labels.iter().try_for_each(|cells| write!(file, ",{}", quoted(guarded(&cells[number]))))?;
            writeln!(file)?;
        }
        file.flush()
    });
    written.map_err(Error::at(&path))?;
    Ok(path)
}

/// With an apostrophe before it, if a spreadsheet would take it for a formula.
fn guarded(text: &str) -> String {
    let is_number = text.parse::<f64>().is_ok_and(f64::is_finite);
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) && !is_number;
    format!("{}{text}", if is_formula { "'" } else { "" })
}

fn quoted(text: String) -> String {
    if text.contains([',', ';', '"', '\n', '\r', '\t']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}
