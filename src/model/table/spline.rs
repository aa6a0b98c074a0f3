//! The second derivatives of a cubic spline.

/// Those at each point, from the `gaps` between the points. The ends are not knots, so cubics are reproduced.
pub fn curvatures(gaps: &[f64], values: &[f64]) -> Vec<f64> {
    let (count, slope) = (values.len(), |gap: usize| (values[gap + 1] - values[gap]) / gaps[gap]);
    // The equations for a continuous slope at each inner point: below, on and above the diagonal, and the right side.
    let mut rows: Vec<[f64; 4]> = (1..count - 1)
        .map(|at| {
            [gaps[at - 1], 2.0 * (gaps[at - 1] + gaps[at]), gaps[at], 6.0 * (slope(at) - slope(at - 1))]
        })
        .collect();
    // The curvature at each end continues the line through the next two.
    let [early, late] = [gaps[0] / gaps[1], gaps[count - 2] / gaps[count - 3]];
    for (row, outer, inner, ratio) in [(0, 0, 2, early), (count - 3, 2, 0, late)] {
        let weight = std::mem::take(&mut rows[row][outer]);
        rows[row][1] += weight * (1.0 + ratio);
        rows[row][inner] -= weight * ratio;
    }
    for row in 1..rows.len() {
        let factor = rows[row][0] / rows[row - 1][1];
        rows[row][1] -= factor * rows[row - 1][2];
        rows[row][3] -= factor * rows[row - 1][3];
    }
    let mut found = vec![0.0; count];
    for (row, [_, diagonal, above, right]) in rows.into_iter().enumerate().rev() {
        found[row + 1] = (right - above * found[row + 2]) / diagonal;
    }
    found[0] = found[1] + early * (found[1] - found[2]);
    found[count - 1] = found[count - 2] + late * (found[count - 2] - found[count - 3]);
    found
}

/// The same if the last value is the first again.
pub fn periodic_curvatures(gaps: &[f64], values: &[f64]) -> Vec<f64> {
    /// What an end does to the spline halves at least with each point, so this many leave nothing of it.
    const MARGIN: usize = 64;
    let period = gaps.len();
    let around = |all: &[f64], count: usize| {
        Vec::from_iter((0..count).map(|at| all[(at + MARGIN * (period - 1)) % period]))
    };
    let found = curvatures(&around(gaps, period + 2 * MARGIN), &around(values, period + 2 * MARGIN + 1));
    (0..=period).map(|at| found[MARGIN + at % period]).collect()
}
