//! The method in terms of the forces at the nodes, for sweeps that take the nodes one after another.
//!
//! These products are rounded and so not exactly symmetric. They steer the iteration; the folded form
//! decides where it ends.

use super::{Matrix, Tableau};
use nalgebra::DMatrix;

/// Entry m of each list is for a variable that is integrated m + 1 times.
#[derive(Clone, Debug)]
pub struct Marching {
    /// I Xᵐ PᵀΩ.
    pub full: Vec<Matrix>,
    /// For a first sweep: row i reads the nodes before i, and takes the later ones to continue them.
    pub first: Vec<Matrix>,
    /// I Xᵐ e₁.
    pub of_constant: Vec<Vec<f64>>,
}

/// A list of rows as nalgebra has it.
pub fn dense(rows: &Matrix) -> DMatrix<f64> {
    DMatrix::from_fn(rows.len(), rows[0].len(), |row, column| rows[row][column])
}

impl Marching {
    pub fn new(tableau: &Tableau, order: usize) -> Self {
        let (x, projection, nodes) = (dense(&tableau.x()), dense(&tableau.projection()), tableau.nodes());
        let mut marching = Self { full: Vec::new(), first: Vec::new(), of_constant: Vec::new() };
        let mut integrals = dense(&tableau.integrals());
        for _ in 0..order {
            let full: Matrix =
                (&integrals * &projection).row_iter().map(|row| row.iter().copied().collect()).collect();
            marching
                .first
                .push(full.iter().enumerate().map(|(node, row)| continued(row, &nodes, node)).collect());
            marching.full.push(full);
            marching.of_constant.push(integrals.column(0).iter().copied().collect());
            integrals *= &x;
        }
        marching
    }
}

/// The first `known` entries of `row`, with the rest moved onto the line through the last two known nodes.
fn continued(row: &[f64], nodes: &[f64], known: usize) -> Vec<f64> {
    let mut short = row[..known].to_vec();
    for (weight, node) in row.iter().zip(nodes).skip(known).filter(|_| known > 0) {
        let ahead =
            if known > 2 { (node - nodes[known - 1]) / (nodes[known - 1] - nodes[known - 2]) } else { 0.0 };
        short[known - 1] += weight * (1.0 + ahead);
        short[known.saturating_sub(2)] -= weight * ahead;
    }
    short
}
