//! Chaos indicators: which a study wants, and their values from what a row carries.

use super::deviations::{Deviations, FLI, MEGNO, Reading, growth};
use super::objections::objection;
use crate::ensemble::Starts;
use crate::error::{Result, require};
use crate::model::System;
use crate::step::frame::Frame;
use crate::step::tally::Tally;
use crate::step::{Problem, saltation};
use crate::study::{Indicator, Study, chaos};

pub const UNFOLLOWED: &str = "the force jumps at a switch, and deviation vectors do not follow the jump here, so the \
    indicators are wrong for trajectories that cross it. They follow under a `tolerance`, except in a `bond` chain of more \
    than 8 sites or a very large model; or round the switch off, as in sqrt(x^2 + 1e-6) for abs(x)";

pub struct Indicators {
    pub wanted: Vec<Indicator>,
    /// The orders of GALI, which follow those in a result.
    orders: Vec<usize>,
    /// The length of the spectrum, and how many of its exponents the others mirror.
    pub exponents: usize,
    unmirrored: usize,
    /// Those whose threshold tells chaos from order in this model, and what to say of the others.
    pub decisive: Vec<Indicator>,
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
    /// Whether the force jumps, and the deviation vectors can follow it.
    pub follow_jumps: bool,
    pub deviations: Deviations,
}

