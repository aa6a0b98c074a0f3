//! The keys of a study file. Their values are checked later, as for a study built in Rust.

use super::section::{Entry, Section};
use super::{Along, Direction, Event, Indicator, Iteration, Measure, Method, SampleTimes, Study, Time};
use crate::ensemble::{Ensemble, Formulas, Values, Written};
use crate::error::{Result, bad_input, require, suggest};
use crate::model::{Ends, Form, Model, Source, Table};
use std::path::Path;

pub fn study(table: &toml::Table, folder: &Path) -> Result<Study> {
    let study = Section::new("", table, &["model", "method", "time", "ensemble", "event", "measure"])?;
    Ok(Study {
        model: model(&study.need("model", "[model] name = \"pendulum\"")?, folder)?,
        method: study.optional("method", method)?.unwrap_or_default(),
        time: time(&study.need("time", "[time] end = 100")?)?,
        ensemble: ensemble(&study.need("ensemble", "[ensemble] starts = [[1, 0]]")?, folder)?,
        events: study.optional("event", events)?.unwrap_or_default(),
        measure: study.optional("measure", measure)?.unwrap_or_default(),
    })
}

pub fn model(entry: &Entry<'_>, folder: &Path) -> Result<Model> {
    const FORMS: [&str; 4] = ["name", "hamiltonian", "equations", "bond"];
    const OF_HAMILTONIAN: [&str; 2] = ["coordinates", "momenta"];
    const OF_EQUATIONS: [&str; 2] = ["variables", "order"];
    const OTHERS: [&str; 8] =
        ["sites", "site", "ends", "sizes", "parameters", "definitions", "tables", "invariants"];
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
        sizes: section.optional("sizes", |all| all.named(Entry::whole))?.unwrap_or_default(),
        parameters: section
            .optional("parameters", |all| all.named(|one| one.nested(&Entry::real)))?
            .unwrap_or_default(),
        definitions: section.optional("definitions", |all| all.named(Entry::expression))?.unwrap_or_default(),
        tables: section.optional("tables", |all| all.named(|one| table(one, folder)))?.unwrap_or_default(),
        invariants: section.optional("invariants", |all| all.named(Entry::expression))?.unwrap_or_default(),
    })
}

