//! A GPU is checked, and its faults cost nothing.

use crate::Engine;
use crate::common::*;
use hbvm::{
    Along, Device, Ensemble, Error, Event, Measure, Method, Model, Outcome, Precision, Sabotage, Study, Time,
    Values,
};

crate::facts! {
    a_kernel_without_its_fences_is_caught on lavapipe_df64,
    the_check_is_quiet_on_chaotic_near_singular_and_large_orbits on gpus,
    the_kernels_for_real_gpus_agree_with_the_cpu on gpus,
    values_beyond_the_range_are_explained on gpus,
    events_and_measurements_beyond_the_range_are_told on lavapipe_f32,
    a_launch_that_the_driver_cuts_short_is_redone on lavapipe_df64,
    faults_are_retried_and_then_reported_with_the_checkpoint_intact on lavapipe_df64,
    a_model_too_large_for_a_kernel_is_refused_with_the_reason on lavapipe_df64,
}

fn section() -> Study {
    henon_heiles(0.125, 64, Method::with_step(0.25), 100.0)
}

fn a_kernel_without_its_fences_is_caught(engine: &Engine) {
    let options = engine.options.clone().sabotage(Sabotage { guards_off: true, ..Sabotage::default() });
    let error = hbvm::run(&section(), &options).unwrap_err();
    assert!(matches!(&error, Error::Imprecise(message) if message.contains("llvmpipe")), "{error}");
    assert!(matches!(hbvm::verify(&section(), &options), Err(Error::Imprecise(_))));

    let folder = tempfile::tempdir().unwrap();
    let report = hbvm::run_to_folder(&section(), &options.device(Device::Auto), folder.path()).unwrap();
    assert_eq!(report.device, Device::Cpu);
    assert!(report.warnings[0].contains("llvmpipe") && report.largest_energy_error.unwrap() < 1e-14);
}

fn the_check_is_quiet_on_chaotic_near_singular_and_large_orbits(engine: &Engine) {
    let method = Method::with_step(0.25);
    let plunges = Ensemble::values([("x", Values::Fixed(1.0)), ("py", Values::Grid(0.01, 0.8, 64))]);
    let whirls = Ensemble::values([("q", Values::Grid(1e3, 1e6, 32)), ("p", Values::Fixed(2.5))]);
    let large = Ensemble::values([("y", Values::Grid(1e8, 3e9, 32)), ("px", Values::Fixed(4e9))]);
    for study in [
        henon_heiles(1.0 / 6.0, 64, method.clone(), 500.0),
        Study::new(Model::named("kepler"), Method::with_step(0.01), Time::until(1.2), plunges),
        Study::new(Model::named("pendulum"), method.clone(), Time::until(25.0), whirls),
        Study::new(Model::named("henon-heiles").parameter("lambda", 1e-10), method, Time::until(25.0), large),
    ] {
        for check in
            [engine.run(&study).report.check.unwrap(), hbvm::verify(&study, &engine.options).unwrap()]
        {
            assert!(check.steps > 0 && check.gap > 0.0 && check.gap < check.limit / 4.0, "{check:?}");
        }
    }
}

/// They differ from those for software drivers in their fences, their reads and their reductions.
fn the_kernels_for_real_gpus_agree_with_the_cpu(engine: &Engine) {
    let options = engine.options.clone().sabotage(Sabotage { as_hardware: true, ..Sabotage::default() });
    let kicks = Ensemble::values([("p", Values::Normal(0.0, 0.15))]).count(2);
    let chain =
        Study::new(Model::named("fpu").sites(600), Method::with_step(0.25).s(2), Time::until(0.0), kicks);
    for mut study in [section(), chain] {
        study.time = Time::until(5.0).save_every(1.0);
        let expected =
            hbvm::run(&study, &hbvm::Options::default().device(Device::Cpu)).unwrap().samples.unwrap();
        assert_near(
            &hbvm::run(&study, &options).unwrap().samples.unwrap(),
            &expected,
            engine.epsilons(100.0),
        );
    }
}

