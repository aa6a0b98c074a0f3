//! Rewrites quotients that are 0/0 somewhere, such as log(1 + r)/r and v/|v|.
//!
//! Near that place a difference from 1 has lost its digits, and the small divisor makes much of the loss.
//! Elsewhere such a difference does no harm, and its usual form is cheaper.

use crate::program::{Binary, Graph, Id, Node, Pace, Unary};

/// A longer product is taken apart only this far.
const MOST_FACTORS: usize = 16;

impl Graph {
    pub(super) fn regular_quotient(&mut self, id: Id) -> Id {
        let given = self.factors(id);
        let varies = |id: Id| self.pace(id) >= Pace::Time;
        if given.len() < 2 || !given.iter().any(|&factor| varies(factor) && self.divides(factor)) {
            return id;
        }
        let mut factors: Vec<Id> = given.iter().map(|&factor| self.without_cancellation(factor)).collect();
        self.pair_signs(&mut factors);
        self.pair_with_tanh(&mut factors);
        if factors == given { id } else { self.reduce(Binary::Multiply, &factors) }
    }

    fn factors(&self, id: Id) -> Vec<Id> {
        let (mut factors, mut pending) = (Vec::new(), vec![id]);
        while let Some(id) = pending.pop() {
            match self.node(id) {
                Node::Binary(Binary::Multiply, a, b)
                    if self.pace(id) >= Pace::Time && factors.len() + pending.len() < MOST_FACTORS =>
                {
                    pending.extend([b, a]);
                }
                _ => factors.push(id),
            }
        }
        factors
    }

    fn divides(&self, factor: Id) -> bool {
        match self.node(factor) {
            Node::Power(base, _) => self.divides(base),
            Node::Binary(Binary::Pow, _, exponent) => self.value(exponent).is_none_or(|value| value < 0.0),
            node => matches!(node, Node::Unary(Unary::Reciprocal, _)),
        }
    }

    /// Makes the sign of x from x/|x| and from |x|/x.
    fn pair_signs(&mut self, factors: &mut [Id]) {
        for below in 0..factors.len() {
            let Node::Unary(Unary::Reciprocal, divisor) = self.node(factors[below]) else { continue };
            let signed = |above: Id| {
                let is_size = |(size, of): &(Id, Id)| self.node(*size) == Node::Unary(Unary::Abs, *of);
                [(above, divisor), (divisor, above)].into_iter().find(is_size).map(|(_, of)| of)
            };
            if let Some((above, of)) =
                (0..factors.len()).find_map(|above| Some((above, signed(factors[above])?)))
            {
                (factors[above], factors[below]) = (self.unary(Unary::Sign, of), self.constant(1.0));
            }
        }
    }

    /// Takes the zero out of u/tanh(cu), which u/(exp(cu) − 1) has become. A neuron under a voltage clamp stays on it.
    fn pair_with_tanh(&mut self, factors: &mut [Id]) {
        for below in 0..factors.len() {
            let Node::Unary(Unary::Reciprocal, divisor) = self.node(factors[below]) else { continue };
            let mut rest = self.factors(divisor);
            let Some((place, x)) = rest.iter().enumerate().find_map(|(place, &id)| match self.node(id) {
                Node::Unary(Unary::Tanh, x) if self.pace(x) >= Pace::Time => Some((place, x)),
                _ => None,
            }) else {
                continue;
            };
            let (varying, fixed): (Vec<Id>, Vec<Id>) =
                self.factors(x).into_iter().partition(|&id| self.pace(id) >= Pace::Time);
            if let Some(above) = factors.iter().position(|&id| varying == [id]) {
                rest.splice(place..=place, fixed.into_iter().chain([self.constant(1.0)]));
                let rest = self.reduce(Binary::Multiply, &rest);
                (factors[above], factors[below]) =
                    (self.unary(Unary::OverTanh, x), self.unary(Unary::Reciprocal, rest));
            }
        }
    }

    /// The same factor, with its differences from 1 written so that they keep their digits.
    fn without_cancellation(&mut self, factor: Id) -> Id {
        if self.pace(factor) < Pace::Time {
            return factor;
        }
        match self.node(factor) {
            Node::Power(base, exponent) => {
                let base = self.without_cancellation(base);
                self.power(base, exponent as i32)
            }
            Node::Unary(Unary::Reciprocal, divisor) => {
                let divisor = self.without_cancellation(divisor);
                self.unary(Unary::Reciprocal, divisor)
            }
            Node::Unary(Unary::Expm1, x) => {
                let growth = self.unary(Unary::Exp, x);
                self.less_one(growth).unwrap_or(factor)
            }
            Node::Unary(Unary::Log, sum) if !matches!(self.node(sum), Node::Unary(Unary::Exp, _)) => {
                self.less_one(sum).map_or(factor, |rest| self.unary(Unary::Log1p, rest))
            }
            Node::Binary(sum @ (Binary::Add | Binary::Subtract), a, b) => {
                let sign = if self.value(a) == Some(1.0) { -1.0 } else { 1.0 };
                let other = [(a, b), (b, a)].into_iter().find(|(one, _)| self.value(*one) == Some(1.0));
                match other.filter(|_| sum == Binary::Subtract).and_then(|(_, other)| self.less_one(other)) {
                    Some(rest) => self.scale(sign, rest),
                    None => {
                        let [a, b] = [a, b].map(|term| self.with_exact_logarithm(term));
                        self.binary(sum, a, b)
                    }
                }
            }
            _ => factor,
        }
    }

    /// For a term such as the first of log(1 + r) − r/(1 + r), the mass within r of a dark halo.
    fn with_exact_logarithm(&mut self, term: Id) -> Id {
        if matches!(self.node(term), Node::Unary(Unary::Log, _)) {
            self.without_cancellation(term)
        } else {
            term
        }
    }

    /// `id` − 1, if that has a form which does not cancel.
    fn less_one(&mut self, id: Id) -> Option<Id> {
        let ((factor, core), one) = (self.split_factor(id), self.constant(1.0));
        let of_half = |graph: &mut Self, function: Unary, x: Id| {
            let half = graph.scale(0.5, x);
            graph.unary(function, half)
        };
        match (factor, self.node(core)) {
            (1.0, Node::Unary(Unary::Exp, x)) => {
                let (ratio, sum) = (of_half(self, Unary::Tanh, x), self.add(core, one));
                Some(self.multiply(ratio, sum))
            }
            (1.0, Node::Unary(function @ (Unary::Cos | Unary::Cosh), x)) => {
                let (odd, sign) =
                    if function == Unary::Cos { (Unary::Sin, -1.0) } else { (Unary::Sinh, 1.0) };
                let root = of_half(self, odd, x);
                let square = self.power(root, 2);
                Some(self.scale(2.0 * sign, square))
            }
            (_, Node::Binary(sum @ (Binary::Add | Binary::Subtract), a, b)) => {
                let terms = [(factor, a), (if sum == Binary::Add { factor } else { -factor }, b)];
                let is_one =
                    |(weight, term): (f64, Id)| self.value(term).is_some_and(|value| weight * value == 1.0);
                let (weight, rest) = terms[1 - terms.into_iter().position(is_one)?];
                // A logarithm of exponentials is left as `without_overflow` knows it.
                let is_exponential =
                    |id: Id| matches!(self.node(id), Node::Unary(Unary::Exp | Unary::Cosh | Unary::Sinh, _));
                (!self.reachable(&[rest], |_| false).into_iter().any(is_exponential))
                    .then(|| self.scale(weight, rest))
            }
            _ => None,
        }
    }
}
