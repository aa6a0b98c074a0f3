//! Turns a block into a tape, which stores only what the next instruction does not use up.

use super::cut::Block;
use super::fuse::{Operand, Schedule, Work};
use super::tape::{Instruction, Tape};
use super::{Place, Pool, SCRATCH, TABLE};
use crate::program::{Binary, Line, Program, Unary};

pub fn record(block: &Block, pool: &mut Pool) -> Tape {
    let (Schedule { works, uses, stores, order }, program) = (Schedule::new(block, None), block);
    let entries = program.extent(TABLE);
    let (table, homes) = (pool.reserve(entries), vec![None; works.len()]);
    let mut writer = Writer { pool, program, table, tape: Vec::new(), homes, uses, held: None };
    for (position, &line) in order.iter().enumerate() {
        let mut negated = writer.compute(line, works[line]);
        for &(place, wanted) in &stores[line] {
            negated = writer.turn(negated, wanted);
            writer.tape.push(Instruction::Store(place));
        }
        writer.held = Some(Operand { line, negated });
        let next = order.get(position + 1).map(|&next| works[next]);
        if writer.uses[line] > next.map_or(0, |next| used_up_by(next, line))
            && !matches!(works[line], Work::Given)
        {
            let offset = writer.pool.temporary();
            writer.tape.push(Instruction::Store(Place { bank: SCRATCH, offset }));
            writer.homes[line] = Some((offset, negated));
        }
    }
    Tape { instructions: writer.tape, table: table..table + entries }
}

/// How many of its uses of `line` a piece of work can take from the accumulator.
fn used_up_by(work: Work, line: usize) -> usize {
    match work {
        Work::Binary(Binary::Multiply, a, b) if a.line == line && b.line == line => 2,
        _ => usize::from(work.operands().any(|operand| operand == line)),
    }
}

struct Writer<'a> {
    pool: &'a mut Pool,
    program: &'a Program<usize>,
    /// Where the table is spread over the lanes.
    table: usize,
    tape: Vec<Instruction>,
    /// The temporary of each line that has one, and whether it holds the negative.
    homes: Vec<Option<(usize, bool)>>,
    uses: Vec<usize>,
    /// What the accumulator holds.
    held: Option<Operand>,
}

