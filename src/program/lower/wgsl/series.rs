//! The Taylor series behind the elementary functions, cut to the precision.

use super::{Emitter, Number};
use crate::precision::Precision;

/// The series Σ cⱼ zʲ that follows a function's leading term.
pub struct Series {
    pub name: &'static str,
    /// The largest |z|.
    radius: f64,
    coefficient: fn(usize) -> f64,
    /// Other coefficients, chosen by a second argument.
    other: Option<fn(usize) -> f64>,
}

fn alternating(j: usize) -> f64 {
    if j.is_multiple_of(2) { -1.0 } else { 1.0 }
}

fn factorial(n: usize) -> f64 {
    (1..=n).map(|factor| factor as f64).product()
}

pub const ALL: [Series; 4] = [
    Series {
        name: "sine",
        radius: 0.62,
        coefficient: |j| alternating(j) / factorial(2 * j + 3),
        other: Some(|j| alternating(j) / factorial(2 * j + 2)),
    },
    Series { name: "exp", radius: 0.35, coefficient: |j| 1.0 / factorial(j + 2), other: None },
    Series { name: "atanh", radius: 0.03, coefficient: |j| 1.0 / (2 * j + 3) as f64, other: None },
    Series { name: "atan", radius: 0.172, coefficient: |j| alternating(j) / (2 * j + 3) as f64, other: None },
];

impl Series {
    /// Horner's rule. In a pair, the terms too small to matter beyond a float are summed as floats.
    pub fn function(&self, emitter: Emitter) -> String {
        let Emitter { number, precision, .. } = emitter;
        let size =
            |j: usize| self.other.unwrap_or(self.coefficient)(j).abs() * self.radius.powi(j as i32 + 1);
        let above = |least: f64| (0..).take_while(|&j| size(j) > least).count();
        let float = if precision == Precision::F64 { precision } else { Precision::F32 };
        let (terms, in_pairs) = match number {
            Number::Float => (above(float.epsilon() / 8.0), 0),
            Number::Pair => (above(Precision::Df64.epsilon() / 8.0), above(float.epsilon() / 2.0)),
        };
        let term = |j: usize, number: Number| {
            let [own, other] = [Some(self.coefficient), self.other]
                .map(|of| Some(Emitter { number, ..emitter }.constant(of?(j))));
            let own = own.unwrap_or_default();
            other.map_or(own.clone(), |other| format!("select_{}({own}, {other}, other)", number.suffix()))
        };
        let (name, suffix) = (number.name(), number.suffix());
        let choice = if self.other.is_some() { ", other: bool" } else { "" };
        let mut text = format!("fn {}_series_{suffix}(z: {name}{choice}) -> {name} {{\n", self.name);
        text += &format!(
            "    let high = high_{suffix}(z);\n    var tail = {};\n",
            term(terms - 1, Number::Float)
        );
        for j in (in_pairs..terms - 1).rev() {
            text += &format!("    tail = tail * high + {};\n", term(j, Number::Float));
        }
        text += &format!("    var sum = from_float_{suffix}(tail);\n");
        for j in (0..in_pairs).rev() {
            text += &format!("    sum = gather_pair(multiply_pair(sum, z), {});\n", term(j, number));
        }
        text + &format!("    return normalise_{suffix}(sum);\n}}\n\n")
    }
}
