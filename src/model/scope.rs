//! What a model's names stand for: sizes, variables, parameters, time and definitions.

use super::shape::{Declared, Shape};
use super::syntax::Tree;
use super::table::Interpolant;
use super::token::is_name;
use crate::error::{Result, require};
use crate::program::{Graph, Id};
use std::collections::BTreeMap;
use std::sync::Arc;

/// No study may declare these. The list is closed: a study may have any later word as a name, which then wins.
const RESERVED: [&str; 22] = [
    "t", "pi", "π", "sqrt", "exp", "log", "ln", "sin", "cos", "tan", "asin", "arcsin", "acos", "arccos",
    "atan", "arctan", "atan2", "sinh", "cosh", "tanh", "abs", "Abs",
];

pub fn is_reserved(name: &str) -> bool {
    RESERVED.contains(&name)
}

#[derive(Clone, Debug)]
pub enum Meaning {
    Value(Id),
    Array(Arc<Array>),
    Function(Arc<Function>),
    Table(Arc<Interpolant>),
}

#[derive(Debug)]
pub struct Array {
    pub shape: Shape,
    pub entries: Vec<Id>,
}

/// A definition. One with arguments is read anew for each call.
#[derive(Debug)]
pub struct Function {
    /// As the study has it, such as `V(r)`.
    pub key: String,
    pub arguments: Vec<String>,
    pub text: String,
    pub body: Tree,
}

#[derive(Clone, Debug, Default)]
pub struct Scope(BTreeMap<String, Meaning>);

/// Refuses a name that is malformed or reserved.
pub fn check_name(name: &str) -> Result<()> {
    let stem = name.trim_end_matches('\'');
    require!(is_name(stem), "`{name}` cannot be a name; use letters, digits and _, and start with a letter");
    require!(!is_reserved(stem), "`{name}` already has a meaning in expressions; choose another name");
    Ok(())
}

impl Scope {
    pub fn of_sizes(graph: &mut Graph, sizes: &BTreeMap<String, usize>) -> Result<Self> {
        let mut scope = Self::default();
        for (name, &size) in sizes {
            let size = Meaning::Value(graph.constant(size as f64));
            scope.declare(name, size).map_err(|error| error.within("model.sizes"))?;
        }
        Ok(scope)
    }

    pub fn declare(&mut self, name: &str, meaning: Meaning) -> Result<()> {
        check_name(name)?;
        require!(
            self.0.insert(name.into(), meaning).is_none(),
            "the name `{name}` is used twice; rename one of them"
        );
        Ok(())
    }

    /// Declares a number, or an array and each of its entries.
    pub fn declare_entries(&mut self, declared: &Declared, entries: Vec<Id>) -> Result<()> {
        declared
            .entry_names()
            .zip(&entries)
            .try_for_each(|(name, &id)| self.declare(&name, Meaning::Value(id)))?;
        if !declared.is_array() {
            return Ok(());
        }
        self.declare(&declared.name, Meaning::Array(Array { shape: declared.shape.clone(), entries }.into()))
    }

    /// Gives a declared number or array other nodes, which leaves its entries' own names as they are.
    pub fn redefine(&mut self, declared: &Declared, entries: Vec<Id>) {
        let meaning = match declared.is_array() {
            true => Meaning::Array(Array { shape: declared.shape.clone(), entries }.into()),
            false => Meaning::Value(entries[0]),
        };
        self.0.insert(declared.name.clone(), meaning);
    }

    /// Adds a name of ours, unless the study has taken it.
    pub fn offer(&mut self, name: &str, meaning: Meaning) {
        self.0.entry(name.into()).or_insert(meaning);
    }

    pub fn get(&self, name: &str) -> Option<&Meaning> {
        self.0.get(name)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn arrays(&self) -> impl Iterator<Item = &str> {
        self.names().filter(|name| matches!(self.0[*name], Meaning::Array(_)))
    }

    pub fn functions(&self) -> impl Iterator<Item = &str> {
        self.names().filter(|name| matches!(self.0[*name], Meaning::Function(_) | Meaning::Table(_)))
    }
}
