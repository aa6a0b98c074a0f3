//! The paper's identities.

use crate::common::*;
use hbvm::{Matrix, Model, Step, Tableau};
use nalgebra::DMatrix;

const METHODS: [(usize, usize); 6] = [(1, 1), (2, 2), (6, 4), (9, 3), (26, 24), (128, 63)];

fn dense(rows: Matrix) -> DMatrix<f64> {
    DMatrix::from_row_iterator(rows.len(), rows[0].len(), rows.concat())
}

fn xi(j: usize) -> f64 {
    0.5 / ((4 * j * j) as f64 - 1.0).abs().sqrt()
}

#[test]
fn the_basis_is_orthonormal_and_x_is_its_integral() {
    for (k, s) in METHODS {
        let tableau = Tableau::new(k, s).unwrap();
        let (projection, integrals, x) =
            (dense(tableau.projection()), dense(tableau.integrals()), dense(tableau.x()));
        assert!((&projection * dense(tableau.basis()) - DMatrix::identity(s, s)).amax() < 8.0 * f64::EPSILON);
        assert!((&projection * &integrals - &x).amax() < 2.0 * f64::EPSILON);
        assert!((&integrals * &x - dense(tableau.double_integrals())).amax() < f64::EPSILON);
        if k > s {
            let mut x_hat = x.insert_row(s, 0.0);
            x_hat[(s, s - 1)] = xi(s);
            assert!(
                (dense(Tableau::new(k, s + 1).unwrap().basis()) * x_hat - integrals).amax()
                    < 2.0 * f64::EPSILON
            );
        }
    }
}

#[test]
fn the_smallest_node_and_weight_are_right_to_the_last_bit() {
    // From mpmath at 60 digits.
    let tableau = Tableau::new(128, 64).unwrap();
    assert_eq!(
        [tableau.nodes()[0], tableau.weights()[0], tableau.basis()[0][63]],
        [8.755602643404277e-05, 0.00022469048014604518, -7.628526004226422]
    );
}

#[test]
fn k_of_s_is_gauss_collocation() {
    for s in [1, 2, 5, 12] {
        let tableau = Tableau::new(s, s).unwrap();
        let (a, c) = (dense(tableau.runge_kutta()), nalgebra::DVector::from(tableau.nodes()));
        for power in 1..=s as i32 {
            assert!(
                (&a * c.map(|c| c.powi(power - 1)) - c.map(|c| c.powi(power) / f64::from(power))).amax()
                    < 1e-15
            );
        }
    }
}

#[test]
fn the_tableaux_sample_the_continuous_stage_kernels() {
    let fine = Tableau::new(40, 1).unwrap();
    for (k, s) in [(3, 1), (6, 4), (9, 3)] {
        let tableau = Tableau::new(k, s).unwrap();
        let (c, b) = (tableau.nodes(), tableau.weights());
        for (i, j) in (0..k).flat_map(|i| (0..k).map(move |j| (i, j))) {
            let composed = fine
                .nodes()
                .into_iter()
                .zip(fine.weights())
                .map(|(x, weight)| weight * tableau.a(c[i], x) * tableau.a(x, c[j]));
            let (a, a_bar) = (tableau.a(c[i], c[j]), tableau.a_bar(c[i], c[j]));
            let found = [
                b[j] * a,
                b[j] * a_bar,
                composed.sum(),
                a + tableau.a(1.0 - c[i], 1.0 - c[j]),
                tableau.nystrom_weights()[j],
            ];
            let position_weight = if s == 1 { b[j] / 2.0 } else { b[j] * (1.0 - c[j]) };
            assert_near(
                &found,
                &[tableau.runge_kutta()[i][j], tableau.nystrom()[i][j], a_bar, 1.0, position_weight],
                1e-14,
            );
        }
    }
}

/// For the pendulum the mean force along a chord is a difference of cosines.
#[test]
fn s_of_one_with_large_k_is_the_averaged_vector_field_method() {
    let ([q, p], h) = ([1.0, 0.5], 0.8);
    let step = Step::new(&Model::named("pendulum"), &Tableau::new(12, 1).unwrap(), 0.0, &[q, p], h).unwrap();
    let end = step.end();
    assert_near(
        &end,
        &[q + h * (p + end[1]) / 2.0, p + h * (end[0].cos() - f64::cos(q)) / (end[0] - q)],
        2e-15,
    );
    assert_near(&step.at(0.25), &[q + (end[0] - q) / 4.0, p + (end[1] - p) / 4.0], 1e-15);
}
