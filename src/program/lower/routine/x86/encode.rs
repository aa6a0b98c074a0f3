//! The bytes of the few x86-64 instructions that a block needs, in their VEX and EVEX forms.

use crate::program::lower::routine::assembler::Operation;

/// The registers of the System V convention that hold the first six arguments.
pub const ARGUMENTS: [u8; 6] = [7, 6, 2, 1, 8, 9];

/// `vzeroupper` and `ret`. With the vectors' upper halves in use, the caller's next SSE instruction can take 100 ns.
const CLEAN_RETURN: [u8; 4] = [0xc5, 0xf8, 0x77, 0xc3];

/// An operation on packed doubles: its opcode map, and its byte there.
#[derive(Clone, Copy, PartialEq)]
pub struct Opcode(u8, u8);

pub const LOAD: Opcode = Opcode(1, 0x10);
pub const STORE: Opcode = Opcode(1, 0x11);
pub const BROADCAST: Opcode = Opcode(2, 0x19);
const AND_NOT: Opcode = Opcode(1, 0x55);
const COMPARE: Opcode = Opcode(1, 0xc2);

pub fn opcode(operation: Operation) -> Opcode {
    let byte = match operation {
        Operation::Sqrt => 0x51,
        Operation::And => 0x54,
        Operation::Xor => 0x57,
        Operation::Add => 0x58,
        Operation::Multiply => 0x59,
        Operation::Subtract => 0x5c,
        Operation::Min => 0x5d,
        Operation::Divide => 0x5e,
        Operation::Max => 0x5f,
    };
    Opcode(1, byte)
}

/// Which of a fused multiply-add's three operands is the term. The other two are the factors.
#[derive(Clone, Copy)]
pub enum Term {
    Second = 0x98,
    Third = 0xa8,
    First = 0xb8,
}

pub fn fused(term: Term, [negates_product, negates_term]: [bool; 2]) -> Opcode {
    Opcode(2, term as u8 + 4 * u8::from(negates_product) + 2 * u8::from(negates_term))
}

#[derive(Clone, Copy)]
pub enum Operand {
    Register(u8),
    /// Some bytes from the address in a general register.
    Vector(u8, i32),
    /// Likewise, one number for all lanes. Only EVEX reads these in the middle of an operation.
    Scalar(u8, i32),
    /// One number at this place in the code.
    Constant(usize),
    /// Likewise, but written out for each lane.
    Spread(usize),
}

pub struct Encoder {
    pub bytes: Vec<u8>,
    /// EVEX on 512 bits, or else VEX on 256.
    pub is_evex: bool,
}

impl Encoder {
    /// `first = second ∘ third`. An operation with two operands takes 0 for `second`.
    pub fn vector(&mut self, opcode: Opcode, first: u8, second: u8, third: Operand) {
        let (Opcode(map, byte), clear) = (opcode, |register: u8, bit: u8| !register >> bit & 1);
        let is_scalar = matches!(third, Operand::Scalar(..) | Operand::Constant(_));
        let last = match third {
            Operand::Register(register) | Operand::Vector(register, _) | Operand::Scalar(register, _) => {
                register
            }
            Operand::Constant(_) | Operand::Spread(_) => 0,
        };
        let extensions = clear(first, 3) << 7 | clear(last, 4) << 6 | clear(last, 3) << 5 | map;
        let wide =
            u8::from(self.is_evex || (map == 2 && opcode != BROADCAST)) << 7 | (!second & 15) << 3 | 0b101;
        if self.is_evex {
            let broadcast = u8::from(is_scalar && opcode != BROADCAST) << 4;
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
            Operand::Register(_) => self.bytes.extend([byte, mode(3, last)]),
            Operand::Constant(place) | Operand::Spread(place) => {
                let distance = place as i32 - (self.bytes.len() + 6) as i32;
                self.bytes.extend([byte, mode(0, 5)].into_iter().chain(distance.to_le_bytes()));
            }
            Operand::Vector(_, distance) | Operand::Scalar(_, distance) => {
                // EVEX counts a one-byte distance in operands.
                let unit = [1, if is_scalar { 8 } else { 64 }][usize::from(self.is_evex)];
                match i8::try_from(distance / unit) {
                    Ok(short) => self.bytes.extend([byte, mode(1, last), short as u8]),
                    Err(_) => {
                        self.bytes.extend([byte, mode(2, last)].into_iter().chain(distance.to_le_bytes()))
                    }
                }
            }
        }
    }

    /// See `Assembler::gate`.
    pub fn gate(&mut self, result: u8, condition: u8, value: u8, is_inverse: bool) {
        /// Two predicates of a comparison, of which only the second holds for a NaN.
        const GREATER: u8 = 0x1e;
        const NOT_GREATER: u8 = 0x1a;
        /// The mask register k1, and the bit of an EVEX prefix that clears the lanes outside the mask.
        const MASK: u8 = 1;
        const CLEARING: u8 = 0x80;
        let zero = Operand::Register(result);
        self.vector(opcode(Operation::Xor), result, result, zero);
        if self.is_evex {
            self.vector(COMPARE, MASK, condition, zero);
            self.bytes.push(if is_inverse { NOT_GREATER } else { GREATER });
            let prefix = self.bytes.len();
            self.vector(LOAD, result, 0, Operand::Register(value));
            self.bytes[prefix + 3] |= CLEARING | MASK;
        } else {
            self.vector(COMPARE, result, condition, zero);
            self.bytes.push(GREATER);
            let select = if is_inverse { AND_NOT } else { opcode(Operation::And) };
            self.vector(select, result, result, Operand::Register(value));
        }
    }

    /// Opens a loop whose passes are the argument on the stack, and are counted in eax. Returns its start.
    pub fn open_loop(&mut self) -> usize {
        self.bytes.extend([0x8b, 0x44, 0x24, 0x08]);
        self.bytes.len()
    }

    pub fn advance(&mut self, pointer: u8, bytes: i8) {
        self.bytes.extend([0x48 | pointer >> 3, 0x83, 0xc0 | pointer & 7, bytes as u8]);
    }

    /// Closes the loop, and returns to the caller after it.
    pub fn close_loop(&mut self, start: usize) {
        let distance = start as i32 - (self.bytes.len() + 8) as i32;
        self.bytes.extend([0xff, 0xc8, 0x0f, 0x85].into_iter().chain(distance.to_le_bytes()));
        self.bytes.extend(CLEAN_RETURN);
    }
}

#[cfg(test)]
mod tests {
    use super::Encoder;

    /// From the GNU assembler, so that a processor without AVX-512 checks this encoding too.
    #[test]
    fn a_gate_with_avx512_has_the_bytes_of_an_assembler() {
        let mut code = Encoder { bytes: Vec::new(), is_evex: true };
        code.gate(17, 9, 26, true);
        let expected: [&[u8]; 3] = [
            // vxorpd zmm17, zmm17, zmm17
            &[0x62, 0xa1, 0xf5, 0x40, 0x57, 0xc9],
            // vcmpngt_uqpd k1, zmm9, zmm17
            &[0x62, 0xb1, 0xb5, 0x48, 0xc2, 0xc9, 0x1a],
            // vmovupd zmm17{k1}{z}, zmm26
            &[0x62, 0x81, 0xfd, 0xc9, 0x10, 0xca],
        ];
        assert_eq!(code.bytes, expected.concat());
    }
}
