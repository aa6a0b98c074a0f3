//! Adds a model's definitions to a scope, each after those that it uses.

use super::description::Model;
use super::reader::Reader;
use super::scope::{Function, Meaning, Scope, check_name};
use super::syntax::{Mention, Part, Tree};
use crate::error::{Result, bad_input, require};
use crate::limits;
use crate::program::Graph;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// One with a mention that `is_elsewhere` and that the scope lacks is left out: a chain's bonds, sites and
/// whole state have different names.
pub fn define(
    graph: &mut Graph,
    scope: &mut Scope,
    model: &Model,
    is_elsewhere: impl Fn(&str) -> bool,
) -> Result<()> {
    require!(model.definitions.len() <= limits::OPERATIONS, "model.definitions: there are too many");
    let mut all = BTreeMap::new();
    for (key, text) in &model.definitions {
        let (name, function) =
            read(key, text.text()).map_err(|error| error.within(format!("model.definitions.{key}")))?;
        require!(
            all.insert(name, function).is_none(),
            "model.definitions.{key}: its name is used twice; rename one"
        );
    }
    let mentions: BTreeMap<&str, _> =
        all.iter().map(|(name, function)| (name.as_str(), mentions(function))).collect();
    let mut left_out = BTreeSet::new();
    for name in in_order(&mentions)? {
        let is_missing = |&(other, is_indexed): &Mention<'_>| {
            let is_there =
                scope.get(other).is_some_and(|found| matches!(found, Meaning::Array(_)) == is_indexed);
            left_out.contains(other) || (is_elsewhere(other) && !is_there)
        };
        if mentions[name].iter().any(is_missing) {
            left_out.insert(name);
            continue;
        }
        let function = &all[name];
        let meaning = match function.arguments.is_empty() {
            true => Reader::new(graph, scope, &function.text).value(&function.body).map(Meaning::Value),
            false => Ok(Meaning::Function(function.clone())),
        };
        meaning
            .and_then(|meaning| scope.declare(name, meaning))
            .map_err(|error| error.within(format!("model.definitions.{}", function.key)))?;
    }
    Ok(())
}

/// The name in a key such as `r` or `V(x, y)`, and the definition.
fn read(key: &str, text: &str) -> Result<(String, Arc<Function>)> {
    let malformed =
        || bad_input!("write a name, or one with different names as its arguments, as in \"r(i, j)\"");
    let (name, arguments) = match key.contains(['(', '[']).then(|| Tree::new(key)).transpose()? {
        None => (key.to_owned(), Vec::new()),
        Some(Tree { part: Part::Call(name, arguments), .. }) => (name, arguments),
        Some(_) => return Err(malformed()),
    };
    let mut names: Vec<String> = Vec::new();
    for argument in arguments {
        match argument.part {
            Part::Name(name) if !names.contains(&name) => names.push(name),
            _ => return Err(malformed()),
        }
    }
    // A function of time is written f(t).
    names.iter().filter(|name| *name != "t").try_for_each(|name| check_name(name))?;
    Ok((
        name,
        Function { key: key.into(), arguments: names, text: text.into(), body: Tree::new(text)? }.into(),
    ))
}

fn mentions(function: &Function) -> BTreeSet<Mention<'_>> {
    function.body.mentions(&Vec::from_iter(function.arguments.iter().map(String::as_str)))
}

fn in_order<'a>(mentions: &BTreeMap<&'a str, BTreeSet<Mention<'a>>>) -> Result<Vec<&'a str>> {
    let mut users: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    let mut waiting: BTreeMap<&str, usize> = BTreeMap::new();
    for (&name, mentioned) in mentions {
        let needed = mentioned.iter().filter(|(other, _)| mentions.contains_key(other));
        waiting.insert(name, needed.map(|(other, _)| users.entry(other).or_default().push(name)).count());
    }
    let mut ready: Vec<&str> =
        waiting.iter().filter(|(_, count)| **count == 0).map(|(name, _)| *name).collect();
    let mut order = Vec::new();
    while let Some(name) = ready.pop() {
        waiting.remove(name);
        order.push(name);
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
        "model.definitions: `{}` cannot be defined in a circle; no definition may use itself, so write one out",
        circle.join("`, `")
    );
    Ok(order)
}
