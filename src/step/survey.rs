//! Looks between the nodes, by way of the arguments of the model's functions.
//!
//! An argument is known at the nodes and both ends of the step. In each gap between two of those points it
//! lies between its two values, widened by a parabola with twice the curvature seen on either side.

use super::profile::Profile;
use super::{Rounding, control, finding};
use crate::program::formula::{Formula, Term};
use crate::program::{Hazard, Name, Prelude, Program, Unary};

/// The most that an angle, an exponent or a logarithm may change in one gap. The nodes then see any feature.
const WIDEST_CHANGE: f64 = 2.0;
/// Beyond this an exponential is below round-off or plain to see, and tanh is constant.
const LARGEST_EXPONENT: f64 = 40.0;
/// An argument is zero if it is within this many of its round-offs, or so small that underflow has taken its digits.
const ZERO: f64 = 4.0;
/// An argument stands clear of its noise at this many times that.
const CLEAR: f64 = 4096.0;

/// How many of its round-offs a step keeps away from the zero of a divisor. Nearer, the nodes would hit the
/// 0/0 of x/(exp x − 1). A true pole shows in the error from there.
pub fn berth(epsilon: f64) -> f64 {
    libm::pow(epsilon, -0.25)
}

/// Adds one guard to the findings.
pub fn program(hazard: Hazard, points: &[f64], rounding: Rounding) -> Program {
    surveyed(hazard, points, rounding, false)
}

/// The same after a quick look, which passes a guard that is far from any trouble. Most guards are in most steps.
pub fn screened(hazard: Hazard, points: &[f64], rounding: Rounding) -> Program {
    let formula = Formula::default();
    let values = formula.entries(Name::Guard, points.len());
    let widths = points.windows(2).map(|pair| pair[1] - pair[0]);
    let widest = widths.clone().fold(0.0, f64::max);
    // No gap rises by more than this, and no parabola goes further beyond its ends.
    let rises =
        values.windows(2).zip(widths).map(|(pair, width)| (pair[1] - pair[0]).abs() * (widest / width));
    let reach = formula.largest(rises);
    let nearest = values.iter().fold(values[0].abs(), |nearest, value| nearest.min(value.abs()));
    // Any of these leaves a change below half of what is allowed.
    let is_clear = match hazard {
        Hazard::Pole | Hazard::Switch => nearest - 2.0 * reach,
        Hazard::Exponent => (WIDEST_CHANGE / 6.0 - reach).max(nearest - LARGEST_EXPONENT - 2.0 * reach),
        _ => return program(hazard, points, rounding),
    };
    let screen = formula.program(&[(Name::Suspect, &[is_clear.otherwise(1.0)])]);
    Program { preludes: vec![Prelude::Screen(screen)], ..surveyed(hazard, points, rounding, true) }
}

fn surveyed(hazard: Hazard, points: &[f64], rounding: Rounding, is_screened: bool) -> Program {
    let formula = Formula::default();
    let before = formula.array(Name::Findings);
    let mut findings = before;
    let (values, noise) = (formula.entries(Name::Guard, points.len()), formula.array(Name::GuardRoundOff));
    Survey { formula: &formula, points, values: &values, noise, rounding }.add_to(hazard, &mut findings);
    for (found, before) in
        findings.iter_mut().zip(before).filter(|(found, before)| is_screened && found.id != before.id)
    {
        *found = formula.entry(Name::Suspect, 0).select(*found, before);
    }
    formula.program(&[(Name::Findings, &findings)])
}

/// One argument over one step.
pub struct Survey<'a, 'b> {
    pub formula: &'a Formula,
    /// The share of the step at each point, and the argument there.
    pub points: &'b [f64],
    pub values: &'b [Term<'a>],
    /// Its round-off in ε at the start and at the end. For a peak, the power's exponent.
    pub noise: [Term<'a>; 2],
    pub rounding: Rounding,
}

