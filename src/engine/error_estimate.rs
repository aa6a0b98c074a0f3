//! The estimate of a step's error, as a formula that every engine evaluates.
//!
//! The step drops the Legendre coefficients γ_s, γ_{s+1}, … of the force. Its error is about the
//! first of them times the same coefficient of the propagator, which decays as those of the force do.

use crate::model::{Binary, Graph, Id, Name, Program, Unary};

/// Measured errors lie below this many times the bare estimate.
const SAFETY: f64 = 8.0;

/// A step may double when its estimate is this share of the tolerance or less.
pub fn room_to_merge(s: usize) -> f64 {
    0.5f64.powi(2 * s as i32 + 2)
}

/// For one variable of the last block: the error of a step, and the size of the force, both for h = 1.
pub fn program(s: usize) -> Program {
    let mut graph = Graph::default();
    let gamma = graph.named(Name::Series, s);
    let given = graph.named(Name::Ends, 3);
    let mut sizes: Vec<Id> = gamma.iter().map(|&coefficient| graph.abs(coefficient)).collect();
    for j in [s, s + 1] {
        let dropped = dropped_coefficient(&mut graph, &gamma, [given[0], given[1]], j);
        let (noise, zero) = (graph.scale(2.0 * s as f64, given[2]), graph.constant(0.0));
        let above_noise = graph.subtract(dropped, noise);
        sizes.push(graph.binary(Binary::Max, above_noise, zero));
    }
    let size = graph.sum(&sizes);
    // A constant force says nothing about the propagator, so γ₀ counts only where little else is known.
    let variation = graph.sum(&sizes[usize::from(s > 2)..]);
    // Symmetry may silence every other coefficient, so both parities take part.
    let squares = [(s, s), (s - 1, s + 1)].map(|(a, b)| {
        let share = ratio(&mut graph, sizes[a], variation);
        graph.multiply(share, sizes[b])
    });
    let mut error = graph.sum(&squares);
    if s > 2 {
        let slow = slow_tail(&mut graph, &sizes[s - 2..], s);
        error = graph.binary(Binary::Max, error, slow);
    }
    let error = graph.scale(SAFETY, error);
    Program::new(&graph, &[], &[(Name::Estimate, &[error, size])])
}

/// |γ_j| for j = s or s + 1, from what the series misses of the force at the two ends.
fn dropped_coefficient(graph: &mut Graph, gamma: &[Id], [first, last]: [Id; 2], j: usize) -> Id {
    let at_one = |j: usize| ((2 * j + 1) as f64).sqrt();
    let ends = graph.binary(if j.is_multiple_of(2) { Binary::Add } else { Binary::Subtract }, last, first);
    let terms: Vec<Id> = (j % 2..gamma.len()).step_by(2).map(|i| graph.scale(at_one(i), gamma[i])).collect();
    let (series, force) = (graph.sum(&terms), graph.scale(0.5, ends));
    let missed = graph.subtract(force, series);
    let missed = graph.abs(missed);
    graph.scale(1.0 / at_one(j), missed)
}

/// The last four coefficients continued to γ_{2s}. It sees a small, fast motion on top of a large one.
fn slow_tail(graph: &mut Graph, tail: &[Id], s: usize) -> Id {
    let (last, all) = (graph.sum(&tail[2..]), graph.sum(tail));
    let decay = ratio(graph, last, all);
    let decay = graph.power(decay, s.div_ceil(2) as i32);
    graph.multiply(last, decay)
}

/// part / whole, with 0/0 = 0.
fn ratio(graph: &mut Graph, part: Id, whole: Id) -> Id {
    let quotient = graph.divide(part, whole);
    graph.unary(Unary::Finite, quotient)
}
