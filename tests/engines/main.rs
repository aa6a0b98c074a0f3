//! Facts that must hold on every engine. Each is run on each engine and precision of this machine.
//!
//! A GPU test with no adapter is reported as ignored, or fails if `HBVM_REQUIRE_GPU` is set.

mod accuracy;
mod alignments;
mod along;
mod angles;
mod cards;
#[path = "../common/mod.rs"]
mod common;
mod compensation;
mod contacts;
mod deviations;
mod drift;
mod elementary;
mod events;
mod failure;
mod features;
mod formats;
mod independence;
mod indicators;
mod invariants;
mod narrow;
mod orders;
mod scales;
mod selection;
mod singular;
mod special;
mod splitting;
mod stiff;
mod sums;
mod switches;
mod tables;
mod time;
mod tolerance;
mod trust;

use hbvm::{Device, Instructions, Options, Outcome, Precision, Sabotage, Study};
use libtest_mimic::{Arguments, Completion, Trial};

#[derive(Clone)]
pub(crate) struct Engine {
    pub(crate) name: &'static str,
    pub(crate) precision: Precision,
    pub(crate) options: Options,
}

impl Engine {
    #[track_caller]
    pub(crate) fn run(&self, study: &Study) -> Outcome {
        hbvm::run(study, &self.options).unwrap()
    }

    /// The result of a run that must finish without a warning.
    #[track_caller]
    pub(crate) fn run_clean(&self, study: &Study) -> Outcome {
        let outcome = self.run(study);
        common::assert_clean(&outcome);
        outcome
    }

    /// The default tolerance, times `count`.
    pub(crate) fn tolerances(&self, count: f64) -> f64 {
        count * self.bound([1e-5, 1e-10, 1e-10])
    }

    /// The one of three bounds that is for this precision.
    pub(crate) fn bound(&self, [f32, df64, f64]: [f64; 3]) -> f64 {
        match self.precision {
            Precision::F32 => f32,
            Precision::Df64 => df64,
            _ => f64,
        }
    }

    pub(crate) fn epsilons(&self, count: f64) -> f64 {
        count * self.precision.epsilon()
    }

    pub(crate) fn is_gpu(&self) -> bool {
        !matches!(self.name, "reference" | "cpu" | "avx2" | "interpreter")
    }

    pub(crate) fn is_double(&self) -> bool {
        self.precision != Precision::F32
    }
}

/// Where a fact is tested. SwiftShader is slow, so only `every` includes it.
pub(crate) mod on {
    use super::{Engine, Precision};

    pub(crate) fn every(_: &Engine) -> bool {
        true
    }

    pub(crate) fn usual(engine: &Engine) -> bool {
        engine.name != "swiftshader"
    }

    pub(crate) fn fast(engine: &Engine) -> bool {
        usual(engine) && engine.name != "reference"
    }

    pub(crate) fn doubles(engine: &Engine) -> bool {
        usual(engine) && engine.is_double()
    }

    pub(crate) fn hosts(engine: &Engine) -> bool {
        !engine.is_gpu()
    }

    pub(crate) fn cpu(engine: &Engine) -> bool {
        hosts(engine) && engine.name != "reference"
    }

    /// For long runs that test the driver or the physics, and no part of an engine.
    pub(crate) fn fastest(engine: &Engine) -> bool {
        engine.name == "cpu"
    }

    pub(crate) fn cpu_and_df64(engine: &Engine) -> bool {
        cpu(engine) || lavapipe_df64(engine)
    }

    /// For large kernels, which compile fastest in f32.
    pub(crate) fn hosts_and_f32(engine: &Engine) -> bool {
        hosts(engine) || (usual(engine) && !engine.is_double())
    }

    pub(crate) fn cpu_and_f32(engine: &Engine) -> bool {
        hosts_and_f32(engine) && engine.name != "reference"
    }

    pub(crate) fn gpus(engine: &Engine) -> bool {
        usual(engine) && engine.is_gpu()
    }

