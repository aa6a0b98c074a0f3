//! What the engines make of long sums. `tests/engines/sums.rs` checks the motion.

use super::problem;
use crate::model::{Model, System};
use crate::program::{Prelude, Program};
use crate::step::looped;

fn lines(program: &Program) -> usize {
    let of_prelude = |prelude: &Prelude| match prelude {
        Prelude::Once(program) | Prelude::Screen(program) => lines(program),
        Prelude::Loop(looped) => lines(&looped.body),
    };
    program.lines.len() + program.preludes.iter().map(of_prelude).sum::<usize>()
}

#[test]
fn code_for_all_pairs_grows_with_the_bodies_and_not_with_the_pairs() {
    let distance = "sqrt((x[i] - x[j])^2 + (y[i] - y[j])^2)";
    for pair in ["m[i]*m[j]/r(i, j)", "max(1 + sin(t)/9 - r(i, j), 0)^2"] {
        let energy = format!("sum(u[i]^2 + v[i]^2, i = 1..N) + sum({pair}, i = 1..N, j = i+1..N)");
        let model =
            Model::hamiltonian(energy, ["x[N]", "y[N]"], ["u[N]", "v[N]"]).definition("r(i, j)", distance);
        let staged = looped::staged(&problem(&model.size("N", 100).parameter("m[N]", 1.0), 4, 2));
        // Written out, each would have several lines for each of the 4,950 pairs.
        for program in [&staged.force, &staged.change, &staged.round_off, &staged.noise, &staged.guards] {
            assert!(lines(program) < 4950, "{pair}: {}", lines(program));
        }
    }
}

#[test]
fn a_lattice_has_neighbours_and_like_masses() {
    let sites = |energy: &str| {
        System::new(&Model::hamiltonian(energy, ["q[40]"], ["p[40]"]))
            .unwrap()
            .lattice
            .map(|lattice| lattice.sites)
    };
    let bonds = "sum((q[i + 1] - q[i])^4, i = 1..39)";
    assert_eq!(sites(&format!("sum(p[i]^2/i, i = 1..40) + {bonds}")), Some(40));
    assert_eq!(sites(&format!("sum(p[i]^2/2^i, i = 1..40) + {bonds}")), None);
    assert_eq!(sites("sum(p[i]^2 + q[i]^4, i = 1..40)"), None);
    assert_eq!(sites("sum(p[i]^2, i = 1..40) + sum(cos(q[i] - q[j]), i = 1..40, j = 1..i)"), None);
}
