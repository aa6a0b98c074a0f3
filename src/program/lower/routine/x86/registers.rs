//! Chooses a block's instructions and registers. The value that is needed last gives up its register.

use super::Target;
use super::encode::{self, ARGUMENTS, Encoder, Opcode, Source, Term};
use crate::program::lower::routine::cut::Block;
use crate::program::lower::routine::fuse::{Operand, Schedule, Work};
use crate::program::lower::routine::{BANKS, FILE, Place, Pool, TABLE};
use crate::program::{Binary, Line, Unary};
use std::ops::Range;

const NEVER: usize = usize::MAX;
/// The code starts with these numbers.
const SIGN: Source = Source::Constant(0);
const ALL_BUT_SIGN: Source = Source::Constant(8);
const ONE: Source = Source::Constant(16);
/// The registers that are not given to numbers that all vectors share.
const WORKING_REGISTERS: usize = 10;
/// AVX2 needs an instruction to spread a constant over the lanes. So many are stored already spread: fewer
/// stay in registers, and more would crowd the cache.
const SPREAD_CONSTANTS: Range<usize> = 16..512;

#[derive(Clone, Copy, Default)]
struct Value {
    register: Option<u8>,
    home: Option<Source>,
    /// The place in the file to which it was spilled.
    spill: Option<usize>,
    /// Whether those hold its negative.
    negated: bool,
    next_use: usize,
}

struct Assembler<'a> {
    code: Encoder,
    target: Target,
    pool: &'a mut Pool,
    values: Vec<Value>,
    /// For each register, the line that it holds.
    held: Vec<Option<usize>>,
    /// One bit for each register that is taken for the whole loop, and for this piece of work too.
    pinned: u32,
    locked: u32,
}

/// The code, and where it is entered. `extents` tells which banks are in use.
pub fn assemble(block: &Block, target: Target, pool: &mut Pool, extents: &[usize]) -> (Vec<u8>, usize) {
    let (schedule, is_evex) = (Schedule::new(block), target.vector_bytes == 64);
    let bytes = [1 << 63, !(1 << 63), 1f64.to_bits()].into_iter().flat_map(u64::to_le_bytes).collect();
    let (code, held) = (Encoder { bytes, is_evex }, vec![None; if is_evex { 32 } else { 16 }]);
    let mut assembler = Assembler { code, target, pool, values: Vec::new(), held, pinned: 0, locked: 0 };
    let constants = block.lines.iter().filter(|line| matches!(line, Line::Constant(_))).count();
    let spreads = !is_evex && SPREAD_CONSTANTS.contains(&constants);
    block.lines.iter().for_each(|&line| assembler.declare(line, spreads));
    assembler.values.resize(schedule.works.len(), Value { next_use: NEVER, ..Value::default() });
    let entry = assembler.code.bytes.len().next_multiple_of(64);
    assembler.code.bytes.resize(entry, 0);
    let later_uses = assembler.find_uses(&schedule);
    assembler.pin_scalars(&schedule.uses);

    let start = assembler.code.open_loop(target.vectors as u32);
    for (&line, later) in schedule.order.iter().zip(later_uses) {
        assembler.perform(line, schedule.works[line], later, &schedule.stores[line]);
    }
    for bank in (0..BANKS).filter(|&bank| bank == FILE || extents[bank] > 0) {
        assembler.code.advance(ARGUMENTS[bank], target.vector_bytes as i8);
    }
    assembler.code.close_loop(start);
    (assembler.code.bytes, entry)
}

