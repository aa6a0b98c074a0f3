//! What a picture shows, in the units of its data.

use super::axis::Plan;
use super::colour::{Colour, Colouring};

pub struct Figure<'a> {
    pub title: String,
    /// What a reader must know so as not to be misled.
    pub notes: Vec<String>,
    pub axes: [Plan; 2],
    /// From the bottom up.
    pub layers: Vec<Layer<'a>>,
    pub colouring: Colouring,
    pub legend: Vec<(String, Colour)>,
    /// Whether the data ask for one scale on both axes.
    pub is_equal: bool,
}

/// Is shown a point, and the item that it belongs to.
pub type Visitor<'a> = dyn FnMut([f64; 2], usize) + 'a;

pub enum Layer<'a> {
    /// They are visited, since there may be too many to copy. Without a colour they take their items'.
    Points {
        count: usize,
        colour: Option<Colour>,
        visit: Box<dyn Fn(&mut Visitor<'_>) + 'a>,
    },
    /// NaN breaks it. The width is in points.
    Curve {
        points: Vec<[f64; 2]>,
        ink: Ink,
        width: f64,
    },
    /// Each x with its lower and its upper y.
    Band(Vec<[f64; 3]>, Colour),
    /// The values to count.
    Histogram(Vec<f64>),
    Cells(Cells<'a>),
}

#[derive(Clone, Copy)]
pub enum Ink {
    Fixed(Colour),
    /// What the figure's colouring gives this item.
    Item(usize),
}

pub struct Cells<'a> {
    /// Along each axis, in any order.
    pub centres: [Vec<f64>; 2],
    /// The item in a cell, by its places in `centres`.
    pub item: Box<dyn Fn([usize; 2]) -> Option<usize> + 'a>,
    /// For each item, whether it is drawn.
    pub is_shown: Vec<bool>,
}

impl<'a> Figure<'a> {
    pub fn new(title: impl Into<String>, x: Plan, y: Plan) -> Self {
        let (notes, layers, legend) = Default::default();
        let colouring = Colouring::Plain(super::category(0));
        Self { title: title.into(), notes, axes: [x, y], layers, colouring, legend, is_equal: false }
    }

    pub fn with(mut self, layer: Layer<'a>) -> Self {
        self.layers.push(layer);
        self
    }

    pub fn coloured(self, colouring: Colouring) -> Self {
        Self { colouring, ..self }
    }

    /// Adds the points of items.
    pub fn points(self, points: Vec<([f64; 2], usize)>, colour: Option<Colour>) -> Self {
        let count = points.len();
        let visit = move |visitor: &mut Visitor<'_>| points.iter().for_each(|&(at, item)| visitor(at, item));
        self.with(Layer::Points { count, colour, visit: Box::new(visit) })
    }

    /// Adds a curve of the usual width.
    pub fn curve(self, points: impl IntoIterator<Item = [f64; 2]>, colour: Colour) -> Self {
        self.with(Layer::Curve { points: Vec::from_iter(points), ink: Ink::Fixed(colour), width: 0.9 })
    }

    /// Adds points with error bars, from x, y and the error.
    pub fn error_bars(self, rows: &[[f64; 3]]) -> Self {
        let bars = rows.iter().flat_map(|&[x, y, error]| [[x, y - error], [x, y + error], [f64::NAN; 2]]);
        let (points, colour) = (rows.iter().map(|&[x, y, _]| ([x, y], 0)).collect(), super::category(0));
        self.curve(rows.iter().map(|&[x, y, _]| [x, y]), super::GREY)
            .curve(bars, colour)
            .points(points, Some(colour))
    }
}
