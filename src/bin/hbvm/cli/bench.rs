//! `hbvm bench`: this machine's speed, as a Markdown table.

use super::say;
use hbvm::{Device, Ensemble, Method, Model, Options, Outcome, Result, Study, Time, Values};

const STEP: f64 = 0.25;
const STEPS: f64 = 400.0;
/// An ensemble grows until a run takes this long, so that a large GPU is filled.
const SECONDS: f64 = 0.4;
const COMPARED: u64 = 32;

fn study(model: &str, count: u64) -> Study {
    let ensemble = match model {
        "pendulum" => Ensemble::values([("q", Values::Uniform(0.1, 3.0))]),
        "fpu" => Ensemble::values([("p", Values::Normal(0.0, 0.15))]),
        _ => Ensemble::values([("y", Values::Uniform(-0.5, 0.7)), ("py", Values::Uniform(-0.5, 0.5))])
            .on_shell(1.0 / 12.0, "px"),
    };
    Study::new(Model::named(model), Method::with_step(STEP), Time::until(STEP * STEPS), ensemble.count(count))
}

pub fn bench(adapter: Option<&str>) -> Result<()> {
    let mut engines = vec![
        ("reference".to_owned(), Options::default().device(Device::Reference)),
        ("cpu".into(), Options::default().device(Device::Cpu)),
    ];
    let adapters = adapter.map_or_else(
        || Ok(hbvm::devices()),
        |name| hbvm::Adapter::choose(Some(name), hbvm::Precision::F32).map(|one| vec![one]),
    )?;
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    say(format_args!(
        "hbvm {} on {} {}, {threads} threads.",
        env!("CARGO_PKG_VERSION"),
        std::env::consts::OS,
        std::env::consts::ARCH
    ));
    for adapter in &adapters {
        let caution = if adapter.software {
            " It runs on the CPU, so its speed says nothing about a GPU's."
        } else {
            ""
        };
        say(format_args!("gpu {} is {adapter}, driver {}.{caution}", adapter.index, adapter.driver));
        let options = Options::default().device(Device::Gpu).adapter(&adapter.index.to_string());
        let name = format!("gpu {}{}", adapter.index, if adapter.software { " (software)" } else { "" });
        engines.extend(
            adapter.precisions.iter().map(|&precision| (name.clone(), options.clone().precision(precision))),
        );
    }
    say(format_args!(
        "{STEPS} steps of {STEP} with s = 4. The gap is the median distance of the end from the reference engine's.\n"
    ));
    say(
        "| model | engine | precision | trajectories | steps/s | sweeps a step | gap | energy error | compile (s) |",
    );
    say("|---|---|---|--:|--:|--:|--:|--:|--:|");
    for model in ["pendulum", "henon-heiles", "fpu"] {
        let expected = hbvm::run(&study(model, COMPARED), &engines[0].1)?;
        for (name, options) in &engines {
            let cells =
                measure(model, options, &expected).unwrap_or_else(|error| format!("{error} | | | | | |"));
            say(format_args!("| {model} | {name} | {cells} |"));
        }
    }
    Ok(())
}

fn measure(model: &str, options: &Options, expected: &Outcome) -> Result<String> {
    let mut outcome = hbvm::run(&study(model, COMPARED), options)?;
    let compile = outcome.report.seconds.compile;
    while outcome.report.seconds.integrate < SECONDS && outcome.report.trajectories < 1 << 20 {
        outcome = hbvm::run(&study(model, 4 * outcome.report.trajectories), options)?;
    }
    let distance = |(a, b): (&[f64], &[f64])| a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    let mut gaps: Vec<f64> =
        outcome.final_states.rows().zip(expected.final_states.rows()).map(distance).collect();
    gaps.sort_by(f64::total_cmp);
    let report = &outcome.report;
    Ok(format!(
        "{} | {} | {:.2e} | {:.1} | {:.0e} | {:.0e} | {compile:.2}",
        report.precision,
        report.trajectories,
        report.steps as f64 / report.seconds.integrate,
        report.sweeps as f64 / report.steps as f64,
        gaps[gaps.len() / 2],
        report.largest_energy_error.unwrap_or(f64::NAN)
    ))
}
