//! Result folders: what they refuse, and what is made from them.

use crate::common::*;
use hbvm::{Device, Notice, Options, Outcome, Shard, Study, Time};
use std::path::Path;

fn cpu() -> Options {
    Options::default().device(Device::Cpu)
}

#[track_caller]
fn assert_says<T: std::fmt::Debug>(result: hbvm::Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn a_result_is_neither_overwritten_nor_changed_unasked() {
    let (folder, study) = (tempfile::tempdir().unwrap(), single(OSCILLATOR, [1.0, 0.0], 1.0));
    let run = |study: &Study, options: Options| hbvm::run_to_folder(study, &options, folder.path());
    run(&study, cpu()).unwrap();
    assert_says(run(&study, cpu()), "--overwrite");
    assert_says(run(&with_step(study.clone(), 0.2), cpu().resume(true)), "method.step is 0.2, not 0.1");
    assert_says(run(&single(OSCILLATOR, [1.0, 0.0], 0.5), cpu().resume(true)), "time.end");
    assert_says(run(&single(OSCILLATOR, [2.0, 0.0], 2.0), cpu().resume(true)), "starts");
    assert_eq!(Outcome::load(folder.path()).unwrap().time[0], 1.0);
    run(&single(FREE, [1.0, 0.0], 3.0), cpu().overwrite(true)).unwrap();
    assert_eq!(Outcome::load(folder.path()).unwrap().time[0], 3.0);
}

#[test]
fn a_result_that_is_open_keeps_its_numbers_while_its_folder_is_extended_and_overwritten() {
    let (folder, mut open) = (tempfile::tempdir().unwrap(), Vec::new());
    for (end, options) in [(1.0, cpu()), (2.0, cpu().resume(true)), (3.0, cpu().overwrite(true))] {
        hbvm::run_to_folder(&single(FREE, [0.0, 1.0], end), &options, folder.path()).unwrap();
        open.push(Outcome::load(folder.path()).unwrap());
    }
    assert_near(&Vec::from_iter(open.iter().map(|outcome| outcome.final_states[0])), &[1.0, 2.0, 3.0], 1e-14);
}

#[cfg(windows)]
#[test]
fn the_name_of_a_device_is_refused_for_a_file() {
    let study = single(FREE, [0.0, 1.0], 1.0).event(hbvm::Event::new("Aux", "q - 0.5"));
    assert_says(hbvm::run(&study, &cpu()), "device");
}

#[test]
fn two_runs_cannot_write_to_one_folder() {
    let (folder, study) = (tempfile::tempdir().unwrap(), single(FREE, [1.0, 0.0], 1.0));
    let (path, rival, (sender, refusals)) =
        (folder.path().to_owned(), study.clone(), std::sync::mpsc::channel());
    let observer =
        move |_: Notice| sender.send(hbvm::run_to_folder(&rival, &cpu().overwrite(true), &path)).unwrap();
    hbvm::run_to_folder(&study, &cpu().observer(observer), folder.path()).unwrap();
    assert_says(refusals.recv().unwrap(), "another run");
}

#[test]
fn a_result_too_large_for_the_disk_is_refused_with_its_size() {
    let mut study = henon_heiles(0.1, 1_000_000_000, hbvm::Method::with_step(0.1), 0.0);
    study.time = Time::until(1e6).save_every(1.0);
    assert_says(hbvm::run_to_folder(&study, &cpu(), tempfile::tempdir().unwrap().path()), "32.0 PB");
}

#[test]
fn merge_names_missing_doubled_and_foreign_shards() {
    let root = tempfile::tempdir().unwrap();
    let shard = |name: &str, index: u64, end: f64| {
        let options = cpu().shard(Shard::new(index, 3).unwrap());
        hbvm::run_to_folder(&single(FREE, [0.0, 1.0], end), &options, root.path().join(name)).unwrap();
        root.path().join(name)
    };
    let ([a, b, c, foreign], out) = (
        [shard("a", 0, 1.0), shard("b", 1, 1.0), shard("c", 2, 1.0), shard("d", 1, 2.0)],
        root.path().join("all"),
    );
    assert_says(hbvm::merge(&[&a, &c], &out), "missing shards: 1/3");
    assert_says(hbvm::merge(&[&a, &b, &b, &c], &out), "1/3 is doubled");
    assert_says(hbvm::merge(&[&a, &foreign, &c], &out), "time.end is 2.0, not 1.0");
    assert_eq!(hbvm::merge(&[&c, &a, &b], &out).unwrap().trajectories, 1);
}

/// The fixture is q = cos t. Every later release must open it and extend it.
#[test]
fn a_folder_of_format_1_opens_exports_plots_and_extends() {
    let (fixture, copy) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1"), tempfile::tempdir().unwrap());
    let outcome = Outcome::load(&fixture).unwrap();
    assert_near(outcome.final_states.row(0), &[2.1f64.cos(), -2.1f64.sin()], 1e-13);
    assert_near(&outcome.events["zero"][..2], &[0.0, std::f64::consts::FRAC_PI_2], 1e-13);
    assert_eq!(
        (outcome.samples.as_ref().unwrap().shape(), outcome.parameters["w"][1]),
        (&[2, 4, 2][..], 4.0)
    );

    let table = std::fs::read_to_string(&outcome.export(copy.path()).unwrap()[0]).unwrap();
    assert!(
        table.starts_with("trajectory,status,t,q,p,initial_q,initial_p,energy_error,w,lyapunov\n0,0,2.1,")
    );
    assert_eq!(table.lines().nth(1).unwrap().split(',').nth(3).unwrap().parse(), Ok(outcome.final_states[0]));
    for picture in [None, Some(["q", "w*p^2"])].map(|axes| outcome.plot(copy.path(), axes).unwrap()).concat()
    {
        assert!(std::fs::read(picture).unwrap().starts_with(b"\x89PNG"));
    }

    copy_folder(&fixture, copy.path());
    let mut study = Study::load(fixture.join("study.toml")).unwrap();
    study.time.end = 5.0;
    hbvm::run_to_folder(&study, &cpu().resume(true), copy.path()).unwrap();
    assert_near(Outcome::load(copy.path()).unwrap().final_states.row(0), &[5f64.cos(), -5f64.sin()], 1e-13);
}

/// The fixture is q = cos t too. It was interrupted, with a spill of events and a method that is no default.
#[test]
fn a_checkpoint_of_format_1_resumes() {
    let copy = tempfile::tempdir().unwrap();
    copy_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1-unfinished"), copy.path());
    let study = Study::load(copy.path().join("study.toml")).unwrap();
    assert_eq!(hbvm::run_to_folder(&study, &cpu().resume(true), copy.path()).unwrap().s, 5);
    let outcome = Outcome::load(copy.path()).unwrap();
    let record = |flash: u32| {
        let time = 5000.0 * f64::from(flash);
        [0.0, time, time.cos(), -time.sin()]
    };
    let (flashes, expected) = (&outcome.events["flash"], (1..=20).flat_map(record).collect::<Vec<_>>());
    // Seven were stored. Then come 10⁵ steps of the trajectory's own, each allowed a hundredth of the tolerance.
    assert_near(&flashes[..7 * 4], &expected[..7 * 4], 1e-11);
    assert_near(flashes, &expected, 1e-7);
    assert_near(&outcome.samples.unwrap()[2..4], &record(1)[2..], 1e-9);
}

fn change_file(path: &Path, change: impl FnOnce(&mut [u8])) {
    let mut bytes = std::fs::read(path).unwrap();
    change(&mut bytes);
    std::fs::write(path, bytes).unwrap();
}

#[test]
fn an_unfinished_run_resumes_only_whole_and_as_it_was() {
    let (folder, study) = (tempfile::tempdir().unwrap(), single(OSCILLATOR, [1.0, 0.0], 1.0));
    let run =
        |study: &Study, options: Options| hbvm::run_to_folder(study, &options.resume(true), folder.path());
    let stopped = cpu().interrupt(std::sync::Arc::new(true.into()));
    assert!(matches!(run(&study, stopped), Err(hbvm::Error::Interrupted)));
    assert_says(run(&single(OSCILLATOR, [1.0, 0.0], 2.0), cpu()), "time.end is 2.0, not 1.0");
    assert_says(run(&study, cpu().shard(Shard::new(0, 1).unwrap())), "--shard is 0/1");
    // One bit of the row, which no other check would notice.
    let flip = |bytes: &mut [u8]| bytes[bytes.len() - 64] ^= 1;
    change_file(&folder.path().join("unfinished/checkpoint"), flip);
    assert_says(run(&study, cpu()), "damaged");
    change_file(&folder.path().join("unfinished/checkpoint"), flip);
    assert_eq!(run(&study, cpu()).unwrap().steps, 10);
}

#[test]
fn last_steps_from_beyond_the_end_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let run =
        |end: f64| hbvm::run_to_folder(&single(FREE, [0.0, 1.0], end), &cpu().resume(true), folder.path());
    run(1.0).unwrap();
    // A row's third number is its position.
    change_file(&folder.path().join("last_steps.bin"), |bytes| {
        bytes[16..24].copy_from_slice(&1e3f64.to_le_bytes())
    });
    assert_says(run(2.0), "does not match");
}

/// y = exp(t²/2 − 40t) is out of range at t = 40, and back at 1 by t = 80.
#[test]
fn an_extension_remembers_an_underflow() {
    let folder = tempfile::tempdir().unwrap();
    let warnings = |end: f64| {
        let study = by_default(one_equation("(t - 40)*y"), &[1.0], end);
        hbvm::run_to_folder(&study, &cpu().resume(true), folder.path()).unwrap().warnings.concat()
    };
    assert_eq!(warnings(41.0), "");
    assert!(warnings(80.0).contains("out of the range"));
}
