//! The table in `docs/features.md` is true. Each of its models moves as a cosine.

use crate::Engine;
use crate::common::*;
use crate::splitting::run_in_pieces;
use hbvm::{
    Along, Device, Ends, Ensemble, Error, Event, Indicator, Iteration, Measure, Method, Model, Options,
    Outcome, Shard, Status, Study, Table, Time, Values,
};
use std::f64::consts::{FRAC_PI_2, PI};
use std::panic::{AssertUnwindSafe, catch_unwind};

crate::facts! {
    the_table_holds_with_all_features_together on usual,
}

pub mod long {
    use super::the_table_holds_with_any_choice_of_three_features;

    crate::facts! {
        the_table_holds_with_any_choice_of_three_features on usual,
    }
}

const TOLERANCE: u16 = 1;
const EVENTS: u16 = 1 << 1;
const INDICATORS: u16 = 1 << 2;
const BACKWARDS: u16 = 1 << 3;
const ALONG: u16 = 1 << 4;
const SAMPLES: u16 = 1 << 5;
const TRANSIENT: u16 = 1 << 6;
const SPECTRUM: u16 = 1 << 7;
const STOP: u16 = 1 << 8;
const GRID: u16 = 1 << 9;
const ALL: u16 = (1 << 10) - 1;

const SAMPLE_TIMES: [f64; 3] = [0.1, 0.7, 1.5];
const DISCARDED: f64 = 0.25;
const STOP_TIME: f64 = 1.9;
const BOUND: f64 = 3e-5;

/// A model, its first variable, and its state at a time if that starts from rest at 1.
struct Case {
    model: Model,
    first: &'static str,
    state: Box<dyn Fn(f64) -> Vec<f64>>,
}

fn case(name: &str) -> Case {
    let number = name.split(' ').find_map(|word| word.parse().ok()).unwrap_or(1);
    let (mut first, mut state): (_, Box<dyn Fn(f64) -> Vec<f64>>) =
        ("q", Box::new(move |t| [vec![t.cos(); number], vec![-t.sin(); number]].concat()));
    let model = match name {
        "built in" => {
            (first, state) = ("x", Box::new(|t: f64| vec![t.cos(), 0.0, -t.sin(), 0.0]));
            Model::named("henon-heiles").parameter("lambda", 0.0)
        }
        "separable Hamiltonian" => {
            state = Box::new(|t| vec![t.cos(), -3.0 * t.sin()]);
            one_degree("p^2/6 + 3*q^2/2")
        }
        "other Hamiltonian" => {
            state = Box::new(|t| vec![t.cos(), t.cos() / 2.0 - t.sin()]);
            one_degree("(p - q/2)^2/2 + q^2/2")
        }
        "first-order equations" => Model::equations(["q", "p"], 1, ["p", "-q"]),
        "third-order equations" => {
            state = Box::new(|t| vec![t.cos(), -t.sin(), -t.cos()]);
            Model::equations(["q"], 3, ["-q'"])
        }
        "with switches" => one_degree("p^2/2 + max(q, 0)^2/2 + if(q < 0, q^2/2, 0)"),
        "with a table" => {
            let parabola = Table::values((-4..=4).map(|node| f64::from(node * node) / 8.0));
            one_degree("p^2/2 + V(q)").table("V", parabola.axis(-2.0, 2.0))
        }
        "with an invariant" => Model::equations(["q", "p"], 1, ["p", "-q"]).invariant("norm", "q^2 + p^2"),
        "lattice of 40 sites, by sums" => {
            first = "q1";
            let energy = "sum(p[i]^2/2 + q[i]^2/2 + (q[mod(i, N) + 1] - q[i])^4, i = 1..N)";
            Model::hamiltonian(energy, ["q[N]"], ["p[N]"]).size("N", number)
        }
        "600 equations" => {
            first = "q0";
            Model::equations((0..number).map(|i| format!("q{i}")), 2, (0..number).map(|i| format!("-q{i}")))
        }
        _ => {
            first = "q1";
            Model::chain(number, "r^2/8 + r^4").site("q^2/2").ends(Ends::Periodic)
        }
    };
    Case { model, first, state }
}

/// A model, an iteration, and whether they are said to run.
type Cell = (&'static str, Iteration, bool);

fn cells(engine: &Engine) -> Vec<Cell> {
    let rows = include_str!("../../docs/features.md").lines().filter(|line| line.starts_with("| ")).skip(1);
    let of_row = |row: &'static str| {
        let cells: Vec<&str> = row.split('|').map(str::trim).collect();
        let own = &cells[if engine.is_gpu() { 4 } else { 2 }..];
        [(cells[1], Iteration::FixedPoint, own[0] == "yes"), (cells[1], Iteration::Blended, own[1] == "yes")]
    };
    let cells: Vec<_> = rows.flat_map(of_row).collect();
    assert_eq!(cells.len(), 26);
    cells
}

