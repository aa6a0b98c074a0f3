//! Lattices and long sums, which the fast engines take apart. Each is checked against a closed form, or against
//! equations that are derived by hand and that the reference engine integrates term by term.

use crate::Engine;
use crate::common::*;
use crate::splitting::in_pieces;
use hbvm::{
    Device, Ensemble, Event, Indicator, Iteration, Measure, Method, Model, Options, Outcome, Study, Time,
};
use std::f64::consts::{PI, TAU};

crate::facts! {
    a_wave_on_a_torus_has_its_frequency on hosts_and_f32,
    masses_and_couplings_may_differ_by_site_and_by_trajectory on fast,
    nothing_acts_across_a_wall on cpu_and_f32,
    a_lattice_that_does_not_separate_carries_deviations_and_events on cpu_and_f32,
    a_pulse_crosses_beads_that_just_touch on hosts_and_f32,
    sweeps_that_run_past_a_pole_excuse_no_step on lavapipe_df64,
    sites_that_do_not_act_on_each_other_keep_their_own_scales on cpu,
    a_ring_of_bodies_turns_rigidly on cpu,
    loops_carry_deviations_under_both_iterations on fastest,
    a_long_sum_steps_over_no_narrow_term on fastest,
    a_long_sum_may_be_driven_and_switched on fastest,
    a_long_sum_may_stand_beside_constants on fastest,
    momenta_must_have_the_shape_of_their_coordinates on fastest,
}

fn on_reference(study: &Study) -> Outcome {
    hbvm::run(study, &Options::default().device(Device::Reference)).unwrap()
}

fn lattice(energy: &str, sites: usize) -> Model {
    Model::hamiltonian(energy, ["q[N]"], ["p[N]"]).size("N", sites)
}

fn from_formulas(model: Model, values: &[(&str, &str)], end: f64) -> Study {
    let values = values.iter().map(|&(name, formula)| (name, formula.into()));
    Study::new(model, Method::default(), Time::until(end), Ensemble::values(values))
}

/// Its rows do not line up with the segments, and it has second neighbours.
fn a_wave_on_a_torus_has_its_frequency(engine: &Engine) {
    let energy = "sum(p[i, j]^2 + (q[mod(i, 17) + 1, j] - q[i, j])^2 + 2*(q[i, mod(j, 19) + 1] - q[i, j])^2 \
                  + (q[i, mod(j + 1, 19) + 1] - q[i, j])^2/4, i = 1..17, j = 1..19)/2";
    let model = Model::hamiltonian(energy, ["q[17, 19]"], ["p[17, 19]"]);
    let outcome = engine.run_clean(&from_formulas(model, &[("q", "cos(2*pi*(3*i/17 + 5*j/19))")], 4.0));
    let [down, along] = [3.0 * PI / 17.0, 5.0 * PI / 19.0];
    let rate = (4.0 * down.sin().powi(2) + 8.0 * along.sin().powi(2) + (2.0 * along).sin().powi(2)).sqrt();
    let expected = Vec::from_iter(outcome.initial[..323].iter().map(|height| height * (4.0 * rate).cos()));
    assert_near(&outcome.final_states[..323], &expected, engine.tolerances(1.0));
}

fn masses_and_couplings_may_differ_by_site_and_by_trajectory(engine: &Engine) {
    let study = |model: Model| {
        let model = model.size("N", 301).parameter("m[N]", 1.0).parameter("k[N + 1]", 1.0);
        let model =
            model.definition("at(i)", "if(1 <= i <= N, q[i], 0)").definition("r(i)", "at(i) - at(i - 1)");
        let values = [("m", "1 + w*sin(i^2)"), ("k", "1 + w*cos(i^2)"), ("p", "sin(3*i^2)/3")];
        let values = values.map(|(name, formula)| (name, formula.into()));
        let ensemble =
            Ensemble::values(values.into_iter().chain([("w", hbvm::Values::List(vec![0.0, 0.3, 0.6]))]));
        Study::new(model, Method::default(), Time::until(3.0), ensemble)
    };
    let energy = "sum(p[i]^2/(2*m[i]), i = 1..N) + sum(k[i]*(r(i)^2/2 + r(i)^4/4), i = 1..N + 1)";
    let rates = ["p[i]/m[i]", "k[i + 1]*(r(i + 1) + r(i + 1)^3) - k[i]*(r(i) + r(i)^3)"];
    let (by_sums, by_hand) =
        (study(lattice(energy, 301)), study(Model::equations(["q[N]", "p[N]"], 1, rates)));
    let outcome = engine.run_clean(&by_sums);
    assert_near(&outcome.final_states, &on_reference(&by_hand).final_states, engine.tolerances(1.0));
    assert_near(outcome.energy_error.as_ref().unwrap(), &[0.0; 3], engine.epsilons(400.0));
    if !engine.is_gpu() {
        assert_same(&in_pieces(engine, &by_sums), &outcome, 0.0);
    }
}

