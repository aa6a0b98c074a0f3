//! How a trajectory is doing.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// How a trajectory ended. The numbers are those of `status.npy`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// It reached the end time.
    Finished = 0,
    /// An event with `stop` ended it.
    Stopped = 1,
    /// The iteration of a step did not converge.
    NotConverged = 2,
    /// A value overflowed, or left the domain of a function.
    NotFinite = 3,
    /// The energy shell has no start for this row.
    NoStart = 4,
    /// No step was short enough to hold the tolerance.
    StepTooSmall = 5,
}

impl Status {
    pub(crate) const ALL: [Self; 6] = [
        Self::Finished,
        Self::Stopped,
        Self::NotConverged,
        Self::NotFinite,
        Self::NoStart,
        Self::StepTooSmall,
    ];

    /// The status with this number.
    pub fn from_code(code: u8) -> Option<Self> {
        Self::ALL.get(usize::from(code)).copied()
    }

    /// Whether the integration itself went wrong.
    pub fn is_failure(self) -> bool {
        matches!(self, Self::NotConverged | Self::NotFinite | Self::StepTooSmall)
    }
}

impl std::fmt::Display for Status {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(match self {
            Self::Finished => "finished",
            Self::Stopped => "stopped by an event",
            Self::NotConverged => "did not converge",
            Self::NotFinite => "not finite",
            Self::NoStart => "no such start",
            Self::StepTooSmall => "step too small",
        })
    }
}

/// Checkpoints store this as it is. A flag is 0 or 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Progress {
    /// Accepted steps, and the sweeps of all attempts.
    pub taken: u64,
    pub sweeps: u64,
    /// The number of its next sample.
    pub sample: u32,
    /// The attempts that are left to it in this leg.
    pub attempts: u32,
    /// Bit i mod 32 says that variable i has been held at the edge of the range; see `step::underflow`.
    pub held: u32,
    /// Records since they were last resolved.
    pub found: u16,
    /// A [`Status`]; 0 while it runs.
    pub status: u8,
    /// The flag that it has come to the end of the leg.
    pub paused: u8,
    /// The flag that the row's guess, which only a GPU keeps, comes from the step before.
    pub guessed: u8,
    /// The flags that it uses the blended iteration, and that it has taken a step with that after a change.
    pub blended: u8,
    pub has_blended: u8,
    /// The flag that a held variable has grown again.
    pub has_risen: u8,
    /// The number of the event that stopped it.
    pub stopped_by: u8,
    pub unused: [u8; 3],
}

impl Progress {
    /// For a row that is to take one step.
    pub fn for_side_step(blended: bool) -> Self {
        Self { blended: blended.into(), attempts: u32::MAX, ..Self::default() }
    }

    pub fn status(&self) -> Status {
        Status::from_code(self.status).unwrap_or(Status::NotFinite)
    }

    pub fn is_running(&self) -> bool {
        self.status == 0
    }

    /// Whether it had a start and has not failed.
    pub fn is_sound(&self) -> bool {
        matches!(self.status(), Status::Finished | Status::Stopped)
    }

    /// Whether it has steps to take in this leg.
    pub fn is_under_way(&self) -> bool {
        self.is_running() && self.paused == 0
    }

    pub fn is_blended(&self) -> bool {
        self.blended != 0
    }

    pub fn end(&mut self, status: Status) {
        self.status = status as u8;
    }
}
