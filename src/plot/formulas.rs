//! The user's expressions, in the model's names and the result's columns.

use crate::error::{Result, require};
use crate::model::{Declared, Meaning, Scope, System, names_in, parse};
use crate::output::{Column, Outcome};
use crate::program::{Id, Input, Name};

pub struct Formulas<'a> {
    pub outcome: &'a Outcome,
    pub system: System,
    /// They are further parameters, after the model's.
    columns: Vec<Column<'a>>,
    scope: Scope,
    /// For each of the model's parameters that varies: its array and its entry there.
    varying: Vec<Option<(&'a crate::output::Array, usize)>>,
}

#[derive(Clone)]
pub struct Formula {
    pub text: String,
    pub id: Id,
}

/// A trajectory's row, a time and its state then.
pub type Moment<'a> = (usize, f64, &'a [f64]);

impl<'a> Formulas<'a> {
    pub fn new(outcome: &'a Outcome) -> Result<Self> {
        let (model, lacks_tables) = crate::study::model_from_json(&outcome.report.study["model"])?;
        let mut system = System::new(&model)?;
        system.energy = system.energy.filter(|_| !lacks_tables);
        require!(
            system.variables == outcome.report.variables,
            "the model in run.json does not have its variables; copy the result again"
        );
        for (name, value) in &mut system.parameters {
            // Format 1 has such a value only in its study.
            let written = || outcome.report.study["ensemble"]["values"][&*name].as_f64();
            *value = outcome.report.fixed_parameters.get(name).copied().or_else(written).unwrap_or(*value);
        }
        let mut varying = vec![None; system.parameters.len()];
        for (name, all) in &outcome.parameters {
            let slots = system.slots_of(name).map_or(0..0, |(_, slots)| slots);
            let places = slots.filter_map(|slot| slot.checked_sub(system.dimension()));
            places
                .zip(0..all.shape()[1..].iter().product())
                .for_each(|(at, entry)| varying[at] = Some((all, entry)));
        }
        let (mut columns, scope) = (outcome.columns(), system.scope_to_measure());
        columns.extend(outcome.transition_columns());
        Ok(Self { outcome, system, columns, scope, varying })
    }

    pub fn columns(&self) -> &[Column<'a>] {
        &self.columns
    }

    /// The model's names win over columns, but for values along trajectories, which are often named after them.
    pub fn read(&mut self, text: &str) -> Result<Formula> {
        let (mut scope, mentioned) = (self.scope.clone(), names_in(text)?);
        for (number, column) in self.columns.iter().enumerate() {
            let id = self.system.graph.input(Input::Parameter(self.varying.len() + number));
            if column.kind == "along" && mentioned.contains(&column.name) {
                scope.redefine(&Declared::number(&column.name), vec![id]);
            }
            scope.offer(&column.name, Meaning::Value(id));
        }
        Ok(Formula { text: text.into(), id: parse(&mut self.system.graph, &scope, text)? })
    }

    /// That of a variable, or of `t`.
    pub fn of_name(&self, name: &str) -> Formula {
        match self.scope.get(name) {
            Some(&Meaning::Value(id)) => Formula { text: name.into(), id },
            _ => unreachable!("the time and each variable are in the scope"),
        }
    }

    /// Shows `visitor` the values of `ids` at each of `count` moments, with the moment.
    pub fn each<'m>(
        &self,
        ids: &[Id],
        count: usize,
        moment: impl Fn(usize) -> Moment<'m>,
        mut visitor: impl FnMut(&[f64], Moment<'m>),
    ) {
        const AT_ONCE: usize = 1024;
        let (program, mut scratch, mut values) = (self.system.program(ids), Vec::new(), Vec::new());
        for first in (0..count).step_by(AT_ONCE) {
            let moments = Vec::from_iter((first..count.min(first + AT_ONCE)).map(&moment));
            let given = |name: Name, index: usize, at: usize| match (name, moments[at]) {
                (Name::State, (_, _, state)) => state[index],
                (Name::Time, (_, time, _)) => time,
                (_, (row, ..)) => self.parameter(index, row),
            };
            program.evaluate_each(moments.len(), given, &mut scratch, &mut values);
            values.chunks(ids.len()).zip(moments).for_each(|(values, moment)| visitor(values, moment));
        }
    }

    fn parameter(&self, index: usize, row: usize) -> f64 {
        match self.varying.get(index) {
            Some(&Some((all, entry))) => all.row(row)[entry],
            Some(None) => self.system.parameters[index].1,
            None => self.columns[index - self.varying.len()].value(row),
        }
    }

    /// Its value for each trajectory, in one of `states` at the time that goes with its row.
    pub fn by_row(&self, id: Id, states: &crate::output::Array, time: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut all = Vec::new();
        self.each(
            &[id],
            self.outcome.status.len(),
            |row| (row, time(row), states.row(row)),
            |values, _| all.push(values[0]),
        );
        all
    }
}
