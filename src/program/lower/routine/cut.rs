//! Cuts a program into blocks of plain arithmetic and the elementary functions between them.
//!
//! All functions that are equally deep run together, so a chain of exponentials has three pieces
//! however long it is.

use super::{Place, Pool, SCRATCH};
use crate::program::{Binary, Form, Line, Name, Program, Unary};
use foldhash::HashMap;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    Unary(Unary),
    Binary(Binary),
}

/// Arithmetic whose arrays are the banks.
pub type Block = Program<usize>;

pub enum Piece {
    Arithmetic(Block),
    /// With the places of its operands in scratch memory, where its values replace them.
    Function(Function, Range<usize>),
}

fn function_of(line: Line) -> Option<Function> {
    match line {
        Line::Unary(function, _) if !matches!(function.form(), Form::Arithmetic) => {
            Some(Function::Unary(function))
        }
        Line::Binary(function, ..) if !matches!(function.form(), Form::Arithmetic) => {
            Some(Function::Binary(function))
        }
        _ => None,
    }
}

/// For each line, the rounds of functions up to it. It comes as late as it can, so that few values have
/// to be kept from one piece to the next.
fn depths(program: &Program) -> Vec<usize> {
    let rounds = |line: Line| usize::from(function_of(line).is_some());
    let mut depths: Vec<usize> = Vec::with_capacity(program.lines.len());
    for &line in &program.lines {
        depths.push(line.operands().map(|operand| depths[operand]).max().unwrap_or(0) + rounds(line));
    }
    let deepest = depths.iter().copied().max().unwrap_or(0);
    depths.fill(deepest);
    for (number, &line) in program.lines.iter().enumerate().rev() {
        line.operands()
            .for_each(|operand| depths[operand] = depths[operand].min(depths[number] - rounds(line)));
    }
    depths
}

/// `place` gives the place of an entry of an array.
pub fn cut(program: &Program, place: &dyn Fn(Name, usize) -> Place, pool: &mut Pool) -> Vec<Piece> {
    let depths = depths(program);
    let mut levels: Vec<Vec<usize>> = vec![Vec::new(); depths.iter().max().map_or(1, |deepest| deepest + 1)];
    depths.iter().enumerate().for_each(|(number, &depth)| levels[depth].push(number));
    let blocks = levels.iter().map(|_| Block::default()).collect();
    let (numbers, homes) = (vec![None; depths.len()], HashMap::default());
    let mut cutter = Cutter { program, place, pool, depths, blocks, numbers, homes };
    let mut functions = Vec::new();
    for (depth, level) in levels.iter().enumerate() {
        functions.push(cutter.functions(level, depth));
        for &number in level {
            let line = program.lines[number];
            if function_of(line).is_none()
                && line.operands().next().is_some()
                && let Some(line) = line.with_operands(|operand| cutter.read(operand, depth))
            {
                cutter.numbers[number] = Some((depth, cutter.blocks[depth].push(line)));
            }
        }
    }
    // Outputs come last, since one may replace an argument.
    for (&output, &(name, index)) in program.outputs.iter().zip(&program.targets) {
        cutter.store(output, levels.len() - 1, place(name, index));
    }
    let pieces = |(mut pieces, block): (Vec<Piece>, Block)| {
        pieces.extend((!block.outputs.is_empty()).then_some(Piece::Arithmetic(block)));
        pieces
    };
    functions.into_iter().zip(cutter.blocks).flat_map(pieces).collect()
}

struct Cutter<'a> {
    program: &'a Program,
    place: &'a dyn Fn(Name, usize) -> Place,
    pool: &'a mut Pool,
    depths: Vec<usize>,
    /// For each depth.
    blocks: Vec<Block>,
    /// For each line, the block that computes it and its number there; or the last block to read it.
    numbers: Vec<Option<(usize, usize)>>,
    /// The places in scratch memory of the lines that pass from one piece to another.
    homes: HashMap<usize, usize>,
}

impl Cutter<'_> {
    /// The pieces for the functions among the lines of `level`.
    fn functions(&mut self, level: &[usize], depth: usize) -> Vec<Piece> {
        let mut groups: Vec<(Function, Vec<usize>)> = Vec::new();
        for &number in level {
            let Some(function) = function_of(self.program.lines[number]) else { continue };
            match groups.iter_mut().find(|group| group.0 == function) {
                Some((_, members)) => members.push(number),
                None => groups.push((function, vec![number])),
            }
        }
        let piece = |(function, members): (Function, Vec<usize>)| {
            let arity = if matches!(function, Function::Unary(_)) { 1 } else { 2 };
            let first = self.pool.reserve(arity * members.len());
            for (index, &number) in members.iter().enumerate() {
                for (position, operand) in self.program.lines[number].operands().enumerate() {
                    self.store(
                        operand,
                        depth - 1,
                        Place { bank: SCRATCH, offset: first + arity * index + position },
                    );
                }
                self.homes.insert(number, first + arity * index);
            }
            Piece::Function(function, first..first + arity * members.len())
        };
        groups.into_iter().map(piece).collect()
    }

    fn store(&mut self, number: usize, block: usize, place: Place) {
        let line = self.read(number, block);
        self.blocks[block].write(place.bank, place.offset, line);
    }

    /// The line of `block` that holds the value of the program's line `number`.
    fn read(&mut self, number: usize, block: usize) -> usize {
        if let Some((_, line)) = self.numbers[number].filter(|known| known.0 == block) {
            return line;
        }
        let from = |place: Place| Line::Read(place.bank, place.offset);
        let line = match self.program.lines[number] {
            Line::Constant(bits) => Line::Constant(bits),
            Line::Read(name, index) => from((self.place)(name, index)),
            _ => from(Place { bank: SCRATCH, offset: self.home(number) }),
        };
        let line = self.blocks[block].push(line);
        self.numbers[number] = Some((block, line));
        line
    }

    fn home(&mut self, number: usize) -> usize {
        if let Some(&offset) = self.homes.get(&number) {
            return offset;
        }
        let offset = self.pool.reserve(1);
        self.store(number, self.depths[number], Place { bank: SCRATCH, offset });
        self.homes.insert(number, offset);
        offset
    }
}
