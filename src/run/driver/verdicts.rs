//! A chunk's chaos indicators, and the shares of the ensemble that they call chaotic.

use super::Driver;
use crate::engine::{Batch, Status};
use crate::error::Result;
use crate::measure::indicators;
use crate::output::names;
use crate::study::{Indicator, chaos};
use rayon::prelude::*;

/// Under shear a deviation grows in proportion to the time, by less than this for each step.
const MOST_SHEAR: f64 = 1000.0;

const MIXED_UNITS: &str = "the variables differ in size by more than 10⁶, and indicators use the Euclidean norm, so they \
    may reflect the units and not chaos; rescale the model so that its variables are alike";

impl Driver<'_> {
    pub(super) fn write_indicators(&mut self, last: &Batch) -> Result<()> {
        let (problem, report) = (&self.parts.stepper.problem, &mut self.cursor.report);
        for &indicator in &self.parts.plan.indicators.wanted {
            let value = |indicator: Indicator, row: usize| {
                let carried: Vec<f64> = last.row(row).carried().collect();
                let value = indicators::value(indicator, problem, &carried, last.elapsed(row));
                if last.progress[row].status() == Status::NoStart { f64::NAN } else { value }
            };
            let values: Vec<f64> =
                (0..last.len()).into_par_iter().with_min_len(256).map(|row| value(indicator, row)).collect();
            self.store.write(&names::indicator(indicator.name()), self.cursor.first, &values)?;
            let name = chaos::fraction_name(indicator);
            let Some(fraction) = report.fractions.iter_mut().find(|fraction| fraction.name == name) else {
                continue;
            };
            for row in (0..last.len()).filter(|&row| last.progress[row].is_running()) {
                let is_chaotic = chaos::is_chaotic(indicator, values[row], last.elapsed(row));
                (fraction.count, fraction.of) = (fraction.count + u64::from(is_chaotic), fraction.of + 1);
                if is_chaotic && indicator == Indicator::Sali {
                    let growth = value(Indicator::Lyapunov, row) * last.elapsed(row).abs();
                    report.troubles.sheared +=
                        u64::from(growth < libm::log(MOST_SHEAR * last.progress[row].taken as f64));
                }
            }
        }
        if indicators::has_mixed_units(problem, last) {
            self.warn(MIXED_UNITS.into());
        }
        Ok(())
    }

    /// Empties the fractions that the run has shown to mean nothing.
    pub(super) fn withhold_verdicts(&mut self) {
        /// Fewer may all be weakly chaotic by chance.
        const FEWEST_SHEARED: u64 = 8;
        let report = &mut self.cursor.report;
        let (has_mixed_units, mut is_sheared) =
            (report.warnings.iter().any(|warning| warning == MIXED_UNITS), false);
        for indicator in chaos::DECISIVE {
            let name = chaos::fraction_name(indicator);
            for fraction in report.fractions.iter_mut().filter(|fraction| fraction.name == name) {
                let are_all_sheared = fraction.count == report.troubles.sheared
                    && fraction.count >= FEWEST_SHEARED.min(fraction.of).max(1);
                is_sheared |= indicator == Indicator::Sali && are_all_sheared;
                if has_mixed_units || (indicator == Indicator::Sali && are_all_sheared) {
                    (fraction.count, fraction.of) = (0, 0);
                }
            }
        }
        if is_sheared {
            self.warn(
                "SALI gives no verdict: wherever it is small, the deviations have grown no faster than under shear, as on \
                 regular orbits with one frequency; run longer, or use megno"
                    .into(),
            );
        }
    }
}
