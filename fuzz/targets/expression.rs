//! No text makes the parser or the derivatives panic.

#![no_main]

use hbvm::{Ensemble, Method, Model, Study, Table, Time};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (hamiltonian, definition) = text.split_once('\n').unwrap_or((text, "1"));
    let model = Model::hamiltonian(hamiltonian, ["q[N]"], ["p[N]"])
        .size("N", 2)
        .parameter("a", 2.0)
        .matrix("m", [[1.0, 2.0], [3.0, 4.0]])
        .table("V", Table::values([1.0, 0.0, 2.0, 5.0]).axis(0.0, 3.0))
        .definition("d(x)", definition);
    let _ =
        Study::new(model, Method::with_step(0.1), Time::until(1.0), Ensemble::starts([[1.0, 0.0, 0.5, 0.0]]))
            .trajectories();
});
