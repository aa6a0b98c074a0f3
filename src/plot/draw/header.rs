//! The title, the notes and the legend. They go above the data, since a column has no width to spare.

use super::colour::Colour;
use super::figure::Figure;
use super::font::{self, CAPITAL};
use super::scene::{Anchor, Area, Shape};

/// The size of ticks' labels, notes and legends, in ems.
pub const SMALL: f64 = 0.875;
/// From one baseline to the next, in ems.
const LEADING: f64 = 1.3;

/// Each piece of text has its distance from the start of its line, and perhaps a swatch before it.
struct Line {
    size: f64,
    width: f64,
    pieces: Vec<(f64, Option<Colour>, String)>,
}

pub struct Header(Vec<Line>);

impl Header {
    /// A `title` of the user's replaces the figure's own and its notes.
    pub fn new(figure: &Figure<'_>, title: Option<&str>, em: f64, room: f64) -> Self {
        let (small, mut lines) = (SMALL * em, Vec::new());
        let notes = figure.notes.iter().filter(|_| title.is_none()).map(|note| (note.as_str(), small));
        for (text, size) in [(title.unwrap_or(&figure.title), em)].into_iter().chain(notes) {
            let line = |text: String| Line {
                size,
                width: font::width(&text, size),
                pieces: vec![(0.0, None, text)],
            };
            lines.extend(font::wrapped(text, size, room).into_iter().map(line));
        }
        for (index, (name, colour)) in figure.legend.iter().enumerate() {
            let name = font::fitted(name, small, room - small);
            let width = small + font::width(&name, small);
            match lines.last_mut().filter(|line| index > 0 && line.width + small + width <= room) {
                Some(line) => {
                    line.pieces.push((line.width + small, Some(*colour), name));
                    line.width += small + width;
                }
                None => lines.push(Line { size: small, width, pieces: vec![(0.0, Some(*colour), name)] }),
            }
        }
        Self(lines)
    }

    pub fn height(&self) -> f64 {
        self.0.iter().map(|line| LEADING * line.size).sum()
    }

    /// It starts at `left` if it then ends before `right`.
    pub fn shapes(&self, [left, right]: [f64; 2], mut top: f64) -> Vec<Shape> {
        let left = self.0.iter().fold(left, |left, line| left.min(right - line.width));
        let mut shapes = Vec::new();
        for Line { size, pieces, .. } in &self.0 {
            let (baseline, side) = (top + size, CAPITAL * size);
            for (start, swatch, text) in pieces {
                let points = Area { corner: [left + start, baseline - side], size: [side; 2] }.corners();
                shapes.extend(swatch.map(|colour| Shape::Polygon { points, colour }));
                let indent = if swatch.is_some() { *size } else { 0.0 };
                shapes.push(Shape::text(text, [left + start + indent, baseline], Anchor::Start, *size));
            }
            top += LEADING * size;
        }
        shapes
    }
}
