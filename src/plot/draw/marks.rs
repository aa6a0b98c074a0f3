//! A figure's layers as shapes.

use super::colour::{Colour, Colouring, category};
use super::figure::{Ink, Layer, Visitor};
use super::raster::image;
use super::scene::Shape;
use super::survey::Survey;

/// More points than this are an image.
const MOST_DOTS: usize = 5_000;
/// The diameter of a mark in points, for up to so many of them. The last is still seen in print.
const DIAMETERS: [(usize, f64); 5] =
    [(100, 2.8), (1_000, 1.7), (MOST_DOTS, 1.1), (50_000, 0.6), (usize::MAX, 0.3)];

/// `size` is that of the data, and `point` a printer's point, in pixels.
pub fn place(survey: &Survey<'_>, size: [f64; 2], point: f64) -> Vec<Shape> {
    let mut marks = Marks { survey, size, point, shapes: Vec::new() };
    for layer in &survey.figure.layers {
        match layer {
            Layer::Points { count, colour, visit } => marks.points(*count, *colour, visit),
            Layer::Curve { points, ink, width } => marks.curve(points, survey.colour(*ink), width * point),
            Layer::Band(rows, colour) => marks.band(rows, *colour),
            Layer::Histogram(_) => marks.histogram(),
            Layer::Cells(cells) => {
                marks.shapes.push(Shape::Image {
                    corner: [0.0; 2],
                    pixels: super::cells::paint(cells, survey, size),
                });
            }
        }
    }
    marks.shapes
}

struct Marks<'a> {
    survey: &'a Survey<'a>,
    size: [f64; 2],
    point: f64,
    shapes: Vec<Shape>,
}

