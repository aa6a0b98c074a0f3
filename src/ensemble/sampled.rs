//! Starts on grids and at random.

use super::columns;
use super::description::{Ensemble, Values};
use super::shell::ShellSolver;
use crate::error::{Result, require, suggest};
use crate::limits;
use crate::model::System;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::collections::BTreeMap;

/// The share of draws that must reach the energy shell.
const RAREST_SHELL: f64 = 1e-3;
/// Draws for a row before it counts as having no start. At the rarest shell all miss once in e⁵⁰.
const DRAWS: u64 = 50_000;
/// The same beside a grid, many of whose points may have no start at all.
const DRAWS_ON_GRID: u64 = 2_000;

pub struct Sampler {
    /// By slot, so that the order of keys in a study cannot matter.
    values: BTreeMap<usize, Values>,
    points: u64,
    draws: u64,
    seed: u64,
    shell: Option<ShellSolver>,
}

impl Sampler {
    pub fn new(
        ensemble: &Ensemble,
        named: &BTreeMap<String, Values>,
        system: &System,
        defaults: &[f64],
        time: f64,
    ) -> Result<Self> {
        let mut values = by_slot(named, system)?;
        let shell = ensemble.shell.as_ref().map(|shell| ShellSolver::new(shell, system, time)).transpose()?;
        if let (Some(solver), Some(shell)) = (&shell, &ensemble.shell) {
            let name = &shell.solve_for;
            require!(
                !named.contains_key(name),
                "ensemble.values.{name}: is also `solve_for`; remove it from `values`"
            );
            values.remove(&solver.variable);
        }
        let sizes =
            values.values().map(|values| if let Values::Grid(_, _, points) = values { *points } else { 1 });
        let points = sizes.fold(1, u64::saturating_mul);
        let sampler = Self {
            values,
            points,
            draws: ensemble.count.unwrap_or(1),
            seed: ensemble.seed.unwrap_or(0),
            shell,
        };
        require!(
            ensemble.count.is_some() || !sampler.is_random(),
            "`ensemble.count` is missing; random values need it, as in count = 1000"
        );
        require!(sampler.draws > 0, "ensemble.count: must be at least 1");
        require!(
            sampler.count() <= limits::TRAJECTORIES,
            "ensemble: the grids and `count` give more than the limit of {} trajectories; use fewer",
            limits::TRAJECTORIES
        );
        sampler.check_reach(defaults)?;
        Ok(sampler)
    }

    pub fn count(&self) -> u64 {
        self.points.saturating_mul(self.draws)
    }

    pub fn varying_slots(&self) -> Vec<usize> {
        self.values
            .iter()
            .filter(|(_, values)| !matches!(values, Values::Fixed(_)))
            .map(|(&slot, _)| slot)
            .collect()
    }

    pub fn grids(&self) -> impl Iterator<Item = (usize, f64, f64, u64)> {
        self.values.iter().filter_map(|(&slot, values)| match *values {
            Values::Grid(first, last, points) => Some((slot, first, last, points)),
            _ => None,
        })
    }

    pub fn fill(&self, row: u64, start: &mut [f64]) -> bool {
        let point = row / self.draws;
        let mut random = self.generator(point, row % self.draws);
        let attempts = match (self.shell.is_some() && self.is_random(), self.points) {
            (false, _) => 1,
            (true, 1) => DRAWS,
            (true, _) => DRAWS_ON_GRID,
        };
        let mut scratch = Vec::new();
        (0..attempts).any(|_| self.attempt(point, &mut random, start, &mut scratch))
    }

    fn is_random(&self) -> bool {
        self.values.values().any(|values| matches!(values, Values::Uniform(..) | Values::Normal(..)))
    }

    /// Each row has a stream of its own, so that no row depends on another.
    fn generator(&self, point: u64, draw: u64) -> ChaCha8Rng {
        ChaCha8Rng::from_seed(bytemuck::cast([self.seed, point, draw, 0].map(u64::to_le_bytes)))
    }

