//! Elementary functions on one vector, good to a few ulps. Lanes with rare arguments take the table's value,
//! as do all lanes of a function that has no form here.
//!
//! The polynomials are Chebyshev fits, made with mpmath's `chebyfit`.

use super::lanes::{Lanes, each};
use crate::program::{Binary, Unary};
use fearless_simd::prelude::*;
use std::f64::consts::{FRAC_1_PI, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2};

type Vector<S> = <S as Simd>::f64s;

/// (sin r − r)/r³ in r², for |r| ≤ π/2.
const SINE: [f64; 8] = [
    -0.16666666666666666,
    0.008333333333333316,
    -0.0001984126984125488,
    2.75573192191379e-06,
    -2.505210761377135e-08,
    1.6058977103490652e-10,
    -7.643963628352696e-13,
    2.7313616626558458e-15,
];
/// (exp r − 1 − r)/r², for |r| ≤ log(2)/2.
const EXP: [f64; 11] = [
    0.5,
    0.1666666666666667,
    0.04166666666666667,
    0.00833333333332607,
    0.0013888888888883703,
    0.00019841269875048905,
    2.480158732571076e-05,
    2.755725511097889e-06,
    2.755727343657049e-07,
    2.510533724466521e-08,
    2.091477283224809e-09,
];
/// (atanh r − r)/r³ in r², for |r| ≤ 0.172.
const ATANH: [f64; 7] = [
    0.3333333333333335,
    0.19999999999949095,
    0.14285714313285103,
    0.11111105518908294,
    0.09091448091741543,
    0.07665743617932867,
    0.07309671726756307,
];
/// (atan r − r)/r³ in r², for |r| ≤ tan(π/8).
const ATAN: [f64; 11] = [
    -0.3333333333333333,
    0.19999999999995513,
    -0.1428571428466518,
    0.11111111015146714,
    -0.0909090457366906,
    0.07692183087342026,
    -0.06664509989818045,
    0.058581362519061465,
    -0.05085383488842831,
    0.03922974453661223,
    -0.019174543572021332,
];
/// What π and log 2 lose by being rounded.
const PI_REST: f64 = 1.2246467991473532e-16;
const LN_2_REST: f64 = 2.3190468138462996e-17;
/// Adding this leaves the nearest whole number in the low bits.
const SHIFTER: f64 = 1.5 * (1u64 << 52) as f64;
/// Up to here two pieces of π reduce an angle.
const WIDEST_ANGLE: f64 = 1e9;
const LARGEST_EXPONENT: f64 = 700.0;

#[inline(always)]
fn constant<S: Simd>(like: Vector<S>, value: f64) -> Vector<S> {
    Vector::<S>::splat(like.token(), value)
}

/// In this and the next few functions each operation waits for the one before, so the vectors take their turns
/// operation by operation.
#[inline(always)]
fn polynomial<S: Simd, const V: usize, const N: usize>(
    z: Lanes<S, V>,
    coefficients: &[f64; N],
) -> Lanes<S, V> {
    let mut sum = Lanes::splat(z.0[0].token(), coefficients[N - 1]);
    for j in (0..N - 1).rev() {
        sum = each!(z, v => sum.0[v].mul_add(z.0[v], coefficients[j]));
    }
    sum
}

/// r + r³·p(r²).
#[inline(always)]
fn odd_series<S: Simd, const V: usize, const N: usize>(
    r: Lanes<S, V>,
    coefficients: &[f64; N],
) -> Lanes<S, V> {
    let square = r * r;
    let sum = polynomial(square, coefficients);
    (r * square).mul_add(sum, r)
}

/// The sine of x, or of x + π/2, for |x| ≤ [`WIDEST_ANGLE`].
#[inline(always)]
fn sines<S: Simd, const V: usize>(x: Lanes<S, V>, is_cosine: bool) -> Lanes<S, V> {
    let shifted = each!(x, v => match is_cosine {
        true => x.0[v].mul_add(FRAC_1_PI, 0.5) + SHIFTER,
        false => x.0[v].mul_add(FRAC_1_PI, SHIFTER),
    });
    let turns = if is_cosine { shifted - SHIFTER - 0.5 } else { shifted - SHIFTER };
    let rest = turns.scale_add(-PI_REST, each!(x, v => turns.0[v].mul_add_precise(-PI, x.0[v])));
    let signed = each!(x, v => Vector::<S>::from_bits(rest.0[v].to_bits() ^ (shifted.0[v].to_bits() << 63)));
    odd_series(signed, &SINE)
}

#[inline(always)]
fn sine<S: Simd>(x: Vector<S>, is_cosine: bool) -> Vector<S> {
    sines(Lanes::<S, 1>([x]), is_cosine).0[0]
}

