//! Lays out the axes and the colour bar. Margins are as wide as their text, and lengths are in ems.

use super::axis::Axis;
use super::colour::BLACK;
use super::font::{self, CAPITAL};
use super::header::{Header, SMALL};
use super::raster::image;
use super::scene::{Anchor, Area, Height, Page, Scene, Shape, Text};
use super::survey::{Bar, Survey};
use super::ticks::{Tick, ticks};
use crate::error::{Result, require};
use crate::plot::PlotOptions;

/// Around the page, and between the parts of a margin.
const GAP: f64 = 0.35;
const TICK: f64 = 0.35;
/// From the data to the colour bar, and across it.
const BAR: [f64; 2] = [0.6; 2];
/// The least side of the data.
const LEAST: f64 = 3.0;

pub fn lay_out(survey: &Survey<'_>, options: &PlotOptions) -> Result<Scene> {
    let mut frame = Frame { page: options.page()?, shapes: Vec::new() };
    let (Page { pixels: [width, height], em, .. }, [x, y]) = (frame.page, &survey.axes);
    let header = Header::new(&survey.figure, options.title.as_deref(), em, width - 2.0 * GAP * em);
    let above = header.height() + 0.5 * em;
    let (top, bottom) = (above + GAP * em, (TICK + SMALL + 1.0 + 3.0 * GAP) * em);
    let margin = |axis: &Axis| frame.upright(axis, height - top - bottom).1 + (1.0 + GAP) * em;
    let left = margin(y);
    let right = survey.bar.as_ref().map_or(1.2 * em, |bar| (BAR[0] + BAR[1]) * em + margin(&bar.axis));
    let room = [width - left - right, height - top - bottom];
    require!(
        room.iter().all(|&side| side >= LEAST * em),
        "the labels leave no room for the data; choose a larger size or a smaller font"
    );
    let mut size = room;
    let spans = [x, y].map(|axis| (axis.ends[1] - axis.ends[0]).abs());
    let shaped = [0, 1].map(|index| room[index].min(room[1 - index] * (spans[index] / spans[1 - index])));
    let can_be_equal = shaped.iter().all(|&side| side >= LEAST * em) && x.scale == y.scale;
    require!(
        can_be_equal || !options.is_equal,
        "these axes are too unlike to have equal scales; give them like ranges, or draw only another picture"
    );
    if can_be_equal && (options.is_equal || (survey.figure.is_equal && frame.page.height != Height::Given)) {
        size = shaped;
    }
    let mut slack = [room[0] - size[0], room[1] - size[1]];
    if frame.page.height == Height::Free {
        frame.page.pixels[1] -= std::mem::take(&mut slack[1]).floor();
        frame.page.millimetres.iter_mut().for_each(|size| size[1] *= frame.page.pixels[1] / height);
    }
    let corner = [left + slack[0] / 2.0, top + slack[1] / 2.0].map(f64::round);
    let area = Area { corner, size: size.map(f64::round) };
    frame.shapes = header.shapes([corner[0], width - GAP * em], corner[1] - above);
    frame.outline(area.corners());
    frame.level_axis(x, area);
    frame.upright_axis(y, area, -1.0);
    survey.bar.iter().for_each(|bar| frame.colour_bar(bar, area));
    Ok(Scene { page: frame.page, area, data: Vec::new(), frame: frame.shapes })
}

struct Frame {
    page: Page,
    shapes: Vec<Shape>,
}

impl Frame {
    fn rule(&mut self, points: Vec<[f64; 2]>) {
        // Half a point, and sharp in a PNG.
        let width = (0.5 * self.page.point).round().max(1.0);
        let points = points.iter().map(|at| at.map(|part| part.round() + width % 2.0 / 2.0)).collect();
        self.shapes.push(Shape::Line { points, width, colour: BLACK });
    }

    fn outline(&mut self, mut corners: Vec<[f64; 2]>) {
        corners.push(corners[0]);
        self.rule(corners);
    }

    fn tick_length(&self, tick: &Tick) -> f64 {
        TICK * self.page.em * if tick.label.is_some() { 1.0 } else { 0.55 }
    }

    /// An axis's label, centred on `at` as far as the page allows. A long one is set smaller.
    fn label(&mut self, text: &str, mut at: [f64; 2], is_turned: bool) {
        let (em, along) = (self.page.em, usize::from(is_turned));
        let room = self.page.pixels[along] - 2.0 * GAP * em;
        let size = em * (room / font::width(text, em)).clamp(0.75, 1.0);
        let text = font::fitted(text, size, room + 1.0);
        at[along] = self.within(at[along], font::width(&text, size), along);
        self.shapes.push(Shape::Text(Text { text, at, anchor: Anchor::Middle, size, is_turned }));
    }

