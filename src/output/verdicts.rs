//! Withholds the chaotic shares of an ensemble that a run has shown to mean nothing.

use super::Report;
use crate::study::{Indicator, chaos};

pub const MIXED_UNITS: &str = "the variables differ in size by many powers of ten, and indicators use the Euclidean norm, so they \
    may reflect the units and not chaos; rescale the model so that its variables are alike";

const SHEARED: &str = "SALI gives no verdict: wherever it is small, the deviations have grown no faster than under shear, as \
    on regular orbits with one frequency; run longer, or use megno";

/// Fewer may all be weakly chaotic by chance.
const FEWEST_SHEARED: u64 = 8;

impl Report {
    /// Empties those fractions, and returns a warning that is still to be given. Shear is judged on the whole ensemble,
    /// so a shard keeps its counts for the merge.
    pub(crate) fn withhold_verdicts(&mut self) -> Option<String> {
        let has_mixed_units = self.warnings.iter().any(|warning| warning.ends_with(MIXED_UNITS));
        let (is_whole, mut is_sheared) = (self.shard.is_none_or(|shard| shard.count == 1), false);
        for indicator in chaos::DECISIVE {
            let name = chaos::fraction_name(indicator);
            for fraction in self.fractions.iter_mut().filter(|fraction| fraction.name == name) {
                let are_all_sheared = is_whole
                    && indicator == Indicator::Sali
                    && fraction.count == self.troubles.sheared
                    && fraction.count >= FEWEST_SHEARED.min(fraction.of).max(1);
                is_sheared |= are_all_sheared;
                if has_mixed_units || are_all_sheared {
                    (fraction.count, fraction.of) = (0, 0);
                }
            }
        }
        is_sheared.then(|| SHEARED.into())
    }
}
