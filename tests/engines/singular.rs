//! Kinks, edges of a domain, and formulas whose parts overflow or cancel.

use crate::Engine;
use crate::common::*;
use hbvm::{Ensemble, Event, Indicator, Measure, Method, Model, Status, Study, Time, Values};

crate::facts! {
    an_orbit_may_lie_on_the_axis_of_a_radius on usual,
    a_deviation_may_start_where_a_power_has_its_root on usual,
    a_bounded_force_survives_an_overflow_inside on usual,
    steps_end_on_a_kink_and_keep_the_energy on usual,
    random_kinks_have_their_periods on usual,
    an_event_beside_a_hole_is_found on usual,
    a_stop_on_the_edge_of_the_domain_is_a_stop on usual,
    a_stop_just_before_a_singularity_is_met_at_its_level on hosts,
    a_runaway_is_not_stopped_by_a_level_that_it_never_reaches on hosts,
    orbits_pass_through_removable_singularities on usual,
    cancellation_is_told on usual,
    a_gate_may_be_clamped_where_its_rate_is_0_over_0 on hosts_and_f32,
    a_sine_may_touch_the_edge_of_a_domain on hosts_and_f32,
    a_run_that_would_never_end_says_so on fastest,
    a_pulse_that_the_date_blurs_is_told on hosts,
    an_observable_without_a_value_is_told on fastest,
}

/// The value is from SciPy's DOP853 on z alone.
fn an_orbit_may_lie_on_the_axis_of_a_radius(engine: &Engine) {
    let energy = "(px^2 + py^2 + pz^2)/2 - 1/sqrt(R^2 + (1 + sqrt(z^2 + 0.09))^2)";
    let model =
        Model::hamiltonian(energy, ["x", "y", "z"], ["px", "py", "pz"]).definition("R", "sqrt(x^2 + y^2)");
    let outcome = engine.run_clean(&by_default(model, &[0.0, 0.0, 1.0, 0.0, 0.0, 0.0], 20.0));
    assert_near(&outcome.final_states[..3], &[0.0, 0.0, 0.4032117163], engine.tolerances(20.0));
}

/// At rest there the force has no slope, so the deviation (0, 1) becomes (1, 1).
fn a_deviation_may_start_where_a_power_has_its_root(engine: &Engine) {
    let measure = Measure::default().indicator(Indicator::Lyapunov).tangent([0.0, 1.0]);
    let outcome =
        engine.run_clean(&by_default(one_degree("p^2/2 + (q^2)^1.5"), &[0.0, 0.0], 1.0).measure(measure));
    assert_near(&outcome.indicators["lyapunov"], &[0.5 * 2f64.ln()], engine.epsilons(16.0));
}

/// The first value is from SciPy's DOP853. In the second the force is −1 to round-off.
fn a_bounded_force_survives_an_overflow_inside(engine: &Engine) {
    let outcome =
        engine.run_clean(&by_default(one_degree("p^2/2 - 1/(1 + exp(2*(q - 5)))"), &[0.0, 2.0], 400.0));
    assert_relatively_near(&outcome.final_states[..1], &[567.2389487], engine.tolerances(5.0));
    let outcome =
        engine.run_clean(&by_default(one_degree("p^2/2 + 0.01*log(cosh(100*q))"), &[8.0, 0.0], 2.0));
    assert_near(&outcome.final_states, &[6.0, -2.0], engine.epsilons(64.0));
    assert_near(&outcome.energy_error.unwrap(), &[0.0], engine.epsilons(64.0));
}

fn steps_end_on_a_kink_and_keep_the_energy(engine: &Engine) {
    let outcome =
        engine.run_clean(&by_default(one_degree("p^2/2 + abs(q)"), &[0.7, 0.0], 40.0 * 1.4f64.sqrt()));
    assert_near(&outcome.final_states, &[0.7, 0.0], engine.epsilons(3000.0));
    assert_near(&outcome.energy_error.unwrap(), &[0.0], engine.epsilons(100.0));
    assert!(outcome.report.steps < 200, "{}", outcome.report);
}

/// A spring that is four times as stiff on one side spends π/2 there and π on the other.
fn random_kinks_have_their_periods(engine: &Engine) {
    let model = one_degree("p^2/2 + (q - c)*(5*(q - c) + 3*abs(q - c))/4").parameter("c", 0.0);
    let values = ["q", "p", "c"].map(|name| (name, Values::Uniform(-2.0, 2.0)));
    let time = Time::until(15.0 * std::f64::consts::PI);
    let outcome =
        engine.run_clean(&Study::new(model, Method::default(), time, Ensemble::values(values).count(32)));
    assert_near(&outcome.final_states, &outcome.initial, engine.tolerances(300.0));
    assert!(largest(&outcome.energy_error.unwrap()) < engine.epsilons(1e4), "{}", outcome.report);
}

