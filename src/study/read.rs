//! The keys of a study file. Their values are checked later, as for a study built in Rust.

use super::section::{Entry, Section};
use super::{Direction, Event, Indicator, Iteration, Measure, Method, Study, Time};
use crate::ensemble::{Ensemble, Values};
use crate::error::{Result, bad_input, require};
use crate::model::{Ends, Form, Model};
use std::path::Path;

pub fn study(table: &toml::Table, folder: &Path) -> Result<Study> {
    let study = Section::new("", table, &["model", "method", "time", "ensemble", "event", "measure"])?;
    Ok(Study {
        model: model(&study.need("model", "[model] name = \"pendulum\"")?)?,
        method: study.optional("method", method)?.unwrap_or_default(),
        time: time(&study.need("time", "[time] end = 100")?)?,
        ensemble: ensemble(&study.need("ensemble", "[ensemble] starts = [[1, 0]]")?, folder)?,
        events: study.optional("event", events)?.unwrap_or_default(),
        measure: study.optional("measure", measure)?.unwrap_or_default(),
    })
}

pub fn model(entry: &Entry<'_>) -> Result<Model> {
    const FORMS: [&str; 4] = ["name", "hamiltonian", "equations", "bond"];
    const OF_HAMILTONIAN: [&str; 2] = ["coordinates", "momenta"];
    const OF_EQUATIONS: [&str; 2] = ["variables", "order"];
    const OTHERS: [&str; 5] = ["sites", "site", "ends", "parameters", "definitions"];
    let section = entry.section(&[&FORMS[..], &OF_HAMILTONIAN, &OF_EQUATIONS, &OTHERS].concat())?;
    let (key, given) = section.one_of(&FORMS)?;
    for (owner, keys) in [("hamiltonian", OF_HAMILTONIAN), ("equations", OF_EQUATIONS)] {
        if key != owner {
            section.refuse(&keys, key)?;
        }
    }
    let form = match key {
        "name" => Form::Named { name: given.text()? },
        "hamiltonian" => Form::Hamiltonian {
            hamiltonian: given.expression()?,
            coordinates: section.need("coordinates", "coordinates = [\"q\"]")?.texts()?,
            momenta: section.need("momenta", "momenta = [\"p\"]")?.texts()?,
        },
        "equations" => Form::Equations {
            variables: section.need("variables", "variables = [\"x\"]")?.texts()?,
            order: section.optional("order", Entry::whole)?.unwrap_or(1),
            equations: given.list(Entry::expression)?,
        },
        _ => {
            section.need("sites", "sites = 32")?;
            Form::Chain { bond: given.expression()? }
        }
    };
    Ok(Model {
        form,
        sites: section.optional("sites", Entry::whole)?,
        site: section.optional("site", Entry::expression)?,
        ends: section
            .optional("ends", |ends| ends.choice(&[("fixed", Ends::Fixed), ("periodic", Ends::Periodic)]))?,
        parameters: section.optional("parameters", |all| all.named(Entry::real))?.unwrap_or_default(),
        definitions: section.optional("definitions", |all| all.named(Entry::expression))?.unwrap_or_default(),
    })
}

fn method(entry: &Entry<'_>) -> Result<Method> {
    const ITERATIONS: [(&str, Iteration); 3] =
        [("auto", Iteration::Auto), ("fixed-point", Iteration::FixedPoint), ("blended", Iteration::Blended)];
    let section = entry.section(&["s", "k", "step", "iteration", "tolerance", "scales"])?;
    Ok(Method {
        s: section.optional("s", Entry::whole)?,
        k: section.optional("k", Entry::whole)?,
        step: section.optional("step", Entry::real)?,
        tolerance: section.optional("tolerance", Entry::real)?,
        scales: section.optional("scales", |all| all.named(Entry::real))?.unwrap_or_default(),
        iteration: section.optional("iteration", |word| word.choice(&ITERATIONS))?.unwrap_or_default(),
    })
}

fn time(entry: &Entry<'_>) -> Result<Time> {
    let section = entry.section(&["start", "end", "save_every"])?;
    Ok(Time {
        start: section.optional("start", Entry::real)?.unwrap_or(0.0),
        end: section.need("end", "end = 100")?.real()?,
        save_every: section.optional("save_every", Entry::real)?,
    })
}

