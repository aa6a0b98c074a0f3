//! The routines of one problem, linked for one kind of lanes.

use super::algebra;
use super::code::Code;
use crate::error::Result;
use crate::program::lower::routine::{Array, Linker, Routine};
use crate::program::{Name, Program};
use crate::step::error::TAIL;
use crate::step::{control, finding, ledger};
use fearless_simd::Simd;
use std::ops::Range;

/// Each is the program of that name, with its arrays where [`array`] says.
pub struct Routines<S: Simd, const V: usize> {
    pub drive: Routine<S, V>,
    pub velocity: Option<Routine<S, V>>,
    pub force: Routine<S, V>,
    pub slope: Routine<S, V>,
    pub change: Routine<S, V>,
    pub events: Routine<S, V>,
    pub event_round_off: Routine<S, V>,
    pub round_off: Routine<S, V>,
    pub plain_node: Routine<S, V>,
    pub linear_node: Routine<S, V>,
    pub remainders: Routine<S, V>,
    pub residual: Routine<S, V>,
    pub project: Routine<S, V>,
    pub changes: Routine<S, V>,
    pub small_changes: Routine<S, V>,
    pub expand: Routine<S, V>,
    pub expand_variation: Routine<S, V>,
    pub watch: Routine<S, V>,
    pub guards: Routine<S, V>,
    pub guard_round_off: Routine<S, V>,
    pub sides: Routine<S, V>,
    pub end_force: Routine<S, V>,
    pub noise: Routine<S, V>,
    pub tail: Routine<S, V>,
    pub error: Routine<S, V>,
    pub control: Routine<S, V>,
    pub ledger: Routine<S, V>,
    pub underflow: Routine<S, V>,
    pub surveys: Vec<(Range<usize>, Routine<S, V>)>,
    /// What follows the places of [`Map`](super::code::Map).
    pub pool: Vec<f64>,
}

/// The place and the length of each array.
fn array(code: &Code, name: Name) -> Option<(Array, usize)> {
    let &Code { k, s, order, width, pitch, stage_pitch, guards, watched, ref at, layout, .. } = code;
    let (last_block, judged) = (layout.state - width, code.problem.adaptive);
    let of_variable = |place: usize, count: usize| (Array::of_entry(place).every(width), count);
    Some(match name {
        Name::Coefficient => (Array::at(at.coefficients), code.staged.coefficients.outputs.len()),
        Name::Step => (Array::at(at.step), 1),
        Name::Time => (Array::at(at.time), 1),
        Name::Drive => (Array::DRIVE, code.drives),
        Name::State | Name::WholeState | Name::Variation => (Array::STATE, layout.state),
        Name::Slope => (Array::SLOPE, code.slopes),
        Name::Force | Name::Change | Name::Velocity => (Array::TARGET, width),
        Name::Event | Name::EventRoundOff => (Array::TARGET, watched),
        Name::Guard | Name::GuardRoundOff => (Array::TARGET, guards),
        Name::Spread => (Array::at(at.scratch), layout.state),
        Name::Momentum => (Array::at(at.scratch + layout.state), width),
        Name::RoundOff => (Array::at(at.noise), width),
        Name::Side => (Array::at(at.sides), code.staged.sides.outputs.len()),
        Name::Noise if judged => (Array::at(at.own_noise), Name::NOISES * width),

        Name::Elapsed => (Array::at(at.elapsed), 1),
        Name::EventAtPoints => (Array::at(at.events), (k + 2) * watched),
        Name::EventNoise => (Array::at(at.event_noise), 2 * watched),
        Name::Verdict => (Array::at(at.verdicts), 2 * code.problem.surfaces.len()),
        Name::Findings => (Array::at(at.findings), finding::COUNT),
        Name::Outcome => (Array::at(at.outcome), 2),
        Name::Memory => (Array::at(at.memory), control::MEMORY),
        Name::NextMemory => (Array::at(at.next_memory), control::MEMORY),
        Name::Decision => (Array::at(at.decision), control::DECISIONS),
        Name::Taken => (Array::at(at.taken), 1),

        Name::Series => of_variable(at.delta, s),
        Name::Ends if judged => of_variable(at.ends, 2),
        Name::Resolution if judged => of_variable(at.resolution, 1),
        Name::OwnNoise if judged => of_variable(at.own_noise, Name::NOISES),
        Name::Tail if judged => of_variable(at.tail, TAIL),
        Name::Refiltered if judged && code.blending.is_some() => of_variable(at.refiltered, TAIL),
        Name::Ledger if judged => of_variable(at.ledger, ledger::COUNT),
        Name::Start => of_variable(at.high + last_block, 1),
        Name::End => of_variable(at.next_high + last_block, 1),
        Name::GuardAtPoints => (Array::of_entry(at.guards).every(guards), k + 2),
        Name::GuardNoise => (Array::of_entry(at.guard_noise).every(guards), 2),
        Name::Before => of_variable(at.high, 1),
        Name::After => (Array::of_entry(at.next_high).every(at.next_low - at.next_high), 2),
        Name::Underflow if code.problem.tracks_underflow() => of_variable(at.underflow, 1),
        Name::Held => (Array::at(at.held), 4),

        // At a node the target is its place in the iterate.
        Name::MarchingRow => (Array::TABLE, 2 * order),
        Name::Remainder => (Array::TARGET, at.settled - at.iterate),
        Name::RunningSums => (Array::at(at.running_sums), layout.state),
        Name::Settled => (Array::TARGET.after(at.settled - at.iterate), width),
        Name::Residual => (Array::TARGET.after(at.residual - at.iterate), width),
        Name::Totals => (Array::at(at.totals), width),
        Name::IterateAtNodes => (Array::of_entry(at.iterate).every(pitch), (at.settled - at.iterate) / pitch),
        Name::SettledAtNodes => (Array::of_entry(at.settled).every(pitch), k),
        Name::Stages => (Array::of_entry(at.stages).every(stage_pitch), k),
        Name::Projected => of_variable(at.series[1], s),
        Name::High => of_variable(at.high, order),
        Name::Low => of_variable(at.low, order),
        Name::Gamma => of_variable(at.gamma, s),
        Name::Delta => of_variable(at.delta, s),
        Name::Changes => of_variable(at.changes, order * s),
        Name::SmallChanges => of_variable(at.small_changes, order * s),
        Name::ChangesOfBlock => (Array::TARGET.every(width), s),
        _ => return None,
    })
}

