//! Chooses the engine, and gives a trajectory the blended iteration when the other fails it.

use super::options::Options;
use crate::engine::gpu::{self, Adapter, Gpu};
use crate::engine::{Batch, Engine, Harvest, Layout, Leg, Problem, Progress, Reference, Status, cpu};
use crate::error::{Error, Result, require};
use crate::placement::Device;
use crate::precision::Precision;
use crate::study::Iteration;
use std::time::Instant;

#[derive(Clone, Debug)]
pub enum Backend {
    Reference,
    Cpu(cpu::Setup),
    Gpu(gpu::Setup),
}

impl Backend {
    /// The engine for `device`, and for `auto` the reason.
    pub fn choose(device: Device, options: &Options) -> Result<(Self, Option<String>)> {
        let precision = options.precision.unwrap_or(Precision::Df64);
        let on = |adapter: Adapter| {
            Self::Gpu(gpu::Setup {
                adapter,
                precision,
                memory: options.memory_bytes() / 2,
                #[cfg(feature = "sabotage")]
                sabotage: options.sabotage.clone(),
            })
        };
        let wanted = options.adapter.as_deref();
        require!(
            wanted.is_none() || matches!(options.device, Device::Auto | Device::Gpu),
            "--adapter chooses a GPU, so it does not go with --device {device}; remove one of them"
        );
        Ok(match device {
            Device::Reference => (Self::Reference, None),
            Device::Cpu => (Self::cpu(options), None),
            Device::Gpu => (on(Adapter::choose(wanted, precision)?), None),
            Device::Auto if wanted.is_none() && gpu::devices().iter().all(|adapter| adapter.software) => {
                (Self::cpu(options), Some("there is no hardware GPU, so the CPU engine runs".into()))
            }
            Device::Auto => match Adapter::choose(wanted, precision)? {
                adapter
                    if adapter.precisions.contains(&precision) && (wanted.is_some() || !adapter.software) =>
                {
                    (on(adapter.clone()), Some(format!("running on {adapter} in {precision}")))
                }
                _ => {
                    (Self::cpu(options), Some(format!("the GPU has no {precision}, so the CPU engine runs")))
                }
            },
        })
    }

    pub fn cpu(options: &Options) -> Self {
        let instructions = cpu::Instructions::default();
        #[cfg(feature = "sabotage")]
        let instructions = instructions.min(options.sabotage.instructions);
        Self::Cpu(cpu::Setup { memory: options.memory_bytes() / 2, instructions })
    }

    pub fn device(&self) -> Device {
        match self {
            Self::Reference => Device::Reference,
            Self::Cpu(_) => Device::Cpu,
            Self::Gpu(_) => Device::Gpu,
        }
    }

    pub fn precision(&self) -> Precision {
        if let Self::Gpu(setup) = self { setup.precision } else { Precision::F64 }
    }

    pub fn adapter(&self) -> Option<&Adapter> {
        if let Self::Gpu(setup) = self { Some(&setup.adapter) } else { None }
    }

    fn build(&self, problem: &Problem, blended: bool) -> Result<Box<dyn Engine>> {
        /// The blended iteration's matrix is dense.
        const WIDEST_BLENDED: usize = 512;
        require!(
            !blended || self.adapter().is_some() || problem.system.width() <= WIDEST_BLENDED,
            "the blended iteration takes at most {WIDEST_BLENDED} equations, and this model has {}; take a shorter step",
            problem.system.width()
        );
        Ok(match self {
            Self::Reference => Box::new(Reference::new(problem, blended)?),
            Self::Cpu(setup) => cpu::engine(problem, blended, *setup)?,
            Self::Gpu(setup) => Box::new(Gpu::new(problem, blended, setup)?),
        })
    }
}

/// The engines of one run.
pub struct Stepper {
    pub problem: Problem,
    pub backend: Backend,
    pub layout: Layout,
    /// Whether every trajectory starts with the blended iteration.
    pub blended: bool,
    pub compile_seconds: f64,
    first: Box<dyn Engine>,
    fallback: Fallback,
}

/// The blended engine behind `iteration = "auto"`.
enum Fallback {
    Unwanted,
    NotYetNeeded,
    Built(Box<dyn Engine>),
    Refused(String),
}

impl Stepper {
    pub fn new(problem: Problem, backend: Backend, iteration: Iteration) -> Result<Self> {
        let (began, blended) = (Instant::now(), iteration == Iteration::Blended);
        let first = backend.build(&problem, blended)?;
        // Under a tolerance a failed iteration subdivides the step instead.
        let falls_back = iteration == Iteration::Auto && !problem.adaptive;
        Ok(Self {
            layout: problem.layout(first.guess_size()),
            problem,
            backend,
            blended,
            compile_seconds: began.elapsed().as_secs_f64(),
            first,
            fallback: if falls_back { Fallback::NotYetNeeded } else { Fallback::Unwanted },
        })
    }

    /// Why the blended iteration could not be tried, if it was needed.
    pub fn refusal(&self) -> Option<&str> {
        if let Fallback::Refused(reason) = &self.fallback { Some(reason) } else { None }
    }

    /// As [`Engine::advance`]. Each trajectory changes its iteration by its own failure alone.
    pub fn advance(&mut self, batch: &mut Batch, leg: &Leg<'_>, harvest: &mut Harvest) -> Result<()> {
        let mut failed: Vec<usize> =
            (0..batch.len()).filter(|&row| leg.wants(&batch.progress[row], false)).collect();
        self.first.advance(batch, leg, harvest)?;
        failed
            .retain(|&row| matches!(batch.progress[row].status(), Status::NotConverged | Status::NotFinite));
        if failed.is_empty() && !batch.progress.iter().any(|progress| leg.wants(progress, true)) {
            return Ok(());
        }
        if let Fallback::NotYetNeeded = self.fallback {
            let began = Instant::now();
            self.fallback = match self.backend.build(&self.problem, true) {
                Ok(engine) => Fallback::Built(engine),
                Err(Error::Input(reason)) => Fallback::Refused(reason),
                Err(error) => return Err(error),
            };
            self.compile_seconds += began.elapsed().as_secs_f64();
        }
        let Fallback::Built(engine) = &mut self.fallback else { return Ok(()) };
        let failures: Vec<_> = failed.iter().map(|&row| (row, batch.progress[row])).collect();
        for &(row, failure) in &failures {
            batch.progress[row] = Progress { status: 0, blended: 1, guessed: 0, ..failure };
        }
        engine.advance(batch, leg, harvest)?;
        for (row, failure) in failures {
            if batch.progress[row].taken == failure.taken {
                batch.progress[row] = failure;
            }
        }
        Ok(())
    }

    /// Takes one whole step of each row, by the row's own clock, and watches for nothing.
    pub fn side_steps(&mut self, batch: &mut Batch, start: f64, tolerance: f64) -> Result<()> {
        self.advance(batch, &Leg::plain(start, 1, tolerance), &mut Harvest::default())
    }

    /// Tries the same on the calling thread, with no tolerance. Returns whether every row took its step.
    pub fn side_steps_here(&self, batch: &mut Batch, start: f64) -> bool {
        self.first.advance_here(batch, &Leg::plain(start, 1, f64::INFINITY));
        batch.progress.iter().all(|progress| progress.step == 1)
    }
}
