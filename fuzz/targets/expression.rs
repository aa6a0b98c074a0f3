//! No text makes the parser or the derivatives panic.

#![no_main]

use hbvm::{Ensemble, Method, Model, Study, Time};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (hamiltonian, definition) = text.split_once('\n').unwrap_or((text, "1"));
    let model = Model::hamiltonian(hamiltonian, ["q"], ["p"]).parameter("a", 2.0).definition("d", definition);
    let _ = Study::new(model, Method::with_step(0.1), Time::until(1.0), Ensemble::starts([[1.0, 0.0]]))
        .trajectories();
});
