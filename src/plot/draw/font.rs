//! The widths and the outlines of text, in DejaVu Sans.

use ab_glyph::{Font, FontRef, GlyphId, OutlineCurve};
use std::sync::LazyLock;
use tiny_skia::{Path, PathBuilder};

/// The height of digits and capitals, in ems.
pub const CAPITAL: f64 = 0.73;

static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is sound"));

fn per_em() -> f32 {
    FONT.units_per_em().unwrap_or(1.0)
}

/// Each glyph with where it begins and ends, in the font's units.
fn glyphs(text: &str) -> impl Iterator<Item = (GlyphId, [f32; 2])> {
    text.chars().map(|letter| FONT.glyph_id(letter)).scan(0.0, |end, glyph| {
        let start = std::mem::replace(end, *end + FONT.h_advance_unscaled(glyph));
        Some((glyph, [start, *end]))
    })
}

pub fn width(text: &str, size: f64) -> f64 {
    size * f64::from(glyphs(text).last().map_or(0.0, |(_, [_, end])| end / per_em()))
}

/// From the start of the baseline, with y downwards. Blank text has none.
pub fn outline(text: &str, size: f64) -> Option<Path> {
    let (mut path, scale) = (PathBuilder::new(), size as f32 / per_em());
    for (glyph, [start, _]) in glyphs(text) {
        let mut last = None;
        for curve in FONT.outline(glyph).map_or(Vec::new(), |outline| outline.curves) {
            let points = match curve {
                OutlineCurve::Line(a, b) => vec![a, b],
                OutlineCurve::Quad(a, b, c) => vec![a, b, c],
                OutlineCurve::Cubic(a, b, c, d) => vec![a, b, c, d],
            };
            let points = Vec::from_iter(points.iter().map(|at| [(start + at.x) * scale, -at.y * scale]));
            if last != Some(points[0]) {
                path.move_to(points[0][0], points[0][1]);
            }
            match *points[1..].as_flattened() {
                [x, y] => path.line_to(x, y),
                [a, b, x, y] => path.quad_to(a, b, x, y),
                [a, b, c, d, x, y] => path.cubic_to(a, b, c, d, x, y),
                _ => {}
            }
            last = points.last().copied();
        }
    }
    path.finish()
}

/// `text` on one line, cut short if it is wider than `room`. It loses the characters that XML forbids.
pub fn fitted(text: &str, size: f64, room: f64) -> String {
    let is_printable = |letter: char| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}');
    let text: String = text.chars().map(|letter| if is_printable(letter) { letter } else { ' ' }).collect();
    if width(&text, size) <= room {
        return text;
    }
    let most = ((room - width("…", size)) / size) as f32 * per_em();
    let kept = glyphs(&text).take_while(|(_, [_, end])| *end <= most).count();
    text.chars().take(kept).chain(['…']).collect()
}

/// `text` as lines that fit `room`. Only a few are kept.
pub fn wrapped(text: &str, size: f64, room: f64) -> Vec<String> {
    const MOST_LINES: usize = 3;
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        let is_last = lines.len() == MOST_LINES;
        match lines.last_mut() {
            Some(line) if is_last || width(&format!("{line} {word}"), size) <= room => {
                line.extend([" ", word])
            }
            _ => lines.push(word.into()),
        }
    }
    lines.iter().map(|line| fitted(line, size, room)).collect()
}
