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
        let slot = index / shape.whole_width * shape.components + index % shape.components;
        match (name, is_tangent && index % shape.whole_width < shape.components) {
            (Name::Spread, true) => {
                format!("(abs(state[0][{index}].high) + abs(next_state[0][{index}].high))")
            }
            (Name::Spread, false) if shape.is_streamed => format!("spreads[{slot}]"),
            (Name::Spread, false) => format!("spread[{slot}]"),
            (_, true) if number == shape.working_number() => format!("path[point][{index}]"),
            (_, true) => format!("path[point][{index}].high"),
            (_, false) if shape.is_streamed => format!("stages_{}[point][{slot}]", number.suffix()),
            (_, false) if number == Number::Pair => format!("stage_at_hand[{slot}]"),
            (_, false) => format!("stages[point][{slot}].high"),
        }
    };
    Storage { entries: (0..shape.whole_slots).map(entry).collect(), number }
}

/// Where the programs of a streamed kernel leave their results. Velocities are found once, for momenta of 1.
fn streamed(staged: &Staged, shape: &Shape, name: Name, number: Number) -> Option<Storage> {
    Some(match name {
        Name::Force | Name::Change => {
            indexed(&format!("forces_{}[point][#]", number.suffix()), number, shape.parts)
        }
        Name::RoundOff => indexed("round_offs[#]", Number::Float, shape.parts),
        Name::Slope => indexed("slopes[point][#]", Number::Float, staged.slope.outputs.len()),
        Name::Momentum => indexed("Pair(1.0, 0.0)", Number::Pair, shape.parts),
        Name::Velocity => indexed("inverse_masses[#]", Number::Pair, shape.parts),
        _ => return None,
    })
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
    let mut text = format!("alias Slope = array<Float, {slopes}>;\n\n");
    // A streamed kernel has the second signature, and its function returns nothing.
    let mut add = |number: Number, signatures: [&str; 2], size: usize, program: &Program| {
        let signature =
            signatures[usize::from(shape.is_streamed)].replace("_N", &format!("_{}", number.suffix()));
        let usual = |name| match name {
            Name::Momentum => Some(indexed("momenta[#]", number, width)),
            Name::Time => Some(indexed("time", Number::Pair, 1)),
            Name::State | Name::Variation | Name::Spread if shape.is_shelved => {
                Some(swept(shape, name, number, signature.contains("tangent")))
            }
            _ => storage(staged, shape, name),
        };
        let binding = &|name| {
            streamed(staged, shape, name, number).filter(|_| shape.is_streamed).or_else(|| usual(name))
        };
        let (emitter, size) =
            (Emitter { precision, number, is_checked: true }, if shape.is_streamed { 0 } else { size });
        emitter.function(&signature, size, program, binding).map(|function| text += &function)
    };
    let (float, working) = (Number::Float, shape.working_number());
    for number in shape.numbers() {
        add(number, ["force_N(own: u32, point: u32)", "all_forces_N(point: u32)"], width, &staged.force)?;
    }
    let velocity = ["velocity_N(own: u32, momenta: Block_N)", "find_inverse_masses()"];
    match &staged.velocity {
        _ if shape.is_streamed => add(working, velocity, 0, &staged.velocity.clone().unwrap_or_default())?,
        Some(program) => shape.numbers().try_for_each(|number| add(number, velocity, width, program))?,
        None => {}
    }
    add(float, ["slope(own: u32, point: u32)", "all_slopes(point: u32)"], slopes, &staged.slope)?;
    add(float, ["change(own: u32, at: u32, point: u32)", "all_changes(point: u32)"], width, &staged.change)?;
    let round_off = "round_off(own: u32, point: u32, spread: array<Float, SLOTS>)";
    add(float, [round_off, "all_round_offs(point: u32)"], width, &staged.round_off)?;
    if shape.turns > 1 {
        let signatures = [&format!("tangent_{round_off}"), "all_tangent_round_offs(point: u32)"];
        add(float, signatures, width, &staged.tangent_round_off)?;
    }
    if shape.turns > 1 && working == Number::Pair {
        add(
            working,
            ["tangent_pair(own: u32, point: u32)", "all_tangents(point: u32)"],
            width,
            &staged.tangent,
        )?;
    }
    add(shape.clock_number(), ["find_drive(own: u32, point: u32, time: Pair)"; 2], 0, &staged.drive)?;
    let (hold, emitter) = (
        underflow::program(Rounding::of_kernel(precision)),
        Emitter { precision, number: float, is_checked: false },
    );
    let signature = "hold(before: Float, after: vec2<Float>, was_held: Float)";
    Ok(text + &emitter.function(signature, 4, &hold, &|name| storage(staged, shape, name))?)
}
