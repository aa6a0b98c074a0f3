//! Newton's method for one crossing, kept within its bracket. Each iterate costs a side step.

use super::function::Probe;
use crate::step::watch::ON_LEVEL;

/// Bisection alone narrows a step to round-off in this many.
const MOST_PROBES: u32 = 64;

#[derive(Clone, Copy, Debug)]
pub struct Root {
    level: f64,
    /// Offsets at which the function is below the level, and above it.
    below: f64,
    above: f64,
    /// The sign that the slope has at a true crossing.
    rising: f64,
    /// The bracket's extent in time and in the function.
    length: f64,
    rise: f64,
    /// How far outside the bracket it may lie.
    slack: f64,
    probes: u32,
    is_polished: bool,
}

/// What to do after a probe.
pub enum Next {
    Probe(f64),
    /// The crossing lies this much later, which is so little that the midpoint rule reaches it.
    Arrive(f64),
    /// The function changes sign at a pole or a jump.
    NoRoot,
}

impl Root {
    /// For a level that is passed between `a` and `b`, with a first guess from their quintic. The root may lie the
    /// share `slack` of their distance beyond them.
    #[inline]
    pub fn new(a: &Probe, b: &Probe, level: f64, slack: f64) -> (Self, f64) {
        let (length, rise) = (b.offset - a.offset, b.value - a.value);
        let (below, above) = if rise > 0.0 { (a.offset, b.offset) } else { (b.offset, a.offset) };
        let ([first, last], [early, late]) =
            ([a, b].map(|end| end.slope * length), [a, b].map(|end| end.bend * length * length / 2.0));
        let (value, slope, bend) = (rise - first - early, last - first - 2.0 * early, late - early);
        let terms = [
            6.0 * value - 3.0 * slope + bend,
            7.0 * slope - 15.0 * value - 2.0 * bend,
            10.0 * value - 4.0 * slope + bend,
            early,
            first,
            a.value - level,
        ];
        let improve = |x: f64, _| {
            let (miss, slope) =
                terms.iter().fold((0.0, 0.0), |(sum, slope), term| (sum * x + term, slope * x + sum));
            x - miss / slope
        };
        let chord = ((level - a.value) / rise).clamp(0.0, 1.0);
        let share =
            Some((0..2).fold(chord, improve)).filter(|share| (0.0..=1.0).contains(share)).unwrap_or(chord);
        let root = Self {
            level,
            below,
            above,
            rising: (rise * length).signum(),
            length: length.abs(),
            rise: rise.abs(),
            slack: slack * length.abs(),
            probes: 0,
            is_polished: false,
        };
        (root, a.offset + share * length)
    }

    /// Whether a crossing that lies so much `later` is worth another side step. It is at most once.
    pub fn wants_one_more(&mut self, later: f64, epsilon: f64) -> bool {
        later.abs() > 4.0 * epsilon * self.length && !std::mem::replace(&mut self.is_polished, true)
    }

    /// `epsilon` is that of the engine's precision. The midpoint rule is exact over the time `reach`.
    /// The step `began` so long after the start of the run.
    #[inline]
    pub fn after(&mut self, probe: &Probe, epsilon: f64, reach: f64, began: f64) -> Next {
        // The time is found to ε of the step, or of the time since the start if that is less.
        let scale = self.length.min((began + probe.offset).abs());
        let miss = probe.value - self.level;
        *if miss < 0.0 { &mut self.below } else { &mut self.above } = probe.offset;
        self.probes += 1;
        let (newton, slack) = (-miss / probe.slope, self.slack);
        let bracket = self.below.min(self.above) - slack..=self.below.max(self.above) + slack;
        let is_sound = probe.slope * self.rising > 0.0 && bracket.contains(&(probe.offset + newton));
        // Halley's correction, which leaves an error of the order of its square.
        let bent = newton * probe.bend / (2.0 * probe.slope);
        // A state in pairs comes no nearer to a level than their own round-off.
        let nearest = (f64::EPSILON * probe.round_off).max(probe.band / ON_LEVEL);
        if is_sound && newton.abs() <= reach && (bent * bent * newton).abs() <= epsilon * scale {
            Next::Arrive(newton - bent * newton)
        } else if is_sound && newton.abs() <= epsilon.sqrt() * scale {
            Next::Arrive(newton)
        } else if miss.abs() <= if is_sound { nearest } else { probe.band.min(self.rise) } {
            Next::Arrive(0.0)
        } else if self.probes >= MOST_PROBES {
            // Where the surface is only grazed, round-off decides the slope.
            let is_on_surface =
                miss.abs() <= 16.0 * epsilon * probe.round_off && miss.abs() <= 1e-3 * self.rise;
            if is_on_surface && probe.band > 0.0 { Next::Arrive(0.0) } else { Next::NoRoot }
        } else {
            Next::Probe(if is_sound { probe.offset + newton } else { self.below.midpoint(self.above) })
        }
    }
}
