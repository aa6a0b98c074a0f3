//! Special functions in terms of the elementary ones, arranged so that nothing cancels or overflows on the
//! way. The table has their derivatives. The polynomials are Chebyshev fits, made with mpmath's `chebyfit`.

use super::formula::Term;
use super::functions::{ALMOST_ZERO, Binary, Unary};
use crate::precision::Precision;

/// erf(x)/x − 1 in x², for |x| ≤ 1.
const ERF: [f64; 12] = [
    0.12837916709551256,
    -0.37612638903183543,
    0.11283791670945006,
    -0.02686617064323777,
    0.0052239776071164225,
    -0.0008548325975389692,
    0.00012055294904839707,
    -1.492473690741966e-05,
    1.6447424703317362e-06,
    -1.6208483801871705e-07,
    1.3720064546777686e-08,
    -7.795898827002142e-10,
];
/// (1 + 2x) exp(x²) erfc(x) in (x − 15/4)/(x + 15/4), for 0 ≤ x ≤ 28. The variable is Shepherd and Laframboise's.
const ERFC: [f64; 23] = [
    1.2375126308378275,
    -0.1402405985855467,
    0.003585415485463779,
    0.08227673849011204,
    -0.10880393014171236,
    0.09230432116153116,
    -0.05869339859030941,
    0.028362277400457724,
    -0.009746579553431873,
    0.001755626017152004,
    0.00029371366631088616,
    -0.00029015496529570924,
    5.1648913469599865e-05,
    2.2387259638230133e-05,
    -1.1442990926805438e-05,
    -9.801666755858578e-07,
    1.7481190468391965e-06,
    -4.815839621672849e-08,
    -2.5261465267715506e-07,
    1.5996335215573707e-08,
    3.285083556233316e-08,
    -8.782125734803521e-10,
    -2.4108215365422332e-09,
];

/// This far past a, the continued fraction of the incomplete gamma function is faster than its series. Each
/// then needs fewer than `GAMMA_TERMS` for any a whose Γ(a) is finite.
pub const GAMMA_SERIES_REACH: f64 = 4.0;
pub const GAMMA_TERMS: usize = 200;

fn polynomial<'a>(x: Term<'a>, coefficients: &[f64]) -> Term<'a> {
    coefficients.iter().rev().fold(x.like(0.0), |sum, &coefficient| sum * x + coefficient)
}

/// The odd function that is `of_size` for positive x.
fn odd<'a>(x: Term<'a>, of_size: impl Fn(Term<'a>) -> Term<'a>) -> Term<'a> {
    x.apply(Unary::Sign) * of_size(x.abs())
}

pub fn floor<'a>(x: &[Term<'a>]) -> Term<'a> {
    let nearest = x[0].apply(Unary::Round);
    nearest - nearest.exceeds(x[0])
}

pub fn sech<'a>(x: &[Term<'a>]) -> Term<'a> {
    let decay = (-x[0].abs()).apply(Unary::Exp);
    2.0 * decay / (1.0 + decay.square())
}

pub fn over_tanh<'a>(x: &[Term<'a>]) -> Term<'a> {
    (x[0].abs() - 1e-9).select(x[0] / x[0].apply(Unary::Tanh), 1.0)
}

/// The derivative of y = x/tanh x. Near 0 its closed form cancels, and Taylor's series stands in.
pub fn slope_over_tanh<'a>(x: Term<'a>, y: Term<'a>) -> Term<'a> {
    const SERIES: [f64; 5] = [2.0 / 3.0, -4.0 / 45.0, 4.0 / 315.0, -8.0 / 4725.0, 4.0 / 18711.0];
    let is_far = x.abs() - 0.1;
    let [near, far] = [is_far.otherwise(x), is_far.select(x, 1.0)];
    is_far.select((y - (y - x) * (y + x)) / far, near * polynomial(near.square(), &SERIES))
}

pub fn asinh<'a>(x: &[Term<'a>]) -> Term<'a> {
    odd(x[0], |x| (x + x * (x / (1.0 + x.with(Binary::Hypot, 1.0)))).apply(Unary::Log1p))
}

