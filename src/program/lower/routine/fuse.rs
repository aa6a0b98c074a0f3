//! Orders a block's arithmetic, with products fused into sums and signs carried along for free.

use super::Place;
use super::cut::Block;
use super::interleave::interleaved;
use crate::program::{Binary, Line, Program, Unary};
use foldhash::HashMap;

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

    fn copy_of(line: usize) -> Self {
        let operand = Operand { line, negated: false };
        Self::Binary(Binary::Max, operand, operand)
    }

    /// The same work on the lines that `renamed` gives.
    fn on(self, renamed: &[usize]) -> Self {
        let new = |operand: Operand| Operand { line: renamed[operand.line], ..operand };
        match self {
            Self::Given => self,
            Self::Unary(function, a) => Self::Unary(function, new(a)),
            Self::Binary(function, a, b) => Self::Binary(function, new(a), new(b)),
            Self::Fused(a, b, c) => Self::Fused(new(a), new(b), new(c)),
        }
    }
}

pub struct Schedule {
    /// For each line of the block, and then for each copy that was added.
    pub works: Vec<Work>,
    /// For each line, how often others read it.
    pub uses: Vec<usize>,
    /// For each line, the places that get its value, or if marked its negative.
    pub stores: Vec<Vec<(Place, bool)>>,
    /// The lines to compute or store, depth first, so that each tends to follow one of its operands.
    pub order: Vec<usize>,
}

impl Schedule {
    /// For machine code with so many `working` registers the order is interleaved.
    pub fn new(block: &Block, working: Option<usize>) -> Self {
        let (works, outputs) = fuse(block);
        let mut stores = vec![Vec::new(); works.len()];
        for (output, &(bank, offset)) in outputs.iter().zip(&block.targets) {
            stores[output.line].push((Place { bank, offset }, output.negated));
        }
        let (mut order, mut seen) = (Vec::new(), vec![false; works.len()]);
        let mut pending: Vec<(usize, bool)> =
            outputs.iter().rev().map(|output| (output.line, false)).collect();
        while let Some((line, is_ready)) = pending.pop() {
            if is_ready {
                order.push(line);
            } else if !std::mem::replace(&mut seen[line], true) {
                pending.push((line, true));
                for operand in works[line].operands().rev() {
                    if !matches!(works[operand], Work::Given) {
                        pending.push((operand, false));
                    }
                }
            }
        }
        if let Some(working) = working {
            order = interleaved(block, &works, &order, working);
        }
        let mut schedule = Self { works, uses: Vec::new(), stores, order };
        schedule.keep_overwritten_inputs(block);
        schedule.uses = vec![0; schedule.works.len()];
        for &line in &schedule.order {
            schedule.works[line].operands().for_each(|operand| schedule.uses[operand] += 1);
        }
        schedule
    }

    /// An output may take the place of an input. Copies such an input first, if it is still needed then.
    fn keep_overwritten_inputs(&mut self, block: &Block) {
        let mut last_use = vec![0; self.works.len()];
        for (position, &line) in self.order.iter().enumerate() {
            self.works[line].operands().chain([line]).for_each(|used| last_use[used] = position);
        }
        let mut readers: HashMap<(usize, usize), Vec<usize>> = HashMap::default();
        for (line, &kind) in block.lines.iter().enumerate() {
            if let Line::Read(bank, offset) = kind {
                readers.entry((bank, offset)).or_default().push(line);
            }
        }
        let mut renamed: Vec<usize> = (0..self.works.len()).collect();
        for (position, line) in std::mem::take(&mut self.order).into_iter().enumerate() {
            let overwritten =
                self.stores[line].iter().filter_map(|(at, _)| readers.remove(&(at.bank, at.offset)));
            for input in overwritten.flatten().filter(|&input| last_use[input] > position) {
                renamed[input] = self.works.len();
                self.order.push(self.works.len());
                self.works.push(Work::copy_of(input));
            }
            self.works[line] = match renamed[line] {
                same if same == line => self.works[line].on(&renamed),
                copy => Work::copy_of(copy),
            };
            self.order.push(line);
        }
        self.stores.resize(self.works.len(), Vec::new());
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
