//! One number for each trajectory, as the field shows it.

use super::draw::{Colouring, Habit, Plan, distinct};
use super::formulas::Formulas;
use crate::engine::Status;
use crate::error::{Result, bad_input};
use crate::output::{Column, Outcome};
use crate::study::Indicator;
use std::rc::Rc;

/// The exponents that get pictures of their own. A user can colour by any.
const MOST_EXPONENTS: usize = 6;
/// What the user colours by is called this in the names of pictures.
const CHOSEN: &str = "color";

#[derive(Clone)]
pub struct Quantity {
    /// In the names of pictures.
    pub name: String,
    pub kind: Kind,
    pub plan: Plan,
    /// NaN where the trajectory failed.
    pub values: Rc<[f64]>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Indicator,
    Exponent,
    StopTime,
    Along,
    Chosen,
}

impl Quantity {
    fn new(outcome: &Outcome, kind: Kind, name: &str, plan: Plan, value: impl Fn(usize) -> f64) -> Self {
        let is_sound = |row: usize| matches!(outcome.status[row], Status::Finished | Status::Stopped);
        let values = (0..outcome.status.len()).map(|row| if is_sound(row) { value(row) } else { f64::NAN });
        Self { name: name.into(), kind, plan, values: values.collect() }
    }

    pub fn colouring(&self) -> Colouring {
        let blank = match self.kind {
            Kind::Indicator | Kind::Exponent => "ended early",
            Kind::StopTime => "not stopped",
            Kind::Along | Kind::Chosen => "failed or undefined",
        };
        Colouring::Shaded { plan: self.plan.clone(), values: self.values.clone(), blank }
    }
}

/// Indicators, the time to stop and values along trajectories.
pub fn measured(outcome: &Outcome, start: f64) -> Vec<Quantity> {
    let mut all = Vec::new();
    // A value over a shorter time does not compare with the others.
    let has_finished = outcome.report.count(Status::Finished) > 0;
    let is_short = |row: usize| has_finished && outcome.status[row] == Status::Stopped;
    for (name, values) in &outcome.indicators {
        let floor = floor(name, values);
        let mut add = |kind: Kind, name: &str, plan: Plan, entry: usize| {
            let value =
                |row: usize| if is_short(row) { f64::NAN } else { raised(values.row(row)[entry], floor) };
            all.push(Quantity::new(outcome, kind, name, plan, value));
        };
        match values.shape().get(1) {
            None => add(Kind::Indicator, name, indicator_axis(name), 0),
            Some(&count) => (0..count.min(MOST_EXPONENTS)).for_each(|entry| {
                add(Kind::Exponent, &format!("{name}{}", entry + 1), Plan::new(exponent_label(entry)), entry);
            }),
        }
    }
    if outcome.report.count(Status::Stopped) > 0 {
        let time = |row: usize| match outcome.status[row] {
            Status::Stopped => (outcome.time[row] - start).abs(),
            _ => f64::NAN,
        };
        all.push(Quantity::new(
            outcome,
            Kind::StopTime,
            "stop-time",
            Plan::new("time to stop").habit(Habit::Log),
            time,
        ));
    }
    for (name, values) in &outcome.along {
        all.push(Quantity::new(outcome, Kind::Along, name, Plan::new(name).habit(Habit::BySpread), |row| {
            values[row]
        }));
    }
    all
}

/// SALI and GALI, which fall through many decades.
pub fn is_alignment(indicator: &str) -> bool {
    indicator == Indicator::Sali.name() || indicator.starts_with("gali")
}

/// Where a logarithmic axis shows an alignment that has fallen to 0.
pub fn floor(indicator: &str, values: &[f64]) -> f64 {
    const ROUND_OFF: f64 = 1e-16;
    match indicator {
        _ if indicator == Indicator::Sali.name() => ROUND_OFF,
        _ if is_alignment(indicator) => {
            values.iter().copied().filter(|&value| value > 0.0).fold(ROUND_OFF, f64::min)
        }
        _ => f64::NEG_INFINITY,
    }
}

/// Unlike `max`, it keeps NaN.
pub fn raised(value: f64, floor: f64) -> f64 {
    if value < floor { floor } else { value }
}

pub fn indicator_axis(name: &str) -> Plan {
    let label = match name.strip_prefix("gali") {
        Some(order) => format!("GALI{}", lowered(order)),
        None if name == Indicator::Lyapunov.name() || name == Indicator::Spectrum.name() => {
            "Lyapunov exponent".into()
        }
        None => name.to_uppercase(),
    };
    Plan::new(label).habit(if is_alignment(name) { Habit::Log } else { Habit::Linear })
}

pub fn exponent_label(entry: usize) -> String {
    format!("λ{}", lowered(&(entry + 1).to_string()))
}

fn lowered(digits: &str) -> String {
    digits.chars().filter_map(|digit| char::from_u32('₀' as u32 + digit.to_digit(10)?)).collect()
}

/// A column, whatever its name, or an expression at each trajectory's end.
pub fn chosen(formulas: &mut Formulas<'_>, text: &str) -> Result<Quantity> {
    if let Some(column) = formulas.columns().iter().find(|column| column.name == text) {
        return Ok(of_column(formulas.outcome, column));
    }
    let (outcome, id) = (formulas.outcome, formulas.read(text)?.id);
    let values = formulas.by_row(id, &outcome.final_states, |row| outcome.time[row]);
    Ok(Quantity::new(outcome, Kind::Chosen, CHOSEN, Plan::new(text).habit(Habit::BySpread), |row| {
        values[row]
    }))
}

pub fn of_column(outcome: &Outcome, column: &Column<'_>) -> Quantity {
    let (name, values) =
        (&column.name, Vec::from_iter((0..outcome.status.len()).map(|row| column.value(row))));
    let plain = |label: String| (Plan::new(label).habit(Habit::BySpread), f64::NEG_INFINITY);
    let (plan, floor) = match column.kind {
        "indicator" if outcome.indicators.contains_key(name) => (indicator_axis(name), floor(name, &values)),
        "final" => plain(format!("final {name}")),
        "initial" => plain(name.replacen('_', " ", 1)),
        _ => plain(name.clone()),
    };
    match column.kind {
        // These hold for a failed trajectory too, and may tell why it failed.
        "run" | "initial" | "parameter" | "label" => {
            Quantity { name: CHOSEN.into(), kind: Kind::Chosen, plan, values: values.into() }
        }
        _ => Quantity::new(outcome, Kind::Chosen, CHOSEN, plan, |row| raised(values[row], floor)),
    }
}

/// Colours by a label, if `text` names one that is not all numbers.
pub fn classes(formulas: &Formulas<'_>, text: &str) -> Option<Result<Colouring>> {
    const MOST: usize = 20;
    let column = formulas.columns().iter().find(|column| column.name == text)?;
    let cells = column.cells()?;
    (0..cells.len()).find(|&row| column.value(row).is_nan() && !cells[row].trim().is_empty())?;
    let names = Vec::from_iter(std::collections::BTreeSet::from_iter(cells));
    if names.len() > MOST {
        return Some(Err(bad_input!(
            "`{text}` has {} different texts, and a legend holds {MOST}; choose a number",
            names.len()
        )));
    }
    let legend = names.iter().enumerate().map(|(index, &name)| (name.clone(), distinct(index, names.len())));
    let classes = cells.iter().map(|cell| names.partition_point(|&name| name < cell) as u8).collect();
    Some(Ok(Colouring::Classes { legend: legend.collect(), classes }))
}
