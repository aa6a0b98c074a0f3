//! The scale and the range of an axis, from the picture's plan, the user's choice and the data.

use crate::error::{Result, require};

/// Differences of larger numbers could overflow.
const LARGEST: f64 = 1e300;

/// Whether ticks between two numbers would be well above their round-off.
fn are_apart(low: f64, high: f64) -> bool {
    (high - low).abs() > 1e-12 * high.abs() + 1e-290
}

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Linear,
    /// Of numbers that have this sign.
    Log(f64),
}

impl Scale {
    /// NaN for a value that has no place on it.
    pub fn place(self, value: f64) -> f64 {
        match self {
            Self::Linear if value.abs() <= LARGEST => value,
            Self::Log(sign) if sign * value > 0.0 && value.abs() <= LARGEST => sign * (sign * value).log10(),
            _ => f64::NAN,
        }
    }
}

/// The scale that a picture takes unless the user chooses.
#[derive(Clone, Copy, PartialEq)]
pub enum Habit {
    Linear,
    /// Unless that would lose many values.
    Log,
    /// Logarithmic if all values are positive and they spread over several decades.
    BySpread,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fit {
    Exact,
    Padded,
    /// If a few values lie far out, which would squash the rest, they are left outside.
    Most,
    /// For a colour bar, on which values beyond an end still show: it drops a long, thin tail.
    Trimmed,
}

/// What a picture wants of an axis.
#[derive(Clone)]
pub struct Plan {
    pub label: String,
    pub habit: Habit,
    pub fit: Fit,
    /// Whether it counts, so that ticks are whole numbers.
    pub is_whole: bool,
    /// Values that the range includes, whatever the data.
    pub includes: &'static [f64],
}

impl Plan {
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), habit: Habit::Linear, fit: Fit::Padded, is_whole: false, includes: &[] }
    }

    pub fn habit(self, habit: Habit) -> Self {
        Self { habit, ..self }
    }

    pub fn fit(self, fit: Fit) -> Self {
        Self { fit, ..self }
    }
}

/// What the user wants of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Choice {
    pub range: Option<[f64; 2]>,
    pub is_log: Option<bool>,
    pub label: Option<String>,
}

impl Choice {
    pub fn check(&self) -> Result<()> {
        let Some([from, to]) = self.range else { return Ok(()) };
        require!(from.abs() <= LARGEST && to.abs() <= LARGEST, "give two finite numbers, up to {LARGEST:e}");
        require!(are_apart(from, to), "its ends are the same, or too near to tell apart; widen it");
        require!(
            self.is_log != Some(true) || self.allows_log(),
            "a logarithmic axis cannot reach 0; give two positive numbers"
        );
        Ok(())
    }

    fn allows_log(&self) -> bool {
        self.range.is_none_or(|[from, to]| from.min(to) > 0.0 || from.max(to) < 0.0)
    }
}

/// A summary of any number of values.
#[derive(Default)]
pub struct Extent {
    /// The least and the greatest of the negative ones, the zeros and the positive ones, with their counts.
    by_sign: [Option<([f64; 2], usize)>; 3],
    /// One in 3^`thinned` of them.
    some: Vec<f64>,
    thinned: u32,
    skips: usize,
}

impl Extent {
    pub fn add(&mut self, value: f64) {
        const KEPT: usize = 100_000;
        if Scale::Linear.place(value).is_nan() {
            return;
        }
        let sign = usize::from(value >= 0.0) + usize::from(value > 0.0);
        let ([low, high], count) = self.by_sign[sign].unwrap_or(([value; 2], 0));
        self.by_sign[sign] = Some(([low.min(value), high.max(value)], count + 1));
        if self.skips == 0 {
            self.some.push(value);
            if self.some.len() == KEPT {
                (self.some, self.thinned) =
                    (self.some.iter().copied().step_by(3).collect(), self.thinned + 1);
            }
            self.skips = 3usize.pow(self.thinned);
        }
        self.skips -= 1;
    }

