//! Turns programs into tapes: fuses products into sums, carries signs along for free, and stores only
//! what the next instruction does not use up.

use super::tape::{Address, FILE, Instruction, OUTPUT, SPARE, Tape};
use crate::model::{Binary, Line, Program, Unary};
use std::collections::HashMap;

/// The start of the file, which all tapes share: their constants and their temporaries.
pub struct Compiler {
    /// What each place holds at first.
    pub places: Vec<f64>,
    constants: HashMap<u64, u32>,
    free: Vec<u32>,
}

/// A line's value, or its negative.
#[derive(Clone, Copy)]
struct Operand {
    line: usize,
    negated: bool,
}

#[derive(Clone, Copy)]
enum Work {
    Given,
    Unary(Unary, Operand),
    Binary(Binary, Operand, Operand),
    /// a·b + c.
    Fused(Operand, Operand, Operand),
}

impl Work {
    fn operands(self) -> Vec<usize> {
        match self {
            Self::Given => vec![],
            Self::Unary(_, a) => vec![a.line],
            Self::Binary(_, a, b) => vec![a.line, b.line],
            Self::Fused(a, b, c) => vec![c.line, a.line, b.line],
        }
    }
}

impl Compiler {
    pub fn new() -> Self {
        Self { places: vec![0.0; SPARE + 1], constants: HashMap::new(), free: Vec::new() }
    }

    /// Entry `index` of each argument lies `index` places into that argument's bank.
    pub fn tape(&mut self, program: &Program) -> Tape {
        self.strided(program, 1)
    }

    /// The same, but for the first argument, whose entries lie `stride` apart.
    pub fn strided(&mut self, program: &Program, stride: usize) -> Tape {
        let (works, outputs) = fuse(program);
        let (order, uses) = schedule(&works, &outputs);
        let mut results: HashMap<usize, Vec<(usize, bool)>> = HashMap::new();
        outputs.iter().enumerate().for_each(|(place, output)| {
            results.entry(output.line).or_default().push((place, output.negated))
        });
        let homes = vec![None; works.len()];
        let mut writer =
            Writer { compiler: self, program, stride, tape: Vec::new(), homes, uses, held: None };
        for (position, &line) in order.iter().enumerate() {
            let mut negated = writer.compute(line, works[line]);
            for &(place, wanted) in results.get(&line).into_iter().flatten() {
                negated = writer.turn(negated, wanted);
                writer.tape.push(Instruction::Store(Address { bank: OUTPUT as u8, offset: place as u32 }));
            }
            writer.held = Some(Operand { line, negated });
            let next = order.get(position + 1).map(|&next| works[next]);
            if writer.uses[line] > next.map_or(0, |next| used_up_by(next, line))
                && !matches!(works[line], Work::Given)
            {
                let offset = writer.compiler.temporary();
                writer.tape.push(Instruction::Store(Address { bank: FILE as u8, offset }));
                writer.homes[line] = Some((offset, negated));
            }
        }
        Tape(writer.tape)
    }

    fn temporary(&mut self) -> u32 {
        self.free.pop().unwrap_or_else(|| {
            self.places.push(0.0);
            self.places.len() as u32 - 1
        })
    }

    fn constant(&mut self, value: f64) -> Address {
        let offset = *self.constants.entry(value.to_bits()).or_insert_with(|| {
            self.places.push(value);
            self.places.len() as u32 - 1
        });
        Address { bank: FILE as u8, offset }
    }
}

/// How many of its uses of `line` a piece of work can take from the accumulator.
fn used_up_by(work: Work, line: usize) -> usize {
    match work {
        Work::Binary(Binary::Multiply, a, b) if a.line == line && b.line == line => 2,
        Work::Binary(Binary::Pow | Binary::Atan2, a, _) => usize::from(a.line == line),
        _ => usize::from(work.operands().contains(&line)),
    }
}

