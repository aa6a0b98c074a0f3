//! What expressions mean, and their derivatives.

use crate::common::*;
use crate::on_cpu;
use hbvm::{Ensemble, Expr, Measure, Method, Model, Study, Time};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn value(text: &str, [q, p]: [f64; 2]) -> f64 {
    on_cpu(&single(FREE, [q, p], 0.0).measure(Measure::default().observable("value", text)))
        .unwrap()
        .observables["value"][1]
}

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("-q^2", -4.0),
        ("1/2", 0.5),
        ("2^3^2", 512.0),
        ("p**3", -27.0),
        ("q^-1", 0.5),
        ("p^q", 9.0),
        ("8/q/2", 2.0),
        ("1 - q - p", 2.0),
        ("Abs(p)*E**0", 3.0),
        ("2*pi - 2*π", 0.0),
        ("1e-1*10", 1.0),
    ];
    for (text, expected) in cases {
        assert_eq!(value(text, [2.0, -3.0]), expected, "{text}");
    }
}

#[test]
fn rust_operators_build_the_same_model_as_text() {
    let [q, p] = Expr::symbols(["q", "p"]);
    let mut study = single("p^2/2 - (1 - q)*cos(q + 1)", [0.3, 0.4], 1.0);
    let expected = on_cpu(&study).unwrap();
    study.model = Model::hamiltonian(p.pow(2) / 2.0 - (1.0 - &q) * (&q + 1.0).cos(), ["q"], ["p"]);
    assert_same(&on_cpu(&study).unwrap(), &expected, 0.0);
}

/// Written out, this Hamiltonian would have 2³⁰⁰ terms.
#[test]
fn nested_definitions_do_not_grow_exponentially() {
    let mut model = Model::hamiltonian("λ^2/2 + d300", ["θ"], ["λ"]).definition("d0", "θ^2/2");
    for depth in 1..=300 {
        model = model.definition(
            &format!("d{depth}"),
            format!("d{0}*(sin(d{0})^2 + cos(d{0})^2)", depth - 1).as_str(),
        );
    }
    let outcome =
        on_cpu(&Study::new(model, Method::with_step(0.1), Time::until(1.0), Ensemble::starts([[1.0, 0.0]])))
            .unwrap();
    assert_near(&outcome.final_states, &[1f64.cos(), -1f64.sin()], 1e-11);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// Short steps each way from a point give Hamilton's equations there.
    #[test]
    fn derivatives_match_finite_differences(text in expressions(&["q", "p"]), q in -1.0..1.0, p in -1.0..1.0) {
        const NUDGE: f64 = 1e-6;
        let [later, earlier] = [NUDGE, -NUDGE].map(|end| on_cpu(&single(&text, [q, p], end)).unwrap().final_states);
        let by_p = value(&text, [q, p + NUDGE]) - value(&text, [q, p - NUDGE]);
        let by_q = value(&text, [q + NUDGE, p]) - value(&text, [q - NUDGE, p]);
        assert_near(&[later[0] - earlier[0], later[1] - earlier[1]], &[by_p, -by_q], 1e-13 + 1e-6 * by_p.hypot(by_q));
    }
}
