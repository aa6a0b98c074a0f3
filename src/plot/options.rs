//! What a user may choose about pictures.

use super::draw::{Choice, Page, gradient};
use super::size::PlotSize;
use crate::error::{Error, Result, bad_input};
use std::str::FromStr;

/// How [`Outcome::plot_with`](crate::Outcome::plot_with) draws. Each choice applies to every picture that is drawn.
///
/// ```
/// use hbvm::{PlotAxis, PlotFormat, PlotOptions, PlotSize};
///
/// let options = PlotOptions::default()
///     .only("section-axis")
///     .format(PlotFormat::Svg)
///     .size(PlotSize::millimetres(85.0, 70.0))
///     .range(PlotAxis::X, -0.5, 0.7)
///     .color("sali")
///     .log(PlotAxis::Color);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PlotOptions {
    pub(super) format: PlotFormat,
    size: Option<PlotSize>,
    dpi: Option<f64>,
    font_size: Option<f64>,
    pub(super) only: Vec<String>,
    pub(super) axes: Option<[String; 2]>,
    pub(super) scatter: Option<[String; 2]>,
    pub(super) color: Option<String>,
    pub(super) colormap: Option<String>,
    pub(super) title: Option<String>,
    pub(super) is_equal: bool,
    /// In the order of [`PlotAxis`].
    pub(super) choices: [Choice; 3],
}

/// The kind of a picture's file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlotFormat {
    /// Pixels.
    #[default]
    Png,
    /// Vectors and text. Maps and dense data are an image within it.
    Svg,
}

/// One of a picture's scales.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlotAxis {
    /// The horizontal axis.
    X,
    /// The vertical axis.
    Y,
    /// The colour bar.
    Color,
}

impl PlotOptions {
    /// Sets the kind of file, which is otherwise PNG.
    pub fn format(self, format: PlotFormat) -> Self {
        Self { format, ..self }
    }

    /// Sets the size, which is otherwise 1000 × 800 pixels.
    pub fn size(self, size: PlotSize) -> Self {
        Self { size: Some(size), ..self }
    }

    /// Sets the pixels to an inch. Otherwise a size on paper has 300, and one in pixels stands for a journal's column.
    pub fn dpi(self, dpi: f64) -> Self {
        Self { dpi: Some(dpi), ..self }
    }

    /// Sets the size of labels in points, which is otherwise 8.
    pub fn font_size(self, points: f64) -> Self {
        Self { font_size: Some(points), ..self }
    }

    /// Draws only the picture whose file has this stem, such as `map-sali`. Each call adds one.
    pub fn only(mut self, name: &str) -> Self {
        self.only.push(name.into());
        self
    }

    /// Sets the expressions in the state that sections and portraits show. Bifurcation diagrams show `y`.
    pub fn axes(self, x: &str, y: &str) -> Self {
        Self { axes: Some([x.into(), y.into()]), ..self }
    }

    /// Sets the two numbers of each trajectory that the picture `scatter` shows, written as for [`color`](Self::color).
    pub fn scatter(self, x: &str, y: &str) -> Self {
        Self { scatter: Some([x.into(), y.into()]), ..self }
    }

    /// Colours each trajectory by a column of the exported `trajectories.csv`, or by an expression in those
    /// and the model's names. That number also gets a map, a scan or a histogram, such as `map-color`.
    pub fn color(self, expression: &str) -> Self {
        Self { color: Some(expression.into()), ..self }
    }

    /// Sets the colours of the bar: `viridis`, `magma`, `inferno`, `plasma`, `cividis`, `turbo`, `greys` or `red-blue`.
    pub fn colormap(self, name: &str) -> Self {
        Self { colormap: Some(name.into()), ..self }
    }

    /// Replaces the title and the notes under it. An empty one takes no room.
    pub fn title(self, title: &str) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Gives a unit the same length on both axes.
    pub fn equal(self) -> Self {
        Self { is_equal: true, ..self }
    }

    /// Sets the ends of an axis. With `from` above `to` it runs backwards.
    pub fn range(mut self, axis: PlotAxis, from: f64, to: f64) -> Self {
        self.choices[axis as usize].range = Some([from, to]);
        self
    }

    /// Makes an axis logarithmic.
    pub fn log(mut self, axis: PlotAxis) -> Self {
        self.choices[axis as usize].is_log = Some(true);
        self
    }

    /// Makes an axis linear, also where a picture would choose otherwise.
    pub fn linear(mut self, axis: PlotAxis) -> Self {
        self.choices[axis as usize].is_log = Some(false);
        self
    }

    /// Replaces the label of an axis.
    pub fn label(mut self, axis: PlotAxis, label: &str) -> Self {
        self.choices[axis as usize].label = Some(label.into());
        self
    }

    /// Checks all that does not depend on the result, so that a mistake shows before a long run.
    ///
    /// # Errors
    /// If the size, a range or the colormap is wrong.
    pub fn check(&self) -> Result<()> {
        for (choice, name) in self.choices.iter().zip(["x", "y", "color"]) {
            choice.check().map_err(|error| error.within(format!("the {name} range")))?;
        }
        gradient(self.colormap.as_deref())?;
        self.page().map(drop)
    }

    pub(super) fn page(&self) -> Result<Page> {
        PlotSize::page(self.size, self.dpi, self.font_size)
    }
}

impl PlotFormat {
    pub(super) fn extension(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Svg => "svg",
        }
    }
}

impl FromStr for PlotFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = [Self::Png, Self::Svg].into_iter().find(|one| text.eq_ignore_ascii_case(one.extension()));
        found.ok_or_else(|| bad_input!("write png or svg; for a PDF, convert the SVG"))
    }
}

impl FromStr for PlotAxis {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_lowercase().as_str() {
            "x" => Ok(Self::X),
            "y" => Ok(Self::Y),
            "color" | "colour" => Ok(Self::Color),
            _ => Err(bad_input!("write x, y or color, or several as in x,y")),
        }
    }
}
