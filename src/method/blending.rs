//! The constants of the blended iteration.

use nalgebra::Complex;

/// ρ, and the factors with which a system in the tridiagonal X is solved.
#[derive(Clone, Debug)]
pub struct Blending {
    /// The least modulus of an eigenvalue of X.
    pub rho: f64,
    /// The reciprocal pivots of X's LU factorisation, which are 4j + 2.
    pub pivots: Vec<f64>,
}

impl Blending {
    pub fn new(s: usize) -> Self {
        let root = largest_root(s);
        Self { rho: 1.0 / root.norm_sqr().sqrt(), pivots: (0..s).map(|j| (4 * j + 2) as f64).collect() }
    }
}

/// The largest root of det(1 − zX). X is so far from normal that an eigensolver fails above s ≈ 36,
/// but this one root is well conditioned, and moves smoothly with s.
fn largest_root(s: usize) -> Complex<f64> {
    const NEWTON_STEPS: usize = 8;
    let (mut root, mut next) = (Complex::new(2.0, 0.0), Complex::new(3.0, 3f64.sqrt()));
    for degree in 3..s + 2 {
        let mut guess = 2.0 * next - root;
        for _ in 0..NEWTON_STEPS {
            let (value, slope) = determinant(degree, guess);
            guess -= value / slope;
        }
        (root, next) = (next, guess);
    }
    root
}

/// det(1 − zX) and its derivative by z.
fn determinant(s: usize, z: Complex<f64>) -> (Complex<f64>, Complex<f64>) {
    let mut before = (Complex::from(1.0), Complex::from(0.0));
    let mut last = (1.0 - 0.5 * z, Complex::from(-0.5));
    for j in 1..s {
        let xi_squared = 0.25 / (4 * j * j - 1) as f64;
        let value = last.0 + xi_squared * z * z * before.0;
        let slope = last.1 + xi_squared * z * (2.0 * before.0 + z * before.1);
        (before, last) = (last, (value, slope));
    }
    last
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rho_matches_the_roots_of_the_pade_denominators() {
        // From mpmath's `polyroots` at 120 digits.
        let expected =
            [(1, 0.5), (2, 0.2886751346), (4, 0.1475202237), (40, 0.01332151112), (64, 0.0082009778)];
        for (s, rho) in expected {
            approx::assert_relative_eq!(Blending::new(s).rho, rho, max_relative = 1e-8);
        }
    }
}
