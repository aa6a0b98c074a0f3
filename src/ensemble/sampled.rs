//! Starts on grids, at random and by formulas.

use super::Table;
use super::description::Ensemble;
use super::grid::Grid;
use super::names::Keys;
use super::random::Random;
use super::rules::{Rule, Rules};
use super::shell::ShellSolver;
use super::stages::{Knot, Stages};
use super::thermal::Thermal;
use crate::error::{Result, bad_input, require};
use crate::limits;
use crate::model::System;
use std::collections::BTreeMap;

/// The share of draws that must reach the energy shell.
const RAREST_SHELL: f64 = 1e-3;
/// Draws for a row before it counts as having no start. At the rarest shell all miss once in e⁵⁰.
const DRAWS: u64 = 50_000;
/// The same beside a grid, many of whose points may have no start at all.
const DRAWS_ON_GRID: u64 = 2_000;

/// A row is a point and a draw. The points count through the file's rows, and within each through the grids.
pub struct Sampler {
    rules: BTreeMap<usize, Rule>,
    stages: Stages,
    file: Option<Table>,
    /// The start before anything is set.
    defaults: Vec<f64>,
    time: f64,
    points: u64,
    draws: u64,
    seed: u64,
    is_random: bool,
    /// Each with the slot of its energy or its temperature.
    shell: Option<(ShellSolver, usize)>,
    thermal: Option<(Thermal, usize)>,
    pub warnings: Vec<String>,
}

impl Sampler {
    pub fn new(
        ensemble: &Ensemble,
        keys: &Keys<'_>,
        file: Option<Table>,
        system: &System,
        time: f64,
    ) -> Result<Self> {
        require!(
            ensemble.shell.is_none() || ensemble.temperature.is_none(),
            "ensemble: `energy` and `temperature` cannot go together; keep one"
        );
        let columns = file.as_ref().map_or(&[][..], |file| &file.slots);
        let mut rules = Rules::new(keys, system, columns, &keys.wanted_columns(system))?;
        let shell = ensemble
            .shell
            .as_ref()
            .map(|shell| ShellSolver::new(&shell.solve_for, system, time))
            .transpose()?;
        if let Some(&ShellSolver { variable, .. }) = shell.as_ref() {
            let name = &system.variables[variable];
            require!(
                !columns.contains(&variable) && !keys.all.iter().any(|key| key.declared.name == *name),
                "ensemble.solve_for: `{name}` also has a value; remove it from `values` or from the file"
            );
            rules.by_slot.remove(&variable);
        }
        let is_left = |slot: &usize| !rules.by_slot.contains_key(slot);
        let left: Vec<usize> = (0..system.dimension()).filter(is_left).collect();
        let is_late = |slot: usize| match &shell {
            Some(shell) => slot == shell.variable,
            None => keys.temperature.is_some() && slot < system.dimension(),
        };
        let stages = Stages::new(&mut rules, keys.count, is_late).map_err(|knot| match knot {
            Knot::Circle(slot) => bad_input!("{}: its formula comes back to its own value; write one of them out", place(keys, slot)),
            Knot::Late(slot, used) => bad_input!(
                "{}: its formula uses `{}`, which `solve_for` or `temperature` sets after all formulas; give that a value",
                place(keys, slot),
                system.variables[used]
            ),
        })?;
        let mut defaults = [vec![0.0; system.dimension()], system.default_parameters()].concat();
        defaults.resize(keys.count + columns.len(), 0.0);
        let sizes =
            rules.by_slot.values().map(|rule| if let Rule::Grid(grid) = rule { grid.points } else { 1 });
        let is_drawn = |rule: &Rule| matches!(rule, Rule::Drawn(..) | Rule::Derived(Some(_), _));
        let mut sampler = Self {
            points: sizes.fold(file.as_ref().map_or(1, Table::count), u64::saturating_mul),
            is_random: keys.temperature.is_some() || rules.by_slot.values().any(is_drawn),
            rules: rules.by_slot,
            stages,
            file,
            defaults,
            time,
            draws: ensemble.count.unwrap_or(1),
            seed: ensemble.seed.unwrap_or(0),
            shell: shell.zip(keys.energy),
            thermal: None,
            warnings: rules.warnings,
        };
        require!(
            ensemble.count.is_some() || !sampler.is_random,
            "`ensemble.count` is missing; random values need it, as in count = 1000"
        );
        require!(sampler.draws > 0, "ensemble.count: must be at least 1");
        require!(
            sampler.count() <= limits::TRAJECTORIES,
            "ensemble: the grids and `count` give more than the limit of {} trajectories; use fewer",
            limits::TRAJECTORIES
        );
        sampler.check_formulas(keys)?;
        sampler.check_reach()?;
        if let Some(slot) = keys.temperature {
            sampler.add_thermal(system, left, slot).map_err(|error| error.within("ensemble.temperature"))?;
        }
        Ok(sampler)
    }

    /// The sampler is tried at the first point, the middle one and the last, with draws that no row has.
    fn add_thermal(&mut self, system: &System, free: Vec<usize>, slot: usize) -> Result<()> {
        let mut points = vec![0, self.points / 2, self.points - 1];
        points.dedup();
        let trial = |point: usize, number: u64| {
            let (mut start, mut random) =
                (self.defaults.clone(), Random::new(self.seed, points[point], !number));
            self.set_values(points[point], &mut random, &mut start)
                .is_none()
                .then(|| (start[slot], start, random))
        };
        let (thermal, warnings) = Thermal::new(system, free, self.time, points.len(), &trial)?;
        self.thermal = Some((thermal, slot));
        self.warnings.extend(warnings);
        Ok(())
    }

