//! The Cholesky factor L of the mean curvature. In the variables Lᵀx all modes of a lattice are about as fast.
//!
//! Each row is kept from its first entry to the diagonal, so a chain takes time in proportion to its length.

/// With longer rows on average, the factor costs more than it gains, and only the diagonal is kept.
const WIDEST: usize = 64;

pub struct Metric(Vec<Vec<f64>>);

impl Metric {
    /// `entries` lie at `pairs`. `stiffness` is another estimate of the diagonal, which is positive.
    pub fn new(pairs: &[[usize; 2]], entries: &[f64], stiffness: &[f64]) -> Self {
        /// A diagonal entry below this share of the other estimate belongs to a kink or a barrier.
        const SOFTEST: f64 = 0.1;
        let (count, mut lengths) = (stiffness.len(), vec![1; stiffness.len()]);
        pairs.iter().for_each(|&[row, column]| lengths[row] = lengths[row].max(row - column + 1));
        if lengths.iter().sum::<usize>() > WIDEST * count {
            lengths.fill(1);
        }
        let mut rows: Vec<Vec<f64>> = lengths.iter().map(|&length| vec![0.0; length]).collect();
        for (&[row, column], &entry) in pairs.iter().zip(entries).filter(|(_, entry)| entry.is_finite()) {
            if let Some(place) = (lengths[row] - 1).checked_sub(row - column) {
                rows[row][place] = entry;
            }
        }
        // The least shift is about the curvature of a chain's slowest mode.
        let shifts =
            std::iter::successors(Some(1.0 / (count * count + 16) as f64), |shift| Some(8.0 * shift));
        let factorised = shifts.take_while(|&shift| shift < 100.0).find_map(|shift| {
            let mut shifted = rows.clone();
            for (diagonal, &stiffness) in shifted.iter_mut().filter_map(|row| row.last_mut()).zip(stiffness) {
                *diagonal = diagonal.max(SOFTEST * stiffness) + shift * stiffness;
            }
            factorise(shifted)
        });
        Self(factorised.unwrap_or_else(|| stiffness.iter().map(|stiffness| vec![stiffness.sqrt()]).collect()))
    }

    /// Multiplies by L⁻¹.
    pub fn solve(&self, vector: &mut [f64]) {
        for (index, row) in self.0.iter().enumerate() {
            vector[index] =
                (vector[index] - dot_of_ends(&row[..row.len() - 1], &vector[..index])) / row[row.len() - 1];
        }
    }

    /// Multiplies by L⁻ᵀ.
    pub fn solve_transposed(&self, vector: &mut [f64]) {
        for (index, row) in self.0.iter().enumerate().rev() {
            let value = vector[index] / row[row.len() - 1];
            vector[index + 1 - row.len()..index]
                .iter_mut()
                .zip(row)
                .for_each(|(earlier, entry)| *earlier -= entry * value);
            vector[index] = value;
        }
    }
}

/// `None` unless the matrix is positive definite.
fn factorise(mut rows: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    for index in 0..rows.len() {
        let (done, rest) = rows.split_at_mut(index);
        let (row, last) = (rest.first_mut()?, |row: &[f64]| row.len() - 1);
        let diagonal = last(row);
        for (place, above) in done[index - diagonal..].iter().enumerate() {
            row[place] =
                (row[place] - dot_of_ends(&row[..place], &above[..last(above)])) / above[last(above)];
        }
        let square = row[diagonal] - dot_of_ends(&row[..diagonal], &row[..diagonal]);
        row[diagonal] = (square > 0.0).then(|| square.sqrt())?;
    }
    Some(rows)
}

/// The product of two rows that end in the same column.
fn dot_of_ends(a: &[f64], b: &[f64]) -> f64 {
    a.iter().rev().zip(b.iter().rev()).map(|(a, b)| a * b).sum()
}
