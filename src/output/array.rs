//! An array of a result, in memory or mapped from its file.

use std::sync::Arc;

/// Numbers in row-major order, with their shape. It dereferences to the slice of all of them.
#[derive(Clone)]
pub struct Array {
    shape: Vec<usize>,
    numbers: Arc<Numbers>,
}

enum Numbers {
    Owned(Vec<f64>),
    /// From this offset on, which is a multiple of 8.
    Mapped(memmap2::Mmap, usize),
}

impl Array {
    pub(crate) fn owned(shape: &[u64], numbers: Vec<f64>) -> Self {
        Self::of(shape, Numbers::Owned(numbers))
    }

    pub(crate) fn mapped(shape: &[u64], file: memmap2::Mmap, offset: usize) -> Self {
        Self::of(shape, Numbers::Mapped(file, offset))
    }

    fn of(shape: &[u64], numbers: Numbers) -> Self {
        Self { shape: shape.iter().map(|&length| length as usize).collect(), numbers: Arc::new(numbers) }
    }

    /// The length along each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The entries along the first axis, each as a flat slice.
    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.chunks_exact(self.row_length())
    }

    /// One of [`rows`](Self::rows).
    ///
    /// # Panics
    /// If there is no such row.
    pub fn row(&self, row: usize) -> &[f64] {
        &self[row * self.row_length()..][..self.row_length()]
    }

    fn row_length(&self) -> usize {
        self.shape[1..].iter().product::<usize>().max(1)
    }
}

impl std::ops::Deref for Array {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match &*self.numbers {
            Numbers::Owned(numbers) => numbers,
            Numbers::Mapped(file, offset) => bytemuck::cast_slice(&file[*offset..]),
        }
    }
}

impl std::fmt::Debug for Array {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        const SHOWN: usize = 16;
        write!(
            out,
            "{:?} {:?}{}",
            self.shape,
            &self[..self.len().min(SHOWN)],
            if self.len() > SHOWN { " …" } else { "" }
        )
    }
}
