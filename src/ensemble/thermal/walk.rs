//! A Markov chain whose stationary distribution is exp(−U), where U = H/T. Each start has one of its own.
//!
//! A round has three kinds of move, each under Metropolis's test. Single variables take short steps, and leaps that
//! may land in another well. All together follow a Hamiltonian flow, which moves the long waves. And all change
//! sign, which joins the two ordered phases of a symmetric model.

use super::landscape::Landscape;
use super::metric::Metric;
use crate::ensemble::random::Random;
use crate::program::{Point, Program};
use std::f64::consts::{PI, TAU};

/// The shares of the single moves that are leaps and that are changes of sign.
const LEAPS: f64 = 0.3;
const REFLECTIONS: f64 = 0.1;
/// A leap is up to so many powers of ten longer than a well is wide.
const LEAP_DECADES: f64 = 3.0;
/// The flow's step is tuned to this rate of acceptance. A quarter turn of a mode makes it forget its start.
const ACCEPTANCE: f64 = 0.8;
const MOST_FLOW_STEPS: f64 = 32.0;
/// Doublings that reach any scale of physical units from 1.
const MOST_DOUBLINGS: usize = 200;

pub struct Walk<'a> {
    pub landscape: &'a Landscape,
    pub start: &'a mut [f64],
    pub temperature: f64,
    pub random: &'a mut Random,
    /// For each free variable: about the width of its well, and whether U has the period 2π in it.
    pub widths: Vec<f64>,
    pub is_angle: Vec<bool>,
    /// The coordinates that can all move together at no cost, if they can. Their mean is held at 0.
    pub floating: usize,
    scratch: Vec<f64>,
}

impl<'a> Walk<'a> {
    /// Begins at 0, or at random if U has no value there. `None` if it finds no place that has one.
    pub fn new(
        landscape: &'a Landscape,
        temperature: f64,
        start: &'a mut [f64],
        random: &'a mut Random,
    ) -> Option<Self> {
        const TRIES: usize = 1000;
        let count = landscape.free.len();
        let (widths, is_angle) = (vec![1.0; count], vec![false; count]);
        let mut walk = Self {
            landscape,
            start,
            temperature,
            random,
            widths,
            is_angle,
            floating: 0,
            scratch: Vec::new(),
        };
        (temperature > 0.0).then_some(())?;
        (0..TRIES).find(|turn| {
            let scale =
                if *turn == 0 { 0.0 } else { libm::pow(10.0, walk.random.normal() * (*turn as f64 / 100.0)) };
            let place =
                Vec::from_iter((0..count).map(|_| scale * (walk.random.normal() + (turn % 2 * 4) as f64)));
            walk.move_to(&place);
            walk.potential().is_finite()
        })?;
        walk.measure_widths();
        walk.find_symmetries();
        Some(walk)
    }

    pub fn place(&self) -> Vec<f64> {
        self.landscape.free.iter().map(|&slot| self.start[slot]).collect()
    }

    fn move_to(&mut self, place: &[f64]) {
        self.landscape.free.iter().zip(place).for_each(|(&slot, &value)| self.start[slot] = value);
    }

    fn evaluate(&mut self, program: &Program, outputs: &mut [f64]) {
        let (state, parameters) = self.start.split_at(self.landscape.dimension);
        program.evaluate(Point::new(state, parameters, self.landscape.time), &mut self.scratch, outputs);
        outputs.iter_mut().for_each(|output| *output /= self.temperature);
    }

    fn value(&mut self, program: &Program) -> f64 {
        let mut value = [0.0];
        self.evaluate(program, &mut value);
        value[0]
    }

    pub fn potential(&mut self) -> f64 {
        self.value(&self.landscape.energy)
    }

    /// The terms of U that one variable enters, if it were moved by `shift`.
    pub fn local(&mut self, variable: usize, shift: f64) -> f64 {
        let slot = self.landscape.free[variable];
        let here = self.start[slot];
        self.start[slot] += shift;
        let value = self.value(&self.landscape.local[variable]);
        self.start[slot] = here;
        value
    }

    /// U at the present place plus `length` times `direction`.
    pub fn along(&mut self, direction: &[f64], length: f64) -> f64 {
        let here = self.place();
        self.move_to(&Vec::from_iter(
            here.iter().zip(direction).map(|(here, change)| here + length * change),
        ));
        let value = self.potential();
        self.move_to(&here);
        value
    }

