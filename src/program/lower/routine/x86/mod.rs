//! Chooses the instructions of x86-64, with AVX2 or AVX-512.

mod encode;

use super::assembler::{Assembler, Operation, Source};
use super::{Place, TABLE};
use encode::{ARGUMENTS, Encoder, Operand, Term};
use fearless_simd::Level;
use std::ops::Range;

/// The System V convention has six arguments in registers and the last on the stack, and no vector register to restore.
pub type Entry<T> = unsafe extern "sysv64" fn(*mut T, *mut T, *mut T, *mut T, *mut T, *const f64, usize);

/// AVX2 needs an instruction to spread a constant over the lanes. A loop with this many constants stores them
/// already spread: fewer stay in registers, and more would crowd the cache.
const SPREAD_CONSTANTS: Range<usize> = 16..512;

struct X86 {
    code: Encoder,
    vector_bytes: usize,
    vectors: usize,
    loop_start: usize,
}

/// The two parts of it that the encoder uses.
pub fn has_avx512() -> bool {
    is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq")
}

/// For places of `vectors` vectors with `lanes` doubles each. `None` unless the processor has such vectors, and
/// a distance of 32 bits spans `places`.
pub fn assembler(level: Level, lanes: usize, vectors: usize, places: usize) -> Option<Box<dyn Assembler>> {
    let can_run = (lanes == 8 && has_avx512()) || (lanes == 4 && level.as_avx2().is_some());
    let can_reach = places * (8 * lanes * vectors).max(128) <= i32::MAX as usize;
    let code = Encoder { bytes: Vec::new(), is_evex: lanes == 8 };
    (can_run && can_reach)
        .then(|| Box::new(X86 { code, vector_bytes: 8 * lanes, vectors, loop_start: 0 }) as _)
}

impl X86 {
    fn operand(&self, source: Source) -> Operand {
        match source {
            Source::Register(register) => Operand::Register(register),
            Source::Place(Place { bank: TABLE, offset }) => {
                Operand::Scalar(ARGUMENTS[TABLE], 8 * offset as i32)
            }
            Source::Place(Place { bank, offset }) => {
                Operand::Vector(ARGUMENTS[bank], (offset * self.vectors * self.vector_bytes) as i32)
            }
            Source::Constant(place) => Operand::Constant(place),
            Source::Spread(place) => Operand::Spread(place),
        }
    }

    /// Pads the code to a multiple of `bytes`, and returns its length.
    fn align(&mut self, bytes: usize) -> usize {
        self.code.bytes.resize(self.code.bytes.len().next_multiple_of(bytes), 0);
        self.code.bytes.len()
    }
}

impl Assembler for X86 {
    fn registers(&self) -> usize {
        if self.code.is_evex { 32 } else { 16 }
    }

    fn reads(&self, source: Source) -> bool {
        self.code.is_evex || !source.is_scalar()
    }

    fn may_overwrite_a_factor(&self) -> bool {
        true
    }

    fn constant(&mut self, bits: u64, count: usize) -> Source {
        let spreads = !self.code.is_evex && SPREAD_CONSTANTS.contains(&count);
        let bytes = if spreads { self.vector_bytes } else { 8 };
        let place = self.align(bytes);
        self.code.bytes.extend(bits.to_le_bytes().repeat(bytes / 8));
        if spreads { Source::Spread(place) } else { Source::Constant(place) }
    }

    fn enter(&mut self) -> usize {
        self.align(64)
    }

    fn open_loop(&mut self) {
        self.loop_start = self.code.open_loop();
    }

    fn load(&mut self, result: u8, source: Source) {
        let opcode = if source.is_scalar() { encode::BROADCAST } else { encode::LOAD };
        self.code.vector(opcode, result, 0, self.operand(source));
    }

    fn store(&mut self, value: u8, place: Place) {
        self.code.vector(encode::STORE, value, 0, self.operand(Source::Place(place)));
    }

    fn operate(&mut self, operation: Operation, result: u8, first: u8, second: Source) {
        self.code.vector(encode::opcode(operation), result, first, self.operand(second));
    }

    fn fused(&mut self, result: u8, factor: u8, other: Source, term: Source, negations: [bool; 2]) {
        let (position, second, third) = match (other, term) {
            (_, Source::Register(term)) if term == result => (Term::First, factor, other),
            (_, Source::Register(term)) => (Term::Second, term, other),
            (Source::Register(other), _) => (Term::Third, other, term),
            _ => unreachable!("at most one operand is in memory"),
        };
        self.code.vector(encode::fused(position, negations), result, second, self.operand(third));
    }

    fn gate(&mut self, result: u8, condition: u8, value: u8, is_inverse: bool) {
        self.code.gate(result, condition, value, is_inverse);
    }

    fn finish(&mut self, banks: &[usize]) -> Vec<u8> {
        banks.iter().for_each(|&bank| self.code.advance(ARGUMENTS[bank], self.vector_bytes as i8));
        self.code.close_loop(self.loop_start);
        std::mem::take(&mut self.code.bytes)
    }
}
