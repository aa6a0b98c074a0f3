//! The numbers that each trajectory has, under names that all differ. Exports and pictures share them.

use crate::model::{Declared, Shape};
use crate::output::{Array, Outcome};
use std::collections::HashSet;

/// The indicators whose columns were released before the others.
const FIRST_INDICATORS: [&str; 3] = ["lyapunov", "megno", "sali"];

pub struct Column<'a> {
    pub name: String,
    /// What it holds, such as `along`. That goes before its name if an earlier column has taken the name.
    pub kind: &'static str,
    source: Source<'a>,
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Number(&'a Outcome),
    Status(&'a Outcome),
    StoppedBy(&'a [i8]),
    /// That of each row of an array, whose rows have this length.
    Entry(&'a [f64], usize, usize),
    Text(&'a [String]),
}

impl<'a> Column<'a> {
    /// A label that is no number gives NaN.
    pub fn value(&self, row: usize) -> f64 {
        match self.source {
            Source::Number(outcome) => (outcome.report.offset + row as u64) as f64,
            Source::Status(outcome) => f64::from(outcome.status[row] as u8),
            Source::StoppedBy(events) => events[row].into(),
            Source::Entry(all, entry, length) => all[row * length + entry],
            Source::Text(cells) => cells[row].trim().replace(',', ".").parse().unwrap_or(f64::NAN),
        }
    }

    /// Those of a label.
    pub fn cells(&self) -> Option<&'a [String]> {
        if let Source::Text(cells) = self.source { Some(cells) } else { None }
    }
}

/// `name`, or `name1`, `name2`, … for entries of this shape.
pub fn entry_names(name: &str, shape: &[usize]) -> Vec<String> {
    Declared { name: name.into(), shape: Shape(shape.to_vec()) }.entry_names().collect()
}

fn named<'a>(kind: &'static str, names: Vec<String>, all: &'a Array) -> Vec<Column<'a>> {
    let length = names.len();
    let column = |(entry, name)| Column { name, kind, source: Source::Entry(all, entry, length) };
    names.into_iter().enumerate().map(column).collect()
}

fn entries<'a>(kind: &'static str, name: &str, all: &'a Array) -> Vec<Column<'a>> {
    named(kind, entry_names(name, &all.shape()[1..]), all)
}

/// The first of a name keeps it, and each later one takes its kind as a prefix.
pub fn distinct<'a>(all: impl IntoIterator<Item = (&'a str, &'a str)>) -> Vec<String> {
    let mut taken = HashSet::new();
    let all = Vec::from_iter(all.into_iter().map(|(kind, name)| (kind, name, taken.insert(name.to_owned()))));
    let rename = |(kind, name, is_first): (&str, &str, bool)| {
        let mut name = name.to_owned();
        while !is_first && !taken.insert(name.clone()) {
            name = format!("{kind}_{name}");
        }
        name
    };
    all.into_iter().map(rename).collect()
}

impl Outcome {
    /// Those of `trajectories.csv`. Released ones come first, so that they keep their places and names.
    pub(crate) fn columns(&self) -> Vec<Column<'_>> {
        let one = |name: &str, kind, source| Column { name: name.into(), kind, source };
        let variables = &self.report.variables;
        let indicators = |are_first: bool| {
            let some = self
                .indicators
                .iter()
                .filter(move |(name, _)| FIRST_INDICATORS.contains(&name.as_str()) == are_first);
            some.flat_map(|(name, all)| entries("indicator", name, all))
        };
        let mut columns =
            vec![one("trajectory", "run", Source::Number(self)), one("status", "run", Source::Status(self))];
        columns.extend(entries("run", "t", &self.time));
        columns.extend(named("final", variables.clone(), &self.final_states));
        columns.extend(named(
            "initial",
            variables.iter().map(|name| format!("initial_{name}")).collect(),
            &self.initial,
        ));
        columns.extend(self.energy_error.iter().flat_map(|all| entries("run", "energy_error", all)));
        columns.extend(self.parameters.iter().flat_map(|(name, all)| entries("parameter", name, all)));
        columns.extend(indicators(true));
        columns.extend(self.along.iter().flat_map(|(name, all)| entries("along", name, all)));
        columns.extend(indicators(false));
        columns.extend(
            self.invariant_errors
                .iter()
                .flat_map(|(name, all)| entries("invariant", &format!("{name}_error"), all)),
        );
        columns
            .extend(self.stopped_by.iter().map(|events| one("stopped_by", "run", Source::StoppedBy(events))));
        columns.extend(self.labels.iter().map(|(name, cells)| one(name, "label", Source::Text(cells))));
        let names = distinct(columns.iter().map(|column| (column.kind, column.name.as_str())));
        columns.into_iter().zip(names).map(|(column, name)| Column { name, ..column }).collect()
    }

    /// Those of `transition.csv` after the first.
    pub(crate) fn transition_columns(&self) -> Vec<Column<'_>> {
        self.transition.iter().flat_map(|all| entries("transition", "transition", all)).collect()
    }
}
