//! A picture as shapes, in pixels from its top left corner.

use super::colour::Colour;
use tiny_skia::Pixmap;

#[derive(Clone, Copy)]
pub struct Page {
    pub pixels: [f64; 2],
    /// Its size on paper, if the user gave one.
    pub millimetres: Option<[f64; 2]>,
    /// The pixels of a printer's point.
    pub point: f64,
    /// Those of the labels' font.
    pub em: f64,
    pub height: Height,
}

/// What becomes of a picture whose data have a shape of their own.
#[derive(Clone, Copy, PartialEq)]
pub enum Height {
    /// It is centred on the page.
    Usual,
    /// The page is cut to it.
    Free,
    /// It is stretched over the page, unless the user asks for equal scales.
    Given,
}

/// It lies on whole pixels.
#[derive(Clone, Copy)]
pub struct Area {
    pub corner: [f64; 2],
    pub size: [f64; 2],
}

pub struct Scene {
    pub page: Page,
    /// That of the data.
    pub area: Area,
    /// From the corner of the area, which clips them.
    pub data: Vec<Shape>,
    pub frame: Vec<Shape>,
}

pub enum Shape {
    Line { points: Vec<[f64; 2]>, width: f64, colour: Colour },
    Polygon { points: Vec<[f64; 2]>, colour: Colour },
    Dot { centre: [f64; 2], radius: f64, colour: Colour },
    Image { corner: [f64; 2], pixels: Pixmap },
    Text(Text),
}

pub struct Text {
    pub text: String,
    /// A point of its baseline.
    pub at: [f64; 2],
    pub anchor: Anchor,
    pub size: f64,
    /// Whether it reads upwards.
    pub is_turned: bool,
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

impl Area {
    /// Clockwise from the top left.
    pub fn corners(self) -> Vec<[f64; 2]> {
        let ([x, y], [width, height]) = (self.corner, self.size);
        vec![[x, y], [x + width, y], [x + width, y + height], [x, y + height]]
    }
}

impl Shape {
    pub fn text(text: &str, at: [f64; 2], anchor: Anchor, size: f64) -> Self {
        Self::Text(Text { text: text.into(), at, anchor, size, is_turned: false })
    }
}
