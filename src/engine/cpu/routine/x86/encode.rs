//! The bytes of the few x86-64 instructions that a block needs, in their VEX and EVEX forms.

/// The registers of the System V convention that hold the six arguments.
pub const ARGUMENTS: [u8; 6] = [7, 6, 2, 1, 8, 9];

/// An operation on packed doubles: its opcode map, and its byte there.
#[derive(Clone, Copy, PartialEq)]
pub struct Opcode(u8, u8);

pub const LOAD: Opcode = Opcode(1, 0x10);
pub const STORE: Opcode = Opcode(1, 0x11);
pub const SQRT: Opcode = Opcode(1, 0x51);
pub const AND: Opcode = Opcode(1, 0x54);
pub const XOR: Opcode = Opcode(1, 0x57);
pub const ADD: Opcode = Opcode(1, 0x58);
pub const MULTIPLY: Opcode = Opcode(1, 0x59);
pub const SUBTRACT: Opcode = Opcode(1, 0x5c);
pub const MIN: Opcode = Opcode(1, 0x5d);
pub const DIVIDE: Opcode = Opcode(1, 0x5e);
pub const MAX: Opcode = Opcode(1, 0x5f);
pub const BROADCAST: Opcode = Opcode(2, 0x19);

/// Which of a fused multiply-add's three operands is the term. The other two are the factors.
#[derive(Clone, Copy)]
pub enum Term {
    Second = 0x98,
    Third = 0xa8,
    First = 0xb8,
}

pub fn fused(term: Term, negates_product: bool, negates_term: bool) -> Opcode {
    Opcode(2, term as u8 + 4 * u8::from(negates_product) + 2 * u8::from(negates_term))
}

#[derive(Clone, Copy)]
pub enum Source {
    Register(u8),
    /// Some bytes from the address in a general register.
    Vector(u8, i32),
    /// Likewise, one number for all lanes. Only EVEX reads these in the middle of an operation.
    Scalar(u8, i32),
    /// One number at this place in the code.
    Constant(usize),
}

impl Source {
    pub fn is_scalar(self) -> bool {
        matches!(self, Self::Scalar(..) | Self::Constant(_))
    }
}

pub struct Encoder {
    pub bytes: Vec<u8>,
    /// EVEX on 512 bits, or else VEX on 256.
    pub is_evex: bool,
}

impl Encoder {
    /// `first = second ∘ third`. An operation with two operands takes 0 for `second`.
    pub fn vector(&mut self, opcode: Opcode, first: u8, second: u8, third: Source) {
        let (Opcode(map, byte), clear) = (opcode, |register: u8, bit: u8| !register >> bit & 1);
        let last = match third {
            Source::Register(register) | Source::Vector(register, _) | Source::Scalar(register, _) => {
                register
            }
            Source::Constant(_) => 0,
        };
        let extensions = clear(first, 3) << 7 | clear(last, 4) << 6 | clear(last, 3) << 5 | map;
        let wide =
            u8::from(self.is_evex || (map == 2 && opcode != BROADCAST)) << 7 | (!second & 15) << 3 | 0b101;
        if self.is_evex {
            let broadcast = u8::from(third.is_scalar() && opcode != BROADCAST) << 4;
            self.bytes.extend([
                0x62,
                extensions | clear(first, 4) << 4,
                wide,
                0x40 | broadcast | clear(second, 4) << 3,
            ]);
        } else {
            self.bytes.extend([0xc4, extensions, wide]);
        }
        let mode = |mode: u8, last: u8| mode << 6 | (first & 7) << 3 | last & 7;
        match third {
            Source::Register(_) => self.bytes.extend([byte, mode(3, last)]),
            Source::Constant(place) => {
                let distance = place as i32 - (self.bytes.len() + 6) as i32;
                self.bytes.extend([byte, mode(0, 5)].into_iter().chain(distance.to_le_bytes()));
            }
            Source::Vector(_, distance) | Source::Scalar(_, distance) => {
                // EVEX counts a one-byte distance in operands.
                let unit = [1, if third.is_scalar() { 8 } else { 64 }][usize::from(self.is_evex)];
                match i8::try_from(distance / unit) {
                    Ok(short) => self.bytes.extend([byte, mode(1, last), short as u8]),
                    Err(_) => {
                        self.bytes.extend([byte, mode(2, last)].into_iter().chain(distance.to_le_bytes()))
                    }
                }
            }
        }
    }

    /// Opens a loop of `passes` passes, counted in eax. Returns its start.
    pub fn open_loop(&mut self, passes: u32) -> usize {
        self.bytes.extend([0xb8].into_iter().chain(passes.to_le_bytes()));
        self.bytes.len()
    }

    pub fn advance(&mut self, pointer: u8, bytes: i8) {
        self.bytes.extend([0x48 | pointer >> 3, 0x83, 0xc0 | pointer & 7, bytes as u8]);
    }

    /// Closes the loop, and returns to the caller after it.
    pub fn close_loop(&mut self, start: usize) {
        let distance = start as i32 - (self.bytes.len() + 8) as i32;
        self.bytes.extend([0xff, 0xc8, 0x0f, 0x85].into_iter().chain(distance.to_le_bytes()).chain([0xc3]));
    }
}
