//! The estimate of a step's error in one variable of the force, relative to that variable's own size.
//!
//! The step drops the Legendre coefficients γ_s, γ_{s+1}, … of the force. Its error is about the
//! first of them times the same coefficient of the propagator, which decays as those of the force do.

use super::passes::Setting;
use super::thresholds::EXCUSED_MENDING;
use super::{Rounding, control, finding, ledger, underflow};
use crate::method::Blending;
use crate::program::formula::{Formula, Term};
use crate::program::{Name, Program, Unary};

/// The entries of `Name::Tail`: γ_{s−2} to γ_{s+1}, and then their round-off.
pub const TAIL: usize = 5;

/// Measured errors lie below this many times the bare estimate.
const SAFETY: f64 = 8.0;
/// How many tolerances of error a stiff variable may have gathered. The method does not damp it, and
/// shedding it takes a run of short steps.
const INHERITED: f64 = 16.0;
/// What a sum of forces may lose to underflow, in units of the least magnitude.
const FLUSHED: f64 = 1.0 / (1 << 20) as f64;
/// The share of a variable that round-off may excuse near a singularity.
const MOST_EXCUSED: f64 = 1e-4;
/// A variable that starts below this share of its change has no size of its own yet.
const NEWBORN: f64 = 1e-12;
/// Its error counts in full until the step is this many times shorter than the first that it failed.
const NEWBORN_GRACE: f64 = 16.0;

/// P_j(1).
fn at_one(j: usize) -> f64 {
    ((2 * j + 1) as f64).sqrt()
}

/// The last two coefficients, and the first two dropped ones from what the series misses of the force at
/// the step's ends. Those differences need the full precision.
pub fn tail(s: usize, rounding: Rounding) -> Program {
    let formula = Formula::default();
    let (gamma, [first, last]) = (formula.entries(Name::Series, s), formula.array(Name::Ends));
    let [even, odd] = [0, 1].map(|parity| formula.sum((parity..s).step_by(2).map(|j| at_one(j) * gamma[j])));
    // A start may lie where the formula has no value, as with x′/t at t = 0.
    let (early, late) = ((first - (even - odd)).apply(Unary::Finite), last - (even + odd));
    let dropped =
        |j: usize| (if j.is_multiple_of(2) { late + early } else { late - early }) * (0.5 / at_one(j));
    let kept = |back: usize| s.checked_sub(back).map_or(formula.constant(0.0), |j| gamma[j]);
    let noise = formula.entry(Name::Resolution, 0) + rounding.state * formula.entry(Name::Noise, 0);
    formula.program(&[(Name::Tail, &[kept(2), kept(1), dropped(s), dropped(s + 1), 2.0 * s as f64 * noise])])
}

