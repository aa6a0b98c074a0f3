//! Turns what went wrong into warnings.

use super::Driver;
use crate::engine::Status;
use crate::run::Notice;
use crate::study::Iteration;

impl Driver<'_> {
    pub(super) fn finish_report(&mut self) {
        let (troubles, report) = (self.cursor.report.troubles, &mut self.cursor.report);
        if report.blended_trajectories > 0 {
            report.iteration = Iteration::Blended;
        }
        let mut warnings = std::mem::take(&mut self.replay.warnings);
        let advice = |status: Status| match status {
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
        warnings.extend(
            self.stepper.refusal().map(|reason| format!("the blended iteration was not tried: {reason}")),
        );
        if report.blended_trajectories > 0 && !self.stepper.blended {
            warnings.push(format!(
                "the step does not resolve the fastest motion of {} trajectories, which took the blended \
                 iteration. If the model is stiff, set iteration = \"blended\"; if not, they may have stepped \
                 over a singularity, so take a shorter step or set `tolerance`",
                report.blended_trajectories
            ));
        }
        if troubles.lost_events > 0 {
            warnings.push(format!(
                "{} possible events could not be refined and are missing; take a shorter step",
                troubles.lost_events
            ));
        }
        if troubles.lost_samples > 0 {
            warnings.push(format!(
                "{} samples are NaN because their side steps failed; take a shorter step",
                troubles.lost_samples
            ));
        }
        let is_exact =
            self.plan.system.energy_degree().is_some_and(|degree| degree as usize * report.s <= 2 * report.k);
        if troubles.energy_errors > 0 && self.plan.study.method.k.is_none() && !is_exact {
            warnings.push(format!(
                "the energy error of {} trajectories is far above round-off, so k = {} is too small for this step; raise `k` or take a shorter step",
                troubles.energy_errors, report.k
            ));
        }
        if report.check.is_some_and(|check| check.steps == 0) && report.steps > 0 {
            warnings.push(
                "no step could be checked on the reference engine; compare a few rows with --device cpu"
                    .into(),
            );
        }
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    pub(super) fn warn(&mut self, warning: String) {
        if !self.cursor.report.warnings.contains(&warning) {
            self.options.tell(Notice::Warning(warning.clone()));
            self.cursor.report.warnings.push(warning);
        }
    }
}