fn ensemble(entry: &Entry<'_>, folder: &Path) -> Result<Ensemble> {
    let section = entry.section(&["starts", "file", "values", "count", "seed", "energy", "solve_for"])?;
    // A shell with every other variable at 0 needs no `values`.
    let only_shell = ["starts", "file", "values"].iter().all(|key| section.get(key).is_none());
    let mut ensemble = match section.one_of(&["starts", "file", "values"]) {
        Ok(("starts", rows)) => Ensemble::starts(rows.list(|row| {
            row.value
                .as_array()
                .ok_or_else(|| row.expected("a row such as [1, 0], as in starts = [[1, 0]]"))?;
            row.list(Entry::real)
        })?),
        Ok(("file", path)) => Ensemble::file(folder.join(path.text()?)),
        Ok((_, all)) => Ensemble::values(all.named::<_, Vec<_>>(values)?),
        Err(_) if only_shell && section.get("energy").is_some() => Ensemble::values::<&str>([]),
        Err(error) => return Err(error),
    };
    ensemble.count = section.optional("count", Entry::whole)?;
    ensemble.seed = section.optional("seed", Entry::whole)?;
    if section.get("energy").is_some() || section.get("solve_for").is_some() {
        let energy = section.need("energy", "energy = 0.125")?.real()?;
        ensemble = ensemble.on_shell(energy, &section.need("solve_for", "solve_for = \"px\"")?.text()?);
    }
    Ok(ensemble)
}

fn values(entry: &Entry<'_>) -> Result<Values> {
    const KINDS: [&str; 3] = ["uniform", "normal", "grid"];
    const OTHERWISE: &str = "For starts of any other shape, list their rows in `starts` or a `file`.";
    if entry.value.is_array() {
        return Err(bad_input!(
            "{}\n{OTHERWISE}",
            entry.expected("a number, { uniform = [a, b] }, { normal = [mean, sd] } or { grid = [a, b, n] }")
        ));
    }
    if !entry.value.is_table() {
        return entry.real().map(Values::Fixed).map_err(|error| bad_input!("{error}\n{OTHERWISE}"));
    }
    Ok(match entry.section(&KINDS)?.one_of(&KINDS)? {
        ("uniform", ends) => {
            let [low, high] = ends.tuple("[a, b]")?;
            Values::Uniform(low.real()?, high.real()?)
        }
        ("normal", moments) => {
            let [mean, deviation] = moments.tuple("[mean, sd]")?;
            Values::Normal(mean.real()?, deviation.real()?)
        }
        (_, grid) => {
            let [first, last, points] = grid.tuple("[a, b, n]")?;
            Values::Grid(first.real()?, last.real()?, points.whole()?)
        }
    })
}

fn events(entry: &Entry<'_>) -> Result<Vec<Event>> {
    const DIRECTIONS: [(&str, Direction); 3] =
        [("up", Direction::Up), ("down", Direction::Down), ("both", Direction::Both)];
    require!(entry.value.is_array(), "event: write [[event]], in double brackets, above each event");
    entry.list(|entry| {
        let section = entry.section(&["name", "when", "direction", "period", "stop"])?;
        Ok(Event {
            name: section.need("name", "name = \"section\"")?.text()?,
            when: section.need("when", "when = \"x\"")?.expression()?,
            direction: section.optional("direction", |word| word.choice(&DIRECTIONS))?.unwrap_or_default(),
            period: section.optional("period", Entry::real)?,
            stop: section.optional("stop", Entry::flag)?.unwrap_or(false),
        })
    })
}

fn measure(entry: &Entry<'_>) -> Result<Measure> {
    let indicators = Indicator::ALL.map(|indicator| (indicator.name(), indicator));
    let section = entry.section(&["indicators", "tangent", "observables", "samples"])?;
    Ok(Measure {
        indicators: section
            .optional("indicators", |all| all.list(|word| word.choice(&indicators)))?
            .unwrap_or_default(),
        tangent: section.optional("tangent", |vector| vector.list(Entry::real))?,
        observables: section.optional("observables", |all| all.named(Entry::expression))?.unwrap_or_default(),
        samples: section.optional("samples", Entry::flag)?.unwrap_or(true),
    })
}
