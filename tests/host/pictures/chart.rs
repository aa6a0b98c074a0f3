//! Reads an SVG as a person would: by its ticks and their labels.

use base64::Engine;
use roxmltree::{Document, Node};

pub const X: usize = 0;
pub const Y: usize = 1;
pub const BAR: usize = 2;

pub struct Chart {
    pub svg: String,
    pub notes: Vec<String>,
    pub texts: Vec<String>,
    /// For each axis, the pixel and the value of each labelled tick.
    ticks: [Vec<[f64; 2]>; 3],
    /// That of the data.
    corner: [f64; 2],
}

fn numbers(text: &str) -> Vec<f64> {
    text.split([' ', ',', '(', ')']).filter_map(|word| word.parse().ok()).collect()
}

fn number(node: Node<'_, '_>, key: &str) -> f64 {
    node.attribute(key).unwrap().parse().unwrap()
}

/// Reads −0.5, 10⁻³ and 2×10⁵.
fn label_value(label: &str) -> Option<f64> {
    const RAISED: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
    let lower = |raised: char| {
        RAISED.chars().zip("0123456789-".chars()).find(|pair| pair.0 == raised).map(|pair| pair.1)
    };
    let label = label.replace('−', "-");
    let Some(at) = label.find(|letter| RAISED.contains(letter)) else { return label.parse().ok() };
    let power: String = label[at..].chars().filter_map(lower).collect();
    let digits = label[..at].strip_suffix("×10").or(label[..at].strip_suffix('0'))?;
    format!("{digits}e{power}").parse().ok()
}

pub fn decode(bytes: &[u8]) -> (png::OutputInfo, Vec<u8>) {
    let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    (reader.next_frame(&mut pixels).unwrap(), pixels)
}

/// It is white where the image is transparent.
pub fn pixel((info, pixels): &(png::OutputInfo, Vec<u8>), [x, y]: [f64; 2]) -> [u8; 3] {
    let parts = info.color_type.samples();
    match pixels[y as usize * info.line_size + x as usize * parts..][..parts] {
        [_, _, _, 0] => [255; 3],
        ref colour => [colour[0], colour[1], colour[2]],
    }
}

impl Chart {
    pub fn new(svg: String, notes: Vec<String>) -> Self {
        let (document, mut ticks) = (Document::parse(&svg).unwrap(), <[Vec<[f64; 2]>; 3]>::default());
        let texts = Vec::from_iter(document.descendants().filter(|node| node.has_tag_name("text")));
        for text in &texts {
            let tick = text.prev_sibling_element().filter(|node| node.has_tag_name("polyline"));
            if let (Some(tick), Some(value)) = (tick, label_value(text.text().unwrap_or_default())) {
                let axis = ["middle", "end", "start"]
                    .iter()
                    .position(|&word| text.attribute("text-anchor") == Some(word));
                ticks[axis.unwrap()]
                    .push([numbers(tick.attribute("points").unwrap())[axis.unwrap().min(Y)], value]);
            }
        }
        let data = document.descendants().find(|node| node.attribute("id") == Some("data")).unwrap();
        let corner = numbers(data.attribute("transform").unwrap()).try_into().unwrap();
        let texts = texts.iter().map(|node| node.text().unwrap_or_default().to_owned()).collect();
        Self { svg, notes, texts, ticks, corner }
    }

    pub fn has_text(&self, text: &str) -> bool {
        self.texts.iter().any(|own| own == text)
    }

    /// Whether its ticks lie nearer to a logarithmic scale than to a linear one.
    pub fn is_log(&self, axis: usize) -> bool {
        let [first, middle, .., last] = self.ticks[axis][..] else {
            panic!("{:?} are too few", self.ticks[axis])
        };
        let share = (middle[0] - first[0]) / (last[0] - first[0]);
        let miss = |place: fn(f64) -> f64| {
            (share - (place(middle[1]) - place(first[1])) / (place(last[1]) - place(first[1]))).abs()
        };
        miss(f64::ln) < miss(|value| value)
    }

