//! From the description of a figure to its file. Nothing here knows of trajectories.
//!
//! A [`Figure`] has data and no ranges. `survey` fits its axes, `frame` lays out what surrounds the data and
//! `marks` places the data. That gives one scene of shapes in pixels, which `svg` and `raster` write.

mod axis;
mod cells;
mod colour;
mod figure;
mod font;
mod frame;
mod header;
mod marks;
mod raster;
mod scene;
mod survey;
mod svg;
mod ticks;

pub use axis::{Choice, Fit, Habit, Plan};
pub use colour::{BLACK, Colouring, GREY, category, distinct, gradient, pale};
pub use figure::{Cells, Figure, Ink, Layer, Visitor};
pub use scene::{Height, Page};
pub use ticks::rounded;

use super::{PlotFormat, PlotOptions};
use crate::error::Result;

/// The bytes of the file, and notes on what the picture leaves out.
pub fn draw(figure: Figure<'_>, options: &PlotOptions) -> Result<(Vec<u8>, Vec<String>)> {
    let survey = survey::Survey::new(figure, options)?;
    let mut scene = frame::lay_out(&survey, options)?;
    scene.data = marks::place(&survey, scene.area.size, scene.page.point);
    let bytes = match options.format {
        PlotFormat::Png => raster::png(&scene),
        PlotFormat::Svg => svg::write(&scene).into_bytes(),
    };
    Ok((bytes, survey.figure.notes))
}
