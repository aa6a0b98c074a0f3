//! Gibbs ensembles, against quadrature and closed forms.

use crate::common::*;
use crate::on_cpu;
use hbvm::{Ends, Ensemble, Method, Model, Outcome, Study, Time, Values};

fn drawn(model: Model, ensemble: Ensemble) -> hbvm::Result<Outcome> {
    on_cpu(&Study::new(model, Method::with_step(0.1).s(1), Time::until(0.0), ensemble))
}

fn planar(potential: &str) -> Model {
    Model::hamiltonian(format!("a^2 + b^2 + {potential}"), ["x", "y"], ["a", "b"])
}

/// Within four standard errors.
#[track_caller]
fn assert_mean(values: impl Iterator<Item = f64>, expected: f64) {
    let values = Vec::from_iter(values);
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let error = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt() / values.len() as f64;
    assert_near(&[mean], &[expected], 4.0 * error);
}

#[test]
fn both_wells_have_their_weights_across_a_high_barrier() {
    for centre in [0.0, 3.0] {
        let model = one_degree("p^2/2 + ((q - c)^2 - 1)^2 + 0.03*(q - c)").parameter("c", centre);
        let outcome = drawn(model, Ensemble::thermal(0.05).count(1000)).unwrap();
        let places = || (-3000..3000).map(|point| f64::from(point) / 1000.0);
        let weight = |q: f64| (-((q * q - 1.0).powi(2) + 0.03 * q) / 0.05).exp();
        assert_clean(&outcome);
        assert_mean(
            outcome.initial.rows().map(|row| row[0] - centre),
            places().map(|q| q * weight(q)).sum::<f64>() / places().map(weight).sum::<f64>(),
        );
    }
}

/// Given q, the momentum is normal about the vector potential. The units are SI.
#[test]
fn the_rest_is_drawn_given_the_values_at_each_temperature() {
    let model = Model::hamiltonian("((a - k*y)^2 + b^2)/(2*m) + 5*x^2", ["x", "y"], ["a", "b"])
        .parameter("m", 1e-26)
        .parameter("k", 1e-13);
    let ensemble = |count| Ensemble::thermal(Values::List(vec![4e-21, 1e-19])).value("y", 2e-10).count(count);
    let outcome = drawn(model.clone(), ensemble(1000)).unwrap();
    let rows = || outcome.initial.rows().zip(outcome.parameters["temperature"].iter());
    assert_mean(rows().map(|(row, temperature)| 10.0 * row[0] * row[0] / temperature), 1.0);
    assert_mean(rows().map(|(row, temperature)| (row[2] - 2e-23).powi(2) / 1e-26 / temperature), 1.0);
    assert_eq!(column(&outcome.initial, 1), [2e-10; 2000]);
    assert_eq!(drawn(model, ensemble(3)).unwrap().initial.row(4), outcome.initial.row(1001));
}

/// Between walls the middle of a harmonic chain has the variance T (N + 1)/4.
#[test]
fn the_longest_waves_of_a_long_chain_are_thermal() {
    let outcome = drawn(Model::chain(199, "r^2/2"), Ensemble::thermal(2.0).count(300)).unwrap();
    assert_mean(outcome.initial.rows().map(|row| row[99] * row[99]), 100.0);
}

#[test]
fn what_cannot_be_normalised_or_does_not_mix_is_told() {
    for potential in [
        "y^2",
        "x^2 + y^2 + x^3",
        "x^2 + y^2 + x*y^2",
        "y^2 + (1 - exp(-x))^2",
        "x^2 + y^2 - 1/hypot(x - 1, y)",
    ] {
        let message = drawn(planar(potential), Ensemble::thermal(0.01).count(1)).unwrap_err().to_string();
        assert!(message.contains("cannot be normalised"), "{potential}: {message}");
    }
    // A flat valley, and two wells along a narrow one.
    for potential in ["(x - 2*y)^2", "1e4*(x - y)^2 + 100*((x + y - 3)^2 - 4)^2"] {
        assert!(
            warns_of(&drawn(planar(potential), Ensemble::thermal(1.0).count(1)).unwrap(), "not mixed"),
            "{potential}"
        );
    }
}

/// ⟨cos q⟩ = I₁(1)/I₀(1).
#[test]
fn an_angle_is_drawn_from_one_turn_and_a_ring_about_its_centre() {
    let outcome = drawn(Model::named("pendulum"), Ensemble::thermal(1.0).count(2000)).unwrap();
    assert!(
        warns_of(&outcome, "between −π and π")
            && largest(&column(&outcome.initial, 0)) <= std::f64::consts::PI
    );
    assert_mean(outcome.initial.rows().map(|row| row[0].cos()), 0.446390);
    let outcome =
        drawn(Model::chain(5, "r^2/2").ends(Ends::Periodic), Ensemble::thermal(1.0).count(1000)).unwrap();
    assert!(warns_of(&outcome, "mean is set to 0") && outcome.initial[..5].iter().sum::<f64>().abs() < 1e-14);
    assert_mean(outcome.initial.rows().map(|row| (row[1] - row[0]).powi(2)), 0.8);
}

/// Far out its energy overflows, which is not the same energy as here.
#[test]
fn a_chain_between_steep_walls_does_not_float() {
    let outcome = drawn(Model::chain(4, "cosh(r/1e-11)"), Ensemble::thermal(1.0).count(200)).unwrap();
    assert_clean(&outcome);
    assert!(outcome.initial.rows().any(|row| row[..4].iter().sum::<f64>() > 1e-11));
}

/// The centre of mass of particles in a harmonic trap moves by itself, however they repel each other.
#[test]
fn steep_repulsion_hides_no_trap() {
    let energy = "sum(p[i]^2 + q[i]^2, i = 1..4)/2 + sum((q[i] - q[j])^-12, i = 1..4, j = i + 1..4)";
    let outcome =
        drawn(Model::hamiltonian(energy, ["q[4]"], ["p[4]"]), Ensemble::thermal(1.0).count(400)).unwrap();
    let centres = || outcome.initial.rows().map(|row| row[..4].iter().sum::<f64>().powi(2) / 4.0);
    assert!(centres().all(|centre| centre > 1e-20));
    assert_mean(centres(), 1.0);
}

/// A slow electron, in eV.
#[test]
fn a_rest_energy_makes_no_angle_of_a_momentum() {
    let outcome =
        drawn(one_degree("sqrt(p^2 + 511000^2) + q^2/2"), Ensemble::thermal(1.0).count(500)).unwrap();
    assert_clean(&outcome);
    assert_mean(outcome.initial.rows().map(|row| row[1] * row[1]), 511_000.0);
}

#[test]
fn a_point_of_a_grid_with_no_lower_bound_has_no_start() {
    let model = one_degree("p^2/2 + q^2/2 + a*q^3/3 + b*q^4/4").parameter("a", 0.0).parameter("b", 0.0);
    let grid = || Values::Grid(0.0, 1.0, 3);
    let outcome =
        drawn(model, Ensemble::thermal(1.0).value("a", grid()).value("b", grid()).count(2)).unwrap();
    assert!(warns_of(&outcome, "cannot be normalised"));
    for (row, start) in outcome.initial.rows().enumerate() {
        let is_bounded = outcome.parameters["b"][row] > 0.0 || outcome.parameters["a"][row] == 0.0;
        assert!(if is_bounded { start[0].abs() < 10.0 } else { start[0].is_nan() }, "{row}: {start:?}");
    }
}
