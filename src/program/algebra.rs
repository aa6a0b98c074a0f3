//! Constructors that simplify as they build.
//!
//! Only signs and powers of two move through products. If other constants merged, each component of
//! a gradient would round its own product, the force would gain a curl, and the energy would drift.

use super::functions::{Binary, Unary};
use super::graph::{Graph, Id, Node, Pace};

/// Beyond this a whole exponent is left to `pow`.
pub(super) const LARGEST_WHOLE_POWER: f64 = 1024.0;

/// Whether `value` is ±2ⁿ, with n small enough that moving it cannot matter to the range.
fn is_exact_factor(value: f64) -> bool {
    value.to_bits() << 12 == 0 && (1.0 / 256.0..=256.0).contains(&value.abs())
}

impl Graph {
    pub fn unary(&mut self, function: Unary, a: Id) -> Id {
        if let Some(value) = self.value(a) {
            return self.constant(function.apply(value));
        }
        let (factor, core) = self.split_factor(a);
        match (function, self.node(core)) {
            (Unary::Negate, _) => self.scale(-1.0, a),
            (Unary::Reciprocal, Node::Unary(Unary::Reciprocal, inner)) => self.scale(1.0 / factor, inner),
            // A power of the reciprocal shares one division with the derivatives.
            (Unary::Reciprocal, Node::Power(base, exponent)) => {
                let power = self.power(base, -(exponent as i32));
                self.scale(1.0 / factor, power)
            }
            (Unary::Reciprocal, Node::Binary(Binary::Pow, base, exponent)) => {
                let opposite = self.scale(-1.0, exponent);
                let power = self.real_power(base, opposite);
                self.scale(1.0 / factor, power)
            }
            (Unary::Reciprocal, _) => {
                let reciprocal = self.intern(Node::Unary(function, core));
                self.scale(1.0 / factor, reciprocal)
            }
            (Unary::Abs, Node::Power(_, exponent)) if exponent % 2 == 0 => self.scale(factor.abs(), core),
            (Unary::Abs, Node::Unary(Unary::Abs | Unary::Sqrt | Unary::Exp, _)) => {
                self.scale(factor.abs(), core)
            }
            (Unary::Abs, _) => {
                let magnitude = self.intern(Node::Unary(function, core));
                self.scale(factor.abs(), magnitude)
            }
            _ => self.intern(Node::Unary(function, a)),
        }
    }

    pub fn binary(&mut self, function: Binary, a: Id, b: Id) -> Id {
        if let (Some(a), Some(b)) = (self.value(a), self.value(b)) {
            return self.constant(if function == Binary::Entry {
                self.entries.get(a, b)
            } else {
                function.apply(a, b)
            });
        }
        match function {
            Binary::Add => self.combine(a, 1.0, b),
            Binary::Subtract => self.combine(a, -1.0, b),
            Binary::Multiply => self.product(a, b),
            Binary::Divide => self.divide(a, b),
            Binary::Pow => self.real_power(a, b),
            Binary::If | Binary::Unless if self.value(b) == Some(0.0) => b,
            Binary::If | Binary::Unless => match self.value(a) {
                Some(condition) if (condition > 0.0) == (function == Binary::If) => b,
                Some(_) => self.constant(0.0),
                None => self.intern(Node::Binary(function, a, b)),
            },
            Binary::Min | Binary::Max if a == b => a,
            _ => self.intern(Node::Binary(function, a, b)),
        }
    }