/// The case's start and its negative.
fn starts(case: &Case, by_formulas: bool) -> Ensemble {
    let start = (case.state)(0.0);
    if !by_formulas {
        return Ensemble::starts([start.clone(), start.iter().map(|value| -value).collect()]);
    }
    let at_once =
        Study::new(case.model.clone(), Method::with_step(1.0), Time::until(0.0), starts(case, false));
    let names = hbvm::run(&at_once, &Options::default().device(Device::Cpu)).unwrap().report.variables;
    let formulas =
        names.into_iter().zip(start).map(|(name, value)| (name, Values::formula(format!("{value}*side"))));
    Ensemble::values(formulas).value("side", Values::List(vec![1.0, -1.0]))
}

fn study(case: &Case, iteration: Iteration, features: u16, span: f64) -> Study {
    let (has, start, q) = (|feature: u16| features & feature != 0, (case.state)(0.0), case.first);
    let method =
        if has(TOLERANCE) { Method::with_step(0.6).tolerance(1e-6) } else { Method::with_step(0.15) };
    let sign = if has(BACKWARDS) { -1.0 } else { 1.0 };
    let (mut time, mut measure, mut events) = (Time::until(sign * span), Measure::default(), Vec::new());
    if has(EVENTS) {
        events.push(Event::new("zero", format!("{q}*({q}^2 - 1/4)")).only_where(format!("{q}^2 < 0.1")));
    }
    if has(STOP) {
        events.push(Event::new("out", format!("{q}^2 - cos({STOP_TIME})^2")).stop_after(2));
    }
    if has(INDICATORS) {
        measure = [Indicator::Lyapunov, Indicator::Megno, Indicator::Fli]
            .into_iter()
            .fold(measure, Measure::indicator);
    }
    if has(SPECTRUM) {
        measure = measure.spectrum(2).gali(2);
        measure.transition = start.len() <= 4;
    }
    if has(INDICATORS | SPECTRUM) {
        (measure.tangent, measure.history) = (Some(start), has(SAMPLES));
    }
    if has(ALONG) {
        measure = (measure.along("peak", Along::Max(format!("{q}^2*(1 - {q}^2)").into())))
            .along("area", Along::Integral(q.into()))
            .along("way", Along::End(format!("{q} - start({q})").into()));
    }
    if has(SAMPLES) {
        time = time.save_at(SAMPLE_TIMES.into_iter().filter(|&t| t < span).map(|t| sign * t));
        measure = measure.observable("square", format!("{q}^2"));
        measure.by_grid = has(GRID);
    }
    time.transient = has(TRANSIENT).then_some(DISCARDED);
    let method = method.s(2).k(2).iteration(iteration);
    let study = Study::new(case.model.clone(), method, time, starts(case, has(GRID))).measure(measure);
    events.into_iter().fold(study, Study::event)
}

/// The models are linear, so a deviation along the start moves as the state does.
fn assert_is_cosine(case: &Case, outcome: &Outcome, features: u16) {
    let has = |feature: u16| features & feature != 0;
    let sign = if has(BACKWARDS) { -1.0 } else { 1.0 };
    let (first, last) =
        (if has(TRANSIENT) { DISCARDED } else { 0.0 }, if has(STOP) { STOP_TIME } else { 2.0 });
    let state = |t: f64| (case.state)(sign * t);
    let length = |t: f64| state(t).iter().map(|x| x * x).sum::<f64>().sqrt();
    let exponent = |t: f64| (length(t - first) / length(0.0)).ln() / (t - first);
    assert_near(outcome.final_states.row(0), &state(last), BOUND);
    assert_eq!(outcome.status, [if has(STOP) { Status::Stopped } else { Status::Finished }; 2]);
    if has(EVENTS) {
        assert_near(&column(&outcome.events["zero"], 1), &[sign * FRAC_PI_2; 2], BOUND);
    }
    if has(STOP) {
        assert_near(
            &column(&outcome.events["out"], 1),
            &[PI - last, last].map(|t| sign * t).repeat(2),
            BOUND,
        );
    }
    if has(INDICATORS) {
        assert_near(&outcome.indicators["lyapunov"], &[exponent(last); 2], BOUND);
    }
    if has(SPECTRUM) {
        let spectrum = outcome.indicators["spectrum"].row(0);
        assert!(spectrum.iter().any(|one| (one - exponent(last)).abs() < BOUND), "{spectrum:?}");
    }
    if let Some(transition) = &outcome.transition {
        let begun = state(first);
        let image = |row: &[f64]| row.iter().zip(&begun).map(|(entry, x)| entry * x).sum();
        assert_near(
            &Vec::from_iter(transition.row(0).chunks(begun.len()).map(image)),
            &state(last),
            2.0 * BOUND,
        );
    }
    if has(ALONG) {
        let (area, way) = (last.sin() - first.sin(), last.cos() - first.cos());
        for (name, values) in [("peak", [0.25; 2]), ("area", [area, -area]), ("way", [way, -way])] {
            assert_near(&outcome.along[name], &values, BOUND);
        }
    }
    if has(SAMPLES) {
        let squares = SAMPLE_TIMES.map(|t| t.cos().powi(2));
        assert_near(outcome.samples.as_ref().unwrap().row(0), &SAMPLE_TIMES.map(state).concat(), BOUND);
        assert_near(&column(&outcome.observables["square"], 1), &squares, BOUND);
        if has(GRID) {
            let means = outcome.observables_by_grid["square"].chunks(5).map(|moments| moments[1]);
            assert_near(&Vec::from_iter(means), &squares.repeat(2), BOUND);
        }
        if has(INDICATORS) {
            assert_near(&outcome.history["lyapunov"].row(0)[2..], &[exponent(SAMPLE_TIMES[2])], BOUND);
        }
    }
}

