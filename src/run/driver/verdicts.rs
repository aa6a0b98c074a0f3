//! A chunk's chaos indicators, and the shares of the ensemble that they call chaotic.

use super::Driver;
use crate::engine::Batch;
use crate::error::Result;
use crate::measure::indicators::Indicators;
use crate::measure::objections::ratio_of_units;
use crate::output::{MIXED_UNITS, names};
use crate::step::Problem;
use crate::study::{Indicator, chaos};
use rayon::prelude::*;

/// Under shear a deviation grows in proportion to the time, by less than this for each step.
const MOST_SHEAR: f64 = 1000.0;

/// Variables whose sizes differ by the first of these factors can make shear look like chaos. By the second, the
/// indicators say little at all.
const UNLIKE: [f64; 2] = [1e3, 1e6];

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
        let (mut has_mixed_units, mut lost) = (units > UNLIKE[1], Vec::new());
        for (index, (name, width, values)) in indicators.split(&all).enumerate() {
            self.clerk.store()?.write(&names::indicator(&name), first * width as u64, &values)?;
            let is_lost = |(row, values): (usize, &[f64])| {
                has_begun[row]
                    && last.progress[row].is_sound()
                    && last.elapsed(row) != 0.0
                    && values.iter().any(|value| value.is_nan())
            };
            lost.extend(values.chunks(width).enumerate().any(is_lost).then_some(name));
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
        for name in lost {
            self.warn(format!(
                "{name} has no value for some trajectories, because their deviations left the range of the precision; \
                 rescale the model so that its variables are alike"
            ));
        }
        if indicators.width() > 0 && has_mixed_units {
            self.warn(MIXED_UNITS.into());
        }
        Ok(())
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
