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

#[test]
fn sums_switches_and_derivatives_mean_what_they_say() {
    let cases = [
        ("sum(i*j, i = 1..3, j = i+1..3)", 11.0),
        ("sum(1/0, i = 2..1) + sum(q, q = 1..3)", 6.0),
        ("mod(p, 5) + 10*mod(-7, 3) + 100*floor(p/2)", -178.0),
        ("min(q, p, 1) + 10*max(q, p) + 100*sign(p)", -83.0),
        ("if(q >= 2 and not p > 0 or q < p, 1, sqrt(p))", 1.0),
        ("if(p < q < 2, 1, 0) + if(q <= 2, 10, log(p))", 10.0),
        ("diff(q^3*p, q) + 100*diff(q^3*p^2, q, 2, p)", -7236.0),
        ("gamma(5) + hypot(p, 4) + log10(1000)", 32.0),
    ];
    for (text, expected) in cases {
        assert_eq!(value(text, [2.0, -3.0]), expected, "{text}");
    }
}

#[test]
fn a_declared_name_wins_over_a_word() {
    let model = Model::equations(["sum", "if", "i"], 1, ["min + and", "not*sign - or", "gamma"]);
    let names = ["min", "and", "not", "sign", "or", "gamma"].into_iter().zip(1..);
    let model = names.fold(model, |model, (name, value)| model.parameter(name, value.into()));
    assert_near(&on_cpu(&by_default(model, &[0.0; 3], 1.0)).unwrap().final_states, &[3.0, 7.0, 6.0], 1e-14);
}

#[test]
fn a_lattice_by_sums_or_by_an_equation_moves_as_the_chain_does() {
    let start = [0.3, -0.2, 0.5, 0.1, 0.0, 0.4, -0.6, 0.2];
    let run = |model: Model| on_cpu(&by_default(model, &start, 5.0)).unwrap().final_states;
    let expected = run(Model::named("fpu").sites(4).ends(hbvm::Ends::Periodic));
    let by_sums =
        Model::hamiltonian("sum(p[i]^2/2 + V(q[mod(i, N) + 1] - q[i]), i = 1..N)", ["q[N]"], ["p[N]"]);
    let by_equation =
        Model::equations(["q[N]"], 2, ["F(q[mod(i, N) + 1] - q[i]) - F(q[i] - q[mod(i - 2, N) + 1])"]);
    for model in [by_sums, by_equation] {
        let model =
            model.size("N", 4).definition("V(r)", "r^2/2 + r^4/4").definition("F(r)", "diff(V(r), r)");
        assert_near(&run(model), &expected, 1e-9);
    }
}

/// Ahead of a wave each site is born from 0. Were its error judged by its own size, the steps would be far shorter.
#[test]
fn a_wave_enters_a_lattice_at_rest_with_the_steps_of_the_chain() {
    let energy = "sum(p[i]^2/2 + q[i]^4/4 + (q[mod(i, 600) + 1] - q[i])^2/2, i = 1..600)";
    let chain = Model::chain(600, "r^2/2").site("q^4/4").ends(hbvm::Ends::Periodic);
    let [by_sums, chain] = [Model::hamiltonian(energy, ["q[600]"], ["p[600]"]), chain].map(|model| {
        on_cpu(&Study::new(
            model,
            Method::default(),
            Time::until(20.0),
            Ensemble::values([("p50", 1.0.into())]),
        ))
        .unwrap()
    });
    assert_clean(&by_sums);
    assert_near(&by_sums.final_states, &chain.final_states, 1e-9);
    assert!(by_sums.report.steps <= chain.report.steps + 2, "{}\n{}", by_sums.report, chain.report);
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

#[test]
fn special_points_and_far_tails_have_their_values() {
    let cases = [
        ("atan2(p - q, -1) + atan2(q - p, -1)", [1.0, 1.0], std::f64::consts::TAU),
        ("if(sqrt(q^2 + p^2) > 0, 5, 1) + if(0 < hypot(q, p), 5, 1)", [0.0, 0.0], 2.0),
        ("diff(tanh(q), q)*exp(2*q)", [25.0, 0.0], 4.0),
        ("log(exp(q))/p", [-35.0, 7.0], -5.0),
        // Stirling's series for 150¹⁴⁹e⁻¹⁵⁰/149!.
        ("diff(gammainc(150, q), q)*sqrt(300*pi)*exp(1/1800 - 1/(360*150^3))", [150.0, 0.0], 1.0),
    ];
    for (text, state, expected) in cases {
        assert_near(&[value(text, state)], &[expected], 1e-13);
    }
    assert!(
        on_cpu(&single("p^2/2 + mod(q, 0)", [1.0, 0.0], 1.0))
            .is_err_and(|error| error.to_string().contains("zero"))
    );
}
