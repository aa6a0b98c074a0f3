//! A program bound to places in a thread's scratch memory, ready to run on every lane.
//!
//! It is cut at its elementary functions, which compiled Rust applies. The arithmetic between them
//! becomes machine code where the processor has an assembler here, and otherwise a tape for an interpreter.

#[cfg(any(target_arch = "aarch64", test))]
#[cfg_attr(not(target_arch = "aarch64"), allow(dead_code, reason = "its encoder is tested everywhere"))]
mod aarch64;
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code, reason = "only that processor needs all of it"))]
mod assembler;
mod cut;
mod executable;
mod fuse;
mod gates;
mod interleave;
mod native;
mod record;
mod registers;
mod repeat;
mod run;
mod tape;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

use super::lanes::Lanes;
use crate::error::Result;
use crate::program::{Binary, Name, Prelude, Program};
use cut::{Function, Piece};
use fearless_simd::{Level, Simd, SimdBase};
use foldhash::HashMap;
use run::Step;

#[cfg(test)]
pub use native::WORK;
pub use run::{Routine, vectors_of};

/// A bank is a part of scratch memory whose start is given with each run. The first is all of it.
const SCRATCH: usize = 0;
const BANKS: usize = 5;
/// A last bank holds plain numbers, which all lanes share.
const TABLE: usize = BANKS;
/// The lanes of a vector that may be joined with its neighbour.
const JOINABLE: usize = 4;

/// A place in a bank.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Place {
    bank: usize,
    offset: usize,
}

/// The places in scratch memory that one run of a routine is given. An [`Array`] may count from each.
#[derive(Clone, Copy, Debug, Default)]
pub struct At {
    pub drive: usize,
    /// That of a state. For a routine that takes one entry of several arrays, the number of that entry.
    pub state: usize,
    pub slope: usize,
    pub target: usize,
}

impl At {
    pub fn entry(number: usize) -> Self {
        Self { state: number, ..Self::default() }
    }

    pub fn point(drive: usize, state: usize, target: usize) -> Self {
        Self { drive, state, target, slope: 0 }
    }
}

/// Where the entries of an array lie.
#[derive(Clone, Copy, Debug)]
pub struct Array {
    first: Place,
    stride: usize,
}

impl Array {
    /// The numbers that each run is given.
    pub const TABLE: Self = Self::of_bank(TABLE);

    /// Always at `place` in scratch memory.
    pub fn at(place: usize) -> Self {
        Self { first: Place { bank: SCRATCH, offset: place }, stride: 1 }
    }

    /// At each of the places of [`At`].
    pub const DRIVE: Self = Self::of_bank(1);
    pub const STATE: Self = Self::of_bank(2);
    pub const SLOPE: Self = Self::of_bank(3);
    pub const TARGET: Self = Self::of_bank(4);

    const fn of_bank(bank: usize) -> Self {
        Self { first: Place { bank, offset: 0 }, stride: 1 }
    }

    /// From `place` on, and later by the number of [`At::entry`].
    pub fn of_entry(place: usize) -> Self {
        Self::STATE.after(place)
    }

    pub fn after(self, places: usize) -> Self {
        Self { first: Place { offset: self.first.offset + places, ..self.first }, ..self }
    }

    pub fn every(self, stride: usize) -> Self {
        Self { stride, ..self }
    }

    fn entry(self, index: usize) -> Place {
        Place { offset: self.first.offset + index * self.stride, ..self.first }
    }
}

/// The end of scratch memory, where routines keep their temporaries and tapes their constants.
pub struct Pool {
    first: usize,
    /// What each place holds at first.
    values: Vec<f64>,
    constants: HashMap<u64, usize>,
    free: Vec<usize>,
}

impl Pool {
    /// New scratch memory, with the constants in their places and zeros elsewhere. The thread that will use it must make it.
    #[inline(always)]
    pub fn scratch<S: Simd, const V: usize>(&self, simd: S) -> Vec<Lanes<S, V>> {
        executable::refetch_instructions();
        let mut scratch = vec![Lanes::splat(simd, 0.0); self.first + self.values.len()];
        for (lanes, &value) in scratch[self.first..].iter_mut().zip(&self.values) {
            *lanes = Lanes::splat(simd, value);
        }
        scratch
    }

    fn reserve(&mut self, count: usize) -> usize {
        self.values.resize(self.values.len() + count, 0.0);
        self.first + self.values.len() - count
    }

    fn temporary(&mut self) -> usize {
        self.free.pop().unwrap_or_else(|| self.reserve(1))
    }

    fn constant(&mut self, value: f64) -> usize {
        *self.constants.entry(value.to_bits()).or_insert_with(|| {
            self.values.push(value);
            self.first + self.values.len() - 1
        })
    }
}

/// Makes the routines for scratch memory of `Lanes<S, V>`.
pub struct Linker<S: Simd, const V: usize> {
    pool: Pool,
    /// The instructions for machine code, unless all is to be interpreted.
    native: Option<Level>,
    /// The vectors that one instruction of machine code works on.
    joined: usize,
    lanes: std::marker::PhantomData<S>,
}

impl<S: Simd, const V: usize> Linker<S, V> {
    /// Scratch memory is in use below `first`.
    pub fn new(simd: S, first: usize) -> Self {
        Self {
            pool: Pool { first, values: Vec::new(), constants: HashMap::default(), free: Vec::new() },
            native: Some(simd.level()),
            joined: 1,
            lanes: std::marker::PhantomData,
        }
    }

    /// Lets machine code take two vectors as one, if the processor has vectors of that size. `Simd` offers AVX-512 only
    /// from Ice Lake on, but Skylake and Cascade Lake have all that machine code needs.
    pub fn join_vectors(&mut self) {
        if S::f64s::LEN == JOINABLE && V.is_multiple_of(2) && native::has_vectors_of_eight() {
            self.joined = 2;
        }
    }

    /// `find` gives the place and the length of each array. It is an error if the program needs more.
    pub fn link(
        &mut self,
        program: &Program,
        find: &dyn Fn(Name) -> Option<(Array, usize)>,
    ) -> Result<Routine<S, V>> {
        program.check_binding(|name| find(name).map(|(_, length)| length))?;
        let place =
            |name: Name, index: usize| find(name).map_or(Array::at(0), |(array, _)| array).entry(index);
        let mut steps = Vec::new();
        for prelude in &program.preludes {
            match prelude {
                Prelude::Once(program) => steps.extend(self.link(program, find)?.steps),
                Prelude::Screen(program) => {
                    steps.extend(self.link(program, find)?.steps);
                    steps.extend(
                        program.targets.iter().map(|&(name, index)| Step::Screen(place(name, index))),
                    );
                }
                Prelude::Loop(looped) => steps.push(Step::Loop(self.repeat(looped, find)?.into())),
            }
        }
        for piece in cut::cut(&gates::with_gates(program), &place, &mut self.pool) {
            steps.push(match piece {
                Piece::Function(Function::Binary(Binary::Entry), places) => {
                    Step::Read(program.entries.clone(), places)
                }
                Piece::Function(function, places) => Step::Function(function, places),
                Piece::Arithmetic(block) => {
                    let code = self.native.and_then(|level| {
                        native::Code::new::<S, V>(level, self.joined, &block, &mut self.pool)
                    });
                    code.map_or_else(|| Step::Tape(record::record(&block, &mut self.pool)), Step::Native)
                }
            });
        }
        Ok(Routine { steps, is_joined: self.joined > 1, lanes: self.lanes })
    }

    pub fn finish(self) -> Pool {
        self.pool
    }
}
