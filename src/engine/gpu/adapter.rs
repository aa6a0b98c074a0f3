//! Finds the machine's adapters.

use crate::error::{Error, Result, bad_input};
use crate::precision::Precision;
use serde::{Deserialize, Serialize};
use std::sync::LazyLock;

/// A GPU, or a driver that stands in for one on the CPU.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Adapter {
    /// Its place in the list of [`devices`].
    pub index: usize,
    /// Its name.
    pub name: String,
    /// `vulkan`, `metal` or `dx12`.
    pub backend: String,
    /// The driver and its version.
    pub driver: String,
    /// Whether it is emulated on the CPU.
    pub software: bool,
    /// The precisions that it has.
    pub precisions: Vec<Precision>,
}

impl std::fmt::Display for Adapter {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{} ({}{})", self.name, self.backend, if self.software { ", software" } else { "" })
    }
}

/// The best first. Loading the drivers is slow, so it is done once.
static ADAPTERS: LazyLock<Vec<(Adapter, wgpu::Adapter)>> = LazyLock::new(|| {
    let backends = wgpu::Backends::VULKAN | wgpu::Backends::METAL | wgpu::Backends::DX12;
    if (wgpu::Instance::enabled_backend_features() & backends).is_empty() {
        return Vec::new();
    }
    let flags = wgpu::InstanceFlags::empty();
    let descriptor = wgpu::InstanceDescriptor {
        backends,
        flags,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    };
    let mut found =
        pollster::block_on(wgpu::Instance::new(descriptor.with_env()).enumerate_adapters(backends));
    found.retain(|adapter| {
        adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
    });
    found.sort_by_key(|adapter| {
        use wgpu::DeviceType::{DiscreteGpu, IntegratedGpu, Other, VirtualGpu};
        let info = adapter.get_info();
        let kind =
            [DiscreteGpu, IntegratedGpu, VirtualGpu, Other].iter().position(|kind| *kind == info.device_type);
        (
            kind.unwrap_or(usize::MAX),
            !adapter.features().contains(wgpu::Features::SHADER_F64),
            info.backend == wgpu::Backend::Dx12,
        )
    });
    found.into_iter().enumerate().map(|(index, adapter)| (describe(index, &adapter), adapter)).collect()
});

fn describe(index: usize, adapter: &wgpu::Adapter) -> Adapter {
    let (info, has_f64) = (adapter.get_info(), adapter.features().contains(wgpu::Features::SHADER_F64));
    Adapter {
        index,
        name: info.name,
        backend: info.backend.to_str().into(),
        driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
        software: info.device_type == wgpu::DeviceType::Cpu,
        precisions: Precision::ALL
            .into_iter()
            .filter(|&precision| precision != Precision::F64 || has_f64)
            .collect(),
    }
}

/// This machine's adapters, hardware first.
pub fn devices() -> Vec<Adapter> {
    ADAPTERS.iter().map(|(adapter, _)| adapter.clone()).collect()
}

pub fn handle(adapter: &Adapter) -> &'static wgpu::Adapter {
    &ADAPTERS[adapter.index].1
}

impl Adapter {
    /// The adapter with this index or this text in its name or its driver's, or else the best one
    /// that has the precision.
    ///
    /// # Errors
    /// If there is no such adapter.
    pub fn choose(wanted: Option<&str>, precision: Precision) -> Result<Self> {
        let all = devices();
        if all.is_empty() {
            return Err(Error::Device(
            "no GPU adapter was found. Install your GPU's Vulkan driver (on Debian or Ubuntu, libvulkan1 and \
             mesa-vulkan-drivers, which also has the software driver lavapipe), or use --device cpu"
                .into(),
        ));
        }
        let Some(wanted) = wanted else {
            return Ok(all
                .iter()
                .find(|adapter| adapter.precisions.contains(&precision))
                .unwrap_or(&all[0])
                .clone());
        };
        // The driver that everyone calls lavapipe calls itself llvmpipe.
        let text = wanted.to_lowercase().replace("lavapipe", "llvmpipe");
        let found = match wanted.parse::<usize>() {
            Ok(index) if index < all.len() || wanted.len() < 3 => all.get(index),
            _ => all
                .iter()
                .find(|adapter| format!("{adapter} {}", adapter.driver).to_lowercase().contains(&text)),
        };
        let list: Vec<String> = all.iter().map(|adapter| format!("{}: {adapter}", adapter.index)).collect();
        found
            .cloned()
            .ok_or_else(|| bad_input!("no adapter matches `{wanted}`; choose from {}", list.join("; ")))
    }
}
