//! Makes the WGSL of a problem from the files in `shaders/` and the model's programs.

mod emit;
mod model;
mod preprocess;
mod series;
mod shape;
mod source;
mod translate;

pub use shape::Shape;
pub use translate::{Target, translate};

use crate::engine::Problem;
use crate::error::Result;
use crate::model::{Dynamics, Staged};
use crate::precision::Precision;

/// How a kernel keeps the compiler from reassociating its error-free transforms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guards {
    Select,
    Bits,
    /// To show that the replay notices.
    #[cfg(feature = "sabotage")]
    Off,
}

pub struct Kernel {
    pub source: String,
    pub shape: Shape,
    pub staged: Staged,
}

impl Kernel {
    /// Refuses a problem that is too large for a kernel.
    pub fn new(problem: &Problem, blended: bool, precision: Precision, guards: Guards) -> Result<Self> {
        let is_team = Shape::takes_a_team(problem, blended)?;
        let site =
            is_team.then(|| Dynamics::site(&problem.system, &problem.event_functions(), problem.tangents));
        let staged =
            Staged::new(site.flatten().unwrap_or_else(|| problem.dynamics()), precision != Precision::F64);
        let shape = Shape::new(problem, &staged, precision, blended, is_team)?;
        Ok(Self { source: source::assemble(problem, &staged, &shape, guards)?, shape, staged })
    }
}
