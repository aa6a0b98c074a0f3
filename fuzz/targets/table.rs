//! No file of a table makes its reader or its spline panic.

#![no_main]

use hbvm::{Ensemble, Method, Model, Study, Table, Time};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = std::env::temp_dir().join(format!("hbvm-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes).unwrap();
    let mut table = Table::file(&path);
    for axes in 0..4 {
        let model = Model::named("pendulum").table("V", table.clone());
        let _ = Study::new(model, Method::with_step(0.1), Time::until(1.0), Ensemble::starts([[1.0, 0.0]]))
            .trajectories();
        table = if axes == 1 { table.periodic_axis(0.0, 1.0) } else { table.axis(0.0, 1.0) };
    }
    std::fs::remove_file(path).unwrap();
});
