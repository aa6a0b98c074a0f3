//! The routines of one problem, linked for one kind of lanes.

use super::algebra::{self, Changes};
use super::code::Code;
use super::routine::{Array, Linker, Routine};
use crate::engine::{error_estimate, watch};
use crate::model::Program;
use fearless_simd::Simd;

/// The comments list the places that each is given. A model's own are those of
/// [`Staged`](crate::model::Staged).
pub struct Routines<S: Simd, const V: usize> {
    /// The outputs.
    pub drive: Routine<S, V>,
    pub velocity: Option<Routine<S, V>>,
    /// The drive or the slope, the state or its variation, and the outputs.
    pub force: Routine<S, V>,
    pub slope: Routine<S, V>,
    pub change: Routine<S, V>,
    pub events: Routine<S, V>,
    pub event_round_off: Routine<S, V>,
    /// The drive and the state. It reads the spread in `scratch` and writes `noise`.
    pub round_off: Routine<S, V>,
    /// The drive or the slope, the state or the residual, and the outputs.
    pub plain_node: Routine<S, V>,
    pub linear_node: Routine<S, V>,
    /// The drive, the stage, the node's place in `iterate`, and its slope. It also writes `residual`
    /// and `totals`.
    pub residual: Routine<S, V>,
    /// The values and the series.
    pub project: Routine<S, V>,
    /// The values or for the blended iteration their series, the high part, the series and the changes.
    pub changes: Routine<S, V>,
    pub small_changes: Routine<S, V>,
    /// The changes, the high and the low part, and the stages.
    pub expand: Routine<S, V>,
    pub expand_variation: Routine<S, V>,
    /// The values, their round-off, the direction and the verdicts.
    pub watch: Routine<S, V>,
    /// The series, the three other arguments and the outputs.
    pub error_estimate: Routine<S, V>,
    /// What follows the places of [`Map`](super::code::Map).
    pub pool: Vec<f64>,
}

impl<S: Simd, const V: usize> Routines<S, V> {
    pub fn new(simd: S, code: &Code) -> Self {
        let &Code { s, order, width, pitch, stage_pitch, ref staged, ref at, ref problem, layout, .. } = code;
        let mut linker = Linker::new(simd, at.end);
        let (fixed, [a, b, c, d]) = (Array::at(at.coefficients), [0, 1, 2, 3].map(Array::given));
        let (blended, unused) = (code.blending.is_some(), Program::default());
        let if_needed =
            |is_needed: bool, make: &dyn Fn() -> Program| if is_needed { make() } else { Program::default() };
        let node = [fixed, a, b, Array::at(at.step), Array::at(at.iterate), Array::TABLE];
        let ([values, series], stages) = ([a.every(pitch), b.every(width)], d.every(stage_pitch));
        let [changes, small_changes] = [true, false].map(|absolute| {
            let whole_blocks =
                if absolute { code.blocks_staged } else { usize::from(blended) * code.blocks_read };
            let kind = Changes { from_values: !blended, absolute, whole_blocks };
            let given = if blended { a.every(width) } else { values };
            let arguments = [given, Array::at(at.step), b.every(width), b.after(layout.carried).every(width)];
            let arrays = [c].into_iter().chain((0..order).map(|block| d.after(block * s * width)));
            let parts: Vec<_> = arrays.map(|array| array.every(width)).zip(kind.counts(code)).collect();
            linker.link_parts(&algebra::changes(code, kind), &arguments, &parts)
        });
        let at_node =
            |l| [c.after(at.residual - at.iterate), c, Array::at(at.totals)].map(|array| (array.after(l), 1));
        let parts: Vec<_> = (0..width).flat_map(at_node).chain([(d, code.slopes)]).collect();
        let arguments = [fixed, a, b, c.after(at.settled - at.iterate), Array::at(at.totals)];
        Self {
            residual: linker.link_parts(
                &if_needed(!blended, &|| algebra::residual(code)),
                &arguments,
                &parts,
            ),
            changes,
            small_changes,
            drive: linker.link(&staged.drive, &[fixed, Array::at(at.time)], a),
            velocity: staged
                .velocity
                .as_ref()
                .map(|velocity| linker.link(velocity, &[fixed, Array::at(at.scratch + layout.state)], a)),
            force: linker.link(&staged.force, &[fixed, a, b], c),
            slope: linker.link(&staged.slope, &[fixed, a, b], c),
            change: linker.link(if blended { &staged.change } else { &unused }, &[fixed, a, b], c),
            events: linker.link(&staged.events, &[fixed, a, b], c),
            event_round_off: linker.link(&staged.event_round_off, &[fixed, a, b], c),
            round_off: linker.link(
                &staged.round_off,
                &[fixed, a, b, Array::at(at.scratch)],
                Array::at(at.noise),
            ),
            plain_node: linker.link(&if_needed(!blended, &|| algebra::node(code, false)), &node, c),
            linear_node: linker.link(&if_needed(!blended, &|| algebra::node(code, true)), &node, c),
            project: linker.link(&if_needed(blended, &|| algebra::project(code)), &[values], series),
            expand: linker.link(&algebra::expand(code, true), &[a.every(width), b, c], stages),
            expand_variation: linker.link(
                &if_needed(blended, &|| algebra::expand(code, false)),
                &[a.every(width)],
                stages,
            ),
            watch: linker.link(&watch::program(problem), &[a, b, c], d),
            error_estimate: linker.link(
                &if_needed(problem.adaptive, &|| error_estimate::program(s)),
                &[a.every(width), b],
                c,
            ),
            pool: linker.finish(),
        }
    }
}
