//! Gives a block's values their registers, for any processor. When none is free, the value that is needed
//! last gives up its own.

use super::assembler::{Assembler, Operation, Source};
use super::cut::Block;
use super::fuse::{Operand, Schedule, Work};
use super::interleave::is_scalar;
use super::{Place, Pool, SCRATCH};
use crate::program::{Binary, Line, Unary};

const NEVER: usize = usize::MAX;

#[derive(Clone, Copy, Default)]
struct Value {
    register: Option<u8>,
    home: Option<Source>,
    /// The place in scratch memory to which it was spilled.
    spill: Option<usize>,
    /// Whether those hold its negative.
    negated: bool,
    next_use: usize,
}

struct Allocator<'a> {
    code: &'a mut dyn Assembler,
    /// The sign bit, all other bits, and the number 1.
    sign: Source,
    magnitude: Source,
    one: Source,
    pool: &'a mut Pool,
    values: Vec<Value>,
    /// For each register, the line that it holds.
    held: Vec<Option<usize>>,
    /// One bit for each register that is taken for the whole loop, and for this piece of work too.
    pinned: u32,
    locked: u32,
}

/// Writes all of a block's code but its end, for places of so many `vectors`. Returns where it is entered.
pub fn assemble(block: &Block, vectors: usize, code: &mut dyn Assembler, pool: &mut Pool) -> usize {
    // The other registers may hold numbers that all lanes share.
    let scalars = block.lines.iter().filter(|&&line| is_scalar(line)).count();
    let working = (code.registers() / 2 + 2).max(code.registers().saturating_sub(scalars));
    let (schedule, held) = (Schedule::new(block, Some(working)), vec![None; code.registers()]);
    let [sign, magnitude, one] = [1 << 63, !(1 << 63), 1f64.to_bits()].map(|bits| code.constant(bits, 1));
    let constants = block.lines.iter().filter(|line| matches!(line, Line::Constant(_))).count();
    let mut values = vec![Value { next_use: NEVER, ..Value::default() }; schedule.works.len()];
    for (value, &line) in values.iter_mut().zip(&block.lines) {
        value.home = match line {
            Line::Constant(bits) => Some(code.constant(bits, constants)),
            Line::Read(bank, offset) => Some(Source::Place(Place { bank, offset })),
            _ => None,
        };
    }
    let entry = code.enter();
    let mut allocator = Allocator { code, sign, magnitude, one, pool, values, held, pinned: 0, locked: 0 };
    let later_uses = allocator.find_uses(&schedule);
    allocator.pin_scalars(&schedule.uses, vectors, working);
    allocator.code.open_loop();
    for (&line, later) in schedule.order.iter().zip(later_uses) {
        allocator.perform(line, schedule.works[line], later, &schedule.stores[line]);
    }
    entry
}

