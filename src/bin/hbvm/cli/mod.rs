//! The command line, on the library's public API alone. The Python package runs this same code.

mod arguments;
mod bench;
mod plot;
mod run;
pub mod tableau;
mod verify;

use arguments::{Arguments, Command};
use clap::Parser;
use hbvm::{Error, Outcome, Result, Study};
use std::ffi::OsString;
use std::io::Write;
use std::path::Path;

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Returns the exit status.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = match Arguments::try_parse_from(words) {
        Ok(arguments) => arguments,
        Err(error) => {
            let _ = error.print();
            return if error.use_stderr() { BAD_INPUT } else { 0 };
        }
    };
    execute(arguments.command).unwrap_or_else(|error| {
        note(format_args!("error: {error}"));
        if matches!(error, Error::Input(_)) { BAD_INPUT } else { FAILED }
    })
}

fn execute(command: Command) -> Result<u8> {
    match command {
        Command::Run(arguments) => return run::run(&arguments),
        Command::Verify { study, adapter, precision } => {
            return verify::verify(study.as_deref(), adapter.as_deref(), precision);
        }
        Command::Plot { folder, out, pictures } => {
            let paths = plot::plot(&folder, out.as_ref().unwrap_or(&folder), &pictures.options()?, false)?;
            paths.iter().for_each(|path| say(path.display()));
        }
        Command::Export { folder, out } => {
            Outcome::load(&folder)?
                .export(out.as_ref().unwrap_or(&folder))?
                .iter()
                .for_each(|path| say(path.display()));
        }
        Command::Merge { folders, out } => say(hbvm::merge(&folders, out)?),
        Command::Bench { adapter } => bench::bench(adapter.as_deref())?,
        Command::Devices => devices(),
        Command::Tableau { k, s, json } => say(tableau::text(&hbvm::Tableau::new(k, s)?, json)),
        Command::Shader { study, precision, target, crossings, out } => {
            let study = Study::load(study)?;
            let text = match crossings {
                true => hbvm::crossing_shader(&study, precision, target)?.unwrap_or_default(),
                false => hbvm::shader(&study, precision, target)?,
            };
            write_out(out.as_deref(), &text)?;
        }
    }
    Ok(0)
}

fn devices() {
    for adapter in hbvm::devices() {
        let precisions: Vec<String> = adapter.precisions.iter().map(ToString::to_string).collect();
        say(format_args!("{:<4} {adapter}, {}: {}", adapter.index, adapter.driver, precisions.join(" ")));
    }
    say("cpu  the CPU engine: f64");
    if hbvm::devices().is_empty() {
        note("No GPU adapter was found. On Linux a GPU needs its Vulkan driver and libvulkan1.");
    }
}

fn write_out(path: Option<&Path>, bytes: &[u8]) -> Result<()> {
    let written = path.map_or_else(|| std::io::stdout().write_all(bytes), |path| std::fs::write(path, bytes));
    match written {
        Err(source) if source.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::Io { path: path.unwrap_or("standard output".as_ref()).into(), source })
        }
        _ => Ok(()),
    }
}

/// A line on standard output. Unlike `println!` it does not panic when a pipe closes.
fn say(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stdout(), "{line}");
}

/// The same on standard error.
fn note(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}
