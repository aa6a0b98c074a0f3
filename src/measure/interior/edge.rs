//! A stop on the edge of the model's domain, as when a tank runs empty. No step crosses such a surface,
//! so the trajectory fails just before it.

use super::admit::end_at_stop;
use super::function::EventFunction;
use super::{Call, Harvest, Interior};
use crate::engine::{Backend, Batch, Leg, Status, Stepper, cpu};
use crate::error::Result;
use crate::method::Tableau;
use crate::program::Point;
use crate::step::{Problem, control, ledger};

/// A failed trajectory may be on a surface that it would reach within this many of its shortest steps.
const NEAR: f64 = 4096.0;
/// It is followed for this many times as long, since it may slow down on the way.
const MARGIN: f64 = 16.0;
/// The method that takes a failed trajectory on, and the attempts that it may spend on that.
const RESCUE: (usize, usize, f64) = (12, 8, 1e-10);
const RESCUE_ATTEMPTS: u32 = 5000;

impl Interior {
    /// Looks at those of `rows` that have failed.
    pub(super) fn stop_on_edges(&mut self, call: &mut Call<'_, '_>, rows: &[usize]) -> Result<()> {
        let (batch, problem) = (&call.batch, &call.stepper.problem);
        let failed: Vec<usize> =
            rows.iter().copied().filter(|&row| batch.progress[row].status().is_failure()).collect();
        if failed.is_empty() || problem.stop_mask() == 0 || problem.is_magnified {
            return Ok(());
        }
        if !call.leg.is_judged {
            // The last step of a run has a length of its own in each row.
            let alike = Vec::from_iter(failed.chunk_by(|&a, &b| batch.row(a).unit == batch.row(b).unit));
            for rows in alike {
                self.retake(call, rows, call.batch.row(rows[0]).unit.abs())?;
            }
            return Ok(());
        }
        for row in failed {
            let (elapsed, rounding) = (call.batch.elapsed(row), call.stepper.backend.rounding());
            let time = call.leg.start + elapsed;
            let reach = NEAR * control::shortest_step(time.abs().max(elapsed.abs()), rounding);
            let Some((event, wait)) = self.next_stop(call, row, reach) else { continue };
            // A runaway changes much even in that short time, and need not get there at all.
            if !self.stands_still(call, row, wait)
                && !self.retake(call, &[row], MARGIN * reach)?[0].is_failure()
            {
                continue;
            }
            let Call { stepper, batch, harvest, .. } = &mut *call;
            let carried = Vec::from_iter(batch.row(row).carried());
            harvest.log.push(
                event,
                row,
                time,
                &Vec::from_iter(stepper.problem.group(0).map(|at| carried[at])),
            )?;
            end_at_stop(batch, row, event, elapsed, &carried);
        }
        Ok(())
    }

    /// Whether the variables of the force keep their values for the time `wait`, to the tolerance of their peaks.
    fn stands_still(&self, call: &Call<'_, '_>, row: usize, wait: f64) -> bool {
        let (own, problem) = (call.batch.row(row), &call.stepper.problem);
        let (carried, time) = (Vec::from_iter(own.carried()), call.leg.start + own.elapsed());
        let rates = self.rates.at(Point::new(&carried, own.parameters, time));
        let peaks = &own.memory[control::MEMORY + ledger::PEAK * problem.width()..];
        let mut forces = rates[rates.len() - problem.system.width()..].iter().zip(peaks);
        wait == 0.0 || forces.all(|(force, peak)| force.abs() * wait <= own.memory[control::TOLERANCE] * peak)
    }

