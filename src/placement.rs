//! Which engine runs a study, and which part of its ensemble.

use crate::error::{Error, Result, bad_input, require, suggest};
use serde::{Deserialize, Serialize};

/// An engine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU if there is one that is likely to finish the study sooner, and otherwise the CPU.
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
