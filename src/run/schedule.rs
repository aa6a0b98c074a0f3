//! Where the end and the samples fall among the whole steps.

use crate::error::{Result, require};
use crate::limits;
use crate::study::Time;

/// A time, as whole steps and then a side step of length `rest`, which has the sign of the step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub step: u64,
    pub rest: f64,
}

#[derive(Clone, Debug)]
pub struct Schedule {
    pub start: f64,
    pub end: f64,
    /// Negative if time runs backwards.
    pub step: f64,
    /// Where the end falls.
    pub last: Moment,
    /// Has the sign of the step.
    interval: f64,
    /// The samples before the one at the end.
    regular: u64,
    has_samples: bool,
}

pub fn check(time: &Time) -> Result<()> {
    require!((time.end - time.start).is_finite(), "time: `start` and `end` must be finite");
    let is_positive = |interval: f64| interval > 0.0 && interval.is_finite();
    require!(
        time.save_every.is_none_or(is_positive),
        "time.save_every: must be positive, whichever way time runs"
    );
    Ok(())
}

impl Schedule {
    /// With `observed` but no `save_every`, the samples are the start and the end.
    pub fn new(time: &Time, step: f64, observed: bool) -> Result<Self> {
        let span = time.end - time.start;
        require!(
            span.abs() / step <= limits::STEPS as f64,
            "method.step: the run would take {:.1e} steps, past the limit of {:.1e}; take a longer step",
            span.abs() / step,
            limits::STEPS as f64
        );
        let interval = time.save_every.unwrap_or(span.abs().max(step));
        require!(
            span.abs() / interval < limits::SAMPLES as f64,
            "time.save_every: gives {:.1e} samples, past the limit of {:.0e}; save less often",
            span.abs() / interval,
            limits::SAMPLES as f64
        );
        let (step, interval) = (step.copysign(span), interval.copysign(span));
        let samples = divide(time.start, span, interval);
        Ok(Self {
            start: time.start,
            end: time.end,
            step,
            last: divide(time.start, span, step),
            interval,
            regular: samples.step + u64::from(samples.rest != 0.0),
            has_samples: observed || time.save_every.is_some(),
        })
    }

    pub fn sample_count(&self) -> u64 {
        if self.has_samples { self.regular + 1 } else { 0 }
    }

    /// The samples but for the one at the end.
    pub fn regular_samples(&self) -> u64 {
        self.sample_count().saturating_sub(1)
    }

    pub fn sample_time(&self, sample: u64) -> f64 {
        if sample == self.regular { self.end } else { self.start + sample as f64 * self.interval }
    }

    /// Where a regular sample falls. It does not depend on the end, so a run can be extended.
    pub fn sample(&self, sample: u64) -> Moment {
        let moment = divide(self.start, sample as f64 * self.interval, self.step);
        if moment.step > self.last.step { self.last } else { moment }
    }

    /// The number of regular samples that are taken from steps before `step`.
    pub fn samples_before(&self, step: u64) -> u64 {
        bisect(self.regular_samples(), |sample| self.sample(sample).step < step)
    }
}

/// How many of the first `count` numbers are `early`, which holds up to some number and not after it.
pub fn bisect(count: u64, early: impl Fn(u64) -> bool) -> u64 {
    let (mut low, mut high) = (0, count);
    while low < high {
        let middle = low.midpoint(high);
        if early(middle) { low = middle + 1 } else { high = middle }
    }
    low
}

/// `span` in whole lengths and a rest. A quotient within round-off of a whole number leaves no sliver.
fn divide(start: f64, span: f64, length: f64) -> Moment {
    let (quotient, nearest) = (span / length, (span / length).round());
    let round_off = 2.0 * f64::EPSILON * (start.abs() + span.abs());
    if (span - nearest * length).abs() <= round_off && (nearest > 0.0 || span == 0.0) {
        return Moment { step: nearest as u64, rest: 0.0 };
    }
    Moment { step: quotient as u64, rest: (-quotient.floor()).mul_add(length, span) }
}