fn assert_works(engine: &Engine, cell: Cell, features: u16) {
    let outcome = catch_unwind(AssertUnwindSafe(|| try_cell(engine, cell, features)));
    assert!(outcome.is_ok(), "that was {cell:?} with the features {features:010b}");
}

/// Runs it whole against the closed form, and then in two shards that are interrupted and extended.
fn try_cell(engine: &Engine, (name, iteration, runs): Cell, features: u16) {
    let case = case(name);
    let whole = study(&case, iteration, features, 2.0);
    let outcome = match hbvm::run(&whole, &engine.options) {
        Err(Error::Input(reason)) if !runs => return assert!(reason.contains("at most"), "{reason}"),
        other => other.unwrap(),
    };
    let warnings = &outcome.report.warnings;
    let doubts_spectrum = iteration == Iteration::Blended && features & (SPECTRUM | TOLERANCE) == SPECTRUM;
    assert!(runs && warnings.len() == usize::from(doubts_spectrum), "{warnings:?}");
    assert!(warnings.iter().all(|warning| warning.contains("the spectrum misses")), "{warnings:?}");
    assert_is_cosine(&case, &outcome, features);
    let root = tempfile::tempdir().unwrap();
    let folders = ["0", "1"].map(|name| root.path().join(name));
    for (index, folder) in (0..).zip(&folders) {
        let options = engine.options.clone().shard(Shard::new(index, 2).unwrap());
        run_in_pieces(&study(&case, iteration, features, 1.0), &options, folder, 1);
        run_in_pieces(&whole, &options, folder, 1);
    }
    hbvm::merge(&folders, root.path().join("all")).unwrap();
    assert_same(&Outcome::load(root.path().join("all")).unwrap(), &outcome, 0.0);
}

/// Each kernel takes seconds to compile, so a GPU's three precisions share out the cells that run.
fn the_table_holds_with_all_features_together(engine: &Engine) {
    let turn = engine.bound([0.0, 1.0, 2.0]) as usize;
    for (place, cell) in cells(engine).into_iter().enumerate() {
        if !engine.is_gpu() || !cell.2 || (place + 2) % 3 == turn {
            assert_works(engine, cell, ALL);
        }
    }
}

/// One of 32 sets, among which any three features are on and off in all eight ways. Each feature is the parity of
/// an odd number of the set's bits, so no three of them depend on each other.
fn feature_set(number: u16) -> u16 {
    let masks = (1..32u16).filter(|mask| mask.count_ones() % 2 == 1);
    let features = (0..).zip(masks).map(|(bit, mask)| ((number & mask).count_ones() as u16 % 2) << bit);
    features.sum::<u16>() & ALL
}

/// On a GPU the cells that run share out the sets, two to each.
fn the_table_holds_with_any_choice_of_three_features(engine: &Engine) {
    let (running, refused): (Vec<_>, Vec<_>) = cells(engine).into_iter().partition(|cell| cell.2);
    let first_turn = engine.bound([0.0, 5.0, 10.0]) as u16;
    assert!(running.len() >= 16);
    for (turn, cell) in (first_turn..).zip(running.into_iter().chain(refused)) {
        for number in (0..32).filter(|number| !engine.is_gpu() || !cell.2 || number % 16 == turn % 16) {
            assert_works(engine, cell, feature_set(number));
        }
    }
}