    fn attempt(
        &self,
        mut point: u64,
        random: &mut ChaCha8Rng,
        start: &mut [f64],
        scratch: &mut Vec<f64>,
    ) -> bool {
        let mut unit = || (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
        // From the last slot, whose grid varies fastest.
        for (&slot, values) in self.values.iter().rev() {
            start[slot] = match *values {
                Values::Fixed(value) => value,
                Values::Uniform(low, high) => low + (high - low) * unit(),
                Values::Normal(mean, deviation) => {
                    let radius = (-2.0 * libm::log(1.0 - unit())).sqrt();
                    mean + deviation * radius * libm::cos(std::f64::consts::TAU * unit())
                }
                Values::Grid(first, last, points) => {
                    let index = point % points;
                    point /= points;
                    grid_value(first, last, points, index)
                }
            };
        }
        self.shell.as_ref().is_none_or(|shell| shell.solve(start, scratch))
    }

    /// Refuses a shell that redrawing would take too long to reach.
    fn check_reach(&self, defaults: &[f64]) -> Result<()> {
        const PROBES: u64 = 20_000;
        if self.shell.is_none() || !self.is_random() {
            return Ok(());
        }
        let (mut start, mut scratch) = (defaults.to_vec(), Vec::new());
        let mut random = self.generator(u64::MAX, 0);
        let needed = (PROBES as f64 * RAREST_SHELL) as usize;
        let reaches =
            |_: &u64| self.attempt(random.next_u64() % self.points, &mut random, &mut start, &mut scratch);
        let reached = (0..PROBES).filter(reaches).take(needed).count();
        require!(
            reached == needed,
            "ensemble.energy: only {reached} of {PROBES} draws from `values` reach this energy; \
             narrow the ranges, or raise the energy"
        );
        Ok(())
    }
}

/// Counted from the nearer end, so that both ends are exact and a symmetric grid is symmetric.
fn grid_value(first: f64, last: f64, points: u64, index: u64) -> f64 {
    let gaps = (points - 1).max(1);
    if 2 * index <= gaps {
        first + (last - first) * (index as f64 / gaps as f64)
    } else {
        last - (last - first) * ((gaps - index) as f64 / gaps as f64)
    }
}

fn by_slot(named: &BTreeMap<String, Values>, system: &System) -> Result<BTreeMap<usize, Values>> {
    let names = columns::slot_names(system);
    let mut slots = BTreeMap::new();
    for (name, values) in named {
        check(values).map_err(|error| error.within(format!("ensemble.values.{name}")))?;
        if let Some(slot) = names.iter().position(|known| known == name) {
            slots.insert(slot, values.clone());
            continue;
        }
        let block = ["q", "p"].iter().position(|letter| letter == name).filter(|_| system.chain.is_some());
        let Some(block) = block else {
            let advice = suggest(name, names.iter().copied());
            return Err(crate::error::bad_input!(
                "ensemble.values: `{name}` is no variable or parameter; {advice}"
            ));
        };
        // A site's own entry overrules the one for all sites.
        for slot in block * system.width()..(block + 1) * system.width() {
            slots.entry(slot).or_insert_with(|| values.clone());
        }
    }
    Ok(slots)
}

fn check(values: &Values) -> Result<()> {
    let (a, b) = match *values {
        Values::Fixed(value) => (value, 0.0),
        Values::Uniform(low, high) => {
            require!(low <= high, "uniform = [{low}, {high}] is empty; put the lower end first");
            (low, high)
        }
        Values::Normal(mean, deviation) => {
            require!(deviation >= 0.0, "the standard deviation is {deviation}; it cannot be negative");
            (mean, 10.0 * deviation)
        }
        Values::Grid(first, last, points) => {
            require!(points > 0, "a grid needs at least one point");
            (first, last)
        }
    };
    require!((a.abs() + b.abs()).is_finite(), "the values must be finite; rescale the problem");
    Ok(())
}