impl Marks<'_> {
    fn pixel(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        // Far enough to keep a line's direction, and near enough for clipping to keep its digits.
        const FAR: f64 = 1e9;
        let [across, up] = &self.survey.axes;
        [across.share(x).clamp(-FAR, FAR) * self.size[0], (1.0 - up.share(y).clamp(-FAR, FAR)) * self.size[1]]
    }

    /// The same, but a y that a logarithmic axis lacks lies far out on the side of 0.
    fn pixel_or_floor(&self, at: [f64; 2]) -> [f64; 2] {
        let ([x, y], up) = (self.pixel(at), &self.survey.axes[1]);
        let is_zero_below = (up.scale != super::axis::Scale::Log(-1.0)) == (up.ends[0] < up.ends[1]);
        [x, if y.is_nan() { self.size[1] * if is_zero_below { 2.0 } else { -1.0 } } else { y }]
    }

    fn points(&mut self, count: usize, colour: Option<Colour>, visit: &dyn Fn(&mut Visitor<'_>)) {
        let mut diameter =
            self.point * DIAMETERS.iter().find(|(most, _)| count <= *most).map_or(0.0, |row| row.1);
        // Many points of one colour show their density if each lets the others through.
        let is_plain = colour.is_some() || matches!(self.survey.figure.colouring, Colouring::Plain(_));
        let is_veil = is_plain && count > DIAMETERS[3].0;
        diameter *= if is_veil { 1.5 } else { 1.0 };
        let (mut dots, mut pixels) = (Vec::new(), (count > MOST_DOTS).then(|| image(self.size)));
        let stamp = disc(diameter);
        visit(&mut |at, item| {
            let centre = self.pixel(at);
            if !(0..2).all(|index| (-diameter..self.size[index] + diameter).contains(&centre[index])) {
                return;
            }
            let colour = self.survey.colour(colour.map_or(Ink::Item(item), Ink::Fixed));
            let Some(pixels) = &mut pixels else {
                return dots.push(Shape::Dot { centre, radius: diameter / 2.0, colour });
            };
            let ([width, height], opacity) = (self.size, if is_veil { 80 } else { 255 });
            for [x, y] in stamp.iter().map(|offset| [centre[0] + offset[0], centre[1] + offset[1]]) {
                if (0.0..width).contains(&x) && (0.0..height).contains(&y) {
                    let pixel = &mut pixels.data_mut()[4 * (y as usize * width as usize + x as usize)..][..4];
                    for (old, new) in pixel.iter_mut().zip(colour.into_iter().chain([255])) {
                        *old = ((u32::from(new) * opacity + u32::from(*old) * (255 - opacity)) / 255) as u8;
                    }
                }
            }
        });
        self.shapes
            .extend(dots.into_iter().chain(pixels.map(|pixels| Shape::Image { corner: [0.0; 2], pixels })));
    }

    fn curve(&mut self, points: &[[f64; 2]], colour: Colour, width: f64) {
        let pixels = Vec::from_iter(points.iter().map(|&at| self.pixel(at)));
        for run in pixels.split(|at| at[0].is_nan() || at[1].is_nan()) {
            match self.clipped(thinned(run), false) {
                points if points.len() > 1 => self.shapes.push(Shape::Line { points, width, colour }),
                points => self.shapes.extend(points.first().map(|&centre| Shape::Dot {
                    centre,
                    radius: width,
                    colour,
                })),
            }
        }
    }

    fn band(&mut self, rows: &[[f64; 3]], colour: Colour) {
        let across = &self.survey.axes[0];
        for run in rows.split(|row| across.share(row[0]).is_nan() || !(row[1] + row[2]).is_finite()) {
            let edge = |side: usize| {
                thinned(&Vec::from_iter(run.iter().map(|row| self.pixel_or_floor([row[0], row[side]]))))
            };
            self.polygon(edge(1).into_iter().chain(edge(2).into_iter().rev()).collect(), colour);
        }
    }

    fn histogram(&mut self) {
        let (bins, height) = (&self.survey.bins, |count: f64| self.pixel_or_floor([f64::NAN, count])[1]);
        let edge = |bin: usize| (self.size[0] * bin as f64 / bins.len() as f64).round();
        let steps = bins
            .iter()
            .enumerate()
            .flat_map(|(bin, &count)| [bin, bin + 1].map(|at| [edge(at), height(count)]));
        self.polygon(steps.chain([bins.len(), 0].map(|at| [edge(at), height(0.0)])).collect(), category(0));
    }

    fn polygon(&mut self, points: Vec<[f64; 2]>, colour: Colour) {
        let points = self.clipped(points, true);
        self.shapes.extend((points.len() > 2).then_some(Shape::Polygon { points, colour }));
    }

    /// Sutherland and Hodgman's clipping, since renderers fail on huge coordinates. It cuts a little outside
    /// the data, so the pieces that it lays along the cut are hidden.
    fn clipped(&self, mut points: Vec<[f64; 2]>, is_closed: bool) -> Vec<[f64; 2]> {
        let margin = 4.0 * self.point;
        for (index, sign) in [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)] {
            let limit = if sign < 0.0 { margin } else { self.size[index] + margin };
            let excess = |at: [f64; 2]| sign * at[index] - limit;
            let mut previous = points.last().copied().filter(|_| is_closed);
            for at in std::mem::take(&mut points) {
                if let Some(from) =
                    previous.replace(at).filter(|&from| (excess(from) > 0.0) != (excess(at) > 0.0))
                {
                    let share = excess(from) / (excess(from) - excess(at));
                    points.push([0, 1].map(|part| from[part] + share * (at[part] - from[part])));
                }
                points.extend((excess(at) <= 0.0).then_some(at));
            }
        }
        points
    }
}

/// The offsets of the pixels of a mark from its centre.
fn disc(diameter: f64) -> Vec<[f64; 2]> {
    let side = diameter.round().max(1.0);
    let offsets = (0..side as u32).map(|pixel| f64::from(pixel) - (side - 1.0) / 2.0);
    let square = offsets.clone().flat_map(|x| offsets.clone().map(move |y| [x, y]));
    square.filter(|[x, y]| x.hypot(*y) <= side / 2.0).collect()
}

/// Of the points in one column of pixels, only the first, the extremes and the last make a difference.
fn thinned(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let of_column = |column: &[[f64; 2]]| {
        let by_height = |a: &usize, b: &usize| column[*a][1].total_cmp(&column[*b][1]);
        let extremes = [(0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height)];
        let kept = std::collections::BTreeSet::from_iter(
            extremes.into_iter().flatten().chain([0, column.len() - 1]),
        );
        Vec::from_iter(kept.into_iter().map(|index| column[index]))
    };
    points.chunk_by(|a, b| a[0].floor() == b[0].floor()).flat_map(of_column).collect()
}
