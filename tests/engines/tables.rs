//! Tables reproduce cubics, so a cubic that is written out is their closed form.

use crate::Engine;
use crate::common::*;
use hbvm::{Ensemble, Method, Model, Status, Study, Table, Time};
use std::f64::consts::{PI, TAU};

crate::facts! {
    a_tabulated_spring_swings_and_leaving_it_is_told on usual,
    cubics_are_reproduced_in_three_dimensions_and_on_uneven_points on hosts,
    a_periodic_table_is_crossed_again_and_again on hosts_and_f32,
}

fn a_tabulated_spring_swings_and_leaving_it_is_told(engine: &Engine) {
    let spring = Table::values((-4..=4).map(|point| f64::from(point * point) / 8.0)).axis(-2.0, 2.0);
    let model = one_degree("p^2/2 + spring(q)")
        .table("spring", spring)
        .table("idle", Table::values([0.0; 4]).axis(0.0, 1.0));
    let starts = Ensemble::starts([[1.2, 0.0], [0.0, 4.0]]);
    let outcome = engine.run(&Study::new(model, Method::default(), Time::until(TAU), starts));
    assert!(outcome.status[0] == Status::Finished && outcome.status[1].is_failure());
    assert_near(outcome.final_states.row(0), &[1.2, 0.0], engine.epsilons(200.0));
    assert_near(&outcome.time[1..], &[PI / 6.0], 1e-9 + engine.tolerances(1.0));
    assert!(warns_of(&outcome, "`spring`") && !warns_of(&outcome, "`idle`"), "{:?}", outcome.report.warnings);
}

fn cubics_are_reproduced_in_three_dimensions_and_on_uneven_points(engine: &Engine) {
    let cubic =
        |x: f64, y: f64, z: f64| x * x + 2.0 * y * y + z * z + 0.1 * x.powi(3) * y * z * z - 0.2 * y.powi(3);
    let values = (0..5 * 4 * 7).map(|at| {
        cubic(f64::from(at / 28) - 2.0, 1.5 - f64::from(at / 7 % 4), f64::from(at % 7) / 2.0 - 1.0)
    });
    let points = [-2.0, -1.9, -0.7, -0.1, 0.0, 0.3, 3.0];
    let study = |potential: &str| {
        let model = Model::hamiltonian(
            format!("(a^2 + b^2 + c^2)/2 + {potential}"),
            ["x", "y", "z"],
            ["a", "b", "c"],
        )
        .table("V", Table::shaped(&[5, 4, 7], values.clone()).axis(-2.0, 2.0).axis(1.5, -1.5).axis(-1.0, 2.0))
        .table("W", Table::values(points.map(|x: f64| x * x + 0.1 * x.powi(3))).points(points));
        engine.run_clean(&by_default(model, &[0.9, 0.6, -0.5, 0.0, 0.2, 0.3], 6.0))
    };
    let written = study("2*x^2 + 2*y^2 + z^2 + 0.1*x^3*y*z^2 - 0.2*y^3 + 0.1*x^3");
    let tabulated = study("V(x, y, z) + W(x)");
    assert_near(&tabulated.final_states, &written.final_states, 1e-9);
    assert_near(&tabulated.energy_error.unwrap(), &[0.0], 1e-14);
}

/// Over whole periods a periodic spline's integral is the sum of its values times the spacing.
fn a_periodic_table_is_crossed_again_and_again(engine: &Engine) {
    let table = Table::values([1.0, 4.0, -2.0, 0.5, 3.0]).periodic_axis(1.0, 3.5);
    let model = Model::equations(["x", "y"], 1, ["-1", "F(x)"]).table("F", table);
    let outcome = engine.run_clean(&by_default(model, &[4.2, 0.0], 10.0));
    assert_relatively_near(&outcome.final_states, &[-5.8, 4.0 * 0.5 * 6.5], engine.epsilons(500.0));
}
