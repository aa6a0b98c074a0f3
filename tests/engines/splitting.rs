//! However a run is split, into threads, chunks, shards or resumed pieces, its bits are the same.

use crate::Engine;
use crate::common::*;
use hbvm::{
    Direction, Error, Event, Indicator, Measure, Method, Notice, Options, Outcome, Shard, Study, Time, Values,
};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

crate::facts! {
    any_split_gives_the_same_bits on cpu_and_df64,
    a_small_memory_gives_the_same_bits on fast,
    an_event_at_the_old_end_counts_once_after_an_extension on usual,
    a_run_of_no_length_may_be_extended_backwards on cpu,
    an_extension_keeps_the_warning_of_lost_events on cpu,
    random_models_agree_with_the_reference on fast,
}

/// Some of its trajectories escape, and it asks for everything.
fn full_study(method: Method, end: f64) -> Study {
    let mut study = henon_heiles(0.19, 1, method, end);
    let values = [
        ("y", Values::Uniform(-0.4, 0.6)),
        ("py", Values::Uniform(-0.4, 0.4)),
        ("lambda", Values::Grid(0.5, 1.2, 3)),
    ];
    (study.time, study.ensemble) =
        (Time::until(end).save_every(0.7), hbvm::Ensemble::values(values).count(9).on_shell(0.19, "px"));
    let measure = Measure::default()
        .indicator(Indicator::Lyapunov)
        .indicator(Indicator::Megno)
        .observable("height", "y");
    study
        .event(Event::new("section", "x").direction(Direction::Up))
        .event(Event::new("out", "x^2 + y^2 - 4").stop())
        .measure(measure)
}

/// Runs into `folder`, interrupting after each `pauses` reports of progress.
pub fn run_in_pieces(study: &Study, options: &Options, folder: &Path, pauses: usize) {
    loop {
        let (flag, count) = (Arc::new(AtomicBool::new(false)), AtomicUsize::new(0));
        let options = options.clone().resume(true).interrupt(flag.clone()).observer(move |notice| {
            if matches!(notice, Notice::Progress { .. }) && count.fetch_add(1, Ordering::Relaxed) == pauses {
                flag.store(true, Ordering::Relaxed);
            }
        });
        match hbvm::run_to_folder(study, &options, folder) {
            Err(Error::Interrupted) => assert!(Outcome::load(folder).is_err()),
            other => return drop(other.unwrap()),
        }
    }
}

/// The result of a run that is interrupted, ends a third of the way, and is then extended.
pub fn in_pieces(engine: &Engine, study: &Study) -> Outcome {
    let (folder, mut shorter) = (tempfile::tempdir().unwrap(), study.clone());
    shorter.time.end /= 3.0;
    [&shorter, study].iter().for_each(|study| run_in_pieces(study, &engine.options, folder.path(), 2));
    Outcome::load(folder.path()).unwrap()
}

fn seeded(cases: u32) -> TestRunner {
    TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    })
}

fn any_split_gives_the_same_bits(engine: &Engine) {
    let splits = (any::<bool>(), 1..4u64, 30_000..400_000u64, 1..4usize, 1..6usize, 0.0..20.0);
    let check =
        |(adaptive, shards, memory, threads, pauses, first_end): (bool, u64, u64, usize, usize, f64)| {
            let method = if adaptive {
                Method::with_step(1.0).s(2).tolerance(1e-6)
            } else {
                Method::with_step(0.25).s(2)
            };
            let (study, root) = (full_study(method.clone(), 20.1), tempfile::tempdir().unwrap());
            let folders: Vec<_> = (0..shards).map(|shard| root.path().join(shard.to_string())).collect();
            for (index, folder) in (0..).zip(&folders) {
                let options = engine
                    .options
                    .clone()
                    .memory(memory)
                    .threads(threads)
                    .shard(Shard::new(index, shards).unwrap());
                run_in_pieces(&full_study(method.clone(), first_end), &options, folder, pauses);
                run_in_pieces(&study, &options.memory(2 * memory), folder, pauses);
            }
            hbvm::merge(&folders, root.path().join("all")).unwrap();
            let expected = engine.run(&study);
            assert!(expected.report.fractions[0].count > 2 && expected.events["section"].len() > 200);
            assert_same(
                &Outcome::load(root.path().join("all")).unwrap(),
                &expected,
                if shards == 1 { 1e-16 } else { 1e-15 },
            );
            Ok(())
        };
    seeded(if engine.is_gpu() { 3 } else { 16 }).run(&splits, check).unwrap();
}

