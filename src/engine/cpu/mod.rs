//! The CPU engine: trajectories across vector lanes and threads, in f64. The instruction set is chosen
//! when it runs, and every model, built in or not, is compiled then.

mod algebra;
mod blended;
mod code;
mod elementary;
mod fixed_point;
mod lanes;
mod machine;
mod routine;
mod routines;
mod rows;
mod segments;
mod step;
mod worker;

use super::{Batch, Engine, Harvest, Leg, Problem, Progress};
use crate::error::Result;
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
    /// The bytes that all threads' working memory may take, if they can do with that.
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

pub fn engine(problem: &Problem, blended: bool, setup: Setup) -> Result<Box<dyn Engine>> {
    // Other processors are given the vectors that all of their kind have, which hold two doubles.
    let level = if cfg!(target_arch = "x86_64") { Level::new() } else { Level::baseline() };
    let memory = setup.memory;
    let code = Code::new(problem, blended)?;
    // Each instruction set costs compile time, so those between SSE2 and AVX2 get none of their own.
    #[cfg(target_arch = "x86_64")]
    match (
        level.as_avx512().filter(|_| setup.instructions >= Instructions::Avx512),
        level.as_avx2().filter(|_| setup.instructions >= Instructions::Avx2),
        level.as_sse2(),
    ) {
        (Some(simd), ..) => Cpu::<_, 1, WIDE>::boxed(simd, code, memory),
        (_, Some(simd), _) => Cpu::<_, 2, WIDE>::boxed(simd, code, memory),
        (.., Some(simd)) => Cpu::<_, 4, 4>::boxed(simd, code, memory),
        _ => unreachable!("every x86-64 processor has SSE2"),
    }
    #[cfg(not(target_arch = "x86_64"))]
    fearless_simd::dispatch!(level, simd => Cpu::<_, 4, WIDE>::boxed(simd, code, memory))
}

/// Its narrow lanes are `N` vectors, with one lane for each segment of a chain. Its wide ones are `V`.
struct Cpu<S: Simd, const N: usize, const V: usize> {
    simd: S,
    code: Code,
    memory: usize,
    narrow: Routines<S, N>,
    /// Linked when a batch first has rows enough.
    wide: OnceLock<Option<Routines<S, V>>>,
}

impl<S: Simd, const N: usize, const V: usize> Cpu<S, N, V> {
    fn boxed(simd: S, code: Code, memory: usize) -> Result<Box<dyn Engine>> {
        assert_eq!(N * S::f64s::LEN, SEGMENTS);
        Ok(Box::new(Self { narrow: Routines::new(simd, &code)?, simd, code, memory, wide: OnceLock::new() }))
    }

    /// The threads whose working memory fits.
    fn threads(&self) -> usize {
        rayon::current_num_threads().min(self.memory / (N * self.code.at.end * size_of::<S::f64s>())).max(1)
    }

    fn run(&self, batch: &mut Batch, leg: &Leg<'_>, harvest: &mut Harvest, threads: usize) {
        let (code, lanes, vector_bytes) = (&self.code, V * S::f64s::LEN, size_of::<S::f64s>());
        let is_wanted = |progress: &Progress| leg.wants(progress, code.blending.is_some());
        let rows = batch.progress.iter().filter(|progress| is_wanted(progress)).count();
        let queue = &Mutex::new(batch.parts(&mut harvest.kept).filter(|part| is_wanted(part.progress)));
        let shared = &Shared { leg, queue, brackets: Mutex::new(&mut harvest.brackets) };
        let fits = self.threads() * V * code.at.end * vector_bytes <= self.memory;
        // An interpreter gains more from decoding for many lanes than it loses in the cache.
        let suits = !cfg!(target_arch = "x86_64") || V * code.k * code.width * vector_bytes <= WIDE_BYTES;
        if code.segments.is_some() {
            self.run_on(&self.narrow, threads.min(rows), shared);
        } else if suits
            && fits
            && 8 * rows > 3 * lanes * threads
            && let Some(wide) = self.wide.get_or_init(|| Routines::new(self.simd, code).ok())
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
    fn guess_size(&self) -> usize {
        0
    }

    fn advance(&mut self, batch: &mut Batch, leg: &Leg<'_>, harvest: &mut Harvest) -> Result<()> {
        self.run(batch, leg, harvest, self.threads());
        Ok(())
    }

    fn advance_here(&self, batch: &mut Batch, leg: &Leg<'_>) {
        if self.threads() == rayon::current_num_threads() {
            self.run(batch, leg, &mut Harvest::default(), 1);
        }
    }
}
