//! An event function on the host, in f64. Its values decide what counts as a crossing.

use crate::program::{Graph, Id, Point, Program, Unary};
use crate::step::gauged::may_jump;
use crate::step::watch::ON_LEVEL;
use crate::step::{Problem, Rounding, Surface};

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
    /// The distance from a level within which it counts as on that.
    pub band: f64,
}

impl Probe {
    pub fn has_value(&self) -> bool {
        self.value.is_finite()
    }

    /// Whether a step of this length from here changes it by little more than rounding does, as a sliver beside a switch.
    /// Points within that step could be on either side of a level.
    pub fn barely_moves(&self, length: f64) -> bool {
        self.slope != 0.0 && self.travel(length) < ON_LEVEL * self.band
    }

    /// How far the function may move in so much time.
    fn travel(&self, length: f64) -> f64 {
        (self.slope * length).abs() + (self.bend * length * length).abs()
    }
}

pub struct EventFunction {
    pub surface: Surface,
    /// The numbers of a [`Probe`], from the extended state.
    pub program: Program,
    /// The value and the band alone.
    pub value: Program,
    condition: Option<Program>,
    pub has_branch_cut: bool,
    /// At a switch, a cut or a pole.
    may_jump: bool,
}

impl EventFunction {
    pub fn new(problem: &Problem, surface: Surface, rounding: Rounding) -> Self {
        let mut graph = problem.system.graph.clone();
        let (has_branch_cut, has_poles) = (surface.has_branch_cut(&graph), surface.may_have_poles(&graph));
        let may_jump = has_poles || may_jump(&graph, &[surface.function]);
        let (motion, own) = (surface.motion(&problem.system, &mut graph), problem.own_inputs(&mut graph));
        let band = band(problem, &mut graph, motion, has_poles, rounding);
        let outputs = graph.substitute(&[&motion[..], &[band]].concat(), &own);
        let (program, value) =
            (Program::of_inputs(&graph, &outputs), Program::of_inputs(&graph, &[outputs[0], outputs[4]]));
        let condition = surface.condition.map(|flag| graph.substitute(&[flag], &own));
        let condition = condition.map(|flag| Program::of_inputs(&graph, &flag));
        Self { surface, program, value, condition, has_branch_cut, may_jump }
    }

    pub fn has_condition(&self) -> bool {
        self.condition.is_some()
    }

    /// Whether a crossing with this extended state counts.
    #[inline]
    pub fn holds(&self, state: &[f64], parameters: &[f64], time: f64) -> bool {
        self.condition.as_ref().is_none_or(|flag| flag.values(Point::new(state, parameters, time))[0] > 0.0)
    }

    /// The nearest level if `value` is within `band` of it, and otherwise `value`.
    #[inline]
    pub fn on_level(&self, value: f64, band: f64) -> f64 {
        let level = self.surface.period.map_or(0.0, |period| period * (value / period).round());
        if (value - level).abs() <= band && band.is_finite() { level } else { value }
    }

    /// `probe` on the same branch of an angle as its neighbour `near`.
    pub fn continued(&self, near: &Probe, probe: Probe) -> Probe {
        let Some(period) = self.surface.period.filter(|_| self.has_branch_cut) else { return probe };
        let expected = near.value + (probe.offset - near.offset) * (near.slope + probe.slope) / 2.0;
        Probe { value: probe.value - period * ((probe.value - expected) / period).round(), ..probe }
    }

    /// Whether the motion at two probes leaves in doubt by how many periods an angle has turned between them.
    pub fn may_alias(&self, a: &Probe, b: &Probe) -> bool {
        let Some(period) = self.surface.period.filter(|_| self.has_branch_cut) else { return false };
        let length = b.offset - a.offset;
        let unexplained = b.value - a.value - length * (a.slope + b.slope) / 2.0;
        unexplained.abs() > period / 8.0 || length * length * a.bend.abs().max(b.bend.abs()) > period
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
        let noise = noise.max(a.band.min(b.band));
        let goes = |sign: f64| points.windows(2).any(|pair| sign * (pair[1] - pair[0]) > noise);
        let (low, high) = (points.into_iter().fold(p0, f64::min), points.into_iter().fold(p0, f64::max));
        (goes(1.0) && goes(-1.0) && self.levels(low, high).len() > 0) || self.may_graze(a, b)
    }

    /// Whether the motion at two probes does not explain their values, as across a jump or a pole.
    pub fn jumps(&self, a: &Probe, b: &Probe) -> bool {
        let length = b.offset - a.offset;
        let smooth = length * (a.slope + b.slope) / 2.0 + length * length * (a.bend - b.bend) / 12.0;
        let noise = 1024.0 * f64::EPSILON * a.round_off.max(b.round_off) + a.band + b.band;
        self.may_jump
            && (b.value - a.value - smooth).abs() > 0.01 * a.travel(length).min(b.travel(length)) + noise
    }

    /// Whether the function may pass a level within so much time of a probe, if it does not jump first.
    pub fn may_reach(&self, probe: &Probe, length: f64) -> bool {
        let (reach, is_steepening) =
            (2.0 * probe.travel(length), (probe.bend * length).abs() > probe.slope.abs());
        is_steepening || self.levels(probe.value - reach, probe.value + reach).len() > 0
    }

    /// Whether it is on a level and moves the way that counts.
    pub fn leaves_level(&self, probe: &Probe) -> bool {
        self.on_level(probe.value, f64::MAX) == probe.value
            && probe.slope != 0.0
            && self.surface.sense * probe.slope >= 0.0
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
            && reach > nearer.band.max(f64::EPSILON * nearer.round_off)
            && self.levels(nearer.value, nearer.value + outwards * reach).len() > 0
    }
}

/// The band of a function with this `motion`. No site of a lattice is resolved below the round-off of the largest.
fn band(problem: &Problem, graph: &mut Graph, motion: [Id; 4], has_poles: bool, rounding: Rounding) -> Id {
    let own = graph.by_formula(|of| {
        let [value, slope, bend, round_off] = motion.map(|id| of.term(id));
        // Beside a pole the round-off outgrows the value, which is near no level for that. This is 1 + 1/n at one of order n.
        let shape = value / slope * (bend / slope);
        let is_pole = f64::from(has_poles) * (shape - 1.05).then(5.0 - shape);
        is_pole.otherwise(ON_LEVEL * rounding.clock * round_off).id
    });
    let Some(spread) = problem.system.largest_sites(graph) else { return own };
    let shared = graph.round_off(&motion[..1], &spread)[0];
    graph.by_formula(|of| (of.term(own) + 4.0 * rounding.state * of.term(shared).apply(Unary::Finite)).id)
}