    /// A width is the distance over which the second difference of U is about 2.
    fn measure_widths(&mut self) {
        for variable in 0..self.widths.len() {
            let (here, mut width) = (self.local(variable, 0.0), self.widths[variable]);
            let widest = if self.is_angle[variable] { PI } else { libm::exp2(MOST_DOUBLINGS as f64) };
            for (factor, bound) in [(2.0, 1.0), (0.5, 4.0)] {
                for _ in 0..MOST_DOUBLINGS {
                    let is_gentle =
                        self.local(variable, width) + self.local(variable, -width) - 2.0 * here < bound;
                    if is_gentle != (factor > 1.0) || factor * width > widest {
                        break;
                    }
                    width *= factor;
                }
            }
            self.widths[variable] = width;
        }
    }

    fn find_symmetries(&mut self) {
        for variable in 0..self.widths.len() {
            let [a, b, turned_a, turned_b] = self.over_turns(variable);
            // Beside a large constant in U, any slow change would pass for none.
            let allowed = 1e-6 * (a - b).abs() + 64.0 * f64::EPSILON * a.abs();
            let repeats =
                |one: f64, turned: f64| is_same(one, turned, 1e-9) && (one - turned).abs() <= allowed;
            if repeats(a, turned_a) && repeats(b, turned_b) && (a - b).abs() > 1e-6 {
                (self.is_angle[variable], self.widths[variable]) = (true, self.widths[variable].min(PI));
            }
        }
        let (coordinates, free) = (self.landscape.dimension / 2, &self.landscape.free);
        let may_float = coordinates > 1
            && free.get(coordinates - 1) == Some(&(coordinates - 1))
            && !self.is_angle.contains(&true);
        self.floating = if may_float && self.floats(coordinates, 1e-9) { coordinates } else { 0 };
    }

    /// At the first place two particles may overlap, and their energy hide all other terms.
    fn drop_false_symmetries(&mut self) {
        for variable in 0..self.widths.len() {
            if self.is_angle[variable] {
                let [a, b, turned_a, turned_b] = self.over_turns(variable);
                self.is_angle[variable] = is_same(a, turned_a, 1e-6) && is_same(b, turned_b, 1e-6);
            }
        }
        if self.floating > 0 && !self.floats(self.floating, 1e-6) {
            self.floating = 0;
        }
    }

    /// U at two values of a variable, and a turn away from each.
    fn over_turns(&mut self, variable: usize) -> [f64; 4] {
        [0.7, 2.9, 0.7 - TAU, 2.9 + TAU].map(|shift| self.local(variable, shift))
    }

    /// Whether U stays the same, to this `share`, when the first `coordinates` move far together.
    fn floats(&mut self, coordinates: usize, share: f64) -> bool {
        let width = self.widths[..coordinates].iter().fold(f64::MAX, |least, &width| least.min(width));
        let [here, shifted] = [0.0, 1e3 * width].map(|shift| {
            let moved = |index: usize| {
                f64::from(index < coordinates) * (0.1 * width * libm::sin(index as f64) + shift)
            };
            self.along(&Vec::from_iter((0..self.widths.len()).map(moved)), 1.0)
        });
        is_same(here, shifted, share)
    }

    /// Whether it has fallen so far down an endless slope that the next few numbers differ in U by far more than 1.
    pub fn has_fallen(&mut self) -> bool {
        self.place().into_iter().enumerate().any(|(variable, value)| {
            (self.local(variable, 8.0 * f64::EPSILON * value) - self.local(variable, 0.0)).abs() > 1e3
        })
    }

