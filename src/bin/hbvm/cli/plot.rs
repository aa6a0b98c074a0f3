//! The flags of pictures, which `hbvm plot` and `hbvm run --plot` share.

use super::note;
use clap::ArgAction::Set;
use clap::Args;
use hbvm::{Error, Outcome, PlotAxis, PlotFormat, PlotOptions, PlotSize, Result};
use std::path::{Path, PathBuf};

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Pictures")]
pub struct Pictures {
    /// Draw only this picture, named as its file, such as map-sali; may be repeated
    #[arg(long, value_name = "NAME")]
    only: Vec<String>,
    /// png or svg [default: png]
    #[arg(long)]
    format: Option<PlotFormat>,
    /// Such as 1200x900 in pixels, 85x60mm or 3.4in [default: 1000x800]
    #[arg(long)]
    size: Option<PlotSize>,
    /// Pixels to an inch [default: 300 for a size on paper]
    #[arg(long)]
    dpi: Option<f64>,
    /// That of the labels [default: 8]
    #[arg(long, value_name = "POINTS")]
    font_size: Option<f64>,
    /// The two variables, or expressions, of sections and portraits; Y is also that of bifurcation diagrams
    #[arg(long, num_args = 2, value_names = ["X", "Y"], allow_hyphen_values = true)]
    axes: Option<Vec<String>>,
    /// The two numbers of each trajectory that the picture `scatter` shows, written as for --color
    #[arg(long, num_args = 2, action = Set, value_names = ["X", "Y"], allow_hyphen_values = true)]
    scatter: Option<Vec<String>>,
    /// Colour by a column of the exported trajectories.csv, or by an expression in those
    #[arg(long, alias = "colour", value_name = "EXPRESSION", allow_hyphen_values = true)]
    color: Option<String>,
    /// viridis, magma, inferno, plasma, cividis, turbo, greys or red-blue [default: viridis]
    #[arg(long, alias = "colourmap", value_name = "NAME")]
    colormap: Option<String>,
    /// The ends of the horizontal axis
    #[arg(long, num_args = 2, action = Set, value_names = ["FROM", "TO"], allow_hyphen_values = true)]
    xrange: Option<Vec<f64>>,
    /// The ends of the vertical axis
    #[arg(long, num_args = 2, action = Set, value_names = ["FROM", "TO"], allow_hyphen_values = true)]
    yrange: Option<Vec<f64>>,
    /// The ends of the colour bar
    #[arg(long, alias = "colour-range", num_args = 2, action = Set, value_names = ["FROM", "TO"], allow_hyphen_values = true)]
    color_range: Option<Vec<f64>>,
    /// The logarithmic ones among x, y and color, such as x,y
    #[arg(long, value_name = "AXES", value_delimiter = ',')]
    log: Vec<PlotAxis>,
    /// The linear ones, where a picture would choose otherwise
    #[arg(long, value_name = "AXES", value_delimiter = ',')]
    linear: Vec<PlotAxis>,
    /// Give a unit the same length on both axes
    #[arg(long)]
    equal: bool,
    /// In place of the title and the notes under it; "" leaves them out
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// The label of the horizontal axis
    #[arg(long, value_name = "TEXT")]
    xlabel: Option<String>,
    /// The label of the vertical axis
    #[arg(long, value_name = "TEXT")]
    ylabel: Option<String>,
    /// The label of the colour bar
    #[arg(long, alias = "colour-label", value_name = "TEXT")]
    color_label: Option<String>,
}

impl Pictures {
    pub fn options(&self) -> Result<PlotOptions> {
        if self.log.iter().any(|axis| self.linear.contains(axis)) {
            return Err(Error::Input("an axis is under both --log and --linear; remove it from one".into()));
        }
        let mut options = PlotOptions::default().format(self.format.unwrap_or_default());
        options = self.only.iter().map(String::as_str).fold(options, PlotOptions::only);
        options = self.size.into_iter().fold(options, PlotOptions::size);
        options = self.dpi.into_iter().fold(options, PlotOptions::dpi);
        options = self.font_size.into_iter().fold(options, PlotOptions::font_size);
        options = self.axes.iter().fold(options, |options, pair| options.axes(&pair[0], &pair[1]));
        options = self.scatter.iter().fold(options, |options, pair| options.scatter(&pair[0], &pair[1]));
        options = self.color.as_deref().into_iter().fold(options, PlotOptions::color);
        options = self.colormap.as_deref().into_iter().fold(options, PlotOptions::colormap);
        options = self.title.as_deref().into_iter().fold(options, PlotOptions::title);
        options = self.log.iter().copied().fold(options, PlotOptions::log);
        options = self.linear.iter().copied().fold(options, PlotOptions::linear);
        options = if self.equal { options.equal() } else { options };
        for (axis, range, label) in [
            (PlotAxis::X, &self.xrange, &self.xlabel),
            (PlotAxis::Y, &self.yrange, &self.ylabel),
            (PlotAxis::Color, &self.color_range, &self.color_label),
        ] {
            options = range.iter().fold(options, |options, ends| options.range(axis, ends[0], ends[1]));
            options = label.iter().fold(options, |options, label| options.label(axis, label));
        }
        options.check().map(|()| options)
    }
}

/// Draws the result in `folder` into `out`.
pub fn plot(folder: &Path, out: &Path, options: &PlotOptions, is_quiet: bool) -> Result<Vec<PathBuf>> {
    let pictures = Outcome::load(folder)?.plot_with(out, options)?;
    for picture in pictures.iter().filter(|_| !is_quiet) {
        picture.notes.iter().for_each(|text| note(format_args!("note: {}: {text}", picture.path.display())));
    }
    Ok(pictures.into_iter().map(|picture| picture.path).collect())
}
