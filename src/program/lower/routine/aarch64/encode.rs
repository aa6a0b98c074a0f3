//! The words of the few AArch64 instructions that a block needs. Vectors are NEON's, of two doubles.

/// `result = first ∘ second` on vectors, with the registers left out. One with two operands takes 0 for `second`.
#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Vector {
    Add = 0x4e60_d400,
    Subtract = 0x4ee0_d400,
    Multiply = 0x6e60_dc00,
    Divide = 0x6e60_fc00,
    /// These two add the product to `result`, or take it away.
    AddProduct = 0x4e60_cc00,
    SubtractProduct = 0x4ee0_cc00,
    /// All bits are set where this holds.
    Greater = 0x6ee0_e400,
    And = 0x4e20_1c00,
    AndNot = 0x4e60_1c00,
    Or = 0x4ea0_1c00,
    Xor = 0x6e20_1c00,
    /// The bits of `first` where `result` has ones, and else those of `second`.
    Select = 0x6e60_1c00,
    Sqrt = 0x6ee1_f800,
    Negate = 0x6ee0_f800,
    Positive = 0x4ee0_c800,
    /// The first lane goes to both.
    Spread = 0x4e08_0400,
}

/// A move between a vector register and memory.
#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Transfer {
    Load = 0x3dc0_0000,
    Store = 0x3d80_0000,
    LoadDouble = 0xfd40_0000,
}

impl Transfer {
    fn bytes(self) -> usize {
        if let Self::LoadDouble = self { 8 } else { 16 }
    }
}

pub const NOTHING: u32 = 0xd503_201f;
pub const RETURN: u32 = 0xd65f_03c0;
/// Every transfer reaches this many bytes from its address.
pub const REACH: usize = 1 << 15;
const STACK: u8 = 31;

fn with(word: u32, [first, second, third]: [u8; 3]) -> u32 {
    word | u32::from(first) | u32::from(second) << 5 | u32::from(third) << 16
}

/// The last `bits` bits of a number, moved up by `shift`.
fn field(number: isize, bits: u32, shift: u32) -> u32 {
    (number as u32 & ((1 << bits) - 1)) << shift
}

pub fn vector(operation: Vector, result: u8, first: u8, second: u8) -> u32 {
    with(operation as u32, [result, first, second])
}

pub fn transfer(kind: Transfer, register: u8, address: u8, distance: usize) -> u32 {
    with(kind as u32, [register, address, 0]) | field((distance / kind.bytes()) as isize, 12, 10)
}

/// Sets a general register to a number of 16 bits.
fn set(register: u8, number: usize) -> u32 {
    with(0xd280_0000, [register, 0, 0]) | field(number as isize, 16, 5)
}

/// `result = address + stretches·REACH`, on general registers.
pub fn add_stretches(result: u8, address: u8, stretches: usize) -> [u32; 2] {
    [set(result, stretches), with(0x8b00_0000, [result, address, result]) | REACH.ilog2() << 10]
}

pub fn advance(address: u8, bytes: usize) -> u32 {
    with(0x9100_0000, [address, address, 0]) | field(bytes as isize, 12, 10)
}

/// For an instruction at the byte `here` of code that begins on a page: the address of that code.
pub fn find_start(register: u8, here: usize) -> u32 {
    let pages = -((here >> 12) as isize);
    with(0x9000_0000, [register, 0, 0]) | field(pages, 2, 29) | field(pages >> 2, 19, 5)
}

/// Puts the lower halves of a vector register and of the next on the stack, and takes them back.
pub fn push_and_pop(register: u8) -> [u32; 2] {
    [0x6dbf_0000, 0x6cc1_0000].map(|word| with(word, [register, STACK, 0]) | u32::from(register + 1) << 10)
}

