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
use fearless_simd::{Level, Simd, SimdBase, dispatch};
use rayon::prelude::*;
use std::sync::Mutex;

/// The vectors that an instruction works on at once, where there are rows and cache enough.
const WIDE: usize = 8;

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

    fn run<S: Simd>(&self, simd: S, leg: &Leg<'_>, rows: usize, queue: &worker::Queue<'_>) -> Vec<Brackets> {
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
            let found = dispatch!(self.level, simd => self.run(simd, &leg, rows, &queue));
            found.into_iter().for_each(|brackets| harvest.brackets.append(brackets));
        }
        Ok(())
    }
}
