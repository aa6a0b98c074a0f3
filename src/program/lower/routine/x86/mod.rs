//! A block as x86-64 machine code: a loop over the vectors of the lanes, with no call or other branch.

mod encode;
mod registers;

use super::cut::Block;
use super::{BANKS, FILE, Pool, TABLE};
use crate::program::lower::lanes::Lanes;
use fearless_simd::{Level, Simd};
use memmap2::{Mmap, MmapMut};

/// A kind of lanes for which this processor can run our code.
#[derive(Clone, Copy)]
pub struct Target {
    vector_bytes: usize,
    vectors: usize,
}

impl Target {
    /// For `vectors` vectors of `lanes` doubles each.
    pub fn new(level: Level, lanes: usize, vectors: usize) -> Option<Self> {
        let can_run =
            (lanes == 8 && level.as_avx512().is_some()) || (lanes == 4 && level.as_avx2().is_some());
        can_run.then_some(Self { vector_bytes: 8 * lanes, vectors })
    }

    fn place_bytes(self) -> usize {
        self.vector_bytes * self.vectors
    }

    /// `None` if the block reaches too far for 32-bit distances, or the system forbids new code.
    pub fn compile(self, block: &Block, pool: &mut Pool) -> Option<Code> {
        let mut extents: [usize; BANKS + 1] = std::array::from_fn(|bank| block.extent(bank));
        for &(bank, offset) in &block.targets {
            extents[bank] = extents[bank].max(offset + 1);
        }
        let furthest = extents.into_iter().fold(pool.reserve(0), usize::max) + block.lines.len();
        if furthest * self.place_bytes().max(128) > i32::MAX as usize
            || block.targets.iter().any(|&(bank, _)| bank == TABLE)
        {
            return None;
        }
        let (bytes, entry) = registers::assemble(block, self, pool, &extents);
        // It may have spilled into the pool.
        extents[FILE] = extents[FILE].max(pool.reserve(0));
        let mut memory = MmapMut::map_anon(bytes.len()).ok()?;
        memory.copy_from_slice(&bytes);
        Some(Code { memory: memory.make_exec().ok()?, entry, extents, place_bytes: self.place_bytes() })
    }
}

pub struct Code {
    memory: Mmap,
    entry: usize,
    /// For each bank, how many of its places the code may touch.
    extents: [usize; BANKS + 1],
    place_bytes: usize,
}

impl Code {
    #[inline(always)]
    pub fn run<S: Simd, const V: usize>(
        &self,
        file: &mut [Lanes<S, V>],
        banks: [usize; BANKS],
        table: &[f64],
    ) {
        type Entry<T> = unsafe extern "sysv64" fn(*mut T, *mut T, *mut T, *mut T, *mut T, *const f64);
        let mut fits = (size_of::<Lanes<S, V>>() == self.place_bytes) & (self.extents[TABLE] <= table.len());
        for (start, extent) in banks.into_iter().zip(self.extents) {
            fits &= start.saturating_add(extent) <= file.len();
        }
        assert!(fits, "a routine was given places that it was not linked for");
        let start = file.as_mut_ptr();
        let [a, b, c, d, e] = banks.map(|bank| start.wrapping_add(bank));
        // SAFETY: `compile` wrote a System V function at `entry`, which changes no callee-saved register
        // and uses only the instructions that `Target::new` found. It reads `table` and reads and writes
        // plain doubles of `file`, all within `extents`, which were just checked.
        unsafe {
            let entry =
                std::mem::transmute::<*const u8, Entry<Lanes<S, V>>>(self.memory.as_ptr().add(self.entry));
            entry(a, b, c, d, e, table.as_ptr());
        }
    }
}