/// A bond from the last bead to the first would have no value. Each bead also has a drive of its own.
fn nothing_acts_across_a_wall(engine: &Engine) {
    let energy = "sum(p[i]^2/2 - q[i]*sin(2*t + i)/5, i = 1..N) + sum(gap(i) - log(gap(i)), i = 1..N - 1)";
    let force = "sin(2*t + i)/5 + if(i < N, 1 - 1/gap(i), 0) - if(i > 1, 1 - 1/gap(i - 1), 0)";
    let study = |model: Model| {
        let model = model.size("N", 261).definition("gap(i)", "q[i + 1] - q[i]");
        from_formulas(model, &[("q", "i - 131 + sin(i^2)/5")], 3.0)
    };
    let expected = on_reference(&study(Model::equations(["q[N]"], 2, [force])));
    let outcome = engine.run_clean(&study(lattice(energy, 261)));
    assert_near(&outcome.final_states, &expected.final_states, engine.tolerances(20.0));
}

fn a_lattice_that_does_not_separate_carries_deviations_and_events(engine: &Engine) {
    let study = |model: Model| {
        let model = model.size("N", 99).definition("n(i)", "q[i]^2 + p[i]^2");
        from_formulas(model, &[("q", "sin(i^2)/2"), ("p", "cos(i^3)/2")], 4.0)
            .event(Event::new("meeting", "q2 - p98"))
            .measure(Measure::default().indicator(Indicator::Lyapunov))
    };
    let energy = "sum(n(i)^2/4 - q[i]*q[mod(i, N) + 1] - p[i]*p[mod(i, N) + 1], i = 1..N)";
    let rates = [
        "n(i)*p[i] - p[mod(i, N) + 1] - p[mod(i - 2, N) + 1]",
        "q[mod(i, N) + 1] + q[mod(i - 2, N) + 1] - n(i)*q[i]",
    ];
    let expected = on_reference(&study(Model::equations(["q[N]", "p[N]"], 1, rates)));
    let outcome = engine.run_clean(&study(lattice(energy, 99)));
    assert!(!expected.events["meeting"].is_empty());
    assert_near(&outcome.events["meeting"], &expected.events["meeting"], engine.tolerances(10.0));
    assert_near(&outcome.final_states, &expected.final_states, engine.tolerances(1.0));
    assert_near(&outcome.indicators["lyapunov"], &expected.indicators["lyapunov"], engine.tolerances(1.0));
}

/// Nesterenko's solitary wave. Ahead of it every contact is on its kink, to within the noise of the iteration.
fn a_pulse_crosses_beads_that_just_touch(engine: &Engine) {
    let beads =
        |count| lattice("sum(p[i]^2/2, i = 1..N) + sum(max(q[i] - q[i + 1], 0)^2.5, i = 1..N - 1)", count);
    let study = |count| from_formulas(beads(count), &[("p1", "1")], 2.0);
    // Six beads are no lattice, and the pulse does not reach the last.
    let (outcome, few) = (engine.run_clean(&study(100)), on_reference(&study(6)));
    assert_near(&outcome.final_states[..5], &few.final_states[..5], engine.tolerances(10.0));
    assert!(outcome.report.steps < 1000, "{}", outcome.report);
}

/// The first attempt is far too long for these stiff bonds. Its sweeps throw the sites about, and now and then two meet.
fn sweeps_that_run_past_a_pole_excuse_no_step(engine: &Engine) {
    let chain = Model::chain(113, "(1 + r)^-12 - 2*(1 + r)^-6").ends(hbvm::Ends::Periodic);
    let starts = Ensemble::values([("q", 50.0.into()), ("p", hbvm::Values::Normal(0.0, 0.1))]).count(32);
    let study =
        Study::new(chain, Method::default().iteration(Iteration::FixedPoint), Time::until(1.0), starts);
    assert_near(&engine.run_clean(&study).final_states, &on_reference(&study).final_states, 1e-9);
}

fn sites_that_do_not_act_on_each_other_keep_their_own_scales(engine: &Engine) {
    let model = lattice("sum(p[i]^2/2 + (i*q[i])^2/200, i = 1..N)", 100);
    let outcome = engine.run_clean(&from_formulas(model, &[("q", "10^(-i/3)")], 5.0));
    let shares = Vec::from_iter((0..100).map(|site| outcome.final_states[site] / outcome.initial[site]));
    assert_near(&shares, &Vec::from_iter((1..=100).map(|site| (0.5 * f64::from(site)).cos())), 1e-9);
}

const BODIES: usize = 75;

/// Maxwell's ring of bodies of mass `m` about a unit mass that is held, and its angular speed.
fn ring(end: f64) -> (Study, f64) {
    const MASS: f64 = 1e-4;
    let pull: f64 = (1..BODIES).map(|other| 0.25 / (PI * other as f64 / BODIES as f64).sin()).sum();
    let energy = "sum((px[i]^2 + py[i]^2)/2 - 1/sqrt(x[i]^2 + y[i]^2), i = 1..N) \
                  - sum(m/sqrt((x[i] - x[j])^2 + (y[i] - y[j])^2), i = 1..N, j = i + 1..N)";
    let (model, rate) =
        (Model::hamiltonian(energy, ["x[N]", "y[N]"], ["px[N]", "py[N]"]), (1.0 + MASS * pull).sqrt());
    let values = [("x", "cos(2*pi*i/N)"), ("y", "sin(2*pi*i/N)"), ("px", "-w*y[i]"), ("py", "w*x[i]")];
    (from_formulas(model.size("N", BODIES).parameter("m", MASS).parameter("w", rate), &values, end), rate)
}

