//! What many deviation vectors give: the spectrum, GALI, FLI, FTLE and the transition matrix, and their histories.

use crate::Engine;
use crate::common::*;
use hbvm::{Ends, Ensemble, Event, Indicator, Measure, Method, Model, Study, Time};
use nalgebra::DMatrix;

crate::facts! {
    lorenz_has_its_published_spectrum on fast,
    lorenzs_shortest_cycle_has_its_multiplier on hosts,
    gali_falls_on_a_torus_as_published on fastest,
    gali_and_sali_follow_a_saddle_below_round_off on usual,
    strong_contraction_at_rest_loses_no_exponent on hosts_and_f32,
    exponents_do_not_depend_on_the_units on hosts,
    a_hamiltonians_mirrored_spectrum_is_that_of_its_equations on fastest,
    the_transition_matrix_is_symplectic_and_is_the_derivative on doubles,
    fli_and_ftle_have_their_closed_forms_at_each_sample on hosts_and_f32,
    a_long_chain_has_the_spectrum_of_the_reference on cpu_and_f32,
}

fn lorenz() -> Model {
    Model::equations(["x", "y", "z"], 1, ["10*(y - x)", "x*(28 - z) - y", "x*y - 8*z/3"])
}

fn spectrum() -> Measure {
    Measure::default().indicator(Indicator::Spectrum)
}

fn lorenz_has_its_published_spectrum(engine: &Engine) {
    let (rows, span) = if engine.is_gpu() { (64, 100.0) } else { (64, 2000.0) };
    let starts = Ensemble::starts((0..rows).map(|row| [1.0 + f64::from(row) / 10.0, 1.0, 20.0]));
    let time = Time::until(span + 30.0).transient(30.0);
    let outcome =
        engine.run_clean(&Study::new(lorenz(), Method::default(), time, starts).measure(spectrum()));
    let all = &outcome.indicators["spectrum"];
    all.rows()
        .for_each(|row| assert_near(&[row.iter().sum()], &[-41.0 / 3.0], engine.bound([1e-4, 1e-8, 1e-8])));
    // Each finite span has an offset of order 1/T, and a scatter of 0.15/√T.
    let mean = [0, 1, 2].map(|which| column(all, which).iter().sum::<f64>() / f64::from(rows));
    assert_near(&mean, &[0.9056, 0.0, -14.5723], 2.0 / span + 0.5 / (span * f64::from(rows)).sqrt());
}

/// Viswanath, Nonlinearity 16 (2003) 1035.
fn lorenzs_shortest_cycle_has_its_multiplier(engine: &Engine) {
    let start = [-13.763_610_682_134_2, -19.578_751_942_451_8, 27.0];
    let outcome = engine.run_clean(
        &by_default(lorenz(), &start, 1.558_652_210_716_175).measure(Measure::default().transition()),
    );
    assert_near(&outcome.final_states, &start, 1e-8);
    let matrix = DMatrix::from_row_slice(3, 3, outcome.transition.as_ref().unwrap());
    let mut multipliers = Vec::from_iter(matrix.complex_eigenvalues().iter().map(|value| value.re));
    multipliers.sort_by(f64::total_cmp);
    assert_near(&multipliers, &[0.0, 1.0, 4.712947], 1e-6);
}

/// Skokos, Bountis and Antonopoulos, Physica D 231 (2007) 30.
fn gali_falls_on_a_torus_as_published(engine: &Engine) {
    let mut study = by_default(Model::named("henon-heiles"), &[0.0, 0.483, 0.278_980_39, 0.0], 1e5);
    study.time = study.time.save_at_log(1e3, 1e5, 201);
    let outcome = engine.run_clean(&study.measure(Measure::default().gali(2).gali(3).gali(4).history()));
    let times =
        Vec::from_iter(outcome.sample_times.iter().flat_map(|all| all.iter().map(|time| (time / 1e4).ln())));
    let slope = |name: &str| {
        let moment: f64 =
            times.iter().zip(outcome.history[name].iter()).map(|(time, value)| time * value.ln()).sum();
        moment / times.iter().map(|time| time * time).sum::<f64>()
    };
    assert_near(&["gali2", "gali3", "gali4"].map(slope), &[0.0, -2.0, -4.0], 0.15);
}

