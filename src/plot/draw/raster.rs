//! A scene as pixels, by tiny-skia, and those as PNG.

use super::colour::{BLACK, Colour};
use super::font;
use super::scene::{Anchor, Scene, Shape, Text};
use tiny_skia::{FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, Transform};

/// A transparent one.
pub fn image([width, height]: [f64; 2]) -> Pixmap {
    Pixmap::new((width as u32).max(1), (height as u32).max(1)).expect("a page has a limited size")
}

pub fn flattened(shapes: &[Shape], size: [f64; 2]) -> Pixmap {
    let mut pixels = image(size);
    shapes.iter().for_each(|shape| draw(&mut pixels, shape));
    pixels
}

pub fn png(scene: &Scene) -> Vec<u8> {
    const POINTS_PER_METRE: f64 = 72.0 / 0.0254;
    let mut pixels = image(scene.page.pixels);
    pixels.fill(tiny_skia::Color::WHITE);
    let data = Shape::Image { corner: scene.area.corner, pixels: flattened(&scene.data, scene.area.size) };
    [&data].into_iter().chain(&scene.frame).for_each(|shape| draw(&mut pixels, shape));
    encode(&pixels, Some((scene.page.point * POINTS_PER_METRE).round() as u32))
}

/// With `per_metre` a document places it at its size on paper.
pub fn encode(pixels: &Pixmap, per_metre: Option<u32>) -> Vec<u8> {
    let is_opaque = pixels.pixels().iter().all(|pixel| pixel.is_opaque());
    let plain = pixels.pixels().iter().map(|pixel| pixel.demultiply());
    let parts = plain.flat_map(|pixel| {
        [pixel.red(), pixel.green(), pixel.blue(), pixel.alpha()].into_iter().take(if is_opaque {
            3
        } else {
            4
        })
    });
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, pixels.width(), pixels.height());
    encoder.set_color(if is_opaque { png::ColorType::Rgb } else { png::ColorType::Rgba });
    // Flat colours pack better as they are than as differences.
    encoder.set_filter(png::Filter::NoFilter);
    encoder.set_pixel_dims(per_metre.map(|both| png::PixelDimensions {
        xppu: both,
        yppu: both,
        unit: png::Unit::Meter,
    }));
    let written = encoder.write_header().and_then(|mut writer| {
        writer.write_image_data(&Vec::from_iter(parts))?;
        writer.finish()
    });
    written.expect("the pixels agree with the header, and memory takes every write");
    bytes
}

fn draw(pixels: &mut Pixmap, shape: &Shape) {
    let mut fill = |path: Option<Path>, colour: Colour, transform: Transform| {
        path.inspect(|path| pixels.fill_path(path, &paint(colour), FillRule::Winding, transform, None));
    };
    match *shape {
        Shape::Polygon { ref points, colour } => fill(through(points), colour, Transform::identity()),
        Shape::Dot { centre: [x, y], radius, colour } => {
            fill(PathBuilder::from_circle(x as f32, y as f32, radius as f32), colour, Transform::identity());
        }
        Shape::Text(Text { ref text, at: [x, y], anchor, size, is_turned }) => {
            let before = match anchor {
                Anchor::Start => 0.0,
                Anchor::Middle => 0.5,
                Anchor::End => 1.0,
            };
            let transform = Transform::from_translate((-before * font::width(text, size)) as f32, 0.0)
                .post_rotate(if is_turned { -90.0 } else { 0.0 })
                .post_translate(x as f32, y as f32);
            fill(font::outline(text, size), BLACK, transform);
        }
        Shape::Line { ref points, width, colour } => {
            let (line_cap, line_join) = (LineCap::Round, LineJoin::Round);
            let stroke = Stroke { width: width as f32, line_cap, line_join, ..Stroke::default() };
            through(points).inspect(|path| {
                pixels.stroke_path(path, &paint(colour), &stroke, Transform::identity(), None)
            });
        }
        Shape::Image { corner: [x, y], pixels: ref image } => {
            pixels.draw_pixmap(
                x as i32,
                y as i32,
                image.as_ref(),
                &Default::default(),
                Transform::identity(),
                None,
            );
        }
    }
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

fn through(points: &[[f64; 2]]) -> Option<Path> {
    let (mut path, (&[x, y], rest)) = (PathBuilder::new(), points.split_first()?);
    path.move_to(x as f32, y as f32);
    rest.iter().for_each(|&[x, y]| path.line_to(x as f32, y as f32));
    path.finish()
}