fn a_small_memory_gives_the_same_bits(engine: &Engine) {
    let mut study = henon_heiles(0.125, 1001, Method::with_step(0.25), 0.0)
        .measure(Measure::default().observable("height", "y"));
    study.time = Time::until(20.0).save_every(0.3);
    assert_same(
        &hbvm::run(&study, &engine.options.clone().memory(1_000_000).threads(3)).unwrap(),
        &engine.run(&study),
        0.0,
    );
}

fn an_event_at_the_old_end_counts_once_after_an_extension(engine: &Engine) {
    let (folder, options) = (tempfile::tempdir().unwrap(), engine.options.clone().resume(true));
    for end in [0.9, 1.0, 1.1, 2.0] {
        hbvm::run_to_folder(
            &with_step(single(FREE, [-1.0, 1.0], end), 0.25).event(Event::new("zero", "q")),
            &options,
            folder.path(),
        )
        .unwrap();
    }
    assert_eq!(*Outcome::load(folder.path()).unwrap().events["zero"], [0.0, 1.0, 0.0, 1.0]);
}

/// The result of running `study` to each of `ends` in turn, in one folder.
fn extended(engine: &Engine, mut study: Study, ends: [f64; 2]) -> (hbvm::Report, Vec<f64>) {
    let folder = tempfile::tempdir().unwrap();
    for end in ends {
        study.time.end = end;
        hbvm::run_to_folder(&study, &engine.options.clone().resume(true), folder.path()).unwrap();
    }
    let outcome = Outcome::load(folder.path()).unwrap();
    (outcome.report, outcome.final_states.to_vec())
}

fn a_run_of_no_length_may_be_extended_backwards(engine: &Engine) {
    assert_near(&extended(engine, single(FREE, [0.0, 1.0], 0.0), [0.0, -2.0]).1, &[-2.0, 1.0], 1e-14);
}

/// At first the event function passes more levels in a step than a search takes, and later none.
fn an_extension_keeps_the_warning_of_lost_events(engine: &Engine) {
    let study = single(FREE, [0.0, 1.0], 0.0).event(Event::new("burst", "1e6*(abs(q - 1) - q)").period(1.0));
    let warnings = extended(engine, study, [2.0, 3.0]).0.warnings;
    assert!(warnings.iter().any(|warning| warning.contains("are missing")), "{warnings:?}");
}

fn random_models_agree_with_the_reference(engine: &Engine) {
    let check = |(a, b): (String, String)| {
        let text = format!("(x^2 + y^2 + u^2 + v^2)/2 + sin({a})*tanh({b})/8");
        let model = hbvm::Model::hamiltonian(text.as_str(), ["x", "y"], ["u", "v"]);
        let starts =
            hbvm::Ensemble::values(["x", "y", "u", "v"].map(|name| (name, Values::Uniform(-0.5, 0.5))))
                .count(8);
        crate::accuracy::assert_agrees(
            engine,
            &Study::new(model, Method::with_step(0.05).s(2).k(2), Time::until(0.5), starts),
            [1e-5, 1e-12, 1e-13],
        );
        Ok(())
    };
    let leaves = || expressions(&["x", "y", "u", "v", "t"]);
    seeded(if engine.is_gpu() { 3 } else { 200 }).run(&(leaves(), leaves()), check).unwrap();
}
