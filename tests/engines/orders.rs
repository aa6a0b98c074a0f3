//! Equations of any order.

use crate::Engine;
use crate::common::*;
use hbvm::{Ensemble, Iteration, Method, Model, Study, Time};

crate::facts! {
    order_n_equals_the_first_order_system on hosts,
    orders_three_and_eight_equal_the_first_order_system on gpus,
    the_order_is_2s_for_every_order_of_equation on hosts,
    the_nystrom_form_with_s_of_one_keeps_the_energy on usual,
}

/// A nonlinear, forced equation that reads every derivative, and the same as a first-order system.
fn twins(order: usize) -> [Model; 2] {
    let force = |name: &dyn Fn(usize) -> String| {
        let terms: Vec<String> =
            (1..order).map(|derivative| format!("{}/{}", name(derivative), derivative + 3)).collect();
        format!("cos(t) - {0} - {0}^3/4 - {1}", name(0), terms.join(" - "))
    };
    let high = force(&|derivative| format!("x{}", "'".repeat(derivative)));
    let rates =
        (1..order).map(|next| format!("x{next}")).chain([force(&|derivative| format!("x{derivative}"))]);
    let rates: Vec<String> = rates.collect();
    [
        Model::equations(["x"], order, [high.as_str()]),
        Model::equations((0..order).map(|at| format!("x{at}")), 1, rates.iter().map(String::as_str)),
    ]
}

fn assert_twins_agree(engine: &Engine, order: usize, method: Method) {
    let start: Vec<f64> = (0..order).map(|at| 0.5 / (at + 1) as f64).collect();
    let end = |model: Model| {
        engine
            .run(&Study::new(model, method.clone(), Time::until(2.0), Ensemble::starts([&start])))
            .final_states
    };
    let [high, first] = twins(order).map(end);
    assert_near(&high, &first, engine.epsilons(32.0));
    assert!(distance(&high, &start) > 0.1);
}

fn order_n_equals_the_first_order_system(engine: &Engine) {
    for (order, s) in [2, 3, 4, 5, 8].into_iter().flat_map(|order| (1..=4).map(move |s| (order, s))) {
        for iteration in [Iteration::FixedPoint, Iteration::Blended] {
            assert_twins_agree(engine, order, Method::with_step(0.25).s(s).k(s + 1).iteration(iteration));
        }
    }
}

fn orders_three_and_eight_equal_the_first_order_system(engine: &Engine) {
    assert_twins_agree(engine, 3, Method::with_step(0.25).s(2).k(3).iteration(Iteration::Blended));
    assert_twins_agree(engine, 8, Method::with_step(0.25).s(1).k(2));
}

/// x = eᵗ solves x⁽ⁿ⁾ = x² e⁻ᵗ.
fn the_order_is_2s_for_every_order_of_equation(engine: &Engine) {
    for (order, s) in (2..=5).flat_map(|order| (1..=4).map(move |s| (order, s))) {
        let error = |step: f64| {
            let model = Model::equations(["x"], order, ["x^2*exp(-t)"]);
            let study = Study::new(
                model,
                Method::with_step(step).s(s).k(s + 3),
                Time::until(3.0),
                Ensemble::starts([vec![1.0; order]]),
            );
            distance(&engine.run(&study).final_states, &vec![3f64.exp(); order])
        };
        let step = if s < 3 { 0.125 } else { 0.5 };
        let measured = (error(step) / error(step / 2.0)).log2();
        assert!((measured - 2.0 * s as f64).abs() < 0.2, "order {order}, s = {s}: {measured}");
    }
}

fn the_nystrom_form_with_s_of_one_keeps_the_energy(engine: &Engine) {
    let model = Model::equations(["q"], 2, ["-sin(q)"]);
    let study = Study::new(
        model,
        Method::with_step(0.5).s(1).k(8),
        Time::until(100.0),
        Ensemble::starts([[2.5, 0.0]]),
    );
    let end = engine.run(&study).final_states;
    assert_near(&[end[1] * end[1] / 2.0 - end[0].cos()], &[-2.5f64.cos()], engine.epsilons(100.0));
}