    /// The nearest centre at which text of this width is on the page.
    fn within(&self, centre: f64, width: f64, along: usize) -> f64 {
        centre.max(width / 2.0 + 1.0).min(self.page.pixels[along] - width / 2.0 - 1.0)
    }

    fn level_axis(&mut self, axis: &Axis, area: Area) {
        let (em, bottom) = (self.page.em, area.corner[1] + area.size[1]);
        let width = |label: &str| font::width(label, SMALL * em);
        let baseline = bottom + (TICK + GAP / 2.0 + SMALL) * em;
        for tick in ticks(axis, |label| (width(label) + em).max(2.5 * em) / area.size[0]) {
            let x = area.corner[0] + tick.share * area.size[0];
            self.rule(vec![[x, bottom], [x, bottom + self.tick_length(&tick)]]);
            if let Some(label) = &tick.label {
                let at = [self.within(x, width(label), 0), baseline];
                self.shapes.push(Shape::text(label, at, Anchor::Middle, SMALL * em));
            }
        }
        self.label(&axis.label, [area.corner[0] + area.size[0] / 2.0, baseline + (GAP + 0.9) * em], false);
    }

    /// The ticks of an upright axis, and the width that they take with their labels.
    fn upright(&self, axis: &Axis, height: f64) -> (Vec<Tick>, f64) {
        let em = self.page.em;
        let ticks = ticks(axis, |_| 2.0 * em / height);
        let widths = ticks.iter().flat_map(|tick| &tick.label).map(|label| font::width(label, SMALL * em));
        let width = widths.fold(0.0, f64::max) + (TICK + 1.5 * GAP) * em;
        (ticks, width)
    }

    /// `side` is −1 for the left of `area`, and 1 for its right.
    fn upright_axis(&mut self, axis: &Axis, area: Area, side: f64) {
        let (em, (ticks, width)) = (self.page.em, self.upright(axis, area.size[1]));
        let (x, anchor) = if side < 0.0 {
            (area.corner[0], Anchor::End)
        } else {
            (area.corner[0] + area.size[0], Anchor::Start)
        };
        for tick in ticks {
            let y = area.corner[1] + (1.0 - tick.share) * area.size[1];
            self.rule(vec![[x, y], [x + side * self.tick_length(&tick), y]]);
            let at = [x + side * (TICK + GAP / 2.0) * em, y + CAPITAL * SMALL * em / 2.0];
            self.shapes.extend(tick.label.map(|label| Shape::text(&label, at, anchor, SMALL * em)));
        }
        let baseline = x + side * (width + em / 2.0) + 0.28 * em;
        self.label(&axis.label, [baseline, area.corner[1] + area.size[1] / 2.0], true);
    }

    /// An end beyond which there are values is pointed.
    fn colour_bar(&mut self, bar: &Bar, data: Area) {
        let [gap, width] = BAR.map(|length| (length * self.page.em).round().max(1.0));
        let [below, above] = bar.overflows.map(|overflows| if overflows { width } else { 0.0 });
        let corner = [data.corner[0] + data.size[0] + gap, data.corner[1] + above];
        let area = Area { corner, size: [width, data.size[1] - below - above] };
        let mut pixels = image(area.size);
        for (down, row) in pixels.data_mut().chunks_mut(4 * width as usize).enumerate() {
            let [red, green, blue] = bar.shade(1.0 - (down as f64 + 0.5) / area.size[1]);
            row.chunks_mut(4).for_each(|pixel| pixel.copy_from_slice(&[red, green, blue, 255]));
        }
        self.shapes.push(Shape::Image { corner, pixels });
        let mut outline = area.corners();
        for (after, tip, share) in [(2, below, 0.0), (0, -above, 1.0)].into_iter().filter(|end| end.1 != 0.0)
        {
            let points =
                vec![outline[after], [corner[0] + width / 2.0, outline[after][1] + tip], outline[after + 1]];
            outline.insert(after + 1, points[1]);
            self.shapes.push(Shape::Polygon { points, colour: bar.shade(share) });
        }
        self.outline(outline);
        self.upright_axis(&bar.axis, area, 1.0);
    }
}
