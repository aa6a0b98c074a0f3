//! Matches the names in a file's header to variables and parameters.

use crate::error::{Result, bad_input, require, suggest};
use crate::model::System;
use std::collections::HashMap;

/// The name of each slot of a start.
pub fn slot_names(system: &System) -> Vec<&str> {
    system
        .variables
        .iter()
        .chain(system.parameters.iter().map(|(name, _)| name))
        .map(String::as_str)
        .collect()
}

/// Says what a row must hold.
pub fn expected(system: &System) -> String {
    let names = &system.variables;
    let list = match &names[..] {
        [first, second, .., last] if names.len() > 12 => format!("{first}, {second}, …, {last}"),
        _ => names.join(", "),
    };
    format!("this model's state has {}: {list}", names.len())
}

/// Finds slots by name, in any case where that is not ambiguous.
pub struct Names<'a> {
    exact: HashMap<&'a str, usize>,
    /// `None` where two names differ by case alone.
    folded: HashMap<String, Option<usize>>,
    system: &'a System,
}

impl<'a> Names<'a> {
    pub fn new(system: &'a System) -> Self {
        let exact: HashMap<&str, usize> = slot_names(system).into_iter().zip(0..).collect();
        let mut folded = HashMap::new();
        for (name, &slot) in &exact {
            folded.entry(name.to_lowercase()).and_modify(|taken| *taken = None).or_insert(Some(slot));
        }
        Self { exact, folded, system }
    }

    pub fn slot(&self, name: &str) -> Option<usize> {
        let name = name.replace(['’', '′'], "'");
        self.exact.get(name.as_str()).copied().or_else(|| *self.folded.get(&name.to_lowercase())?)
    }

    /// The slot of each column of `header`, or `None` for one that is not read.
    pub fn assign(&self, header: &[String], warnings: &mut Vec<String>) -> Result<Vec<Option<usize>>> {
        let slots: Vec<Option<usize>> = header.iter().map(|name| self.slot(name)).collect();
        let names = slot_names(self.system);
        let mut column_of = vec![None; names.len()];
        for (column, &slot) in slots.iter().enumerate() {
            if let Some((slot, first)) = slot.and_then(|slot| Some((slot, column_of[slot].replace(column)?)))
            {
                return Err(bad_input!(
                    "columns {} and {} are both `{}`; remove one",
                    first + 1,
                    column + 1,
                    names[slot]
                ));
            }
        }
        let unused =
            || names.iter().zip(&column_of).filter(|(_, column)| column.is_none()).map(|(name, _)| *name);
        let missing = (0..self.system.dimension()).find(|&slot| column_of[slot].is_none());
        for (column, name) in header
            .iter()
            .enumerate()
            .filter(|(column, name)| slots[*column].is_none() && !is_index(*column, name))
        {
            let is_misspelt = |known: &str| {
                known.len() > 3 && strsim::damerau_levenshtein(known, &name.to_lowercase()) <= 1
            };
            require!(
                missing.is_none() && !unused().any(is_misspelt),
                "column {} (`{name}`) is no variable or parameter; {}",
                column + 1,
                suggest(name, unused())
            );
            warnings.push(format!(
                "column {} (`{name}`) is no variable or parameter, and was not read",
                column + 1
            ));
        }
        match missing {
            Some(slot) => Err(bad_input!("there is no column `{}`; {}", names[slot], expected(self.system))),
            None => Ok(slots),
        }
    }
}

/// Whether this is the column of row labels that pandas and R write.
fn is_index(column: usize, name: &str) -> bool {
    column == 0 && matches!(name, "" | "Unnamed: 0" | "index")
}
