//! Typed access to TOML values, with errors that name the key.

use crate::error::{Error, Result, bad_input, require, suggest};
use crate::model::{self, Expr, Nested};
use toml::{Table, Value};

/// Our keys, and what other solvers call them.
const SYNONYMS: [(&str, &[&str]); 7] = [
    ("step", &["h", "dt", "step_size"]),
    ("tolerance", &["tol", "rtol", "atol", "reltol", "abstol"]),
    ("end", &["T", "t1", "tf", "tmax", "t_end"]),
    ("save_at", &["saveat", "t_eval"]),
    ("transient", &["Ttr", "burn_in", "discard"]),
    ("where", &["if", "condition"]),
    ("stop", &["terminal"]),
];

/// A value, and where in the study it stands.
#[derive(Clone)]
pub struct Entry<'a> {
    pub place: String,
    pub value: &'a Value,
}

/// A table whose keys have been checked.
pub struct Section<'a> {
    place: String,
    table: &'a Table,
}

impl<'a> Section<'a> {
    pub fn new(place: &str, table: &'a Table, known: &[&str]) -> Result<Self> {
        let section = Self { place: place.into(), table };
        if let Some(key) = table.keys().find(|key| !known.contains(&key.as_str())) {
            let ours =
                SYNONYMS.iter().find(|(ours, others)| known.contains(ours) && others.contains(&key.as_str()));
            let advice = suggest(ours.map_or(key, |(ours, _)| ours), known.iter().copied());
            return Err(bad_input!("unknown key `{}`; {advice}", section.place_of(key)));
        }
        Ok(section)
    }

    fn place_of(&self, key: &str) -> String {
        if self.place.is_empty() { key.into() } else { format!("{}.{key}", self.place) }
    }

    pub fn get(&self, key: &str) -> Option<Entry<'a>> {
        self.table.get(key).map(|value| Entry { place: self.place_of(key), value })
    }

    /// The entry for `key`; `example` shows how to add it.
    pub fn need(&self, key: &str, example: &str) -> Result<Entry<'a>> {
        self.get(key)
            .ok_or_else(|| bad_input!("`{}` is missing; add it, as in {example}", self.place_of(key)))
    }

    /// The converted value of `key`, if it is there.
    pub fn optional<T>(&self, key: &str, convert: impl Fn(&Entry<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).as_ref().map(convert).transpose()
    }

    /// The one of `keys` that is present, with its entry.
    pub fn one_of(&self, keys: &[&'static str]) -> Result<(&'static str, Entry<'a>)> {
        let mut present = keys.iter().filter_map(|&key| Some((key, self.get(key)?)));
        match (present.next(), present.next()) {
            (Some(only), None) => Ok(only),
            (Some((a, _)), Some((b, _))) => {
                Err(bad_input!("{}: `{a}` and `{b}` cannot go together; keep one", self.place))
            }
            _ => Err(bad_input!("{}: give one of `{}`", self.place, keys.join("`, `"))),
        }
    }

    /// Refuses each of `keys`, which have no meaning beside `chosen`.
    pub fn refuse(&self, keys: &[&str], chosen: &str) -> Result<()> {
        for key in keys {
            require!(
                self.get(key).is_none(),
                "{}: does not go with `{chosen}`; remove it",
                self.place_of(key)
            );
        }
        Ok(())
    }
}

impl<'a> Entry<'a> {
    pub fn expected(&self, wanted: &str) -> Error {
        let found: String = self.value.to_string().chars().take(60).collect();
        bad_input!("{}: expected {wanted}, not {found}", self.place)
    }

    pub fn section(&self, known: &[&str]) -> Result<Section<'a>> {
        Section::new(&self.place, self.value.as_table().ok_or_else(|| self.expected("a table"))?, known)
    }

    /// A table whose keys are the user's own names.
    pub fn named<T, Map: FromIterator<(String, T)>>(
        &self,
        convert: impl Fn(&Self) -> Result<T>,
    ) -> Result<Map> {
        let table = self.value.as_table().ok_or_else(|| self.expected("a table such as { name = 1 }"))?;
        let entry = |name: &str, value| Self { place: format!("{}.{name}", self.place), value };
        table.iter().map(|(name, value)| Ok((name.clone(), convert(&entry(name, value))?))).collect()
    }

    pub fn list<T>(&self, convert: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        let items = self.value.as_array().ok_or_else(|| self.expected("a list in [ ]"))?;
        let entry = |(index, value)| Self { place: format!("{}[{index}]", self.place), value };
        items.iter().enumerate().map(|item| convert(&entry(item))).collect()
    }

    /// A value, or lists of them to any depth.
    pub fn nested<T>(&self, convert: &dyn Fn(&Self) -> Result<T>) -> Result<Nested<T>> {
        match self.value {
            Value::Array(_) => self.list(|item| item.nested(convert)).map(Nested::List),
            _ => convert(self).map(Nested::One),
        }
    }

    /// A list of exactly `N` entries, as in `shape`.
    pub fn tuple<const N: usize>(&self, shape: &str) -> Result<[Self; N]> {
        let entries = self.list(|entry| Ok(entry.clone())).map_err(|_| self.expected(shape))?;
        entries.try_into().map_err(|_| self.expected(shape))
    }

    /// A number, or a constant expression.
    pub fn real(&self) -> Result<f64> {
        match self.value {
            Value::Integer(value) => Ok(*value as f64),
            Value::Float(value) if value.is_finite() => Ok(*value),
            Value::String(text) => model::constant(text).map_err(|error| error.within(&self.place)),
            _ => Err(self.expected("a finite number, or a constant expression such as \"2*pi/50\"")),
        }
    }

    /// A whole number, which may be written as 1e6.
    pub fn whole<T: TryFrom<u64>>(&self) -> Result<T> {
        let value = match self.value {
            Value::Integer(value) => u64::try_from(*value).ok(),
            _ => self
                .real()
                .ok()
                .filter(|real| real.fract() == 0.0 && (0.0..9e15).contains(real))
                .map(|real| real as u64),
        };
        value
            .and_then(|value| value.try_into().ok())
            .ok_or_else(|| self.expected("a whole number, not negative"))
    }

    pub fn flag(&self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false, without quotes"))
    }

    pub fn text(&self) -> Result<String> {
        self.value.as_str().map(str::to_owned).ok_or_else(|| self.expected("text in quotes"))
    }

    pub fn texts(&self) -> Result<Vec<String>> {
        self.list(Self::text)
    }

    pub fn expression(&self) -> Result<Expr> {
        match self.value {
            Value::Integer(_) | Value::Float(_) => self.real().map(Expr::from),
            Value::String(text) => Ok(text.as_str().into()),
            _ => Err(self.expected("an expression in quotes")),
        }
    }

    /// The value that goes with the word given.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let word = self.text()?;
        let found = choices.iter().find(|(name, _)| *name == word).map(|(_, value)| *value);
        let names = choices.iter().map(|(name, _)| *name);
        found.ok_or_else(|| bad_input!("{}: unknown value `{word}`; {}", self.place, suggest(&word, names)))
    }
}
