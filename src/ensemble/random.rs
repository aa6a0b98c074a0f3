//! Random numbers that are the same on every machine.

use super::values::Law;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

pub struct Random(ChaCha8Rng);

impl Random {
    /// Each row has a stream of its own, so that no row depends on another.
    pub fn new(seed: u64, point: u64, draw: u64) -> Self {
        Self(ChaCha8Rng::from_seed(bytemuck::cast([seed, point, draw, 0].map(u64::to_le_bytes))))
    }

    pub fn below(&mut self, count: u64) -> u64 {
        self.0.next_u64() % count
    }

    /// From 0 up to 1.
    pub fn unit(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn normal(&mut self) -> f64 {
        self.draw(Law::Normal, [0.0, 1.0])
    }

    pub fn draw(&mut self, law: Law, [a, b]: [f64; 2]) -> f64 {
        match law {
            Law::Uniform => a + (b - a) * self.unit(),
            Law::LogUniform => geometric([a, b], self.unit()).clamp(a, b),
            Law::Normal => {
                let radius = (-2.0 * libm::log(1.0 - self.unit())).sqrt();
                a + b * radius * libm::cos(std::f64::consts::TAU * self.unit())
            }
        }
    }
}

/// The point at `share` of the way between two ends of one sign, in the logarithm. It meets powers of ten exactly.
pub fn geometric(ends: [f64; 2], share: f64) -> f64 {
    let [first, last] = ends.map(|end| libm::log10(end.abs()));
    let exponent = first + (last - first) * share;
    let is_whole = (exponent - exponent.round()).abs() <= 2.0 * f64::EPSILON * (first.abs() + last.abs());
    libm::pow(10.0, if is_whole { exponent.round() } else { exponent }).copysign(ends[0])
}
