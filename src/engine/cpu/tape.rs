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
            macro_rules! at {
                ($address:expr) => {
                    file[banks[usize::from($address.bank) % BANKS] + $address.offset as usize]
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
                    Instruction::Sine { is_cosine } => {
                        x = unary(simd, if is_cosine { Unary::Cos } else { Unary::Sin }, x)
                    }
                    Instruction::Unary(function) => x = unary(simd, function, x),
                    Instruction::Binary(function, a) => x = binary(simd, function, x, at!(a)),
                }
            }
        });
    }
}

#[inline(never)]
fn unary<S: Simd, const V: usize>(simd: S, function: Unary, x: Lanes<S, V>) -> Lanes<S, V> {
    vectorised!(simd, { each!(x, v => elementary::unary::<S>(function, x.0[v])) })
}

#[inline(never)]
fn binary<S: Simd, const V: usize>(simd: S, function: Binary, a: Lanes<S, V>, b: Lanes<S, V>) -> Lanes<S, V> {
    vectorised!(simd, { each!(a, v => elementary::binary::<S>(function, a.0[v], b.0[v])) })
}
