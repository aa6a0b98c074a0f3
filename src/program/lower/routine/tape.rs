//! A block as instructions for an accumulator that holds one value of every lane.
//!
//! The accumulator stays in registers, so most intermediate values never reach memory, and the cost of
//! decoding an instruction is shared by all the lanes.

use super::{BANKS, Place};
use crate::program::Binary;
use crate::program::lower::lanes::{Lanes, each, vectorised};
use fearless_simd::prelude::*;

/// In the comments `x` is the accumulator, and `a` and `b` are the values at the places.
#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    Load(Place),
    Store(Place),
    Negate,
    Square,
    Scale(f64),
    Add(Place),
    Subtract(Place),
    Multiply(Place),
    /// x·a + b.
    MultiplyAdd(Place, Place),
    /// x·a − b.
    MultiplySubtract(Place, Place),
    /// x + a·b.
    AddProduct(Place, Place),
    /// x − a·b.
    SubtractProduct(Place, Place),
    /// x·factor + a.
    ScaleAdd(f64, Place),
    /// x + factor·a.
    AddScaled(f64, Place),
    Abs,
    Min(Place),
    Max(Place),
    /// `If` or `Unless`, with x as the condition, or with a as the condition.
    Admit(Binary, Place),
    Gate(Binary, Place),
    Reciprocal,
    Sqrt,
}

pub struct Tape {
    pub instructions: Vec<Instruction>,
    /// The places over which the table is spread.
    pub table: std::ops::Range<usize>,
}

impl Tape {
    #[inline(never)]
    pub fn run<S: Simd, const V: usize>(
        &self,
        simd: S,
        scratch: &mut [Lanes<S, V>],
        banks: [usize; BANKS],
        table: &[f64],
    ) {
        vectorised!(simd, {
            for (lanes, &value) in scratch[self.table.clone()].iter_mut().zip(table) {
                *lanes = Lanes::splat(simd, value);
            }
            macro_rules! at {
                ($place:expr) => {
                    scratch[banks[$place.bank] + $place.offset]
                };
            }
            let mut x = Lanes::<S, V>::splat(simd, 0.0);
            for instruction in &self.instructions {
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
                    Instruction::Admit(gate, a) => x = gated(gate, x, at!(a)),
                    Instruction::Gate(gate, a) => x = gated(gate, at!(a), x),
                    Instruction::Reciprocal => x = Lanes::splat(simd, 1.0) / x,
                    Instruction::Sqrt => x = each!(x, v => x.0[v].sqrt()),
                }
            }
        });
    }
}

#[inline(always)]
fn gated<S: Simd, const V: usize>(gate: Binary, condition: Lanes<S, V>, value: Lanes<S, V>) -> Lanes<S, V> {
    let zero = Lanes::splat(value.0[0].token(), 0.0);
    let (yes, no) = if gate == Binary::If { (value, zero) } else { (zero, value) };
    each!(value, v => condition.0[v].simd_gt(0.0).select(yes.0[v], no.0[v]))
}
