// The machine's float is f64. See f32.wgsl for what each name means; here no bitcast is allowed.
// Constants have no type, because naga does no arithmetic on f64 constants.

alias Float = f64;

const FLOAT_EPSILON = 0x1p-53;
const WHOLE = 0x1p52;
const TINY = 1e-290;
const ALMOST_ZERO = 0x1p-996;
const LARGEST_EXPONENT = 1400.0;

const PIECE_RANGE = 0x1p26;
const HALF_PI_PIECES = vec3<Float>(0x1.921fb58p0, -0x1.dde974p-27, 0x1.1a6264p-54);
const HALF_PI_REST = Pair(-0x1.9d747f23e32edp-79, 0.0);
const LOG_2_PIECE = 0x1.62e42fefa4p-1;
const LOG_2_REST = Pair(-0x1.8432a1b0e2634p-43, 0.0);

const LOG_2 = Pair(0x1.62e42fefa39efp-1, 0x1.abc9e3b39803fp-56);
const QUARTER_PI = Pair(0x1.921fb54442d18p-1, 0x1.1a62633145c07p-55);
const TURNS_PER_RADIAN = Pair(0x1.45f306dc9c883p-3, -0x1.6b01ec5417056p-57);

// Veltkamp's splitting, to 26 bits. Needs |x| < 2^996.
fn leading_half(x: Float) -> Float {
    let scaled = fence(134217729.0 * x);
    return fence(scaled - fence(scaled - x));
}

// Vulkan promises a quotient or a root of f64 only the accuracy of f32. One that misses is corrected to
// second order. The others are left alone, since the correction has a round-off of its own.
fn has_missed(miss: Float) -> bool {
    return abs(miss) > 8.0 * FLOAT_EPSILON && abs(miss) < 0x1p-16;
}

fn reciprocal_float(x: Float) -> Float {
    let guess = fence(1.0 / x);
    let miss = 1.0 - x * guess;
    return select(guess, guess + guess * (miss + miss * miss), has_missed(miss));
}

fn root_of(x: Float) -> Float {
    let guess = fence(sqrt(x));
    let miss = fence(x - guess * guess) / x;
    return select(guess, guess + guess * (0.5 * miss + 0.375 * miss * miss), has_missed(miss));
}

fn is_finite(x: Float) -> bool {
    return (bitcast<u32>(f32(x - fence(x))) & 0x7fffffffu) < NOT_FINITE;
}

// Keeps the exponent and 19 bits of the fraction. naga's `frexp` of an f64 needs 64-bit integers, so
// the value is scaled into the range of f32 instead.
fn rank(x: Float) -> u32 {
    var value = max(abs(x), 0x1p-1000);
    var exponent = 1024 - 126;
    value = towards_one(value, 0x1p512, 512, &exponent);
    value = towards_one(value, 0x1p256, 256, &exponent);
    value = towards_one(value, 0x1p128, 128, &exponent);
    value = towards_one(value, 0x1p64, 64, &exponent);
    return select(NOT_FINITE, (bitcast<u32>(f32(value)) >> 4u) + (bitcast<u32>(exponent) << 19u), is_finite(x));
}

fn towards_one(value: Float, factor: Float, bits: i32, exponent: ptr<function, i32>) -> Float {
    let is_large = value > factor;
    let is_small = value < 1.0 / factor;
    *exponent += select(select(0, -bits, is_small), bits, is_large);
    return fence(value * select(select(Float(1.0), factor, is_small), 1.0 / factor, is_large));
}

fn unrank(ranked: u32) -> Float {
    let fraction = Float(0.5 + f32(ranked & 0x7ffffu) * 0x1p-20);
    return select(not_a_number(), 2.0 * fraction * power_of_two(i32(ranked >> 19u) - 1025), ranked < NOT_FINITE);
}

fn exponent_of(x: Float) -> i32 {
    return i32(rank(x) >> 19u) - 1024;
}

// For |n| ≤ 1023: a factor for each high bit of |n|, and one from the bits of an f32 for the rest.
fn power_of_two(n: i32) -> Float {
    let size = abs(n);
    var power = Float(bitcast<f32>(u32(127 + select(size & 63, -(size & 63), n < 0)) << 23u));
    power *= power_if((size & 64) != 0, 0x1p64, n < 0);
    power *= power_if((size & 128) != 0, 0x1p128, n < 0);
    power *= power_if((size & 256) != 0, 0x1p256, n < 0);
    return power * power_if((size & 512) != 0, 0x1p512, n < 0);
}

fn power_if(is_wanted: bool, power: Float, is_inverse: bool) -> Float {
    return select(Float(1.0), select(power, 1.0 / power, is_inverse), is_wanted);
}
