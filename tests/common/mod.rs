//! Studies in few words, and comparisons.

#![allow(dead_code, reason = "each test program uses its own part")]

use hbvm::{Array, Ensemble, Method, Model, Outcome, Status, Study, Time, Values};
use std::path::Path;

pub const FREE: &str = "p^2/2";
pub const OSCILLATOR: &str = "(p^2 + q^2)/2";
pub const SADDLE: &str = "(p^2 - q^2)/2";

pub fn one_degree(hamiltonian: &str) -> Model {
    Model::hamiltonian(hamiltonian, ["q"], ["p"])
}

/// One start, with s = 5 and h = 0.1.
pub fn single(hamiltonian: &str, start: [f64; 2], end: f64) -> Study {
    Study::new(
        one_degree(hamiltonian),
        Method::with_step(0.1).s(5),
        Time::until(end),
        Ensemble::starts([start]),
    )
}

/// One start, with no method.
pub fn by_default(model: Model, start: &[f64], end: f64) -> Study {
    Study::new(model, Method::default(), Time::until(end), Ensemble::starts([start]))
}

/// y′ = `rate`.
pub fn one_equation(rate: &str) -> Model {
    Model::equations(["y"], 1, [rate])
}

/// Every trajectory must have reached the end, with nothing to warn of.
#[track_caller]
pub fn assert_clean(outcome: &Outcome) {
    let is_finished = outcome.status.iter().all(|&status| status == Status::Finished);
    assert!(
        is_finished && outcome.report.warnings.is_empty(),
        "{}\n{:?}",
        outcome.report,
        outcome.report.warnings
    );
}

pub fn warns_of(outcome: &Outcome, words: &str) -> bool {
    outcome.report.warnings.iter().any(|warning| warning.contains(words))
}

/// The largest difference relative to the expected value, or to 1 where that is 0.
#[track_caller]
pub fn assert_relatively_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        let size = if *expected == 0.0 { 1.0 } else { expected.abs() };
        assert!(
            (found - expected).abs() <= tolerance * size,
            "{found:e} is not within {tolerance:e} of {expected:e}"
        );
    }
}

pub fn with_method(mut study: Study, method: Method) -> Study {
    study.method = method;
    study
}

pub fn with_step(mut study: Study, step: f64) -> Study {
    study.method.step = Some(step);
    study
}

/// Starts on the section x = 0 of the Hénon-Heiles system.
pub fn henon_heiles(energy: f64, count: u64, method: Method, end: f64) -> Study {
    let values = [("y", Values::Uniform(-0.5, 1.0)), ("py", Values::Uniform(-0.6, 0.6))];
    let ensemble = Ensemble::values(values).count(count).on_shell(energy, "px");
    Study::new(Model::named("henon-heiles"), method, Time::until(end), ensemble)
}

/// The largest difference. It is infinite if only one of a pair is NaN.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len(), "{a:?} and {b:?} differ in length");
    let gap = |(a, b): (&f64, &f64)| match (a.is_nan(), b.is_nan()) {
        (true, true) => 0.0,
        (false, false) => (a - b).abs(),
        _ => f64::INFINITY,
    };
    a.iter().zip(b).map(gap).fold(0.0, f64::max)
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let gap = distance(found, expected);
    let shown = found.len().min(12);
    assert!(
        gap <= tolerance,
        "off by {gap:e} > {tolerance:e}: {:?}, not {:?}",
        &found[..shown],
        &expected[..shown]
    );
}

pub fn largest(values: &[f64]) -> f64 {
    distance(values, &vec![0.0; values.len()])
}

pub fn column(table: &Array, column: usize) -> Vec<f64> {
    table.rows().map(|row| row[column]).collect()
}

pub fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| if value.is_nan() { 1 } else { value.to_bits() }).collect()
}

