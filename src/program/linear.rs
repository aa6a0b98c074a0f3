//! The change of a force, arranged so that as little as possible is redone for each variation.

use super::functions::{Binary, Unary};
use super::graph::{Graph, Id, Input, Node, Pace};
use foldhash::HashMap;

/// A longer sum is added up before it is used, so that the work stays linear in the model's size.
const MOST_TERMS: usize = 4;

/// A sum of factors that do not depend on the variation, each times a node that does.
type Terms = Vec<(Id, Id)>;

impl Graph {
    /// As [`directional_derivative`](Self::directional_derivative), but with the partial derivatives
    /// along each path multiplied together first.
    pub fn linearised(&mut self, roots: &[Id], variation: &[Id]) -> Vec<Id> {
        let one = self.constant(1.0);
        let mut carried: HashMap<Id, Terms> = HashMap::default();
        for id in self.varying(roots) {
            let (node, mut terms) = (self.node(id), Terms::new());
            if let Node::Input(Input::State(index)) = node {
                terms.push((one, variation[index]));
            }
            if let Node::Unary(shift @ (Unary::Behind | Unary::Ahead), operand) = node {
                let change = self.added_up(&carried[&operand]);
                carried.insert(id, vec![(one, self.unary(shift, change))]);
                continue;
            }
            let is_sum = matches!(node, Node::Binary(Binary::Add | Binary::Subtract, ..));
            for (position, operand) in node.operands().enumerate() {
                let Some(given) = carried.get_mut(&operand) else { continue };
                // A difference such as the stretch of a bond is cheap, and its terms would cancel.
                let is_plain = given.iter().all(|term| self.pace(term.0) < Pace::State);
                if given.len() > MOST_TERMS || (given.len() > 1 && is_plain && !is_sum) {
                    *given = vec![(one, self.added_up(given))];
                }
                for &(factor, base) in given.iter() {
                    let factor = self.times_partial(factor, id, position);
                    match terms.iter_mut().find(|term| term.1 == base) {
                        Some(term) => term.0 = self.add(term.0, factor),
                        None => terms.push((factor, base)),
                    }
                }
            }
            carried.insert(id, terms);
        }
        roots.iter().map(|root| self.added_up(carried.get(root).map_or(&[], Vec::as_slice))).collect()
    }

    fn added_up(&mut self, terms: &[(Id, Id)]) -> Id {
        let mut sum = self.constant(0.0);
        for &(factor, base) in terms {
            let term = if self.value(factor).is_some() {
                self.multiply(factor, base)
            } else {
                // `multiply` would move a power of two out of the factor, to be applied each time.
                let sign = self.split_factor(factor).0.signum();
                let size = self.scale(sign, factor);
                let product = self.intern(Node::Binary(Binary::Multiply, size, base));
                self.scale(sign, product)
            };
            sum = self.add(sum, term);
        }
        sum
    }
}