impl<S: Simd, const V: usize> Routines<S, V> {
    pub fn new(simd: S, code: &Code) -> Result<Self> {
        let Code { staged, programs, .. } = code;
        let mut linker = Linker::new(simd, code.at.end);
        let mut link = |program: &Program| linker.link(program, |name| array(code, name));
        let blended = code.blending.is_some();
        let if_needed =
            |is_needed: bool, make: &dyn Fn() -> Program| if is_needed { make() } else { Program::default() };
        Ok(Self {
            residual: link(&if_needed(!blended, &|| algebra::residual(code)))?,
            changes: link(&algebra::changes(code, true))?,
            small_changes: link(&algebra::changes(code, false))?,
            drive: link(&staged.drive)?,
            velocity: staged.velocity.as_ref().map(&mut link).transpose()?,
            force: link(&staged.force)?,
            slope: link(&staged.slope)?,
            change: link(&if_needed(blended, &|| staged.change.clone()))?,
            events: link(&staged.events)?,
            event_round_off: link(&staged.event_round_off)?,
            round_off: link(&staged.round_off)?,
            plain_node: link(&if_needed(!blended, &|| algebra::node(code, false)))?,
            linear_node: link(&if_needed(!blended, &|| algebra::node(code, true)))?,
            remainders: link(&if_needed(!blended, &|| algebra::remainders(code)))?,
            project: link(&if_needed(blended, &|| algebra::project(code)))?,
            expand: link(&algebra::expand(code, true))?,
            expand_variation: link(&if_needed(blended, &|| algebra::expand(code, false)))?,
            watch: link(&programs.watch)?,
            guards: link(&staged.guards)?,
            guard_round_off: link(&staged.guard_round_off)?,
            sides: link(&staged.sides)?,
            end_force: link(&staged.end_force)?,
            noise: link(&staged.noise)?,
            tail: link(&programs.tail)?,
            error: link(&programs.error)?,
            control: link(&programs.control)?,
            ledger: link(&programs.ledger)?,
            underflow: link(&programs.underflow)?,
            surveys: programs
                .surveys
                .iter()
                .map(|(alike, survey)| Ok((alike.clone(), link(survey)?)))
                .collect::<Result<_>>()?,
            pool: linker.finish(),
        })
    }
}