pub fn acosh<'a>(x: &[Term<'a>]) -> Term<'a> {
    let [below, above] = [x[0] - 1.0, x[0] + 1.0];
    (below + below.apply(Unary::Sqrt) * above.apply(Unary::Sqrt)).apply(Unary::Log1p)
}

pub fn atanh<'a>(x: &[Term<'a>]) -> Term<'a> {
    odd(x[0], |x| 0.5 * (2.0 * x / (1.0 - x)).apply(Unary::Log1p))
}

/// One step of Newton's method mends the rounding of 1/3.
pub fn cbrt<'a>(x: &[Term<'a>]) -> Term<'a> {
    odd(x[0], |x| {
        let root = x.pow(1.0 / 3.0);
        x.then(root + (x / root.square() - root) / 3.0)
    })
}

/// At the origin it is just above 0, like the root of a sum of squares in `model::roots`.
pub fn hypot<'a>(x: &[Term<'a>]) -> Term<'a> {
    let size = x[0].abs() + x[1].abs();
    let scale = size.apply(Unary::Nonzero);
    size.select(
        size * ((x[0] / scale).square() + (x[1] / scale).square()).apply(Unary::Sqrt),
        scale.apply(Unary::Sqrt),
    )
}

/// erfc |x|.
fn tail(x: Term<'_>) -> Term<'_> {
    let x = x.abs().min(28.0);
    // The square of so few bits is exact, even in f32.
    let leading = (64.0 * x).apply(Unary::Round) / 64.0;
    let [large, small] =
        [leading.square(), (x - leading) * (x + leading)].map(|part| (-part).apply(Unary::Exp));
    large * (small * (polynomial((x - 3.75) / (x + 3.75), &ERFC) / (1.0 + 2.0 * x)))
}

pub fn erf<'a>(x: &[Term<'a>]) -> Term<'a> {
    let x = x[0];
    (1.0 - x.abs()).select(x + x * polynomial(x.square(), &ERF), x.apply(Unary::Sign) * (1.0 - tail(x)))
}

pub fn erfc<'a>(x: &[Term<'a>]) -> Term<'a> {
    let x = x[0];
    (x - 0.5).select(tail(x), 1.0 - erf(&[x]))
}

/// xᵃ⁻¹e⁻ˣ. A high power alone may overflow, but the root of a low one has no derivative at 0.
pub fn gamma_density<'a>(a: Term<'a>, x: Term<'a>) -> Term<'a> {
    let share = |share: f64| x.with(Binary::Pow, share * (a - 1.0)) * (-share * x).apply(Unary::Exp);
    if a.value().is_some_and(|a| a > 8.0) { share(0.5).square() } else { share(1.0) }
}

/// The lower incomplete gamma function γ(a, x) for x up to about a, and beyond that γ(a, x) − Γ(a), which is
/// negative. Both are xᵃe⁻ˣ times a sum: the power series, or the continued fraction by Steed's method.
pub fn gamma_part(a: f64, x: f64) -> f64 {
    if !(a > 0.0 && x >= 0.0) {
        return f64::NAN;
    }
    // Further out it is below round-off beside Γ(a), and the power might overflow.
    let (x, is_series) = (x.min(2.0 * a + 100.0), x < a + GAMMA_SERIES_REACH);
    let mut quotient = 1.0 / if is_series { a } else { x + 1.0 - a };
    let (mut term, mut sum) = (quotient, quotient);
    for n in (1..GAMMA_TERMS).map(|n| n as f64) {
        let carried = if is_series { x } else { n * (n - a) * quotient };
        quotient = 1.0 / if is_series { a + n } else { x + 1.0 - a + 2.0 * n - carried };
        term *= carried * quotient;
        sum += term;
        if term.abs() <= 0.25 * Precision::F64.epsilon() * sum {
            break;
        }
    }
    let root = libm::pow(x, 0.5 * a) * libm::exp(-0.5 * x);
    if is_series { root * sum * root } else { -(root * sum * root).max(ALMOST_ZERO) }
}