impl Allocator<'_> {
    /// Sets each value's first use. Returns, for each piece of work, when its operands are used after it.
    fn find_uses(&mut self, schedule: &Schedule) -> Vec<[usize; 3]> {
        let mut later = vec![[NEVER; 3]; schedule.order.len()];
        for (position, &line) in schedule.order.iter().enumerate().rev() {
            for (next, operand) in later[position].iter_mut().zip(schedule.works[line].operands()) {
                *next = self.values[operand].next_use;
            }
            schedule.works[line].operands().for_each(|operand| self.values[operand].next_use = position);
        }
        later
    }

    /// Loads the busiest of the numbers that all lanes share, once for the whole loop.
    fn pin_scalars(&mut self, uses: &[usize], vectors: usize, working: usize) {
        let is_worthy =
            |&line: &usize| self.values[line].home.is_some_and(Source::is_scalar) && uses[line] * vectors > 1;
        let mut scalars: Vec<usize> = (0..uses.len()).filter(is_worthy).collect();
        scalars.sort_by_key(|&line| std::cmp::Reverse(uses[line]));
        // Where they are too many to hold, the values that they multiply need the registers more.
        if scalars.len() > self.held.len() {
            scalars.retain(|&line| uses[line] > 1);
        }
        for &line in scalars.iter().take(self.held.len() - working) {
            self.pinned |= 1 << self.register(line);
        }
    }

    fn perform(&mut self, line: usize, work: Work, later: [usize; 3], stores: &[(Place, bool)]) {
        self.locked = self.pinned;
        for (operand, next) in work.operands().zip(later) {
            self.values[operand].next_use = next;
            self.locked |= self.values[operand].register.map_or(0, |register| 1 << register);
        }
        let (register, negated) = match work {
            Work::Given => (self.register(line), false),
            Work::Unary(function, a) => self.unary(function, a),
            Work::Binary(function, a, b) => self.binary(function, a, b),
            Work::Fused(a, b, c) => self.fused(a, b, c, stores.first().is_some_and(|store| store.1)),
        };
        work.operands().for_each(|operand| self.release_if_spent(operand));
        self.held[usize::from(register)] = Some(line);
        (self.values[line].register, self.values[line].negated) = (Some(register), negated);
        self.locked = self.pinned | 1 << register;
        for &(place, wanted) in stores {
            let stored = self.signed(Operand { line, negated: wanted });
            self.code.store(stored, place);
            self.locked = self.pinned | 1 << register;
        }
        self.release_if_spent(line);
    }

    /// Each kind of work returns the register of its result, and whether that holds the negative.
    fn unary(&mut self, function: Unary, a: Operand) -> (u8, bool) {
        match function {
            Unary::Abs => {
                let given = self.register(a.line);
                (self.operate(Operation::And, given, self.magnitude), false)
            }
            Unary::Reciprocal => {
                let (given, one) = (self.source(a.line), self.loaded(self.one));
                (self.operate(Operation::Divide, one, given), self.is_negated(a))
            }
            _ => {
                let given = Source::Register(self.signed(a));
                (self.operate(Operation::Sqrt, 0, given), false)
            }
        }
    }

    fn binary(&mut self, function: Binary, a: Operand, b: Operand) -> (u8, bool) {
        if let Binary::If | Binary::Unless = function {
            let (condition, value) = (self.signed(a), self.register(b.line));
            let result = self.vacant();
            self.code.gate(result, condition, value, function == Binary::Unless);
            return (result, self.is_negated(b));
        }
        if let Binary::Min | Binary::Max = function {
            let (first, second) = (self.signed(a), Source::Register(self.signed(b)));
            let operation = if function == Binary::Min { Operation::Min } else { Operation::Max };
            return (self.operate(operation, first, second), false);
        }
        let (a, b) = self.held_first(a, b);
        let (first, second) = (self.register(a.line), self.source(b.line));
        let differ = self.is_negated(a) != self.is_negated(b);
        match (function, differ) {
            (Binary::Multiply, _) => (self.operate(Operation::Multiply, first, second), differ),
            (_, false) => (self.operate(Operation::Add, first, second), self.is_negated(a)),
            (_, true) => (self.operate(Operation::Subtract, first, second), self.is_negated(a)),
        }
    }

    /// It overwrites an operand, so it takes one that is spent if there is one.
    fn fused(&mut self, a: Operand, b: Operand, c: Operand, negated: bool) -> (u8, bool) {
        let (a, b) = if self.is_spent_register(b.line) { (b, a) } else { self.held_first(a, b) };
        let negations =
            [(self.is_negated(a) != self.is_negated(b)) != negated, self.is_negated(c) != negated];
        let factor = self.register(a.line);
        let (result, other, term) = if self.is_spent_register(c.line) {
            let term = self.register(c.line);
            (term, self.source(b.line), Source::Register(term))
        } else if !(self.is_spent_register(a.line) && self.code.may_overwrite_a_factor()) {
            let (other, term) = (self.source(b.line), self.source(c.line));
            let copy = self.loaded(term);
            (copy, other, Source::Register(copy))
        } else if self.values[c.line].register.is_some() {
            (factor, self.source(b.line), Source::Register(self.register(c.line)))
        } else {
            (factor, Source::Register(self.register(b.line)), self.source(c.line))
        };
        self.code.fused(result, factor, other, term, negations);
        (result, negated)
    }

    /// Two operands that commute, with one that is in a register first.
    fn held_first(&self, a: Operand, b: Operand) -> (Operand, Operand) {
        let rank = |operand: Operand| {
            let value = self.values[operand.line];
            (value.register.is_some(), value.next_use != NEVER)
        };
        if rank(b) > rank(a) { (b, a) } else { (a, b) }
    }

    fn is_negated(&self, operand: Operand) -> bool {
        operand.negated != self.values[operand.line].negated
    }

    fn is_spent_register(&self, line: usize) -> bool {
        let value = self.values[line];
        value.next_use == NEVER && value.register.is_some_and(|register| self.pinned >> register & 1 == 0)
    }

    fn release_if_spent(&mut self, line: usize) {
        if self.is_spent_register(line)
            && let Some(register) = self.values[line].register.take()
        {
            self.held[usize::from(register)] = None;
        }
        if self.values[line].next_use == NEVER {
            self.pool.free.extend(self.values[line].spill.take());
        }
    }

    /// `first ∘ second`, in a new register.
    fn operate(&mut self, operation: Operation, first: u8, second: Source) -> u8 {
        let second = if self.code.reads(second) { second } else { Source::Register(self.loaded(second)) };
        let result = self.vacant();
        self.code.operate(operation, result, first, second);
        result
    }

    /// A register that holds the operand with its sign.
    fn signed(&mut self, operand: Operand) -> u8 {
        let register = self.register(operand.line);
        if self.is_negated(operand) { self.operate(Operation::Xor, register, self.sign) } else { register }
    }

    /// Where an operation can read a line. A vector of the banks is loaded if it will be needed again.
    fn source(&mut self, line: usize) -> Source {
        let Value { register, home, next_use, .. } = self.values[line];
        let is_read_in_place = |&home: &Source| {
            self.code.reads(home)
                && (next_use == NEVER || home.is_scalar() || matches!(home, Source::Spread(_)))
        };
        home.filter(|home| register.is_none() && is_read_in_place(home))
            .unwrap_or_else(|| Source::Register(self.register(line)))
    }

    fn register(&mut self, line: usize) -> u8 {
        let register = match self.values[line] {
            Value { register: Some(register), .. } => register,
            Value { home: Some(home), .. } => self.loaded(home),
            _ => unreachable!("a value is spilled before it loses its register"),
        };
        (self.values[line].register, self.held[usize::from(register)]) = (Some(register), Some(line));
        self.locked |= 1 << register;
        register
    }

    /// A new register with a copy of `source`.
    fn loaded(&mut self, source: Source) -> u8 {
        let register = self.vacant();
        self.code.load(register, source);
        register
    }

    fn vacant(&mut self) -> u8 {
        let (mut register, mut latest) = (0, 0);
        for (candidate, line) in self.held.iter().enumerate().filter(|(bit, _)| self.locked >> bit & 1 == 0) {
            let next_use = line.map_or(NEVER, |line| self.values[line].next_use);
            (register, latest) = if next_use >= latest { (candidate, next_use) } else { (register, latest) };
            if line.is_none() {
                break;
            }
        }
        if let Some(line) = self.held[register].take() {
            self.values[line].register = None;
            if self.values[line].home.is_none() {
                let offset = self.pool.temporary();
                let home = Place { bank: SCRATCH, offset };
                self.code.store(register as u8, home);
                (self.values[line].home, self.values[line].spill) = (Some(Source::Place(home)), Some(offset));
            }
        }
        self.locked |= 1 << register;
        register as u8
    }
}