fn values_beyond_the_range_are_explained(engine: &Engine) {
    const YEAR: f64 = 3.156e7;
    let model = Model::hamiltonian("(px^2 + py^2)/(2*m) - G*M*m/sqrt(x^2 + y^2)", ["x", "y"], ["px", "py"]);
    let model = model.parameter("G", 6.674e-11).parameter("M", 1.989e30).parameter("m", 5.972e24);
    let earth = Study::new(
        model,
        Method::with_step(YEAR / 100.0),
        Time::until(YEAR),
        Ensemble::starts([[1.496e11, 0.0, 0.0, 1.779e29]]),
    );
    let mut faint = single(OSCILLATOR, [1e-36, 0.0], 1.0);
    faint.ensemble = Ensemble::starts([[1.0, 0.0], [1e-39, 0.0]]);
    for study in [earth, faint] {
        match hbvm::run(&study, &engine.options) {
            Ok(outcome) => {
                assert!(engine.precision == Precision::F64 && outcome.report.failures() == 0, "{outcome:?}")
            }
            Err(error) => assert!(
                engine.precision != Precision::F64 && error.to_string().contains("rescale"),
                "{error}"
            ),
        }
    }
}

fn a_launch_that_the_driver_cuts_short_is_redone(engine: &Engine) {
    let study = henon_heiles(0.125, 1, Method::with_step(0.25), 40_000.0);
    let sabotage = Sabotage { ignore_loop_limit: true, ..Sabotage::default() };
    assert_same(
        &hbvm::run(&study, &engine.options.clone().sabotage(sabotage)).unwrap(),
        &engine.run(&study),
        0.0,
    );
}

fn faults_are_retried_and_then_reported_with_the_checkpoint_intact(engine: &Engine) {
    let (study, none) = (section(), Sabotage::default);
    let expected = engine.run(&study);
    for launches in [2..4, 2..usize::MAX] {
        let is_lasting = launches.len() > 2;
        for sabotage in [
            Sabotage { lose_device: launches.clone(), ..none() },
            Sabotage { kill: launches.clone(), ..none() },
            Sabotage { drop_download: launches.clone(), ..none() },
            Sabotage { exhaust_memory: launches.clone(), ..none() },
        ] {
            let (folder, count) = (tempfile::tempdir().unwrap(), sabotage.launches.clone());
            let result =
                hbvm::run_to_folder(&study, &engine.options.clone().sabotage(sabotage), folder.path());
            assert!(count.load(std::sync::atomic::Ordering::Relaxed) > 4);
            if is_lasting {
                assert!(
                    matches!(&result, Err(Error::Device(message)) if message.contains("llvmpipe")),
                    "{result:?}"
                );
                hbvm::run_to_folder(&study, &engine.options.clone().resume(true), folder.path()).unwrap();
            }
            assert_same(&Outcome::load(folder.path()).unwrap(), &expected, 0.0);
        }
    }
}

fn a_model_too_large_for_a_kernel_is_refused_with_the_reason(engine: &Engine) {
    let names =
        |letter: char| (0..30).flat_map(move |body| (0..3).map(move |axis| format!("{letter}{body}_{axis}")));
    let pairs = (0..30).flat_map(|i| {
        (0..i)
            .map(move |j| format!("1/sqrt((q{i}_0 - q{j}_0)^2 + (q{i}_1 - q{j}_1)^2 + (q{i}_2 - q{j}_2)^2)"))
    });
    let text = format!(
        "({})/2 - {}",
        names('p').map(|name| name + "^2").collect::<Vec<_>>().join(" + "),
        pairs.collect::<Vec<_>>().join(" - ")
    );
    let starts = Ensemble::values(names('q').map(|name| (name, Values::Normal(0.0, 10.0)))).count(2);
    let study = Study::new(
        Model::hamiltonian(text.as_str(), names('q'), names('p')),
        Method::with_step(0.01),
        Time::until(0.1),
        starts,
    );
    let error = hbvm::run(&study, &engine.options).unwrap_err().to_string();
    assert!(error.contains("limit") && error.contains("--device cpu"), "{error}");
    let report = hbvm::run(&study, &engine.options.clone().device(Device::Auto)).unwrap().report;
    assert!(report.device == Device::Cpu && report.largest_energy_error.unwrap() < 1e-13);
}

/// The state is within the range, and its square is not. A motion that only decays to there loses nothing.
fn events_and_measurements_beyond_the_range_are_told(engine: &Engine) {
    let study = |size: f64, damping: f64| {
        let model = Model::equations(["x"], 2, ["-x - c*x'"]).parameter("c", damping);
        by_default(model, &[size, 0.0], 100.0)
            .measure(Measure::default().along("power", Along::Mean("x^2".into())))
    };
    let far = study(1e20, 0.0).measure(Measure::default()).event(Event::new("even", "x^2 - x'^2"));
    assert!(hbvm::run(&far, &engine.options).is_err_and(|error| error.to_string().contains("rescale")));
    assert!(warns_of(&engine.run(&study(1e-24, 0.0)), "rescale"));
    engine.run_clean(&study(1.0, 1.0));
}