/// exp(x) = (1 + fraction)·scale, where scale is 2^`shift` times a power of two.
#[inline(always)]
fn exp_parts<S: Simd, const V: usize>(x: Lanes<S, V>, shift: Lanes<S, V>) -> (Lanes<S, V>, Lanes<S, V>) {
    let whole = each!(x, v => (x.0[v] * LOG2_E).round_ties_even());
    let rest = whole.scale_add(-LN_2_REST, each!(x, v => whole.0[v].mul_add_precise(-LN_2, x.0[v])));
    let biased = whole + shift + (SHIFTER + 1023.0);
    let sum = polynomial(rest, &EXP);
    ((rest * rest).mul_add(sum, rest), each!(x, v => Vector::<S>::from_bits(biased.0[v].to_bits() << 52)))
}

/// exp(x) − `less`.
#[inline(always)]
fn exps<S: Simd, const V: usize>(x: Lanes<S, V>, less: f64) -> Lanes<S, V> {
    let (fraction, scale) = exp_parts(x, Lanes::splat(x.0[0].token(), 0.0));
    fraction.mul_add(scale, scale - less)
}

#[inline(always)]
fn exp<S: Simd>(x: Vector<S>) -> Vector<S> {
    exps(Lanes::<S, 1>([x]), 0.0).0[0]
}

#[inline(always)]
fn exp_minus_one<S: Simd>(x: Vector<S>) -> Vector<S> {
    exps(Lanes::<S, 1>([x]), 1.0).0[0]
}

/// log(x) = logarithm + exponent·log(2), for a normal x > 0.
#[inline(always)]
fn log_parts<S: Simd, const V: usize>(x: Lanes<S, V>) -> (Lanes<S, V>, Lanes<S, V>) {
    let (mut ratio, mut exponent) = (x, x);
    for v in 0..V {
        let biased = (x.0[v] * SQRT_2).to_bits() >> 52;
        let near_one = Vector::<S>::from_bits(x.0[v].to_bits() - (biased << 52) + 1f64.to_bits());
        exponent.0[v] = Vector::<S>::from_bits(biased + SHIFTER.to_bits()) - (SHIFTER + 1023.0);
        ratio.0[v] = (near_one - 1.0) / (near_one + 1.0);
    }
    (odd_series(ratio, &ATANH) * 2.0, exponent)
}

#[inline(always)]
fn logs<S: Simd, const V: usize>(x: Lanes<S, V>) -> Lanes<S, V> {
    let (logarithm, exponent) = log_parts(x);
    exponent.scale_add(LN_2, exponent.scale_add(LN_2_REST, logarithm))
}

/// With the size of the power's exponent. That of the base is multiplied exactly, so the error does not grow with
/// the base's units.
#[inline(always)]
fn powers<S: Simd, const V: usize>(a: Lanes<S, V>, b: Lanes<S, V>) -> (Lanes<S, V>, Lanes<S, V>) {
    let (logarithm, exponent) = log_parts(a);
    let whole = each!(a, v => (b.0[v] * exponent.0[v]).round_ties_even());
    let rest =
        each!(a, v => b.0[v].mul_add_precise(exponent.0[v], -whole.0[v])).scale_add(LN_2, b * logarithm);
    let (fraction, scale) = exp_parts(rest, whole);
    (fraction.mul_add(scale, scale), whole.abs() + rest.abs())
}

/// For finite arguments that are not both 0.
#[inline(always)]
fn atan2<S: Simd>(y: Vector<S>, x: Vector<S>) -> Vector<S> {
    let (is_steep, is_left) = (y.abs().simd_gt(x.abs()), x.simd_lt(0.0));
    let (small, large) = (is_steep.select(x, y).abs(), is_steep.select(y, x).abs());
    // Past π/8 the angle is measured from the diagonal.
    let is_diagonal = small.simd_gt(large * (SQRT_2 - 1.0));
    let tangent = is_diagonal.select(small - large, small) / is_diagonal.select(small + large, large);
    let rest = odd_series(Lanes::<S, 1>([tangent]), &ATAN).0[0];
    let octant = is_diagonal.select(constant::<S>(x, 1.0), constant::<S>(x, 0.0));
    let quadrant = is_steep.select(-octant + 2.0, octant);
    let eighths = is_left.select(-quadrant + 4.0, quadrant);
    eighths
        .mul_add(FRAC_PI_4, eighths.mul_add(PI_REST / 4.0, (is_steep ^ is_left).select(-rest, rest)))
        .copysign(y + 0.0)
}

#[inline(always)]
fn is_ordinary<S: Simd>(x: Vector<S>) -> S::mask64s {
    x.simd_ge(1e-300) & x.simd_le(1e300)
}

#[cold]
fn mend(values: &mut [f64], usual: u64, exact: impl Fn(usize) -> f64) {
    for lane in (0..values.len()).filter(|lane| usual >> lane & 1 == 0) {
        values[lane] = exact(lane);
    }
}

