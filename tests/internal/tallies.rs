//! Tallies on each engine, which is given nothing but their definitions.

use super::{assert_close, oscillator, problem};
use crate::engine::{Backend, Batch, Leg, Records, Stepper};
use crate::measure::deviations::{MEGNO, growth};
use crate::step::Problem;
use crate::step::passes::Reduction;
use crate::step::tally::{OverTime, Tally};
use crate::{Device, Ends, Model, Options, Precision};

/// The integral of the state's squared length and of the time, and the largest of that square.
const INTEGRALS: Tally = Tally {
    terms: |entries| vec![entries[0].square()],
    totals: 1,
    across_variables: Reduction::Sum,
    values: |moment| vec![moment.totals[0], moment.elapsed],
    entries: 2,
    over_time: OverTime::Integral,
};
const MOST: Tally =
    Tally { values: |moment| vec![moment.totals[0]], entries: 1, over_time: OverTime::Largest, ..INTEGRALS };

/// What a row carries after `steps` steps of ¼ with an odd k, which puts a node at ½.
fn carried(
    backend: &Backend,
    model: &Model,
    tallies: &[Tally],
    groups: &[Vec<f64>],
    steps: u32,
) -> (Problem, Vec<f64>) {
    let (tangents, tallies) = (groups.len() - 1, tallies.to_vec());
    let problem = Problem { adaptive: false, tangents, tallies, ..problem(model, 5, 4) };
    let (mut stepper, mut state) =
        (Stepper::new(problem.clone(), backend.clone(), false).unwrap(), vec![0.0; problem.size()]);
    for (group, values) in groups.iter().enumerate() {
        problem.group(group).zip(values).for_each(|(at, &value)| state[at] = value);
    }
    let mut batch = Batch::new(stepper.layout);
    batch.push([0.0, 0.25], &[], &state, false);
    stepper
        .round(&mut batch, &Leg { until: steps.into(), ..Leg::side_step(0.0) }, &[0], &mut Records::default())
        .unwrap();
    assert_eq!(batch.progress[0].taken, u64::from(steps));
    let carried = batch.row(0).carried().collect();
    (problem, carried)
}

fn assert_tallies(options: Options, share: f64) {
    let backend = Backend::named(options.device, &options).unwrap();
    // With q = cos 2t the squared length is 1 + 3 sin² 2t. Its peak at π/4 lies between the nodes.
    let fast = Model::hamiltonian("p^2/2 + 2*q^2", ["q"], ["p"]);
    let (_, found) = carried(&backend, &fast, &[MOST, INTEGRALS], &[vec![1.0, 0.0]], 4);
    assert_close(found[2], 4.0, 1e-4);
    assert_close(found[3], 2.5 - 0.375 * 4f64.sin(), share.max(1e-8));
    assert_close(found[4], 0.5, share);

    // Each site of this chain is such an oscillator. Teams of threads and the CPU's segments add them up.
    let chain = Model::chain(101, "0*r").site("2*q^2").ends(Ends::Periodic);
    let (_, found) = carried(&backend, &chain, &[INTEGRALS], &[vec![1.0; 101]], 4);
    assert_close(found[202], 101.0 * (2.5 - 0.375 * 4f64.sin()), 1e-5);

    // Four deviation vectors of a saddle, each along an axis, grow and shrink at their own rates.
    let saddle = Model::equations(["a", "b", "c", "d"], 1, ["a", "-b", "c/2", "0*d"]);
    let axes = (0..5).map(|group| (1..5).map(|axis| f64::from(axis == group)).collect());
    let (problem, found) = carried(&backend, &saddle, &[growth(4), MEGNO], &axes.collect::<Vec<_>>(), 400);
    for (vector, rate) in [1.0, -1.0, 0.5, 0.0].into_iter().enumerate() {
        let entry = found[problem.group(1 + vector).nth(vector).unwrap()];
        assert!((1.0 / 256.0..=256.0).contains(&entry));
        assert!(
            (entry.ln() + found[20 + vector] * std::f64::consts::LN_2 - 100.0 * rate).abs() <= 100.0 * share
        );
    }
    // L = τ, so the integrals are T²/2 and T²(log T − ½)/2.
    assert_close(found[24], 5000.0, share);
    assert_close(found[25], 5000.0 * (100f64.ln() - 0.5), share.max(1e-8));

    // The unit vector of an oscillator keeps its length, so nothing is taken out.
    assert_eq!(carried(&backend, &oscillator(), &[growth(1)], &[vec![0.0; 2], vec![1.0, 0.0]], 40).1[4], 0.0);
}

#[test]
fn the_host_gathers_maxima_integrals_and_many_exponents() {
    for device in [Device::Reference, Device::Cpu] {
        assert_tallies(Options::default().device(device), 1e-11);
    }
}

#[test]
#[ignore = "needs lavapipe, which scripts/check installs"]
fn kernels_gather_maxima_integrals_and_many_exponents() {
    // A kernel's tallies have the digits of its float.
    for (precision, share) in [(Precision::F32, 1e-6), (Precision::F64, 1e-11)] {
        assert_tallies(
            Options::default().device(Device::Gpu).adapter("lavapipe").precision(precision),
            share,
        );
    }
}