    /// The least and the greatest place.
    pub fn ends(&self, scale: Scale) -> Option<[f64; 2]> {
        let ends = self.by_sign.iter().flatten().map(|(ends, _)| ends.map(|end| scale.place(end)));
        ends.filter(|ends| !ends[0].is_nan()).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }

    /// The same without the outermost one in `parts` at each end.
    fn bulk(&self, scale: Scale, parts: usize) -> Option<[f64; 2]> {
        let places = self.some.iter().map(|&value| scale.place(value));
        let mut places = Vec::from_iter(places.filter(|place| !place.is_nan()));
        places.sort_by(f64::total_cmp);
        let most = &places[places.len() / parts..places.len() - places.len() / parts];
        Some([*most.first()?, *most.last()?])
    }

    fn scale(&self, habit: Habit, choice: &Choice) -> Scale {
        const MANY_DECADES: f64 = 3.0;
        let [negative, zero, positive] = self.by_sign.map(|part| part.map_or(0, |(_, count)| count));
        let is_negative = choice.range.map_or(positive == 0 && negative > 0, |[from, _]| from < 0.0);
        let (log, kept) =
            if is_negative { (Scale::Log(-1.0), negative) } else { (Scale::Log(1.0), positive) };
        let lost = negative + zero + positive - kept;
        let is_usual = match habit {
            Habit::Linear => false,
            Habit::Log => 10 * lost < kept,
            Habit::BySpread => {
                lost == 0 && self.bulk(log, 50).is_some_and(|[low, high]| high - low >= MANY_DECADES)
            }
        };
        if choice.is_log.unwrap_or(is_usual && choice.allows_log()) { log } else { Scale::Linear }
    }
}

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub scale: Scale,
    /// The places of its start and its end.
    pub ends: [f64; 2],
    pub is_whole: bool,
}

impl Axis {
    pub fn new(plan: &Plan, choice: &Choice, extent: &Extent) -> Self {
        let scale = extent.scale(plan.habit, choice);
        let ends =
            choice.range.map_or_else(|| fit(plan, scale, extent), |range| range.map(|end| scale.place(end)));
        let label = choice.label.clone().unwrap_or_else(|| plan.label.clone());
        Self { label, scale, ends: widened(ends), is_whole: plan.is_whole }
    }

    /// 0 at its start and 1 at its end; NaN for a value that has no place.
    pub fn share(&self, value: f64) -> f64 {
        self.share_of_place(self.scale.place(value))
    }

    pub fn share_of_place(&self, place: f64) -> f64 {
        (place - self.ends[0]) / (self.ends[1] - self.ends[0])
    }

    pub fn holds(&self, value: f64) -> bool {
        (0.0..=1.0).contains(&self.share(value))
    }
}

fn fit(plan: &Plan, scale: Scale, extent: &Extent) -> [f64; 2] {
    const PADDING: f64 = 0.03;
    let included =
        plan.includes.iter().map(|&value| [scale.place(value); 2]).filter(|ends| !ends[0].is_nan());
    let all = included.chain(extent.ends(scale)).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
    let [low, high] = widened(all.unwrap_or([0.0, 1.0]));
    let (width, bulk) =
        (high - low, |parts| extent.bulk(scale, parts).filter(|&[least, most]| are_apart(least, most)));
    let padded = [low - PADDING * width, high + PADDING * width];
    match plan.fit {
        Fit::Exact => [low, high],
        Fit::Padded => padded,
        Fit::Most => {
            bulk(50).filter(|[least, most]| most - least < 0.2 * width).map_or(padded, |[least, most]| {
                let margin = (most - least) / 4.0;
                [padded[0].max(least - margin), padded[1].min(most + margin)]
            })
        }
        Fit::Trimmed => bulk(200).map_or([low, high], |[least, most]| {
            [(low, least), (high, most)]
                .map(|(end, inner)| if (end - inner).abs() > width / 3.0 { inner } else { end })
        }),
    }
}

/// Gives a constant a range around it.
pub fn widened([low, high]: [f64; 2]) -> [f64; 2] {
    if are_apart(low, high) {
        return [low, high];
    }
    let lack = if high.abs() < 1e-280 { 1.0 } else { 0.05 * high.abs() };
    [low - lack, high + lack]
}
