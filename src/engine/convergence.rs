//! When an iteration is given up.

use super::Status;

/// In f64 the plain sweeps end when a residual is below NEAR times the force plus NOISE times its round-off.
pub const NEAR: f64 = 1.0 / (1u64 << 32) as f64;
pub const NOISE: f64 = 32.0 * f64::EPSILON;
/// What may be left of the correction, in ε. At 2⁻¹⁴ the energy drifts measurably in 10⁶ steps.
pub const REMAINDER: f64 = 1.0 / (1u64 << 17) as f64;

/// The sweep from which a wide model's variables share their round-off.
pub const LATE: u32 = 8;

/// The most sweeps of one iteration. Enough for a contraction of 0.8, or of 0.9 when blended, since
/// then nothing else is left to try.
pub fn most_sweeps(blended: bool) -> u32 {
    if blended { 400 } else { 160 }
}

/// The sweeps that may pass without progress. X is far from normal, so at large s the error grows
/// for long before it falls.
pub fn patience(s: usize) -> u32 {
    8 + 3 * s as u32
}

/// Why an iteration failed that met a value that is not finite: after the first two sweeps it is the
/// iteration that ran away, not the solution.
pub fn blame(sweep: u32) -> Status {
    if sweep < 2 { Status::NotFinite } else { Status::NotConverged }
}
