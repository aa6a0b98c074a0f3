//! Running statistics of one observable at one time.

use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Moments {
    count: f64,
    mean: f64,
    /// The sum of the squared deviations from the mean.
    squares: f64,
    least: f64,
    most: f64,
}

impl Moments {
    pub fn of(value: f64) -> Self {
        Self { count: 1.0, mean: value, squares: 0.0, least: value, most: value }
    }

    /// Chan's update, which for a single value is Welford's.
    pub fn add(&mut self, other: Self) {
        if self.count == 0.0 {
            *self = other;
        } else if other.count > 0.0 {
            let (count, gap) = (self.count + other.count, other.mean - self.mean);
            let shift = gap * (other.count / count);
            *self = Self {
                count,
                mean: self.mean + shift,
                squares: self.squares + other.squares + gap * shift * self.count,
                least: self.least.min(other.least),
                most: self.most.max(other.most),
            };
        }
    }

    /// The row of an observable's table. What too few values cannot give is NaN.
    pub fn statistics(self) -> [f64; 5] {
        let from = |least: f64, value: f64| if self.count >= least { value } else { f64::NAN };
        let deviation = (self.squares / (self.count - 1.0)).sqrt();
        [self.count, from(1.0, self.mean), from(2.0, deviation), from(1.0, self.least), from(1.0, self.most)]
    }

    pub fn from_statistics(row: &[f64]) -> Self {
        let squares = if row[0] >= 2.0 { row[2] * row[2] * (row[0] - 1.0) } else { 0.0 };
        Self { count: row[0], mean: row[1], squares, least: row[3], most: row[4] }
    }
}
