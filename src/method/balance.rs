//! Rounds a tableau so that its errors cancel on smooth motion.
//!
//! Under steps that vary, those errors make the energy drift. A kernel has no registers to spare for what
//! rounding took, so a few entries of each leading column move by some units in the last place instead.

use super::{Folded, Matrix, Tableau, legendre};

/// A kernel's steps are short, so the rounding of only these columns shows.
const COLUMNS: usize = 4;
/// So many entries of a column may move, each by up to so many units.
const MOVABLE: u32 = 4;
const REACH: usize = 3;
/// The Legendre terms of the motion that count, and how much less each does than the one before.
const TERMS: usize = 6;
const DECAY: f64 = 0.25;

impl Folded {
    /// With the leading columns rounded to a significand of so many `bits`.
    pub fn balanced(tableau: &Tableau, bits: u32) -> Self {
        let (mut folded, nodes) = (Self::new(tableau), &tableau.rule()[tableau.k() / 2..]);
        let terms = |node: &legendre::Node, weight: f64| -> Vec<f64> {
            let basis = legendre::basis(node.x, TERMS);
            (0..).zip(basis).map(|(m, value)| weight * DECAY.powi(m) * value.hi()).collect()
        };
        let of_weights: Matrix = nodes.iter().map(|node| terms(node, 1.0)).collect();
        let of_stages: Matrix =
            nodes.iter().zip(&folded.weights).map(|(node, row)| terms(node, row[0])).collect();
        for j in 0..COLUMNS.min(tableau.s()) {
            balance(&mut folded.weights, &folded.weight_rests, j, &of_weights, j % 2, bits);
            balance(&mut folded.integrals, &folded.integral_rests, j, &of_stages, 1 - j % 2, bits);
        }
        folded
    }
}

/// Rounds column `j`. Its errors meet the `terms` of one `parity`, since the mirror nodes cancel the others.
fn balance(rows: &mut Matrix, rests: &Matrix, j: usize, terms: &Matrix, parity: usize, bits: u32) {
    let choices = 2 * REACH + 1;
    let rounded = |trial: usize, i: usize| {
        let unit = libm::ldexp(1.0, libm::frexp(rows[i][j]).1 - bits as i32);
        let is_movable = i < MOVABLE as usize && rows[i][j] != 0.0;
        let shift =
            if is_movable { (trial / choices.pow(i as u32) % choices) as f64 - REACH as f64 } else { 0.0 };
        ((rows[i][j] / unit).round() + shift) * unit
    };
    let harm = |trial: usize| -> f64 {
        let errors: Vec<f64> =
            (0..rows.len()).map(|i| rounded(trial, i) - rows[i][j] - rests[i][j]).collect();
        let share = |m: usize| errors.iter().zip(terms).map(|(error, terms)| error * terms[m]).sum::<f64>();
        (parity..TERMS).step_by(2).map(|m| share(m).powi(2)).sum()
    };
    let trials = 0..choices.pow(MOVABLE.min(rows.len() as u32));
    // The bits of positive floats are in their order.
    let best = trials.min_by_key(|&trial| harm(trial).to_bits()).unwrap_or(0);
    let column: Vec<f64> = (0..rows.len()).map(|i| rounded(best, i)).collect();
    rows.iter_mut().zip(column).for_each(|(row, entry)| row[j] = entry);
}
