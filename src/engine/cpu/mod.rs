//! The CPU engine: trajectories across vector lanes and threads, in f64. The instruction set is chosen
//! when it runs, and every model, built in or not, is a tape for the same small interpreter.

mod blended;
mod code;
mod compile;
mod elementary;
mod fixed_point;
mod lanes;
mod machine;
mod step;
mod tape;
mod worker;

use super::{Batch, Brackets, Engine, Harvest, Leg, Part, Problem};
use crate::error::Result;
use code::Code;
use fearless_simd::{Level, Simd, SimdBase};
use rayon::prelude::*;
use std::sync::Mutex;

pub struct Cpu {
    code: Code,
    level: Level,
    /// The bytes that all threads' working memory may take, if they can do with that.
    memory: usize,
}

impl Cpu {
    pub fn new(problem: &Problem, blended: bool, memory: usize) -> Self {
        Self { code: Code::new(problem, blended), level: Level::new(), memory }
    }

    /// Each instruction set costs compile time, so those between SSE2 and AVX2 get none of their own.
    fn dispatch(&self, leg: &Leg<'_>, rows: usize, queue: &worker::Queue<'_>) -> Vec<Brackets> {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        match (self.level.as_avx512(), self.level.as_avx2(), self.level.as_sse2()) {
            (Some(simd), ..) => return self.run::<_, 8>(simd, leg, rows, queue),
            (_, Some(simd), _) => return self.run::<_, 8>(simd, leg, rows, queue),
            (.., Some(simd)) => return self.run::<_, 1>(simd, leg, rows, queue),
            _ => {}
        }
        #[cfg(not(target_arch = "x86_64"))]
        return fearless_simd::dispatch!(self.level, simd => self.run::<_, 8>(simd, leg, rows, queue));
        #[cfg(target_arch = "x86_64")]
        unreachable!("every x86-64 processor has SSE2")
    }

    /// An instruction works on `WIDE` vectors at once, if there are rows and memory enough.
    fn run<S: Simd, const WIDE: usize>(
        &self,
        simd: S,
        leg: &Leg<'_>,
        rows: usize,
        queue: &worker::Queue<'_>,
    ) -> Vec<Brackets> {
        let (threads, lanes) = (rayon::current_num_threads(), S::f64s::LEN);
        let narrow_bytes = self.code.at.end * size_of::<S::f64s>();
        let is_wide = 8 * rows > 3 * WIDE * lanes * threads && threads * WIDE * narrow_bytes <= self.memory;
        let workers = rows
            .div_ceil(if is_wide { WIDE * lanes } else { lanes })
            .min(threads)
            .min(self.memory / narrow_bytes)
            .max(1);
        let work = if is_wide { worker::work::<S, WIDE> } else { worker::work::<S, 1> };
        (0..workers).into_par_iter().map(|_| work(simd, &self.code, leg, queue)).collect()
    }
}

impl Engine for Cpu {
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
            let found = self.dispatch(&leg, rows, &queue);
            found.into_iter().for_each(|brackets| harvest.brackets.append(brackets));
        }
        Ok(())
    }
}