/// Every array must have the same bits, but the observables may differ by `statistics`.
#[track_caller]
pub fn assert_same(a: &Outcome, b: &Outcome, statistics: f64) {
    let arrays = |outcome: &Outcome| -> Vec<(String, Array)> {
        let plain =
            [("initial", &outcome.initial), ("final", &outcome.final_states), ("time", &outcome.time)];
        let optional = [
            ("energy", &outcome.energy_error),
            ("times", &outcome.sample_times),
            ("samples", &outcome.samples),
            ("transition", &outcome.transition),
        ];
        let optional = optional.into_iter().filter_map(|(name, array)| Some((name, array.as_ref()?)));
        let named = outcome
            .parameters
            .iter()
            .chain(&outcome.events)
            .chain(&outcome.indicators)
            .chain(&outcome.history)
            .chain(&outcome.along)
            .chain(&outcome.invariant_errors);
        let all = plain.into_iter().chain(optional).chain(named.map(|(name, array)| (name.as_str(), array)));
        all.map(|(name, array)| (name.to_owned(), array.clone())).collect()
    };
    assert_eq!((&a.status, &a.labels), (&b.status, &b.labels));
    // A run begun in format 1 has none.
    a.stopped_by.iter().zip(&b.stopped_by).for_each(|(a, b)| assert_eq!(a, b));
    assert_eq!(arrays(a).len(), arrays(b).len());
    for ((name, a), (_, b)) in arrays(a).iter().zip(&arrays(b)) {
        assert_eq!(a.shape(), b.shape(), "{name}");
        assert!(bits(a) == bits(b), "{name} differs by {:e}", distance(a, b));
    }
    for (a, b) in [(&a.observables, &b.observables), (&a.observables_by_grid, &b.observables_by_grid)] {
        assert!(a.keys().eq(b.keys()));
        a.values().zip(b.values()).for_each(|(a, b)| assert_near(a, b, statistics));
    }
    assert_eq!((a.report.steps, &a.report.counts), (b.report.steps, &b.report.counts));
}

/// Random smooth expressions in `names` that have a value everywhere.
pub fn expressions(names: &'static [&'static str]) -> impl proptest::strategy::Strategy<Value = String> {
    use proptest::prelude::*;
    const FORMS: [&str; 20] = [
        "A + B",
        "A - B",
        "-A - B",
        "A*B",
        "-A*B + A",
        "A/(2 + B^2)",
        "A^2",
        "0.3*A^3",
        "2*A - B/4",
        "sin(A)",
        "cos(-A)*B",
        "exp(-A^2)",
        "log(2 + A^2)",
        "sqrt(1 + A^2)",
        "atan(A)",
        "atan2(-A, -1 - B^2 + 3 + 2*B^2)",
        "(1.5 + sin(A))^-tanh(B)",
        "asin(sin(A)/2)",
        "tan(cos(A))",
        "sinh(tanh(A))*cosh(sin(B))",
    ];
    let leaves = prop_oneof![3 => prop::sample::select(names).prop_map(String::from), 1 => (-1.0..1.0f64).prop_map(|value| format!("({value})"))];
    leaves.prop_recursive(3, 12, 2, |inner| {
        let fill =
            |(form, a, b): (&str, String, String)| format!("({})", form.replace('A', &a).replace('B', &b));
        (prop::sample::select(&FORMS[..]), inner.clone(), inner).prop_map(fill)
    })
}

pub fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target)
        } else {
            std::fs::copy(entry.path(), target).unwrap();
        }
    }
}

/// On the ellipse with a = 1 that starts from its pericentre, by bisection on Kepler's equation.
pub fn kepler_position(eccentricity: f64, time: f64) -> [f64; 2] {
    let narrow = |[low, high]: [f64; 2], _| {
        let middle = low.midpoint(high);
        if middle - eccentricity * middle.sin() < time { [middle, high] } else { [low, middle] }
    };
    let [anomaly, _] = (0..100).fold([time - 1.0, time + 1.0], narrow);
    [anomaly.cos() - eccentricity, (1.0 - eccentricity * eccentricity).sqrt() * anomaly.sin()]
}
