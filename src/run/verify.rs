//! Checks a GPU on a study without running all of it.

use super::method::Resolved;
use super::options::Options;
use super::plan::Plan;
use super::replay::{self, Replay};
use super::trial::Trial;
use crate::engine::Backend;
use crate::error::{Error, Result};
use crate::output::Check;
use crate::placement::Device;
use crate::study::Study;

/// Takes some of a study's trajectories through 100 steps on the GPU that `options` chooses, and
/// replays single steps along the way on the reference engine.
///
/// # Errors
/// [`Error::Imprecise`] if a step misses the precision or none could be compared, and otherwise as
/// [`run`](crate::run).
pub fn verify(study: &Study, options: &Options) -> Result<Check> {
    const ROWS: u64 = 32;
    const STEPS: u32 = 100;
    const REPLAYED_EVERY: u32 = 10;
    let plan = Plan::new(study)?;
    let (backend, _) = Backend::choose(Device::Gpu, &plan, options)?;
    let method = Resolved::new(&plan, backend.precision(), true, None)?;
    let mut trial = Trial::new(&plan, &method, backend, ROWS)?;
    let (mut replay, mut check) = (Replay::default(), Check { limit: replay::LIMIT, ..Check::default() });
    let start = trial.schedule.start;
    for _ in 0..=STEPS / REPLAYED_EVERY {
        replay.run(&mut trial.stepper, &trial.batch, [start, f64::INFINITY], &mut check)?;
        trial.advance(REPLAYED_EVERY, false)?;
    }
    replay.explain_failures(&trial.stepper, &trial.batch, start, true)?;
    match check.steps {
        0 => Err(Error::Imprecise(
            "no step succeeded on both engines, so nothing was compared; take a shorter step".into(),
        )),
        _ => Ok(check),
    }
}
