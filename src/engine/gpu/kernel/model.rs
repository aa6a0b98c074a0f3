//! The generated functions through which the sweeps in `shaders/` reach the model's programs.

use super::shape::Shape;
use crate::error::Result;
use crate::program::lower::wgsl::{Emitter, Number, Storage};
use crate::program::{Name, Program};
use crate::step::{Rounding, Staged, underflow};

/// Where the kernel holds each array but the tables of the passes, in terms of its variables and of the
/// arguments of the generated functions. `#` stands for the index.
pub fn storage(staged: &Staged, shape: &Shape, name: Name) -> Option<Storage> {
    use Number::{Float, Pair};
    let neighbours = shape.offsets.as_ref().map_or(3, Vec::len);
    let read_by_force = if shape.is_team { neighbours * shape.width } else { shape.slots };
    let drives = if shape.is_driven_by_site { "drives[own][point][#]" } else { "drives[0][point][#]" };
    let (entry, number, length) = match name {
        Name::Coefficient => return Some(coefficients(shape)),
        Name::State | Name::OwnState | Name::WholeState if shape.is_shelved => {
            ("path[point][#]", shape.working_number(), shape.whole_slots)
        }
        Name::Step => ("step", Pair, 1),
        Name::Elapsed => ("elapsed", Pair, 1),
        Name::Time => ("add_pair(start_time, elapsed)", Pair, 1),
        Name::Node => ("node_at(point)[#]", Float, 2),
        Name::Drive => (drives, Pair, staged.drive.outputs.len()),
        Name::State | Name::Variation if shape.offsets.is_some() => return Some(neighbourhood(shape)),
        Name::State | Name::Variation => ("force_input(own, point, #)", Pair, read_by_force),
        Name::OwnState => ("own_stage(own, point, #)", Pair, shape.slots),
        Name::WholeState => ("any_stage(point, #)", Pair, shape.slots * shape.sites),
        // A site's neighbours are taken to be of its own size.
        Name::Spread => (if shape.is_team { "spread[# % WIDTH]" } else { "spread[#]" }, Float, read_by_force),
        Name::Slope => ("slopes[own][at][#]", Float, staged.slope.outputs.len()),
        Name::Before => ("before", Float, 1),
        Name::After => ("after[#]", Float, 2),
        Name::Underflow => ("was_held", Float, 1),
        _ => return None,
    };
    Some(indexed(entry, number, length))
}

/// Where a shelved kernel's sweeps hold what a program reads of the extended state. That is one group's, which is the
/// trajectory's own unless the program `is_tangent`.
fn swept(shape: &Shape, name: Name, number: Number, is_tangent: bool) -> Storage {
    let entry = |index: usize| {
        let slot = index / shape.whole_width * shape.width + index % shape.width;
        match (name, is_tangent && index % shape.whole_width < shape.width) {
            (Name::Spread, true) => {
                format!("(abs(state[0][{index}].high) + abs(next_state[0][{index}].high))")
            }
            (Name::Spread, false) => format!("spread[{slot}]"),
            (_, true) if number == shape.working_number() => format!("path[point][{index}]"),
            (_, true) => format!("path[point][{index}].high"),
            (_, false) if number == Number::Pair => format!("stage_at_hand[{slot}]"),
            (_, false) => format!("stages[point][{slot}].high"),
        }
    };
    Storage { entries: (0..shape.whole_slots).map(entry).collect(), number }
}

fn coefficients(shape: &Shape) -> Storage {
    let shared = shape.coefficients.shared();
    let entry = |&(place, varies): &(usize, bool)| match varies {
        true => format!("site_coefficient[own][{}u]", (place - shared) / shape.sites),
        false => format!("coefficient[{place}u]"),
    };
    Storage { entries: shape.coefficients.places.iter().map(entry).collect(), number: Number::Pair }
}

/// What the force on a site of a lattice reads.
fn neighbourhood(shape: &Shape) -> Storage {
    let block =
        |offset| (0..shape.width).map(move |slot| format!("neighbour_stage(own, point, {slot}u, {offset}u)"));
    Storage { entries: shape.offsets.iter().flatten().flat_map(block).collect(), number: Number::Pair }
}

pub fn indexed(entry: &str, number: Number, length: usize) -> Storage {
    Storage { entries: (0..length).map(|index| entry.replace('#', &format!("{index}u"))).collect(), number }
}

pub fn functions(staged: &Staged, shape: &Shape) -> Result<String> {
    let (&Shape { precision, width, .. }, slopes) = (shape, staged.slope.outputs.len().max(1));
    let emitter = |number: Number| Emitter { precision, number, is_checked: true };
    let (floats, mut text) = (emitter(Number::Float), format!("alias Slope = array<Float, {slopes}>;\n\n"));
    let mut add = |emitter: Emitter, signature: &str, size: usize, program: &Program| {
        let binding = &|name| match name {
            Name::Momentum => Some(indexed("momenta[#]", emitter.number, width)),
            Name::Time => Some(indexed("time", Number::Pair, 1)),
            Name::State | Name::Variation | Name::Spread if shape.is_shelved => {
                Some(swept(shape, name, emitter.number, signature.starts_with("tangent")))
            }
            _ => storage(staged, shape, name),
        };
        emitter
            .function(
                &signature.replace("_N", &format!("_{}", emitter.number.suffix())),
                size,
                program,
                binding,
            )
            .map(|function| text += &function)
    };
    for number in shape.numbers() {
        add(emitter(number), "force_N(own: u32, point: u32)", width, &staged.force)?;
        if let Some(velocity) = &staged.velocity {
            add(emitter(number), "velocity_N(own: u32, momenta: Block_N)", width, velocity)?;
        }
    }
    add(floats, "slope(own: u32, point: u32)", slopes, &staged.slope)?;
    add(floats, "round_off(own: u32, point: u32, spread: array<Float, SLOTS>)", width, &staged.round_off)?;
    if shape.width < shape.whole_width {
        let signature = "tangent_round_off(own: u32, point: u32, spread: array<Float, SLOTS>)";
        add(floats, signature, width, &staged.tangent_round_off)?;
        if shape.working_number() == Number::Pair {
            add(emitter(Number::Pair), "tangent_pair(own: u32, point: u32)", width, &staged.tangent)?;
        }
    }
    add(floats, "change(own: u32, at: u32, point: u32)", width, &staged.change)?;
    add(emitter(shape.clock_number()), "find_drive(own: u32, point: u32, time: Pair)", 0, &staged.drive)?;
    let (hold, unchecked) =
        (underflow::program(Rounding::of_kernel(precision)), Emitter { is_checked: false, ..floats });
    add(unchecked, "hold(before: Float, after: vec2<Float>, was_held: Float)", 4, &hold)?;
    Ok(text)
}
