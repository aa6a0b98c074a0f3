//! Takes the long sums out of a model, as families of terms that one loop can compute.

use super::graph::{Graph, Id, Node};
use super::pattern::{Addend, Instance, Pattern};
use foldhash::HashMap;

/// Up to this many operations in all, families are faster written out, and compile in a fraction of a second.
pub const FEWEST_OPERATIONS: usize = 20_000;
/// A loop moves each input and output. If those outnumber its operations, these count this many times less.
const IF_MOSTLY_MOVES: usize = 10;
/// The body of a loop holds several members, so fewer than these gain little.
const FEWEST_MEMBERS: usize = 64;
/// A loop redoes what its instances share. It may do this many times the operations that they have written out.
const MOST_REDONE: f64 = 1.5;
/// The addends that one instance may have.
const MOST_TOGETHER: usize = 32;

/// Terms of one pattern, such as the pulls of all pairs of bodies.
pub struct Family {
    pub pattern: Pattern,
    /// With the addends that each makes.
    pub members: Vec<(Instance, Vec<Addend>)>,
}

impl Graph {
    /// What is left of each root without the families, and those.
    pub fn families(&mut self, roots: &[Id]) -> (Vec<Id>, Vec<Family>) {
        let (mut addends, anchors) = (self.addends(roots), self.anchors(roots));
        let anchor = |addend: &Addend| anchors[addend.core.index()];
        addends.sort_by_key(anchor);
        let (mut families, mut numbers, mut left) = (Vec::new(), HashMap::default(), Vec::new());
        let related = addends.chunk_by(|a, b| anchor(a) == anchor(b));
        for together in
            related.flat_map(|all| all.chunks(if all.len() > MOST_TOGETHER { 1 } else { all.len() }))
        {
            let Some((pattern, instance)) = self.pattern(together) else {
                left.extend_from_slice(together);
                continue;
            };
            let number = *numbers.entry(pattern).or_insert_with_key(|pattern| {
                families.push(Family { pattern: pattern.clone(), members: Vec::new() });
                families.len() - 1
            });
            families[number].members.push((instance, together.to_vec()));
        }
        let (families, others): (Vec<_>, Vec<_>) =
            families.into_iter().partition(|family| self.suits_a_loop(family));
        // The signs of its constants may split one sum into several families, so they count together.
        if families.iter().map(Family::worth).sum::<usize>() < FEWEST_OPERATIONS {
            return (roots.to_vec(), Vec::new());
        }
        let mut sums = vec![Vec::new(); roots.len()];
        for addend in others.iter().flat_map(Family::addends).chain(&left) {
            sums[addend.root].push(self.multiply(addend.factor, addend.core));
        }
        (sums.iter().map(|terms| self.sum(terms)).collect(), families)
    }

    fn suits_a_loop(&self, family: &Family) -> bool {
        let written_out = || self.varying(&Vec::from_iter(family.addends().map(|addend| addend.core))).len();
        // A loop counts its turns by the variables that it reads.
        family.members.len() >= FEWEST_MEMBERS
            && !family.members[0].0.variables.is_empty()
            && (family.pattern.operations() * family.members.len()) as f64
                <= MOST_REDONE * written_out() as f64
    }

    /// For each node, the first operation under it that already reads all its variables. Addends with one anchor,
    /// such as the six that come from a pair's distance, share most of their work.
    fn anchors(&self, roots: &[Id]) -> Vec<Option<Id>> {
        // A set of variables is known by a few bits for each. A false match only groups addends less well.
        let (mut anchors, mut sets) = (vec![None; self.size()], vec![0u128; self.size()]);
        for id in self.varying(roots) {
            let node = self.node(id);
            if let Node::Input(_) = node {
                let hash = (id.index() as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                let hash = (hash ^ hash >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
                sets[id.index()] = (0..6).fold(0, |set, draw| set | 1 << (hash >> (57 - 7 * draw) & 127));
                continue;
            }
            let set = node.operands().fold(0, |set, operand| set | sets[operand.index()]);
            let alike = node.operands().filter(|operand| sets[operand.index()] == set);
            anchors[id.index()] = alike.filter_map(|operand| anchors[operand.index()]).min().or(Some(id));
            sets[id.index()] = set;
        }
        anchors
    }
}

impl Family {
    /// Its operations, as they count towards a loop.
    fn worth(&self) -> usize {
        let (each, (instance, addends)) = (self.pattern.operations(), &self.members[0]);
        let moves = instance.variables.len() + addends.len();
        each * self.members.len() / if moves > each { IF_MOSTLY_MOVES } else { 1 }
    }

    fn addends(&self) -> impl Iterator<Item = &Addend> {
        self.members.iter().flat_map(|member| &member.1)
    }
}
