//! A study, checked and turned into what the driver needs. Nothing here depends on the device.

use super::probe::Probe;
use super::sample_times;
use crate::engine::{Batch, Layout, Status, Stepper};
use crate::ensemble::Starts;
use crate::error::{Result, bad_input, require, suggest};
use crate::limits;
use crate::measure::along::Gathered;
use crate::measure::indicators::Indicators;
use crate::measure::invariants::{Gauge, Invariants};
use crate::measure::observables::Observables;
use crate::measure::surface::surface;
use crate::method::Tableau;
use crate::model::System;
use crate::output::names;
use crate::program::{Point, Program};
use crate::step::{Problem, Surface};
use crate::study::Study;
use rayon::prelude::*;
use std::sync::Arc;

pub struct Plan<'a> {
    pub study: &'a Study,
    pub system: Arc<System>,
    pub starts: Starts,
    pub surfaces: Vec<Surface>,
    /// For each variable, the size below which its error is judged absolutely.
    pub scales: Vec<f64>,
    pub indicators: Indicators,
    pub along: Gathered,
    pub observables: Observables,
    /// The arguments of `start`.
    at_start: Program,
    pub invariants: Invariants,
    /// The energy and the scale of its round-off.
    pub energy: Option<Program>,
}

impl<'a> Plan<'a> {
    pub fn new(study: &'a Study) -> Result<Self> {
        let method = &study.method;
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        require!(
            method.step.is_none_or(is_positive),
            "method.step: must be positive; the direction comes from [time]"
        );
        require!(
            method.tolerance.is_none_or(|tolerance| tolerance > 0.0 && tolerance < 1.0),
            "method.tolerance: must lie between 0 and 1, as in tolerance = 1e-10"
        );
        let s = method.s.unwrap_or(1);
        Tableau::check(method.k.unwrap_or(s), s).map_err(|error| error.within("method"))?;
        sample_times::check(&study.time)?;
        let mut system = System::new(&study.model)?;
        require!(study.events.len() <= limits::EVENTS, "event: the limit is {} of them", limits::EVENTS);
        names::check(study.events.iter().map(|event| event.name.as_str()))
            .map_err(|error| error.within("event.name"))?;
        let starts = Starts::new(&study.ensemble, &system, study.time.start)?;
        let surfaces = study.events.iter().map(|event| surface(event, &mut system));
        let (surfaces, periods): (Vec<_>, Vec<_>) = surfaces.collect::<Result<_>>()?;
        let along = Gathered::new(&study.measure.along, &mut system)?;
        require!(
            surfaces.len() < limits::EVENTS || along.gauged.extremes.is_empty(),
            "event: with a `min` or a `max` in `along` the limit is {} of them",
            limits::EVENTS - 1
        );
        let observables = Observables::new(&study.measure, &mut system)?;
        check_grid(study, &starts)?;
        let probe = Probe { system: &system, starts: &starts, span: [study.time.start, study.time.end] };
        probe.check_energy_is_continuous()?;
        for (event, period) in study.events.iter().zip(periods) {
            let place = format!("event `{}`, period", event.name);
            period
                .into_iter()
                .try_for_each(|period| probe.check_period(period))
                .map_err(|error| error.within(place))?;
        }
        names::check(system.invariants.iter().map(|(name, _)| name.as_str()))
            .map_err(|error| error.within("model.invariants"))?;
        let declared = Gauge::new(&system);
        probe.check_invariants(&declared)?;
        let invariants = Invariants::new(&mut system, declared);
        let plan = Self {
            study,
            scales: scales(study, &system)?,
            surfaces,
            indicators: Indicators::new(study, &system, &starts)?,
            starts,
            along,
            at_start: system.program(&system.at_start),
            observables,
            invariants,
            energy: energy_program(&mut system),
            system: Arc::new(system),
        };
        names::check(plan.starts.recorded.iter().map(|(declared, _)| declared.name.as_str()))
            .map_err(|error| error.within("model.parameters"))?;
        Ok(plan)
    }

    /// Those that a fixed step watches for, or `None` if there are more than it can.
    pub fn kinks(&self) -> Option<&[Surface]> {
        Some(&self.along.kinks[..])
            .filter(|kinks| kinks.is_empty() || self.surfaces.len() + kinks.len() < limits::EVENTS)
    }

    /// The indicators' numbers at each sample.
    pub fn history_width(&self) -> usize {
        if self.study.measure.history { self.indicators.width() } else { 0 }
    }

    /// The points of the grid that have observables of their own.
    pub fn grid_points(&self) -> u64 {
        if self.study.measure.by_grid { grid_points(&self.starts) } else { 0 }
    }

    /// The one of so many grid `points` on which a row of the ensemble lies. Its clones are adjacent.
    pub fn grid_point_of(&self, row: u64, points: u64) -> u64 {
        row / self.study.ensemble.count.unwrap_or(1) % points
    }

