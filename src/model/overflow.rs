//! Rewrites an expression whose parts overflow where the whole does not, such as 1/(1 + exp x) far out.
//!
//! A part that is made of exponentials is also carried as mantissa·exp(exponent). Where a quotient, a
//! root or a logarithm may bring it back into range, the result is formed from those two. Every rule is an
//! identity between smooth functions, so the derivatives stay finite as well.

use crate::program::{Binary, Graph, Id, Node, NodeMap, Pace, Unary};
use foldhash::HashMap;

/// Past exp of this, atan, tanh and a falling exponential are constant to round-off. Its square fits an f32.
const SATURATED: f64 = 40.0;

#[derive(Clone, Copy)]
struct Scaled {
    mantissa: Id,
    exponent: Id,
    may_overflow: bool,
    may_underflow: bool,
    /// The one exponential of which it is a polynomial, if it is. Such factors overflow together.
    source: Option<Id>,
}

impl Graph {
    pub(super) fn without_overflow(&mut self, roots: &[Id]) -> Vec<Id> {
        let nodes = self.reachable(roots, |_| false);
        let (mut plain, mut scaled) = (NodeMap::like(&nodes), HashMap::<Id, Scaled>::default());
        for id in nodes {
            let node = self.node(id);
            let mut value = self.rebuild(node, |operand| plain[operand]).unwrap_or(id);
            let is_exponential =
                matches!(node, Node::Unary(Unary::Exp | Unary::Expm1 | Unary::Cosh | Unary::Sinh, _));
            if self.pace(id) >= Pace::Time
                && (is_exponential || node.operands().any(|a| scaled.contains_key(&a)))
            {
                let operands: Vec<_> = node.operands().map(|a| (plain[a], scaled.get(&a).copied())).collect();
                let (safer, form) = self.rescaled(node, &operands);
                value = safer.unwrap_or(value);
                scaled.extend(form.map(|form| (id, form)));
            }
            plain.insert(id, value);
        }
        roots.iter().map(|&root| plain[root]).collect()
    }

    /// A safer value of `node` if it needs one, and its scaled form if it has one. Each operand is given
    /// as a value and perhaps a scaled form.
    fn rescaled(&mut self, node: Node, operands: &[(Id, Option<Scaled>)]) -> (Option<Id>, Option<Scaled>) {
        let collapsed = |graph: &mut Self, form: Scaled| (Some(graph.collapsed(form)), Some(form));
        match (node, operands) {
            (Node::Unary(function @ (Unary::Exp | Unary::Atan | Unary::Tanh), _), &[(value, form)]) => {
                let argument = form.and_then(|form| self.saturated(form)).unwrap_or(value);
                let form = (function == Unary::Exp).then(|| self.exponential(argument));
                (Some(self.unary(function, argument)), form)
            }
            (Node::Unary(function @ (Unary::Cosh | Unary::Sinh), _), &[(value, _)]) => {
                let mantissa =
                    if function == Unary::Cosh { self.constant(1.0) } else { self.unary(Unary::Tanh, value) };
                let exponent = self.unary(Unary::LogCosh, value);
                (
                    None,
                    Some(Scaled {
                        mantissa,
                        exponent,
                        may_overflow: true,
                        may_underflow: false,
                        source: Some(exponent),
                    }),
                )
            }
            // exp x − 1 = tanh(x/2)·(exp x + 1).
            (Node::Unary(Unary::Expm1, _), &[(value, _)]) => {
                let (half, zero) = (self.scale(0.5, value), self.constant(0.0));
                let (mantissa, exponent) =
                    (self.unary(Unary::Tanh, half), self.binary(Binary::LogAddExp, zero, value));
                (None, Some(Scaled { mantissa, exponent, may_underflow: false, ..self.exponential(value) }))
            }
            (Node::Unary(Unary::Log1p, _), &[(_, Some(form))])
                if form.may_overflow && self.value(form.mantissa) == Some(1.0) =>
            {
                let zero = self.constant(0.0);
                (Some(self.binary(Binary::LogAddExp, zero, form.exponent)), None)
            }
            (Node::Unary(Unary::Log, _), &[(_, Some(form))]) => {
                let logarithm = self.unary(Unary::Log, form.mantissa);
                (Some(self.add(logarithm, form.exponent)), None)
            }
            (Node::Unary(function @ (Unary::Reciprocal | Unary::Sqrt), _), &[(_, Some(form))]) => {
                let power = self.constant(if function == Unary::Sqrt { 0.5 } else { -1.0 });
                let form = self.raised(form, power);
                collapsed(self, form)
            }
            (Node::Binary(Binary::Pow, ..), &[(_, Some(form)), (power, None)]) => {
                let form = self.raised(form, power);
                collapsed(self, form)
            }
            (Node::Power(_, power), &[(_, Some(form))]) => {
                let power = self.constant(power.into());
                (None, Some(Scaled { source: form.source, ..self.raised(form, power) }))
            }
            (Node::Binary(sum @ (Binary::Add | Binary::Subtract), ..), &[a, b]) => {
                (None, Some(self.scaled_sum(sum, a, b)))
            }
            (Node::Binary(Binary::Multiply, ..), &[(_, Some(a)), (_, Some(b))]) => {
                let form = Scaled {
                    mantissa: self.multiply(a.mantissa, b.mantissa),
                    exponent: self.add(a.exponent, b.exponent),
                    may_overflow: a.may_overflow || b.may_overflow,
                    may_underflow: a.may_underflow || b.may_underflow,
                    source: a.source.filter(|_| a.source == b.source),
                };
                if form.may_overflow && form.source.is_none() {
                    collapsed(self, form)
                } else {
                    (None, Some(form))
                }
            }
            (
                Node::Binary(Binary::Multiply, ..),
                &[(factor, None), (_, Some(form))] | &[(_, Some(form)), (factor, None)],
            ) => (None, Some(Scaled { mantissa: self.multiply(factor, form.mantissa), ..form })),
            _ => (None, None),
        }
    }