/// The work of each line, with negations and single-use products absorbed, and the outputs.
fn fuse(program: &Program) -> (Vec<Work>, Vec<Operand>) {
    let mut signed: Vec<Operand> = Vec::new();
    let mut uses = vec![0; program.lines.len()];
    for (line, &kind) in program.lines.iter().enumerate() {
        signed.push(match kind {
            Line::Unary(Unary::Negate, a) => Operand { negated: !signed[a].negated, ..signed[a] },
            _ => Operand { line, negated: false },
        });
        match kind {
            Line::Unary(function, a) if function != Unary::Negate => uses[signed[a].line] += 1,
            Line::Binary(_, a, b) => [a, b].iter().for_each(|&operand| uses[signed[operand].line] += 1),
            _ => {}
        }
    }
    let outputs: Vec<Operand> = program.outputs.iter().map(|&line| signed[line]).collect();
    outputs.iter().for_each(|output| uses[output.line] += 1);
    let factors = |term: Operand| match program.lines[term.line] {
        Line::Binary(Binary::Multiply, a, b) if uses[term.line] == 1 => {
            Some((Operand { negated: signed[a].negated != term.negated, ..signed[a] }, signed[b]))
        }
        _ => None,
    };
    let work = |kind: &Line| match *kind {
        Line::Constant(_) | Line::Argument { .. } => Work::Given,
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

/// The lines depth first, so that each tends to follow one of its operands, and how often each is used.
fn schedule(works: &[Work], outputs: &[Operand]) -> (Vec<usize>, Vec<usize>) {
    let (mut order, mut uses, mut seen) = (Vec::new(), vec![0; works.len()], vec![false; works.len()]);
    let mut pending: Vec<(usize, bool)> = outputs.iter().rev().map(|output| (output.line, false)).collect();
    while let Some((line, is_ready)) = pending.pop() {
        if is_ready {
            order.push(line);
        } else if !std::mem::replace(&mut seen[line], true) {
            pending.push((line, true));
            for operand in works[line].operands().into_iter().rev() {
                uses[operand] += 1;
                if !matches!(works[operand], Work::Given) {
                    pending.push((operand, false));
                }
            }
        }
    }
    (order, uses)
}

struct Writer<'a> {
    compiler: &'a mut Compiler,
    program: &'a Program,
    stride: usize,
    tape: Vec<Instruction>,
    /// The temporary of each line that has one, and whether it holds the negative.
    homes: Vec<Option<(u32, bool)>>,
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
            Work::Binary(function, a, b) => self.binary(function, a, b),
            Work::Fused(a, b, c) => self.fused(a, b, c),
        };
        for operand in work.operands() {
            self.uses[operand] -= 1;
            if self.uses[operand] == 0 {
                self.compiler.free.extend(self.homes[operand].map(|(offset, _)| offset));
            }
        }
        negated
    }

    fn unary(&mut self, function: Unary, a: Operand) -> bool {
        let negated = self.take(a);
        let (instruction, keeps_sign) = match function {
            Unary::Abs => (Instruction::Abs, false),
            Unary::Sin | Unary::Cos => {
                (Instruction::Sine { is_cosine: function == Unary::Cos }, function == Unary::Sin)
            }
            _ => {
                self.turn(negated, false);
                (Instruction::Unary(function), false)
            }
        };
        self.tape.push(instruction);
        negated && keeps_sign
    }

    fn binary(&mut self, function: Binary, a: Operand, b: Operand) -> bool {
        let (a, b) =
            if matches!(function, Binary::Pow | Binary::Atan2) { (a, b) } else { self.held_first(a, b) };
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
            Binary::Min | Binary::Max => {
                negated = self.turn(negated, other);
                if (function == Binary::Min) != negated {
                    Instruction::Min(address)
                } else {
                    Instruction::Max(address)
                }
            }
            Binary::Pow | Binary::Atan2 => {
                negated = self.turn(negated, false);
                Instruction::Binary(function, if other { self.negative_of(address) } else { address })
            }
        };
        self.tape.push(instruction);
        negated != (function == Binary::Multiply && other)
    }

    /// A place that holds the negative of the value at `address`, until the next store.
    fn negative_of(&mut self, address: Address) -> Address {
        let [saved, negative] =
            [(); 2].map(|()| Address { bank: FILE as u8, offset: self.compiler.temporary() });
        self.tape.extend([Instruction::Store(saved), Instruction::Load(address), Instruction::Negate]);
        self.tape.extend([Instruction::Store(negative), Instruction::Load(saved)]);
        self.compiler.free.extend([saved.offset, negative.offset]);
        negative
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
        let Line::Constant(bits) = self.program.lines[operand.line] else { return None };
        Some(if operand.negated { -f64::from_bits(bits) } else { f64::from_bits(bits) })
    }

    /// Where an operand lies in memory, and whether it is negated there.
    fn address(&mut self, operand: Operand) -> (Address, bool) {
        match (self.program.lines[operand.line], self.homes[operand.line]) {
            (Line::Constant(bits), _) => (self.compiler.constant(f64::from_bits(bits)), operand.negated),
            (Line::Argument { argument, index }, _) => {
                let offset = (index * if argument == 0 { self.stride } else { 1 }) as u32;
                (Address { bank: argument as u8, offset }, operand.negated)
            }
            (_, Some((offset, negated))) => {
                (Address { bank: FILE as u8, offset }, negated != operand.negated)
            }
            (line, None) => unreachable!("{line:?} is stored unless the next work uses it up"),
        }
    }
}
