//! A scene as SVG, in which text stays text.

use super::colour::Colour;
use super::raster::{encode, flattened};
use super::scene::{Anchor, Area, Scene, Shape, Text};
use base64::Engine;

/// Data of more than about half a megabyte are an image, or editors and viewers would crawl.
const MOST_BYTES: usize = 500_000;

pub fn write(scene: &Scene) -> String {
    let [across, down] = scene.page.pixels;
    let on_paper = |length: f64| format!("{}mm", (length * 1e3).round() / 1e3);
    let [width, height] =
        scene.page.millimetres.map_or([across, down].map(|side| side.to_string()), |size| size.map(on_paper));
    let Area { corner: [x, y], size: [data_width, data_height] } = scene.area;
    let elements = |shapes: &[Shape]| shapes.iter().map(|shape| element(shape) + "\n").collect::<String>();
    let (mut data, frame) = (elements(&scene.data), elements(&scene.frame));
    if data.len() > MOST_BYTES {
        data =
            elements(&[Shape::Image { corner: [0.0; 2], pixels: flattened(&scene.data, scene.area.size) }]);
    }
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}" height="{height}" viewBox="0 0 {across} {down}" font-family="DejaVu Sans, Verdana, sans-serif" stroke-linecap="round" stroke-linejoin="round">
<rect width="{across}" height="{down}" fill="white"/>
<clipPath id="area"><rect width="{data_width}" height="{data_height}"/></clipPath>
<g id="data" transform="translate({x} {y})" clip-path="url(#area)">
{data}</g>
<g id="frame">
{frame}</g>
</svg>
"#
    )
}

fn element(shape: &Shape) -> String {
    let hex = |[red, green, blue]: Colour| format!("#{red:02x}{green:02x}{blue:02x}");
    let list =
        |points: &[[f64; 2]]| Vec::from_iter(points.iter().map(|[x, y]| format!("{x:.1},{y:.1}"))).join(" ");
    match *shape {
        Shape::Line { ref points, width, colour } => format!(
            r#"<polyline points="{}" fill="none" stroke="{}" stroke-width="{width:.2}"/>"#,
            list(points),
            hex(colour)
        ),
        Shape::Polygon { ref points, colour } => {
            format!(r#"<polygon points="{}" fill="{}"/>"#, list(points), hex(colour))
        }
        Shape::Dot { centre: [x, y], radius, colour } => {
            format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.2}" fill="{}"/>"#, hex(colour))
        }
        Shape::Image { corner: [x, y], ref pixels } => format!(
            r#"<image x="{x}" y="{y}" width="{}" height="{}" xlink:href="data:image/png;base64,{}"/>"#,
            pixels.width(),
            pixels.height(),
            base64::engine::general_purpose::STANDARD.encode(encode(pixels, None))
        ),
        Shape::Text(Text { ref text, at: [x, y], anchor, size, is_turned }) => {
            let anchor = match anchor {
                Anchor::Start => "start",
                Anchor::Middle => "middle",
                Anchor::End => "end",
            };
            let turn =
                if is_turned { format!(r#" transform="rotate(-90 {x:.1} {y:.1})""#) } else { String::new() };
            let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            format!(
                r#"<text x="{x:.1}" y="{y:.1}" font-size="{size:.2}" text-anchor="{anchor}"{turn}>{text}</text>"#
            )
        }
    }
}