fn a_ring_of_bodies_turns_rigidly(engine: &Engine) {
    let (study, rate) = ring(1.5);
    let outcome = engine.run_clean(&study);
    let expected =
        Vec::from_iter((1..=BODIES).map(|body| (TAU * body as f64 / BODIES as f64 + 1.5 * rate).cos()));
    assert_near(&outcome.final_states[..BODIES], &expected, 1e-10);
    assert_near(outcome.energy_error.as_ref().unwrap(), &[0.0], 1e-13);
}

/// Kuramoto's phases, all to all. Their sum has the mean frequency, whatever the coupling.
fn loops_carry_deviations_under_both_iterations(engine: &Engine) {
    let model = Model::equations(
        ["a[80]"],
        1,
        ["i/40 + K*sum(sin(a[j] - a[i])/(2 - cos(a[j] - a[i]))^1.5, j = 1..80)/80"],
    );
    let study = from_formulas(model.parameter("K", 2.0), &[("a", "3*sin(i^2)")], 1.0)
        .measure(Measure::default().indicator(Indicator::Lyapunov));
    let expected = on_reference(&study);
    for iteration in [Iteration::FixedPoint, Iteration::Blended] {
        let outcome = engine.run_clean(&with_method(study.clone(), Method::default().iteration(iteration)));
        let turn = outcome.final_states.iter().sum::<f64>() - outcome.initial.iter().sum::<f64>();
        assert_near(&[turn], &[81.0], 1e-12);
        assert_near(&outcome.final_states, &expected.final_states, 1e-10);
        assert_near(&outcome.indicators["lyapunov"], &expected.indicators["lyapunov"], 1e-10);
    }
}

/// Only one of these bumps lies in the way, and no node of a long step would meet it.
fn a_long_sum_steps_over_no_narrow_term(engine: &Engine) {
    let bumps = "p^2/2 + sum(exp(-((q - 7.3*n)/0.001)^2), n = 1..4000)";
    let outcome = engine.run_clean(&by_default(one_degree(bumps), &[0.0, 1.0], 12.0));
    assert_near(&outcome.final_states, &[2.6, -1.0], 0.01);
    assert_near(outcome.energy_error.as_ref().unwrap(), &[0.0], 1e-10);
}

/// Soft disks in a periodic box, whose size breathes. A step must end wherever two of them touch.
fn a_long_sum_may_be_driven_and_switched(engine: &Engine) {
    let energy = "sum(px[i]^2 + py[i]^2, i = 1..N)/2 + sum(max(1 + sin(3*t)/10 - r(i, j), 0)^2, i = 1..N, j = i + 1..N)";
    let model = Model::hamiltonian(energy, ["x[N]", "y[N]"], ["px[N]", "py[N]"])
        .size("N", 49)
        .definition("near(d)", "mod(d + 3.85, 7.7) - 3.85")
        .definition("r(i, j)", "sqrt(near(x[i] - x[j])^2 + near(y[i] - y[j])^2)");
    let values = [
        ("x", "1.1*mod(i, 7) + sin(i^2)/9"),
        ("y", "1.1*floor((i - 1)/7) + cos(i^3)/9"),
        ("px", "sin(5*i)/9"),
    ];
    let study = from_formulas(model, &values, 0.12);
    let (outcome, expected) = (engine.run_clean(&study), on_reference(&study));
    assert!(expected.report.steps > 3, "{}", expected.report);
    assert_near(&outcome.final_states, &expected.final_states, 1e-11);
}

/// The couplings of Kuramoto's oscillators cancel in pairs, so their mean phase grows at their mean frequency.
fn a_long_sum_may_stand_beside_constants(engine: &Engine) {
    let model = Model::equations(["x[N]"], 1, ["i/N + sum(sin(x[j] - x[i]), j = 1..N)/N"]).size("N", 120);
    let outcome = engine.run_clean(&from_formulas(model, &[("x", "i - 60.5")], 0.5));
    assert_near(&[outcome.final_states.iter().sum::<f64>()], &[0.5 * 60.5], 1e-10);
}

fn momenta_must_have_the_shape_of_their_coordinates(engine: &Engine) {
    for (momenta, first) in [(&["p[2, 3]"][..], "p[1, 1]"), (&["px[3]", "py[3]"], "px[1]")] {
        let model =
            Model::hamiltonian(format!("{first}^2 + q[1, 1]^2"), ["q[3, 2]"], momenta.iter().copied());
        let error = hbvm::run(&from_formulas(model, &[], 1.0), &engine.options).unwrap_err();
        assert!(error.to_string().contains("make them agree"), "{error}");
    }
}