    pub(crate) fn kernels(engine: &Engine) -> bool {
        engine.is_gpu()
    }

    pub(crate) fn lavapipe_f32(engine: &Engine) -> bool {
        engine.name == "lavapipe" && !engine.is_double()
    }

    pub(crate) fn lavapipe_df64(engine: &Engine) -> bool {
        engine.name == "lavapipe" && engine.precision == Precision::Df64
    }
}

/// A name, the engines, and the test.
pub(crate) type Fact = (&'static str, fn(&Engine) -> bool, fn(&Engine));

macro_rules! facts {
    ($($test:ident on $engines:ident),* $(,)?) => {
        pub const FACTS: &[$crate::Fact] = &[$((concat!(module_path!(), "::", stringify!($test)), $crate::on::$engines, $test)),*];
    };
}

pub(crate) use facts;

fn engines() -> Vec<Engine> {
    use Precision::{Df64, F32, F64};
    let host = |name, device| Engine { name, precision: F64, options: Options::default().device(device) };
    let mut engines = vec![host("reference", Device::Reference), host("cpu", Device::Cpu)];
    for (name, instructions) in [("avx2", Instructions::Avx2), ("interpreter", Instructions::Interpreted)] {
        let options = engines[1].options.clone().sabotage(Sabotage { instructions, ..Sabotage::default() });
        engines.push(Engine { name, precision: F64, options });
    }
    let mut adapters =
        vec![("lavapipe", "lavapipe", vec![F32, Df64, F64]), ("swiftshader", "swiftshader", vec![F32, Df64])];
    adapters.extend(
        hbvm::devices()
            .into_iter()
            .find(|adapter| !adapter.software)
            .map(|adapter| ("hardware", "0", adapter.precisions)),
    );
    for (name, adapter, precisions) in adapters {
        let options = Options::default().device(Device::Gpu).adapter(adapter);
        engines.extend(precisions.into_iter().map(|precision| Engine {
            name,
            precision,
            options: options.clone().precision(precision),
        }));
    }
    engines
}

/// Why the AVX2 engine has no tests of its own here, if it has none.
fn excuse_for_avx2() -> Option<&'static str> {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        return (!is_x86_feature_detected!("avx512f")).then_some("without AVX-512, `cpu` is this engine");
    }
    Some("this processor has no AVX2")
}

fn trial(&(name, _, test): &Fact, engine: &Engine) -> Trial {
    let (name, engine) = (
        format!("{}::{}_{}", name.trim_start_matches("engines::"), engine.name, engine.precision),
        engine.clone(),
    );
    Trial::ignorable_test(name, move || {
        let is_software = matches!(engine.name, "lavapipe" | "swiftshader");
        if is_software && hbvm::Adapter::choose(Some(engine.name), engine.precision).is_err() {
            let reason = format!("there is no {} adapter; scripts/check installs it", engine.name);
            return if std::env::var_os("HBVM_REQUIRE_GPU").is_some() {
                Err(reason.into())
            } else {
                Ok(Completion::ignored_with(reason))
            };
        }
        if let Some(reason) = excuse_for_avx2().filter(|_| engine.name == "avx2") {
            return Ok(Completion::ignored_with(reason));
        }
        test(&engine);
        Ok(Completion::Completed)
    })
}

/// Compiling kernels takes most of the time. So the quick run gives a fact one precision, the first that it is for,
/// and leaves the others to the long run. These files of facts have more.
const IN_EVERY_PRECISION: [&str; 2] = ["elementary", "trust"];
const ALSO_IN_DF64: [&str; 4] = ["accuracy", "events", "splitting", "tolerance"];
/// The interpreter and AVX2 differ from `cpu` only in how they run a program, which these files cover.
const IN_EVERY_LOWERING: [&str; 9] =
    ["accuracy", "elementary", "events", "failure", "independence", "special", "splitting", "sums", "tables"];
