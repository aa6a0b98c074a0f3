//! A Hamiltonian's step is only drafted, and keeps the energy all the same.
//!
//! The energies are polynomials that the nodes integrate exactly. The tolerance is loose, so the iteration
//! ends far above round-off.

use crate::Engine;
use crate::common::*;
use hbvm::{Ensemble, Indicator, Measure, Method, Model, Outcome, Study, Time, Values};

crate::facts! {
    a_loose_tolerance_keeps_a_polynomial_energy on cpu,
    bodies_of_unlike_mass_keep_their_energy_and_momentum on cpu,
    a_stiff_spring_is_still_stepped_over on cpu,
    a_weak_force_that_is_barely_resolved_keeps_the_energy on cpu,
    rows_that_take_no_draft_change_no_bit_of_the_others on cpu,
}

/// The variable `kicked` starts between 0.2 and 0.4, and the energies are below 10.
fn assert_energy_kept(engine: &Engine, model: Model, kicked: &str, measure: Measure) -> Outcome {
    let starts = Ensemble::values([(kicked, Values::Uniform(0.2, 0.4))]).count(12);
    let study = Study::new(model, Method::with_tolerance(1e-6).s(6), Time::until(300.0), starts);
    let outcome = engine.run_clean(&study.measure(measure));
    assert_near(outcome.energy_error.as_ref().unwrap(), &[0.0; 12], 2e-14);
    outcome
}

fn a_loose_tolerance_keeps_a_polynomial_energy(engine: &Engine) {
    let turning = "(px^2 + py^2 + x^2 + y^2)/2 + 0.3*(y*px - x*py) + (x^4 + y^4)/4";
    for (model, kicked) in [
        (Model::named("henon-heiles"), "px"),
        (one_degree("p^2/2 + q^4/4"), "p"),
        (Model::hamiltonian(turning, ["x", "y"], ["px", "py"]), "px"),
        // This one is cut into segments, some of which have an idle site.
        (Model::named("fpu").sites(101), "p"),
    ] {
        for measure in [Measure::default(), Measure::default().indicator(Indicator::Lyapunov)] {
            assert_energy_kept(engine, model.clone(), kicked, measure);
        }
    }
}

fn bodies_of_unlike_mass_keep_their_energy_and_momentum(engine: &Engine) {
    let energy = "u^2/2 + v^2/6 + w^2/14 + (a - b)^2/2 + (b - c)^4/4 + (a - c)^4/4";
    let model = Model::hamiltonian(energy, ["a", "b", "c"], ["u", "v", "w"]);
    let outcome = assert_energy_kept(engine, model, "u", Measure::default());
    for (start, end) in outcome.initial.rows().zip(outcome.final_states.rows()) {
        assert_near(&[end[3..].iter().sum()], &[start[3]], 1e-14);
    }
}

/// The rod swings 4,800 times along itself, and fixed-point iteration would need most of a step for each.
fn a_stiff_spring_is_still_stepped_over(engine: &Engine) {
    let energy = "(u^2 + v^2)/2 + y + 1e8*(sqrt(x^2 + y^2) - 1)^2/2";
    let model = Model::hamiltonian(energy, ["x", "y"], ["u", "v"]);
    let steps = engine.run(&by_default(model, &[1.0, 0.0, 0.0, 0.0], 3.0)).report.steps;
    assert!(steps < 1500, "{steps}");
}

/// The momentum is so large beside the force that the tolerance allows steps of several radians.
fn a_weak_force_that_is_barely_resolved_keeps_the_energy(engine: &Engine) {
    for strength in ["1e-2", "1e-5", "1e-8"] {
        let model = one_degree(&format!("p^2/2 + {strength}*cos(q)"));
        let starts = Ensemble::values([("p", Values::Uniform(1.0, 2.0))]).count(12);
        let outcome = engine.run_clean(&Study::new(model, Method::default(), Time::until(300.0), starts));
        assert_near(outcome.energy_error.as_ref().unwrap(), &[0.0; 12], 5e-15);
    }
}

/// A draft has no force on the axis, and near the far centre the force is mostly cancellation.
fn rows_that_take_no_draft_change_no_bit_of_the_others(engine: &Engine) {
    let energy = "(u^2 + v^2 + w^2)/2 + (z - centre)^2/2 + exp(-sqrt(x^2 + y^2)^3)";
    let model = Model::hamiltonian(energy, ["x", "y", "z"], ["u", "v", "w"]).parameter("centre", 1e5);
    let start = |row: u32| {
        let shift = 0.01 * f64::from(row);
        match row % 5 {
            0 => [0.0, 0.0, 1e4, 0.0, 0.0, shift],
            3 => [1.0, shift, 1e5 + 1.0, 0.0, 0.5, 0.0],
            _ => [1.0, shift, 1e4, -0.5, 0.1, 0.0],
        }
    };
    let run = |rows: std::ops::Range<u32>| {
        let starts = Ensemble::starts(Vec::from_iter(rows.map(start)));
        engine
            .run_clean(&Study::new(model.clone(), Method::default(), Time::until(10.0), starts))
            .final_states
    };
    let all = run(0..150);
    for row in [0, 1, 3, 75, 77, 148] {
        let (alone, [_, _, height, _, _, speed]) = (run(row..row + 1), start(row));
        assert!(bits(&alone) == bits(all.row(row as usize)), "row {row}");
        assert_near(&alone[2..3], &[1e5 + (height - 1e5) * 10f64.cos() + speed * 10f64.sin()], 1e-5);
    }
}
