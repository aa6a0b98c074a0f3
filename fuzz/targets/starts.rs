//! No file of starts makes a reader panic.

#![no_main]

use hbvm::{Ensemble, Method, Model, Study, Time};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = std::env::temp_dir().join(format!("hbvm-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes).unwrap();
    let _ =
        Study::new(Model::named("pendulum"), Method::with_step(0.1), Time::until(1.0), Ensemble::file(&path))
            .trajectories();
    std::fs::remove_file(path).unwrap();
});
