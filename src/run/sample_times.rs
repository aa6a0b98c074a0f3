//! The times of a run's samples.

use super::schedule::divide;
use crate::ensemble::{Grid, Values};
use crate::error::{Result, bad_input, require};
use crate::limits;
use crate::study::{SampleTimes, Time};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Samples {
    /// The ends of the run.
    span: [f64; 2],
    spacing: Spacing,
    /// The samples before the end, and whether there is one at the end.
    pub regular: u64,
    pub has_last: bool,
}

#[derive(Clone, Debug)]
enum Spacing {
    /// The interval has the sign of the step.
    Even(f64),
    Listed(Arc<Grid>),
}

pub fn check(time: &Time) -> Result<()> {
    let span = time.end - time.start;
    require!(span.is_finite(), "time: `start` and `end` must be finite");
    require!(
        time.save_every.is_none_or(|interval| interval > 0.0 && interval.is_finite()),
        "time.save_every: must be positive, whichever way time runs"
    );
    require!(
        time.save_every.is_none() || time.save_at.is_none(),
        "time: `save_every` and `save_at` cannot go together; keep one"
    );
    require!(
        time.transient.is_none_or(|duration| duration == 0.0 || (duration > 0.0 && duration < span.abs())),
        "time.transient: must be a duration from 0 to below the span of {}, whichever way time runs; `end` includes it",
        span.abs()
    );
    time.save_at.iter().try_for_each(|times| listed(time, times).map(drop))
}

fn listed(time: &Time, times: &SampleTimes) -> Result<Grid> {
    let (values, marks) = match *times {
        SampleTimes::List(ref all) => (Values::List(all.clone()), all.clone()),
        SampleTimes::Log(first, last, count) => {
            (Values::LogGrid(first, last, count), [first, last][..count.min(2) as usize].to_vec())
        }
    };
    require!(!marks.is_empty(), "time.save_at: has no times; give some, or remove it");
    let span = time.start.min(time.end)..=time.start.max(time.end);
    if let Some(outside) = marks.iter().find(|&mark| !span.contains(mark)) {
        return Err(bad_input!(
            "time.save_at: {outside} is not within the span from {} to {}; these are times, not durations or exponents",
            time.start,
            time.end
        ));
    }
    for pair in marks.windows(2) {
        require!(
            pair[0] != pair[1] && (pair[0] < pair[1]) == (time.start < time.end),
            "time.save_at: {} follows {}; list each time once, in the order in which the run reaches them",
            pair[1],
            pair[0]
        );
    }
    let grid = Grid::new("t", &values).map_err(|error| error.within("time.save_at"))?;
    grid.filter(|grid| grid.points <= limits::SAMPLES).ok_or_else(|| {
        bad_input!("time.save_at: the limit is {:.0e} samples; save less often", limits::SAMPLES as f64)
    })
}

impl Samples {
    /// With `observed` but no sample times, the samples are the start and the end.
    pub fn new(time: &Time, fixed_step: Option<f64>, observed: bool) -> Result<Self> {
        let (span, length) = ([time.start, time.end], time.end - time.start);
        if let Some(times) = &time.save_at {
            let grid = listed(time, times)?;
            let has_last = grid.value(grid.points - 1) == time.end;
            let regular = grid.points - u64::from(has_last);
            return Ok(Self { span, spacing: Spacing::Listed(grid.into()), regular, has_last });
        }
        let interval = time.save_every.unwrap_or(length.abs().max(fixed_step.unwrap_or(f64::MIN_POSITIVE)));
        require!(
            length.abs() / interval < limits::SAMPLES as f64,
            "time.save_every: gives {:.1e} samples, past the limit of {:.0e}; save less often",
            length.abs() / interval,
            limits::SAMPLES as f64
        );
        let (interval, has_last) = (interval.copysign(length), observed || time.save_every.is_some());
        let whole = divide(time.start, length, interval);
        let regular = if has_last { whole.step + u64::from(whole.rest != 0.0) } else { 0 };
        Ok(Self { span, spacing: Spacing::Even(interval), regular, has_last })
    }

    pub fn count(&self) -> u64 {
        self.regular + u64::from(self.has_last)
    }

    pub fn time(&self, sample: u64) -> f64 {
        match &self.spacing {
            _ if sample == self.regular => self.span[1],
            Spacing::Even(interval) => self.span[0] + sample as f64 * interval,
            Spacing::Listed(grid) => grid.value(sample),
        }
    }

    /// How long after the start a regular sample is due, whichever way time runs.
    pub fn delay(&self, sample: u64) -> f64 {
        match &self.spacing {
            Spacing::Even(interval) => sample as f64 * interval.abs(),
            Spacing::Listed(grid) => (grid.value(sample) - self.span[0]).abs(),
        }
    }
}

/// Whether the listed times of a `longer` run are those of a `finished` one, and then only later ones.
pub fn goes_on_from(longer: &Time, finished: &Time) -> bool {
    let (Some(SampleTimes::List(new)), Some(SampleTimes::List(old))) = (&longer.save_at, &finished.save_at)
    else {
        return false;
    };
    let is_later = |time: &f64| (time - finished.end) * (longer.end - longer.start) > 0.0;
    new.strip_prefix(&old[..]).is_some_and(|added| added.iter().all(is_later))
}