#[inline(always)]
fn unary<S: Simd>(function: Unary, x: Vector<S>) -> Vector<S> {
    let (size, one) = (x.abs(), constant::<S>(x, 1.0));
    let (is_angle, is_exponent) = (size.simd_le(WIDEST_ANGLE), size.simd_le(LARGEST_EXPONENT));
    let (mut value, is_usual) = match function {
        Unary::Round => return x.round_ties_even(),
        Unary::Exponent => (
            Vector::<S>::from_bits((size.to_bits() >> 52) + SHIFTER.to_bits()) - (SHIFTER + 1022.0),
            is_ordinary::<S>(size),
        ),
        Unary::PowerOfTwo => (Vector::<S>::from_bits((x + (SHIFTER + 1023.0)).to_bits() << 52), is_exponent),
        Unary::Sin | Unary::Cos => (sine::<S>(x, function == Unary::Cos), is_angle),
        Unary::Tan => (sine::<S>(x, false) / sine::<S>(x, true), is_angle),
        Unary::Wrap => (x, size.simd_le(PI)),
        Unary::Exp => (exp::<S>(x), is_exponent),
        Unary::Expm1 => (exp_minus_one::<S>(x), is_exponent),
        Unary::Cosh => {
            let rising = exp::<S>(size);
            ((rising + one / rising) * 0.5, is_exponent)
        }
        Unary::Sinh => {
            let growth = exp_minus_one::<S>(size);
            (((growth + growth / (growth + 1.0)) * 0.5).copysign(x), is_exponent)
        }
        Unary::Tanh => {
            let growth = exp_minus_one::<S>(size.min(20.0) * 2.0);
            ((growth / (growth + 2.0)).copysign(x), size.simd_ge(0.0))
        }
        Unary::Log => (logs(Lanes::<S, 1>([x])).0[0], is_ordinary::<S>(x)),
        Unary::Atan => (atan2::<S>(x, one), size.simd_le(1e300)),
        Unary::Asin | Unary::Acos => {
            let other = ((one - x) * (one + x)).sqrt();
            let (y, x) = if function == Unary::Asin { (x, other) } else { (other, x) };
            (atan2::<S>(y, x), size.simd_le(1.0))
        }
        _ => (x, size.simd_lt(0.0)),
    };
    if is_usual.any_false() {
        mend(value.as_mut_slice(), is_usual.to_bitmask(), |lane| function.apply(x[lane]));
    }
    value
}

#[inline(always)]
fn binary<S: Simd>(function: Binary, a: Vector<S>, b: Vector<S>) -> Vector<S> {
    let (mut value, is_usual) = match function {
        Binary::Atan2 => (atan2::<S>(a, b), is_ordinary::<S>(a.abs() + b.abs())),
        Binary::Pow => {
            let (power, size) = powers(Lanes::<S, 1>([a]), Lanes([b]));
            (power.0[0], is_ordinary::<S>(a) & size.0[0].simd_le(LARGEST_EXPONENT))
        }
        _ => (a, a.simd_lt(a)),
    };
    if is_usual.any_false() {
        mend(value.as_mut_slice(), is_usual.to_bitmask(), |lane| function.apply(a[lane], b[lane]));
    }
    value
}

/// Applies a function to all lanes. The commonest take all vectors at once, unless a lane has a rare argument.
#[inline(always)]
pub fn apply<S: Simd, const V: usize>(function: Unary, x: &mut Lanes<S, V>) {
    match function {
        Unary::Sin if x.all_well_within(WIDEST_ANGLE) => *x = sines(*x, false),
        Unary::Cos if x.all_well_within(WIDEST_ANGLE) => *x = sines(*x, true),
        Unary::Exp if x.all_well_within(LARGEST_EXPONENT) => *x = exps(*x, 0.0),
        Unary::Log if are_ordinary(*x) => *x = logs(*x),
        _ => {
            for vector in &mut x.0 {
                *vector = unary::<S>(function, *vector);
            }
        }
    }
}

/// The same for a function of two arguments, whose value replaces the first.
#[inline(always)]
pub fn apply_to_both<S: Simd, const V: usize>(function: Binary, [a, b]: &mut [Lanes<S, V>; 2]) {
    if function == Binary::Pow && are_ordinary(*a) {
        let (power, size) = powers(*a, *b);
        if size.all_well_within(LARGEST_EXPONENT) {
            return *a = power;
        }
    }
    for v in 0..V {
        a.0[v] = binary::<S>(function, a.0[v], b.0[v]);
    }
}

#[inline(always)]
fn are_ordinary<S: Simd, const V: usize>(x: Lanes<S, V>) -> bool {
    let mut all = is_ordinary::<S>(x.0[0]);
    for v in 1..V {
        all &= is_ordinary::<S>(x.0[v]);
    }
    all.all_true()
}
