//! The native half of the Python package. `python/hbvm/_native.pyi` describes it.

#[path = "../../src/bin/hbvm/cli/mod.rs"]
mod cli;
mod request;

use hbvm::{Array, Ensemble, Error, Notice, Options, Outcome, Shard};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};
use request::Request;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

type Labels = std::collections::BTreeMap<String, Vec<String>>;

fn raise(error: Error) -> PyErr {
    match error {
        Error::Input(message) => PyValueError::new_err(message),
        Error::Io { .. } => PyOSError::new_err(error.to_string()),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}

/// What does not change a result.
#[derive(FromPyObject)]
struct Settings {
    out: Option<PathBuf>,
    adapter: Option<String>,
    threads: Option<usize>,
    memory: Option<u64>,
    shard: Option<(u64, u64)>,
    resume: bool,
    overwrite: bool,
}

/// Runs on a thread of its own, while this one passes notices to `tell` and watches for Ctrl-C.
#[pyfunction]
fn run<'py>(
    py: Python<'py>,
    request: Request,
    settings: Settings,
    tell: &Bound<'py, PyAny>,
) -> PyResult<Option<(String, Bound<'py, PyDict>, Labels)>> {
    let (interrupt, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
    let mut options = request.options().map_err(raise)?.resume(settings.resume).overwrite(settings.overwrite);
    options = settings.adapter.as_deref().into_iter().fold(options, Options::adapter);
    options = settings.threads.into_iter().fold(options, Options::threads);
    options = settings.memory.into_iter().fold(options, Options::memory);
    if let Some((index, count)) = settings.shard {
        options = options.shard(Shard::new(index, count).map_err(raise)?);
    }
    // The channel closes when the run drops its options.
    let options = options.interrupt(interrupt.clone()).observer(move |notice| drop(sender.send(notice)));
    let worker = std::thread::Builder::new().stack_size(8 << 20).spawn(move || match settings.out {
        Some(folder) => hbvm::run_to_folder(&request.study()?, &options, folder).map(|_| None),
        None => hbvm::run(&request.study()?, &options).map(Some),
    })?;
    let (receiver, mut raised) = (Mutex::new(receiver), None);
    loop {
        let next = py.detach(|| {
            receiver.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(Duration::from_millis(50))
        });
        let told = match next {
            Ok(Notice::Info(text)) => tell.call1(("info", text)).map(drop),
            Ok(Notice::Warning(text)) => tell.call1(("warning", text)).map(drop),
            Ok(Notice::Progress { done, .. }) => tell.call1(("progress", done)).map(drop),
            Err(mpsc::RecvTimeoutError::Disconnected) => break,
            _ => Ok(()),
        };
        if let Err(error) = told.and_then(|()| py.check_signals()) {
            interrupt.store(true, Ordering::Relaxed);
            raised.get_or_insert(error);
        }
    }
    let outcome = py
        .detach(|| worker.join())
        .map_err(|_| PyRuntimeError::new_err("hbvm failed; please report this"))?;
    let outcome = raised.map_or_else(|| outcome.map_err(raise), Err)?;
    outcome.map(|outcome| Ok((outcome.report.to_json(), arrays(py, &outcome)?, outcome.labels))).transpose()
}

/// The bytes and the shape of each array, by its name in a result folder.
fn arrays<'py>(py: Python<'py>, outcome: &Outcome) -> PyResult<Bound<'py, PyDict>> {
    let all = PyDict::new(py);
    let put = |name: &str, array: &Array| {
        all.set_item(name, (PyByteArray::new(py, bytemuck::cast_slice(array)), array.shape()))
    };
    let plain = [
        ("initial", Some(&outcome.initial)),
        ("final", Some(&outcome.final_states)),
        ("time", Some(&outcome.time)),
        ("energy_error", outcome.energy_error.as_ref()),
        ("sample_times", outcome.sample_times.as_ref()),
        ("samples", outcome.samples.as_ref()),
        ("transition", outcome.transition.as_ref()),
    ];
    plain.into_iter().try_for_each(|(name, array)| array.map_or(Ok(()), |array| put(name, array)))?;
    let groups = [
        ("parameters", &outcome.parameters),
        ("invariant_errors", &outcome.invariant_errors),
        ("events", &outcome.events),
        ("indicators", &outcome.indicators),
        ("history", &outcome.history),
        ("along", &outcome.along),
        ("observables", &outcome.observables),
        ("observables_by_grid", &outcome.observables_by_grid),
    ];
    for (group, named) in groups {
        named.iter().try_for_each(|(name, array)| put(&format!("{group}/{name}"), array))?;
    }
    let codes: Vec<u8> = outcome.status.iter().map(|&status| status as u8).collect();
    all.set_item("status", (PyByteArray::new(py, &codes), [codes.len()]))?;
    if let Some(events) = &outcome.stopped_by {
        all.set_item("stopped_by", (PyByteArray::new(py, bytemuck::cast_slice(events)), [events.len()]))?;
    }
    Ok(all)
}

#[pyfunction]
fn trajectories(py: Python<'_>, request: Request) -> PyResult<u64> {
    py.detach(|| request.options().and_then(|_| request.study()?.trajectories())).map_err(raise)
}

#[pyfunction]
fn files(py: Python<'_>, request: Request) -> PyResult<Vec<PathBuf>> {
    py.detach(|| request.files()).map_err(raise)
}

#[pyfunction]
fn builds_on(request: Request, header: Vec<String>) -> PyResult<bool> {
    Ok(request.study().map_err(raise)?.ensemble.builds_on(&Vec::from_iter(header.iter().map(String::as_str))))
}

#[pyfunction]
fn header(path: PathBuf, known: Vec<String>) -> PyResult<Vec<String>> {
    Ensemble::file(path).header(&Vec::from_iter(known.iter().map(String::as_str))).map_err(raise)
}

#[pyfunction]
fn summary(report: &str) -> PyResult<String> {
    let report = serde_json::from_str::<hbvm::Report>(report);
    report.map(|report| report.to_string()).map_err(|error| PyValueError::new_err(error.to_string()))
}

#[pyfunction]
fn check_folder(folder: PathBuf) -> PyResult<(String, Labels)> {
    Outcome::load(folder).map(|outcome| (outcome.report.to_json(), outcome.labels)).map_err(raise)
}

#[pyfunction]
fn merge(py: Python<'_>, folders: Vec<PathBuf>, out: PathBuf) -> PyResult<()> {
    py.detach(|| hbvm::merge(&folders, out)).map(drop).map_err(raise)
}

#[pyfunction]
fn version() -> &'static str {
    env!("CARGO_PKG_VERSION")
}

#[pyfunction]
fn devices(py: Python<'_>) -> String {
    serde_json::json!(py.detach(hbvm::devices)).to_string()
}

#[pyfunction]
fn tableau(k: usize, s: usize) -> PyResult<String> {
    Ok(cli::tableau::text(&hbvm::Tableau::new(k, s).map_err(raise)?, true))
}

#[pyfunction]
fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| cli::main(words))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        builds_on, check_folder, command, devices, files, header, merge, run, summary, tableau, trajectories,
        version,
    };
}
