//! The size of a picture, on a screen or on paper.

use super::draw::{Height, Page};
use crate::error::{Error, Result, bad_input, require};
use std::str::FromStr;

const MILLIMETRES_PER_INCH: f64 = 25.4;
const POINTS_PER_INCH: f64 = 72.0;
/// What journals ask of halftones. At this the usual width is a column of 85 mm.
const USUAL_DPI: f64 = 300.0;
const USUAL_PIXELS: [f64; 2] = [1000.0, 800.0];
const USUAL_FONT: f64 = 8.0;
/// Less cannot hold legible labels, and more takes gigabytes.
const PIXELS: std::ops::RangeInclusive<f64> = 100.0..=10_000.0;

/// The size of a picture. As text it is `1200x900` in pixels, `85x60mm`, `8.5x6cm` or `3.4x2.4in`, or a width alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlotSize {
    width: f64,
    height: Option<f64>,
    /// Then the lengths are in millimetres.
    is_on_paper: bool,
}

impl PlotSize {
    /// Text and marks grow with this size.
    pub fn pixels(width: u32, height: u32) -> Self {
        Self { width: width.into(), height: Some(height.into()), is_on_paper: false }
    }

    /// Text and marks keep their size in points.
    pub fn millimetres(width: f64, height: f64) -> Self {
        Self { width, height: Some(height), is_on_paper: true }
    }

    pub(super) fn page(size: Option<Self>, dpi: Option<f64>, font_size: Option<f64>) -> Result<Page> {
        let font_size = font_size.unwrap_or(USUAL_FONT);
        require!((2.0..=72.0).contains(&font_size), "the font size must be from 2 to 72 points; try 8");
        require!(
            dpi.is_none_or(|dpi| (30.0..=4800.0).contains(&dpi)),
            "dpi must be from 30 to 4800; try 300"
        );
        let Self { width, height, is_on_paper } =
            size.unwrap_or(Self { width: USUAL_PIXELS[0], height: None, is_on_paper: false });
        let lengths = [width, height.unwrap_or(width * USUAL_PIXELS[1] / USUAL_PIXELS[0])];
        // A strip is taken as wider than a column, or its labels would fill its height.
        let columns = if is_on_paper { 1.0 } else { width.min(2.0 * lengths[1]) / USUAL_PIXELS[0] };
        let dpi = dpi.unwrap_or(USUAL_DPI * columns);
        let per_length = if is_on_paper { dpi / MILLIMETRES_PER_INCH } else { 1.0 };
        let pixels = lengths.map(|length| (length * per_length).round());
        require!(
            pixels.iter().all(|length| PIXELS.contains(length)),
            "each side of a picture must come to between {} and {} pixels; try a size such as 1200x900 or 85mm",
            PIXELS.start(),
            PIXELS.end()
        );
        Ok(Page {
            pixels,
            millimetres: is_on_paper.then_some(lengths),
            point: dpi / POINTS_PER_INCH,
            em: font_size * dpi / POINTS_PER_INCH,
            height: match (size, height) {
                (None, _) => Height::Usual,
                (_, None) => Height::Free,
                _ => Height::Given,
            },
        })
    }
}

impl FromStr for PlotSize {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        const UNITS: [(&str, f64); 3] = [("mm", 1.0), ("cm", 10.0), ("in", MILLIMETRES_PER_INCH)];
        let text = text.trim().to_lowercase();
        let on_paper = UNITS.into_iter().find(|(unit, _)| text.ends_with(unit));
        let (unit, factor) = on_paper.unwrap_or(("px", 1.0));
        let numbers = text.replace(unit, " ");
        let lengths: Option<Vec<f64>> = numbers
            .split(['x', '×'])
            .map(|length| Some(length.trim().parse::<f64>().ok()? * factor))
            .collect();
        match lengths.as_deref() {
            Some(&[width, ref height @ ..]) if height.len() < 2 => {
                Ok(Self { width, height: height.first().copied(), is_on_paper: on_paper.is_some() })
            }
            _ => Err(bad_input!("write a size such as 1200x900, 85mm, 85x60mm or 3.4x2.4in")),
        }
    }
}
