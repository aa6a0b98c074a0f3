//! Where and how a study runs. None of this changes a trajectory, apart from the device and the precision.

use crate::error::{Error, Result, bad_input, require, suggest};
use crate::precision::Precision;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// An engine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU if there is one that can do the study, and otherwise the CPU.
    #[default]
    Auto,
    /// The WGSL kernels, on a software adapter if there is no other.
    Gpu,
    /// The vectorised CPU engine, in f64.
    Cpu,
    /// The slow, plain engine that the others are checked against, in f64.
    Reference,
}

const DEVICES: [(&str, Device); 4] =
    [("auto", Device::Auto), ("gpu", Device::Gpu), ("cpu", Device::Cpu), ("reference", Device::Reference)];

impl std::fmt::Display for Device {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(DEVICES[*self as usize].0)
    }
}

impl std::str::FromStr for Device {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = DEVICES.into_iter().find(|(known, _)| *known == name).map(|(_, device)| device);
        found.ok_or_else(|| {
            bad_input!("unknown device `{name}`; {}", suggest(name, DEVICES.map(|(known, _)| known)))
        })
    }
}

/// One of several contiguous ranges of an ensemble's rows. As text it is `I/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shard {
    /// Which one, counting from 0.
    pub index: u64,
    /// How many there are.
    pub count: u64,
}

impl Shard {
    /// Shard `index` of `count`.
    ///
    /// # Errors
    /// Unless `index` is less than `count`.
    pub fn new(index: u64, count: u64) -> Result<Self> {
        require!(
            index < count,
            "there is no shard {index}/{count}; shards count from 0 to one less than their number"
        );
        Ok(Self { index, count })
    }

    /// Its part of `total` rows.
    pub(crate) fn rows(self, total: u64) -> std::ops::Range<u64> {
        let edge = |index: u64| {
            (u128::from(total) * u128::from(index.min(self.count)) / u128::from(self.count.max(1))) as u64
        };
        edge(self.index)..edge(self.index.saturating_add(1))
    }
}

impl std::str::FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers =
            text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        let (index, count) =
            numbers.ok_or_else(|| bad_input!("`{text}` is no shard; write I/N, as in 0/4"))?;
        Self::new(index, count)
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}/{}", self.index, self.count)
    }
}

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
    pub(crate) sabotage: crate::Sabotage,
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

    /// Makes the run save a checkpoint and return [`Error::Interrupted`] soon after `flag` is set.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: flag, ..self }
    }

    /// Has `observer` told of the run's choices, warnings and progress.
    pub fn observer(self, observer: impl Fn(Notice) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Breaks the GPU engine on purpose.
    #[cfg(feature = "sabotage")]
    pub fn sabotage(self, sabotage: crate::Sabotage) -> Self {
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
