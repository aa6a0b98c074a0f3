//! The names of a sampled ensemble, and their slots.
//!
//! After the state and the parameters come the helpers, the energy, the temperature, and last a copy of the file's
//! row, which formulas read.

use super::description::Ensemble;
use super::values::{Formulas, Values, Written};
use crate::error::{Result, bad_input, require, suggest};
use crate::limits;
use crate::model::{Declared, System, names_in};
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

/// A number or an array that the ensemble sets.
pub struct Key<'a> {
    /// Where it stands in the study.
    pub place: String,
    pub values: &'a Values,
    pub declared: Declared,
    pub slots: Range<usize>,
    /// The names in its formulas.
    pub mentions: BTreeSet<String>,
}

pub struct Keys<'a> {
    /// Arrays come before single entries, which overrule them.
    pub all: Vec<Key<'a>>,
    /// The slots of the model, and those before the file's row.
    pub of_model: usize,
    pub count: usize,
    pub energy: Option<usize>,
    pub temperature: Option<usize>,
}

impl<'a> Keys<'a> {
    pub fn new(ensemble: &'a Ensemble, system: &System) -> Result<Self> {
        let slots: HashMap<&str, usize> = system.slot_names().into_iter().zip(0..).collect();
        let mut keys = Self {
            all: Vec::new(),
            of_model: slots.len(),
            count: slots.len(),
            energy: None,
            temperature: None,
        };
        let mut helpers = Vec::new();
        for (name, values) in ensemble.values.iter().flatten() {
            let place = format!("ensemble.values.{name}");
            let declared = Declared::read(name, &system.sizes).map_err(|error| error.within(&place))?;
            let mut key = Key::new(place, values, declared)?;
            if let Some(&slot) = slots.get(name.as_str()) {
                key.slots = slot..slot + 1;
            } else if let Some((known, slots)) = system.slots_of(&key.declared.name) {
                require!(
                    !key.declared.is_array() || key.declared == *known,
                    "{}: the model's `{}` has another shape; write its name alone, or an entry as in q1",
                    key.place,
                    known.name
                );
                (key.declared, key.slots) = (known.clone(), slots);
            } else {
                helpers.push(key);
                continue;
            }
            keys.all.push(key);
        }
        helpers.sort_by(|a, b| a.declared.name.cmp(&b.declared.name));
        let names: Vec<usize> = helpers.into_iter().map(|key| keys.add(key)).collect::<Result<_>>()?;
        let energy = ensemble.shell.as_ref().map(|shell| &shell.energy);
        keys.energy = energy.map(|values| keys.add_own("energy", values, system)).transpose()?;
        keys.temperature = ensemble
            .temperature
            .as_ref()
            .map(|values| keys.add_own("temperature", values, system))
            .transpose()?;
        keys.all
            .iter()
            .filter(|key| names.contains(&key.slots.start))
            .try_for_each(|helper| keys.check_used(helper, system))?;
        keys.all.sort_by_key(|key| !key.declared.is_array());
        Ok(keys)
    }

    /// Gives a helper new slots, and returns the first.
    fn add(&mut self, mut key: Key<'a>) -> Result<usize> {
        if let Values::Formulas(Formulas(Written::Entries(entries))) = key.values {
            entries.spread(&mut key.declared).map_err(|error| error.within(&key.place))?;
        }
        let first = self.count;
        self.count += key.declared.shape.count();
        require!(
            self.count - self.of_model <= limits::PARAMETERS,
            "ensemble.values: the limit is {} entries of helpers",
            limits::PARAMETERS
        );
        self.all.push(Key { slots: first..self.count, ..key });
        Ok(first)
    }

    /// The energy or the temperature, which goes by its key's name unless the study has taken that.
    fn add_own(&mut self, name: &str, values: &'a Values, system: &System) -> Result<usize> {
        let place = format!("ensemble.{name}");
        let is_taken =
            system.scope.get(name).is_some() || self.all.iter().any(|key| key.declared.name == name);
        let declared = Declared::number(&if is_taken { format!("ensemble_{name}") } else { name.into() });
        let slot = self.add(Key::new(place.clone(), values, declared)?)?;
        require!(self.count == slot + 1, "{place}: is one number; for several write {{ list = [a, b] }}");
        Ok(slot)
    }

    /// A helper that no formula uses is a misspelt name.
    fn check_used(&self, helper: &Key<'_>, system: &System) -> Result<()> {
        let name = &helper.declared.name;
        let own: BTreeSet<String> = helper.declared.entry_names().chain([name.clone()]).collect();
        if self.all.iter().any(|other| other.slots != helper.slots && !other.mentions.is_disjoint(&own)) {
            return Ok(());
        }
        let advice = suggest(name, system.scope.arrays().chain(system.slot_names()));
        Err(bad_input!(
            "ensemble.values: `{name}` is no variable or parameter, and no formula uses it; {advice}"
        ))
    }

    pub fn helpers(&self) -> impl Iterator<Item = &Key<'a>> {
        self.all.iter().filter(|key| key.slots.start >= self.of_model)
    }

    /// The names in formulas that only a file could give a value.
    pub fn wanted_columns(&self, system: &System) -> Vec<&str> {
        let helpers: BTreeSet<&str> = self.helpers().map(|key| key.declared.name.as_str()).collect();
        let mut wanted = BTreeSet::new();
        for key in &self.all {
            let is_open = |name: &&str| {
                system.scope.get(name).is_none() && (!helpers.contains(name) || *name == key.declared.name)
            };
            wanted.extend(key.mentions.iter().map(String::as_str).filter(is_open));
        }
        wanted.into_iter().collect()
    }
}

impl<'a> Key<'a> {
    fn new(place: String, values: &'a Values, declared: Declared) -> Result<Self> {
        let names = values.expressions().and_then(|all| all.iter().map(|one| names_in(one.text())).collect());
        let names: Vec<Vec<String>> = names.map_err(|error| error.within(&place))?;
        Ok(Self { place, values, declared, slots: 0..0, mentions: names.into_iter().flatten().collect() })
    }
}
