//! What a processor provides so that blocks become its machine code. [`super::registers`] does the rest.

use super::{Place, TABLE};

/// An operand. Registers are vectors of doubles, numbered from 0.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Register(u8),
    Place(Place),
    /// One number for all lanes, at this byte of the code.
    Constant(usize),
    /// Likewise, but written out for each lane.
    Spread(usize),
}

impl Source {
    /// Whether it is one number in memory that all lanes share.
    pub fn is_scalar(self) -> bool {
        matches!(self, Self::Constant(_) | Self::Place(Place { bank: TABLE, .. }))
    }
}

#[derive(Clone, Copy)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// These two give their second operand if either is NaN.
    Min,
    Max,
    /// On the bits.
    And,
    Xor,
    /// Of the second operand alone.
    Sqrt,
}

/// Writes one function. Its body is a loop over vectors of a place, and its arguments are the first of those in each
/// bank and then their number. The calls come in this order: constants, `enter`, loads, `open_loop`, any, and `finish`.
pub trait Assembler {
    /// How many the allocator may use, 32 at most.
    fn registers(&self) -> usize;

    /// Whether an operation can take `source` as it is. It can always take a register.
    fn reads(&self, source: Source) -> bool;

    /// Whether the result of [`fused`](Self::fused) may replace a factor, and not only the term.
    fn may_overwrite_a_factor(&self) -> bool;

    /// Stores a number in the code, as one of `count` that the loop reads.
    fn constant(&mut self, bits: u64, count: usize) -> Source;

    /// Begins the function, and returns its first byte.
    fn enter(&mut self) -> usize;

    fn open_loop(&mut self);

    /// From any source. A scalar goes to every lane.
    fn load(&mut self, result: u8, source: Source);

    fn store(&mut self, value: u8, place: Place);

    /// `result` is a third register.
    fn operate(&mut self, operation: Operation, result: u8, first: u8, second: Source);

    /// ±(factor·other) ± term, rounded once. `result` is the register of `factor` or of `term`, and at most
    /// one operand is in memory. `negations` are those of the product and of the term.
    fn fused(&mut self, result: u8, factor: u8, other: Source, term: Source, negations: [bool; 2]);

    /// `value` in the lanes where `condition` > 0, or if `is_inverse` in the others, and 0 in the rest.
    /// `result` is a third register.
    fn gate(&mut self, result: u8, condition: u8, value: u8, is_inverse: bool);

    /// Moves each of `banks` on to its next vector, closes the loop and returns. Gives the code.
    fn finish(&mut self, banks: &[usize]) -> Vec<u8>;
}
