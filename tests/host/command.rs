//! The command as a process: its exit status, and what survives its death.

use crate::common::*;
use hbvm::{Outcome, Study};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

/// The words that start the command. `scripts/check-platforms` puts an emulator before it.
fn program() -> Vec<String> {
    let emulator = std::env::var("HBVM_EMULATOR").unwrap_or_default();
    emulator.split_whitespace().chain([env!("CARGO_BIN_EXE_hbvm")]).map(String::from).collect()
}

fn hbvm(folder: &Path, words: &str) -> Command {
    let mut command = Command::new(&program()[0]);
    command.current_dir(folder).args(&program()[1..]).args(words.split(' '));
    command
}

fn with_study(text: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("study.toml"), text).unwrap();
    folder
}

#[track_caller]
fn assert_exit(command: &mut Command, status: i32, words: &str) {
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.code() == Some(status) && text.contains(words), "{}: {text}", output.status);
}

#[test]
fn the_exit_status_tells_success_failure_and_bad_input() {
    for (starts, status, words) in [
        ("[[-1]]", 0, "1 finished"),
        ("[[1], [-1]]", 0, "warning: 1 of 2"),
        ("[[1]]", 1, "every trajectory"),
        ("[[1, 2]]", 2, "starts[0]"),
    ] {
        let folder = with_study(&format!(
            "model = {{ variables = ['x'], equations = ['x^2'] }}\nmethod.step = 0.1\ntime.end = 2\nensemble.starts = {starts}"
        ));
        assert_exit(&mut hbvm(folder.path(), "run study.toml --device cpu"), status, words);
        assert_eq!(folder.path().join("results/study/run.json").exists(), status != 2);
    }
    assert_exit(&mut hbvm(Path::new("."), "tableau 2 2 --json"), 0, "\"b\":[0.5,0.5]");
}

#[test]
fn the_flags_of_pictures_are_checked_before_a_run_and_reach_the_picture() {
    let folder = with_study(include_str!("../../examples/pendulum.toml"));
    for (flags, words) in [("--format svg", "--plot"), ("--plot --xrange 1 1", "widen it")] {
        assert_exit(&mut hbvm(folder.path(), &format!("run study.toml {flags}")), 2, words);
    }
    assert!(!folder.path().join("results").exists());
    assert_exit(&mut hbvm(folder.path(), "run study.toml --device cpu --plot --color none"), 2, "hbvm plot");
    let words = "plot results/study --out figures --only portrait --format svg --size 85x60mm --axes -q p \
        --xrange -2e-1 -1e-1 --log y --color -initial_q --color-label shade --ylabel speed";
    assert_exit(&mut hbvm(folder.path(), words), 0, "no place on a log axis");
    assert_eq!(std::fs::read_dir(folder.path().join("figures")).unwrap().count(), 1);
    let svg = std::fs::read_to_string(folder.path().join("figures/portrait.svg")).unwrap();
    for part in ["height=\"60mm\"", ">-q<", ">−0.20<", ">shade<", ">speed<"] {
        assert!(svg.contains(part), "{part}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn with_no_adapter_auto_takes_the_cpu_and_gpu_says_what_to_install() {
    let folder = with_study(include_str!("../../examples/pendulum.toml"));
    for (words, status, said) in [
        ("run study.toml", 0, "the CPU engine runs"),
        ("run study.toml --device gpu", 1, "mesa-vulkan-drivers"),
    ] {
        let hidden = [
            ("VK_ICD_FILENAMES", "none.json"),
            ("VK_DRIVER_FILES", "none.json"),
            ("VK_ADD_DRIVER_FILES", ""),
        ];
        assert_exit(hbvm(folder.path(), words).envs(hidden), status, said);
    }
}

#[test]
fn every_example_is_a_sound_study() {
    let paths = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let studies = paths.filter(|path| path.extension().is_some_and(|kind| kind == "toml"));
    let counts: Vec<u64> = studies.map(|path| Study::load(path).unwrap().trajectories().unwrap()).collect();
    assert!(counts.len() >= 9 && !counts.contains(&0));
}

const LONG: &str = "
    model.name = 'henon-heiles'
    method.step = 0.25
    time = { end = 1500.1, save_every = 100 }
    ensemble = { count = 2000, energy = 0.125, solve_for = 'px', values.y.uniform = [-0.4, 0.6] }
    event = [{ name = 'section', when = 'x', direction = 'up' }]
    measure = { indicators = ['lyapunov'], observables.height = 'y' }";

#[test]
fn a_run_that_is_killed_at_many_moments_resumes_to_the_same_bits() {
    assert_survives_kills(LONG);
}

#[test]
fn a_killed_run_under_a_tolerance_resumes_to_the_same_bits() {
    assert_survives_kills(&LONG.replace("method.step = 0.25", ""));
}

/// A shell starts its background jobs with SIGINT ignored, so one that came before the command's handler would be lost.
#[allow(unused_mut, reason = "only some systems have the signal")]
fn interruptible(mut command: Command) -> Command {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    // SAFETY: `signal` may be called between fork and exec, and the closure touches no memory.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(&mut command, || {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            Ok(())
        });
    }
    command
}

fn assert_survives_kills(text: &str) {
    let (folder, words) =
        (with_study(text), "run study.toml --device cpu --threads 1 --memory 8MB --resume --quiet");
    let (result, mut kills) = (folder.path().join("results/study"), 0);
    // The waits grow, so the run ends however slow the machine is.
    for round in 0.. {
        let mut child = interruptible(hbvm(folder.path(), words)).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(Duration::from_secs_f64(0.002 * 1.35f64.powi(round)));
        match [None, None, Some("-TERM"), None, Some("-INT")][round as usize % 5].filter(|_| cfg!(unix)) {
            Some(signal) => {
                Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap();
            }
            None => child.kill().unwrap(),
        }
        if child.wait().unwrap().success() || Outcome::load(&result).is_ok() {
            break;
        }
        kills += 1;
    }
    assert!(kills > 10);
    assert_same(
        &Outcome::load(&result).unwrap(),
        &crate::on_cpu(&Study::from_toml(text).unwrap()).unwrap(),
        0.0,
    );
}

/// A limit on the size of files fails a write as a full disk does.
#[cfg(unix)]
#[test]
fn a_run_whose_writes_fail_resumes_to_the_same_bits() {
    let text = LONG.replace("1500.1", "200.1");
    let (folder, words) = (with_study(&text), "run study.toml --device cpu --memory 8MB --resume");
    let mut limited = Command::new("sh");
    let script = format!("trap '' XFSZ; ulimit -f 1500; exec \"$0\" \"$@\" {words}");
    limited.current_dir(&folder).args(["-c", &script]).args(program());
    assert_exit(&mut limited, 1, "--resume");
    assert_exit(&mut hbvm(folder.path(), words), 0, "2000 finished");
    assert_same(
        &Outcome::load(folder.path().join("results/study")).unwrap(),
        &crate::on_cpu(&Study::from_toml(&text).unwrap()).unwrap(),
        0.0,
    );
}
