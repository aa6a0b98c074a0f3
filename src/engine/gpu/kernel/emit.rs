//! Writes a program as a WGSL function. No text of the user's gets in: values are numbered.

use super::preprocess::Number;
use crate::error::{Result, require};
use crate::model::{Binary, Line, Program, Unary};
use crate::precision::Precision;
use std::fmt::Write;

#[derive(Clone, Copy)]
pub struct Emitter {
    pub precision: Precision,
    pub number: Number,
}

impl Emitter {
    /// `fn signature -> array<Number, size>`, which returns the program's outputs and then zeros.
    /// `argument` gives the text for an entry of an argument.
    pub fn function(
        self,
        signature: &str,
        size: usize,
        program: &Program,
        argument: impl Fn(usize, usize) -> String,
    ) -> Result<String> {
        let result = format!("array<{}, {size}>", self.number.name());
        let mut text = format!("fn {signature} -> {result} {{\n");
        for (place, &line) in program.lines.iter().enumerate() {
            let value = match line {
                Line::Constant(bits) => self.checked_constant(f64::from_bits(bits))?,
                Line::Argument { argument: which, index } => argument(which, index),
                Line::Unary(Unary::Negate, a) if self.number == Number::Float => format!("-v{a}"),
                Line::Unary(function, a) => format!("{}_{}(v{a})", function.name(), self.number.suffix()),
                Line::Binary(function, a, b) => self.binary(program, function, a, b),
            };
            // Writing to a string cannot fail.
            let _ = writeln!(text, "    let v{place} = {value};");
        }
        let outputs = program.outputs.iter().map(|line| format!("v{line}"));
        let all: Vec<String> = outputs.chain(std::iter::repeat(self.constant(0.0))).take(size).collect();
        Ok(format!("{text}    return {result}({});\n}}\n\n", all.join(", ")))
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
            value == 0.0 || self.precision.range().contains(&value.abs()),
            "{}",
            self.precision.out_of_range(value)
        );
        Ok(self.constant(value))
    }

    pub fn constant(self, value: f64) -> String {
        match self.number {
            Number::Float => self.float(value),
            Number::Pair => {
                format!("Pair({}, {})", self.float(value), self.float(value - f64::from(value as f32)))
            }
        }
    }

    pub fn float(self, value: f64) -> String {
        if self.precision == Precision::F64 { format!("{value:e}lf") } else { format!("{:e}f", value as f32) }
    }
}
