//! What a step computes besides its sweeps, as programs that every engine runs.
//!
//! [`passes`] gives their order.

pub mod along;
pub mod control;
pub mod dense;
mod dynamics;
pub mod error;
pub mod frame;
pub mod gauged;
mod guards;
pub mod invariants;
pub mod ledger;
pub mod looped;
pub mod passes;
mod problem;
mod profile;
pub mod refining;
pub mod saltation;
mod staged;
pub mod survey;
pub mod tables;
pub mod tally;
pub mod thresholds;
pub mod underflow;
pub mod watch;

pub use dynamics::Dynamics;
pub use problem::{Problem, Surface};
pub use staged::{Needs, Staged};

use crate::precision::Precision;

/// The entries of `Name::Findings`. Each is the largest of what variables, guards and sites find.
pub mod finding {
    /// The estimated error over what is allowed.
    pub const ERROR: usize = 0;
    /// The change of a guard between two points over what is allowed: for a pole, and for any other.
    pub const POLE: usize = 1;
    pub const COARSE: usize = 2;
    /// The step over its part before the first such gap that is too wide, or 0 if there is none.
    pub const CUT: usize = 3;
    /// The step over its part before the first kink, or 0 if there is none.
    pub const KINK: usize = 4;
    /// The round-off that cancellation makes, over the error that is allowed.
    pub const CANCELLED: usize = 5;
    /// The same as `KINK` for a measurement's switch.
    pub const CORNER: usize = 6;
    pub const COUNT: usize = 7;
    /// Stands for any larger finding, and for one that has no value. It fits an f32.
    pub const MOST: f64 = 1e30;
}

/// What the programs must know of an engine's numbers.
#[derive(Clone, Copy, Debug)]
pub struct Rounding {
    /// The ε of the state, of the time, and of the findings and the step's length.
    pub state: f64,
    pub clock: f64,
    pub findings: f64,
    /// The ε of the plain sweeps, and of the event functions.
    pub sweeps: f64,
    /// The least magnitude that keeps its digits through a step's arithmetic.
    pub least: f64,
}

impl Rounding {
    pub const HOST: Self = {
        let epsilon = thresholds::EPSILON;
        Self {
            state: epsilon,
            clock: epsilon,
            findings: epsilon,
            sweeps: epsilon,
            least: f64::from_bits((1023 - 930) << 52),
        }
    };

    /// Kernels take the time in pairs, and exchange their findings as f32.
    pub fn of_kernel(precision: Precision) -> Self {
        let single = Precision::F32.epsilon();
        match precision {
            Precision::F64 => Self { findings: single, ..Self::HOST },
            _ => Self {
                state: precision.epsilon(),
                clock: Precision::Df64.epsilon(),
                findings: single,
                sweeps: single,
                least: 0.5f64.powi(100),
            },
        }
    }

    /// Whether the state is held in pairs of floats.
    pub fn has_pairs(&self) -> bool {
        self.state < self.sweeps
    }

    /// The ε of the time over that of the state.
    pub fn clock_share(&self) -> f64 {
        self.clock / self.state
    }
}
