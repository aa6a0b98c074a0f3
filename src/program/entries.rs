//! The numbers of a model's tables, which a graph shares with its programs.

use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub struct Entries(Arc<Vec<f64>>);

impl Entries {
    /// A place is a block and an index from there on, so that each is exact in an f32.
    pub const BLOCK: usize = 256;

    /// Returns the block at which they begin.
    pub fn add(&mut self, numbers: &[f64]) -> usize {
        let (all, block) = (Arc::make_mut(&mut self.0), Self::BLOCK);
        let first = all.len().div_ceil(block);
        all.resize(first * block, 0.0);
        all.extend_from_slice(numbers);
        first
    }

    /// NaN outside them.
    #[inline]
    pub fn get(&self, block: f64, index: f64) -> f64 {
        self.0.get((block * Self::BLOCK as f64 + index) as usize).copied().unwrap_or(f64::NAN)
    }

    pub fn all(&self) -> &[f64] {
        &self.0
    }
}
