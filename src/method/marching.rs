//! The method in terms of the forces at the nodes, for sweeps that take the nodes one after another.
//!
//! A stage that is integrated m + 1 times is a row of I Xᵐ PᵀΩ times the forces. That matrix is split in two.
//! The first part is a leapfrog through the nodes, which needs only running sums and takes the forces just
//! found. The remainder is small, and takes those of the last sweep.
//!
//! These products are rounded and so not exactly symmetric. They steer the iteration; the folded form
//! decides where it ends.

use super::{Matrix, Tableau};
use nalgebra::DMatrix;
use std::ops::Range;

/// An entry of a remainder below this is a zero with round-off.
const NEGLIGIBLE: f64 = 1e-15;
/// The earlier nodes from whose forces a first sweep may guess a node's remainders.
pub const EARLIER_NODES: usize = 6;

#[derive(Clone, Debug)]
pub struct Marching {
    /// A row for each node: its weight; gapᵐ/m! for 0 < m < order, with the gap to the next node; and its
    /// entry of I Xᵐ e₁ for each m. Then for each m the [`guess`].
    pub rows: Matrix,
    /// For each m the remainder, from and to [`mirrored`] values. Half of its entries are then zero.
    pub remainders: Vec<Matrix>,
}

/// A list of rows as nalgebra has it.
pub fn dense(rows: &Matrix) -> DMatrix<f64> {
    DMatrix::from_fn(rows.len(), rows[0].len(), |row, column| rows[row][column])
}

/// The matrix that puts the sum of two mirror nodes at the later one, and their difference at the earlier.
/// It is its own transpose.
fn mirrored(k: usize) -> DMatrix<f64> {
    DMatrix::from_fn(k, k, |row, column| match row == column {
        true if row < k / 2 => -1.0,
        true => 1.0,
        false => f64::from(row + column == k - 1),
    })
}

/// spanᵐ/m!
fn taylor_term(span: f64, m: usize) -> f64 {
    (1..=m).map(|n| span / n as f64).product()
}

/// The weights of the forces at the `known` nodes, the nearest last, that give a remainder exactly if the force is the
/// polynomial through them. `row` has the remainder's weights of all the forces.
fn guess(nodes: &[f64], known: Range<usize>, row: &[f64]) -> [f64; EARLIER_NODES] {
    let mut weights = [0.0; EARLIER_NODES];
    for own in known.clone() {
        let others = known.clone().filter(|&other| other != own).map(|other| nodes[other]);
        let lagrange =
            |at: f64| others.clone().map(|other| (at - other) / (nodes[own] - other)).product::<f64>();
        weights[EARLIER_NODES + own - known.end] =
            nodes.iter().zip(row).map(|(&node, weight)| weight * lagrange(node)).sum();
    }
    weights
}

impl Marching {
    /// How many earlier nodes guess the remainder for each m. That of a single integral is large, and more terms would
    /// make long steps unstable.
    pub fn guessed_from(m: usize) -> usize {
        if m == 0 { 3 } else { EARLIER_NODES }
    }

    pub fn new(tableau: &Tableau, order: usize) -> Self {
        let (x, projection) = (dense(&tableau.x()), dense(&tableau.projection()));
        let (k, nodes, weights) = (tableau.k(), tableau.nodes(), tableau.weights());
        let row = |node: usize| {
            let gap = nodes.get(node + 1).unwrap_or(&1.0) - nodes[node];
            [weights[node]].into_iter().chain((1..order).map(|m| taylor_term(gap, m))).collect()
        };
        let mut marching = Self { rows: (0..k).map(row).collect(), remainders: Vec::new() };
        let inverse =
            mirrored(k).map_with_location(|row, _, entry| entry / (2.0 - f64::from(2 * row + 1 == k)));
        let (mut integrals, mut guesses) = (dense(&tableau.integrals()), vec![Vec::new(); k]);
        for m in 0..order {
            let leapfrog = DMatrix::from_fn(k, k, |i, j| {
                if j < i { weights[j] * taylor_term(nodes[i] - nodes[j], m) } else { 0.0 }
            });
            let remainder = &integrals * &projection - leapfrog;
            for (node, guesses) in guesses.iter_mut().enumerate() {
                let known = node.saturating_sub(Self::guessed_from(m).min(k / 2))..node;
                guesses.extend(guess(&nodes, known, &Vec::from_iter(remainder.row(node).iter().copied())));
            }
            let remainder = (&inverse * remainder * &inverse)
                .map(|entry| if entry.abs() < NEGLIGIBLE { 0.0 } else { entry });
            marching.remainders.push(remainder.row_iter().map(|row| row.iter().copied().collect()).collect());
            (0..k).for_each(|node| marching.rows[node].push(integrals[(node, 0)]));
            integrals *= &x;
        }
        marching.rows.iter_mut().zip(guesses).for_each(|(row, guesses)| row.extend(guesses));
        marching
    }
}
