//! When an iteration is given up.

/// In f64 the plain sweeps end when a residual is below NEAR times the force plus NOISE times its round-off.
pub const NEAR: f64 = 1.0 / (1u64 << 32) as f64;
pub const NOISE: f64 = 32.0 * f64::EPSILON;
/// What may be left of the correction, in ε. At 2⁻¹⁴ the energy drifts measurably in 10⁶ steps.
pub const REMAINDER: f64 = 1.0 / (1u64 << 17) as f64;
/// Above this tolerance the remainder grows in proportion, up to 1 ε. The quadrature of most models then
/// leaves more than that in the energy.
pub const LOOSE: f64 = 1e-10;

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

/// Under a tolerance, the sweeps of fixed-point iteration past which a shorter step is cheaper. Sweeps that
/// `march` through the nodes gain about twice as much each.
pub fn worthwhile_sweeps(s: usize, march: bool) -> f64 {
    (8.0 + 0.75 * s as f64) * if march { 1.0 } else { 2.0 }
}

/// Those past which such an attempt is given up, since it holds up the lanes beside it.
pub fn hopeless_sweeps(s: usize, march: bool) -> u32 {
    (1.3 * worthwhile_sweeps(s, march)) as u32
}
