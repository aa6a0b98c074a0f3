//! What is done to a file of `shaders/` before a compiler sees it.
//!
//! - Lines between `#if FLAG` (or `#if !FLAG`), `#else` and `#endif` are kept or dropped.
//! - The type `Number` becomes `Float` or `Pair`, and a name's ending `_N` becomes `_float` or `_pair`.
//! - A loop `for (var j = FIRST; j < BOUND; j++) {` whose bound is listed is unrolled, so that its
//!   arrays become registers on every driver.
//! - Aliases are written out, because naga's SPIR-V takes an array and its alias for different types.

use std::collections::BTreeMap;

/// The kind of number that a text is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    Float,
    Pair,
}

impl Number {
    pub fn name(self) -> &'static str {
        if self == Self::Float { "Float" } else { "Pair" }
    }

    pub fn suffix(self) -> &'static str {
        if self == Self::Float { "float" } else { "pair" }
    }
}

pub struct Preprocessor {
    pub flags: BTreeMap<&'static str, bool>,
    /// The bounds of the loops to unroll.
    pub unrolled: BTreeMap<&'static str, usize>,
}

impl Preprocessor {
    pub fn process(&self, text: &str, number: Number) -> String {
        let specialise = |word: &str| match word.strip_suffix("_N") {
            Some(stem) => Some(format!("{stem}_{}", number.suffix())),
            None => (word == "Number").then(|| number.name().to_owned()),
        };
        let lines: Vec<String> =
            self.choose(text, number).map(|line| replace_words(line, specialise)).collect();
        let mut output = String::new();
        self.unroll(&lines, &mut output);
        output
    }

    fn choose<'a>(&self, text: &'a str, number: Number) -> impl Iterator<Item = &'a str> {
        let mut open: Vec<bool> = Vec::new();
        text.lines().filter(move |line| {
            if let Some(condition) = line.strip_prefix("#if ") {
                let flag = condition.trim_start_matches('!');
                let is_set = if flag == "PAIR" { number == Number::Pair } else { self.flags[flag] };
                open.push(is_set == (flag == condition));
            } else if *line == "#else" {
                let was_kept = open.pop() == Some(true);
                open.push(!was_kept);
            } else if *line == "#endif" {
                open.pop();
            }
            !line.starts_with('#') && open.iter().all(|&kept| kept)
        })
    }

    fn unroll(&self, mut lines: &[String], output: &mut String) {
        while let Some((line, rest)) = lines.split_first() {
            lines = rest;
            let Some((counter, values)) = self.counted_loop(line.trim_start()) else {
                output.extend([line, "\n"]);
                continue;
            };
            let indent = &line[..line.len() - line.trim_start().len()];
            let closing = format!("{indent}}}");
            let length = rest.iter().position(|line| *line == closing).unwrap_or(rest.len() - 1);
            for value in values {
                let fix = |word: &str| (word == counter).then(|| format!("{value}u"));
                let body: Vec<String> = rest[..length].iter().map(|line| replace_words(line, fix)).collect();
                output.extend([indent, "{\n"]);
                self.unroll(&body, output);
                output.extend([&closing, "\n"]);
            }
            lines = &rest[length + 1..];
        }
    }

    /// The counter and its values, if the line opens a loop to unroll.
    fn counted_loop<'a>(&self, line: &'a str) -> Option<(&'a str, impl Iterator<Item = usize> + use<>)> {
        let mut clauses = line.strip_prefix("for (var ")?.strip_suffix(") {")?.split("; ");
        let (counter, first) = clauses.next()?.split_once(" = ")?;
        let bound = *self.unrolled.get(clauses.next()?.split_once(" < ")?.1)?;
        let sum =
            |text: &str| text.split(" + ").map(|term| term.trim_end_matches('u').parse::<usize>().ok()).sum();
        let stride: Option<usize> = clauses.next()?.split_once(" += ").map_or(Some(1), |(_, by)| sum(by));
        Some((counter, (sum(first)?..bound).step_by(stride?)))
    }
}

/// Replaces each alias of a whole kernel by what it stands for.
pub fn expand_aliases(text: &str) -> String {
    fn expand(line: &str, aliases: &BTreeMap<&str, &str>) -> String {
        replace_words(line, |word| aliases.get(word).map(|meaning| expand(meaning, aliases)))
    }
    let aliases = text
        .lines()
        .filter_map(|line| line.strip_prefix("alias ")?.strip_suffix(';')?.split_once(" = "))
        .collect();
    text.split_inclusive('\n')
        .filter(|line| !line.starts_with("alias "))
        .map(|line| expand(line, &aliases))
        .collect()
}

fn replace_words(line: &str, replacement: impl Fn(&str) -> Option<String>) -> String {
    let is_letter = |c: char| c.is_alphanumeric() || c == '_';
    let mut output = String::with_capacity(line.len());
    for piece in line.split_inclusive(|c| !is_letter(c)) {
        let word = piece.trim_end_matches(|c| !is_letter(c));
        output.extend([replacement(word).as_deref().unwrap_or(word), &piece[word.len()..]]);
    }
    output
}
