//! Chooses the instructions of AArch64, with NEON.

mod encode;

use super::assembler::{Assembler, Operation, Source};
use super::{Place, TABLE};
use encode::{REACH, Transfer, Vector};
use fearless_simd::Level;
use std::collections::VecDeque;

/// Linux, macOS and Windows all pass the seven arguments in x0 to x6.
pub type Entry<T> = unsafe extern "C" fn(*mut T, *mut T, *mut T, *mut T, *mut T, *const f64, usize);

const VECTOR_BYTES: usize = 16;
/// General registers that a function may change: for the loop's count, for the address of the constants, and for
/// addresses that lie beyond the reach of those.
const COUNTER: u8 = 6;
const CONSTANTS: u8 = 7;
const FAR: std::ops::Range<u8> = 8..16;
/// The caller expects the lower halves of v8 to v15 back. The allocator takes its first registers first, so its
/// numbers are moved up by this, which leaves those for last.
const ROTATION: u8 = 16;
const PRESERVED_PAIRS: [u8; 4] = [8, 10, 12, 14];
/// The one vector register that the allocator does not have.
const SPARE: u8 = 31;

struct Neon {
    bytes: Vec<u8>,
    vectors: usize,
    entry: usize,
    loop_start: usize,
    /// One bit for each vector register that is named.
    used: u32,
    /// Each register of `FAR` with the address and the stretch beyond it that it points at, the stalest first.
    far: VecDeque<(u8, Option<(u8, usize)>)>,
}

/// For places of `vectors` vectors with `lanes` doubles each. `None` unless a jump and a distance span `places`.
pub fn assembler(_: Level, lanes: usize, vectors: usize, places: usize) -> Option<Box<dyn Assembler>> {
    let can_reach = places * (VECTOR_BYTES * vectors).max(128) < 1 << 27;
    let far = FAR.map(|register| (register, None)).collect();
    (lanes == 2 && can_reach)
        .then(|| Box::new(Neon { bytes: Vec::new(), vectors, entry: 0, loop_start: 0, used: 0, far }) as _)
}

impl Neon {
    fn put(&mut self, words: impl IntoIterator<Item = u32>) {
        self.bytes.extend(words.into_iter().flat_map(u32::to_le_bytes));
    }

    fn vector(&mut self, operation: Vector, result: u8, first: u8, second: u8) {
        self.put([encode::vector(operation, result, first, second)]);
    }

    /// The processor's number for one of the allocator's registers.
    fn named(&mut self, register: u8) -> u8 {
        let number = (register + ROTATION) % SPARE;
        self.used |= 1 << number;
        number
    }

    fn in_register(&mut self, source: Source) -> u8 {
        let Source::Register(register) = source else { unreachable!("`reads` allows no other operand") };
        self.named(register)
    }

    fn transfer(&mut self, kind: Transfer, register: u8, mut address: u8, distance: usize) {
        if distance >= REACH {
            let wanted = Some((address, distance / REACH));
            let known = self.far.iter().position(|&(_, held)| held == wanted);
            let (far, _) = self.far.remove(known.unwrap_or(0)).unwrap_or_default();
            if known.is_none() {
                self.put(encode::add_stretches(far, address, distance / REACH));
            }
            self.far.push_back((far, wanted));
            address = far;
        }
        self.put([encode::transfer(kind, register, address, distance % REACH)]);
    }

    fn transfer_place(&mut self, kind: Transfer, register: u8, Place { bank, offset }: Place) {
        self.transfer(kind, register, bank as u8, offset * self.vectors * VECTOR_BYTES);
    }
}

impl Assembler for Neon {
    fn registers(&self) -> usize {
        SPARE.into()
    }

    fn reads(&self, source: Source) -> bool {
        matches!(source, Source::Register(_))
    }

    fn may_overwrite_a_factor(&self) -> bool {
        false
    }

    fn constant(&mut self, bits: u64, _: usize) -> Source {
        self.bytes.extend(bits.to_le_bytes().repeat(2));
        Source::Constant(self.bytes.len() - VECTOR_BYTES)
    }

