//! A study, checked and turned into what the driver needs. Nothing here depends on the device.

use super::schedule;
use crate::engine::{Batch, Layout, Status, Stepper};
use crate::ensemble::Starts;
use crate::error::{Result, bad_input, require, suggest};
use crate::limits;
use crate::measure::indicators::Indicators;
use crate::measure::observables::Observables;
use crate::measure::surface::surface;
use crate::method::Tableau;
use crate::model::System;
use crate::output::names;
use crate::program::Program;
use crate::step::Surface;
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
    pub observables: Observables,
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
        schedule::check(&study.time)?;
        let mut system = System::new(&study.model)?;
        require!(study.events.len() <= limits::EVENTS, "event: the limit is {} of them", limits::EVENTS);
        names::check(study.events.iter().map(|event| event.name.as_str()))
            .map_err(|error| error.within("event.name"))?;
        let surfaces = study.events.iter().map(|event| surface(event, &mut system)).collect::<Result<_>>()?;
        let starts = Starts::new(&study.ensemble, &system, study.time.start)?;
        let plan = Self {
            study,
            scales: scales(study, &system)?,
            surfaces,
            indicators: Indicators::new(&study.measure, &system, &starts, study.time.start)?,
            starts,
            observables: Observables::new(&study.measure, &mut system)?,
            energy: energy_program(&mut system),
            system: Arc::new(system),
        };
        names::check(plan.varying_parameters().map(|(_, name)| name))
            .map_err(|error| error.within("model.parameters"))?;
        Ok(plan)
    }

    /// The number and the name of each parameter that differs by trajectory.
    pub fn varying_parameters(&self) -> impl Iterator<Item = (usize, &str)> {
        self.starts
            .varying_parameters()
            .into_iter()
            .map(|index| (index, self.system.parameters[index].0.as_str()))
    }

    /// The given rows of the ensemble at their starts.
    pub fn batch(&self, stepper: &Stepper, rows: &[u64], unit: f64, memory: &[f64]) -> Batch {
        let (problem, layout, blended) = (&stepper.problem, stepper.layout, stepper.blended);
        let mut batch = Batch::zeroed(layout, rows.len());
        let parts = batch.numbers.par_chunks_mut(layout.size()).zip(&mut batch.progress).zip(rows);
        parts.with_min_len(256).for_each_init(Vec::new, |start, ((numbers, progress), &row)| {
            if !self.starts.fill(row, start) {
                progress.end(Status::NoStart);
            }
            progress.blended = blended.into();
            Layout::set_clock(numbers, [0.0, unit]);
            let (row, (state, parameters)) =
                (layout.view_mut(numbers), start.split_at(self.system.dimension()));
            row.parameters.copy_from_slice(parameters);
            row.memory.copy_from_slice(memory);
            let groups = [state].into_iter().chain(self.indicators.first_tangents()).take(problem.groups());
            for (group, values) in groups.enumerate() {
                problem.group(group).zip(values).for_each(|(at, &value)| row.high[at] = value);
            }
        });
        batch
    }
}

fn scales(study: &Study, system: &System) -> Result<Vec<f64>> {
    let (method, mut scales) = (&study.method, vec![0.0; system.dimension()]);
    require!(
        method.scales.is_empty() || method.step.is_none() || method.tolerance.is_some(),
        "method.scales: a fixed step judges no error; add `tolerance`, or remove `scales`"
    );
    // In order of name, so that a chain's `q1` overrides its `q`.
    for (name, &size) in &method.scales {
        require!(size > 0.0 && size.is_finite(), "method.scales.{name}: must be a positive size, not {size}");
        let places = match (system.chain, ["q", "p"].iter().position(|block| block == name)) {
            (Some(chain), Some(block)) => Some(block * chain.sites..(block + 1) * chain.sites),
            _ => system.variables.iter().position(|variable| variable == name).map(|place| place..place + 1),
        };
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
