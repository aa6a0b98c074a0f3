//! Where and how a study runs. None of this changes a trajectory, apart from the device and the precision.

use crate::placement::{Device, Shard};
use crate::precision::Precision;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// What a run tells its observer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Notice {
    /// A choice that the run has made.
    Info(String),
    /// Something that may matter to the result. The report keeps it too.
    Warning(String),
    /// How far the run has come.
    #[non_exhaustive]
    Progress {
        /// The share of the work that is done, from 0 to 1.
        done: f64,
        /// The steps of all trajectories so far.
        steps: u64,
    },
}

/// Where and how a study runs.
///
/// ```
/// use hbvm::{Device, Options, Precision};
///
/// let options = Options::default().device(Device::Gpu).precision(Precision::F32);
/// ```
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) device: Device,
    pub(crate) precision: Option<Precision>,
    pub(crate) adapter: Option<String>,
    pub(crate) threads: Option<usize>,
    pub(crate) memory: Option<u64>,
    pub(crate) shard: Option<Shard>,
    pub(crate) resume: bool,
    pub(crate) overwrite: bool,
    pub(crate) interrupt: Arc<AtomicBool>,
    observer: Option<Arc<dyn Fn(Notice) + Send + Sync>>,
    #[cfg(feature = "sabotage")]
    pub(crate) sabotage: crate::engine::gpu::Sabotage,
}

impl Options {
    /// Sets the engine.
    pub fn device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// Sets the least precision. A GPU otherwise uses df64.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// Chooses a GPU by its index among [`devices`](crate::devices), or by a part of its name.
    pub fn adapter(self, name_or_index: &str) -> Self {
        Self { adapter: Some(name_or_index.into()), ..self }
    }

    /// Sets the number of CPU threads, which is otherwise that of the cores.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Caps the working buffers on host and device, in bytes. The default is 512 MiB.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Runs only a part of the ensemble.
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard: Some(shard), ..self }
    }

    /// Goes on with the run in the folder, extends it to a later end, or starts it if there is none.
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Allows the result in the folder to be replaced.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Makes the run save a checkpoint and return [`Error::Interrupted`](crate::Error::Interrupted) soon after `flag` is set.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: flag, ..self }
    }

    /// Has `observer` told of the run's choices, warnings and progress.
    pub fn observer(self, observer: impl Fn(Notice) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Breaks the GPU engine on purpose.
    #[cfg(feature = "sabotage")]
    #[doc(hidden)]
    pub fn sabotage(self, sabotage: crate::engine::gpu::Sabotage) -> Self {
        Self { sabotage, ..self }
    }

    pub(crate) fn tell(&self, notice: Notice) {
        if let Some(observer) = &self.observer {
            observer(notice);
        }
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        self.memory.map_or(512 << 20, |bytes| usize::try_from(bytes).unwrap_or(usize::MAX))
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = out.debug_struct("Options");
        fields
            .field("device", &self.device)
            .field("precision", &self.precision)
            .field("adapter", &self.adapter);
        fields.field("threads", &self.threads).field("memory", &self.memory).field("shard", &self.shard);
        fields.field("resume", &self.resume).field("overwrite", &self.overwrite).finish_non_exhaustive()
    }
}
