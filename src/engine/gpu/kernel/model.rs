//! The generated functions through which the files in `shaders/` reach the model.

use super::emit::Emitter;
use super::preprocess::Number;
use super::shape::Shape;
use crate::engine::{Problem, error_estimate, watch};
use crate::error::Result;
use crate::model::Staged;
use crate::precision::Precision;

/// The text of a stored pair as a `number`.
fn read(number: Number, pair: String) -> String {
    if number == Number::Pair { pair } else { pair + ".high" }
}

/// Entries of the coefficients and of the drive, and of the state as `state` gives them.
fn arguments(number: Number, state: impl Fn(usize) -> String) -> impl Fn(usize, usize) -> String {
    move |argument, index| match argument {
        0 => read(number, format!("coefficient[{index}]")),
        1 => read(number, format!("drives[point][{index}]")),
        _ => read(number, state(index)),
    }
}

fn force_input(index: usize) -> String {
    format!("force_input(own, point, {index}u)")
}

/// The number in which time is taken: f32 is too coarse for it.
pub fn clock_number(precision: Precision) -> Number {
    if precision == Precision::F64 { Number::Float } else { Number::Pair }
}

/// `numbers` are the kinds in which the force is needed, the working one last.
pub fn functions(problem: &Problem, staged: &Staged, shape: &Shape, numbers: &[Number]) -> Result<String> {
    let of = |number: Number| Emitter { precision: shape.precision, number };
    let (float, width, slopes) = (of(Number::Float), shape.width, staged.slope.outputs.len().max(1));
    let mut text = format!("alias Slope = array<Float, {slopes}>;\n\n");
    for &number in numbers {
        let (suffix, given) = (number.suffix(), arguments(number, force_input));
        text += &of(number).function(
            &format!("force_{suffix}(own: u32, point: u32)"),
            width,
            &staged.force,
            &given,
        )?;
        if let Some(velocity) = &staged.velocity {
            let signature = format!("velocity_{suffix}(momenta: Block_{suffix})");
            let given =
                |argument, index| if argument == 0 { given(0, index) } else { format!("momenta[{index}]") };
            text += &of(number).function(&signature, width, velocity, given)?;
        }
    }
    let given = arguments(Number::Float, force_input);
    text += &float.function("slope(own: u32, point: u32)", slopes, &staged.slope, &given)?;
    // A site's neighbours are taken to be of its own size.
    let spread = |index: usize| format!("spread[{}]", if shape.is_team { index % width } else { index });
    let signature = "round_off(own: u32, point: u32, spread: array<Float, SLOTS>)";
    text += &float.function(signature, width, &staged.round_off, |argument, index| {
        if argument == 3 { spread(index) } else { given(argument, index) }
    })?;
    text += &float.function(
        "change(own: u32, at: u32, point: u32)",
        width,
        &staged.change,
        |argument, index| {
            if argument == 1 { format!("slopes[own][at][{index}]") } else { given(argument, index) }
        },
    )?;
    if !staged.drive.outputs.is_empty() {
        text += &drive(staged, of(clock_number(shape.precision)))?;
    }
    if problem.adaptive {
        let working = of(numbers[numbers.len() - 1]);
        let signature =
            format!("error_estimate(a0: array<{0}, S>, a1: array<{0}, 3>)", working.number.name());
        let entry = |argument, index| format!("a{argument}[{index}]");
        text += &working.function(&signature, 2, &error_estimate::program(shape.s), entry)?;
    }
    if !problem.surfaces.is_empty() {
        text += &events(problem, staged, shape)?;
    }
    Ok(text)
}

fn drive(staged: &Staged, emitter: Emitter) -> Result<String> {
    let (number, count) = (emitter.number, staged.drive.outputs.len());
    let given = |argument, index| {
        read(number, if argument == 0 { format!("coefficient[{index}]") } else { "time".into() })
    };
    let text = emitter.function("drive_values(time: Pair)", count + 1, &staged.drive, given)?;
    let pair = |index| format!("Pair(high_{0}(values[{index}]), low_{0}(values[{index}]))", number.suffix());
    let pairs: Vec<String> = (0..=count).map(pair).collect();
    Ok(format!(
        "{text}fn drive(time: Pair) -> array<Pair, DRIVES + 1u> {{\n    let values = drive_values(time);\n    \
         return array({});\n}}\n\n",
        pairs.join(", ")
    ))
}

fn events(problem: &Problem, staged: &Staged, shape: &Shape) -> Result<String> {
    let (float, count) =
        (Emitter { precision: shape.precision, number: Number::Float }, problem.surfaces.len());
    let given = arguments(Number::Float, |index| format!("any_stage(point, {index}u)"));
    // The kernel holds a node at ½ twice.
    let point = |point: usize| point + usize::from(problem.tableau.k() % 2 == 1 && point > shape.half);
    let signature =
        "watch(values: array<array<Float, EVENTS>, POINTS>, noise: array<Float, EVENTS>, direction: Float)";
    let watched = |argument, index: usize| match argument {
        0 => format!("values[{}][{}]", point(index / count), index % count),
        1 => format!("noise[{index}]"),
        _ => "direction".into(),
    };
    Ok(float.function("event_values(point: u32)", count, &staged.events, &given)?
        + &float.function("event_round_off(point: u32)", count, &staged.event_round_off, &given)?
        + &float.function(signature, 2 * count, &watch::program(problem), watched)?)
}
