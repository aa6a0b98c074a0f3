//! Matches the names in the header of a file or a frame to variables and parameters.

use crate::error::{Result, bad_input, require, suggest};
use crate::model::System;
use std::collections::HashMap;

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
    pub system: &'a System,
    /// The model's slots, and then the columns that formulas ask for.
    all: Vec<&'a str>,
    /// Whether every variable needs a column.
    is_whole: bool,
}

impl<'a> Names<'a> {
    /// With `wanted`, the ensemble has formulas that may give the rest of the state.
    pub fn new(system: &'a System, wanted: Option<Vec<&'a str>>) -> Self {
        let (is_whole, all) = (wanted.is_none(), [system.slot_names(), wanted.unwrap_or_default()].concat());
        let exact: HashMap<&str, usize> = all.iter().copied().zip(0..).collect();
        let mut folded = HashMap::new();
        for (name, &slot) in &exact {
            folded.entry(name.to_lowercase()).and_modify(|taken| *taken = None).or_insert(Some(slot));
        }
        Self { exact, folded, system, all, is_whole }
    }

    /// The fewest numbers that a row can have.
    pub fn fewest(&self) -> usize {
        if self.is_whole { self.system.dimension() } else { 1 }
    }

    pub fn slot(&self, name: &str) -> Option<usize> {
        let name = plain(name);
        self.exact.get(name.as_str()).copied().or_else(|| *self.folded.get(&name.to_lowercase())?)
    }

    /// Whether it names a variable, or anything that may go with formulas.
    pub fn is_needed(&self, name: &str) -> bool {
        self.slot(name).is_some_and(|slot| !self.is_whole || slot < self.system.dimension())
    }

    /// The slot of each column of `header`, or `None` for one that is no number to us.
    pub fn assign(&self, header: &[String], warnings: &mut Vec<String>) -> Result<Vec<Option<usize>>> {
        let slots: Vec<Option<usize>> = header.iter().map(|name| self.slot(name)).collect();
        let names = &self.all;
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
        let of_model = &column_of[..self.system.dimension() + self.system.parameters.len()];
        // A catalogue's G is a magnitude, and no gravity. Beside x and y, its Z is a metallicity.
        let is_exact =
            |slot: usize| of_model[slot].is_some_and(|column| plain(&header[column]) == names[slot]);
        let minds_variables = !self.is_whole && (0..self.system.dimension()).any(is_exact);
        for slot in (if minds_variables { 0 } else { self.system.dimension() }..of_model.len())
            .filter(|&slot| !is_exact(slot))
        {
            let (kind, name) =
                (if slot < self.system.dimension() { "variable" } else { "parameter" }, names[slot]);
            warnings.extend(of_model[slot].map(|column| {
                format!(
                    "column `{}` sets the {kind} `{name}`; name it so, or otherwise if it should not",
                    header[column]
                )
            }));
        }
        let unused =
            || names.iter().zip(of_model).filter(|(_, column)| column.is_none()).map(|(name, _)| *name);
        let missing = (0..self.system.dimension()).find(|&slot| self.is_whole && column_of[slot].is_none());
        for (column, name) in header
            .iter()
            .enumerate()
            .filter(|(column, name)| slots[*column].is_none() && !is_index(*column, name))
        {
            let is_misspelt = |known: &str| {
                known.len() > 3 && strsim::damerau_levenshtein(known, &name.to_lowercase()) <= 1
            };
            require!(
                !self.is_whole || (missing.is_none() && !unused().any(is_misspelt)),
                "column {} (`{name}`) is no variable or parameter; {}",
                column + 1,
                suggest(name, unused())
            );
        }
        match missing {
            Some(slot) => Err(bad_input!("there is no column `{}`; {}", names[slot], expected(self.system))),
            None => Ok(slots),
        }
    }
}

/// A name with its primes as expressions have them.
pub fn plain(name: &str) -> String {
    name.replace(['’', '′'], "'")
}

/// Whether this is the column of row labels that pandas and R write.
pub fn is_index(column: usize, name: &str) -> bool {
    column == 0 && matches!(name, "" | "Unnamed: 0" | "index")
}
