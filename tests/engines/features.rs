//! The table in `docs/features.md` is true. Each of its models moves as a cosine.

use crate::Engine;
use crate::common::*;
use crate::splitting::run_in_pieces;
use hbvm::{
    Along, Ends, Ensemble, Error, Event, Indicator, Iteration, Measure, Method, Model, Outcome, Shard, Study,
    Time,
};
use std::f64::consts::FRAC_PI_2;
use std::panic::{AssertUnwindSafe, catch_unwind};

crate::facts! {
    the_table_holds_with_all_features_together on usual,
}

pub mod long {
    use super::the_table_holds_with_any_choice_of_features;

    crate::facts! {
        the_table_holds_with_any_choice_of_features on usual,
    }
}

const TOLERANCE: u8 = 1;
const EVENTS: u8 = 2;
const INDICATORS: u8 = 4;
const BACKWARDS: u8 = 8;
const ALONG: u8 = 16;
const ALL: u8 = 31;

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
    assert_eq!(cells.len(), 18);
    cells
}

fn study(case: &Case, iteration: Iteration, features: u8, span: f64) -> Study {
    let (has, start) = (|feature: u8| features & feature != 0, (case.state)(0.0));
    let method =
        if has(TOLERANCE) { Method::with_step(0.6).tolerance(1e-6) } else { Method::with_step(0.15) };
    let time = Time::until(if has(BACKWARDS) { -span } else { span });
    let starts = Ensemble::starts([start.clone(), start.iter().map(|value| -value).collect()]);
    let mut study = Study::new(case.model.clone(), method.s(2).k(2).iteration(iteration), time, starts);
    if has(EVENTS) {
        study = study.event(Event::new("zero", case.first));
    }
    if has(INDICATORS) {
        let measure = Measure::default().indicator(Indicator::Lyapunov).indicator(Indicator::Megno);
        study = study.measure(measure.tangent(start));
    }
    if has(ALONG) {
        let peak = format!("{0}^2*(1 - {0}^2)", case.first);
        study.measure = (study.measure.along("peak", Along::Max(peak.as_str().into())))
            .along("area", Along::Integral(case.first.into()));
    }
    study
}

fn assert_works(engine: &Engine, cell: Cell, features: u8) {
    let outcome = catch_unwind(AssertUnwindSafe(|| try_cell(engine, cell, features)));
    assert!(outcome.is_ok(), "that was {cell:?} with the features {features:05b}");
}

/// Runs it whole against the closed form, and then in two shards that are interrupted and extended.
fn try_cell(engine: &Engine, (name, iteration, runs): Cell, features: u8) {
    let case = case(name);
    let whole = study(&case, iteration, features, 2.0);
    let outcome = match hbvm::run(&whole, &engine.options) {
        Err(Error::Input(reason)) if !runs => return assert!(reason.contains("at most"), "{reason}"),
        other => other.unwrap(),
    };
    assert!(runs && outcome.report.warnings.is_empty(), "{}", outcome.report);
    let (end, length) = (whole.time.end, |t: f64| (case.state)(t).iter().map(|x| x * x).sum::<f64>().sqrt());
    assert_near(outcome.final_states.row(0), &(case.state)(end), 3e-5);
    if features & EVENTS != 0 {
        assert_near(&column(&outcome.events["zero"], 1), &[FRAC_PI_2.copysign(end); 2], 3e-5);
    }
    if features & INDICATORS != 0 {
        assert_near(&outcome.indicators["lyapunov"], &[(length(end) / length(0.0)).ln() / 2.0; 2], 3e-5);
    }
    if features & ALONG != 0 {
        assert_near(&outcome.along["peak"], &[0.25; 2], 3e-5);
        assert_near(&outcome.along["area"], &[2f64.sin(), -2f64.sin()], 3e-5);
    }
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

fn the_table_holds_with_any_choice_of_features(engine: &Engine) {
    for cell in cells(engine) {
        (0..=ALL).for_each(|features| assert_works(engine, cell, features));
    }
}
