//! `hbvm verify`: a Markdown table of studies and precisions.

use super::bench::{say_adapter, say_machine};
use super::{FAILED, note, say};
use hbvm::{
    Along, Ensemble, Error, Event, Indicator, Iteration, Measure, Method, Model, Options, Precision, Result,
    Study, Time, Values,
};
use std::path::Path;

/// The built-in models at default settings, and then the kinds of kernel that those leave out.
fn built_in() -> Vec<(String, Study)> {
    use Values::{Normal, Uniform};
    let study = |name: &str, values: &[(&str, Values)]| {
        let ensemble = Ensemble::values(values.iter().cloned()).count(32);
        (name.to_owned(), Study::new(Model::named(name), Method::default(), Time::until(100.0), ensemble))
    };
    let mut all = vec![
        study("pendulum", &[("q", Uniform(0.1, 3.0)), ("p", Uniform(0.0, 2.0))]),
        study("henon-heiles", &[("y", Uniform(-0.2, 0.2)), ("px", Uniform(0.2, 0.4))]),
        study("fpu", &[("p", Normal(0.0, 0.15))]),
        study(
            "fpu-stiff",
            &[("q1", Uniform(0.68, 0.7)), ("q2", Uniform(0.7, 0.72)), ("p2", Uniform(1.0, 1.5))],
        ),
        study("kepler", &[("x", Uniform(0.4, 0.5)), ("py", Uniform(1.5, 1.8))]),
    ];
    let [mut fixed, mut blended, orbits] = [0, 0, 1].map(|index| all[index].1.clone());
    (fixed.method, blended.method) =
        (Method::with_step(0.25), Method::default().iteration(Iteration::Blended));
    let measure = Measure::default().indicator(Indicator::Sali).along("height", Along::Mean("y".into()));
    let measured = orbits.event(Event::new("section", "x")).measure(measure);
    let others = [
        ("a section, SALI and a mean", measured),
        ("a fixed step", fixed),
        ("the blended iteration", blended),
    ];
    all.extend(others.map(|(name, study)| (name.to_owned(), study)));
    all
}

pub fn verify(study: Option<&Path>, adapter: Option<&str>, only: Option<Precision>) -> Result<u8> {
    let studies = match study {
        Some(path) => {
            vec![(path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), Study::load(path)?)]
        }
        None => built_in(),
    };
    let adapter = hbvm::Adapter::choose(adapter, only.unwrap_or(Precision::F32))?;
    let precisions = only.map_or(adapter.precisions.clone(), |precision| vec![precision]);
    say_machine();
    say_adapter(&adapter);
    say("Each cell has the largest gap of a step from the CPU reference, in ε.\n");
    let heads = String::from_iter(precisions.iter().map(|precision| format!(" {precision:>8} |")));
    say(format_args!("| {:<26} |{heads}\n|{:-<28}|{}", "study", "", "---------:|".repeat(precisions.len())));
    let (mut failures, mut refusals) = (Vec::new(), Vec::new());
    for (name, study) in &studies {
        let mut line = format!("| {name:<26} |");
        for &precision in &precisions {
            let cell = match hbvm::verify(
                study,
                &Options::default().adapter(&adapter.index.to_string()).precision(precision),
            ) {
                Ok(check) => format!("ok {:5.1}", check.gap),
                Err(Error::Input(reason)) => {
                    refusals.push(reason);
                    "refused".into()
                }
                Err(error) => {
                    failures.push(format!("{name}, {precision}: {error}"));
                    "FAILED".into()
                }
            };
            line += &format!(" {cell:>8} |");
        }
        say(line);
    }
    say("");
    if refusals.len() == studies.len() * precisions.len() {
        return Err(Error::Input(refusals.swap_remove(0)));
    }
    refusals.iter().for_each(|reason| note(format_args!("warning: {reason}")));
    failures.iter().for_each(|failure| note(format_args!("error: {failure}")));
    Ok(if failures.is_empty() { 0 } else { FAILED })
}