/// The deviations (cosh t, sinh t) and ±(sinh t, cosh t) span the area 1.
fn gali_and_sali_follow_a_saddle_below_round_off(engine: &Engine) {
    let mut study = by_default(one_degree(SADDLE), &[0.0, 0.0], 150.0);
    study.time = study.time.save_at([0.0, 1.0, 150.0]);
    let measure = Measure::default().gali(2).indicator(Indicator::Sali).tangent([1.0, 0.0]).history();
    let (outcome, times) = (engine.run_clean(&study.measure(measure)), [0.0, 1.0, 150.0f64]);
    let bound = engine.tolerances(300.0);
    assert_relatively_near(&outcome.history["gali2"], &times.map(|time| 1.0 / (2.0 * time).cosh()), bound);
    let sali = |time: f64| (2.0 / (2.0 * time).cosh()).sqrt() * (-time).exp();
    assert_relatively_near(&outcome.history["sali"], &times.map(sali), bound);
    assert_eq!(outcome.indicators["gali2"][0], outcome.history["gali2"][2]);
}

/// The trajectory is at rest, so only the deviations limit the step. Their offsets cancel between two times.
fn strong_contraction_at_rest_loses_no_exponent(engine: &Engine) {
    let model = Model::equations(["a", "b", "c"], 1, ["a/2 + 3*b + c", "-b + 5*c", "-1000*c"]);
    let mut study = by_default(model, &[0.0; 3], 40.0);
    study.time = study.time.save_at([20.0, 40.0]);
    let history = &engine.run_clean(&study.measure(spectrum().history())).history["spectrum"];
    let late = [0, 1, 2].map(|which| 2.0 * history[3 + which] - history[which]);
    assert_relatively_near(&late, &[0.5, -1.0, -1000.0], engine.bound([1e-3, 1e-7, 1e-7]));
}

fn exponents_do_not_depend_on_the_units(engine: &Engine) {
    let model = Model::equations(["a", "b", "c"], 1, ["-a + 1e12*b", "-2*b + 1e-6*c", "-3*c"]);
    let mut study = by_default(model, &[0.0; 3], 120.0);
    study.time = study.time.save_at([60.0, 120.0]);
    let history = &engine.run(&study.measure(spectrum().history())).history["spectrum"];
    assert_near(&[0, 1, 2].map(|which| 2.0 * history[3 + which] - history[which]), &[-1.0, -2.0, -3.0], 1e-7);
}

/// The equations' four vectors know of no pairs.
fn a_hamiltonians_mirrored_spectrum_is_that_of_its_equations(engine: &Engine) {
    let equations = Model::equations(["x", "y"], 2, ["-x - 2*x*y", "-y - x^2 + y^2"]);
    for span in [80.0, 150.0] {
        let of = |model: &Model, measure: Measure| {
            engine
                .run_clean(&by_default(model.clone(), &[0.0, -0.25, 0.5, 0.0], span).measure(measure))
                .indicators["spectrum"]
                .to_vec()
        };
        let (mirrored, plain) = (of(&Model::named("henon-heiles"), spectrum()), of(&equations, spectrum()));
        assert!(plain[0] * span > 2.0);
        assert_near(&[plain.iter().sum()], &[0.0], 1e-10);
        assert_near(&mirrored, &plain, 3.0 / span);
        assert_near(&of(&Model::named("henon-heiles"), Measure::default().spectrum(3)), &mirrored[..3], 0.0);
    }
}

