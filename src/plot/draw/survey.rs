//! Fits a figure's axes and colour bar to its data, and notes what they cannot show.

use super::axis::{Axis, Choice, Extent, Fit, Plan, Scale, widened};
use super::cells::Edges;
use super::colour::{Colour, Colouring, GREY, category, gradient};
use super::figure::{Figure, Ink, Layer};
use crate::error::Result;
use crate::plot::PlotOptions;

pub struct Survey<'a> {
    pub figure: Figure<'a>,
    pub axes: [Axis; 2],
    pub bar: Option<Bar>,
    /// The counts of a histogram, over equal shares of the x axis.
    pub bins: Vec<f64>,
}

pub struct Bar {
    pub axis: Axis,
    /// Whether there are values before its start, and past its end.
    pub overflows: [bool; 2],
    shades: Vec<Colour>,
}

impl Bar {
    pub fn shade(&self, share: f64) -> Colour {
        self.shades[((share * self.shades.len() as f64) as usize).min(self.shades.len() - 1)]
    }
}

impl<'a> Survey<'a> {
    pub fn new(mut figure: Figure<'a>, options: &PlotOptions) -> Result<Self> {
        let [x_choice, y_choice, colour_choice] = &options.choices;
        let mut extents = [Extent::default(), Extent::default()];
        each_point(&figure, |[x, _], _| extents[0].add(x));
        let x = axis(&figure, 0, x_choice, &extents[0]);
        each_point(&figure, |[at, y], _| {
            if x_choice.range.is_none() || x.holds(at) {
                extents[1].add(y);
            }
        });
        // A range may lie between two points of a curve.
        if extents[1].ends(Scale::Linear).is_none() {
            each_point(&figure, |[_, y], _| extents[1].add(y));
        }
        let mut bins = Vec::new();
        for layer in &figure.layers {
            match layer {
                Layer::Histogram(values) => bins = count(values, &x),
                Layer::Cells(cells) => cells.centres[1].iter().for_each(|&y| extents[1].add(y)),
                _ => {}
            }
        }
        bins.iter().for_each(|&count| extents[1].add(1.05 * count));
        let axes = [x, axis(&figure, 1, y_choice, &extents[1])];
        note_losses(&mut figure, &axes, &options.choices);
        if let Colouring::Classes { legend, .. } = &figure.colouring {
            figure.legend.extend(legend.iter().cloned());
        }
        let bar = bar(&mut figure, colour_choice, gradient(options.colormap.as_deref())?);
        Ok(Self { figure, axes, bar, bins })
    }

    pub fn colour(&self, ink: Ink) -> Colour {
        match (ink, &self.figure.colouring) {
            (Ink::Fixed(colour), _) | (_, &Colouring::Plain(colour)) => colour,
            (Ink::Item(item), Colouring::Each) => category(item),
            (Ink::Item(item), Colouring::Classes { legend, classes }) => legend[usize::from(classes[item])].1,
            (Ink::Item(item), Colouring::Shaded { values, .. }) => {
                let shares = self.bar.iter().map(|bar| (bar, bar.axis.share(values[item])));
                shares.filter(|(_, share)| !share.is_nan()).fold(GREY, |_, (bar, share)| bar.shade(share))
            }
        }
    }
}

/// What lies at a point.
#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Point,
    Vertex,
    /// The edge of a band, which is cut off where the axis ends.
    Edge,
    /// A value of a histogram, or a column of cells. It has no y.
    Column,
}

fn each_point(figure: &Figure<'_>, mut visitor: impl FnMut([f64; 2], Mark)) {
    for layer in &figure.layers {
        match layer {
            Layer::Points { visit, .. } => visit(&mut |at, _| visitor(at, Mark::Point)),
            Layer::Curve { points, .. } => {
                points.iter().filter(|at| !at[1].is_nan()).for_each(|&at| visitor(at, Mark::Vertex));
            }
            Layer::Band(rows, _) => {
                rows.iter()
                    .flat_map(|row| [[row[0], row[1]], [row[0], row[2]]])
                    .for_each(|at| visitor(at, Mark::Edge));
            }
            Layer::Histogram(all) | Layer::Cells(super::Cells { centres: [all, _], .. }) => {
                all.iter().for_each(|&x| visitor([x, f64::NAN], Mark::Column));
            }
        }
    }
}

fn axis(figure: &Figure<'_>, index: usize, choice: &Choice, extent: &Extent) -> Axis {
    let mut axis = Axis::new(&figure.axes[index], choice, extent);
    match (figure.layers.first(), choice.range) {
        (Some(Layer::Cells(cells)), None) => {
            axis.ends = Edges::new(&cells.centres[index], axis.scale).outer().map_or(axis.ends, widened);
        }
        // A count of one must have a height.
        (Some(Layer::Histogram(_)), None) if index == 1 && axis.scale != Scale::Linear => axis.ends[0] = -0.3,
        _ => {}
    }
    axis
}