    /// The outermost ticks: their pixels, and their values or those values' logarithms.
    fn ends(&self, axis: usize) -> [[f64; 2]; 2] {
        let ends = [self.ticks[axis][0], *self.ticks[axis].last().unwrap()];
        [ends.map(|tick| tick[0]), ends.map(|tick| if self.is_log(axis) { tick[1].ln() } else { tick[1] })]
    }

    fn value(&self, axis: usize, pixel: f64) -> f64 {
        let [pixels, places] = self.ends(axis);
        let place = places[0] + (places[1] - places[0]) * (pixel - pixels[0]) / (pixels[1] - pixels[0]);
        if self.is_log(axis) { place.exp() } else { place }
    }

    /// On the page.
    pub fn place(&self, at: [f64; 2]) -> [f64; 2] {
        [X, Y].map(|axis| {
            let ([pixels, places], place) =
                (self.ends(axis), if self.is_log(axis) { at[axis].ln() } else { at[axis] });
            pixels[0] + (pixels[1] - pixels[0]) * (place - places[0]) / (places[1] - places[0])
        })
    }

    fn each<T>(&self, group: &str, tag: &str, read: impl Fn(Node<'_, '_>) -> T) -> Vec<T> {
        let document = Document::parse(&self.svg).unwrap();
        let group = document.descendants().find(|node| node.attribute("id") == Some(group)).unwrap();
        group.children().filter(|node| node.has_tag_name(tag)).map(read).collect()
    }

    fn values(&self, at: &[f64]) -> [f64; 2] {
        [X, Y].map(|axis| self.value(axis, self.corner[axis] + at[axis]))
    }

    /// The values at each dot, and its colour.
    pub fn dots(&self) -> Vec<([f64; 2], [u8; 3])> {
        let colour = |hex: &str| [1, 3, 5].map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap());
        let dot = |node: Node<'_, '_>| {
            (self.values(&["cx", "cy"].map(|key| number(node, key))), colour(node.attribute("fill").unwrap()))
        };
        self.each("data", "circle", dot)
    }

    /// The values at the vertices of each `polyline` or `polygon`.
    pub fn paths(&self, tag: &str) -> Vec<Vec<[f64; 2]>> {
        self.each("data", tag, |node| {
            numbers(node.attribute("points").unwrap()).chunks(2).map(|at| self.values(at)).collect()
        })
    }

    /// The first image of a group, and its top.
    fn image(&self, group: &str) -> ((png::OutputInfo, Vec<u8>), f64) {
        let read = |node: Node<'_, '_>| {
            let (_, text) =
                node.attribute(("http://www.w3.org/1999/xlink", "href")).unwrap().split_once(',').unwrap();
            (decode(&base64::engine::general_purpose::STANDARD.decode(text).unwrap()), number(node, "y"))
        };
        self.each(group, "image", read).remove(0)
    }

    pub fn colour_at(&self, at: [f64; 2]) -> [u8; 3] {
        pixel(&self.image("data").0, [X, Y].map(|axis| self.place(at)[axis] - self.corner[axis]))
    }

    /// The value at which the colour bar has this colour.
    pub fn value_of(&self, colour: [u8; 3]) -> Option<f64> {
        let (bar, top) = self.image("frame");
        let rows =
            Vec::from_iter((0..bar.0.height).map(f64::from).filter(|&row| pixel(&bar, [0.0, row]) == colour));
        Some(self.value(BAR, top + 0.5 + rows.get(rows.len() / 2)?))
    }

    /// The text beside the swatch of this colour.
    pub fn legend_of(&self, [red, green, blue]: [u8; 3]) -> Option<String> {
        let fill = format!("#{red:02x}{green:02x}{blue:02x}");
        let beside = |node: Node<'_, '_>| {
            node.next_sibling_element()
                .filter(|_| node.attribute("fill") == Some(&fill))?
                .text()
                .map(String::from)
        };
        self.each("frame", "polygon", beside).into_iter().flatten().next()
    }
}
