//! An event function on the host, in f64. Its values decide what counts as a crossing.

use crate::program::{Point, Program};
use crate::step::{Problem, Surface};

/// The function at one point of a trajectory.
#[derive(Clone, Copy, Debug, Default)]
pub struct Probe {
    /// The time since the bracketed step began, with the sign of the step.
    pub offset: f64,
    pub value: f64,
    /// Its first two derivatives by time along the trajectory.
    pub slope: f64,
    pub bend: f64,
    /// The scale of its round-off.
    pub round_off: f64,
}

impl Probe {
    pub fn has_value(&self) -> bool {
        self.value.is_finite()
    }
}

pub struct EventFunction {
    pub surface: Surface,
    /// The value, its derivatives and its round-off, from the extended state.
    pub program: Program,
    /// The value alone.
    pub value: Program,
    condition: Option<Program>,
    pub has_branch_cut: bool,
}

impl EventFunction {
    pub fn new(problem: &Problem, surface: Surface) -> Self {
        let mut graph = problem.system.graph.clone();
        let (motion, own) = (surface.motion(&problem.system, &mut graph), problem.own_inputs(&mut graph));
        let outputs = graph.substitute(&motion, &own);
        let (program, value) =
            (Program::of_inputs(&graph, &outputs), Program::of_inputs(&graph, &outputs[..1]));
        let condition = surface.condition.map(|flag| graph.substitute(&[flag], &own));
        let condition = condition.map(|flag| Program::of_inputs(&graph, &flag));
        Self { surface, program, value, condition, has_branch_cut: surface.has_branch_cut(&graph) }
    }

    pub fn has_condition(&self) -> bool {
        self.condition.is_some()
    }

    /// Whether a crossing with this extended state counts.
    #[inline]
    pub fn holds(&self, state: &[f64], parameters: &[f64], time: f64) -> bool {
        self.condition.as_ref().is_none_or(|flag| flag.values(Point::new(state, parameters, time))[0] > 0.0)
    }

    /// `probe` on a level, if the rounding of a state to this `resolution` explains its distance from that.
    pub fn snapped(&self, probe: Probe, resolution: f64) -> Probe {
        let level = self.surface.period.map_or(0.0, |period| period * (probe.value / period).round());
        let is_near = (probe.value - level).abs() <= 4.0 * resolution * probe.round_off;
        Probe { value: if is_near && probe.round_off.is_finite() { level } else { probe.value }, ..probe }
    }

    /// `probe` on the same branch of an angle as its neighbour `near`.
    pub fn continued(&self, near: &Probe, probe: Probe) -> Probe {
        let Some(period) = self.surface.period.filter(|_| self.has_branch_cut) else { return probe };
        let expected = near.value + (probe.offset - near.offset) * (near.slope + probe.slope) / 2.0;
        Probe { value: probe.value - period * ((probe.value - expected) / period).round(), ..probe }
    }

    /// The levels that are passed between two values, in order. The level of `to` is passed and that of
    /// `from` is not, so a crossing at the end of a step counts once.
    pub fn levels(&self, from: f64, to: f64) -> impl ExactSizeIterator<Item = f64> + use<> {
        let sign = if to > from { 1.0 } else { -1.0 };
        let reached = |value: f64| match self.surface.period {
            // A multiple of the period is itself rounded, so a value this near has reached it.
            Some(period) => (sign * value / period + 4.0 * f64::EPSILON * (value / period).abs()).floor(),
            None => f64::from(sign * value >= 0.0) - 1.0,
        };
        let (first, period) = (reached(from) + 1.0, self.surface.period.unwrap_or(0.0));
        let count = if from.is_finite() && to.is_finite() { (reached(to) - first + 1.0) as usize } else { 0 };
        (0..count).map(move |index| sign * (first + index as f64) * period)
    }

    /// Whether the function may turn between two probes, and so pass a level more often than they show.
    pub fn may_turn(&self, a: &Probe, b: &Probe) -> bool {
        // The quintic through both probes lies within these control points, and turns no more often.
        let length = b.offset - a.offset;
        let beside = |end: &Probe, length: f64| {
            let (rise, bend) = (end.slope * length / 5.0, end.bend * length * length / 20.0);
            [end.value, end.value + rise, end.value + 2.0 * rise + bend]
        };
        let ([p0, p1, p2], [p5, p4, p3]) = (beside(a, length), beside(b, -length));
        let (points, noise) = ([p0, p1, p2, p3, p4, p5], 4.0 * f64::EPSILON * a.round_off.max(b.round_off));
        let goes = |sign: f64| points.windows(2).any(|pair| sign * (pair[1] - pair[0]) > noise);
        let (low, high) = (points.into_iter().fold(p0, f64::min), points.into_iter().fold(p0, f64::max));
        (goes(1.0) && goes(-1.0) && self.levels(low, high).len() > 0) || self.may_graze(a, b)
    }

    /// Whether the function ends on a level, given the last probe before the edge of its domain and the time
    /// within which that edge lies. A value near the `largest` seen is no zero, but a logarithm's pole.
    pub fn ends_on_level(&self, last: &Probe, within: f64, largest: f64) -> bool {
        /// An nth root is n times its slope times the distance to its edge. This is the highest n that is found.
        const HIGHEST_ROOT: f64 = 16.0;
        let by_slope = (HIGHEST_ROOT * last.slope * within).abs().min(0.01 * largest);
        let ahead = by_slope.max(4.0 * f64::EPSILON * last.round_off).copysign(last.slope * within);
        self.surface.sense * last.slope >= 0.0 && self.levels(last.value, last.value + ahead).len() > 0
    }

    /// Whether the function turns, and its tangent at the nearer end reaches a level.
    fn may_graze(&self, a: &Probe, b: &Probe) -> bool {
        let length = b.offset - a.offset;
        let outwards = (a.slope * length).signum();
        let nearer = if outwards * a.value > outwards * b.value { a } else { b };
        let reach = (nearer.slope * length).abs();
        a.slope * b.slope < 0.0
            && reach > f64::EPSILON * nearer.round_off
            && self.levels(nearer.value, nearer.value + outwards * reach).len() > 0
    }
}