fn table(entry: &Entry<'_>, folder: &Path) -> Result<Table> {
    let section = entry.section(&["values", "file", "axes", "periodic", "points"])?;
    let source = match section.one_of(&["values", "file"])? {
        ("file", path) => Source::File(folder.join(path.text()?)),
        (_, values) => {
            let nested = values.nested(&Entry::real)?;
            let (shape, numbers) = nested.rectangular().map_err(|error| error.within(&values.place))?;
            Source::Values(shape, Vec::from_iter(numbers.into_iter().copied()).into())
        }
    };
    let axis = |ends: &Entry<'_>| {
        let [first, last] = ends.tuple("[first, last], as in axes = [[0, 1]]")?;
        Ok([first.real()?, last.real()?])
    };
    Ok(Table {
        source,
        axes: section.optional("axes", |all| all.list(axis))?.unwrap_or_default(),
        periodic: section.optional("periodic", |all| all.list(Entry::flag))?.unwrap_or_default(),
        points: section.optional("points", |all| all.list(Entry::real))?,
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

pub fn time(entry: &Entry<'_>) -> Result<Time> {
    let section = entry.section(&["start", "end", "save_every", "save_at", "transient"])?;
    Ok(Time {
        start: section.optional("start", Entry::real)?.unwrap_or(0.0),
        end: section.need("end", "end = 100")?.real()?,
        save_every: section.optional("save_every", Entry::real)?,
        save_at: section.optional("save_at", sample_times)?,
        transient: section.optional("transient", Entry::real)?,
    })
}

fn sample_times(entry: &Entry<'_>) -> Result<SampleTimes> {
    if entry.value.is_array() {
        return entry.list(Entry::real).map(SampleTimes::List);
    }
    entry.value.as_table().ok_or_else(|| entry.expected("a list of times, or { log = [first, last, n] }"))?;
    let [first, last, count] =
        entry.section(&["log"])?.need("log", "{ log = [1, 1000, 31] }")?.tuple("[first, last, n]")?;
    Ok(SampleTimes::Log(first.real()?, last.real()?, count.whole()?))
}

fn ensemble(entry: &Entry<'_>, folder: &Path) -> Result<Ensemble> {
    let section = entry.section(&[
        "starts",
        "file",
        "values",
        "count",
        "seed",
        "energy",
        "solve_for",
        "temperature",
    ])?;
    let is_given = |key: &&str| section.get(key).is_some();
    // With a shell or a temperature every variable may be left out.
    let is_sampled = ["values", "energy", "temperature"].iter().any(is_given);
    let mut ensemble = match section.one_of(&["starts", "file"]) {
        Ok(("starts", rows)) => Ensemble::starts(rows.list(|row| {
            row.value
                .as_array()
                .ok_or_else(|| row.expected("a row such as [1, 0], as in starts = [[1, 0]]"))?;
            row.list(Entry::real)
        })?),
        Ok((_, path)) => Ensemble::file(folder.join(path.text()?)),
        Err(error) if is_given(&"starts") => return Err(error),
        Err(_) if is_sampled => Ensemble::values::<&str>([]),
        Err(_) => return Err(entry.expected("one of `starts`, `file`, `values` and `temperature`")),
    };
    ensemble.values = section.optional("values", |all| all.named(values))?.or(ensemble.values);
    ensemble.temperature = section.optional("temperature", values)?;
    ensemble.count = section.optional("count", Entry::whole)?;
    ensemble.seed = section.optional("seed", Entry::whole)?;
    if ["energy", "solve_for"].iter().any(is_given) {
        let energy = values(&section.need("energy", "energy = 0.125")?)?;
        ensemble = ensemble.on_shells(energy, &section.need("solve_for", "solve_for = \"px\"")?.text()?);
    }
    Ok(ensemble)
}

fn values(entry: &Entry<'_>) -> Result<Values> {
    const KINDS: [&str; 6] = ["uniform", "normal", "log_uniform", "grid", "log_grid", "list"];
    if !entry.value.is_table() {
        let formulas =
            |_| entry.nested(&Entry::expression).map(|all| Values::Formulas(Formulas(Written::Entries(all))));
        return entry.real().map(Values::Fixed).or_else(formulas);
    }
    let (kind, given) = entry.section(&KINDS)?.one_of(&KINDS)?;
    if kind == "list" {
        return given.list(Entry::real).map(Values::List);
    }
    if kind.ends_with("grid") {
        let [first, last, points] = given.tuple("[a, b, n]")?;
        let grid = if kind == "grid" { Values::Grid } else { Values::LogGrid };
        return Ok(grid(first.real()?, last.real()?, points.whole()?));
    }
    let [a, b] = given.tuple(if kind == "normal" { "[mean, sd]" } else { "[a, b]" })?;
    Ok(match (kind, a.real(), b.real()) {
        ("uniform", Ok(low), Ok(high)) => Values::Uniform(low, high),
        ("normal", Ok(mean), Ok(deviation)) => Values::Normal(mean, deviation),
        (_, Ok(low), Ok(high)) => Values::LogUniform(low, high),
        ("uniform", ..) => Values::uniform(a.expression()?, b.expression()?),
        ("normal", ..) => Values::normal(a.expression()?, b.expression()?),
        _ => Values::log_uniform(a.expression()?, b.expression()?),
    })
}

fn events(entry: &Entry<'_>) -> Result<Vec<Event>> {
    const DIRECTIONS: [(&str, Direction); 3] =
        [("up", Direction::Up), ("down", Direction::Down), ("both", Direction::Both)];
    require!(entry.value.is_array(), "event: write [[event]], in double brackets, above each event");
    entry.list(|entry| {
        let section = entry.section(&["name", "when", "direction", "period", "where", "stop"])?;
        let mut event = Event::new(
            &section.need("name", "name = \"section\"")?.text()?,
            section.need("when", "when = \"x\"")?.expression()?,
        );
        event.direction = section.optional("direction", |word| word.choice(&DIRECTIONS))?.unwrap_or_default();
        event.condition = section.optional("where", Entry::expression)?;
        if let Some(period) = section.get("period") {
            event = match period.real() {
                Ok(period) => event.period(period),
                Err(_) => event.period_formula(period.expression()?),
            };
        }
        match section.get("stop") {
            Some(stop) if stop.value.is_bool() => event.stop = stop.flag()?,
            Some(stop) => {
                let count =
                    stop.whole().map_err(|_| stop.expected("true, false or a count, without quotes"))?;
                event.stop_after = Some(count);
            }
            None => {}
        }
        Ok(event)
    })
}

fn measure(entry: &Entry<'_>) -> Result<Measure> {
    const KEYS: [&str; 8] =
        ["indicators", "tangent", "history", "transition", "along", "observables", "by_grid", "samples"];
    let section = entry.section(&KEYS)?;
    let flag = |key: &str| section.optional(key, Entry::flag);
    let mut measure = Measure {
        tangent: section.optional("tangent", |vector| vector.list(Entry::real))?,
        history: flag("history")?.unwrap_or(false),
        transition: flag("transition")?.unwrap_or(false),
        along: section.optional("along", |all| all.named(along))?.unwrap_or_default(),
        observables: section.optional("observables", |all| all.named(Entry::expression))?.unwrap_or_default(),
        by_grid: flag("by_grid")?.unwrap_or(false),
        samples: flag("samples")?.unwrap_or(true),
        ..Measure::default()
    };
    for word in section.optional("indicators", |all| all.list(|word| Ok(word.clone())))?.unwrap_or_default() {
        measure = with_indicator(measure, &word)?;
    }
    Ok(measure)
}

fn with_indicator(measure: Measure, entry: &Entry<'_>) -> Result<Measure> {
    let word = entry.text()?;
    let count_after = |stem: &str| word.strip_prefix(stem).and_then(|digits| digits.parse().ok());
    require!(
        !word.starts_with("spectrum")
            || !measure.indicators.contains(&Indicator::Spectrum)
            || measure.exponents == count_after("spectrum"),
        "{}: there is one spectrum; keep the longer one",
        entry.place
    );
    require!(word != "gali", "{}: give GALI its order, as in gali2", entry.place);
    let named = Indicator::ALL.into_iter().find(|indicator| indicator.name() == word);
    match (named, count_after("gali"), count_after("spectrum")) {
        (Some(indicator), ..) => Ok(measure.indicator(indicator)),
        (_, Some(order), _) => Ok(measure.gali(order)),
        (.., Some(count)) => Ok(measure.spectrum(count)),
        _ => {
            let known =
                Indicator::ALL.map(Indicator::name).into_iter().chain(["gali2", "gali3", "spectrum3"]);
            Err(bad_input!("{}: unknown value `{word}`; {}", entry.place, suggest(&word, known)))
        }
    }
}

fn along(entry: &Entry<'_>) -> Result<Along> {
    const KINDS: [&str; 5] = ["min", "max", "mean", "integral", "end"];
    entry.value.as_table().ok_or_else(|| entry.expected("a table such as { max = \"x\" }"))?;
    let (kind, given) = entry.section(&KINDS)?.one_of(&KINDS)?;
    Ok(match kind {
        "min" => Along::Min,
        "max" => Along::Max,
        "mean" => Along::Mean,
        "integral" => Along::Integral,
        _ => Along::End,
    }(given.expression()?))
}
