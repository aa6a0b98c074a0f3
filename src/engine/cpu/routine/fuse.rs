//! Orders a block's arithmetic, with products fused into sums and signs carried along for free.

use super::Place;
use super::cut::Block;
use crate::model::{Binary, Line, Program, Unary};

/// A line's value, or its negative.
#[derive(Clone, Copy)]
pub struct Operand {
    pub line: usize,
    pub negated: bool,
}

#[derive(Clone, Copy)]
pub enum Work {
    Given,
    Unary(Unary, Operand),
    Binary(Binary, Operand, Operand),
    /// a·b + c.
    Fused(Operand, Operand, Operand),
}

impl Work {
    pub fn operands(self) -> impl DoubleEndedIterator<Item = usize> {
        let operands = match self {
            Self::Given => [None; 3],
            Self::Unary(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Fused(a, b, c) => [Some(c), Some(a), Some(b)],
        };
        operands.into_iter().flatten().map(|operand| operand.line)
    }
}

pub struct Schedule {
    /// For each line.
    pub works: Vec<Work>,
    /// For each line, how often others read it.
    pub uses: Vec<usize>,
    /// For each line, the places that get its value, or if marked its negative.
    pub stores: Vec<Vec<(Place, bool)>>,
    /// The lines to compute or store, depth first, so that each tends to follow one of its operands.
    pub order: Vec<usize>,
}

impl Schedule {
    pub fn new(block: &Block) -> Self {
        let (works, outputs) = fuse(block);
        let mut stores = vec![Vec::new(); works.len()];
        for (output, &(bank, offset)) in outputs.iter().zip(&block.targets) {
            stores[output.line].push((Place { bank, offset }, output.negated));
        }
        let (mut order, mut uses, mut seen) = (Vec::new(), vec![0; works.len()], vec![false; works.len()]);
        let mut pending: Vec<(usize, bool)> =
            outputs.iter().rev().map(|output| (output.line, false)).collect();
        while let Some((line, is_ready)) = pending.pop() {
            if is_ready {
                order.push(line);
            } else if !std::mem::replace(&mut seen[line], true) {
                pending.push((line, true));
                for operand in works[line].operands().rev() {
                    uses[operand] += 1;
                    if !matches!(works[operand], Work::Given) {
                        pending.push((operand, false));
                    }
                }
            }
        }
        Self { works, uses, stores, order }
    }
}

/// The work of each line, with negations and single-use products absorbed, and the outputs.
fn fuse(program: &Program<usize>) -> (Vec<Work>, Vec<Operand>) {
    let mut signed: Vec<Operand> = Vec::new();
    for (line, &kind) in program.lines.iter().enumerate() {
        signed.push(match kind {
            Line::Unary(Unary::Negate, a) => Operand { negated: !signed[a].negated, ..signed[a] },
            _ => Operand { line, negated: false },
        });
    }
    let outputs: Vec<Operand> = program.outputs.iter().map(|&line| signed[line]).collect();
    let mut uses = vec![0; program.lines.len()];
    outputs.iter().for_each(|output| uses[output.line] += 1);
    for (line, kind) in program.lines.iter().enumerate().rev() {
        if uses[line] > 0 {
            kind.operands().for_each(|operand| uses[signed[operand].line] += 1);
        }
    }
    let factors = |term: Operand| match program.lines[term.line] {
        Line::Binary(Binary::Multiply, a, b) if uses[term.line] == 1 => {
            Some((Operand { negated: signed[a].negated != term.negated, ..signed[a] }, signed[b]))
        }
        _ => None,
    };
    let work = |kind: &Line<usize>| match *kind {
        Line::Constant(_) | Line::Read(..) => Work::Given,
        Line::Unary(function, a) => Work::Unary(function, signed[a]),
        Line::Binary(sum @ (Binary::Add | Binary::Subtract), a, b) => {
            let (a, b) =
                (signed[a], Operand { negated: signed[b].negated != (sum == Binary::Subtract), ..signed[b] });
            match (factors(a), factors(b)) {
                (_, Some((x, y))) => Work::Fused(x, y, a),
                (Some((x, y)), _) => Work::Fused(x, y, b),
                _ => Work::Binary(Binary::Add, a, b),
            }
        }
        Line::Binary(function, a, b) => Work::Binary(function, signed[a], signed[b]),
    };
    (program.lines.iter().map(work).collect(), outputs)
}