/// After a stop it is the derivative at that fixed time.
fn the_transition_matrix_is_symplectic_and_is_the_derivative(engine: &Engine) {
    let (start, model) = ([0.0, -0.25, 0.5, 0.0], Model::named("henon-heiles"));
    let study = by_default(model.clone(), &start, 100.0).event(Event::new("section", "x").stop_after(9));
    let outcome = engine.run(&study.measure(Measure::default().transition()));
    let matrix = DMatrix::from_row_slice(4, 4, outcome.transition.as_ref().unwrap());
    let form = DMatrix::from_fn(4, 4, |a, b| f64::from(b == a + 2) - f64::from(a == b + 2));
    assert!((matrix.transpose() * &form * &matrix - form).amax() <= 1e-10 * matrix.norm_squared());
    let shifts = [(2e-6, -1.0), (1e-6, 8.0), (-1e-6, -8.0), (-2e-6, 1.0)];
    let moved = |row: usize| {
        std::array::from_fn::<_, 4, _>(|at| start[at] + f64::from(at == row / 4) * shifts[row % 4].0)
    };
    let nearby = Study::new(
        model,
        Method::with_tolerance(1e-14),
        Time::until(outcome.time[0]),
        Ensemble::starts((0..16).map(moved)),
    );
    let ends = hbvm::run(&nearby, &hbvm::Options::default().device(hbvm::Device::Cpu)).unwrap().final_states;
    let difference =
        |a: usize, b: usize| (0..4).map(|at| shifts[at].1 * ends.row(4 * b + at)[a]).sum::<f64>() / 12e-6;
    let differences = DMatrix::from_fn(4, 4, difference);
    assert_near(matrix.as_slice(), differences.as_slice(), 1e-7 * matrix.norm());
}

/// The transition matrix of q″ = −9q is [[c, s/3], [−3s, c]] at the angle 3t.
fn fli_and_ftle_have_their_closed_forms_at_each_sample(engine: &Engine) {
    let times = [0.0, 0.2, 0.5, 0.9, 7.0f64];
    let measure =
        Measure::default().indicator(Indicator::Fli).indicator(Indicator::Ftle).tangent([1.0, 0.0]).history();
    for sign in [1.0, -1.0] {
        let mut study = by_default(one_degree("(p^2 + 9*q^2)/2"), &[0.0, 0.0], 7.0 * sign);
        study.time = study.time.save_at(times.map(|time| sign * time));
        let outcome = engine.run_clean(&study.measure(measure.clone()));
        let fli =
            |time: f64| 0.5 * (8.0 * (3.0 * time).min(std::f64::consts::FRAC_PI_2).sin().powi(2)).ln_1p();
        // It is taken on the polynomial through the nodes, of which linear equations have few.
        assert_near(&outcome.history["fli"], &times.map(fli), engine.bound([1e-3, 3e-5, 3e-5]));
        let ftle = |time: f64| (4.0 / 3.0 * (3.0 * time).sin().abs()).asinh() / time;
        assert_near(&outcome.history["ftle"], &times.map(ftle), engine.tolerances(10.0));
    }
}

fn a_long_chain_has_the_spectrum_of_the_reference(engine: &Engine) {
    let chain = Model::chain(97, "r^2/2 + r^4/4").ends(Ends::Periodic);
    let start = Vec::from_iter((0..194).map(|at| f64::from(at * at).sin()));
    let study = with_method(by_default(chain, &start, 10.0), Method::with_step(0.1).s(2).k(2));
    let study = study.measure(Measure::default().spectrum(3).gali(3));
    let (found, expected) = (
        engine.run(&study),
        hbvm::run(&study, &hbvm::Options::default().device(hbvm::Device::Reference)).unwrap(),
    );
    for name in ["spectrum", "gali3"] {
        assert_relatively_near(
            &found.indicators[name],
            &expected.indicators[name],
            engine.bound([1e-3, 1e-9, 1e-9]),
        );
    }
}