fn count(values: &[f64], x: &Axis) -> Vec<f64> {
    // Rice's rule.
    let mut bins = vec![0.0; (2.0 * (values.len() as f64).cbrt()).clamp(15.0, 80.0) as usize];
    let length = bins.len();
    for &value in values.iter().filter(|&&value| x.holds(value)) {
        bins[((x.share(value) * length as f64) as usize).min(length - 1)] += 1.0;
    }
    bins
}

fn note_losses(figure: &mut Figure<'_>, axes: &[Axis; 2], choices: &[Choice; 3]) {
    let ([mut missing, mut unplaced, mut outside], mut is_empty) = ([0usize; 3], true);
    let is_map = matches!(figure.layers.first(), Some(Layer::Cells(_)));
    // A scan's curve repeats its points.
    let has_points = figure.layers.iter().any(|layer| matches!(layer, Layer::Points { .. }));
    each_point(figure, |at, mark| {
        let used = 0..if mark == Mark::Column { 1 } else { 2 };
        if mark == Mark::Edge || (mark == Mark::Vertex && has_points) {
        } else if used.clone().any(|index| Scale::Linear.place(at[index]).is_nan()) {
            missing += 1;
        } else if used.clone().any(|index| axes[index].share(at[index]).is_nan()) {
            unplaced += 1;
        } else {
            let is_out = |index: usize| !axes[index].holds(at[index]);
            let is_cropped = used.clone().any(|index| choices[index].range.is_some() && is_out(index));
            is_empty &= is_cropped && mark != Mark::Vertex && !is_map;
            outside += usize::from(!is_cropped && used.clone().any(is_out));
        }
    });
    if let Some(Layer::Cells(cells)) = figure.layers.first() {
        unplaced += cells.centres[1].iter().filter(|&&y| axes[1].share(y).is_nan()).count();
    }
    let reasons = [
        (missing, "with no finite value"),
        (unplaced, "with no place on a log axis"),
        (outside, "far outside"),
    ];
    let reasons = reasons.iter().filter(|(count, _)| *count > 0).map(|(count, why)| format!("{count} {why}"));
    match Vec::from_iter(reasons).join(", ") {
        all if !all.is_empty() => figure.notes.push(format!("not shown: {all}")),
        _ if is_empty => figure.notes.push("there are no values in this range".into()),
        _ => {}
    }
}

/// The colour bar of the items that are drawn, if any has a value. Grey joins the legend if it occurs.
fn bar(figure: &mut Figure<'_>, choice: &Choice, gradient: colorous::Gradient) -> Option<Bar> {
    const SHADES: usize = 256;
    let Colouring::Shaded { plan, values, blank } = &figure.colouring else { return None };
    let mut is_drawn = vec![false; values.len()];
    for layer in &figure.layers {
        match layer {
            Layer::Points { visit, colour: None, .. } => visit(&mut |_, item| is_drawn[item] = true),
            Layer::Curve { ink: Ink::Item(item), .. } => is_drawn[*item] = true,
            Layer::Cells(cells) => is_drawn.clone_from(&cells.is_shown),
            _ => {}
        }
    }
    let drawn = || values.iter().zip(&is_drawn).filter(|(_, is_drawn)| **is_drawn).map(|(&value, _)| value);
    let mut extent = Extent::default();
    drawn().for_each(|value| extent.add(value));
    let axis = Axis::new(&Plan { fit: Fit::Trimmed, ..plan.clone() }, choice, &extent);
    let why_grey = |value: f64| match value {
        _ if value.is_nan() => Some(*blank),
        _ if Scale::Linear.place(value).is_nan() => Some("infinite"),
        _ => axis.share(value).is_nan().then_some("no place on a log scale"),
    };
    let reasons = Vec::from_iter(std::collections::BTreeSet::from_iter(drawn().filter_map(why_grey)));
    figure.legend.extend((!reasons.is_empty()).then(|| (reasons.join(", or "), GREY)));
    let shares = extent.ends(axis.scale)?.map(|end| axis.share_of_place(end));
    let overflows =
        [shares.iter().any(|&share| share < -1e-9), shares.iter().any(|&share| share > 1.0 + 1e-9)];
    let shades = (0..SHADES).map(|index| gradient.eval_rational(index, SHADES).as_array()).collect();
    Some(Bar { axis, overflows, shades })
}
