//! Checks a GPU on a study without running all of it.

use super::method::Resolved;
use super::options::Options;
use super::plan::Plan;
use super::replay::{self, Replay};
use super::schedule::Schedule;
use crate::engine::{Backend, Leg};
use crate::error::{Error, Result};
use crate::measure::{Call, Harvest};
use crate::output::Check;
use crate::placement::Device;
use crate::study::{Study, Time};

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
    let (backend, _) = Backend::choose(Device::Gpu, options)?;
    let method = Resolved::new(&plan, backend.precision(), true, None)?;
    let time = Time { transient: None, ..study.time.clone() };
    let (schedule, (mut stepper, mut interior)) =
        (Schedule::new(&time, method.fixed_step(), None, false)?, method.stepper(&plan, backend)?);
    let (start, memory) = (schedule.start, method.first_memory(&plan, &stepper));
    let mut batch = plan.batch(&stepper, &plan.starts.spread_rows(ROWS), schedule.unit, &memory).0;
    plan.begin_measuring(&stepper.problem, &mut batch, start, true);
    let (mut replay, mut check) = (Replay::new(), Check { limit: replay::LIMIT, ..Check::default() });
    let leg = Leg {
        until: schedule.last_position(),
        is_judged: method.tolerance.is_some(),
        ..Leg::side_step(start)
    };
    for _ in 0..=STEPS / REPLAYED_EVERY {
        replay.run(&mut stepper, &batch, [start, f64::INFINITY], &mut check)?;
        batch.progress.iter_mut().for_each(|progress| progress.attempts = REPLAYED_EVERY);
        let log = &mut |_, _, _, _: &[f64]| Ok(());
        let harvest = &mut Harvest::new(log, 1);
        interior.advance(&mut Call { stepper: &mut stepper, batch: &mut batch, leg: &leg, harvest })?;
    }
    replay.explain_failures(&stepper, &batch, start, true)?;
    match check.steps {
        0 => Err(Error::Imprecise(
            "no step succeeded on both engines, so nothing was compared; take a shorter step".into(),
        )),
        _ => Ok(check),
    }
}
