//! Keeps deviation vectors within range. `shaders/tangents.wgsl` does so in the kernels.

use super::Row;
use crate::step::Problem;

/// A deviation vector is rescaled when its largest entry leaves [1/this, this].
pub const BAND: f64 = 256.0;

/// The exponent of 2 to take out of a vector whose largest entry is `largest`.
pub fn excess(largest: f64) -> i32 {
    if (1.0 / BAND..=BAND).contains(&largest) { 0 } else { libm::frexp(largest).1 }
}

/// Scales each deviation vector by a power of two, which is exact, and tallies the exponent.
pub fn renormalise(problem: &Problem, row: &mut Row<&mut [f64]>) {
    let tallies = problem.size();
    for tangent in 0..problem.tangents {
        let variables = problem.group(1 + tangent);
        let exponent = excess(variables.clone().map(|at| row.high[at].abs()).fold(0.0, f64::max));
        for at in variables {
            row.high[at] = libm::ldexp(row.high[at], -exponent);
            row.low[at] = libm::ldexp(row.low[at], -exponent);
        }
        row.high[tallies + tangent] += f64::from(exponent);
    }
}
