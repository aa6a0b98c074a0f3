//! Where the end and the samples fall, as positions of a row.

use crate::engine::Row;
use crate::error::{Result, require};
use crate::limits;
use crate::study::Time;

/// A time, as whole steps and then a side step of length `rest`, which has the sign of the step.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Moment {
    step: u64,
    rest: f64,
}

#[derive(Clone, Debug)]
pub struct Schedule {
    pub start: f64,
    pub end: f64,
    /// That of a row: negative if time runs backwards.
    pub unit: f64,
    /// Where the end falls, if the step is fixed.
    last: Option<Moment>,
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
    pub fn new(
        time: &Time,
        fixed_step: Option<f64>,
        longest_step: Option<f64>,
        observed: bool,
    ) -> Result<Self> {
        let span = time.end - time.start;
        let steps = fixed_step.or(longest_step).map_or(0.0, |step| span.abs() / step);
        require!(
            steps <= limits::STEPS as f64,
            "method.step: the run would take {steps:.1e} steps, past the limit of {:.1e}; take a longer step",
            limits::STEPS as f64
        );
        let interval = time.save_every.unwrap_or(span.abs().max(fixed_step.unwrap_or(f64::MIN_POSITIVE)));
        require!(
            span.abs() / interval < limits::SAMPLES as f64,
            "time.save_every: gives {:.1e} samples, past the limit of {:.0e}; save less often",
            span.abs() / interval,
            limits::SAMPLES as f64
        );
        let (unit, interval) = (fixed_step.unwrap_or(1.0).copysign(span), interval.copysign(span));
        let samples = divide(time.start, span, interval);
        Ok(Self {
            start: time.start,
            end: time.end,
            unit,
            last: fixed_step.map(|_| divide(time.start, span, unit)),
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

    /// Where a regular sample falls: a position, and a time after it. Neither depends on the end, so a run
    /// can be extended.
    pub fn due(&self, sample: u64) -> (f64, f64) {
        let Some(last) = self.last else { return (sample as f64 * self.interval.abs(), 0.0) };
        let moment = divide(self.start, sample as f64 * self.interval, self.unit);
        let moment = if moment.step > last.step { last } else { moment };
        (moment.step as f64, moment.rest)
    }

    /// The position at which rows pause before their last, shorter step.
    pub fn last_position(&self) -> f64 {
        self.last.map_or((self.end - self.start).abs(), |last| last.step as f64)
    }

    /// The position at which they pause when the samples before `sample` are wanted.
    pub fn position_before(&self, sample: u64) -> f64 {
        if sample < self.regular_samples() { self.due(sample).0 } else { self.last_position() }
    }

    /// The length of the last step of a row that has paused before it.
    pub fn rest(&self, row: &Row<&[f64]>) -> f64 {
        self.last
            .map_or((self.last_position() - row.position[0] - row.position[1]) * self.unit, |last| last.rest)
    }

    /// The number of regular samples that are taken from fixed steps before `step`.
    pub fn samples_before(&self, step: u64) -> u64 {
        bisect(self.regular_samples(), |sample| self.due(sample).0 < step as f64)
    }

    /// The number of samples of the `finished` run that this longer one would take just the same.
    pub fn samples_shared_with(&self, finished: &Self) -> u64 {
        finished.last.map_or(finished.regular_samples().min(self.regular_samples()), |last| {
            self.samples_before(last.step)
        })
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
