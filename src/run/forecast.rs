//! Whether a GPU would finish a study sooner than the CPU.
//!
//! It reads the whole study and the kind of adapter, and no clock, cache or count of threads, so that every shard
//! chooses alike. The speeds are therefore assumed: those of a typical desktop.

use super::method::Resolved;
use super::plan::Plan;
use super::trial::Trial;
use crate::engine::gpu::{self, Kernel};
use crate::engine::{Backend, cpu};
use crate::error::Result;
use crate::precision::Precision;
use crate::study::Iteration;

/// Operations a second, counted as for a kernel in f32: of one vector lane of the CPU engine, and how many lanes there are.
const CPU_LANE: f64 = 2e9;
const CPU_LANES: f64 = 8.0 * 16.0;
/// The same for a GPU's thread. There are these many on a card of its own, and on one beside the processor.
const GPU_LANE: f64 = 3e8;
const DISCRETE_LANES: f64 = 8192.0;
const INTEGRATED_LANES: f64 = 2048.0;
/// Most GPUs are this much slower in f64.
const NATIVE_DOUBLE: f64 = 32.0;
/// The seconds to open a device, and to compile one operation. DX12's usual compiler takes many times that.
const OPENING: f64 = 0.5;
const COMPILING: f64 = 1e-4;
const COMPILING_ON_DX12: f64 = 2e-3;

pub struct Forecast {
    steps: f64,
    /// In seconds. A GPU's include the compiling.
    on_cpu: f64,
    on_gpu: f64,
    compiling: f64,
}

impl Forecast {
    /// Fails if there can be no such kernel.
    pub fn new(plan: &Plan<'_>, setup: &gpu::Setup) -> Result<Self> {
        let method = Resolved::new(plan, setup.precision, true, None)?;
        let (problem, blended) = (method.problem(plan)?, method.iteration == Iteration::Blended);
        let shape = Kernel::new(&problem, blended, setup.precision, setup.driver())?.shape;
        let (rows, steps_of_one) = (plan.starts.count() as f64, steps_of_one(plan, &method)?);
        let seconds = |cost: usize, sharers: usize, [lane, lanes]: [f64; 2]| {
            steps_of_one * cost as f64 / lane * (rows / lanes).max(1.0 / sharers as f64)
        };
        let lanes = if gpu::is_discrete(&setup.adapter) { DISCRETE_LANES } else { INTEGRATED_LANES };
        let lane = GPU_LANE / if setup.precision == Precision::F64 { NATIVE_DOUBLE } else { 1.0 };
        let per_operation = if setup.adapter.backend == "dx12" { COMPILING_ON_DX12 } else { COMPILING };
        let compiling = OPENING + per_operation * shape.operations as f64;
        Ok(Self {
            steps: rows * steps_of_one,
            on_cpu: seconds(shape.single_step_cost, if shape.is_team { 8 } else { 1 }, [CPU_LANE, CPU_LANES]),
            on_gpu: compiling + seconds(shape.step_cost, shape.threads, [lane, lanes]),
            compiling,
        })
    }

    pub fn favours_gpu(&self) -> bool {
        self.on_gpu < self.on_cpu
    }
}

impl std::fmt::Display for Forecast {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let rough = |seconds: f64| format!("{seconds:.*} s", usize::from(seconds < 10.0));
        let [on_cpu, on_gpu, compiling] = [self.on_cpu, self.on_gpu, self.compiling].map(rough);
        write!(
            out,
            "about {:.0e} steps would take a typical CPU {on_cpu} and a GPU of this kind {on_gpu}, with {compiling} to compile",
            self.steps
        )
    }
}

/// The mean over a few rows, of which those that go on are taken to keep their pace. The CPU engine has the same bits on
/// every machine.
fn steps_of_one(plan: &Plan<'_>, method: &Resolved) -> Result<f64> {
    /// Fewer rows of a wide model, which so take about as long as this many variables.
    const VARIABLES: usize = 1024;
    const ATTEMPTS: u32 = 128;
    let backend = Backend::Cpu(cpu::Setup { memory: 64 << 20, instructions: Default::default() });
    let rows = (VARIABLES / plan.system.dimension()).clamp(1, 64);
    let mut trial = Trial::new(plan, method, backend, rows as u64)?;
    trial.advance(ATTEMPTS, true)?;
    let (batch, span) = (&trial.batch, (plan.study.time.end - plan.study.time.start).abs());
    let steps = |row: usize| match batch.progress[row] {
        progress if progress.is_under_way() && progress.taken > 0 => {
            progress.taken as f64 * span / batch.elapsed(row).abs()
        }
        progress => progress.taken as f64,
    };
    Ok((0..batch.len()).map(steps).sum::<f64>() / batch.len().max(1) as f64)
}
