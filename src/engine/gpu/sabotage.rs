//! Breaks the GPU engine on purpose, so that tests can show what it does then.

use super::device::{Device, Fault};
use super::kernel::Kernel;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// What to break. Launches are counted across all runs that are given clones of one value.
#[derive(Clone, Debug, Default)]
pub struct Sabotage {
    /// Keeps the CPU engine from using better ones.
    pub instructions: crate::engine::cpu::Instructions,
    /// Leaves the error-free transforms to the compiler's mercy.
    pub guards_off: bool,
    /// Treats a software driver as a real GPU.
    pub as_hardware: bool,
    /// Replaces the first text by the second in the kernels, as a faulty compiler might.
    pub edit: Option<[&'static str; 2]>,
    /// Asks lavapipe for more loop passes than it runs.
    pub ignore_loop_limit: bool,
    /// The launches during which the device is destroyed.
    pub lose_device: Range<usize>,
    /// The launches that never run, though the driver reports nothing.
    pub kill: Range<usize>,
    /// The launches after which a download brings nothing, though the driver reports nothing.
    pub drop_download: Range<usize>,
    /// The launches that find no memory.
    pub exhaust_memory: Range<usize>,
    /// The launches so far.
    pub launches: Arc<AtomicUsize>,
}

impl Sabotage {
    pub(super) fn edited(&self, mut kernel: Kernel) -> Kernel {
        let refiner = kernel.refiner.iter_mut().map(|refiner| &mut refiner.source);
        for source in refiner.chain([&mut kernel.source]) {
            self.edit.inspect(|[right, wrong]| *source = source.replace(right, wrong));
        }
        kernel
    }

    pub(super) fn drops_download(&self) -> bool {
        self.drop_download.contains(&self.launches.load(Ordering::Relaxed).wrapping_sub(1))
    }

    /// Does to the next launch what is due. Returns whether it may run.
    pub(super) fn strike(&self, device: &Device) -> Result<bool, Fault> {
        let launch = self.launches.fetch_add(1, Ordering::Relaxed);
        if self.lose_device.contains(&launch) {
            device.handle.destroy();
        }
        if self.exhaust_memory.contains(&launch) {
            Err(Fault::OutOfMemory)
        } else {
            Ok(!self.kill.contains(&launch))
        }
    }
}
