//! The method in terms of the forces at the nodes, for sweeps that take the nodes one after another.
//!
//! These products are rounded and so not exactly symmetric. They steer the iteration; the folded form
//! decides where it ends.

use super::{Matrix, Tableau};
use nalgebra::DMatrix;

/// A row for each node. It has k + 1 entries for each m, which serve a variable that is integrated
/// m + 1 times: that node's row of I Xᵐ PᵀΩ, and its entry of I Xᵐ e₁.
#[derive(Clone, Debug)]
pub struct Marching {
    pub full: Matrix,
    /// For a first sweep: row i reads the nodes before i, and takes the later ones to continue them.
    pub first: Matrix,
}

/// A list of rows as nalgebra has it.
pub fn dense(rows: &Matrix) -> DMatrix<f64> {
    DMatrix::from_fn(rows.len(), rows[0].len(), |row, column| rows[row][column])
}

impl Marching {
    pub fn new(tableau: &Tableau, order: usize) -> Self {
        let (x, projection, nodes) = (dense(&tableau.x()), dense(&tableau.projection()), tableau.nodes());
        let mut marching = Self { full: vec![Vec::new(); nodes.len()], first: vec![Vec::new(); nodes.len()] };
        let mut integrals = dense(&tableau.integrals());
        for _ in 0..order {
            for (node, row) in (&integrals * &projection).row_iter().enumerate() {
                let (row, of_constant): (Vec<f64>, _) =
                    (row.iter().copied().collect(), [integrals[(node, 0)]]);
                marching.first[node].extend(continued(&row, &nodes, node).into_iter().chain(of_constant));
                marching.full[node].extend(row.into_iter().chain(of_constant));
            }
            integrals *= &x;
        }
        marching
    }
}

/// `row` with all but its first `known` entries moved onto the line through the last two known nodes.
fn continued(row: &[f64], nodes: &[f64], known: usize) -> Vec<f64> {
    let mut short = row[..known].to_vec();
    for (weight, node) in row.iter().zip(nodes).skip(known).filter(|_| known > 0) {
        let ahead =
            if known > 2 { (node - nodes[known - 1]) / (nodes[known - 1] - nodes[known - 2]) } else { 0.0 };
        short[known - 1] += weight * (1.0 + ahead);
        short[known.saturating_sub(2)] -= weight * ahead;
    }
    short.resize(row.len(), 0.0);
    short
}
