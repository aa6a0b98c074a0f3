//! Turns what went wrong into warnings.

use super::Driver;
use crate::engine::{Batch, Status};
use crate::precision::Precision;
use crate::run::Notice;
use crate::step::saltation;
use crate::study::Iteration;

impl Driver<'_> {
    pub(super) fn finish_report(&mut self) {
        if let Some(warning) = self.cursor.report.withhold_verdicts() {
            self.warn(warning);
        }
        let (troubles, report) = (self.cursor.report.troubles, &mut self.cursor.report);
        if report.blended_trajectories > 0 {
            report.iteration = Iteration::Blended;
        }
        let mut warnings = self.replay.take_warnings();
        let may_stick = report.failures() > 0 && saltation::can_follow(&self.parts.plan.system).is_some();
        let shorter = match report.tolerance {
            Some(_) => "try another `tolerance`, or limit the steps by `step`",
            None => "take a shorter step",
        };
        let advice = |status: Status| match status {
            Status::NotConverged | Status::StepTooSmall if may_stick => {
                "they may have met a singularity, or be stuck on a switch where the force jumps, as under dry friction. Round \
                 it off, as in tanh(v/1e-6) for sign(v), or end them there by an event with stop = true"
            }
            Status::NotConverged if report.tolerance.is_some() => shorter,
            Status::NotConverged => "take a shorter step, or set `tolerance`",
            Status::NotFinite => {
                "they overflowed or left the model's domain, which a stopping event can catch sooner"
            }
            _ => "they probably met a singularity",
        };
        for (&status, count) in
            report.counts.iter().filter(|(status, count)| status.is_failure() && **count > 0)
        {
            warnings.push(format!(
                "{count} of {} trajectories failed ({status}) and keep their last good state; {}",
                report.started(),
                advice(status)
            ));
        }
        if report.count(Status::NoStart) > 0 && self.parts.plan.starts.has_formulas() {
            warnings.push(format!(
                "{} of {} rows have no start and are NaN, because a formula or a distribution has no value there, or \
                 exp(−H/T) cannot be normalised",
                report.count(Status::NoStart),
                report.trajectories
            ));
        }
        let refusal = self.parts.stepper.refusal();
        warnings.extend(refusal.map(|reason| format!("the blended iteration was not tried: {reason}")));
        if troubles.cancellations > 0 {
            warnings.push(format!(
                "in {} trajectories round-off is far above the tolerance: terms of the model cancel, as in (1 - cos(x))/x^2 \
                 near 0, or they came very near a singularity, or t is too large for their pace. Rewrite those terms, count the time \
                 from nearby, or give `scales` if small values do not matter",
                troubles.cancellations
            ));
        }
        if troubles.invariants > 0 {
            warnings.push(format!(
                "in {} trajectories an invariant is not at round-off, or the equations do not conserve it where they begin or \
                 end, so they may be wrong; check `invariants` for each value of the parameters, or take a shorter step",
                troubles.invariants
            ));
        }
        if troubles.underflows > 0 {
            let advice = if report.precision == Precision::F64 { "" } else { ", or use --device cpu" };
            warnings.push(format!(
                "in {} trajectories a variable that matters fell below {:.0e}, out of the range of {}, so they may be wrong; \
                 integrate its logarithm or rescale it{advice}",
                troubles.underflows,
                self.parts.stepper.backend.rounding().least,
                report.precision
            ));
        }
        if report.blended_trajectories > 0 && !self.parts.stepper.blended && report.tolerance.is_none() {
            warnings.push(format!(
                "the step does not resolve the fastest motion of {} trajectories, which took the blended \
                 iteration. If the model is stiff, set iteration = \"blended\"; if not, they may have stepped \
                 over a singularity, so take a shorter step or set `tolerance`",
                report.blended_trajectories
            ));
        }
        if report.blended_trajectories > 0 && report.tolerance.is_none() && report.exponents > 1 {
            warnings.push(
                "a fixed step that does not resolve a fast decay does not damp it either, so the spectrum misses its exponent; \
                 add a `tolerance`, or remove `step`"
                    .into(),
            );
        }
        if troubles.lost_events > 0 {
            warnings.push(format!(
                "{} possible events or extremes could not be refined and are missing; {shorter}",
                troubles.lost_events
            ));
        }
        if troubles.lost_samples > 0 {
            warnings.push(format!(
                "{} samples are NaN because their side steps failed; {shorter}",
                troubles.lost_samples
            ));
        }
        for (event, surface) in self.parts.plan.study.events.iter().zip(&self.parts.plan.surfaces) {
            if surface.has_jumps && report.events.get(&event.name) == Some(&0) {
                warnings.push(format!(
                    "event `{}` has no zero. If its `when` only jumps across 0, use the expression whose sign makes it jump",
                    event.name
                ));
            }
        }
        let degree = self.parts.plan.system.energy_degree();
        let is_exact = degree.is_some_and(|degree| degree as usize * report.s <= 2 * report.k);
        if troubles.energy_errors > 0 && self.parts.plan.study.method.k.is_none() && !is_exact {
            let (count, k) = (troubles.energy_errors, report.k);
            warnings.push(match report.tolerance {
                None => format!("the energy error of {count} trajectories is far above round-off, so k = {k} is too small for this step; raise `k` or take a shorter step"),
                Some(_) => format!("the energy error of {count} trajectories is above what the tolerance explains; the model may jump, or have features too fine for {}", report.precision),
            });
        }
        if report.check.is_some_and(|check| check.steps == 0) && report.steps > 0 {
            warnings.push(
                "no step could be checked on the reference engine; compare a few rows with --device cpu"
                    .into(),
            );
        }
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    /// Tells of a trajectory that will never get to the end, while there is still a run to interrupt. With an event that
    /// stops, the end may be meant to be out of reach.
    pub(super) fn watch_pace(&mut self, batch: &Batch) {
        /// Fewer steps may all lie in a violent start. No machine takes as many as the second.
        const TELLING: u64 = 50_000;
        const HOPELESS: f64 = 1e15;
        let span = self.schedule().last_position();
        let crawls = |row: usize| {
            let progress = &batch.progress[row];
            progress.taken > TELLING
                && progress.is_under_way()
                && progress.taken as f64 * span > HOPELESS * batch.row(row).position[0]
        };
        if self.parts.stepper.problem.stop_mask() == 0 && (0..batch.len()).any(crawls) {
            self.warn(
                "at its present pace a trajectory needs more than 10¹⁵ steps, so you may as well interrupt the run. It may \
                 rest on a cusp or a kink, or hold only round-off: start beside that place, round it off, or give `scales`"
                    .into(),
            );
        }
    }

    pub(super) fn warn(&mut self, warning: String) {
        if !self.cursor.report.warnings.contains(&warning) {
            self.parts.options.tell(Notice::Warning(warning.clone()));
            self.cursor.report.warnings.push(warning);
        }
    }
}
