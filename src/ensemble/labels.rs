//! The columns of a file of starts that nothing computes with.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;

/// What `labels.json` holds. It is the same in every shard.
#[derive(Serialize, Deserialize)]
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
