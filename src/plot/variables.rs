//! Which variables to show when the user names none.

use super::formulas::Formulas;
use super::phase::Moments;
use crate::model::System;
use crate::program::Point;
use std::f64::consts::TAU;

/// Evenly spread numbers of up to `most` moments.
fn some(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    (0..count).step_by(count / most + 1)
}

/// Those that vary among the moments. `fixed` is the text of an expression that the moments hold still.
fn varying<'a>(names: &[String], (count, moment): (usize, impl Moments<'a>), fixed: &str) -> Vec<usize> {
    let width = |variable: usize| {
        let numbers = (0..count.min(5_000)).chain(some(count, 5_000));
        let values = numbers.map(|number| moment(number).2[variable]).filter(|value| value.is_finite());
        let ends = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        ends.map_or(0.0, |(low, high)| high - low)
    };
    let widths = Vec::from_iter((0..names.len()).map(width));
    let widest = widths.iter().copied().fold(0.0, f64::max);
    (0..names.len())
        .filter(|&variable| names[variable] != fixed.trim() && widths[variable] > 1e-5 * widest)
        .collect()
}

/// The first coordinate that varies, and its momentum.
pub fn conjugate_pair<'a>(names: &[String], moments: (usize, impl Moments<'a>), fixed: &str) -> [usize; 2] {
    let (varying, half) = (varying(names, moments, fixed), names.len() / 2);
    let mut pairs = (0..half).filter(|_| names.len().is_multiple_of(2)).map(|first| [first, first + half]);
    let conjugate = pairs.find(|pair| pair.iter().all(|variable| varying.binary_search(variable).is_ok()));
    conjugate.or_else(|| varying.first_chunk().copied()).unwrap_or([0, half])
}

/// That of a bifurcation diagram: the one whose extremes the events are, or else the first that is no angle.
pub fn response<'a>(
    formulas: &Formulas<'_>,
    (count, moment): (usize, impl Moments<'a>),
    fixed: &str,
) -> usize {
    // Each trial compiles the whole force.
    const MOST_TRIED: usize = 16;
    let (system, numbers) = (&formulas.system, Vec::from_iter(some(count, 50)));
    let (varying, width) = (varying(&system.variables, (count, moment), fixed), system.width());
    let mut speeds = vec![0.0f64; system.dimension()];
    formulas.each(
        &system.force,
        numbers.len(),
        |index| moment(numbers[index]),
        |force, (_, _, state)| {
            speeds
                .iter_mut()
                .zip(state[width..].iter().chain(force))
                .for_each(|(speed, rate)| *speed = speed.max(rate.abs()));
        },
    );
    let fastest = speeds.iter().copied().fold(0.0, f64::max);
    let at_rest = varying.iter().find(|&&variable| speeds[variable] < 1e-7 * fastest);
    at_rest
        .or_else(|| varying.iter().take(MOST_TRIED).find(|&&variable| !is_angle(system, variable)))
        .or(varying.first())
        .map_or(0, |&found| found)
}

/// Whether the forces depend on a variable, but only on its remainder by 2π.
pub fn is_angle(system: &System, variable: usize) -> bool {
    let (force, parameters) = (system.program(&system.force), system.default_parameters());
    let shifted = |shift: f64| {
        let state: Vec<f64> = (0..system.dimension())
            .map(|at| 0.3 + 0.1 * (at as f64).sin() + if at == variable { shift } else { 0.0 })
            .collect();
        nalgebra::DVector::from(force.values(Point::new(&state, &parameters, 0.7)))
    };
    variable < system.dimension().div_ceil(2)
        && (shifted(TAU) - shifted(0.0)).norm() < 1e-9 * (shifted(1.0) - shifted(0.0)).norm()
}
