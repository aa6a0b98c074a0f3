//! The programs that all engines share, against closed forms. Engines that agree say nothing about these.
//! They are private, so `src/lib.rs` compiles this folder as a part of the library's own tests.

mod control;
mod error;
mod functions;
mod pace;
mod search;
mod sums;
mod survey;
mod tallies;
mod work;

use crate::method::Tableau;
use crate::model::{Model, System};
use crate::program::{Arrays, Name, Program};
use crate::step::Problem;

fn problem(model: &Model, k: usize, s: usize) -> Problem {
    let plain = Problem::plain(System::new(model).unwrap().into(), Tableau::new(k, s).unwrap());
    Problem { adaptive: true, may_switch: true, ..plain }
}

fn oscillator() -> Model {
    Model::hamiltonian("(p^2 + q^2)/2", ["q"], ["p"])
}

/// The arrays after `program` has run on `given`. All other entries are 0.
fn run(program: &Program, given: &[(Name, &[f64])]) -> Arrays {
    let names = program.sources().chain(program.targets.clone()).map(|entry| entry.0);
    let lengths: Vec<_> = names.chain(given.iter().map(|array| array.0)).map(|name| (name, 64)).collect();
    let mut arrays = Arrays::new(&lengths, &[program]).unwrap();
    for (name, values) in given {
        arrays.set(*name, values);
    }
    arrays.run(program);
    arrays
}

#[track_caller]
fn assert_close(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "{found:e} is not {expected:e}");
}
