//! A chunk's chaos indicators, and the shares of the ensemble that they call chaotic.

use super::Driver;
use crate::engine::Batch;
use crate::error::Result;
use crate::measure::indicators::Indicators;
use crate::measure::objections::ratio_of_units;
use crate::output::names;
use crate::step::Problem;
use crate::study::{Indicator, chaos};
use rayon::prelude::*;

/// Under shear a deviation grows in proportion to the time, by less than this for each step.
const MOST_SHEAR: f64 = 1000.0;

/// Variables whose sizes differ by the first of these factors can make shear look like chaos. By the second, the
/// indicators say little at all.
const UNLIKE: [f64; 2] = [1e3, 1e6];

const MIXED_UNITS: &str = "the variables differ in size by many powers of ten, and indicators use the Euclidean norm, so they \
    may reflect the units and not chaos; rescale the model so that its variables are alike";

impl Driver<'_> {
    /// NaN for a row that did not live to begin its deviations.
    pub(super) fn indicators_of(&self, batch: &Batch, row: usize) -> Vec<f64> {
        let has_begun = self.has_begun(batch, row);
        values(&self.parts.plan.indicators, &self.parts.stepper.problem, batch, row, has_begun)
    }

    pub(super) fn write_indicators(&mut self, last: &Batch) -> Result<()> {
        let (indicators, problem) = (&self.parts.plan.indicators, &self.parts.stepper.problem);
        if problem.tangents == 0 {
            return Ok(());
        }
        let (first, size) = (self.cursor.first, self.dimension().pow(2));
        let has_begun = Vec::from_iter((0..last.len()).map(|row| self.has_begun(last, row)));
        let carried = |row: usize| Vec::from_iter(last.row(row).carried());
        let rows = || (0..last.len()).into_par_iter().with_min_len(64);
        let all: Vec<f64> =
            rows().flat_map_iter(|row| values(indicators, problem, last, row, has_begun[row])).collect();
        let units = ratio_of_units(problem, last);
        let mut has_mixed_units = units > UNLIKE[1];
        for (index, (name, width, values)) in indicators.split(&all).enumerate() {
            self.clerk.store()?.write(&names::indicator(&name), first * width as u64, &values)?;
            let (report, indicator) = (&mut self.cursor.report, indicators.wanted.get(index).copied());
            let Some((indicator, fraction)) = indicator.and_then(|indicator| {
                let name = chaos::fraction_name(indicator);
                Some((indicator, report.fractions.iter_mut().find(|fraction| fraction.name == name)?))
            }) else {
                continue;
            };
            for row in (0..last.len()).filter(|&row| last.progress[row].is_running()) {
                let is_chaotic = chaos::is_chaotic(indicator, values[row], last.elapsed(row));
                (fraction.count, fraction.of) = (fraction.count + u64::from(is_chaotic), fraction.of + 1);
                if is_chaotic && (indicator == Indicator::Sali || units > UNLIKE[0]) {
                    let growth = indicators.deviations.read(problem, &carried(row)).stretches(1)[0];
                    let excess = growth - libm::log(MOST_SHEAR * last.progress[row].taken as f64);
                    report.troubles.sheared += u64::from(indicator == Indicator::Sali && excess < 0.0);
                    has_mixed_units |= units > UNLIKE[0] && excess < libm::log(units);
                }
            }
        }
        if self.cursor.report.has_transition {
            let matrix = |row: usize| match has_begun[row] {
                true => {
                    indicators.deviations.read(problem, &carried(row)).transition(0.0).transpose().data.into()
                }
                false => vec![f64::NAN; size],
            };
            let all: Vec<f64> = rows().flat_map_iter(matrix).collect();
            self.clerk.store()?.write(names::TRANSITION, first * size as u64, &all)?;
            if all.iter().any(|entry| entry.is_infinite()) {
                self.warn(
                    "the transition matrix of some trajectories overflows; take a shorter span, or use ftle"
                        .into(),
                );
            }
        }
        if indicators.width() > 0 && has_mixed_units {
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

fn values(
    indicators: &Indicators,
    problem: &Problem,
    batch: &Batch,
    row: usize,
    has_begun: bool,
) -> Vec<f64> {
    match has_begun {
        true => indicators.values(problem, &Vec::from_iter(batch.row(row).carried()), batch.elapsed(row)),
        false => vec![f64::NAN; indicators.width()],
    }
}
