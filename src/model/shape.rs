//! Arrays: their shapes, and the names of their entries.

use super::reader::Reader;
use super::scope::Scope;
use super::syntax::{Part, Tree};
use super::words::Word;
use crate::error::{Error, Result, bad_input, require};
use crate::limits;
use crate::program::Graph;
use std::collections::BTreeMap;

/// The length along each axis. A single number has no axes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shape(pub Vec<usize>);

impl Shape {
    /// Refuses one past the limits.
    pub fn new(lengths: Vec<usize>) -> Result<Self> {
        require!(lengths.len() <= limits::AXES, "an array has at most {} axes", limits::AXES);
        let shape = Self(lengths);
        require!(
            (1..=limits::ENTRIES).contains(&shape.count()),
            "the shape is {shape}, but an array has from 1 to {} entries",
            limits::ENTRIES
        );
        Ok(shape)
    }

    pub fn count(&self) -> usize {
        self.0.iter().fold(1, |count, &length| count.saturating_mul(length))
    }

    /// Those of each entry, counted from 1, the last fastest.
    pub fn indices(&self) -> impl Iterator<Item = Vec<usize>> {
        (0..self.count()).map(|mut place| {
            let mut indices = self.0.clone();
            for index in indices.iter_mut().rev() {
                (*index, place) = (place % *index + 1, place / *index);
            }
            indices
        })
    }

    /// Indices to show in advice.
    pub fn example(&self) -> String {
        ["i", "j", "k", "l"][..self.0.len()].join(", ")
    }
}

impl std::fmt::Display for Shape {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{:?}", self.0)
    }
}

/// A number or an array, as a study declares it.
#[derive(Clone, Debug, PartialEq)]
pub struct Declared {
    pub name: String,
    pub shape: Shape,
}

impl Declared {
    pub fn number(name: &str) -> Self {
        Self { name: name.into(), shape: Shape::default() }
    }

    /// Reads `x` or `u[N, 3]`.
    pub fn read(text: &str, sizes: &BTreeMap<String, usize>) -> Result<Self> {
        if !text.contains('[') {
            return Ok(Self::number(text));
        }
        let tree = Tree::new(text)?;
        let Part::Entry(name, lengths) = &tree.part else {
            return Err(bad_input!(
                "`{text}` declares nothing; write a name, or an array such as \"q[N, 2]\""
            ));
        };
        for (size, _) in lengths.iter().flat_map(|length| length.mentions(&[])) {
            require!(
                sizes.contains_key(size) || Word::named(size).is_some(),
                "`{size}` in `{text}` is no size; add sizes = {{ {size} = 3 }} to [model]"
            );
        }
        let mut graph = Graph::default();
        let scope = Scope::of_sizes(&mut graph, sizes)?;
        let mut reader = Reader::new(&mut graph, &scope, text);
        let lengths = lengths.iter().map(|length| Ok(reader.whole(length)?.max(0) as usize));
        let shape = Shape::new(lengths.collect::<Result<_>>()?).map_err(|error| error.within(text))?;
        Ok(Self { name: name.clone(), shape })
    }

    pub fn is_array(&self) -> bool {
        !self.shape.0.is_empty()
    }

    /// `q1` to `qN`, or `u1_1`, `u1_2` and so on. Primes come last.
    pub fn entry_names(&self) -> impl Iterator<Item = String> {
        let (stem, primes) = self.name.split_at(self.name.trim_end_matches('\'').len());
        self.shape.indices().map(move |indices| {
            let indices: Vec<String> = indices.iter().map(usize::to_string).collect();
            format!("{stem}{}{primes}", indices.join("_"))
        })
    }
}

/// A value, or lists of them to any depth.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Nested<T> {
    One(T),
    List(Vec<Self>),
}

impl<T> Nested<T> {
    pub fn list(values: impl IntoIterator<Item = T>) -> Self {
        Self::List(values.into_iter().map(Self::One).collect())
    }

    /// Its shape, and its values with the last index fastest.
    pub fn flattened(&self) -> Result<(Shape, Vec<&T>)> {
        self.rectangular().and_then(|(lengths, values)| Ok((Shape::new(lengths)?, values)))
    }

    /// The same with no limit on its size.
    pub fn rectangular(&self) -> Result<(Vec<usize>, Vec<&T>)> {
        let (mut lengths, mut level) = (Vec::new(), vec![self]);
        while let Some(Self::List(first)) = level.first() {
            lengths.push(first.len());
            let items = level.iter().map(|item| match item {
                Self::List(items) if items.len() == first.len() => Some(items),
                _ => None,
            });
            level = items.collect::<Option<Vec<_>>>().ok_or_else(ragged)?.into_iter().flatten().collect();
        }
        let values =
            level.into_iter().map(|item| if let Self::One(value) = item { Some(value) } else { None });
        Ok((lengths, values.collect::<Option<_>>().ok_or_else(ragged)?))
    }

    /// The value of each entry of `declared`. One value fills an array, and lists give a plain name its shape.
    pub fn spread(&self, declared: &mut Declared) -> Result<Vec<&T>> {
        let (shape, values) = self.flattened()?;
        if shape.0.is_empty() {
            return Ok(vec![values[0]; declared.shape.count()]);
        }
        require!(
            !declared.is_array() || declared.shape == shape,
            "the list has the shape {shape}, but `{}` has {}; make them agree",
            declared.name,
            declared.shape
        );
        declared.shape = shape;
        Ok(values)
    }
}

fn ragged() -> Error {
    bad_input!("the lists are ragged; give each row the same number of entries")
}
