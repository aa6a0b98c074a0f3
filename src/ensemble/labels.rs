//! The columns of a table of starts that nothing computes with.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;

/// What `labels.json` holds. It is the same in every shard.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct Labels {
    /// The trajectories that each row of the file becomes.
    pub repeats: u64,
    pub columns: BTreeMap<String, Vec<String>>,
}

impl Labels {
    /// For each of these trajectories. `None` if the columns are too short.
    pub fn of_rows(&self, rows: Range<u64>) -> Option<BTreeMap<String, Vec<String>>> {
        let spread = |cells: &[String]| -> Option<Vec<String>> {
            rows.clone().map(|row| cells.get(row.checked_div(self.repeats)? as usize).cloned()).collect()
        };
        self.columns.iter().map(|(name, cells)| Some((name.clone(), spread(cells)?))).collect()
    }
}

/// Adds a column under a name that no other has. An empty one is left out.
pub fn keep(labels: &mut Vec<(String, Vec<String>)>, column: usize, name: &str, cells: Vec<String>) {
    let is_taken = name.is_empty() || labels.iter().any(|(other, _)| other == name);
    if cells.iter().any(|cell| !cell.is_empty()) {
        labels.push((if is_taken { format!("{name}_{}", column + 1) } else { name.into() }, cells));
    }
}

/// Numbers may have been meant for the model.
pub fn unused_numbers(column: usize, name: &str) -> String {
    format!("column {} (`{name}`) is no variable or parameter, and is kept as a label", column + 1)
}