fn an_event_beside_a_hole_is_found(engine: &Engine) {
    for method in [Method::with_step(0.3), Method::default()] {
        let study = with_method(by_default(one_degree(FREE), &[1.0, -1.0], 2.0), method);
        let outcome = engine.run_clean(&study.event(Event::new("near", "sqrt(q) - 0.1")));
        assert_near(&column(&outcome.events["near"], 1), &[0.99], engine.epsilons(64.0));
    }
}

/// The solution is (1 − t/2)². Its zero is double, so the time has half the digits.
fn a_stop_on_the_edge_of_the_domain_is_a_stop(engine: &Engine) {
    for method in [Method::default(), Method::with_step(0.3)] {
        let study = with_method(by_default(one_equation("-sqrt(y)"), &[1.0], 3.0), method);
        let rising = Event::new("filling", "y").direction(hbvm::Direction::Up).stop();
        assert_ne!(engine.run(&study.clone().event(rising)).status[0], Status::Stopped);
        let outcome = engine.run(&study.event(Event::new("empty", "y").stop()));
        assert_eq!(outcome.status[0], Status::Stopped, "{}", outcome.report);
        assert_near(&outcome.time, &[2.0], engine.bound([1e-2, 3e-5, 3e-5]));
    }
}

/// A fall from a parsec, whose last 10⁷ m take less than the round-off of the time. The speed follows from the energy.
fn a_stop_just_before_a_singularity_is_met_at_its_level(engine: &Engine) {
    let study = by_default(one_degree("p^2/2 - 1.327e20/q"), &[3e16, 0.0], 1e21);
    let outcome = engine.run(
        &study.event(Event::new("core", "q - 1e4").stop()).event(Event::new("surface", "q - 7e6").stop()),
    );
    assert_eq!(outcome.stopped_by.as_deref(), Some(&[1][..]));
    let speed = (2.0 * 1.327e20f64 * (1.0 / 7e6 - 1.0 / 3e16)).sqrt();
    assert_relatively_near(&outcome.final_states, &[7e6, -speed], engine.tolerances(10.0));
    let fall = std::f64::consts::FRAC_PI_2 * (3e16f64.powi(3) / (2.0 * 1.327e20)).sqrt();
    assert_relatively_near(&outcome.time, &[fall], engine.tolerances(10.0));
}

/// A reaction ignites after three weeks, and then burns out at 2500 K within 10⁻¹⁶ s.
fn a_runaway_is_not_stopped_by_a_level_that_it_never_reaches(engine: &Engine) {
    let study = by_default(one_equation("1e20*exp(-20000/y)*(2500 - y)"), &[300.0], 1e12);
    let run = |when: &str| engine.run(&study.clone().event(Event::new("hot", when).stop()));
    assert_relatively_near(&run("y - 1000").final_states, &[1000.0], engine.tolerances(1.0));
    assert_eq!(run("y - 3000").events["hot"].shape()[0], 0);
}

/// The first is a radial orbit through the centre of an NFW halo, from SciPy's DOP853 with a series near r = 0.
/// The second rate is as in Hodgkin and Huxley's gates. Its integral is ∫ x coth(x/2) dx from 0 to 2.
fn orbits_pass_through_removable_singularities(engine: &Engine) {
    let model = Model::hamiltonian("(px^2 + py^2)/2 - log(1 + r)/r", ["x", "y"], ["px", "py"])
        .definition("r", "sqrt(x^2 + y^2)");
    let outcome = engine.run_clean(&by_default(model, &[0.0, 0.0, 0.5, 0.0], 20.0));
    assert_near(&outcome.final_states[..1], &[-0.12628213], 5e-9 + engine.tolerances(50.0));
    assert_near(&outcome.energy_error.unwrap(), &[0.0], engine.tolerances(1.0));

    let model = Model::equations(["v", "n"], 1, ["1", "(10 - v)/(exp(10 - v) - 1)"]);
    let pieces = (0..100_000).map(|piece| (f64::from(piece) + 0.5) * 2e-5);
    let expected: f64 = pieces.map(|x| 2e-5 * x / (x / 2.0).tanh()).sum();
    let outcome = engine.run_clean(&by_default(model, &[8.0, 0.0], 4.0));
    assert_near(&outcome.final_states, &[12.0, expected], engine.tolerances(50.0));
}

