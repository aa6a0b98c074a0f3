//! Rewrites roots of sums of squares, whose derivatives are 0/0 where the sum is zero.

use crate::program::{Binary, Graph, Id, Node, Pace, Unary};

impl Graph {
    /// The same functions, written so that they and their derivatives are finite wherever they are bounded.
    pub fn bounded(&mut self, roots: &[Id]) -> Vec<Id> {
        let roots = self.rewrite(roots, Self::triangle_wave);
        let roots = self.rewrite(&roots, Self::regular_root);
        let roots = self.rewrite(&roots, Self::regular_quotient);
        let roots = self.without_overflow(&roots);
        self.with_bounded_sines(&roots)
    }

    fn regular_root(&mut self, id: Id) -> Id {
        if self.pace(id) < Pace::Time {
            return id;
        }
        match self.node(id) {
            Node::Unary(Unary::Sqrt, base) => {
                let half = self.constant(0.5);
                self.power_of_squares(base, half).unwrap_or(id)
            }
            Node::Binary(Binary::Pow, base, exponent) => self.power_of_squares(base, exponent).unwrap_or(id),
            Node::Power(base, exponent) if exponent % 2 == 0 => {
                self.square_of_root(base).map_or(id, |square| self.power(square, exponent as i32 / 2))
            }
            // These are not bounded, so the zero must show.
            Node::Unary(function @ (Unary::Reciprocal | Unary::Log), root) => match self.radicand(root) {
                Some(sum) => {
                    let root = self.unary(Unary::Sqrt, sum);
                    self.unary(function, root)
                }
                None => id,
            },
            Node::Unary(Unary::Sign, argument) => {
                let (factor, root) = self.split_factor(argument);
                let Some(sum) = self.radicand(root) else { return id };
                let sum = self.scale(factor, sum);
                self.unary(Unary::Sign, sum)
            }
            _ => id,
        }
    }

    /// (x²)^p is |x|^2p, which has a kink. Any other sum of squares is kept just above zero, where the
    /// formulas for the derivatives give their limits.
    fn power_of_squares(&mut self, base: Id, exponent: Id) -> Option<Id> {
        if self.value(exponent).is_some_and(|exponent| exponent < 0.0) {
            return None;
        }
        if let Node::Power(x, even) = self.node(base)
            && even % 2 == 0
        {
            let (size, exponent) = (self.abs(x), self.scale(even.into(), exponent));
            return Some(self.binary(Binary::Pow, size, exponent));
        }
        let base = self.is_sum_of_squares(base).then(|| self.unary(Unary::Nonzero, base))?;
        Some(self.binary(Binary::Pow, base, exponent))
    }

    /// The sum of squares under a root that was kept above zero.
    fn radicand(&mut self, root: Id) -> Option<Id> {
        if let Node::Binary(Binary::Hypot, a, b) = self.node(root) {
            let squares = [a, b].map(|side| self.power(side, 2));
            return Some(self.sum(&squares));
        }
        let Node::Unary(Unary::Sqrt, base) = self.node(root) else { return None };
        if let Node::Unary(Unary::Nonzero, sum) = self.node(base) { Some(sum) } else { None }
    }

    /// The square of such a root, or of a multiple of one, without the root.
    fn square_of_root(&mut self, id: Id) -> Option<Id> {
        let Node::Binary(Binary::Multiply, a, b) = self.node(id) else { return self.radicand(id) };
        let (sum, factor) = self.radicand(a).map(|sum| (sum, b)).or_else(|| Some((self.radicand(b)?, a)))?;
        let square = self.power(factor, 2);
        Some(self.multiply(square, sum))
    }

    /// Whether `id` is made of even powers by sums and products. Parameters count as positive.
    pub(super) fn is_sum_of_squares(&self, id: Id) -> bool {
        let is_term = |id: Id| {
            self.pace(id) < Pace::Time
                || !matches!(self.node(id), Node::Binary(Binary::Add | Binary::Multiply, ..))
        };
        let is_positive = |id: Id| match self.node(id) {
            Node::Constant(_) => self.value(id).is_some_and(|value| value > 0.0),
            // A constant term keeps the sum away from zero, and then it needs no care.
            Node::Binary(Binary::Add, a, b) => self.value(a).or(self.value(b)).is_none(),
            Node::Binary(Binary::Multiply, ..) => true,
            Node::Power(_, exponent) if exponent % 2 == 0 => true,
            _ => self.pace(id) < Pace::Time,
        };
        self.reachable(&[id], is_term).into_iter().all(is_positive)
    }
}
