//! The CPU engine: trajectories across vector lanes and threads, in f64. The instruction set is chosen
//! when it runs, and every model, built in or not, is compiled then.

mod algebra;
mod blended;
mod code;
mod compensation;
mod dense;
mod draft;
mod fixed_point;
mod machine;
mod map;
mod march;
mod passes;
mod routines;
mod rows;
mod segments;
mod shifts;
mod step;
mod worker;

pub use dense::{DenseCrossing, DenseEngine, DenseStep, DenseWork};

use super::{Batch, Engine, Leg, Progress, Records};
use crate::error::Result;
use crate::step::Problem;
use crate::step::dense::Dense;
use code::Code;
use fearless_simd::{Level, Simd, SimdBase};
use rayon::prelude::*;
use routines::Routines;
use segments::SEGMENTS;
use std::sync::{Mutex, OnceLock};
use worker::Shared;

/// The vectors of a narrow model that are worked on together, to hide the latency of each.
const WIDE: usize = 8;
/// A model is narrow if the forces at all nodes then take no more than this.
const WIDE_BYTES: usize = 24 << 10;

/// What a CPU engine is built with, apart from its problem.
#[derive(Clone, Copy, Debug)]
pub struct Setup {
    /// The bytes that all threads' scratch memory may take, if they can do with that.
    pub memory: usize,
    /// The best instructions that it may use, if the processor has them.
    pub instructions: Instructions,
}

/// The kinds of code that the CPU engine makes, the slowest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[allow(dead_code, reason = "only tests ask for less than the best")]
pub enum Instructions {
    /// The interpreter, on the vectors that every processor of this kind has.
    Interpreted,
    /// Machine code with AVX2.
    Avx2,
    /// Machine code with AVX-512.
    #[default]
    Avx512,
}

/// Evaluates `$made` with `$simd` as the best vectors allowed, `$narrow` of which have a lane for each
/// segment of a chain, and `$wide` of which are worked on together.
macro_rules! with_vectors {
    (@sized $narrow:ident = $narrow_count:expr, $wide:ident = $wide_count:expr, $made:expr) => {{
        const $narrow: usize = $narrow_count;
        #[allow(dead_code, reason = "dense output has narrow lanes only")]
        const $wide: usize = $wide_count;
        $made
    }};
    ($instructions:expr, |$simd:ident, $narrow:ident, $wide:ident| $made:expr) => {{
        // Each instruction set costs compile time, so those between SSE2 and AVX2 get none of their own.
        #[cfg(target_arch = "x86_64")]
        let made = match (
            Level::new().as_avx512().filter(|_| $instructions >= Instructions::Avx512),
            Level::new().as_avx2().filter(|_| $instructions >= Instructions::Avx2),
            Level::new().as_sse2(),
        ) {
            (Some($simd), ..) => with_vectors!(@sized $narrow = 1, $wide = WIDE, $made),
            (_, Some($simd), _) => with_vectors!(@sized $narrow = 2, $wide = WIDE, $made),
            (.., Some($simd)) => with_vectors!(@sized $narrow = 4, $wide = 4, $made),
            _ => unreachable!("every x86-64 processor has SSE2"),
        };
        // Other processors are given the vectors that all of their kind have, which hold two doubles.
        #[cfg(not(target_arch = "x86_64"))]
        let (made, _) = (
            fearless_simd::dispatch!(Level::baseline(), $simd => with_vectors!(@sized $narrow = 4, $wide = WIDE, $made)),
            $instructions,
        );
        made
    }};
}

pub fn engine(problem: &Problem, blended: bool, setup: Setup) -> Result<Box<dyn Engine>> {
    let code = Code::new(problem, blended)?;
    with_vectors!(setup.instructions, |simd, N, V| Cpu::<_, N, V>::boxed(simd, code, setup))
}

/// `None` for a problem that side steps serve better.
pub fn dense_engine(
    problem: &Problem,
    tolerance: f64,
    instructions: Instructions,
) -> Result<Option<Box<dyn DenseEngine>>> {
    let Some(dense) = Dense::new(problem, tolerance)? else { return Ok(None) };
    with_vectors!(instructions, |simd, N, V| dense::Vectorised::<_, N>::boxed(simd, problem, &dense))
        .map(Some)
}

/// Its narrow lanes are `N` vectors, with one lane for each segment of a chain. Its wide ones are `V`.
struct Cpu<S: Simd, const N: usize, const V: usize> {
    simd: S,
    code: Code,
    setup: Setup,
    narrow: Routines<S, N>,
    /// Linked when a batch first has rows enough.
    wide: OnceLock<Option<Routines<S, V>>>,
}

impl<S: Simd, const N: usize, const V: usize> Cpu<S, N, V> {
    fn boxed(simd: S, code: Code, setup: Setup) -> Result<Box<dyn Engine>> {
        assert_eq!(N * S::f64s::LEN, SEGMENTS);
        let narrow = Routines::new(simd, &code, setup.instructions)?;
        Ok(Box::new(Self { narrow, simd, code, setup, wide: OnceLock::new() }))
    }

    /// The threads whose scratch memory fits.
    fn threads(&self) -> usize {
        rayon::current_num_threads()
            .min(self.setup.memory / (N * self.code.places * size_of::<S::f64s>()))
            .max(1)
    }

    fn run(&self, batch: &mut Batch, leg: &Leg<'_>, records: &mut Records, threads: usize) {
        let (code, lanes, vector_bytes) = (&self.code, V * S::f64s::LEN, size_of::<S::f64s>());
        let is_wanted = |progress: &Progress| leg.wants(progress, code.blending.is_some());
        let rows = batch.progress.iter().filter(|progress| is_wanted(progress)).count();
        let queue = &Mutex::new(batch.parts().filter(|part| is_wanted(part.progress)));
        let shared = &Shared { leg, queue, records: Mutex::new(records) };
        let fits = self.threads() * V * code.places * vector_bytes <= self.setup.memory;
        // Wide lanes suit machine code only while they fit the cache. A tape always gains from them.
        let has_machine_code = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
        let suits = !has_machine_code || V * code.k * code.width * vector_bytes <= WIDE_BYTES;
        // Wide lanes pay once the rows fill three eighths of them.
        if code.segments.is_some() {
            self.run_on(&self.narrow, threads.min(rows), shared);
        } else if suits
            && fits
            && 8 * rows > 3 * lanes * threads
            && let Some(wide) =
                self.wide.get_or_init(|| Routines::new(self.simd, code, self.setup.instructions).ok())
        {
            self.run_on(wide, threads.min(rows.div_ceil(lanes)), shared);
        } else {
            self.run_on(&self.narrow, threads.min(rows.div_ceil(SEGMENTS)), shared);
        }
    }

    fn run_on<const W: usize>(&self, routines: &Routines<S, W>, threads: usize, shared: &Shared<'_, '_>) {
        (0..threads).into_par_iter().for_each(|_| worker::work(self.simd, &self.code, routines, shared));
    }
}

impl<S: Simd, const N: usize, const V: usize> Engine for Cpu<S, N, V> {
    fn advance(&mut self, batch: &mut Batch, leg: &Leg<'_>, records: &mut Records) -> Result<()> {
        self.run(batch, leg, records, self.threads());
        Ok(())
    }

    fn advance_here(&self, batch: &mut Batch, leg: &Leg<'_>) {
        if self.threads() == rayon::current_num_threads() {
            self.run(batch, leg, &mut Records::default(), 1);
        }
    }
}
