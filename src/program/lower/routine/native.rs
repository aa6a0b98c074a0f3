//! A block as machine code in executable memory: a loop over the vectors of the lanes, with no other branch.

#[cfg(target_arch = "aarch64")]
use super::aarch64 as processor;
use super::cut::Block;
use super::executable::Executable;
#[cfg(target_arch = "x86_64")]
use super::x86 as processor;
use super::{BANKS, JOINABLE, Pool, SCRATCH, TABLE, registers};
use crate::program::lower::lanes::Lanes;
use fearless_simd::{Level, Simd, SimdBase};
use std::ops::Range;

/// What each processor's folder provides. One that has no folder interprets tapes.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod processor {
    use crate::program::lower::routine::assembler::Assembler;

    pub type Entry<T> = unsafe extern "C" fn(*mut T, *mut T, *mut T, *mut T, *mut T, *const f64, usize);

    pub fn assembler(_: fearless_simd::Level, _: usize, _: usize, _: usize) -> Option<Box<dyn Assembler>> {
        None
    }
}

#[cfg(test)]
thread_local! {
    /// The arithmetic operations and the bytes of code that this thread has run, each times its lanes.
    pub static WORK: std::cell::Cell<[usize; 2]> = const { std::cell::Cell::new([0; 2]) };
}

pub fn has_vectors_of_eight() -> bool {
    #[cfg(target_arch = "x86_64")]
    return processor::has_avx512();
    #[cfg(not(target_arch = "x86_64"))]
    false
}

pub struct Code {
    memory: Executable,
    entry: usize,
    /// For each bank, how many of its places the code may touch.
    extents: [usize; BANKS + 1],
    place_bytes: usize,
    /// A pass of the loop takes two vectors.
    is_joined: bool,
    #[cfg(test)]
    work: [usize; 2],
}

impl Code {
    /// An instruction takes `joined` vectors, which is 1 or 2. `None` if no assembler serves these lanes and this block,
    /// or the system forbids new code.
    pub fn new<S: Simd, const V: usize>(
        level: Level,
        joined: usize,
        block: &Block,
        pool: &mut Pool,
    ) -> Option<Self> {
        let mut extents: [usize; BANKS + 1] = std::array::from_fn(|bank| block.extent(bank));
        for &(bank, offset) in &block.targets {
            extents[bank] = extents[bank].max(offset + 1);
        }
        let is_padded = size_of::<Lanes<S, V>>() != V * size_of::<S::f64s>();
        if is_padded || block.targets.iter().any(|&(bank, _)| bank == TABLE) {
            return None;
        }
        let furthest = extents.into_iter().fold(pool.reserve(0), usize::max) + block.lines.len();
        let mut assembler = processor::assembler(level, joined * S::f64s::LEN, V / joined, furthest)?;
        let entry = registers::assemble(block, V / joined, &mut *assembler, pool);
        // It may have spilled into the pool.
        extents[SCRATCH] = extents[SCRATCH].max(pool.reserve(0));
        let bytes = assembler.finish(&Vec::from_iter((0..BANKS).filter(|&bank| extents[bank] > 0)));
        Some(Self {
            #[cfg(test)]
            work: [super::fuse::Schedule::new(block, None).order.len(), bytes.len() - entry],
            memory: Executable::new(&bytes)?,
            entry,
            extents,
            place_bytes: size_of::<Lanes<S, V>>(),
            is_joined: joined > 1,
        })
    }

    #[inline(always)]
    pub fn run<S: Simd, const V: usize>(
        &self,
        scratch: &mut [Lanes<S, V>],
        banks: [usize; BANKS],
        table: &[f64],
        vectors: Range<usize>,
    ) {
        let mut fits = (size_of::<Lanes<S, V>>() == self.place_bytes) & (self.extents[TABLE] <= table.len());
        let odd = usize::from(S::f64s::LEN == JOINABLE && self.is_joined);
        fits &= (vectors.start < vectors.end) & (vectors.end <= V) & (vectors.len() & odd == 0);
        for (start, extent) in banks.into_iter().zip(self.extents) {
            fits &= start.saturating_add(extent) <= scratch.len();
        }
        assert!(fits, "a routine was given places that it was not linked for");
        #[cfg(test)]
        WORK.set([0, 1].map(|kind| WORK.get()[kind] + self.work[kind] * vectors.len() * S::f64s::LEN));
        let start = scratch.as_mut_ptr().wrapping_byte_add(vectors.start * size_of::<S::f64s>());
        let [a, b, c, d, e] = banks.map(|bank| start.wrapping_add(bank));
        // SAFETY: the assembler wrote a function of this convention at `entry`, which changes no callee-saved
        // register and uses only instructions that the processor has. It reads `table` and reads and writes
        // plain doubles of `scratch`, all within `extents` and `vectors`, which were just checked.
        unsafe {
            let entry: processor::Entry<Lanes<S, V>> =
                std::mem::transmute(self.memory.start().add(self.entry));
            entry(a, b, c, d, e, table.as_ptr(), vectors.len() >> odd);
        }
    }
}