/// The rate is about 1/6, but near y = 0 it is a difference of numbers that are 1/y² times as large.
fn cancellation_is_told(engine: &Engine) {
    let model = Model::equations(["x", "y"], 1, ["(y - sin(y))/y^3", "0"]);
    let outcome = engine.run(&by_default(model.clone(), &[0.0, engine.bound([1e-3, 1e-6, 1e-6])], 1.0));
    assert!(warns_of(&outcome, "cancel"), "{}", outcome.report);
    let outcome = engine.run_clean(&by_default(model, &[0.0, 1.0], 1.0));
    assert_near(&outcome.final_states, &[1.0 - 1f64.sin(), 1.0], engine.epsilons(32.0));
}

/// Hodgkin and Huxley's sodium activation, whose opening rate is 1 at −40 mV.
fn a_gate_may_be_clamped_where_its_rate_is_0_over_0(engine: &Engine) {
    let rates = ["0.1*(V + 40)/(1 - exp(-(V + 40)/10))", "0.1*(-40 - V)/expm1((-40 - V)/10)"];
    for opening in rates.into_iter().take(if engine.is_gpu() { 1 } else { 2 }) {
        let rates = ["-10*(V + 40)".into(), format!("{opening}*(1 - m) - m")];
        let starts = hbvm::Ensemble::starts([[-40.0, 0.0], [-65.0, 0.0]]);
        let study =
            Study::new(Model::equations(["V", "m"], 1, rates), Method::default(), Time::until(20.0), starts);
        assert_near(&column(&engine.run_clean(&study).final_states, 1), &[0.5; 2], engine.tolerances(1.0));
    }
}

/// Over 20 half turns: two triangle waves, and |sin t|.
fn a_sine_may_touch_the_edge_of_a_domain(engine: &Engine) {
    use std::f64::consts::PI;
    let waves = [
        ("asin(sin(t))^2", 20.0 * PI.powi(3) / 12.0),
        ("acos(cos(t))", 10.0 * PI * PI),
        ("sqrt(1 - cos(t)^2)", 40.0),
    ];
    for (wave, area) in waves {
        let outcome = engine.run(&by_default(one_equation(wave), &[0.0], 20.0 * PI));
        assert_eq!(outcome.status[0], Status::Finished, "{wave}");
        assert_relatively_near(&outcome.final_states, &[area], engine.tolerances(1.0));
    }
}

/// At rest on a cusp, a small force sets it swinging at the edge of the range.
fn a_run_that_would_never_end_says_so(engine: &Engine) {
    use std::sync::atomic::{AtomicBool, Ordering};
    let cusp = Model::hamiltonian("(u^2 + v^2)/2 - 1/(hypot(x, y) + 1) + 0.01*x", ["x", "y"], ["u", "v"]);
    let is_told = std::sync::Arc::new(AtomicBool::new(false));
    let options = engine.options.clone().interrupt(is_told.clone()).observer(move |notice| match notice {
        hbvm::Notice::Warning(text) => is_told.store(text.contains("present pace"), Ordering::Relaxed),
        hbvm::Notice::Progress { steps, .. } => assert!(steps < 1_000_000, "no warning came"),
        _ => {}
    });
    assert!(matches!(hbvm::run(&by_default(cusp, &[0.0; 4], 1.0), &options), Err(hbvm::Error::Interrupted)));
}

/// Its integral is √π.
fn a_pulse_that_the_date_blurs_is_told(engine: &Engine) {
    let about = |date: f64| {
        let mut study =
            by_default(one_equation(&format!("1e3*exp(-(1e3*(t - {date}))^2)")), &[0.0], date + 1.0);
        study.time.start = date - 1.0;
        study
    };
    assert!(warns_of(&engine.run(&about(1.7e9)), "t is too large"));
    assert_near(
        &engine.run_clean(&about(2.0)).final_states,
        &[std::f64::consts::PI.sqrt()],
        engine.tolerances(1.0),
    );
}

fn an_observable_without_a_value_is_told(engine: &Engine) {
    let measure = Measure::default().observable("root", "sqrt(y)").observable("square", "y^2");
    let outcome = engine.run(&by_default(one_equation("-1"), &[1.0], 2.0).measure(measure));
    assert!(warns_of(&outcome, "observable `root`") && !warns_of(&outcome, "`square`"), "{}", outcome.report);
}