impl Indicators {
    pub fn new(study: &Study, system: &System, starts: &Starts) -> Result<Self> {
        let (measure, time, dimension) = (&study.measure, study.time.start, system.dimension());
        let wanted: Vec<Indicator> =
            Indicator::ALL.into_iter().filter(|one| measure.indicators.contains(one)).collect();
        let (has, orders) =
            (|indicator| wanted.contains(&indicator), Vec::from_iter(measure.gali.iter().copied()));
        check(study, dimension)?;
        let exponents = if has(Indicator::Spectrum) { measure.exponents.unwrap_or(dimension) } else { 0 };
        // A Hamiltonian's exponents come in opposite pairs.
        let unmirrored = exponents.min(if system.energy.is_some() { dimension / 2 } else { dimension });
        let aligned = orders.last().copied().unwrap_or(0).max(2 * usize::from(has(Indicator::Sali)));
        let count = aligned.max(unmirrored).max(wanted.iter().any(|&one| one != Indicator::Ftle).into());
        let is_orthogonal = !orders.is_empty() || unmirrored > 1;
        let frame = if is_orthogonal { Frame { vectors: count, columns: aligned } } else { Frame::default() };
        require!(
            measure.tangent.is_none() || count > 0,
            "measure.tangent: goes with `indicators` other than ftle; add one, or remove it"
        );
        let has_axes = measure.transition || has(Indicator::Ftle);
        let deviations = Deviations::new(count, frame, has_axes, dimension, measure.tangent.as_deref())?;
        let (mut decisive, mut remarks, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        let can_follow = (deviations.count() > 0).then(|| saltation::can_follow(system)).flatten();
        let follow_jumps =
            can_follow == Some(true) && (study.method.step.is_none() || study.method.tolerance.is_some());
        warnings.extend((can_follow.is_some() && !follow_jumps).then(|| UNFOLLOWED.into()));
        for &indicator in wanted.iter().filter(|one| warnings.is_empty() && chaos::DECISIVE.contains(one)) {
            match objection(indicator, system, starts, time) {
                Some(reason) => {
                    remarks.push(format!("{} gives no verdict on chaos here: {reason}", indicator.name()))
                }
                None => decisive.push(indicator),
            }
        }
        Ok(Self {
            wanted,
            orders,
            exponents,
            unmirrored,
            decisive,
            remarks,
            warnings,
            follow_jumps,
            deviations,
        })
    }

    /// Each one's name, and how many numbers it has.
    pub fn columns(&self) -> Vec<(String, usize)> {
        let named = |&one: &Indicator| {
            (one.name().into(), if one == Indicator::Spectrum { self.exponents } else { 1 })
        };
        self.wanted
            .iter()
            .map(named)
            .chain(self.orders.iter().map(|order| (format!("gali{order}"), 1)))
            .collect()
    }

    /// The numbers of them all.
    pub fn width(&self) -> usize {
        self.wanted.len() + self.orders.len() + self.exponents.saturating_sub(1)
    }

    /// Cuts rows of all their values apart: for each its name, its width and its rows.
    pub fn split(&self, rows: &[f64]) -> impl Iterator<Item = (String, usize, Vec<f64>)> {
        let mut end = 0;
        self.columns().into_iter().map(move |(name, width)| {
            end += width;
            (name, width, rows.chunks(self.width()).flat_map(|row| &row[end - width..end]).copied().collect())
        })
    }

    /// What [`values`](Self::values) needs a row to gather.
    pub fn tallies(&self) -> Vec<Tally> {
        let growth = (self.deviations.count() > 0).then(|| growth(self.deviations.count()));
        let others = [(Indicator::Megno, MEGNO), (Indicator::Fli, FLI)].into_iter();
        growth.into_iter().chain(others.filter(|one| self.wanted.contains(&one.0)).map(|one| one.1)).collect()
    }

    /// Those of a row that carries `carried` at the time `elapsed` after its deviations began.
    pub fn values(&self, problem: &Problem, carried: &[f64], elapsed: f64) -> Vec<f64> {
        let reading = self.deviations.read(problem, carried);
        let (tallies, mut values) = (&reading.tallies()[problem.tangents..], Vec::new());
        let span = if elapsed == 0.0 { f64::NAN } else { elapsed.abs() };
        let stretches = reading.stretches(problem.frame.vectors.max(self.deviations.has_leading().into()));
        let volume = |order: usize| {
            libm::exp((0..order).map(|number| stretches[number] - reading.unprojected(number).1).sum())
                .min(1.0)
        };
        for indicator in &self.wanted {
            match indicator {
                Indicator::Lyapunov => values.push(stretches[0] / span),
                Indicator::Sali if problem.frame.vectors == 0 => values.push(sali(&reading)),
                Indicator::Sali => {
                    let cosine = reading.unprojected(0).0.dot(&reading.unprojected(1).0).abs();
                    values.push(2.0 * libm::sin(0.5 * libm::atan2(volume(2), cosine)));
                }
                // Integrating by parts twice turns the definition into (2/T) ∫ L (1 − log(T/τ)) dτ.
                Indicator::Megno => {
                    values.push(2.0 / elapsed * ((1.0 - libm::log(span)) * tallies[0] + tallies[1]))
                }
                Indicator::Fli => {
                    values.push(
                        tallies[MEGNO.entries * usize::from(self.wanted.contains(&Indicator::Megno))]
                            .max(stretches[0]),
                    );
                }
                Indicator::Ftle => values.push(reading.largest_stretch() / span),
                Indicator::Spectrum => {
                    values.extend(self.spectrum(problem, &stretches).map(|stretch| stretch / span))
                }
            }
        }
        values.extend(self.orders.iter().map(|&order| volume(order)));
        values
    }

    fn spectrum(&self, problem: &Problem, stretches: &[f64]) -> impl Iterator<Item = f64> {
        let mut all = stretches[..self.unmirrored].to_vec();
        if problem.system.energy.is_some() && 2 * all.len() == problem.system.dimension() {
            all.extend(stretches[..self.unmirrored].iter().map(|stretch| -stretch));
        }
        all.sort_by(|a, b| b.total_cmp(a));
        all.into_iter().take(self.exponents)
    }
}

fn sali(reading: &Reading<'_>) -> f64 {
    let [first, second] = [0, 1].map(|number| reading.vector(number).normalize());
    (&first - &second).norm().min((first + second).norm())
}

fn check(study: &Study, dimension: usize) -> Result<()> {
    let measure = &study.measure;
    require!(
        dimension > 1 || !measure.indicators.contains(&Indicator::Sali),
        "measure.indicators: SALI needs two variables or more; use lyapunov"
    );
    for order in &measure.gali {
        require!(
            (2..=dimension).contains(order),
            "measure.indicators: there is no gali{order} here; its order goes from 2 to the number of variables, {dimension}"
        );
    }
    require!(
        measure.exponents.is_none_or(|count| (1..=dimension).contains(&count)),
        "measure.indicators: the spectrum has {dimension} exponents; ask for 1 to {dimension} of them, or write `spectrum` for all"
    );
    require!(
        !measure.history || !measure.indicators.is_empty() || !measure.gali.is_empty(),
        "measure.history: goes with `indicators`; add one, or remove it"
    );
    require!(
        !measure.history || study.time.has_samples(),
        "measure.history: needs sample times; add `save_every` or `save_at` to [time]"
    );
    Ok(())
}