    /// `yes` if `condition` is positive, and otherwise `no`.
    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        let parts = [self.binary(Binary::If, condition, yes), self.binary(Binary::Unless, condition, no)];
        self.sum(&parts)
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Subtract, a, b)
    }

    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Multiply, a, b)
    }

    pub fn divide(&mut self, a: Id, b: Id) -> Id {
        if let (Some(a), Some(b)) = (self.value(a), self.value(b)) {
            return self.constant(a / b);
        }
        let is_exact = self.value(a).is_some_and(|a| a == 0.0 || is_exact_factor(a))
            || self.value(b).is_some_and(is_exact_factor);
        if !is_exact && self.pace(a).max(self.pace(b)) < Pace::Time {
            return self.intern(Node::Binary(Binary::Divide, a, b));
        }
        let reciprocal = self.unary(Unary::Reciprocal, b);
        self.multiply(a, reciprocal)
    }

    pub fn abs(&mut self, a: Id) -> Id {
        self.unary(Unary::Abs, a)
    }

    /// `function` applied to all of `terms` in turn; 0 if there are none.
    pub fn reduce(&mut self, function: Binary, terms: &[Id]) -> Id {
        let reduced = terms.iter().copied().reduce(|a, b| self.binary(function, a, b));
        reduced.unwrap_or_else(|| self.constant(0.0))
    }

    /// `factor` times `a`.
    pub fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.constant(factor);
        self.multiply(factor, a)
    }

    /// The sum of `terms`, added in pairs so that round-off grows slowly with their number.
    pub fn sum(&mut self, terms: &[Id]) -> Id {
        match terms {
            [] => self.constant(0.0),
            [only] => *only,
            _ => {
                let (left, right) = terms.split_at(terms.len() / 2);
                let (left, right) = (self.sum(left), self.sum(right));
                self.add(left, right)
            }
        }
    }

    pub fn power(&mut self, base: Id, exponent: i32) -> Id {
        if let Some(value) = self.value(base) {
            return self.constant(libm::pow(value, exponent.into()));
        }
        match exponent {
            0 => self.constant(1.0),
            1 => base,
            ..0 => {
                let reciprocal = self.unary(Unary::Reciprocal, base);
                self.power(reciprocal, -exponent)
            }
            _ => match self.split_factor(base) {
                (-1.0, core) => {
                    let power = self.power(core, exponent);
                    self.scale(if exponent % 2 == 0 { 1.0 } else { -1.0 }, power)
                }
                _ => self.intern(Node::Power(base, exponent as u32)),
            },
        }
    }

    fn real_power(&mut self, base: Id, exponent: Id) -> Id {
        match self.value(exponent).filter(|value| value.abs() <= LARGEST_WHOLE_POWER) {
            Some(value) if value.fract() == 0.0 => self.power(base, value as i32),
            // Higher half powers stay whole: their derivatives are finite at zero, unlike that of `sqrt`.
            Some(value) if value.fract().abs() == 0.5 && value < 1.0 => {
                let root = self.unary(Unary::Sqrt, base);
                self.power(root, (2.0 * value) as i32)
            }
            _ => self.intern(Node::Binary(Binary::Pow, base, exponent)),
        }
    }

    /// `a` as an exact factor times the rest.
    pub fn split_factor(&self, a: Id) -> (f64, Id) {
        match self.node(a) {
            Node::Binary(Binary::Multiply, factor, rest) => match self.value(factor) {
                Some(value) if is_exact_factor(value) => (value, rest),
                _ => (1.0, a),
            },
            _ => (1.0, a),
        }
    }

    /// a + sign · b.
    fn combine(&mut self, a: Id, sign: f64, b: Id) -> Id {
        if self.value(b) == Some(0.0) {
            return a;
        }
        if self.value(a) == Some(0.0) {
            return self.scale(sign, b);
        }
        let ((factor_a, core_a), (factor_b, core_b)) = (self.split_factor(a), self.split_factor(b));
        let factor_b = sign * factor_b;
        if core_a == core_b {
            return self.scale(factor_a + factor_b, core_a);
        }
        let (common, a, b) = if factor_a.abs() == factor_b.abs() {
            (factor_a.abs(), core_a, core_b)
        } else {
            (1.0, self.scale(factor_a.abs(), core_a), self.scale(factor_b.abs(), core_b))
        };
        // Operands go in one order, so that x − y and y − x share a node.
        let ((first, first_factor), (second, _)) =
            if a <= b { ((a, factor_a), (b, factor_b)) } else { ((b, factor_b), (a, factor_a)) };
        let operation = if factor_a * factor_b > 0.0 { Binary::Add } else { Binary::Subtract };
        let sum = self.intern(Node::Binary(operation, first, second));
        self.scale(common.copysign(first_factor), sum)
    }

    fn product(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = if self.value(b).is_some() { (b, a) } else { (a, b) };
        let (factor_b, core_b) = self.split_factor(b);
        if let Some(value) = self.value(a) {
            return self.constant_times(value * factor_b, core_b);
        }
        let (factor_a, core_a) = self.split_factor(a);
        let core = if core_a == core_b {
            self.power(core_a, 2)
        } else {
            self.intern(Node::Binary(Binary::Multiply, core_a.min(core_b), core_a.max(core_b)))
        };
        self.constant_times(factor_a * factor_b, core)
    }

    /// `value` times a node that has no exact factor of its own.
    fn constant_times(&mut self, value: f64, core: Id) -> Id {
        match value {
            0.0 => self.constant(0.0),
            1.0 => core,
            _ if value < 0.0 && !is_exact_factor(value) => {
                let positive = self.constant_times(-value, core);
                self.constant_times(-1.0, positive)
            }
            _ => {
                let factor = self.constant(value);
                self.intern(Node::Binary(Binary::Multiply, factor, core))
            }
        }
    }
}
