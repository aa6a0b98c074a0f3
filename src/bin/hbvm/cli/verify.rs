//! `hbvm verify`: a table of models and precisions.

use super::{FAILED, note, say};
use hbvm::{Ensemble, Error, Method, Model, Options, Precision, Result, Study, Time, Values};
use std::path::Path;

/// A model's name, a step and the values of the starts.
type Case<'a> = (&'a str, f64, &'a [(&'a str, Values)]);

/// The built-in models, each with a step and starts that suit it.
fn built_in() -> Vec<(String, Study)> {
    use Values::{Normal, Uniform};
    let cases: [Case<'_>; 5] = [
        ("pendulum", 0.25, &[("q", Uniform(0.1, 3.0)), ("p", Uniform(0.0, 2.0))]),
        ("henon-heiles", 0.25, &[("y", Uniform(-0.2, 0.2)), ("px", Uniform(0.2, 0.4))]),
        ("fpu", 0.25, &[("p", Normal(0.0, 0.15))]),
        (
            "fpu-stiff",
            0.01,
            &[("q1", Uniform(0.68, 0.7)), ("q2", Uniform(0.7, 0.72)), ("p2", Uniform(1.0, 1.5))],
        ),
        ("kepler", 0.05, &[("x", Uniform(0.4, 0.5)), ("py", Uniform(1.5, 1.8))]),
    ];
    let study = |(name, step, values): Case<'_>| {
        let ensemble = Ensemble::values(values.iter().cloned()).count(32);
        (
            name.to_owned(),
            Study::new(Model::named(name), Method::with_step(step), Time::until(100.0 * step), ensemble),
        )
    };
    cases.into_iter().map(study).collect()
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
    say(format_args!("{adapter}: the largest gap of a step from the CPU reference, in ε\n"));
    say(format_args!(
        "{:<16}{}",
        "model",
        precisions.iter().map(|precision| format!("{precision:>14}")).collect::<String>()
    ));
    let (mut failures, mut refusals) = (Vec::new(), Vec::new());
    for (name, study) in &studies {
        let mut line = format!("{name:<16}");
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
            line += &format!("{cell:>14}");
        }
        say(line);
    }
    if refusals.len() == studies.len() * precisions.len() {
        return Err(Error::Input(refusals.swap_remove(0)));
    }
    refusals.iter().for_each(|reason| note(format_args!("warning: {reason}")));
    failures.iter().for_each(|failure| note(format_args!("error: {failure}")));
    Ok(if failures.is_empty() { 0 } else { FAILED })
}