    /// The stop that a row would meet first within the time `reach` at its present rate, and how soon. That is 0 within round-off.
    fn next_stop(&self, call: &Call<'_, '_>, row: usize, reach: f64) -> Option<(usize, f64)> {
        let (Call { stepper, batch, leg, harvest }, own) = (call, call.batch.row(row));
        let (carried, time) = (Vec::from_iter(own.carried()), leg.start + batch.elapsed(row));
        let wait = |(event, function): (usize, &EventFunction)| {
            let &[value, slope, _, round_off, _] =
                &function.program.values(Point::new(&carried, own.parameters, time))[..]
            else {
                return None;
            };
            let (rate, band) = (slope * own.unit, 16.0 * stepper.backend.rounding().state * round_off);
            // One that sticks to a level lies on either side of it.
            let is_first_either_way =
                function.surface.sense == 0.0 && function.surface.count.unwrap_or(1) == 1;
            let behind = if is_first_either_way && own.elapsed() != 0.0 { band.copysign(rate) } else { 0.0 };
            let level = function.levels(value - behind, value + rate * reach + band.copysign(rate)).next()?;
            let counts = function.surface.stop
                && harvest.would_stop(&stepper.problem, own.notes, event, 1)
                && function.holds(&carried, own.parameters, time)
                && function.surface.sense * slope >= 0.0;
            counts.then(|| (event, (((level - value).abs() - band) / rate.abs()).max(0.0)))
        };
        let events = self.functions[..stepper.problem.surfaces.len()].iter().enumerate();
        events.filter_map(wait).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Takes `rows` on under a tolerance for the time `span`, keeps a result only if it is a stop, and gives the statuses.
    /// A row that was under a tolerance already goes alone, by a clock that starts at 0, which lets it take far shorter steps.
    fn retake(&mut self, call: &mut Call<'_, '_>, rows: &[usize], span: f64) -> Result<Vec<Status>> {
        let (Call { stepper, batch, leg, harvest }, (k, s, tolerance)) = (call, RESCUE);
        let (rescuer, interior) = &mut **match &mut self.rescuer {
            Some(rescuer) => rescuer,
            empty => {
                let problem = Problem {
                    tableau: Tableau::new(k, s)?,
                    adaptive: true,
                    may_switch: true,
                    is_magnified: leg.is_judged,
                    ..stepper.problem.clone()
                };
                let on_host = Backend::Cpu(cpu::Setup { memory: 64 << 20, instructions: Default::default() });
                let backend =
                    if stepper.backend.adapter().is_some() { on_host } else { stepper.backend.clone() };
                let stepper = Stepper::new(problem, backend, false)?;
                let interior = Interior::new(&stepper, None, false)?;
                empty.insert(Box::new((stepper, interior)))
            }
        };
        let (mut again, direction) = (Batch::new(rescuer.layout), batch.row(rows[0]).unit.signum());
        let origin = if leg.is_judged { batch.elapsed(rows[0]) } else { 0.0 };
        for (index, &row) in rows.iter().enumerate() {
            let carried: Vec<f64> = batch.row(row).carried().collect();
            again.push([batch.elapsed(row) - origin, direction], batch.row(row).parameters, &carried, false);
            again.row_mut(index).memory[..control::MEMORY]
                .copy_from_slice(&control::first_memory(tolerance, span));
            again.row_mut(index).notes.copy_from_slice(batch.row(row).notes);
            again.progress[index].attempts = RESCUE_ATTEMPTS;
        }
        let mut crossings = Vec::new();
        let log = &mut |event: usize, index: usize, time: f64, state: &[f64]| {
            crossings.push((event, index, time, state.to_vec()));
            Ok(())
        };
        let leg = &Leg {
            until: span,
            is_judged: true,
            watches: true,
            quota: 8,
            ..Leg::side_step(leg.start + origin)
        };
        let noted = &mut Harvest { is_transient: harvest.is_transient, ..Harvest::new(log, harvest.room) };
        interior.advance(&mut Call { stepper: rescuer, batch: &mut again, leg, harvest: noted })?;
        let statuses = Vec::from_iter(again.progress.iter().map(|progress| progress.status()));
        let has_stopped = |index: usize| statuses[index] == Status::Stopped;
        for (event, index, time, state) in crossings.into_iter().filter(|crossing| has_stopped(crossing.1)) {
            harvest.log.push(event, rows[index], time, &state)?;
        }
        for (index, &row) in rows.iter().enumerate().filter(|(index, _)| has_stopped(*index)) {
            let event = again.progress[index].stopped_by.into();
            end_at_stop(batch, row, event, origin + again.elapsed(index), again.row(index).high);
            batch.row_mut(row).notes.copy_from_slice(again.row(index).notes);
        }
        Ok(statuses)
    }
}
