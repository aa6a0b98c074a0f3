//! The thresholds past which an indicator calls an orbit chaotic.

use super::Indicator;

/// SALI stays above this on regular orbits of two or more degrees of freedom.
const LEAST_REGULAR_SALI: f64 = 1e-4;
/// MEGNO tends to 2 on quasi-periodic orbits, and to λt/2 on chaotic ones.
const MOST_REGULAR_MEGNO: f64 = 4.0;
/// The logarithm of a growth of 10⁸, which linear shear does not reach in a run of ordinary length.
const MOST_REGULAR_GROWTH: f64 = 18.4;

/// Those that have a threshold.
pub const DECISIVE: [Indicator; 3] = [Indicator::Lyapunov, Indicator::Sali, Indicator::Megno];

/// The rule by which [`is_chaotic`] decides.
pub fn fraction_name(indicator: Indicator) -> String {
    match indicator {
        Indicator::Sali => format!("chaotic, by sali < {LEAST_REGULAR_SALI:e}"),
        Indicator::Megno => format!("chaotic, by megno > {MOST_REGULAR_MEGNO}"),
        _ => format!("chaotic, by {} > {MOST_REGULAR_GROWTH}/T", indicator.name()),
    }
}

/// For one of [`DECISIVE`].
pub fn is_chaotic(indicator: Indicator, value: f64, elapsed: f64) -> bool {
    match indicator {
        Indicator::Sali => value < LEAST_REGULAR_SALI,
        Indicator::Megno => value > MOST_REGULAR_MEGNO,
        _ => value * elapsed.abs() > MOST_REGULAR_GROWTH,
    }
}
