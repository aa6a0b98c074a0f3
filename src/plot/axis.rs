//! The range and the ticks of an axis.

use std::ops::Range;

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub range: Range<f64>,
}

impl Axis {
    /// Around the finite ones of `values`, with a margin.
    pub fn around(label: &str, values: impl Iterator<Item = f64>) -> Self {
        let Range { start, end } = Self::exactly(label, values).range;
        Self { label: label.into(), range: start - 0.03 * (end - start)..end + 0.03 * (end - start) }
    }

    pub fn exactly(label: &str, values: impl Iterator<Item = f64>) -> Self {
        let usable = values.filter(|value| value.abs() < 1e300);
        let (low, high) = usable
            .map(|value| (value, value))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or((0.0, 1.0));
        // Ticks need a width that is well above round-off.
        let lack = if high - low > 1e-11 * high.abs() + 1e-290 {
            0.0
        } else if high.abs() < 1e-280 {
            1.0
        } else {
            1e-3 * high.abs()
        };
        Self { label: label.into(), range: low - lack..high + lack }
    }

    pub fn share(&self, value: f64) -> f64 {
        (value - self.range.start) / (self.range.end - self.range.start)
    }

    /// Around most of `values`. If a few lie far out, which would squash the rest, they are left outside.
    pub fn around_most(label: &str, values: impl Iterator<Item = f64> + Clone) -> Self {
        const LOOKED_AT: usize = 100_000;
        let whole = Self::around(label, values.clone());
        let finite = values.filter(|value| value.is_finite());
        let mut some: Vec<f64> = finite.clone().step_by(finite.count() / LOOKED_AT + 1).collect();
        some.sort_by(f64::total_cmp);
        let most = &some[some.len() / 50..some.len() - some.len() / 50];
        let (Some(&low), Some(&high)) = (most.first(), most.last()) else { return whole };
        let margin = (high - low) / 4.0;
        if margin == 0.0 || whole.share(high) - whole.share(low) > 0.2 {
            return whole;
        }
        Self::exactly(
            label,
            [whole.range.start.max(low - margin), whole.range.end.min(high + margin)].into_iter(),
        )
    }

    /// plotters finds no ticks in a range far narrower than 1, so it is given the range in this unit.
    fn unit(&self) -> f64 {
        10f64.powi((self.range.end - self.range.start).log10().floor() as i32)
    }

    pub fn in_units(&self) -> Range<f64> {
        self.range.start / self.unit()..self.range.end / self.unit()
    }

    /// A tick's label, with as many digits as tell it from the next.
    pub fn tick(&self, units: f64) -> String {
        let value = units * self.unit();
        let (width, largest) =
            (self.range.end - self.range.start, self.range.start.abs().max(self.range.end.abs()));
        if value.abs() < 1e-9 * width {
            return "0".into();
        }
        let digits = ((value.abs() / width).log10().ceil() + 2.0).max(0.0) as usize;
        let rounded: f64 = format!("{value:.digits$e}").parse().unwrap_or(value);
        if (1e-3..1e6).contains(&largest) { rounded.to_string() } else { format!("{rounded:e}") }
    }
}