    /// It leaves room for saving registers, since it is not yet known which need that.
    fn enter(&mut self) -> usize {
        self.entry = self.bytes.len();
        self.put(PRESERVED_PAIRS.map(|_| encode::NOTHING));
        self.put([encode::find_start(CONSTANTS, self.bytes.len())]);
        self.entry
    }

    fn open_loop(&mut self) {
        self.loop_start = self.bytes.len();
        self.far.iter_mut().for_each(|(_, held)| *held = None);
    }

    fn load(&mut self, result: u8, source: Source) {
        let result = self.named(result);
        match source {
            Source::Register(register) => {
                let register = self.named(register);
                self.vector(Vector::Or, result, register, register);
            }
            Source::Place(Place { bank: TABLE, offset }) => {
                self.transfer(Transfer::LoadDouble, result, TABLE as u8, size_of::<f64>() * offset);
                self.vector(Vector::Spread, result, result, 0);
            }
            Source::Place(place) => self.transfer_place(Transfer::Load, result, place),
            Source::Constant(byte) | Source::Spread(byte) => {
                self.transfer(Transfer::Load, result, CONSTANTS, byte)
            }
        }
    }

    fn store(&mut self, value: u8, place: Place) {
        let value = self.named(value);
        self.transfer_place(Transfer::Store, value, place);
    }

    fn operate(&mut self, operation: Operation, result: u8, first: u8, second: Source) {
        let (result, first, second) = (self.named(result), self.named(first), self.in_register(second));
        let operation = match operation {
            Operation::Add => Vector::Add,
            Operation::Subtract => Vector::Subtract,
            Operation::Multiply => Vector::Multiply,
            Operation::Divide => Vector::Divide,
            Operation::And => Vector::And,
            Operation::Xor => Vector::Xor,
            Operation::Sqrt => return self.vector(Vector::Sqrt, result, second, 0),
            // NEON's own instructions treat NaN and −0 otherwise.
            Operation::Min | Operation::Max => {
                let [high, low] =
                    if let Operation::Max = operation { [first, second] } else { [second, first] };
                self.vector(Vector::Greater, result, high, low);
                Vector::Select
            }
        };
        self.vector(operation, result, first, second);
    }

    fn fused(&mut self, result: u8, factor: u8, other: Source, _: Source, [of_product, of_term]: [bool; 2]) {
        let (result, factor, other) = (self.named(result), self.named(factor), self.in_register(other));
        // The term may be a factor too, which must keep its sign.
        let sum = if of_term && [factor, other].contains(&result) { SPARE } else { result };
        if of_term {
            self.vector(Vector::Negate, sum, result, 0);
        }
        self.vector(
            if of_product { Vector::SubtractProduct } else { Vector::AddProduct },
            sum,
            factor,
            other,
        );
        if sum != result {
            self.vector(Vector::Or, result, sum, sum);
        }
    }

    fn gate(&mut self, result: u8, condition: u8, value: u8, is_inverse: bool) {
        let [result, condition, value] = [result, condition, value].map(|register| self.named(register));
        self.vector(Vector::Positive, result, condition, 0);
        self.vector(if is_inverse { Vector::AndNot } else { Vector::And }, result, value, result);
    }

    fn finish(&mut self, banks: &[usize]) -> Vec<u8> {
        self.put(banks.iter().map(|&bank| encode::advance(bank as u8, VECTOR_BYTES)));
        self.put(encode::close_loop(COUNTER, (self.bytes.len() - self.loop_start) / size_of::<u32>()));
        for (slot, register) in PRESERVED_PAIRS.into_iter().enumerate().rev() {
            if self.used >> register & 0b11 != 0 {
                let [push, pop] = encode::push_and_pop(register);
                self.bytes[self.entry..].as_chunks_mut().0[slot] = push.to_le_bytes();
                self.put([pop]);
            }
        }
        self.put([encode::RETURN]);
        std::mem::take(&mut self.bytes)
    }
}
