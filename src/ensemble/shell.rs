//! Puts a start on an energy shell by solving for one variable.

use crate::error::{Result, bad_input, require, suggest};
use crate::model::System;
use crate::program::{Input, Point, Program};

pub struct ShellSolver {
    pub variable: usize,
    dimension: usize,
    time: f64,
    /// H and its first two derivatives by the variable.
    derivatives: Program,
}

impl ShellSolver {
    pub fn new(name: &str, system: &System, time: f64) -> Result<Self> {
        let energy = system
            .energy
            .ok_or_else(|| bad_input!("ensemble.energy: this model has no Hamiltonian; remove the key"))?;
        let variable = system.variables.iter().position(|known| known == name).ok_or_else(|| {
            let advice = suggest(name, system.variables.iter().map(String::as_str));
            bad_input!("ensemble.solve_for: `{name}` is no variable; {advice}")
        })?;
        let (mut graph, dimension) = (system.graph.clone(), system.dimension());
        let mut others_fixed = graph
            .inputs(Input::Parameter, system.parameters.len() + dimension)
            .split_off(system.parameters.len());
        others_fixed[variable] = graph.input(Input::State(0));
        let start = graph.constant(time);
        let along_variable = graph.substitute_with_time(&[energy], &others_fixed, start)[0];
        require!(
            matches!(graph.degree(along_variable), Some(1 | 2)),
            "ensemble.solve_for: H is not quadratic in `{name}`; choose a variable in which it is, such as a momentum"
        );
        let slope = graph.gradient(energy, dimension)[variable];
        let curvature = graph.gradient(slope, dimension)[variable];
        let derivatives = Program::of_inputs(&graph, &[energy, slope, curvature]);
        Ok(Self { variable, dimension, time, derivatives })
    }

    /// Sets the variable to the larger root of H = energy, if there is a root.
    pub fn solve(&self, energy: f64, start: &mut [f64], scratch: &mut Vec<f64>) -> bool {
        start[self.variable] = 0.0;
        let (state, parameters) = start.split_at(self.dimension);
        let mut derivatives = [0.0; 3];
        self.derivatives.evaluate(Point::new(state, parameters, self.time), scratch, &mut derivatives);
        let [a, b, c] = [derivatives[2] / 2.0, derivatives[1], derivatives[0] - energy];
        // This form of the roots has no cancellation.
        let q = -(b + (b * b - 4.0 * a * c).sqrt().copysign(b)) / 2.0;
        let root = [q / a, c / q].into_iter().filter(|root| root.is_finite()).reduce(f64::max);
        start[self.variable] = root.map_or(f64::NAN, |root| root + 0.0);
        root.is_some()
    }
}
