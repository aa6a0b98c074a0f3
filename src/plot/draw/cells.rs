//! A map's cells as pixels. Each cell reaches halfway to its neighbours.

use super::axis::{Axis, Scale, widened};
use super::colour::Colouring;
use super::figure::{Cells, Ink};
use super::raster::image;
use super::survey::Survey;
use tiny_skia::{ColorU8, Pixmap};

/// The cells along one axis, in order of place.
pub struct Edges {
    /// The place of each centre, and its number in the map.
    centres: Vec<(f64, usize)>,
}

impl Edges {
    pub fn new(centres: &[f64], scale: Scale) -> Self {
        let places = centres.iter().map(|&centre| scale.place(centre)).zip(0..);
        let mut centres = Vec::from_iter(places.filter(|(place, _)| !place.is_nan()));
        centres.sort_by(|a, b| a.0.total_cmp(&b.0));
        centres.dedup_by_key(|centre| centre.0);
        Self { centres }
    }

    pub fn outer(&self) -> Option<[f64; 2]> {
        let beyond = |end: f64, inner: f64| end + (end - inner) / 2.0;
        match self.centres[..] {
            [] => None,
            [(only, _)] => Some(widened([only; 2])),
            [(first, _), (second, _), ..] => {
                let [before, last] = [2, 1].map(|back| self.centres[self.centres.len() - back].0);
                Some([beyond(first, second), beyond(last, before)])
            }
        }
    }

    /// For each pixel, some of the cells whose centres it holds, or else the cell that it lies in.
    fn by_pixel(&self, axis: &Axis, pixels: u32, most: usize) -> Vec<Vec<usize>> {
        let place = |pixel: f64| axis.ends[0] + (axis.ends[1] - axis.ends[0]) * (pixel / f64::from(pixels));
        let before = |place: f64| self.centres.partition_point(|centre| centre.0 < place);
        let of_pixel = |pixel: u32| {
            let [from, middle, to] = [0.0, 0.5, 1.0].map(|part| place(f64::from(pixel) + part));
            let mut held = &self.centres[before(from.min(to))..before(from.max(to))];
            if held.is_empty() && self.outer().is_some_and(|[low, high]| (low..=high).contains(&middle)) {
                let next = before(middle).min(self.centres.len() - 1);
                let gap = |index: usize| (self.centres[index].0 - middle).abs();
                let nearest = if next > 0 && gap(next - 1) < gap(next) { next - 1 } else { next };
                held = &self.centres[nearest..=nearest];
            }
            held.iter().step_by(held.len().div_ceil(most).max(1)).map(|centre| centre.1).collect()
        };
        (0..pixels).map(of_pixel).collect()
    }
}

/// Cells that share a pixel are mixed, so that a thin ridge is not skipped.
pub fn paint(cells: &Cells<'_>, survey: &Survey<'_>, size: [f64; 2]) -> Pixmap {
    // A mixture of two classes would look like a third.
    let most = if matches!(survey.figure.colouring, Colouring::Classes { .. }) { 1 } else { 8 };
    let mut image = image(size);
    let [columns, rows] = [(0, image.width()), (1, image.height())].map(|(index, pixels)| {
        Edges::new(&cells.centres[index], survey.axes[index].scale).by_pixel(
            &survey.axes[index],
            pixels,
            most,
        )
    });
    let places = rows.iter().rev().flat_map(|row| columns.iter().map(move |column| (column, row)));
    for (pixel, (column, row)) in image.pixels_mut().iter_mut().zip(places) {
        let held = column.iter().flat_map(|&across| row.iter().map(move |&up| [across, up]));
        let (mut sums, mut count) = ([0; 3], 0);
        for item in held.filter_map(&cells.item).filter(|&item| cells.is_shown[item]) {
            sums.iter_mut()
                .zip(survey.colour(Ink::Item(item)))
                .for_each(|(sum, part)| *sum += usize::from(part));
            count += 1;
        }
        if count > 0 {
            let [red, green, blue] = sums.map(|sum| (sum / count) as u8);
            let opacity = 255 * count / (column.len() * row.len());
            *pixel = ColorU8::from_rgba(red, green, blue, opacity as u8).premultiply();
        }
    }
    image
}
