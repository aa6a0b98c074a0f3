//! Checks a GPU on a study without running all of it.

use super::backend::{Backend, Stepper};
use super::method::Resolved;
use super::options::Options;
use super::plan::Plan;
use super::replay::{self, Replay};
use crate::engine::{Harvest, Leg};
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
    const STEPS: u64 = 100;
    const REPLAYED_EVERY: usize = 10;
    let plan = Plan::new(study)?;
    let (backend, _) = Backend::choose(Device::Gpu, options)?;
    let method = Resolved::new(&plan, backend.precision(), None)?;
    let mut stepper =
        Stepper::new(plan.problem(method.tableau()?, method.tolerance.is_some()), backend, method.iteration)?;
    let (start, step) = (study.time.start, method.step.copysign(study.time.end - study.time.start));
    let mut batch =
        plan.batch(&stepper.problem, stepper.layout, &plan.spread_rows(ROWS), step, stepper.blended);
    let (mut replay, mut check) = (Replay::new(), Check { limit: replay::LIMIT, ..Check::default() });
    let last = STEPS.min(((study.time.end - start) / step) as u64);
    for until in (0..=last).step_by(REPLAYED_EVERY).chain([last]) {
        let leg = Leg::plain(start, until, method.tolerance.unwrap_or(f64::INFINITY));
        stepper.advance(&mut batch, &leg, &mut Harvest::default())?;
        replay.run(&mut stepper, &batch, start, f64::INFINITY, &mut check)?;
    }
    replay.explain_failures(&stepper, &batch, start, true)?;
    match check.steps {
        0 => Err(Error::Imprecise(
            "no step succeeded on both engines, so nothing was compared; take a shorter step".into(),
        )),
        _ => Ok(check),
    }
}
