//! A study, checked and turned into what the driver needs. Nothing here depends on the device.

use super::probe::Probe;
use super::schedule;
use crate::engine::{Batch, Layout, Status, Stepper};
use crate::ensemble::Starts;
use crate::error::{Result, bad_input, require, suggest};
use crate::limits;
use crate::measure::indicators::Indicators;
use crate::measure::invariants::{Gauge, Invariants};
use crate::measure::observables::Observables;
use crate::measure::surface::surface;
use crate::method::Tableau;
use crate::model::System;
use crate::output::names;
use crate::program::{Point, Program};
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
        schedule::check(&study.time)?;
        let mut system = System::new(&study.model)?;
        require!(study.events.len() <= limits::EVENTS, "event: the limit is {} of them", limits::EVENTS);
        names::check(study.events.iter().map(|event| event.name.as_str()))
            .map_err(|error| error.within("event.name"))?;
        let surfaces = study.events.iter().map(|event| surface(event, &mut system)).collect::<Result<_>>()?;
        let starts = Starts::new(&study.ensemble, &system, study.time.start)?;
        let observables = Observables::new(&study.measure, &mut system)?;
        let probe = Probe { system: &system, starts: &starts, span: [study.time.start, study.time.end] };
        probe.check_energy_is_continuous()?;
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
            observables,
            invariants,
            energy: energy_program(&mut system),
            system: Arc::new(system),
        };
        names::check(plan.starts.recorded.iter().map(|(declared, _)| declared.name.as_str()))
            .map_err(|error| error.within("model.parameters"))?;
        Ok(plan)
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
            let (own, at_start) = row.parameters.split_at_mut(layout.parameters - kept.len());
            own.copy_from_slice(&parameters[..own.len()]);
            at_start.copy_from_slice(&kept);
            row.memory.copy_from_slice(memory);
            let groups = [state].into_iter().chain(self.indicators.first_tangents()).take(problem.groups());
            for (group, values) in groups.enumerate() {
                problem.group(group).zip(values).for_each(|(at, &value)| row.high[at] = value);
            }
            self.starts.recorded.iter().flat_map(|(_, slots)| &start[slots.clone()]).copied().collect()
        });
        let recorded = recorded.collect();
        (batch, recorded)
    }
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
