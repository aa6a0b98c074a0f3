//! Looks for the ways in which exp(−U) can have no finite integral.

use super::walk::Walk;
use crate::error::{Result, bad_input, require};

/// Two distances, in widths of a well, that lie beyond all features of a model.
const FAR: [f64; 2] = [(1u64 << 30) as f64, (1u64 << 45) as f64];
const DIRECTIONS: usize = 16;

/// Whether exp(−U) falls faster than 1/r between the `FAR` distances. A place with no value is behind a wall.
fn confines([near, far]: [f64; 2]) -> bool {
    far.is_nan() || far == f64::INFINITY || far - near > 1.01 * libm::log(FAR[1] / FAR[0])
}

/// Follows rays from a typical place, along each variable and at random.
pub fn check_rays(walk: &mut Walk<'_>, names: &[String]) -> Result<()> {
    for (variable, sign) in (0..walk.widths.len()).flat_map(|variable| [(variable, 1.0), (variable, -1.0)]) {
        let width = sign * walk.widths[variable];
        require!(
            walk.is_angle[variable] || confines(FAR.map(|length| walk.local(variable, length * width))),
            "exp(−H/T) cannot be normalised, because H does not grow as `{}` goes to {}∞; give that variable a \
             value, or add a term that confines it",
            names[walk.landscape.free[variable]],
            if sign < 0.0 { "−" } else { "+" }
        );
    }
    for _ in 0..if walk.is_angle.contains(&false) { DIRECTIONS } else { 0 } {
        let part =
            |(width, &is_angle): (&f64, &bool)| if is_angle { 0.0 } else { width * walk.random.normal() };
        let direction: Vec<f64> = walk.widths.iter().zip(&walk.is_angle).map(part).collect();
        require!(
            confines(FAR.map(|length| walk.along(&direction, length))),
            "exp(−H/T) cannot be normalised, because H does not grow in every direction; add a term that confines it"
        );
    }
    Ok(())
}

/// Goes downhill from a typical place. In a well U falls by about half a unit for each variable.
pub fn check_floor(walk: &mut Walk<'_>) -> Result<()> {
    const DEEPEST: f64 = 1e9;
    const SWEEPS: usize = 300;
    let (top, mut lengths) = (walk.potential(), walk.widths.clone());
    for variable in (0..lengths.len()).cycle().take(SWEEPS * lengths.len()) {
        let falls = walk.local(variable, lengths[variable]) < walk.local(variable, 0.0);
        walk.start[walk.landscape.free[variable]] += if falls { lengths[variable] } else { 0.0 };
        lengths[variable] *= if falls { 2.0 } else { -0.5 };
    }
    let here = walk.potential();
    let at_zero = walk.along(&walk.place(), -1.0);
    if top.is_finite() && !walk.has_fallen() && top - here.min(at_zero) < DEEPEST * walk.widths.len() as f64 {
        return Ok(());
    }
    Err(bad_input!("exp(−H/T) cannot be normalised, because H has no lower bound; soften its singularity"))
}