    fn exponential(&mut self, exponent: Id) -> Scaled {
        let (factor, core) = self.split_factor(exponent);
        let is_negative = factor < 0.0 && self.is_sum_of_squares(core);
        Scaled {
            mantissa: self.constant(1.0),
            exponent,
            may_overflow: !is_negative,
            may_underflow: true,
            source: Some(exponent),
        }
    }

    fn raised(&mut self, form: Scaled, power: Id) -> Scaled {
        let (may_rise, may_fall) = self.value(power).map_or((true, true), |power| (power > 0.0, power < 0.0));
        let is_one = self.value(form.mantissa) == Some(1.0);
        Scaled {
            mantissa: if is_one { form.mantissa } else { self.binary(Binary::Pow, form.mantissa, power) },
            exponent: self.multiply(power, form.exponent),
            may_overflow: (may_rise && form.may_overflow) || (may_fall && form.may_underflow),
            may_underflow: (may_rise && form.may_underflow) || (may_fall && form.may_overflow),
            source: None,
        }
    }

    /// m·exp(a) ± n·exp(b) = (m·σ(a − b) ± n·σ(b − a))·exp(log(exp a + exp b)), where σ is the logistic.
    fn scaled_sum(&mut self, sum: Binary, a: (Id, Option<Scaled>), b: (Id, Option<Scaled>)) -> Scaled {
        let (zero, source) = (self.constant(0.0), a.1.or(b.1).and_then(|form| form.source));
        let [a, b] = [a, b].map(|(value, form)| {
            form.unwrap_or(Scaled {
                mantissa: value,
                exponent: zero,
                may_overflow: false,
                may_underflow: false,
                source,
            })
        });
        let (mantissa, exponent) = if a.exponent == b.exponent {
            (self.binary(sum, a.mantissa, b.mantissa), a.exponent)
        } else {
            let [first, second] = [(a, b), (b, a)].map(|(own, other)| {
                let lead = self.subtract(own.exponent, other.exponent);
                let share = self.unary(Unary::Logistic, lead);
                self.multiply(own.mantissa, share)
            });
            let is_alike = sum == Binary::Add && a.mantissa == b.mantissa;
            let [early, late] = if b.exponent == zero { [b, a] } else { [a, b] };
            (
                if is_alike { a.mantissa } else { self.binary(sum, first, second) },
                self.binary(Binary::LogAddExp, early.exponent, late.exponent),
            )
        };
        Scaled {
            mantissa,
            exponent,
            may_overflow: a.may_overflow || b.may_overflow,
            may_underflow: a.may_underflow && b.may_underflow,
            source: a.source.filter(|_| a.source == b.source),
        }
    }

    fn collapsed(&mut self, form: Scaled) -> Id {
        let (factor, core) = self.split_factor(form.exponent);
        let size = match self.node(core) {
            // The logistic itself takes one exponential in place of two and a logarithm.
            Node::Binary(Binary::LogAddExp, zero, x) if factor == -1.0 && self.value(zero) == Some(0.0) => {
                let opposite = self.scale(-1.0, x);
                self.unary(Unary::Logistic, opposite)
            }
            _ => self.unary(Unary::Exp, form.exponent),
        };
        self.multiply(form.mantissa, size)
    }

    /// The value, held where a function of it has saturated. That takes a mantissa which does not change.
    fn saturated(&mut self, form: Scaled) -> Option<Id> {
        if !form.may_overflow || self.pace(form.mantissa) >= Pace::Time {
            return None;
        }
        let size = [Unary::Abs, Unary::Nonzero, Unary::Log]
            .into_iter()
            .fold(form.mantissa, |x, function| self.unary(function, x));
        let limit = self.constant(SATURATED);
        let most = self.subtract(limit, size);
        let exponent = self.binary(Binary::Min, form.exponent, most);
        Some(self.collapsed(Scaled { exponent, ..form }))
    }
}