impl Assembler<'_> {
    fn source_at(&self, Place { bank, offset }: Place) -> Source {
        if bank == TABLE {
            Source::Scalar(ARGUMENTS[bank], 8 * offset as i32)
        } else {
            Source::Vector(ARGUMENTS[bank], (offset * self.target.place_bytes()) as i32)
        }
    }

    fn declare(&mut self, line: Line<usize>, spreads: bool) {
        let home = match line {
            Line::Constant(bits) if spreads => {
                let place = self.code.bytes.len().next_multiple_of(self.target.vector_bytes);
                self.code.bytes.resize(place, 0);
                self.code.bytes.extend(bits.to_le_bytes().repeat(self.target.vector_bytes / 8));
                Some(Source::Spread(place))
            }
            Line::Constant(bits) => {
                self.code.bytes.extend(bits.to_le_bytes());
                Some(Source::Constant(self.code.bytes.len() - 8))
            }
            Line::Read(argument, index) => Some(self.source_at(Place { bank: argument, offset: index })),
            _ => None,
        };
        self.values.push(Value { home, next_use: NEVER, ..Value::default() });
    }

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
    fn pin_scalars(&mut self, uses: &[usize]) {
        let is_worthy = |&line: &usize| {
            self.values[line].home.is_some_and(Source::is_scalar) && uses[line] * self.target.vectors > 1
        };
        let mut scalars: Vec<usize> = (0..uses.len()).filter(is_worthy).collect();
        scalars.sort_by_key(|&line| std::cmp::Reverse(uses[line]));
        // Where they are too many to hold, the values that they multiply need the registers more.
        if scalars.len() > self.held.len() {
            scalars.retain(|&line| uses[line] > 1);
        }
        for &line in scalars.iter().take(self.held.len() - WORKING_REGISTERS) {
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
            self.code.vector(encode::STORE, stored, 0, self.source_at(place));
            self.locked = self.pinned | 1 << register;
        }
        self.release_if_spent(line);
    }

    /// Each kind of work returns the register of its result, and whether that holds the negative.
    fn unary(&mut self, function: Unary, a: Operand) -> (u8, bool) {
        match function {
            Unary::Abs => {
                let given = self.register(a.line);
                (self.operate(encode::AND, given, ALL_BUT_SIGN), false)
            }
            Unary::Reciprocal => {
                let (given, one) = (self.source(a.line), self.loaded(ONE));
                (self.operate(encode::DIVIDE, one, given), self.is_negated(a))
            }
            _ => {
                let given = Source::Register(self.signed(a));
                (self.operate(encode::SQRT, 0, given), false)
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
            let opcode = if function == Binary::Min { encode::MIN } else { encode::MAX };
            return (self.operate(opcode, first, second), false);
        }
        let (a, b) = self.held_first(a, b);
        let (first, second) = (self.register(a.line), self.source(b.line));
        let differ = self.is_negated(a) != self.is_negated(b);
        match (function, differ) {
            (Binary::Multiply, _) => (self.operate(encode::MULTIPLY, first, second), differ),
            (_, false) => (self.operate(encode::ADD, first, second), self.is_negated(a)),
            (_, true) => (self.operate(encode::SUBTRACT, first, second), self.is_negated(a)),
        }
    }

    /// It overwrites an operand, so it takes one that is spent if there is one.
    fn fused(&mut self, a: Operand, b: Operand, c: Operand, negated: bool) -> (u8, bool) {
        let (a, b) = if self.is_spent_register(b.line) { (b, a) } else { self.held_first(a, b) };
        let (product, term) =
            ((self.is_negated(a) != self.is_negated(b)) != negated, self.is_negated(c) != negated);
        let factor = self.register(a.line);
        let (position, result, second, third) = if self.is_spent_register(c.line) {
            (Term::First, self.register(c.line), factor, self.source(b.line))
        } else if !self.is_spent_register(a.line) {
            let (other, term) = (self.source(b.line), self.source(c.line));
            (Term::First, self.loaded(term), factor, other)
        } else if self.values[c.line].register.is_some() {
            (Term::Second, factor, self.register(c.line), self.source(b.line))
        } else {
            (Term::Third, factor, self.register(b.line), self.source(c.line))
        };
        self.code.vector(encode::fused(position, product, term), result, second, third);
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
        if self.is_spent_register(line) {
            self.values[line]
                .register
                .take()
                .into_iter()
                .for_each(|register| self.held[usize::from(register)] = None);
        }
        if self.values[line].next_use == NEVER {
            self.pool.free.extend(self.values[line].spill.take());
        }
    }

    /// `first ∘ second`, in a new register.
    fn operate(&mut self, opcode: Opcode, first: u8, second: Source) -> u8 {
        let second = if second.is_scalar() && !self.code.is_evex {
            Source::Register(self.loaded(second))
        } else {
            second
        };
        let result = self.vacant();
        self.code.vector(opcode, result, first, second);
        result
    }

    /// A register that holds the operand with its sign.
    fn signed(&mut self, operand: Operand) -> u8 {
        let register = self.register(operand.line);
        if self.is_negated(operand) { self.operate(encode::XOR, register, SIGN) } else { register }
    }

    /// Where an instruction's last operand can read a line.
    fn source(&mut self, line: usize) -> Source {
        match self.values[line] {
            Value { register: None, home: Some(home @ Source::Spread(_)), .. } => home,
            Value { register: None, home: Some(home), next_use, .. }
                if if home.is_scalar() { self.code.is_evex } else { next_use == NEVER } =>
            {
                home
            }
            _ => Source::Register(self.register(line)),
        }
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
        self.code.vector(
            if source.is_scalar() { encode::BROADCAST } else { encode::LOAD },
            register,
            0,
            source,
        );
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
                let home = self.source_at(Place { bank: FILE, offset });
                self.code.vector(encode::STORE, register as u8, 0, home);
                (self.values[line].home, self.values[line].spill) = (Some(home), Some(offset));
            }
        }
        self.locked |= 1 << register;
        register as u8
    }
}
