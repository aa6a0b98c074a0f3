//! The matrices of HBVM(k,s) as the paper writes them.

use super::legendre::{self, Node};
use crate::error::{Result, require};
use crate::limits;
use twofloat::TwoFloat;

/// A dense matrix, as a list of rows.
pub type Matrix = Vec<Vec<f64>>;

type Exact = Vec<Vec<TwoFloat>>;

/// The nodes, weights and matrices of HBVM(k,s), each entry rounded once to f64.
///
/// ```
/// let gauss = hbvm::Tableau::new(2, 2)?;
/// assert_eq!(gauss.weights(), [0.5, 0.5]);
/// assert_eq!(gauss.runge_kutta()[0][0], 0.25);
/// # Ok::<(), hbvm::Error>(())
/// ```
#[derive(Clone)]
pub struct Tableau {
    s: usize,
    rule: Vec<Node>,
}

impl Tableau {
    /// The method with `k` Gauss nodes and polynomials of degree `s`, of order 2s.
    ///
    /// # Errors
    /// Unless 1 ≤ s ≤ 64 and s ≤ k ≤ 128.
    pub fn new(k: usize, s: usize) -> Result<Self> {
        Self::check(k, s)?;
        Ok(Self { s, rule: legendre::gauss_rule(k) })
    }

    pub(crate) fn check(k: usize, s: usize) -> Result<()> {
        require!((1..=limits::DEGREE).contains(&s), "s must be from 1 to {}, not {s}", limits::DEGREE);
        require!(k >= s, "k = {k} is less than s = {s}; take k ≥ s");
        require!(k <= limits::NODES, "k must be at most {}, not {k}", limits::NODES);
        Ok(())
    }

    /// The number of quadrature nodes.
    pub fn k(&self) -> usize {
        self.rule.len()
    }

    /// The degree; the order is 2s.
    pub fn s(&self) -> usize {
        self.s
    }

    /// The Gauss nodes c on [0, 1], increasing.
    pub fn nodes(&self) -> Vec<f64> {
        self.rule.iter().map(|node| ((node.x + 1.0) / 2.0).hi()).collect()
    }

    /// The Gauss weights b, the diagonal of Ω.
    pub fn weights(&self) -> Vec<f64> {
        self.rule.iter().map(|node| node.weight.hi()).collect()
    }

    /// P_s (k × s): the Legendre polynomials at the nodes.
    pub fn basis(&self) -> Matrix {
        round(&self.at_nodes(legendre::basis))
    }

    /// I_s (k × s): their integrals from 0 to the nodes.
    pub fn integrals(&self) -> Matrix {
        round(&self.at_nodes(legendre::integrals))
    }

    /// X_s = P_sᵀ Ω I_s (s × s), which is tridiagonal.
    pub fn x(&self) -> Matrix {
        round(&self.exact_x())
    }

    /// I_s X_s (k × s), which gives the stages of the Nyström form.
    pub fn double_integrals(&self) -> Matrix {
        round(&self.exact_double_integrals())
    }

    /// P_sᵀ Ω (s × k), which takes values at the nodes to Legendre coefficients.
    pub fn projection(&self) -> Matrix {
        round(&self.exact_projection())
    }

    /// The Butcher matrix A = I_s P_sᵀ Ω (k × k).
    pub fn runge_kutta(&self) -> Matrix {
        round(&product(&self.at_nodes(legendre::integrals), &self.exact_projection()))
    }

    /// The Nyström matrix Ā = I_s X_s P_sᵀ Ω (k × k).
    pub fn nystrom(&self) -> Matrix {
        round(&product(&self.exact_double_integrals(), &self.exact_projection()))
    }

    /// The Nyström position weights e₁ᵀ X_s P_sᵀ Ω. They equal b(1 − c) only for s ≥ 2.
    pub fn nystrom_weights(&self) -> Vec<f64> {
        round(&product(&self.exact_x()[..1], &self.exact_projection())).remove(0)
    }

    /// a_s(c, τ) = I_s(c)ᵀ P_s(τ), the kernel of the continuous-stage Runge-Kutta method.
    pub fn a(&self, c: f64, tau: f64) -> f64 {
        product(&[legendre::integrals(centred(c), self.s)], &self.basis_column(tau))[0][0].hi()
    }

    /// ā_s(c, τ) = I_s(c)ᵀ X_s P_s(τ), the kernel of the continuous-stage Nyström method.
    pub fn a_bar(&self, c: f64, tau: f64) -> f64 {
        let row = product(&[legendre::integrals(centred(c), self.s)], &self.exact_x());
        product(&row, &self.basis_column(tau))[0][0].hi()
    }

    /// I_s(c): the integrals of the basis from 0 to c, so that σ(ch) = y₀ + h I_s(c)ᵀ γ.
    pub fn integrals_at(&self, c: f64) -> Vec<f64> {
        legendre::integrals(centred(c), self.s).iter().map(TwoFloat::hi).collect()
    }

    fn basis_column(&self, tau: f64) -> Exact {
        legendre::basis(centred(tau), self.s).into_iter().map(|value| vec![value]).collect()
    }

    pub(super) fn rule(&self) -> &[Node] {
        &self.rule
    }

    fn at_nodes(&self, functions: fn(TwoFloat, usize) -> Vec<TwoFloat>) -> Exact {
        self.rule.iter().map(|node| functions(node.x, self.s)).collect()
    }

    fn exact_x(&self) -> Exact {
        let entry = |row: usize, column: usize| match (row, column) {
            (0, 0) => legendre::xi(0),
            _ if row == column + 1 => legendre::xi(row),
            _ if column == row + 1 => -legendre::xi(column),
            _ => TwoFloat::from(0.0),
        };
        (0..self.s).map(|row| (0..self.s).map(|column| entry(row, column)).collect()).collect()
    }

    fn exact_double_integrals(&self) -> Exact {
        product(&self.at_nodes(legendre::integrals), &self.exact_x())
    }

    fn exact_projection(&self) -> Exact {
        let basis = self.at_nodes(legendre::basis);
        let row =
            |j: usize| basis.iter().zip(&self.rule).map(|(values, node)| values[j] * node.weight).collect();
        (0..self.s).map(row).collect()
    }
}

impl std::fmt::Debug for Tableau {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "HBVM({},{})", self.k(), self.s)
    }
}

fn centred(c: f64) -> TwoFloat {
    TwoFloat::new_add(2.0 * c, -1.0)
}

fn product(left: &[Vec<TwoFloat>], right: &[Vec<TwoFloat>]) -> Exact {
    let entry = |row: &[TwoFloat], column: usize| {
        row.iter().zip(right).fold(TwoFloat::from(0.0), |sum, (&a, b)| sum + a * b[column])
    };
    left.iter().map(|row| (0..right[0].len()).map(|column| entry(row, column)).collect()).collect()
}

fn round(matrix: &Exact) -> Matrix {
    matrix.iter().map(|row| row.iter().map(TwoFloat::hi).collect()).collect()
}
