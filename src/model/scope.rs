//! Gives a model's names their meaning: variables, parameters, time and definitions.

use super::description::Model;
use super::parse::{Scope, is_reserved, parse};
use super::token::{Kind, is_name, tokenize};
use crate::error::{Result, require};
use crate::limits;
use crate::program::{Graph, Id, Input};
use std::collections::{BTreeMap, BTreeSet};

/// Adds `name` to the scope, unless it is malformed or taken.
pub fn declare(scope: &mut Scope, name: &str, id: Id) -> Result<()> {
    let stem = name.trim_end_matches('\'');
    require!(is_name(stem), "`{name}` cannot be a name; use letters, digits and _, and start with a letter");
    require!(!is_reserved(stem), "`{name}` already has a meaning in expressions; choose another name");
    require!(scope.insert(name.into(), id).is_none(), "the name `{name}` is used twice; rename one of them");
    Ok(())
}

/// The scope of `variables`, which are the state in order, with the time and the model's parameters.
pub fn with_variables(graph: &mut Graph, model: &Model, variables: &[impl AsRef<str>]) -> Result<Scope> {
    let mut scope = Scope::from([("t".to_owned(), graph.input(Input::Time))]);
    for (index, name) in variables.iter().enumerate() {
        declare(&mut scope, name.as_ref(), graph.input(Input::State(index)))
            .map_err(|error| error.within("model"))?;
    }
    require!(
        model.parameters.len() <= limits::NAMES,
        "model.parameters: the limit is {} of them",
        limits::NAMES
    );
    for (index, (name, value)) in model.parameters.iter().enumerate() {
        require!(value.is_finite(), "model.parameters.{name}: must be finite, not {value}");
        declare(&mut scope, name, graph.input(Input::Parameter(index)))
            .map_err(|error| error.within("model.parameters"))?;
    }
    Ok(scope)
}

/// For each definition, the names that it mentions.
fn mentions(model: &Model) -> Result<BTreeMap<&str, BTreeSet<&str>>> {
    let mut mentions = BTreeMap::new();
    for (name, expression) in &model.definitions {
        let tokens =
            tokenize(expression.text()).map_err(|error| error.within(format!("model.definitions.{name}")))?;
        let names = tokens
            .into_iter()
            .filter_map(|token| if let Kind::Name(name) = token.kind { Some(name) } else { None });
        mentions.insert(name.as_str(), names.collect());
    }
    Ok(mentions)
}

/// Adds the model's definitions, each after those that it uses. One that needs a name for which
/// `is_elsewhere` holds is left out: a chain's bonds, sites and whole state have different names.
pub fn define(
    graph: &mut Graph,
    scope: &mut Scope,
    model: &Model,
    is_elsewhere: impl Fn(&str) -> bool,
) -> Result<()> {
    require!(model.definitions.len() <= limits::OPERATIONS, "model.definitions: there are too many");
    let mentions = mentions(model)?;
    let mut users: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    let mut waiting: BTreeMap<&str, usize> = BTreeMap::new();
    for (&name, mentioned) in &mentions {
        let needed = mentioned.iter().filter(|other| mentions.contains_key(*other));
        waiting.insert(name, needed.map(|other| users.entry(other).or_default().push(name)).count());
    }
    let mut ready: Vec<&str> =
        waiting.iter().filter(|(_, count)| **count == 0).map(|(name, _)| *name).collect();
    let mut left_out = BTreeSet::new();
    while let Some(name) = ready.pop() {
        waiting.remove(name);
        let is_missing =
            |other: &&str| left_out.contains(other) || (is_elsewhere(other) && !scope.contains_key(*other));
        if mentions[name].iter().any(is_missing) {
            left_out.insert(name);
        } else {
            parse(graph, scope, model.definitions[name].text())
                .and_then(|id| declare(scope, name, id))
                .map_err(|error| error.within(format!("model.definitions.{name}")))?;
        }
        for user in users.remove(name).unwrap_or_default() {
            let count = waiting.entry(user).or_default();
            *count -= 1;
            if *count == 0 {
                ready.push(user);
            }
        }
    }
    let circle: Vec<&str> = waiting.into_keys().take(8).collect();
    require!(
        circle.is_empty(),
        "model.definitions: `{}` cannot be defined in a circle; write one out",
        circle.join("`, `")
    );
    Ok(())
}
