//! `hbvm bench`: this machine's speed at default settings, as a Markdown table.

use super::say;
use hbvm::{
    Adapter, Device, Direction, Ensemble, Event, Indicator, Measure, Method, Model, Options, Outcome,
    Precision, Result, Study, Time, Values,
};

const SPAN: f64 = 100.0;
/// An ensemble grows until a run takes this long, so that a large GPU is filled.
const SECONDS: f64 = 0.4;
const COMPARED: u64 = 32;

fn studies() -> [(&'static str, Study); 5] {
    let study = |model: &str, ensemble: Ensemble| {
        Study::new(Model::named(model), Method::default(), Time::until(SPAN), ensemble.count(COMPARED))
    };
    let values = [("y", Values::Uniform(-0.3, 0.4)), ("py", Values::Uniform(-0.2, 0.2))];
    let orbits = study("henon-heiles", Ensemble::values(values).on_shell(1.0 / 12.0, "px"));
    [
        ("pendulum", study("pendulum", Ensemble::values([("q", Values::Uniform(0.1, 3.0))]))),
        ("henon-heiles", orbits.clone()),
        ("its section", orbits.clone().event(Event::new("section", "x").direction(Direction::Up))),
        ("its SALI", orbits.measure(Measure::default().indicator(Indicator::Sali))),
        ("fpu", study("fpu", Ensemble::values([("p", Values::Normal(0.0, 0.15))]))),
    ]
}

pub fn say_machine() {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let (system, processor) = (std::env::consts::OS, std::env::consts::ARCH);
    say(format_args!("hbvm {} on {system} {processor}, {threads} threads.", env!("CARGO_PKG_VERSION")));
}

pub fn say_adapter(adapter: &Adapter) {
    let caution = if adapter.software { " It runs on the CPU, and says nothing about a GPU." } else { "" };
    say(format_args!("gpu {} is {adapter}, driver {}.{caution}", adapter.index, adapter.driver));
}

pub fn bench(adapter: Option<&str>) -> Result<()> {
    let mut engines = vec![("cpu".to_owned(), Options::default().device(Device::Cpu))];
    let adapters = adapter.map_or_else(
        || Ok(hbvm::devices()),
        |name| Adapter::choose(Some(name), Precision::F32).map(|one| vec![one]),
    )?;
    say_machine();
    for adapter in &adapters {
        say_adapter(adapter);
        let options = Options::default().device(Device::Gpu).adapter(&adapter.index.to_string());
        let name = format!("gpu {}{}", adapter.index, if adapter.software { " (software)" } else { "" });
        engines.extend(
            adapter.precisions.iter().map(|&precision| (name.clone(), options.clone().precision(precision))),
        );
    }
    say(format_args!(
        "Each orbit runs to t = {SPAN} at default settings. The gap is the median distance of its end from the reference \
         engine's at a tolerance of 1e-14. Busy is the share of the time in which the GPU had work.\n"
    ));
    say("| study | engine | precision | orbits | orbits/s | busy | gap | energy error | compile (s) |");
    say("|---|---|---|--:|--:|--:|--:|--:|--:|");
    for (title, study) in studies() {
        let mut strict = study.clone();
        strict.method = Method::with_tolerance(1e-14);
        let expected = hbvm::run(&strict, &Options::default().device(Device::Reference))?;
        for (name, options) in &engines {
            let cells = measure(study.clone(), options, &expected)
                .unwrap_or_else(|error| format!("{error} | | | | | |"));
            say(format_args!("| {title} | {name} | {cells} |"));
        }
    }
    say("");
    Ok(())
}

fn measure(mut study: Study, options: &Options, expected: &Outcome) -> Result<String> {
    let first = hbvm::run(&study, options)?;
    let distance = |(a, b): (&[f64], &[f64])| a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    let mut gaps: Vec<f64> =
        first.final_states.rows().zip(expected.final_states.rows()).map(distance).collect();
    gaps.sort_by(f64::total_cmp);
    let (compile, mut report) = (first.report.seconds.compile, first.report);
    // The first run may have compiled more on its way, so it never counts.
    while report.trajectories == COMPARED
        || (report.seconds.integrate < SECONDS && report.trajectories < 1 << 20)
    {
        study.ensemble = study.ensemble.count(4 * report.trajectories);
        report = hbvm::run(&study, options)?.report;
    }
    let busy = report
        .adapter
        .as_ref()
        .map(|_| format!("{:.0}%", 100.0 * report.seconds.device / report.seconds.integrate));
    Ok(format!(
        "{} | {} | {:.2e} | {} | {:.0e} | {:.0e} | {compile:.2}",
        report.precision,
        report.trajectories,
        report.trajectories as f64 / report.seconds.integrate,
        busy.unwrap_or_default(),
        gaps[gaps.len() / 2],
        report.largest_energy_error.unwrap_or(f64::NAN)
    ))
}
