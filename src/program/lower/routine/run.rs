//! Runs a routine's steps, on all its lanes or on the vectors that hold some of them.

use super::cut::Function;
use super::{At, JOINABLE, Place, native, repeat, tape};
use crate::program::lower::elementary;
use crate::program::lower::lanes::{Lanes, Mask, vectorised};
use crate::program::{Entries, Unary};
use fearless_simd::{Simd, SimdBase};
use std::ops::Range;

pub(super) enum Step<S: Simd, const V: usize> {
    Loop(Box<repeat::Repeat<S, V>>),
    /// The rest is only for the lanes that are positive here.
    Screen(Place),
    Native(native::Code),
    Tape(tape::Tape),
    Function(Function, Range<usize>),
    Read(Entries, Range<usize>),
}

pub struct Routine<S: Simd, const V: usize> {
    pub(super) steps: Vec<Step<S, V>>,
    /// Its machine code takes the vectors in twos.
    pub(super) is_joined: bool,
    pub(super) lanes: std::marker::PhantomData<S>,
}

/// The vectors of a place from the first that holds one of these `lanes` to the last.
#[inline(always)]
pub fn vectors_of<S: Simd>(lanes: Mask) -> Range<usize> {
    let vector = |lane: u32| lane as usize / S::f64s::LEN;
    lanes.checked_ilog2().map_or(0..0, |last| vector(lanes.trailing_zeros())..vector(last) + 1)
}

impl<S: Simd, const V: usize> Routine<S, V> {
    #[inline(always)]
    pub fn run(&self, simd: S, scratch: &mut [Lanes<S, V>], at: At, table: &[f64]) {
        self.run_for(0..V, simd, scratch, at, table);
    }

    /// Only these `vectors`, of which there must be some, are sure to get their results. The others may get anything.
    #[inline(always)]
    pub fn run_for(
        &self,
        vectors: Range<usize>,
        simd: S,
        scratch: &mut [Lanes<S, V>],
        at: At,
        table: &[f64],
    ) {
        let (banks, mut vectors) = ([0, at.drive, at.state, at.slope, at.target], self.whole(vectors));
        for step in &self.steps {
            match step {
                Step::Native(code) => code.run(scratch, banks, table, vectors.clone()),
                Step::Screen(place) => {
                    vectors = self.whole(screen(simd, &scratch[banks[place.bank] + place.offset], vectors));
                    if vectors.is_empty() {
                        return;
                    }
                }
                Step::Loop(repeat) => repeat.run(simd, scratch, banks),
                Step::Tape(tape) => tape.run(simd, scratch, banks, table),
                Step::Function(function, places) => {
                    apply(simd, *function, &mut scratch[places.clone()], vectors.clone());
                }
                Step::Read(entries, places) => read(entries, &mut scratch[places.clone()]),
            }
        }
    }

    /// These `vectors`, and any that are joined with them.
    #[inline(always)]
    fn whole(&self, vectors: Range<usize>) -> Range<usize> {
        let odd = usize::from(S::f64s::LEN == JOINABLE && self.is_joined);
        vectors.start & !odd..(vectors.end + odd) & !odd
    }
}

#[inline(never)]
fn screen<S: Simd, const V: usize>(simd: S, flags: &Lanes<S, V>, vectors: Range<usize>) -> Range<usize> {
    let below = |vector: usize| Mask::MAX.unbounded_shr(Mask::BITS - (vector * S::f64s::LEN) as u32);
    vectorised!(simd, { vectors_of::<S>(!flags.within(0.0) & below(vectors.end) & !below(vectors.start)) })
}

/// Replaces the first of each two values by the entry at which they point.
#[inline(never)]
fn read<S: Simd, const V: usize>(entries: &Entries, values: &mut [Lanes<S, V>]) {
    for [block, index] in values.as_chunks_mut().0 {
        (0..Lanes::<S, V>::COUNT)
            .for_each(|lane| block.set(lane, entries.get(block.get(lane), index.get(lane))));
    }
}

/// Replaces each value by its function, or the first of each two by their function.
#[inline(never)]
fn apply<S: Simd, const V: usize>(
    simd: S,
    function: Function,
    values: &mut [Lanes<S, V>],
    vectors: Range<usize>,
) {
    vectorised!(simd, {
        // What the other vectors hold may be a rare argument, which is slow.
        for x in values.iter_mut().take_while(|_| vectors.len() < V) {
            (0..vectors.start).chain(vectors.end..V).for_each(|v| x.0[v] = x.0[vectors.start]);
        }
        match function {
            Function::Unary(Unary::Behind) => {
                for x in values {
                    *x = x.rotated(Lanes::<S, V>::COUNT - 1);
                }
            }
            Function::Unary(Unary::Ahead) => {
                for x in values {
                    *x = x.rotated(1);
                }
            }
            Function::Unary(function) => {
                for x in values {
                    elementary::apply(function, x);
                }
            }
            Function::Binary(function) => {
                for pair in values.as_chunks_mut().0 {
                    elementary::apply_to_both(function, pair);
                }
            }
        }
    });
}