impl Writer<'_> {
    /// Leaves the line's value in the accumulator. Returns whether it is negated there.
    fn compute(&mut self, line: usize, work: Work) -> bool {
        let negated = match work {
            Work::Given => self.take(Operand { line, negated: false }),
            Work::Unary(function, a) => self.unary(function, a),
            Work::Binary(gate @ (Binary::If | Binary::Unless), a, b) => self.gate(gate, a, b),
            Work::Binary(function, a, b) => self.binary(function, a, b),
            Work::Fused(a, b, c) => self.fused(a, b, c),
        };
        for operand in work.operands() {
            self.uses[operand] -= 1;
            if self.uses[operand] == 0 {
                self.pool.free.extend(self.homes[operand].map(|(offset, _)| offset));
            }
        }
        negated
    }

    fn unary(&mut self, function: Unary, a: Operand) -> bool {
        let negated = self.take(a);
        let instruction = match function {
            Unary::Abs => Instruction::Abs,
            Unary::Reciprocal => Instruction::Reciprocal,
            _ => {
                self.turn(negated, false);
                Instruction::Sqrt
            }
        };
        self.tape.push(instruction);
        negated && function == Unary::Reciprocal
    }

    fn binary(&mut self, function: Binary, a: Operand, b: Operand) -> bool {
        let (a, b) = self.held_first(a, b);
        if function == Binary::Multiply && a.line == b.line {
            self.take(a);
            self.tape.push(Instruction::Square);
            return a.negated != b.negated;
        }
        if let (Binary::Multiply, Some(factor)) = (function, self.constant(b)) {
            let negated = self.take(a);
            self.tape.push(Instruction::Scale(if negated { -factor } else { factor }));
            return false;
        }
        let (mut negated, (address, other)) = (self.take(a), self.address(b));
        let instruction = match function {
            Binary::Multiply => Instruction::Multiply(address),
            Binary::Add | Binary::Subtract if negated == other => Instruction::Add(address),
            Binary::Add | Binary::Subtract => Instruction::Subtract(address),
            // The least of two values is the negative of the largest of their negatives.
            _ => {
                negated = self.turn(negated, other);
                if (function == Binary::Min) != negated {
                    Instruction::Min(address)
                } else {
                    Instruction::Max(address)
                }
            }
        };
        self.tape.push(instruction);
        negated != (function == Binary::Multiply && other)
    }

    /// The value may pass with either sign, but the condition needs its own.
    fn gate(&mut self, gate: Binary, condition: Operand, value: Operand) -> bool {
        if !self.is_held(value) || condition.line == value.line {
            let (negated, (address, value_is_negated)) = (self.take(condition), self.address(value));
            self.turn(negated, false);
            self.tape.push(Instruction::Admit(gate, address));
            return value_is_negated;
        }
        let (negated, (address, condition_is_negated)) = (self.take(value), self.address(condition));
        if condition_is_negated {
            let spare = Place { bank: SCRATCH, offset: self.pool.temporary() };
            self.pool.free.push(spare.offset);
            let (store, load) = (Instruction::Store(spare), Instruction::Load(address));
            self.tape.extend([store, load, Instruction::Negate, Instruction::Admit(gate, spare)]);
        } else {
            self.tape.push(Instruction::Gate(gate, address));
        }
        negated
    }

    fn fused(&mut self, a: Operand, b: Operand, c: Operand) -> bool {
        let (a, b) = self.held_first(a, b);
        let adds_to_held = self.is_held(c) && !self.is_held(a);
        let negated = self.take(if adds_to_held { c } else { a });
        let (place, opposite) = self.address(if adds_to_held { a } else { c });
        if let Some(factor) = self.constant(b) {
            let factor = if negated == opposite { factor } else { -factor };
            self.tape.push(if adds_to_held {
                Instruction::AddScaled(factor, place)
            } else {
                Instruction::ScaleAdd(factor, place)
            });
            return if adds_to_held { negated } else { opposite };
        }
        let (factor, flipped) = self.address(b);
        self.tape.push(match (adds_to_held, negated ^ opposite ^ flipped) {
            (true, false) => Instruction::AddProduct(place, factor),
            (true, true) => Instruction::SubtractProduct(place, factor),
            (false, false) => Instruction::MultiplyAdd(factor, place),
            (false, true) => Instruction::MultiplySubtract(factor, place),
        });
        negated != (flipped && !adds_to_held)
    }

    fn is_held(&self, operand: Operand) -> bool {
        self.held.is_some_and(|held| held.line == operand.line)
    }

    /// Two operands that commute, with the one in the accumulator first and a constant last.
    fn held_first(&self, a: Operand, b: Operand) -> (Operand, Operand) {
        if self.is_held(b) || self.constant(a).is_some() { (b, a) } else { (a, b) }
    }

    /// Brings an operand into the accumulator. Returns whether it is negated there.
    fn take(&mut self, operand: Operand) -> bool {
        if let Some(held) = self.held.take().filter(|held| held.line == operand.line) {
            return held.negated != operand.negated;
        }
        let (address, negated) = self.address(operand);
        self.tape.push(Instruction::Load(address));
        negated
    }

    /// Gives the accumulator, which is `negated` or not, the sign that is `wanted`, and returns that.
    fn turn(&mut self, negated: bool, wanted: bool) -> bool {
        if negated != wanted {
            self.tape.push(Instruction::Negate);
        }
        wanted
    }

    fn constant(&self, operand: Operand) -> Option<f64> {
        let Some(&Line::Constant(bits)) = self.program.lines.get(operand.line) else { return None };
        Some(if operand.negated { -f64::from_bits(bits) } else { f64::from_bits(bits) })
    }

    /// Where an operand lies in memory, and whether it is negated there.
    fn address(&mut self, operand: Operand) -> (Place, bool) {
        let in_scratch = |offset: usize| Place { bank: SCRATCH, offset };
        match (self.program.lines.get(operand.line).copied(), self.homes[operand.line]) {
            (Some(Line::Constant(bits)), _) => {
                (in_scratch(self.pool.constant(f64::from_bits(bits))), operand.negated)
            }
            (Some(Line::Read(TABLE, index)), _) => (in_scratch(self.table + index), operand.negated),
            (Some(Line::Read(argument, index)), _) => {
                (Place { bank: argument, offset: index }, operand.negated)
            }
            (_, Some((offset, negated))) => (in_scratch(offset), negated != operand.negated),
            (line, None) => unreachable!("{line:?} is stored unless the next work uses it up"),
        }
    }
}
