//! How far a trajectory has come, and the rules by which it subdivides the step.
//!
//! `shaders/subdivide.wgsl` holds the same rules for the kernels.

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
    /// No subdivision of the step held the tolerance.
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

/// How often a step may be halved.
pub const DEPTH: u8 = 30;
/// The attempts that one whole step may take, which bounds the time spent near a collision.
pub const MOST_TRIES: u32 = 1 << 22;
/// The accepted steps between a rejection and the next try at merging.
pub const CALM: u8 = 4;
/// From this level on, a trajectory that is exactly zero has no scale to judge its error by.
pub const LEVEL_OF_ZERO: u8 = 12;

/// Checkpoints store this as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Progress {
    /// Whole steps taken.
    pub step: u64,
    /// Accepted steps of any length.
    pub taken: u64,
    pub sweeps: u64,
    /// How far into the next whole step it is, in units of 2⁻³⁰ of one.
    pub part: u32,
    /// Attempts since the last whole step.
    pub tries: u32,
    /// Brackets recorded since the driver last took them.
    pub found: u16,
    /// How often the step is halved.
    pub level: u8,
    /// Accepted steps still to go before merging.
    pub wait: u8,
    /// A [`Status`]; 0 while it runs.
    pub status: u8,
    /// 1 if the row's guess, which only a GPU keeps, comes from a step of the present length.
    pub guessed: u8,
    /// 1 if it uses the blended iteration.
    pub blended: u8,
    /// The number of the event that stopped it.
    pub stopped_by: u8,
}

/// The share of a whole step that `part` units make.
pub fn fraction(part: u32) -> f64 {
    f64::from(part) / f64::from(1u32 << DEPTH)
}

impl Progress {
    pub fn status(&self) -> Status {
        Status::from_code(self.status).unwrap_or(Status::NotFinite)
    }

    pub fn is_running(&self) -> bool {
        self.status == 0
    }

    pub fn is_blended(&self) -> bool {
        self.blended != 0
    }

    pub fn end(&mut self, status: Status) {
        self.status = status as u8;
    }

    /// The length of the next step, in the units of `part`.
    pub fn stride(&self) -> u32 {
        1 << (DEPTH - self.level)
    }

    /// Moves on by one step. `roomy` says that one of twice the length would hold the tolerance too.
    #[inline]
    pub fn accept(&mut self, roomy: bool) {
        self.part += self.stride();
        (self.taken, self.tries) = (self.taken + 1, self.tries + 1);
        self.wait = self.wait.saturating_sub(1);
        if self.part == 1 << DEPTH {
            (self.step, self.part, self.tries) = (self.step + 1, 0, 0);
        }
        if roomy && self.wait == 0 && self.level > 0 && self.part & self.stride() == 0 {
            self.level -= 1;
        }
        if self.tries >= MOST_TRIES {
            self.end(Status::StepTooSmall);
        }
    }

    /// As `count` calls of [`accept`](Self::accept), where the step is not subdivided.
    #[inline]
    pub fn accept_whole_steps(&mut self, count: u64) {
        if count > 0 {
            (self.step, self.taken, self.tries) = (self.step + count, self.taken + count, 0);
            self.wait = u64::from(self.wait).saturating_sub(count) as u8;
        }
    }

    /// Prepares another attempt after one that failed for `reason`, or else ends the trajectory.
    pub fn reject(&mut self, reason: Status, adaptive: bool) {
        if adaptive && self.level < DEPTH {
            (self.level, self.wait, self.tries) = (self.level + 1, CALM, self.tries + 1);
        } else {
            self.end(if adaptive && reason == Status::NotConverged { Status::StepTooSmall } else { reason });
        }
    }
}
