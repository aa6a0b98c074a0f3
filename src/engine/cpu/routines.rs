//! The routines of one problem, linked for one kind of lanes.

use super::Instructions;
use super::algebra::{self, Series};
use super::code::{Code, Nodes};
use super::march::Sweep;
use super::passes::{self, Linked};
use crate::error::Result;
use crate::method::EARLIER_NODES;
use crate::program::lower::routine::{Array, Linker, Pool, Routine};
use crate::program::{Name, Program};
use crate::step::passes::Pass;
use crate::step::{Rounding, underflow};
use fearless_simd::Simd;

/// Each is the program of that name, with its arrays where [`array`] says.
pub struct Routines<S: Simd, const V: usize> {
    pub drive: Routine<S, V>,
    pub velocity: Option<Routine<S, V>>,
    /// For each kind of `Nodes`.
    marches: [Marches<S, V>; 2],
    pub slope: Routine<S, V>,
    pub change: Routine<S, V>,
    pub round_off: Routine<S, V>,
    pub linear_node: Routine<S, V>,
    pub residual: Routine<S, V>,
    pub project: Routine<S, V>,
    pub small_changes: Routine<S, V>,
    /// In its place, after a draft.
    pub changes_of_residual: Routine<S, V>,
    pub expand: Routine<S, V>,
    pub expand_variation: Routine<S, V>,
    pub underflow: Routine<S, V>,
    /// For each duty.
    pub passes: Vec<Vec<Pass<Linked<S, V>>>>,
    pub pool: Pool,
}

/// Those that a draft has its own of.
pub struct Marches<S: Simd, const V: usize> {
    pub force: Routine<S, V>,
    pub guessing_node: Routine<S, V>,
    pub plain_node: Routine<S, V>,
    pub remainders: Routine<S, V>,
    pub changes: Routine<S, V>,
}

/// The place and the length of each array, but for the tables of the passes.
fn array(code: &Code, name: Name) -> Option<(Array, usize)> {
    let &Code { k, s, order, width, pitch, stage_pitch, ref at, layout, .. } = code;
    let of_variable = |place: usize, count: usize| (Array::of_entry(place).every(width), count);
    Some(match name {
        Name::Coefficient => (Array::at(at.coefficients), code.staged.coefficients.outputs.len()),
        Name::Step => (Array::at(at.step), 1),
        Name::Time => (Array::at(at.time), 1),
        Name::Drive => (Array::DRIVE, code.drives),
        Name::State | Name::WholeState | Name::OwnState | Name::Variation => (Array::STATE, layout.state),
        Name::Slope => (Array::SLOPE, code.slopes),
        Name::Force | Name::Change | Name::Velocity => (Array::TARGET, width),
        Name::Spread => (Array::at(at.spare), layout.state),
        Name::Momentum => (Array::at(at.spare + layout.state), width),
        Name::RoundOff => (Array::at(at.noise), width),
        Name::Elapsed => (Array::at(at.elapsed), 1),
        Name::Node => (Array::TABLE, 2),
        Name::Summed => (Array::at(at.summed), at.spare - at.summed),

        Name::Before => of_variable(at.high, 1),
        Name::After => (Array::of_entry(at.next_high).every(at.next_low - at.next_high), 2),
        Name::Underflow if code.problem.tracks_underflow() => of_variable(at.underflow, 1),
        Name::Held => (Array::at(at.held), 4),

        // At a node the target is its place in the iterate.
        Name::MarchingRow => (Array::TABLE, (2 + EARLIER_NODES) * order),
        Name::EarlierForces => (Array::SLOPE, EARLIER_NODES * pitch),
        Name::StateAtNode => (Array::at(at.input), layout.state),
        Name::Remainder => (Array::TARGET, at.settled - at.iterate),
        Name::RunningSums => (Array::at(at.running_sums), layout.state),
        Name::Settled => (Array::TARGET.after(at.settled - at.iterate), width),
        Name::Residual => (Array::TARGET.after(at.residual - at.iterate), width),
        Name::ResidualSizes => (Array::at(at.residual_sizes), width),
        Name::IterateAtNodes => (Array::of_entry(at.iterate).every(pitch), (at.settled - at.iterate) / pitch),
        Name::SettledAtNodes => (Array::of_entry(at.settled).every(pitch), k),
        Name::Stages => (Array::of_entry(at.stages).every(stage_pitch), k),
        Name::Projected => of_variable(at.eta, s),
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
    pub fn new(simd: S, code: &Code, instructions: Instructions) -> Result<Self> {
        let staged = &code.staged;
        let mut linker = Linker::new(simd, code.places);
        if instructions >= Instructions::Avx512 {
            linker.join_vectors();
        }
        let mut link = |program: &Program| linker.link(program, &|name| array(code, name));
        let (blended, drafts) = (code.blending.is_some(), code.draft.is_some());
        let if_needed =
            |is_needed: bool, make: &dyn Fn() -> Program| if is_needed { make() } else { Program::default() };
        let mut marches_at = |nodes: Nodes, exists: bool| -> Result<_> {
            let (marches, guesses) = (exists && !blended, exists && !blended && code.problem.adaptive);
            Ok(Marches {
                force: link(&if_needed(exists, &|| code.force(nodes).clone()))?,
                guessing_node: link(&if_needed(guesses, &|| algebra::node(code, Sweep::Guess, nodes)))?,
                plain_node: link(&if_needed(marches, &|| algebra::node(code, Sweep::Plain, nodes)))?,
                remainders: link(&if_needed(marches, &|| algebra::remainders(code, nodes)))?,
                changes: link(&if_needed(exists, &|| algebra::changes(code, Series::Gamma(nodes))))?,
            })
        };
        Ok(Self {
            marches: [marches_at(Nodes::All, true)?, marches_at(Nodes::Draft, drafts)?],
            residual: link(&if_needed(!blended, &|| algebra::residual(code)))?,
            small_changes: link(&algebra::changes(code, Series::Delta))?,
            changes_of_residual: link(&if_needed(drafts, &|| algebra::changes(code, Series::Residual)))?,
            drive: link(&staged.drive)?,
            velocity: staged.velocity.as_ref().map(&mut link).transpose()?,
            slope: link(&staged.slope)?,
            change: link(&if_needed(blended, &|| staged.change.clone()))?,
            round_off: link(&staged.round_off)?,
            linear_node: link(&if_needed(!blended, &|| algebra::node(code, Sweep::Linear, Nodes::All)))?,
            project: link(&if_needed(blended, &|| algebra::project(code)))?,
            expand: link(&algebra::expand(code, true))?,
            expand_variation: link(&if_needed(blended, &|| algebra::expand(code, false)))?,
            underflow: link(&if_needed(!code.tracked.is_empty(), &|| underflow::program(Rounding::HOST)))?,
            passes: passes::link(code, &mut linker, |name| array(code, name))?,
            pool: linker.finish(),
        })
    }

    pub fn of(&self, nodes: Nodes) -> &Marches<S, V> {
        &self.marches[nodes as usize]
    }
}
