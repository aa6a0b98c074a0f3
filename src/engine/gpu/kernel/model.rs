//! The generated functions through which the files in `shaders/` reach the programs.

use super::shape::Shape;
use crate::error::Result;
use crate::precision::Precision;
use crate::program::lower::wgsl::{Emitter, Number, Storage};
use crate::program::{Name, Program};
use crate::step::error::TAIL;
use crate::step::{Problem, Programs, Staged, control, finding, ledger};

/// The number in which time is taken: f32 is too coarse for it.
pub fn clock_number(precision: Precision) -> Number {
    if precision == Precision::F64 { Number::Float } else { Number::Pair }
}

/// Where the kernel holds each array, in terms of its variables and of the arguments of the generated
/// functions. `number` is the kind that such a function works in.
fn storage(problem: &Problem, staged: &Staged, shape: &Shape, number: Number, name: Name) -> Option<Storage> {
    use Number::{Float, Pair};
    let (width, guards, watched, points) =
        (shape.width, shape.guards, staged.events.outputs.len(), problem.tableau.k() + 2);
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
        Name::Event => ("watched[point][#]", Float, watched),
        Name::EventRoundOff => ("watched_noise[end][#]", Float, watched),
        Name::Guard => ("guards[point][#]", Float, guards),
        Name::GuardRoundOff => ("guard_noise[end][#]", Float, guards),
        Name::Side => ("sides[#]", Float, staged.sides.outputs.len()),
        Name::Noise => ("noise[own][#]", Float, Name::NOISES * width),

        Name::Elapsed => ("elapsed", Pair, 1),
        Name::EventAtPoints => {
            ("watched[# / WATCHED + u32(# / WATCHED > REPEATED_POINT)][# % WATCHED]", Float, points * watched)
        }
        Name::EventNoise => ("watched_noise[# / WATCHED][# % WATCHED]", Float, 2 * watched),
        Name::Verdict => ("verdicts[#]", Float, 2 * problem.surfaces.len()),
        Name::Findings => ("findings[#]", Float, finding::COUNT),
        Name::Outcome => ("outcome[#]", Float, 2),
        Name::Memory => ("memory[#]", Float, control::MEMORY),
        Name::NextMemory => ("next_memory[#]", Float, control::MEMORY),
        Name::Decision => ("decision[#]", Float, control::DECISIONS),
        // A thread enters only the steps that it takes.
        Name::Taken => ("Float(1.0)", Float, 1),

        Name::Series => ("series[#]", number, shape.s),
        Name::Ends => ("ends[#]", number, 2),
        Name::Resolution => ("resolution[own][l]", Float, 1),
        Name::OwnNoise => ("noise[own][# * WIDTH + l]", Float, Name::NOISES),
        Name::Tail => ("tail[#]", Float, TAIL),
        Name::Refiltered => ("refiltered[#]", Float, TAIL),
        Name::Start => ("state[own][SLOTS - WIDTH + l]", Pair, 1),
        Name::End => ("next_state[own][SLOTS - WIDTH + l]", Pair, 1),
        Name::Ledger => ("numbers[ledger_place(own, #, l)]", Float, ledger::COUNT),
        Name::GuardAtPoints => ("guards[# + u32(# > REPEATED_POINT)][which]", Float, points),
        Name::GuardNoise => ("guard_noise[#][which]", Float, 2),
        Name::Before => ("before", Float, 1),
        Name::After => ("after[#]", Float, 2),
        Name::Underflow => ("was_held", Float, 1),
        _ => return None,
    };
    Some(Storage { entry: entry.into(), number, length })
}

struct Writer<'a> {
    problem: &'a Problem,
    staged: &'a Staged,
    shape: &'a Shape,
    /// Whether the programs that come next are the model's.
    is_checked: bool,
    text: String,
}

