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
mod step;
mod worker;

use super::{Batch, Brackets, Engine, Harvest, Leg, Part, Problem};
use crate::error::Result;
use code::Code;
use fearless_simd::{Level, Simd, SimdBase};
use rayon::prelude::*;
use routines::Routines;
use std::sync::{Mutex, OnceLock};

/// The vectors of a narrow model that are worked on together, to hide the latency of each.
const WIDE: usize = 8;
/// A model is narrow if the forces at all nodes then take no more than this.
const WIDE_BYTES: usize = 24 << 10;

/// `memory` is the bytes that all threads' working memory may take, if they can do with that.
pub fn engine(problem: &Problem, blended: bool, memory: usize) -> Box<dyn Engine> {
    let (code, level) = (Code::new(problem, blended), Level::new());
    // Each instruction set costs compile time, so those between SSE2 and AVX2 get none of their own.
    #[cfg(target_arch = "x86_64")]
    match (level.as_avx512(), level.as_avx2(), level.as_sse2()) {
        (Some(simd), ..) => Cpu::<_, WIDE>::boxed(simd, code, memory),
        (_, Some(simd), _) => Cpu::<_, WIDE>::boxed(simd, code, memory),
        (.., Some(simd)) => Cpu::<_, 1>::boxed(simd, code, memory),
        _ => unreachable!("every x86-64 processor has SSE2"),
    }
    #[cfg(not(target_arch = "x86_64"))]
    fearless_simd::dispatch!(level, simd => Cpu::<_, WIDE>::boxed(simd, code, memory))
}

struct Cpu<S: Simd, const V: usize> {
    simd: S,
    code: Code,
    memory: usize,
    narrow: Routines<S, 1>,
    /// Linked when a batch first has rows enough.
    wide: OnceLock<Routines<S, V>>,
}

impl<S: Simd, const V: usize> Cpu<S, V> {
    fn boxed(simd: S, code: Code, memory: usize) -> Box<dyn Engine> {
        Box::new(Self { narrow: Routines::new(simd, &code), simd, code, memory, wide: OnceLock::new() })
    }

    fn run(&self, leg: &Leg<'_>, rows: usize, queue: &worker::Queue<'_>) -> Vec<Brackets> {
        let (threads, lanes, vector_bytes) =
            (rayon::current_num_threads(), S::f64s::LEN, size_of::<S::f64s>());
        let file_bytes = self.code.at.end * vector_bytes;
        // An interpreter gains more from decoding for many lanes than it loses in the cache.
        let suits =
            !cfg!(target_arch = "x86_64") || V * self.code.k * self.code.width * vector_bytes <= WIDE_BYTES;
        let threads = threads.min(self.memory / file_bytes).max(1);
        if suits && 8 * rows > 3 * V * lanes * threads && threads * V * file_bytes <= self.memory {
            self.run_on(
                self.wide.get_or_init(|| Routines::new(self.simd, &self.code)),
                threads.min(rows.div_ceil(V * lanes)),
                leg,
                queue,
            )
        } else {
            self.run_on(&self.narrow, threads.min(rows.div_ceil(lanes)), leg, queue)
        }
    }

    fn run_on<const W: usize>(
        &self,
        routines: &Routines<S, W>,
        threads: usize,
        leg: &Leg<'_>,
        queue: &worker::Queue<'_>,
    ) -> Vec<Brackets> {
        (0..threads)
            .into_par_iter()
            .map(|_| worker::work(self.simd, &self.code, routines, leg, queue))
            .collect()
    }
}

impl<S: Simd, const V: usize> Engine for Cpu<S, V> {
    fn guess_size(&self) -> usize {
        0
    }

    fn advance(&mut self, batch: &mut Batch, leg: &Leg<'_>, harvest: &mut Harvest) -> Result<()> {
        let blended = self.code.blending.is_some();
        let rows = batch.progress.iter().filter(|progress| leg.wants(progress, blended)).count();
        if rows > 0 {
            let leg = *leg;
            let queue = Mutex::new(
                batch
                    .parts(&mut harvest.kept)
                    .filter(move |part: &Part<'_>| leg.wants(part.progress, blended)),
            );
            let found = self.run(&leg, rows, &queue);
            found.into_iter().for_each(|brackets| harvest.brackets.append(brackets));
        }
        Ok(())
    }
}
