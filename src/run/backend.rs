//! Chooses the engine.

use super::forecast::Forecast;
use super::options::Options;
use super::plan::Plan;
use crate::engine::gpu::{self, Adapter};
use crate::engine::{Backend, cpu};
use crate::error::{Result, require};
use crate::placement::Device;
use crate::precision::Precision;

impl Backend {
    /// The engine for `device`, and for `auto` the reason.
    pub fn choose(device: Device, plan: &Plan<'_>, options: &Options) -> Result<(Self, Option<String>)> {
        let wanted = options.adapter.as_deref();
        require!(
            wanted.is_none() || matches!(options.device, Device::Auto | Device::Gpu),
            "--adapter chooses a GPU, so it does not go with --device {device}; remove one of them"
        );
        match device {
            Device::Auto => Self::weigh(plan, options).map(|(backend, reason)| (backend, Some(reason))),
            _ => Ok((Self::named(device, options)?, None)),
        }
    }

    /// The engine for any `device` but `auto`.
    pub fn named(device: Device, options: &Options) -> Result<Self> {
        Ok(match device {
            Device::Reference => Self::Reference,
            Device::Gpu => Self::Gpu(Box::new(setup(options)?)),
            _ => Self::cpu(options),
        })
    }

    fn weigh(plan: &Plan<'_>, options: &Options) -> Result<(Self, String)> {
        let on_cpu = |reason: &str| Ok((Self::cpu(options), format!("{reason}, so the CPU engine runs")));
        let is_named = options.adapter.is_some();
        let found = if is_named { Some(setup(options)?) } else { setup(options).ok() };
        let Some(setup) = found.filter(|setup| is_named || !setup.adapter.software) else {
            let has_hardware = gpu::devices().iter().any(|adapter| !adapter.software);
            return on_cpu(if has_hardware {
                "the GPU lacks that precision"
            } else {
                "there is no hardware GPU"
            });
        };
        let gpu::Setup { adapter, precision, .. } = &setup;
        if !adapter.precisions.contains(precision) {
            return on_cpu(&format!("the GPU has no {precision}"));
        }
        let running = format!("running on {adapter} in {precision}");
        // A study that has no kernel is refused when that is built, with the reason.
        match (!is_named).then(|| Forecast::new(plan, &setup).ok()).flatten() {
            Some(forecast) if forecast.favours_gpu() => {
                Ok((Self::Gpu(Box::new(setup)), format!("{running}: {forecast}")))
            }
            Some(forecast) => on_cpu(&forecast.to_string()),
            None => Ok((Self::Gpu(Box::new(setup)), running)),
        }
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
}

fn setup(options: &Options) -> Result<gpu::Setup> {
    let precision = options.precision.unwrap_or(Precision::Df64);
    let adapter = Adapter::choose(options.adapter.as_deref(), precision)?;
    Ok(gpu::Setup {
        #[cfg(feature = "sabotage")]
        adapter: Adapter { software: adapter.software && !options.sabotage.as_hardware, ..adapter },
        #[cfg(not(feature = "sabotage"))]
        adapter,
        precision,
        memory: options.memory_bytes() / 2,
        #[cfg(feature = "sabotage")]
        sabotage: options.sabotage.clone(),
    })
}