    /// Has each running row take its values at the start and begin its tallies, at this `time`. Deviation vectors
    /// stay 0 until they are `wanted`, so that they hold no step back.
    pub fn begin_measuring(&self, problem: &Problem, batch: &mut Batch, time: f64, are_wanted: bool) {
        let (layout, own) = (batch.layout, Vec::from_iter(problem.group(0)));
        let first = layout.parameters - self.invariants.kept.outputs.len() - self.at_start.outputs.len();
        if layout.carried == own.len() && layout.notes == 0 && self.at_start.outputs.is_empty() {
            return;
        }
        let rows = batch.numbers.par_chunks_mut(layout.size()).zip(&batch.progress).with_min_len(256);
        rows.filter(|(_, progress)| progress.is_running()).for_each(|(numbers, _)| {
            let row = layout.view_mut(numbers);
            let state = Vec::from_iter(own.iter().map(|&at| row.high[at] + row.low[at]));
            for at in (0..layout.carried).filter(|at| own.binary_search(at).is_err()) {
                (row.high[at], row.low[at]) = (0.0, 0.0);
            }
            row.notes.fill(0.0);
            let values = self.at_start.values(Point::new(&state, row.parameters, time));
            row.parameters[first..][..values.len()].copy_from_slice(&values);
            self.along.begin(problem, Point::new(&state, row.parameters, time), row.high, row.notes);
            if are_wanted {
                self.indicators.deviations.begin(problem, row.high);
            }
        });
    }

    /// The given rows of the ensemble at their starts, and for each the values that a result records.
    pub fn batch(
        &self,
        stepper: &Stepper,
        rows: &[u64],
        unit: f64,
        memory: &[f64],
    ) -> (Batch, Vec<Vec<f64>>) {
        let (problem, layout, blended) = (&stepper.problem, stepper.layout, stepper.blended);
        let mut batch = Batch::zeroed(layout, rows.len());
        let parts = batch.numbers.par_chunks_mut(layout.size()).zip(&mut batch.progress).zip(rows);
        // One thermal start is work enough for a thread.
        let fewest = if self.study.ensemble.temperature.is_some() { 1 } else { 256 };
        let recorded = parts.with_min_len(fewest).map_init(Vec::new, |start, ((numbers, progress), &row)| {
            if !self.starts.fill(row, start) {
                progress.end(Status::NoStart);
            }
            progress.blended = blended.into();
            Layout::set_clock(numbers, [0.0, unit]);
            let (row, (state, parameters)) =
                (layout.view_mut(numbers), start.split_at(self.system.dimension()));
            let kept = self.invariants.kept.values(Point::new(state, parameters, self.study.time.start));
            let own = layout.parameters - kept.len() - self.at_start.outputs.len();
            row.parameters[..own].copy_from_slice(&parameters[..own]);
            row.parameters[layout.parameters - kept.len()..].copy_from_slice(&kept);
            row.memory.copy_from_slice(memory);
            problem.group(0).zip(state).for_each(|(at, &value)| row.high[at] = value);
            self.starts.recorded.iter().flat_map(|(_, slots)| &start[slots.clone()]).copied().collect()
        });
        let recorded = recorded.collect();
        (batch, recorded)
    }
}

fn grid_points(starts: &Starts) -> u64 {
    starts.grids().iter().map(|grid| grid.points).product()
}

fn check_grid(study: &Study, starts: &Starts) -> Result<()> {
    if study.measure.by_grid {
        require!(
            !study.measure.observables.is_empty(),
            "measure.by_grid: goes with `observables`; add one, or remove it"
        );
        require!(
            !starts.grids().is_empty(),
            "measure.by_grid: the ensemble has no grid; give a value such as {{ grid = [0, 1, 11] }} or {{ list = [1, 2] }}"
        );
        require!(
            grid_points(starts) <= limits::GRID_POINTS,
            "measure.by_grid: the grid has {} points, past the limit of {}; use fewer, or `along`",
            grid_points(starts),
            limits::GRID_POINTS
        );
    }
    Ok(())
}

fn scales(study: &Study, system: &System) -> Result<Vec<f64>> {
    let (method, mut scales) = (&study.method, vec![0.0; system.dimension()]);
    require!(
        method.scales.is_empty() || method.step.is_none() || method.tolerance.is_some(),
        "method.scales: a fixed step judges no error; add `tolerance`, or remove `scales`"
    );
    // In order of name, so that the entry `q1` overrides the array `q`.
    for (name, &size) in &method.scales {
        require!(size > 0.0 && size.is_finite(), "method.scales.{name}: must be a positive size, not {size}");
        let entry =
            || system.variables.iter().position(|variable| variable == name).map(|place| place..place + 1);
        let whole =
            system.slots_of(name).map(|(_, slots)| slots).filter(|slots| slots.start < system.dimension());
        let places = whole.or_else(entry);
        let unknown = || {
            bad_input!(
                "method.scales: `{name}` is no variable; {}",
                suggest(name, system.variables.iter().map(String::as_str))
            )
        };
        scales[places.ok_or_else(unknown)?].fill(size);
    }
    Ok(scales)
}

fn energy_program(system: &mut System) -> Option<Program> {
    let (energy, dimension) = (system.energy?, system.dimension());
    let round_off = system.graph.own_round_off(&[energy], dimension)[0];
    Some(system.program(&[energy, round_off]))
}
