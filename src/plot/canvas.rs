//! Axes, colour bars and legends by plotters, around data that is drawn straight into the pixels.

use super::axis::Axis;
use crate::error::{Error, Result};
use plotters::prelude::*;
use std::ops::Range;
use std::path::Path;

const SIZE: (u32, u32) = (1000, 800);
/// The pixels of the data, and those of the colour bar.
const ACROSS: Range<u32> = 110..830;
const DOWN: Range<u32> = 55..725;
const BAR: Range<u32> = 850..875;
const FONT: &str = "sans-serif";

pub type Colour = [u8; 3];
pub const GREY: Colour = [190, 190, 190];

/// A colour that differs clearly from those of its neighbours in number.
pub fn category(index: usize) -> Colour {
    colorous::CATEGORY10[index % 10].as_array()
}

/// The colour of a share between 0 and 1 on the colour bar.
pub fn shade(share: f64) -> Colour {
    colorous::VIRIDIS.eval_continuous(share.clamp(0.0, 1.0)).as_array()
}

/// What the colours mean.
pub enum Key {
    None,
    Bar(Axis),
    Legend(Vec<(String, Colour)>),
}

pub struct Picture {
    title: String,
    x: Axis,
    y: Axis,
    key: Key,
    pixels: Vec<Colour>,
}

impl Picture {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis, key: Key) -> Self {
        Self { title: title.into(), x, y, key, pixels: vec![[255; 3]; (SIZE.0 * SIZE.1) as usize] }
    }

    fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [
            f64::from(ACROSS.start) + self.x.share(x) * ACROSS.len() as f64,
            f64::from(DOWN.end) - self.y.share(y) * DOWN.len() as f64,
        ]
    }

    fn square(&mut self, [x, y]: [f64; 2], side: u32, colour: Colour) {
        let corner = |centre: f64| (centre - f64::from(side - 1) / 2.0) as u32;
        for down in (corner(y)..corner(y).saturating_add(side)).filter(|down| DOWN.contains(down)) {
            for across in (corner(x)..corner(x).saturating_add(side)).filter(|across| ACROSS.contains(across))
            {
                self.pixels[(down * SIZE.0 + across) as usize] = colour;
            }
        }
    }

    /// A square of `side` pixels. A point that is not finite is left out.
    pub fn point(&mut self, at: [f64; 2], side: u32, colour: Colour) {
        self.square(self.place(at), side, colour);
    }

    pub fn line(&mut self, from: [f64; 2], to: [f64; 2], side: u32, colour: Colour) {
        let ([x, y], [to_x, to_y]) = (self.place(from), self.place(to));
        let length = (to_x - x).abs().max((to_y - y).abs()).ceil().clamp(1.0, 2000.0);
        for share in (0..=length as u32).map(|pixel| f64::from(pixel) / length) {
            self.square([x + share * (to_x - x), y + share * (to_y - y)], side, colour);
        }
    }

    /// Colours each pixel by its shares of the two axes.
    pub fn fill(&mut self, colour: impl Fn(f64, f64) -> Option<Colour>) {
        let share =
            |pixel: u32, range: &Range<u32>| (f64::from(pixel - range.start) + 0.5) / range.len() as f64;
        for (down, across) in DOWN.flat_map(|down| ACROSS.map(move |across| (down, across))) {
            if let Some(colour) = colour(share(across, &ACROSS), 1.0 - share(down, &DOWN)) {
                self.pixels[(down * SIZE.0 + across) as usize] = colour;
            }
        }
    }

    pub fn save(mut self, path: &Path) -> Result<()> {
        let failed =
            |error: &dyn std::fmt::Display| Error::at(path)(std::io::Error::other(error.to_string()));
        let mut pixels = std::mem::take(&mut self.pixels);
        self.annotate(pixels.as_flattened_mut()).map_err(|error| failed(&error))?;
        let mut encoder = png::Encoder::new(
            std::io::BufWriter::new(std::fs::File::create(path).map_err(Error::at(path))?),
            SIZE.0,
            SIZE.1,
        );
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header().map_err(|error| failed(&error))?;
        writer
            .write_image_data(pixels.as_flattened())
            .and_then(|()| writer.finish())
            .map_err(|error| failed(&error))
    }

    fn annotate(&self, pixels: &mut [u8]) -> std::result::Result<(), Box<dyn std::error::Error>> {
        plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| "the font is damaged")?;
        let root = BitMapBackend::with_buffer(pixels, SIZE).into_drawing_area();
        root.draw(&Text::new(self.title.as_str(), (ACROSS.start as i32, 18), (FONT, 24)))?;
        let mut builder = ChartBuilder::on(&root);
        builder
            .margin_top(DOWN.start)
            .margin_right(SIZE.0 - ACROSS.end)
            .margin_left(20)
            .y_label_area_size(ACROSS.start - 20)
            .x_label_area_size(SIZE.1 - DOWN.end);
        let mut chart = builder.build_cartesian_2d(self.x.in_units(), self.y.in_units())?;
        let (x_tick, y_tick) = (|value: &f64| self.x.tick(*value), |value: &f64| self.y.tick(*value));
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh().x_labels(8).y_labels(10).x_label_formatter(&x_tick).y_label_formatter(&y_tick);
        mesh.x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .label_style((FONT, 18))
            .axis_desc_style((FONT, 22))
            .draw()?;
        let paint = |[red, green, blue]: Colour| RGBColor(red, green, blue).filled();
        match &self.key {
            Key::None => {}
            Key::Legend(entries) => {
                for (top, (name, colour)) in (DOWN.start as i32..).step_by(28).zip(entries) {
                    root.draw(&Rectangle::new(
                        [(ACROSS.end as i32 + 10, top), (ACROSS.end as i32 + 26, top + 16)],
                        paint(*colour),
                    ))?;
                    root.draw(&Text::new(name.as_str(), (ACROSS.end as i32 + 32, top), (FONT, 18)))?;
                }
            }
            Key::Bar(axis) => {
                for down in DOWN {
                    let colour = shade(f64::from(DOWN.end - down) / DOWN.len() as f64);
                    root.draw(&Rectangle::new(
                        [(BAR.start as i32, down as i32), (BAR.end as i32, down as i32 + 1)],
                        paint(colour),
                    ))?;
                }
                let mut builder = ChartBuilder::on(&root);
                builder
                    .margin_top(DOWN.start)
                    .margin_bottom(SIZE.1 - DOWN.end)
                    .margin_left(BAR.start)
                    .margin_right(15);
                let mut bar = builder
                    .right_y_label_area_size(SIZE.0 - BAR.end - 15)
                    .build_cartesian_2d(0.0..1.0, axis.in_units())?;
                let tick = |value: &f64| axis.tick(*value);
                let mut mesh = bar.configure_mesh();
                mesh.disable_mesh()
                    .y_label_formatter(&tick)
                    .y_desc(&axis.label)
                    .label_style((FONT, 18))
                    .axis_desc_style((FONT, 22))
                    .draw()?;
            }
        }
        Ok(root.present()?)
    }
}