/// Adds one variable to the findings. Under the blended iteration the tail has been multiplied by Θ, which
/// leaves its smooth part, and `Name::Refiltered` is that times Θ again.
pub fn program(s: usize, Setting { rounding, blended, drafts, .. }: Setting) -> Program {
    let formula = Formula::default();
    let tolerance = formula.entry(Name::Memory, control::TOLERANCE);
    let (h, start) = (formula.entry(Name::Step, 0).abs(), formula.entry(Name::Start, 0).abs());
    let series = formula.entries(Name::Series, s);
    let gamma: Vec<Term<'_>> = series.iter().map(|term| term.abs()).collect();
    let tail: [Term<'_>; TAIL] = formula.array(Name::Tail);
    let change = h * formula.sum(gamma.iter().copied());
    let scale = (start + change).max(formula.entry(Name::Ledger, ledger::SCALE));
    let relative = |rate| h * rate / (scale + rounding.least) / tolerance;

    // Beside a pole the round-off grows without bound, and would excuse a step across it.
    let noise = tail[4].abs() + FLUSHED * rounding.least;
    let noise = ledger::plunge(&formula, formula.entry(Name::Elapsed, 0))
        .select(noise.min(MOST_EXCUSED * scale / h), noise);
    let above_noise = |term| above(term, noise);
    let mut error =
        SAFETY * smooth_error(&formula, &gamma, [0, 1, 2, 3].map(|j| above_noise(tail[j])), rounding);
    if blended {
        // A stiff variable follows the slow ones, so its error is what the polynomial misses at the ends.
        // The part with the parity of P_s was there before the step.
        let (twice, rho) = (formula.array::<TAIL>(Name::Refiltered), Blending::new(s).rho);
        // The round-off of the slow variables moves it smoothly, and is no excuse either.
        let noise = noise.min((tail[4] - twice[4]).abs() + 1e-6 * noise);
        let stiff = |j: usize| rho * at_one(s + j - 2) * above(tail[j] - twice[j], noise);
        error = error.max(2.0 * stiff(3)).max(stiff(2) / INHERITED);
    }
    if drafts {
        let excused = tolerance * (EXCUSED_MENDING / (2.0 * s as f64 * rounding.state)) * noise;
        error = error.max(above(formula.entry(Name::Mended, 0), excused));
    }
    let ratio = relative(error) * newborn_weight(&formula, &series, NEWBORN * change - start);
    let sizes = [start, scale, formula.entry(Name::Ledger, ledger::PEAK)];
    let ratio = underflow::has_vanished(sizes, rounding).otherwise(ratio);
    // A maximum may drop a NaN, so the sum is asked.
    let ratio =
        (formula.sum(tail) + change + ratio).is_finite().select(ratio.min(finding::MOST), finding::MOST);
    let mut findings: [Term<'_>; finding::COUNT] = formula.array(Name::Findings);
    let cancelled = relative(rounding.state * formula.entry(Name::Noise, 1)).apply(Unary::Finite);
    for (which, found) in [(finding::ERROR, ratio), (finding::CANCELLED, cancelled.min(finding::MOST))] {
        findings[which] = findings[which].max(found);
    }
    formula.program(&[(Name::Findings, &findings)])
}

fn above<'a>(term: Term<'a>, noise: Term<'a>) -> Term<'a> {
    (term.abs() - noise).max(0.0)
}

/// For h = 1, from the sizes of γ and of its tail.
fn smooth_error<'a>(
    formula: &'a Formula,
    gamma: &[Term<'a>],
    tail: [Term<'a>; 4],
    rounding: Rounding,
) -> Term<'a> {
    let (s, dropped) = (gamma.len(), tail[2] + tail[3]);
    // A constant force says nothing about the propagator, so γ₀ counts only where little else is known.
    let variation = formula.sum(gamma[usize::from(s > 2)..].iter().copied()) + dropped + rounding.least;
    // Symmetry may silence every other coefficient, so both parities take part.
    let squares = tail[2] / variation * tail[2] + tail[1] / variation * tail[3];
    if s <= 2 {
        return squares;
    }
    // The last four coefficients continued to γ_{2s}. This sees a small, fast motion on top of a large one.
    let decay = dropped / (tail[0] + tail[1] + dropped + rounding.least);
    squares.max(dropped * decay.pow(s.div_ceil(2) as f64))
}

/// A variable that starts from zero as tⁿ looks the same on every scale, so no shorter step lowers its
/// relative error. But it then matters less beside what the variable soon becomes.
fn newborn_weight<'a>(formula: &'a Formula, gamma: &[Term<'a>], is_newborn: Term<'a>) -> Term<'a> {
    let (h, reach) = (formula.entry(Name::Step, 0).abs(), formula.entry(Name::Memory, control::REACH));
    let share = reach.select((NEWBORN_GRACE * h / reach).min(1.0), 1.0);
    let Some(&slope) = gamma.get(1) else { return is_newborn.select(share.pow(4.0), 1.0) };
    // γ₁/γ₀ is √3 (n − 1)/(n + 1): above ¼ from n = 1.4 on, above ½ from 1.9, and above 0.8 from 3.
    let (rise, mean, root) = (slope * gamma[0].apply(Unary::Sign), gamma[0].abs(), share.apply(Unary::Sqrt));
    let gentle = (rise - 0.5 * mean).select(share.square(), (rise - 0.25 * mean).select(share * root, root));
    is_newborn.select((slope.abs() - 0.8 * mean).select(share.pow(4.0), gentle), 1.0)
}
