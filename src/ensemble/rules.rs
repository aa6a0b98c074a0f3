//! What sets each slot of a sampled start.

use super::grid::Grid;
use super::names::{Key, Keys};
use super::values::{Formulas, Law, Values, Written, check_ends};
use crate::error::{Result, require};
use crate::model::{Declared, Expr, Nested, Scope, System, parse, parse_entries};
use crate::program::{Graph, Id, Input};
use std::collections::BTreeMap;

#[derive(Clone)]
pub enum Rule {
    Fixed(f64),
    Grid(Grid),
    Drawn(Law, [f64; 2]),
    /// A draw with these nodes as its arguments, or without a law the first node's value.
    Derived(Option<Law>, [Id; 2]),
}

/// A formula reads a slot as a variable of the state, or else as a parameter.
pub struct Rules {
    pub graph: Graph,
    pub dimension: usize,
    /// By slot, so that the order of keys in a study cannot matter.
    pub by_slot: BTreeMap<usize, Rule>,
    pub warnings: Vec<String>,
    scope: Scope,
}

impl Rules {
    /// `columns` are the file's. They count through the model's slots and then through `wanted`.
    pub fn new(keys: &Keys<'_>, system: &System, columns: &[usize], wanted: &[&str]) -> Result<Self> {
        let (graph, scope) = (system.graph.clone(), system.scope.clone());
        let mut rules = Self {
            graph,
            dimension: system.dimension(),
            by_slot: BTreeMap::new(),
            warnings: Vec::new(),
            scope,
        };
        for helper in keys.helpers() {
            let entries = helper.slots.clone().map(|slot| rules.node(slot)).collect();
            rules
                .scope
                .declare_entries(&helper.declared, entries)
                .map_err(|error| error.within(&helper.place))?;
        }
        // What a slot would hold without its key.
        let mut before: BTreeMap<usize, Id> = BTreeMap::new();
        for (&column, copy) in columns.iter().zip(keys.count..) {
            let node = rules.node(copy);
            let slot = match column.checked_sub(keys.of_model).map(|index| wanted[index]) {
                None => Some(column),
                Some(name) => {
                    rules.scope.offer(name, crate::model::Meaning::Value(node));
                    keys.helpers()
                        .find(|key| key.declared == Declared::number(name))
                        .map(|key| key.slots.start)
                }
            };
            before.extend(slot.map(|slot| (slot, node)));
        }
        rules.by_slot.extend(before.iter().map(|(&slot, &node)| (slot, Rule::Derived(None, [node; 2]))));
        for key in &keys.all {
            let uses_itself = key.mentions.contains(&key.declared.name);
            if !uses_itself && before.range(key.slots.clone()).next().is_some() {
                rules.warnings.push(format!("{} takes the place of the file's column", key.place));
            }
            let mut earlier = |slot: usize| {
                let default =
                    slot.checked_sub(rules.dimension).and_then(|index| system.parameters.get(index));
                let default = default.map(|(_, value)| rules.graph.constant(*value));
                before.get(&slot).copied().or(default).unwrap_or_else(|| rules.node(slot))
            };
            let earlier: Option<Vec<Id>> = uses_itself.then(|| key.slots.clone().map(&mut earlier).collect());
            let own = rules.read_with(key, earlier).map_err(|error| error.within(&key.place))?;
            rules.by_slot.extend(key.slots.clone().zip(own));
        }
        Ok(rules)
    }

    pub fn node(&mut self, slot: usize) -> Id {
        self.graph.input(slot.checked_sub(self.dimension).map_or(Input::State(slot), Input::Parameter))
    }

    /// The rule of each entry. In its own formulas a name stands for the `earlier` nodes.
    fn read_with(&mut self, key: &Key<'_>, earlier: Option<Vec<Id>>) -> Result<Vec<Rule>> {
        let Some(earlier) = earlier else { return self.read(key) };
        self.scope.redefine(&key.declared, earlier);
        let (rules, own) = (self.read(key), key.slots.clone().map(|slot| self.node(slot)).collect());
        self.scope.redefine(&key.declared, own);
        rules
    }

    fn read(&mut self, key: &Key<'_>) -> Result<Vec<Rule>> {
        let drawn =
            |law: Law, arguments: [f64; 2]| law.check(arguments).map(|()| Rule::Drawn(law, arguments));
        let same = match *key.values {
            Values::Fixed(value) => check_ends([value, 0.0], false).map(|()| Rule::Fixed(value))?,
            Values::Uniform(a, b) => drawn(Law::Uniform, [a, b])?,
            Values::Normal(a, b) => drawn(Law::Normal, [a, b])?,
            Values::LogUniform(a, b) => drawn(Law::LogUniform, [a, b])?,
            Values::Formulas(Formulas(Written::Entries(ref entries))) => {
                let nodes = self.entries(entries, &key.declared)?;
                let rule = |node| self.graph.value(node).map_or(Rule::Derived(None, [node; 2]), Rule::Fixed);
                return Ok(nodes.into_iter().map(rule).collect());
            }
            Values::Formulas(Formulas(Written::Drawn(law, ref arguments))) => {
                let [first, second] =
                    arguments.clone().map(|one| self.entries(&Nested::One(one), &key.declared));
                let rule = |(a, b)| match (self.graph.value(a), self.graph.value(b)) {
                    (Some(a), Some(b)) => drawn(law, [a, b]),
                    _ => Ok(Rule::Derived(Some(law), [a, b])),
                };
                return first?.into_iter().zip(second?).map(rule).collect();
            }
            ref grid => {
                let grids = key.declared.entry_names().map(|name| Grid::new(&name, grid));
                return grids.filter_map(Result::transpose).map(|grid| grid.map(Rule::Grid)).collect();
            }
        };
        Ok(vec![same; key.slots.len()])
    }

    fn entries(&mut self, entries: &Nested<Expr>, declared: &Declared) -> Result<Vec<Id>> {
        if let Nested::One(formula) = entries {
            return parse_entries(&mut self.graph, &self.scope, formula.text(), &declared.shape);
        }
        require!(
            declared.is_array(),
            "this is one number, and no array; to try several values write {{ list = [a, b] }}"
        );
        let formulas = entries.spread(&mut declared.clone())?;
        formulas.into_iter().map(|formula| parse(&mut self.graph, &self.scope, formula.text())).collect()
    }
}
