//! Each mistake gets a message that names its place and says what to try.

use crate::on_cpu;
use hbvm::{Error, Study};

const GOOD: [&str; 4] = [
    "model = { name = 'pendulum' }",
    "method = { step = 0.1 }",
    "time = { end = 1 }",
    "ensemble = { starts = [[1, 0]] }",
];

#[track_caller]
fn assert_refused(change: &str, words: &[&str]) {
    let others = GOOD.into_iter().filter(|line| line.split(' ').next() != change.split(' ').next());
    let text = others.chain([change]).collect::<Vec<_>>().join("\n");
    match Study::from_toml(&text).and_then(|study| on_cpu(&study)) {
        Err(Error::Input(message)) => assert!(words.iter().all(|word| message.contains(word)), "{message}"),
        other => panic!("{change} gave {other:?}"),
    }
}

fn hamiltonian(text: &str) -> String {
    format!("model = {{ hamiltonian = '{text}', coordinates = ['q'], momenta = ['p'] }}")
}

#[test]
fn a_wrong_key_or_value_is_named() {
    assert_refused("method = { stepp = 0.1 }", &["method.stepp", "`step`"]);
    assert_refused("method = { dt = 0.1 }", &["did you mean `step`"]);
    assert_refused("ensemble = { values = { p = '1/q' } }", &["`starts` or a `file`"]);
    assert_refused("event = [{ name = 'near', when = 'q < 1' }]", &["a - b"]);
    assert_refused("method = { step = -0.1 }", &["method.step", "positive"]);
    assert_refused("method = { step = 0.1, s = 4, k = 3 }", &["k = 3", "k ≥ s"]);
    assert_refused("method = { scales = { qq = 1 } }", &["method.scales", "`qq`", "`q`"]);
    assert_refused("method = { scales = { p = 0 } }", &["method.scales.p", "positive"]);
    assert_refused("method = { scales = 1e-3 }", &["method.scales", "table"]);
    assert_refused("method = { step = 0.1, scales = { p = 1 } }", &["method.scales", "`tolerance`"]);
    assert_refused("time = { start = 1 }", &["time.end", "missing"]);
    assert_refused("time = { end = nan }", &["time.end", "finite"]);
    assert_refused("model = { name = 'pendulum', parameters = { G = 1 } }", &["`G`", "`g`"]);
    assert_refused("ensemble = { starts = [[1, 0], [1]] }", &["starts[1]"]);
    assert_refused("ensemble = { values = { q = { uniform = [0, 1] } } }", &["count"]);
    assert_refused(
        "ensemble = { count = 9, energy = -2, solve_for = 'p', values = { q = { uniform = [0, 1] } } }",
        &["reach this energy"],
    );
    assert_refused("event = [{ name = '../out', when = 'q' }]", &["event.name", "cannot name a file"]);
    assert_refused("measure = { indicators = ['salli'] }", &["`sali`"]);
}

#[test]
fn a_wrong_expression_is_pointed_at() {
    assert_refused(&hamiltonian("p^2/2 + 2q"), &["model.hamiltonian", "2*x", "^"]);
    assert_refused(&hamiltonian("p^2/2 + cso(q)"), &["`cos`"]);
    assert_refused(&hamiltonian("(p^2/2"), &["`)` is missing"]);
    assert_refused(&hamiltonian("p/0"), &["zero"]);
}

#[test]
fn each_limit_is_named() {
    assert_refused("method = { step = 0.1, s = 65 }", &["64"]);
    assert_refused("method = { step = 0.1, k = 129 }", &["128"]);
    assert_refused("method = { step = 1e-20 }", &["steps", "limit"]);
    assert_refused("time = { end = 1, save_every = 1e-12 }", &["samples", "limit"]);
    assert_refused("model = { name = 'fpu', sites = 1000000000 }", &["65536"]);
    assert_refused("model = { variables = ['x'], order = 1000, equations = ['x'] }", &["16"]);
    assert_refused(&hamiltonian(&"(".repeat(100_000)), &["limit of 200"]);
    assert_refused(&hamiltonian(&"q+".repeat(1_000_000)), &["limit"]);
}
