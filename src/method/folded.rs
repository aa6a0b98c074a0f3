//! The method written about the middle of the step, as the fast engines use it.
//!
//! Only the nodes with c ≥ ½ are stored, and each stands for its mirror image too. So the method
//! stays exactly symmetric in time however its entries are rounded, which is what keeps the energy
//! from drifting, and a sweep costs half as much.

use super::{Matrix, Tableau, legendre};
use twofloat::TwoFloat;

/// The columns whose rounding shows in the energy. The motion's later terms are below 10⁻⁴ of its first, even
/// in a step of four radians.
const LEADING: usize = 8;

/// Half of a tableau. Rows are the nodes with c ≥ ½, from the middle outwards.
#[derive(Clone, Debug)]
pub struct Folded {
    /// Ĩ = I_s − ½ e e₁ᵀ. At the mirrored node the even columns change sign. Column 0 is c − ½.
    pub integrals: Matrix,
    /// bPⱼ(c). At the mirrored node the odd columns change sign. A node at ½ is its own mirror
    /// image, so it has half its weight here.
    pub weights: Matrix,
    /// What rounding took from the leading columns of those two.
    pub integral_rests: Matrix,
    pub weight_rests: Matrix,
    /// ξ₀ … ξ_s.
    pub xi: Vec<f64>,
}

impl Folded {
    pub fn new(tableau: &Tableau) -> Self {
        let s = tableau.s();
        let nodes = &tableau.rule()[tableau.k() / 2..];
        let integrals = |node: &legendre::Node| {
            let mut row = legendre::integrals(node.x, s);
            row[0] = node.x / 2.0;
            row
        };
        let weights = |node: &legendre::Node| -> Vec<TwoFloat> {
            let weight = if node.x == 0.0 { node.weight / 2.0 } else { node.weight };
            legendre::basis(node.x, s).iter().map(|&value| value * weight).collect()
        };
        let (integrals, weights): (Vec<_>, Vec<_>) =
            nodes.iter().map(|node| (integrals(node), weights(node))).unzip();
        let parts = |rows: &[Vec<TwoFloat>], part: fn(&TwoFloat) -> f64, columns: usize| {
            rows.iter().map(|row| row.iter().take(columns).map(part).collect()).collect()
        };
        Self {
            integrals: parts(&integrals, TwoFloat::hi, s),
            weights: parts(&weights, TwoFloat::hi, s),
            integral_rests: parts(&integrals, TwoFloat::lo, LEADING),
            weight_rests: parts(&weights, TwoFloat::lo, LEADING),
            xi: (0..=s).map(|j| legendre::xi(j).hi()).collect(),
        }
    }

    /// The upper triangular matrix that continues a Legendre series of `terms` terms over the
    /// next step: entry (i, j) is the integral of Pᵢ(c) Pⱼ(1 + c).
    pub fn continuation(terms: usize) -> Matrix {
        let rule = legendre::gauss_rule(terms);
        let entry = |i: usize, j: usize| {
            let term = |node: &legendre::Node| {
                node.weight * legendre::basis(node.x, terms)[i] * legendre::basis(node.x + 2.0, terms)[j]
            };
            if j < i { 0.0 } else { rule.iter().fold(TwoFloat::from(0.0), |sum, node| sum + term(node)).hi() }
        };
        (0..terms).map(|i| (0..terms).map(|j| entry(i, j)).collect()).collect()
    }
}