/// The stretch between two points.
struct Gap<'a> {
    begin: f64,
    width: f64,
    ends: [Term<'a>; 2],
    /// The second derivatives at those two.
    bends: [Term<'a>; 2],
    /// How far the argument may go below the lower end, and above the higher one.
    dip: Term<'a>,
    crest: Term<'a>,
}

impl<'a> Gap<'a> {
    fn range(&self) -> [Term<'a>; 2] {
        let [a, b] = self.ends;
        [a.min(b) - self.dip, a.max(b) + self.crest]
    }
}

impl<'a> Survey<'a, '_> {
    pub fn add_to(&self, hazard: Hazard, findings: &mut [Term<'a>; finding::COUNT]) {
        /// A power of two that brings the top of f32's range to where second differences do not overflow.
        const SHRINKAGE: f64 = 1.0 / (1u64 << 48) as f64;
        if self.rounding.least == Rounding::HOST.least || !hazard.is_at_zero() {
            return self.add_unscaled(hazard, findings);
        }
        // Only the shape of such an argument matters, and in SI units it may be as large as the Sun's mass.
        let size = self.formula.sum(self.values.iter().map(|value| value.abs()));
        let scale = (size - 1e-3 / self.rounding.least).select(SHRINKAGE, 1.0);
        let values = Vec::from_iter(self.values.iter().map(|&value| scale * value));
        Survey { values: &values, noise: self.noise.map(|noise| scale * noise), ..*self }
            .add_unscaled(hazard, findings);
    }

    fn add_unscaled(&self, hazard: Hazard, findings: &mut [Term<'a>; finding::COUNT]) {
        // An argument without a value belongs to an event's hole, or fails the step in other ways. One near
        // overflow is a high power, whose base has a guard of its own.
        let has_value =
            1e-3 / self.rounding.least - self.formula.sum(self.values.iter().map(|value| value.abs()));
        let mut add = |which: usize, found: Term<'a>| {
            findings[which] = findings[which].max(has_value.then(found.min(finding::MOST)));
        };
        if hazard == Hazard::Angle {
            return add(finding::COARSE, self.turn());
        }
        let gaps = self.gaps();
        let tolerance = self.formula.entry(Name::Memory, control::TOLERANCE);
        match hazard {
            Hazard::Switch => return add(finding::KINK, self.kink(&gaps, None)),
            Hazard::Corner => {
                return add(finding::CORNER, self.kink(&gaps, Some(tolerance.apply(Unary::Sqrt))));
            }
            Hazard::Edge => return add(finding::CORNER, self.kink(&gaps, Some(tolerance))),
            _ => {}
        }
        let changes: Vec<Term<'a>> = gaps.iter().map(|gap| self.change(hazard, gap)).collect();
        let cut =
            |(gap, &change): (&Gap<'a>, &Term<'a>)| (change - 1.0).then((1.0 / gap.begin).min(finding::MOST));
        let cut = self.formula.largest(gaps.iter().zip(&changes).map(cut));
        let change = self.formula.largest(changes);
        let (which, is_clear) = match hazard {
            Hazard::Pole => (finding::POLE, self.is_clear_of_zero()),
            Hazard::Exponent => (finding::COARSE, self.moves(&gaps)),
            _ => (finding::COARSE, self.formula.constant(1.0)),
        };
        add(which, is_clear.then(change));
        add(finding::CUT, is_clear.then(cut));
    }

    /// The condition that the argument changes by more than its round-off.
    fn moves(&self, gaps: &[Gap<'a>]) -> Term<'a> {
        let rises = gaps.iter().map(|gap| (gap.ends[1] - gap.ends[0]).abs());
        self.formula.largest(rises) - ZERO * self.rounding.state * self.noise[0].min(self.noise[1])
    }

    /// The condition that the step neither starts on a zero of the argument, which it has to leave somehow,
    /// nor passes one so near that it had better cross.
    fn is_clear_of_zero(&self) -> Term<'a> {
        let (first, last) = (self.values[0], self.values[self.values.len() - 1]);
        let beyond = |value: Term<'a>, end: usize, margin: f64| {
            value.abs() - (ZERO * margin * self.noise[end] + self.rounding.least)
        };
        let [near, wide] = [1.0, berth(self.rounding.sweeps)].map(|factor| factor * self.rounding.sweeps);
        let is_wide = beyond(first, 0, wide).max(beyond(last, 1, wide)).max(first * last.apply(Unary::Sign));
        // A variable that is itself the argument has no round-off at 0, and a step that ends on its kink leaves a trace.
        (beyond(first, 0, near) - ZERO * self.rounding.state * last.abs()).min(is_wide)
    }

    fn gaps(&self) -> Vec<Gap<'a>> {
        let widths: Vec<f64> = self.points.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let rises: Vec<Term<'a>> = self.values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let bend = |point: usize| {
            let (early, late) = (point.clamp(1, widths.len() - 1) - 1, point.clamp(1, widths.len() - 1));
            (rises[late] / widths[late] - rises[early] / widths[early])
                * (2.0 / (widths[early] + widths[late]))
        };
        let gap = |(index, &width): (usize, &f64)| {
            let bends = [bend(index), bend(index + 1)];
            // A parabola turns within the gap only if this exceeds the rise. It then goes at most a quarter
            // of the excess beyond the nearer end.
            let beyond = |bend: Term<'a>| (0.25 * (width * width * bend - rises[index].abs())).max(0.0);
            let ends = [self.values[index], self.values[index + 1]];
            let (dip, crest) = (beyond(bends[0].max(bends[1])), beyond(-bends[0].min(bends[1])));
            Gap { begin: self.points[index], width, ends, bends, dip, crest }
        };
        widths.iter().enumerate().map(gap).collect()
    }

    /// An angle's largest change in a gap, over what is allowed. It needs no parabola: an angle that swings
    /// far within one gap moves further in the next.
    fn turn(&self) -> Term<'a> {
        let rises = self.values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let noise = self.rounding.state * self.noise[0].min(self.noise[1])
            + self.rounding.sweeps * self.values[0].abs();
        (self.formula.largest(rises) - ZERO * noise) / WIDEST_CHANGE
    }

    /// The argument's change in a gap over what is allowed.
    fn change(&self, hazard: Hazard, gap: &Gap<'a>) -> Term<'a> {
        let [low, high] = gap.range();
        match hazard {
            Hazard::Exponent => (high.min(LARGEST_EXPONENT) - low.max(-LARGEST_EXPONENT)) / WIDEST_CHANGE,
            Hazard::Peak => {
                let seen = gap.ends[0].abs().max(gap.ends[1].abs()) + self.rounding.least;
                (high.max(-low) / seen - 1.0) * (self.noise[0].abs() / WIDEST_CHANGE)
            }
            _ => (high - low) / (low.max(-high).max(0.0) + self.rounding.least) / WIDEST_CHANGE.exp_m1(),
        }
    }

    /// The step over its part before the argument first changes sign, or 0 if it does not. A step may miss a
    /// measurement's switch by about the share `leeway` of itself. An integral loses that share at a jump, and its square at a corner.
    fn kink(&self, gaps: &[Gap<'a>], leeway: Option<Term<'a>>) -> Term<'a> {
        let (zero, largest) =
            (self.formula.constant(0.0), self.formula.largest(self.values.iter().map(|value| value.abs())));
        let (mut noise, least) = (self.noise[0].max(self.noise[1]), self.rounding.least);
        if leeway.is_some() {
            // A measurement's noise includes the iteration's doubt, which fades where the argument stands clear of it.
            noise = noise * (CLEAR * self.rounding.state * noise / (largest + least)).min(1.0);
        }
        let slack = ZERO * self.rounding.state * (noise + largest) + least;
        let sign = |value: Term<'a>, slack: Term<'a>| value.exceeds(slack) - (-value).exceeds(slack);
        let beside = |gap: &Gap<'a>| {
            leeway.map_or(slack, |leeway| slack + leeway * (gap.ends[1] - gap.ends[0]).abs() / gap.width)
        };
        let last_slack = beside(&gaps[gaps.len() - 1]);
        // A step that starts on the kink is on the side to which it leaves.
        let mut side = sign(self.values[0], beside(&gaps[0]));
        let is_on_kink = 1.0 - side.abs();
        let (mut may_return, mut is_found) = (side.abs(), zero);
        // Of the first gap with a change of sign, on the positive side: its place, width, ends and bend.
        let mut found = [zero; 5];
        for (index, gap) in gaps.iter().enumerate() {
            let [a, b] = gap.ends.map(|end| side * end);
            may_return = may_return.max(a.exceeds(b));
            // It may also dip through zero and back. The next attempt then ends in the middle of this gap.
            let depth = side.select(gap.dip, gap.crest) - a.min(b) - slack;
            let (is_landing, crosses) = match index + 1 == gaps.len() {
                true => (sign(b, last_slack).abs(), (-b).exceeds(last_slack)),
                false => (self.formula.constant(1.0), (-b).exceeds(slack)),
            };
            let is_first = is_found.otherwise(crosses.max(depth.then(may_return * is_landing)));
            let bend = side * (gap.bends[0] + gap.bends[1]) * (0.25 * gap.width * gap.width);
            let (begin, width) = (self.formula.constant(gap.begin), self.formula.constant(gap.width));
            let here =
                [begin, width, crosses.select(a.max(0.0), 1.0), crosses.select(b, -1.0), crosses.then(bend)];
            found.iter_mut().zip(here).for_each(|(kept, new)| *kept = *kept + is_first.then(new));
            (is_found, side) = (is_found + is_first, side.abs().select(side, sign(gap.ends[1], slack)));
        }
        let [begin, width, a, b, bend] = found;
        let chord = a / (a - b);
        // One step of Newton's method on the parabola through both ends.
        let curved = chord + bend * chord * (1.0 - chord) / (b - a + bend * (2.0 * chord - 1.0));
        let share = curved.min(1.0 - curved).select(curved, chord);
        let mut share = begin + width * share;
        if leeway.is_some() {
            let root =
                Profile { formula: self.formula, points: self.points, values: self.values }.root_near(share);
            share = (root - begin).min(begin + width - root).select(root, share);
        }
        let at_once = is_on_kink.then(self.return_at_once(slack));
        at_once.select(at_once, is_found.then(1.0 / share.max(1.0 / finding::MOST)))
    }

    /// The same for an argument that leaves 0 to one side, and is back on the other by the first node.
    fn return_at_once(&self, slack: Term<'a>) -> Term<'a> {
        /// More would amplify the noise, and fewer miss a shallow excursion.
        const MOST_POINTS: usize = 10;
        let through = |count: usize| {
            Profile { formula: self.formula, points: &self.points[..count], values: &self.values[..count] }
                .first_slope()
        };
        let count = self.points.len().min(MOST_POINTS);
        let ((slope, gain), (rougher, _)) = (through(count), through(count - 1));
        let (width, rise) = (self.points[1], self.values[1] - self.values[0]);
        // An argument that sets in as a power of the time has a false slope, whose sign changes with each more point.
        let is_real = -(slope * rise.apply(Unary::Sign)) - 2.0 * (slope - rougher).abs() - gain * slack;
        is_real.then((1.0 - rise / (slope * width)) / width)
    }
}