    pub fn count(&self) -> u64 {
        self.points.saturating_mul(self.draws)
    }

    pub fn file(&self) -> Option<&Table> {
        self.file.as_ref()
    }

    /// Whether a row may lack a start for another reason than an energy shell.
    pub fn has_formulas(&self) -> bool {
        self.shell.is_none() && (!self.stages.is_empty() || self.thermal.is_some())
    }

    pub fn varying_slots(&self) -> Vec<usize> {
        let is_direct = |rule: &Rule| matches!(rule, Rule::Grid(_) | Rule::Drawn(..));
        let direct = self.rules.iter().filter(|(_, rule)| is_direct(rule)).map(|(&slot, _)| slot);
        direct.chain(self.stages.varying.iter().copied()).collect()
    }

    /// A first row without its shell or its temperature. It has all the values that no row changes.
    pub fn first_values(&self) -> Vec<f64> {
        let mut start = self.defaults.clone();
        self.set_values(0, &mut Random::new(self.seed, 0, 0), &mut start);
        start
    }

    pub fn grids(&self) -> impl Iterator<Item = &Grid> {
        self.rules.values().filter_map(|rule| if let Rule::Grid(grid) = rule { Some(grid) } else { None })
    }

    pub fn fill(&self, row: u64, start: &mut Vec<f64>) -> bool {
        start.clone_from(&self.defaults);
        let point = row / self.draws;
        let mut random = Random::new(self.seed, point, row % self.draws);
        let attempts = match (self.shell.is_some() && self.is_random, self.points) {
            (false, _) => 1,
            (true, 1) => DRAWS,
            (true, _) => DRAWS_ON_GRID,
        };
        let mut scratch = Vec::new();
        (0..attempts).any(|_| self.attempt(point, &mut random, start, &mut scratch))
    }

    fn attempt(&self, point: u64, random: &mut Random, start: &mut [f64], scratch: &mut Vec<f64>) -> bool {
        self.set_values(point, random, start).is_none()
            && self.shell.as_ref().is_none_or(|(shell, slot)| shell.solve(start[*slot], start, scratch))
            && self.thermal.as_ref().is_none_or(|(thermal, slot)| thermal.draw(start[*slot], start, random))
    }

    /// Returns the first slot whose formula has no value.
    fn set_values(&self, mut point: u64, random: &mut Random, start: &mut [f64]) -> Option<usize> {
        // From the last slot, whose grid varies fastest.
        for (&slot, rule) in self.rules.iter().rev() {
            start[slot] = match *rule {
                Rule::Fixed(value) => value,
                Rule::Drawn(law, arguments) => random.draw(law, arguments),
                Rule::Grid(ref grid) => {
                    let index = point % grid.points;
                    point /= grid.points;
                    grid.value(index)
                }
                Rule::Derived(..) => continue,
            };
        }
        if let Some(file) = &self.file {
            start[self.defaults.len() - file.slots.len()..].copy_from_slice(file.row(point));
        }
        self.stages.fill(start, self.time, random)
    }

    /// Refuses a formula that has a value nowhere, as far as a sample of the rows shows.
    fn check_formulas(&self, keys: &Keys<'_>) -> Result<()> {
        const PROBES: u64 = 4096;
        let (mut start, mut random) = (self.defaults.clone(), Random::new(self.seed, u64::MAX, 1));
        let probes = if self.is_random { PROBES } else { self.points.min(PROBES) };
        let mut failure = |probe: u64| {
            let point = if self.points <= PROBES { probe % self.points } else { random.below(self.points) };
            self.set_values(point, &mut random, &mut start)
        };
        match (0..probes).map(&mut failure).collect::<Option<Vec<usize>>>() {
            Some(slots) => Err(bad_input!(
                "{}: has no finite value in any start that was tried; check for a negative root or deviation, a \
                 division by zero, or ends in the wrong order",
                place(keys, slots[0])
            )),
            None => Ok(()),
        }
    }

    /// Refuses a shell that redrawing would take too long to reach.
    fn check_reach(&self) -> Result<()> {
        const PROBES: u64 = 20_000;
        if self.shell.is_none() || !self.is_random {
            return Ok(());
        }
        let (mut start, mut scratch) = (self.defaults.clone(), Vec::new());
        let mut random = Random::new(self.seed, u64::MAX, 0);
        let needed = (PROBES as f64 * RAREST_SHELL) as usize;
        let reaches =
            |_: &u64| self.attempt(random.below(self.points), &mut random, &mut start, &mut scratch);
        let reached = (0..PROBES).filter(reaches).take(needed).count();
        require!(
            reached == needed,
            "ensemble.energy: only {reached} of {PROBES} draws from `values` reach this energy; \
             narrow the ranges, or raise the energy"
        );
        Ok(())
    }
}

/// Where the study sets a slot.
fn place<'a>(keys: &'a Keys<'_>, slot: usize) -> &'a str {
    keys.all.iter().rfind(|key| key.slots.contains(&slot)).map_or("ensemble.values", |key| &key.place)
}
