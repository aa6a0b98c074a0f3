//! A result, with what all its pictures need to know of its study and of the user's choices.

use super::PlotOptions;
use super::draw::{Colouring, Fit, Habit, Plan};
use super::formulas::{Formula, Formulas};
use super::quantity::{self, Quantity};
use super::sweep::Sweep;
use crate::engine::Status;
use crate::error::{Result, bad_input};
use crate::output::Outcome;
use crate::study::{SampleTimes, Time, time_from_json};
use std::cell::Cell;

pub struct Subject<'a> {
    pub outcome: &'a Outcome,
    pub formulas: Formulas<'a>,
    pub time: Time,
    pub sweep: Sweep<'a>,
    /// What was measured, and last what the user colours by.
    pub quantities: Vec<Quantity>,
    /// Those that the user chose for sections and portraits.
    pub axes: Option<[Formula; 2]>,
    pub scatter: Option<[Quantity; 2]>,
    colouring: Option<Colouring>,
    has_used_color: Cell<bool>,
}

impl<'a> Subject<'a> {
    pub fn new(outcome: &'a Outcome, options: &PlotOptions) -> Result<Self> {
        let (mut formulas, time) = (Formulas::new(outcome)?, time_from_json(&outcome.report.study["time"])?);
        let mut quantities = quantity::measured(outcome, time.start);
        let axes = both(&options.axes, |text| formulas.read(text)).map_err(|error| error.within("axes"))?;
        let scatter = both(&options.scatter, |text| quantity::chosen(&mut formulas, text));
        let colouring = |text: &String| {
            if let Some(classes) = quantity::classes(&formulas, text) {
                return classes;
            }
            let quantity = quantity::chosen(&mut formulas, text)?;
            let colouring = quantity.colouring();
            quantities.push(quantity);
            Ok(colouring)
        };
        let colouring = options.color.as_ref().map(colouring).transpose();
        Ok(Self {
            outcome,
            sweep: Sweep::new(outcome)
                .ok_or_else(|| bad_input!("the grids in run.json are damaged; copy the result again"))?,
            scatter: scatter.map_err(|error| error.within("scatter"))?,
            colouring: colouring.map_err(|error| error.within("color"))?,
            has_used_color: Cell::new(false),
            formulas,
            time,
            quantities,
            axes,
        })
    }

    /// The colours that the user chose for trajectories, for a picture that shows them.
    pub fn colouring(&self) -> Option<Colouring> {
        self.has_used_color.set(true);
        self.colouring.clone()
    }

    /// For a picture of `quantity` itself.
    pub fn show(&self, quantity: &Quantity) {
        self.has_used_color.set(self.has_used_color.get() || quantity.kind == quantity::Kind::Chosen);
    }

    pub fn has_used_color(&self) -> bool {
        self.has_used_color.get()
    }

    /// The rows that had a start.
    pub fn rows(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.outcome.status.len()).filter(|&row| self.outcome.status[row] != Status::NoStart)
    }

    pub fn times(&self) -> &'a [f64] {
        self.outcome.sample_times.as_deref().unwrap_or_default()
    }

    /// It is logarithmic if the samples are.
    pub fn time_axis(&self) -> Plan {
        let is_log = matches!(self.time.save_at, Some(SampleTimes::Log(..)));
        Plan::new("t").fit(Fit::Exact).habit(if is_log { Habit::Log } else { Habit::Linear })
    }

    /// As the study has them.
    pub fn events(&self) -> &'a [serde_json::Value] {
        self.outcome.report.study["event"].as_array().map_or(&[], Vec::as_slice)
    }

    /// The row of a record in an event's table.
    pub fn row_of(&self, record: &[f64]) -> usize {
        let row = (record[0] as u64).saturating_sub(self.outcome.report.offset) as usize;
        row.min(self.outcome.status.len().saturating_sub(1))
    }
}

fn both<T>(texts: &Option<[String; 2]>, mut read: impl FnMut(&str) -> Result<T>) -> Result<Option<[T; 2]>> {
    texts.as_ref().map(|[x, y]| Ok([read(x)?, read(y)?])).transpose()
}

/// At most `most` of `all`, evenly spread, and a note if that leaves some out.
pub fn some_of(all: Vec<usize>, most: usize, what: &str) -> (Vec<usize>, Option<String>) {
    match all.len() {
        count if count <= most => (all, None),
        count => {
            let some = (0..most).map(|index| all[index * (count - 1) / (most - 1)]).collect();
            (some, Some(format!("{most} of {count} {what}")))
        }
    }
}
