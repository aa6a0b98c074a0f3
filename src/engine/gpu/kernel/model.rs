//! The generated functions through which the files in `shaders/` reach the programs.

use super::emit::{Emitter, Storage};
use super::preprocess::Number;
use super::shape::Shape;
use crate::engine::{Problem, error_estimate, watch};
use crate::error::Result;
use crate::model::{Name, Staged};
use crate::precision::Precision;

/// The number in which time is taken: f32 is too coarse for it.
pub fn clock_number(precision: Precision) -> Number {
    if precision == Precision::F64 { Number::Float } else { Number::Pair }
}

/// Where the kernel holds each array, in terms of its variables and of the arguments of the generated
/// functions. `number` is the kind that such a function works in.
fn storage(problem: &Problem, staged: &Staged, shape: &Shape, number: Number, name: Name) -> Option<Storage> {
    use Number::{Float, Pair};
    let (width, events) = (shape.width, problem.surfaces.len());
    let read_by_force = if shape.is_team { 3 * width } else { shape.slots };
    let (entry, number, length) = match name {
        Name::Coefficient => ("coefficient[#]", Pair, staged.coefficients.outputs.len()),
        Name::Step => ("step", Pair, 1),
        Name::Time => ("time", Pair, 1),
        Name::Drive => ("drives[point][#]", Pair, staged.drive.outputs.len()),
        Name::State | Name::Variation => ("force_input(own, point, #)", Pair, read_by_force),
        Name::WholeState => ("any_stage(point, #)", Pair, shape.slots * shape.sites),
        // A site's neighbours are taken to be of its own size.
        Name::Spread => (if shape.is_team { "spread[# % WIDTH]" } else { "spread[#]" }, Float, read_by_force),
        Name::Momentum => ("momenta[#]", number, width),
        Name::Slope => ("slopes[own][at][#]", Float, staged.slope.outputs.len()),
        Name::Series => ("series[#]", number, shape.s),
        Name::Ends => ("ends[#]", number, 3),
        Name::EventAtPoints => (
            "values[# / EVENTS + u32(# / EVENTS > REPEATED_POINT)][# % EVENTS]",
            Float,
            (problem.tableau.k() + 2) * events,
        ),
        Name::EventNoise => ("noise[#]", Float, events),
        _ => return None,
    };
    Some(Storage { entry: entry.into(), number, length })
}

/// `numbers` are the kinds in which the force is needed, the working one last.
pub fn functions(problem: &Problem, staged: &Staged, shape: &Shape, numbers: &[Number]) -> Result<String> {
    let (width, slopes, events) = (shape.width, staged.slope.outputs.len().max(1), problem.surfaces.len());
    let emitter = |number: Number| Emitter { precision: shape.precision, number };
    let binding = |number: Number| move |name: Name| storage(problem, staged, shape, number, name);
    let function = |number: Number, signature: &str, size: usize, program| {
        emitter(number).function(signature, size, program, &binding(number))
    };
    let mut text = format!("alias Slope = array<Float, {slopes}>;\n\n");
    for &number in numbers {
        let suffix = number.suffix();
        text += &function(number, &format!("force_{suffix}(own: u32, point: u32)"), width, &staged.force)?;
        if let Some(velocity) = &staged.velocity {
            text +=
                &function(number, &format!("velocity_{suffix}(momenta: Block_{suffix})"), width, velocity)?;
        }
    }
    let (float, working) = (Number::Float, numbers[numbers.len() - 1]);
    text += &function(float, "slope(own: u32, point: u32)", slopes, &staged.slope)?;
    text += &function(
        float,
        "round_off(own: u32, point: u32, spread: array<Float, SLOTS>)",
        width,
        &staged.round_off,
    )?;
    text += &function(float, "change(own: u32, at: u32, point: u32)", width, &staged.change)?;
    let clock = clock_number(shape.precision);
    text +=
        &emitter(clock).procedure("find_drive(point: u32, time: Pair)", &staged.drive, &binding(clock))?;
    let (estimate, watch) = (error_estimate::program(shape.s), watch::program(problem));
    if problem.adaptive {
        let signature = format!("error_estimate(series: array<{0}, S>, ends: array<{0}, 3>)", working.name());
        text += &function(working, &signature, 2, &estimate)?;
    }
    if events > 0 {
        text += &function(float, "event_values(point: u32)", events, &staged.events)?;
        text += &function(float, "event_round_off(point: u32)", events, &staged.event_round_off)?;
        let signature = "watch(values: array<array<Float, EVENTS>, POINTS>, noise: array<Float, EVENTS>)";
        text += &function(float, signature, 2 * events, &watch)?;
    }
    Ok(text)
}
