//! Mixes a block's chains of operations, so that each runs while the others wait for their results.
//!
//! A processor looks only a few dozen instructions ahead for such work. The order changes no result.

use super::TABLE;
use super::cut::Block;
use super::fuse::Work;
use crate::program::{Line, Unary};
use std::collections::BTreeSet;

/// So many of the operations that could come next are looked at.
const LOOKAHEAD: usize = 48;
/// The operations that a processor can begin before a sum or a product is there.
const LATENCY: usize = 6;

/// Whether all lanes share the line's value.
pub fn is_scalar(line: Line<usize>) -> bool {
    matches!(line, Line::Constant(_) | Line::Read(TABLE, _))
}

fn latency(work: Work) -> usize {
    match work {
        Work::Unary(Unary::Sqrt, _) => 6 * LATENCY,
        Work::Unary(Unary::Reciprocal, _) => 4 * LATENCY,
        Work::Unary(..) => 1,
        _ => LATENCY,
    }
}

struct Mixer<'a> {
    block: &'a Block,
    works: &'a [Work],
    /// For each line: the reads of it that are still to come, and whether it has been loaded or computed.
    uses: Vec<usize>,
    is_made: Vec<bool>,
    /// The values that take a register, and those of them that were made out of turn, with their places in the order.
    live: usize,
    early: Vec<(usize, usize)>,
}

impl Mixer<'_> {
    /// The distinct operands that take a register, and whether this is the last work to read each.
    fn held(&self, line: usize) -> impl Iterator<Item = (usize, bool)> {
        let operands = move || self.works[line].operands();
        let is_new = move |&(index, operand): &(usize, usize)| {
            !is_scalar(self.block.lines[operand]) && !operands().take(index).any(|other| other == operand)
        };
        operands().enumerate().filter(is_new).map(move |(_, operand)| {
            (operand, operands().filter(|&other| other == operand).count() == self.uses[operand])
        })
    }

    /// Whether work out of turn leaves at most `working` values live, or else at most half as many early ones.
    fn has_room(&self, line: usize, working: usize) -> bool {
        let (mut made, mut freed, mut early) = (usize::from(self.uses[line] > 0), 0, self.early.len());
        for (operand, is_last) in self.held(line) {
            made += usize::from(!self.is_made[operand] && !is_last);
            freed += usize::from(self.is_made[operand] && is_last);
            early -= usize::from(is_last && self.early.iter().any(|known| known.0 == operand));
        }
        self.live + made < working + freed || early + made <= working / 2
    }

    fn perform(&mut self, line: usize, place: usize) {
        let mut touched = Vec::from_iter(self.held(line));
        touched.push((line, self.uses[line] == 0));
        self.works[line].operands().for_each(|operand| self.uses[operand] -= 1);
        for (value, is_spent) in touched {
            match (std::mem::replace(&mut self.is_made[value], !is_spent), is_spent) {
                (true, true) => self.live -= 1,
                (false, false) => {
                    self.live += 1;
                    self.early.push((value, place));
                }
                _ => {}
            }
        }
    }
}

/// `order` is depth first, which needs the fewest registers. Later work moves up into its waits, as far as so many
/// `working` registers allow.
pub fn interleaved(block: &Block, works: &[Work], order: &[usize], working: usize) -> Vec<usize> {
    let (mut readers, mut uses) = (vec![Vec::new(); works.len()], vec![0; works.len()]);
    let mut awaited = vec![0; order.len()];
    for (place, &line) in order.iter().enumerate() {
        for operand in works[line].operands() {
            uses[operand] += 1;
            if !matches!(works[operand], Work::Given) {
                readers[operand].push(place);
                awaited[place] += 1;
            }
        }
    }
    let mut possible = BTreeSet::from_iter((0..order.len()).filter(|&place| awaited[place] == 0));
    let mut mixer =
        Mixer { block, works, uses, is_made: vec![false; works.len()], live: 0, early: Vec::new() };
    let (mut ready_at, mut now, mut mixed) = (vec![0; order.len()], 0, Vec::with_capacity(order.len()));
    while let Some(&in_turn) = possible.first() {
        mixer.early.retain(|&(value, place)| mixer.is_made[value] && place > in_turn);
        let mut best = in_turn;
        for &place in possible.iter().take(LOOKAHEAD) {
            if ready_at[best] <= now {
                break;
            }
            if ready_at[place] < ready_at[best] && mixer.has_room(order[place], working) {
                best = place;
            }
        }
        let line = order[best];
        possible.remove(&best);
        mixer.perform(line, best);
        mixed.push(line);
        now = now.max(ready_at[best]) + 1;
        for &reader in &readers[line] {
            ready_at[reader] = ready_at[reader].max(now - 1 + latency(works[line]));
            awaited[reader] -= 1;
            possible.extend((awaited[reader] == 0).then_some(reader));
        }
    }
    mixed
}
