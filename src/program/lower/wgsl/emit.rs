//! Writes a program as a WGSL function. No text of the user's gets in: values are numbered.

use super::Number;
use super::order::frugal_order;
use crate::error::{Result, require};
use crate::precision::Precision;
use crate::program::{Binary, Line, Name, Program, Unary};
use foldhash::HashMap;
use std::fmt::Write;

#[derive(Clone, Copy)]
pub struct Emitter {
    pub precision: Precision,
    pub number: Number,
    /// Whether the constants are a user's, and may be out of range.
    pub is_checked: bool,
}

/// Where a kernel holds an array.
pub struct Storage {
    /// The text of each entry.
    pub entries: Vec<String>,
    pub number: Number,
}

/// The storage of each array that a kernel has.
pub type Binding<'a> = &'a dyn Fn(Name) -> Option<Storage>;

/// The text of a number of one kind as one of another.
fn convert(text: String, from: Number, to: Number) -> String {
    match (from, to) {
        (Number::Pair, Number::Float) => text + ".high",
        (Number::Float, Number::Pair) => format!("from_float_pair({text})"),
        _ => text,
    }
}

impl Emitter {
    /// `fn signature`, which returns an array of `size` numbers: the program's outputs and then zeros. If
    /// `size` is 0 it writes them to their storage instead.
    pub fn function(self, signature: &str, size: usize, program: &Program, bind: Binding) -> Result<String> {
        let mut bound = HashMap::default();
        if let Some(&(name, _)) = program.targets.first().filter(|_| size > 0) {
            bound.insert(name, Storage { entries: vec![String::new(); size], number: self.number });
        }
        for (name, _) in program.sources().chain(program.targets.iter().copied()) {
            if !bound.contains_key(&name) {
                bound.extend(bind(name).map(|storage| (name, storage)));
            }
        }
        program.check_binding(|name| Some(bound.get(&name)?.entries.len()))?;
        let (body, outputs) =
            (self.body(program, &bound)?, program.outputs.iter().map(|line| format!("v{line}")));
        if size == 0 {
            let store = |(value, (name, index)): (String, &(Name, usize))| {
                format!(
                    "    {} = {};\n",
                    bound[name].entries[*index],
                    convert(value, self.number, bound[name].number)
                )
            };
            let stores: String = outputs.zip(&program.targets).map(store).collect();
            return Ok(format!("fn {signature} {{\n{body}{stores}}}\n\n"));
        }
        let all: Vec<String> = outputs.chain(std::iter::repeat(self.constant(0.0))).take(size).collect();
        let result = format!("array<{}, {size}>", self.number.name());
        Ok(format!("fn {signature} -> {result} {{\n{body}    return {result}({});\n}}\n\n", all.join(", ")))
    }

    fn body(self, program: &Program, bound: &HashMap<Name, Storage>) -> Result<String> {
        let mut text = String::new();
        for place in frugal_order(program) {
            let value = match program.lines[place] {
                Line::Constant(bits) => self.checked_constant(f64::from_bits(bits))?,
                Line::Read(name, index) => {
                    convert(bound[&name].entries[index].clone(), bound[&name].number, self.number)
                }
                Line::Unary(Unary::Negate, a) if self.number == Number::Float => format!("-v{a}"),
                Line::Unary(function, a) => format!("{}_{}(v{a})", function.name(), self.number.suffix()),
                Line::Binary(function, a, b) => self.binary(program, function, a, b),
            };
            // Writing to a string cannot fail.
            let _ = writeln!(text, "    let v{place} = {value};");
        }
        Ok(text)
    }

    fn binary(self, program: &Program, function: Binary, a: usize, b: usize) -> String {
        let is_power_of_two = matches!(program.lines[a], Line::Constant(bits) if bits << 12 == 0);
        match (self.number, function) {
            (Number::Float, Binary::Add) => format!("v{a} + v{b}"),
            (Number::Float, Binary::Subtract) => format!("v{a} - v{b}"),
            (Number::Float, Binary::Multiply) => format!("v{a} * v{b}"),
            (Number::Pair, Binary::Multiply) if is_power_of_two => format!("scale_pair(v{b}, v{a}.high)"),
            _ => format!("{}_{}(v{a}, v{b})", function.name(), self.number.suffix()),
        }
    }

    fn checked_constant(self, value: f64) -> Result<String> {
        require!(
            !self.is_checked || value == 0.0 || self.precision.range().contains(&value.abs()),
            "{}",
            self.precision.out_of_range(value)
        );
        Ok(self.constant(value))
    }

    pub fn constant(self, value: f64) -> String {
        match self.number {
            Number::Float => self.float(value),
            Number::Pair => {
                let low =
                    if self.precision == Precision::F64 { 0.0 } else { value - f64::from(value as f32) };
                format!("Pair({}, {})", self.float(value), self.float(low))
            }
        }
    }

    pub fn float(self, value: f64) -> String {
        if self.precision == Precision::F64 { format!("{value:e}lf") } else { format!("{:e}f", value as f32) }
    }
}
