//! `hbvm run`: progress, signals and the closing summary.

use super::arguments::Run;
use super::plot::{Pictures, plot};
use super::{FAILED, note, say};
use hbvm::{Error, Notice, Options, Result, Status, Study};
use indicatif::{ProgressBar, ProgressStyle};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const TICKS: u64 = 1_000_000;

pub fn run(arguments: &Run) -> Result<u8> {
    if !arguments.plot && arguments.pictures != Pictures::default() {
        return Err(Error::Input("the flags of pictures need --plot; add it".into()));
    }
    let pictures = arguments.pictures.options()?;
    let study = Study::load(&arguments.study)?;
    let default = || Path::new("results").join(arguments.study.file_stem().unwrap_or_default());
    let folder = arguments.out.clone().unwrap_or_else(default);
    let bar = if arguments.quiet { ProgressBar::hidden() } else { progress_bar() };
    let options =
        options(arguments).interrupt(catch_signals()).observer(observer(bar.clone(), arguments.quiet));
    let result = hbvm::run_to_folder(&study, &options, &folder);
    bar.finish_and_clear();
    let report = result.inspect_err(|error| {
        if matches!(error, Error::Interrupted | Error::Io { .. } | Error::Device(_))
            && folder.join("run.json").exists()
        {
            note("The work up to the last checkpoint is kept. Add --resume to go on.");
        }
    })?;
    if !arguments.quiet {
        say(format_args!("{report}\nresult        {}", folder.display()));
    }
    if report.trajectories > 0 && report.failures() + report.count(Status::NoStart) == report.trajectories {
        // Other shards may hold the part of a grid that has starts.
        if report.failures() > 0 || report.shard.is_none() {
            note(if report.failures() > 0 {
                "error: every trajectory failed"
            } else {
                "error: no point of `values` has this energy"
            });
            return Ok(FAILED);
        }
    }
    if arguments.plot {
        let paths = plot(&folder, &folder, &pictures, arguments.quiet).inspect_err(|_| {
            note(format_args!("The result is kept. Draw it with: hbvm plot {}", folder.display()));
        })?;
        paths
            .iter()
            .filter(|_| !arguments.quiet)
            .for_each(|path| say(format_args!("picture       {}", path.display())));
    }
    Ok(0)
}

fn options(arguments: &Run) -> Options {
    let mut options =
        Options::default().device(arguments.device).resume(arguments.resume).overwrite(arguments.overwrite);
    options = arguments.precision.into_iter().fold(options, Options::precision);
    options = arguments.adapter.as_deref().into_iter().fold(options, Options::adapter);
    options = arguments.threads.into_iter().fold(options, Options::threads);
    options = arguments.memory.into_iter().fold(options, Options::memory);
    arguments.shard.into_iter().fold(options, Options::shard)
}

/// The first Ctrl-C or SIGTERM asks for a checkpoint. The second ends the process, which is safe too.
fn catch_signals() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    let seen = flag.clone();
    // Without a handler a signal still leaves the last periodic checkpoint.
    let _ = ctrlc::set_handler(move || {
        if seen.swap(true, Ordering::Relaxed) {
            std::process::exit(FAILED.into());
        }
    });
    flag
}

fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left");
    ProgressBar::new(TICKS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

fn observer(bar: ProgressBar, quiet: bool) -> impl Fn(Notice) + Send + Sync + 'static {
    // A resumed run's earlier steps must not count towards its rate.
    let first = std::sync::OnceLock::new();
    move |notice| match notice {
        Notice::Warning(warning) => bar.suspend(|| note(format_args!("warning: {warning}"))),
        Notice::Info(choice) if !quiet => bar.suspend(|| note(choice)),
        Notice::Progress { done, steps, .. } => {
            bar.set_position((done * TICKS as f64) as u64);
            let before = *first.get_or_init(|| {
                bar.reset_eta();
                bar.reset_elapsed();
                steps
            });
            bar.set_message(format!(
                "{:.2e} steps/s",
                steps.saturating_sub(before) as f64 / bar.elapsed().as_secs_f64().max(1e-3)
            ));
        }
        _ => {}
    }
}
