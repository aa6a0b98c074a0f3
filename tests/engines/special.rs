//! The special functions in ulps, by the midpoint step of `elementary`. `special.csv` has mpmath's values.

use crate::Engine;
use crate::common::*;
use hbvm::{Ensemble, Iteration, Method, Model, Study, Time};

crate::facts! {
    functions_that_are_made_of_elementary_ones_are_within_a_few_ulps on hosts_and_f32,
    gamma_and_bessel_functions_are_within_a_few_ulps on hosts_and_f32,
    the_special_functions_solve_their_equations on hosts,
}

pub mod long {
    use super::*;

    crate::facts! {
        all_are_within_a_few_ulps_in_every_kernel on gpus,
    }

    fn all_are_within_a_few_ulps_in_every_kernel(engine: &Engine) {
        functions_that_are_made_of_elementary_ones_are_within_a_few_ulps(engine);
        gamma_and_bessel_functions_are_within_a_few_ulps(engine);
    }
}

/// Each table has a header of functions, and rows of an argument and their values.
fn assert_ulps(engine: &Engine, table: usize, allowed: f64) {
    let table = include_str!("special.csv").split("\n\n").nth(table).unwrap();
    let mut lines =
        table.lines().filter(|line| !line.starts_with('#')).map(|line| Vec::from_iter(line.split(';')));
    let texts = lines.next().unwrap().split_off(1);
    let rows: Vec<Vec<f64>> =
        lines.map(|cells| cells.iter().map(|cell| cell.parse().unwrap()).collect()).collect();
    let names = ["x".into()].into_iter().chain((0..texts.len()).map(|index| format!("y{index}")));
    let model = Model::equations(names, 1, ["0"].into_iter().chain(texts.clone()));
    let starts = Ensemble::starts(rows.iter().map(|row| [vec![row[0]], vec![0.0; texts.len()]].concat()));
    let method = Method::with_step(1.0).s(1).k(1).iteration(Iteration::FixedPoint);
    let outcome = engine.run(&Study::new(model, method, Time::until(1.0), starts));
    assert!(rows.len() > 20);
    for (found, exact) in outcome.final_states.rows().zip(&rows) {
        for (text, (found, value)) in texts.iter().zip(found[1..].iter().zip(&exact[1..])) {
            let is_waving = text.starts_with("besselj") && exact[0] > 2.0;
            let amplitude =
                if is_waving { 0.8 / exact[0].sqrt() } else { engine.bound([1e-22, 1e-22, 1e-300]) };
            let ulps = (found - value).abs() / value.abs().max(amplitude) / engine.epsilons(2.0);
            assert!(ulps <= allowed, "{text} at {} is {found}, {ulps:.1} ulps from {value}", exact[0]);
        }
    }
}

fn functions_that_are_made_of_elementary_ones_are_within_a_few_ulps(engine: &Engine) {
    assert_ulps(engine, 0, 4.0);
    assert_ulps(engine, 1, 6.0);
}

fn gamma_and_bessel_functions_are_within_a_few_ulps(engine: &Engine) {
    assert_ulps(engine, 2, 8.0);
}

/// Bessel's, Legendre's for K, and that of the incomplete gamma function. Each residual has second derivatives.
fn the_special_functions_solve_their_equations(engine: &Engine) {
    let model = Model::equations(
        ["x", "a", "b", "c"],
        1,
        [
            "1",
            "x^2*diff(besselj(2, x), x, 2) + x*diff(besselj(2, x), x) + x^2*besselj(2, x)",
            "diff(x*(1 - x)*diff(ellipk(x), x), x)/ellipk(x)",
            "x*diff(gammainc(n, x), x, 2)/diff(gammainc(n, x), x)",
        ],
    )
    .parameter("n", 2.5);
    let outcome = engine.run(&by_default(model, &[0.25, 0.0, 0.0, 0.0], 0.5));
    // 4∫J₂ by its series.
    let integral = |x: f64| {
        x.powi(3) / 6.0 - x.powi(5) / 120.0 + x.powi(7) / 5376.0 - x.powi(9) / 414_720.0
            + x.powi(11) / 48_660_480.0
    };
    assert_near(&outcome.final_states, &[0.75, integral(0.75) - integral(0.25), 0.125, 0.5], 1e-11);
}
