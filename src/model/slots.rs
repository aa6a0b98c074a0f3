//! Lays out a model's variables and parameters. A slot is a place in the state followed by the parameters.

use super::description::Model;
use super::scope::{Array, Meaning, Scope};
use super::shape::{Declared, Shape};
use super::system::System;
use crate::error::{Result, require};
use crate::limits;
use crate::program::Input;
use std::ops::Range;

impl System {
    /// The slots of a number or an array that the model declares.
    pub fn slots_of(&self, name: &str) -> Option<(&Declared, Range<usize>)> {
        let (declared, first) = self.declared.iter().find(|(declared, _)| declared.name == name)?;
        Some((declared, *first..first + declared.shape.count()))
    }

    /// The name of each slot.
    pub fn slot_names(&self) -> Vec<&str> {
        let parameters = self.parameters.iter().map(|(name, _)| name);
        self.variables.iter().chain(parameters).map(String::as_str).collect()
    }

    /// Names the state, which has `variables` in order, and then the parameters.
    pub(super) fn declare(&mut self, model: &Model, variables: Vec<Declared>) -> Result<()> {
        self.sizes = model.sizes.clone();
        self.variables = variables.iter().flat_map(Declared::entry_names).collect();
        let mut first = 0;
        for declared in variables.into_iter().chain(self.read_parameters(model)?) {
            let count = declared.shape.count();
            self.declared.push((declared, first));
            first += count;
        }
        let state: Vec<Declared> = self.declared_in(0..self.dimension()).cloned().collect();
        self.scope = self.scope_of(&state)?;
        Ok(())
    }

    pub fn declared_in(&self, slots: Range<usize>) -> impl Iterator<Item = &Declared> {
        self.declared.iter().filter(move |(_, first)| slots.contains(first)).map(|(declared, _)| declared)
    }

    /// Sets their names and values, in order of name.
    fn read_parameters(&mut self, model: &Model) -> Result<Vec<Declared>> {
        require!(
            model.parameters.len() <= limits::NAMES,
            "model.parameters: the limit is {} of them",
            limits::NAMES
        );
        let (mut all, mut count) = (Vec::new(), 0);
        for (key, given) in &model.parameters {
            let place = |error: crate::error::Error| error.within(format!("model.parameters.{key}"));
            let mut declared = Declared::read(key, &model.sizes).map_err(place)?;
            let values = given.spread(&mut declared).map_err(place)?;
            let bad = values.iter().find(|value| !value.is_finite());
            require!(
                bad.is_none(),
                "model.parameters.{key}: must be finite, not {}",
                bad.map_or(0.0, |bad| **bad)
            );
            count += values.len();
            require!(
                count <= limits::PARAMETERS,
                "model.parameters: the limit is {} entries",
                limits::PARAMETERS
            );
            all.push((declared, values));
        }
        all.sort_by(|a, b| a.0.name.cmp(&b.0.name));
        for (declared, values) in &all {
            self.parameters.extend(declared.entry_names().zip(values.iter().map(|value| **value)));
        }
        Ok(all.into_iter().map(|(declared, _)| declared).collect())
    }

    /// The scope in which `state` is the state, with the time, the sizes and the parameters.
    pub(super) fn scope_of(&mut self, state: &[Declared]) -> Result<Scope> {
        let time = self.graph.input(Input::Time);
        let mut scope = Scope::of_sizes(&mut self.graph, &self.sizes)?;
        scope.offer("t", Meaning::Value(time));
        for table in &self.tables {
            scope
                .declare(&table.name, Meaning::Table(table.clone()))
                .map_err(|error| error.within("model.tables"))?;
        }
        let parameters: Vec<Declared> = self.declared_in(self.dimension()..usize::MAX).cloned().collect();
        let of_state = (state, Input::State as fn(usize) -> Input, "model");
        for (all, kind, place) in [of_state, (&parameters, Input::Parameter, "model.parameters")] {
            let mut inputs =
                self.graph.inputs(kind, all.iter().map(|one| one.shape.count()).sum()).into_iter();
            for declared in all {
                let entries = inputs.by_ref().take(declared.shape.count()).collect();
                scope.declare_entries(declared, entries).map_err(|error| error.within(place))?;
            }
        }
        Ok(scope)
    }

    /// A chain's `q` and `p` are arrays too, unless the study has given those names another meaning.
    pub(super) fn declare_chain(&mut self, model: &Model, sites: usize) -> Result<()> {
        let blocks = ["q", "p"].map(|name| Declared { name: name.into(), shape: Shape(vec![sites]) });
        let entries = blocks.iter().flat_map(Declared::entry_names);
        self.declare(model, entries.map(|name| Declared::number(&name)).collect())?;
        self.declared.retain(|(_, first)| *first >= 2 * sites);
        let state = self.graph.inputs(Input::State, 2 * sites);
        for (block, first) in blocks.into_iter().zip([0, sites]) {
            let is_defined = |key: &String| key.split('(').next().map(str::trim) == Some(&block.name);
            if !model.definitions.keys().any(is_defined) {
                let array = Array { shape: block.shape.clone(), entries: state[first..][..sites].to_vec() };
                self.scope.offer(&block.name, Meaning::Array(array.into()));
            }
            self.declared.push((block, first));
        }
        Ok(())
    }
}

/// Reads a list of `variables`, `coordinates` or `momenta`.
pub fn read_variables(key: &str, names: &[String], model: &Model) -> Result<Vec<Declared>> {
    require!(
        (1..=limits::NAMES).contains(&names.len()),
        "model.{key}: give from 1 to {} names, not {}",
        limits::NAMES,
        names.len()
    );
    let primed = names.iter().find(|name| name.contains('\''));
    require!(primed.is_none(), "model.{key}: a name has no ' of its own; derivatives come from `order`");
    let all = names.iter().map(|name| Declared::read(name, &model.sizes)).collect::<Result<Vec<_>>>();
    let all = all.map_err(|error| error.within(format!("model.{key}")))?;
    require!(count(&all) <= limits::ENTRIES, "model.{key}: the limit is {} entries in all", limits::ENTRIES);
    Ok(all)
}

pub fn count(all: &[Declared]) -> usize {
    all.iter().map(|declared| declared.shape.count()).sum()
}