/// Those that are slow even so.
const SLOW: [&str; 18] = [
    "accuracy::a_wave_may_enter_a_chain_at_rest::lavapipe_df64",
    "accuracy::long_and_periodic_chains_agree_with_the_reference::lavapipe_df64",
    "accuracy::the_three_models_agree_with_the_reference::swiftshader_df64",
    "cards::kernels_in_storage_agree_with_the_cpu::lavapipe",
    "deviations::lorenz_has_its_published_spectrum::lavapipe",
    "deviations::strong_contraction_at_rest_loses_no_exponent::reference",
    "deviations::the_transition_matrix_is_symplectic_and_is_the_derivative::lavapipe",
    "elementary::exponential_functions_are_within_a_few_ulps::swiftshader_df64",
    "elementary::inverse_functions_and_roots_are_within_a_few_ulps::swiftshader_df64",
    "features::the_table_holds_with_all_features_together::lavapipe",
    "formats::a_run_with_every_kind_of_measurement_opens_resumes_and_extends::lavapipe",
    "indicators::indicators_are_taken_where_a_trajectory_stops::lavapipe",
    "singular::a_sine_may_touch_the_edge_of_a_domain::lavapipe",
    "splitting::random_models_agree_with_the_reference::lavapipe_df64",
    "stiff::sixteen_stiff_degrees_of_freedom_keep_their_energy::lavapipe",
    "stiff::the_stiff_chain_keeps_its_energy::lavapipe",
    "sums::loops_carry_deviations_under_both_iterations::avx2",
    "tolerance::the_first_step_does_not_cap_the_later_ones::lavapipe_df64",
];

/// `engines` are all those of the trial's fact.
fn is_quick(trial: &str, engine: &Engine, engines: &[&Engine]) -> bool {
    let is_in = |files: &[&str]| trial.split("::").next().is_some_and(|file| files.contains(&file));
    let first = engines.iter().find(|other| other.name == engine.name).map(|other| other.precision);
    let is_wanted = first == Some(engine.precision)
        || engine.name == "hardware"
        || is_in(&IN_EVERY_PRECISION)
        || (engine.precision == Precision::Df64 && is_in(&ALSO_IN_DF64));
    let is_covered = matches!(engine.name, "interpreter" | "avx2") && !is_in(&IN_EVERY_LOWERING);
    is_wanted && !is_covered && !SLOW.iter().any(|slow| trial.starts_with(slow))
}

fn main() -> std::process::ExitCode {
    let quick = [
        accuracy::FACTS,
        alignments::FACTS,
        along::FACTS,
        angles::FACTS,
        cards::FACTS,
        compensation::FACTS,
        contacts::FACTS,
        deviations::FACTS,
        elementary::FACTS,
        events::FACTS,
        failure::FACTS,
        features::FACTS,
        formats::FACTS,
        independence::FACTS,
        indicators::FACTS,
        invariants::FACTS,
        narrow::FACTS,
        orders::FACTS,
        scales::FACTS,
        selection::FACTS,
        singular::FACTS,
        special::FACTS,
        splitting::FACTS,
        stiff::FACTS,
        sums::FACTS,
        switches::FACTS,
        tables::FACTS,
        time::FACTS,
        tolerance::FACTS,
        trust::FACTS,
    ];
    let (engines, mut trials) = (engines(), Vec::new());
    for (facts, is_long) in [
        (quick.concat(), false),
        ([cards::long::FACTS, drift::FACTS, features::long::FACTS, special::long::FACTS].concat(), true),
    ] {
        for fact in &facts {
            let engines = Vec::from_iter(engines.iter().filter(|engine| fact.1(engine)));
            trials.extend(engines.iter().map(|engine| {
                let trial = trial(fact, engine);
                let is_left_out = is_long || !is_quick(trial.name(), engine, &engines);
                trial.with_ignored_flag(is_left_out)
            }));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