impl Writer<'_> {
    /// A function that returns `size` numbers, or with `None` one that stores its outputs.
    fn add(&mut self, number: Number, signature: &str, size: Option<usize>, program: &Program) -> Result<()> {
        let emitter = Emitter { precision: self.shape.precision, number, is_checked: self.is_checked };
        let binding = |name: Name| storage(self.problem, self.staged, self.shape, number, name);
        self.text += &match size {
            Some(size) => emitter.function(signature, size, program, &binding)?,
            None => emitter.procedure(signature, program, &binding)?,
        };
        Ok(())
    }

    fn model(&mut self, numbers: &[Number]) -> Result<()> {
        let (staged, width, float) = (self.staged, Some(self.shape.width), Number::Float);
        for &number in numbers {
            let suffix = number.suffix();
            self.add(number, &format!("force_{suffix}(own: u32, point: u32)"), width, &staged.force)?;
            if let Some(velocity) = &staged.velocity {
                self.add(number, &format!("velocity_{suffix}(momenta: Block_{suffix})"), width, velocity)?;
            }
        }
        self.add(
            float,
            "slope(own: u32, point: u32)",
            Some(staged.slope.outputs.len().max(1)),
            &staged.slope,
        )?;
        self.add(
            float,
            "round_off(own: u32, point: u32, spread: array<Float, SLOTS>)",
            width,
            &staged.round_off,
        )?;
        self.add(float, "change(own: u32, at: u32, point: u32)", width, &staged.change)?;
        self.add(
            clock_number(self.shape.precision),
            "find_drive(point: u32, time: Pair)",
            None,
            &staged.drive,
        )?;
        let working = numbers[numbers.len() - 1];
        if !self.problem.surfaces.is_empty() {
            // A guard may be a small difference of large numbers.
            self.add(
                if staged.event_hazards.is_empty() { float } else { working },
                "find_events(point: u32)",
                None,
                &staged.events,
            )?;
            self.add(float, "find_event_noise(point: u32, end: u32)", None, &staged.event_round_off)?;
        }
        if self.problem.adaptive {
            self.add(working, "find_sides(own: u32, point: u32)", None, &staged.sides)?;
            self.add(working, "end_force(own: u32, point: u32)", width, &staged.end_force)?;
            self.add(working, "find_guards(own: u32, point: u32)", None, &staged.guards)?;
            self.is_checked = false;
            self.add(
                float,
                "find_guard_noise(own: u32, point: u32, end: u32)",
                None,
                &staged.guard_round_off,
            )?;
            self.add(float, "find_noise(own: u32, point: u32)", None, &staged.noise)?;
        }
        Ok(())
    }

    fn step(&mut self, programs: &Programs, working: Number) -> Result<()> {
        let float = Number::Float;
        self.is_checked = false;
        if !self.problem.surfaces.is_empty() {
            self.add(float, "watch()", None, &programs.watch)?;
        }
        self.add(
            float,
            "hold(before: Float, after: vec2<Float>, was_held: Float)",
            Some(4),
            &programs.underflow,
        )?;
        if !self.problem.adaptive {
            return Ok(());
        }
        let signature = format!(
            "find_tail(own: u32, l: u32, series: array<{0}, S>, ends: array<{0}, 2>)",
            working.name()
        );
        self.add(working, &signature, Some(TAIL), &programs.tail)?;
        let signature = "add_error(own: u32, l: u32, series: array<Float, S>, tail: array<Float, TAIL>, refiltered: array<Float, TAIL>)";
        self.add(float, signature, None, &programs.error)?;
        self.add(float, "control(outcome: array<Float, 2>, time: Pair)", None, &programs.control)?;
        self.add(float, "enter_in_ledger(own: u32, l: u32)", None, &programs.ledger)?;
        let mut calls = String::new();
        for (std::ops::Range { start, end }, survey) in &programs.surveys {
            self.add(float, &format!("survey_from_{start}(which: u32)"), None, survey)?;
            calls += &format!(
                "    for (var which = {start}u; which < {end}u; which++) {{\n        survey_from_{start}(which);\n    }}\n"
            );
        }
        self.text += &format!("fn survey_guards() {{\n{calls}}}\n\n");
        Ok(())
    }
}

/// `numbers` are the kinds in which the force is needed, the working one last.
pub fn functions(
    problem: &Problem,
    staged: &Staged,
    programs: &Programs,
    shape: &Shape,
    numbers: &[Number],
) -> Result<String> {
    let text = format!("alias Slope = array<Float, {}>;\n\n", staged.slope.outputs.len().max(1));
    let mut writer = Writer { problem, staged, shape, is_checked: true, text };
    writer.model(numbers)?;
    writer.step(programs, numbers[numbers.len() - 1])?;
    Ok(writer.text)
}
