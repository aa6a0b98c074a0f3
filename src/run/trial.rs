//! A few rows from all over the ensemble, taken through their first steps apart from any run.

use super::method::Resolved;
use super::plan::Plan;
use super::schedule::Schedule;
use crate::engine::{Backend, Batch, Leg, Stepper};
use crate::error::Result;
use crate::measure::{Call, Harvest, Interior};
use crate::study::Time;

pub struct Trial {
    pub stepper: Stepper,
    pub batch: Batch,
    pub schedule: Schedule,
    interior: Interior,
    is_judged: bool,
}

impl Trial {
    pub fn new(plan: &Plan<'_>, method: &Resolved, backend: Backend, rows: u64) -> Result<Self> {
        let time = Time { transient: None, ..plan.study.time.clone() };
        let (schedule, (stepper, interior)) =
            (Schedule::new(&time, method.fixed_step(), None, false)?, method.stepper(plan, backend)?);
        let memory = method.first_memory(plan, &stepper);
        let mut batch = plan.batch(&stepper, &plan.starts.spread_rows(rows), schedule.unit, &memory).0;
        plan.begin_measuring(&stepper.problem, &mut batch, schedule.start, true);
        Ok(Self { stepper, batch, schedule, interior, is_judged: method.tolerance.is_some() })
    }

    /// Gives each row so many more `attempts`. Events stop it only if it `watches`.
    pub fn advance(&mut self, attempts: u32, watches: bool) -> Result<()> {
        let Self { stepper, batch, schedule, interior, is_judged } = self;
        batch.progress.iter_mut().for_each(|progress| progress.attempts = attempts);
        let (until, watches) = (schedule.last_position(), watches && stepper.problem.alarms() > 0);
        let leg = &Leg { until, is_judged: *is_judged, watches, ..Leg::side_step(schedule.start) };
        let log = &mut |_, _, _, _: &[f64]| Ok(());
        interior.advance(&mut Call { stepper, batch, leg, harvest: &mut Harvest::new(log, 1) })
    }
}
