//! Chooses the engine.

use super::options::Options;
use crate::engine::gpu::{self, Adapter};
use crate::engine::{Backend, cpu};
use crate::error::{Result, require};
use crate::placement::Device;
use crate::precision::Precision;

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
}