    /// The moves are tuned in the first half of the rounds only, so that the second half is in detailed balance.
    pub fn run(&mut self, rounds: usize) {
        let pairs = &self.landscape.pairs;
        let (mut sum, mut curvature, mut summed) = (vec![0.0; pairs.len()], vec![0.0; pairs.len()], 0.0);
        let (mut metric, mut step) = (None, libm::pow(self.widths.len() as f64, -0.25));
        for round in 1..=rounds {
            self.sweep();
            let is_tuning = 2 * round <= rounds;
            if is_tuning {
                self.evaluate(&self.landscape.curvature, &mut curvature);
                sum.iter_mut().zip(&curvature).for_each(|(sum, entry)| *sum += entry);
                summed += 1.0;
            }
            if is_tuning && round.is_power_of_two() {
                self.measure_widths();
                self.drop_false_symmetries();
                let mean = Vec::from_iter(sum.iter_mut().map(|sum| std::mem::take(sum) / summed));
                let stiffness = Vec::from_iter(self.widths.iter().map(|width| 2.0 / (width * width)));
                (metric, summed) = (Some(Metric::new(pairs, &mean, &stiffness)), 0.0);
            }
            let chance = metric.as_ref().map_or(ACCEPTANCE, |metric| self.flow(metric, step));
            if is_tuning {
                step = (step * libm::exp(0.5 * (chance - ACCEPTANCE))).min(1.0);
            }
            let (opposite, here) =
                (Vec::from_iter(self.place().iter().map(|value| -value)), self.potential());
            let rise = self.along(&opposite, 2.0) - here;
            if self.random.unit() < 0.5 && self.accepts(rise) {
                self.move_to(&opposite);
            }
            self.fold();
        }
    }

    fn accepts(&mut self, rise: f64) -> bool {
        self.random.unit() < libm::exp(-rise)
    }

    fn sweep(&mut self) {
        for variable in 0..self.widths.len() {
            let (slot, kind) = (self.landscape.free[variable], self.random.unit());
            let short = 3.0 * self.widths[variable] * (self.random.unit() - 0.5);
            let shift = match kind {
                ..LEAPS => short * libm::pow(10.0, LEAP_DECADES * kind / LEAPS),
                _ if kind < LEAPS + REFLECTIONS => -2.0 * self.start[slot],
                _ => short,
            };
            let rise = self.local(variable, shift) - self.local(variable, 0.0);
            if self.accepts(rise) {
                self.start[slot] += shift;
            }
        }
    }

    /// L⁻¹∇U.
    fn slope(&mut self, metric: &Metric, slope: &mut [f64]) {
        self.evaluate(&self.landscape.gradient, slope);
        metric.solve(slope);
    }

    /// One move of hybrid Monte Carlo, by the leapfrog. Returns the chance that it had of being accepted.
    fn flow(&mut self, metric: &Metric, step: f64) -> f64 {
        let step = step * (0.5 + self.random.unit());
        let steps = (PI * (0.25 + 0.5 * self.random.unit()) / step).ceil().min(MOST_FLOW_STEPS) as usize;
        let mut speeds = Vec::from_iter(self.widths.iter().map(|_| self.random.normal()));
        let kinetic = |speeds: &[f64]| speeds.iter().map(|speed| 0.5 * speed * speed).sum::<f64>();
        let (from, before, mut change) = (self.place(), self.potential() + kinetic(&speeds), speeds.clone());
        for turn in 0..=steps {
            self.slope(metric, &mut change);
            let kick = if turn == 0 || turn == steps { 0.5 * step } else { step };
            speeds.iter_mut().zip(&change).for_each(|(speed, slope)| *speed -= kick * slope);
            if turn < steps {
                change.copy_from_slice(&speeds);
                metric.solve_transposed(&mut change);
                self.landscape
                    .free
                    .iter()
                    .zip(&change)
                    .for_each(|(&slot, rate)| self.start[slot] += step * rate);
            }
        }
        let rise = self.potential() + kinetic(&speeds) - before;
        if !self.accepts(rise) {
            self.move_to(&from);
        }
        if rise.is_nan() { 0.0 } else { libm::exp(-rise).min(1.0) }
    }

    /// Takes out what U does not depend on.
    fn fold(&mut self) {
        for (&slot, _) in self.landscape.free.iter().zip(&self.is_angle).filter(|(_, is_angle)| **is_angle) {
            self.start[slot] -= TAU * (self.start[slot] / TAU).round();
        }
        let floating = &mut self.start[..self.floating];
        let mean = floating.iter().sum::<f64>() / floating.len() as f64;
        floating.iter_mut().for_each(|coordinate| *coordinate -= mean);
    }
}

fn is_same(a: f64, b: f64, share: f64) -> bool {
    (a - b).abs() / (a.abs() + b.abs()).max(1.0) <= share
}