/// Counts down, and unless that gives 0 goes back by the `words` before these.
pub fn close_loop(counter: u8, words: usize) -> Vec<u32> {
    const UNLESS_ZERO: u32 = 0x5400_0001;
    const SKIP_IF_ZERO: u32 = 0x5400_0040;
    const JUMP: u32 = 0x1400_0000;
    let (count, back) = (with(0xf100_0400, [counter, counter, 0]), -(words as isize));
    match words + 1 < 1 << 18 {
        true => vec![count, UNLESS_ZERO | field(back - 1, 19, 5)],
        false => vec![count, SKIP_IF_ZERO, JUMP | field(back - 2, 26, 0)],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From the assemblers of GNU and LLVM, so that any processor checks these.
    #[test]
    fn instructions_have_the_words_of_an_assembler() {
        use Vector::*;
        let [two, three] = [0, 26].map(|second| move |operation| vector(operation, 17, 9, second));
        let pairs = [
            (three(Add), 0x4e7a_d531, "fadd v17.2d, v9.2d, v26.2d"),
            (three(Subtract), 0x4efa_d531, "fsub v17.2d, v9.2d, v26.2d"),
            (three(Multiply), 0x6e7a_dd31, "fmul v17.2d, v9.2d, v26.2d"),
            (three(Divide), 0x6e7a_fd31, "fdiv v17.2d, v9.2d, v26.2d"),
            (three(AddProduct), 0x4e7a_cd31, "fmla v17.2d, v9.2d, v26.2d"),
            (three(SubtractProduct), 0x4efa_cd31, "fmls v17.2d, v9.2d, v26.2d"),
            (three(Greater), 0x6efa_e531, "fcmgt v17.2d, v9.2d, v26.2d"),
            (three(And), 0x4e3a_1d31, "and v17.16b, v9.16b, v26.16b"),
            (three(AndNot), 0x4e7a_1d31, "bic v17.16b, v9.16b, v26.16b"),
            (three(Or), 0x4eba_1d31, "orr v17.16b, v9.16b, v26.16b"),
            (three(Xor), 0x6e3a_1d31, "eor v17.16b, v9.16b, v26.16b"),
            (three(Select), 0x6e7a_1d31, "bsl v17.16b, v9.16b, v26.16b"),
            (two(Sqrt), 0x6ee1_f931, "fsqrt v17.2d, v9.2d"),
            (two(Negate), 0x6ee0_f931, "fneg v17.2d, v9.2d"),
            (two(Positive), 0x4ee0_c931, "fcmgt v17.2d, v9.2d, #0.0"),
            (two(Spread), 0x4e08_0531, "dup v17.2d, v9.d[0]"),
            (transfer(Transfer::Load, 17, 3, 32752), 0x3ddf_fc71, "ldr q17, [x3, #32752]"),
            (transfer(Transfer::Store, 17, 3, 16), 0x3d80_0471, "str q17, [x3, #16]"),
            (transfer(Transfer::LoadDouble, 17, 5, 32760), 0xfd7f_fcb1, "ldr d17, [x5, #32760]"),
            (add_stretches(11, 4, 43981)[0], 0xd295_79ab, "mov x11, #43981"),
            (add_stretches(11, 4, 43981)[1], 0x8b0b_3c8b, "add x11, x4, x11, lsl #15"),
            (advance(4, 16), 0x9100_4084, "add x4, x4, #16"),
            (push_and_pop(14)[0], 0x6dbf_3fee, "stp d14, d15, [sp, #-16]!"),
            (push_and_pop(14)[1], 0x6cc1_3fee, "ldp d14, d15, [sp], #16"),
            (close_loop(7, 9)[0], 0xf100_04e7, "subs x7, x7, #1"),
            (close_loop(7, 9)[1], 0x54ff_fec1, "b.ne .-40"),
            (close_loop(7, 999_998)[1], 0x5400_0040, "b.eq .+8"),
            (close_loop(7, 999_998)[2], 0x17f0_bdc0, "b .-4000000"),
            (NOTHING, 0xd503_201f, "nop"),
            (RETURN, 0xd65f_03c0, "ret"),
            (find_start(6, 0x5abc), 0xf0ff_ffc6, "adrp x6, #-0x5000"),
        ];
        for (found, expected, text) in pairs {
            assert_eq!(found, expected, "{text}");
        }
    }
}
