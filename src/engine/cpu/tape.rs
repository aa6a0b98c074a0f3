//! A program as instructions for an accumulator that holds one value of every lane.
//!
//! The accumulator stays in registers, so most intermediate values never reach memory, and the cost of
//! decoding an instruction is shared by all the lanes.

use super::elementary;
use super::lanes::{Lanes, each, vectorised};
use crate::model::{Binary, Unary};
use fearless_simd::Simd;

/// A program's arguments, its outputs, and the file as a whole.
pub const BANKS: usize = 8;
pub const OUTPUT: usize = 6;
pub const FILE: usize = 7;
/// The place in the file through which long instructions get their operand.
pub const SPARE: usize = 0;

/// A place in the file, counted from the start of a bank.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Address {
    pub bank: u8,
    pub offset: u32,
}

/// In the comments `x` is the accumulator, and `a` and `b` are the values at the addresses.
#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    Load(Address),
    Store(Address),
    Negate,
    Square,
    Scale(f64),
    Add(Address),
    Subtract(Address),
    Multiply(Address),
    /// x·a + b.
    MultiplyAdd(Address, Address),
    /// x·a − b.
    MultiplySubtract(Address, Address),
    /// x + a·b.
    AddProduct(Address, Address),
    /// x − a·b.
    SubtractProduct(Address, Address),
    /// x·factor + a.
    ScaleAdd(f64, Address),
    /// x + factor·a.
    AddScaled(f64, Address),
    Abs,
    Min(Address),
    Max(Address),
    Sine {
        is_cosine: bool,
    },
    Unary(Unary),
    /// function(x, a).
    Binary(Binary, Address),
}

#[derive(Clone, Debug, Default)]
pub struct Tape(pub Vec<Instruction>);

impl Tape {
    /// `arguments` and `output` are where those banks start in `file`.
    #[inline(always)]
    pub fn run<S: Simd, const V: usize, const N: usize>(
        &self,
        simd: S,
        file: &mut [Lanes<S, V>],
        arguments: [usize; N],
        output: usize,
    ) {
        let mut banks = [0; BANKS];
        banks[..N].copy_from_slice(&arguments);
        banks[OUTPUT] = output;
        self.execute(simd, file, &banks);
    }

    fn execute<S: Simd, const V: usize>(&self, simd: S, file: &mut [Lanes<S, V>], banks: &[usize; BANKS]) {
        vectorised!(simd, {
            macro_rules! place {
                ($address:expr) => {
                    banks[usize::from($address.bank) % BANKS] + $address.offset as usize
                };
            }
            macro_rules! at {
                ($address:expr) => {
                    file[place!($address)]
                };
            }
            let mut x = Lanes::<S, V>::splat(simd, 0.0);
            for instruction in &self.0 {
                match *instruction {
                    Instruction::Load(a) => x = at!(a),
                    Instruction::Store(a) => at!(a) = x,
                    Instruction::Negate => x = -x,
                    Instruction::Square => x = x * x,
                    Instruction::Scale(factor) => x = x * factor,
                    Instruction::Add(a) => x = x + at!(a),
                    Instruction::Subtract(a) => x = x - at!(a),
                    Instruction::Multiply(a) => x = x * at!(a),
                    Instruction::MultiplyAdd(a, b) => x = x.mul_add(at!(a), at!(b)),
                    Instruction::MultiplySubtract(a, b) => x = x.mul_add(at!(a), -at!(b)),
                    Instruction::AddProduct(a, b) => x = at!(a).mul_add(at!(b), x),
                    Instruction::SubtractProduct(a, b) => x = (-at!(a)).mul_add(at!(b), x),
                    Instruction::ScaleAdd(factor, a) => x = x.scale_add(factor, at!(a)),
                    Instruction::AddScaled(factor, a) => x = at!(a).scale_add(factor, x),
                    Instruction::Abs => x = x.abs(),
                    Instruction::Min(a) => x = x.min(at!(a)),
                    Instruction::Max(a) => x = x.max(at!(a)),
                    Instruction::Sine { is_cosine }
                        if x.within(elementary::WIDEST_ANGLE).count_ones() as usize
                            == Lanes::<S, V>::COUNT =>
                    {
                        x = if is_cosine {
                            each!(x, v => elementary::sine::<S>(x.0[v], true))
                        } else {
                            each!(x, v => elementary::sine::<S>(x.0[v], false))
                        };
                    }
                    Instruction::Sine { .. } | Instruction::Unary(_) | Instruction::Binary(..) => {
                        // By way of the file: with its address taken, the accumulator would leave the registers.
                        let other =
                            if let Instruction::Binary(_, a) = *instruction { place!(a) } else { SPARE };
                        file[SPARE] = x;
                        apply_to_spare(simd, *instruction, file, other);
                        x = file[SPARE];
                    }
                }
            }
        });
    }
}

/// The instructions that are too long to inline. `other` is the place of a second operand.
#[inline(never)]
fn apply_to_spare<S: Simd, const V: usize>(
    simd: S,
    instruction: Instruction,
    file: &mut [Lanes<S, V>],
    other: usize,
) {
    vectorised!(simd, {
        for v in 0..V {
            let x = file[SPARE].0[v];
            file[SPARE].0[v] = match instruction {
                Instruction::Binary(function, _) => elementary::binary::<S>(function, x, file[other].0[v]),
                Instruction::Unary(function) => elementary::unary::<S>(function, x),
                Instruction::Sine { is_cosine: true } => elementary::unary::<S>(Unary::Cos, x),
                _ => elementary::unary::<S>(Unary::Sin, x),
            };
        }
    });
}
