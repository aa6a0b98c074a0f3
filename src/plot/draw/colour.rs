//! Colours, and what they stand for.

use super::axis::Plan;
use crate::error::{Result, bad_input, suggest};
use colorous::Gradient;
use std::rc::Rc;

pub type Colour = [u8; 3];
pub const BLACK: Colour = [0; 3];
pub const GREY: Colour = [190; 3];

/// The colour of each item of a figure.
#[derive(Clone)]
pub enum Colouring {
    Plain(Colour),
    /// One that tells it from its neighbours.
    Each,
    /// By its value on a colour bar. `blank` says what grey means.
    Shaded {
        plan: Plan,
        values: Rc<[f64]>,
        blank: &'static str,
    },
    /// By its entry of a legend.
    Classes {
        legend: Vec<(String, Colour)>,
        classes: Rc<[u8]>,
    },
}

/// A colour that differs clearly from those of its neighbours in number.
pub fn category(index: usize) -> Colour {
    colorous::CATEGORY10[index % colorous::CATEGORY10.len()].as_array()
}

/// One of `count` colours that all differ.
pub fn distinct(index: usize, count: usize) -> Colour {
    match count <= colorous::CATEGORY10.len() {
        true => category(index),
        false => colorous::TURBO.eval_rational(index + 1, count + 1).as_array(),
    }
}

/// A tint to lie behind `colour`.
pub fn pale(colour: Colour) -> Colour {
    colour.map(|part| 255 - (255 - part) / 4)
}

pub fn gradient(name: Option<&str>) -> Result<Gradient> {
    const ALL: [(&str, Gradient); 8] = [
        ("viridis", colorous::VIRIDIS),
        ("magma", colorous::MAGMA),
        ("inferno", colorous::INFERNO),
        ("plasma", colorous::PLASMA),
        ("cividis", colorous::CIVIDIS),
        ("turbo", colorous::TURBO),
        ("greys", colorous::GREYS),
        ("red-blue", colorous::RED_BLUE),
    ];
    let name = name.unwrap_or(ALL[0].0);
    let found =
        ALL.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, gradient)| gradient);
    found.ok_or_else(|| {
        bad_input!("unknown colormap `{name}`; {}", suggest(name, ALL.map(|(known, _)| known)))
    })
}
