//! The values of a model's declared invariants, and whether its equations conserve them.

use crate::model::System;
use crate::program::{Point, Program};

/// A rate of change above this many times its round-off is real.
const REAL: f64 = 1024.0;

pub struct Invariants {
    /// All that a run keeps, the energy included.
    pub kept: Program,
    pub declared: Gauge,
}

/// For each declared invariant its value and its rate of change, and then the round-off of each in ε.
pub struct Gauge(Program);

/// One invariant at one point.
pub struct Reading {
    pub value: f64,
    pub round_off: f64,
    /// Its rate of change, if that is not 0.
    pub drift: Option<f64>,
}

impl Invariants {
    pub fn new(system: &mut System, declared: Gauge) -> Self {
        let kept = system.keep_invariants();
        Self { kept: system.program(&kept), declared }
    }
}

impl Gauge {
    pub fn new(system: &System) -> Self {
        if system.invariants.is_empty() {
            return Self(Program::default());
        }
        let (mut graph, values) =
            (system.graph.clone(), Vec::from_iter(system.invariants.iter().map(|(_, id)| *id)));
        let roots = [values.clone(), system.rates_of(&mut graph, &values)].concat();
        let round_off = graph.noise(&roots, system.dimension(), 1.0);
        Self(Program::of_inputs(&graph, &[roots, round_off].concat()))
    }

    pub fn read(&self, point: Point<'_>) -> Vec<Reading> {
        let (all, count) = (self.0.values(point), self.0.outputs.len() / 4);
        let reading = |which: usize| {
            let [value, rate, round_off, noise] = [0, 1, 2, 3].map(|part| all[part * count + which]);
            let is_real = noise > 0.0 && rate.abs() > REAL * f64::EPSILON * noise;
            let is_exact = noise == 0.0 && rate.is_finite() && rate != 0.0;
            Reading { value, round_off, drift: (is_real || is_exact).then_some(rate) }
        };
        (0..count).map(reading).collect()
    }
}
