// The machine's float is f32: for the precisions f32 and df64.

alias Float = f32;

const FLOAT_EPSILON = 0x1p-24;
// Floats of this size have no fraction.
const WHOLE = 0x1p23;
// Added to a scale so that zero and subnormal values divide safely.
const TINY = 1e-36;
// Stands in for a zero under a root.
const ALMOST_ZERO = 0x1p-116;
// The exponential is 0 or infinite beyond this.
const LARGEST_EXPONENT = 150.0;

// A constant in pieces that are short enough for their products with a whole number below
// PIECE_RANGE to be exact, and what is left of it.
const PIECE_RANGE = 0x1p12;
const HALF_PI_PIECES = vec3<Float>(0x1.922p0, -0x1.28p-18, -0x1.778p-25);
const HALF_PI_REST = Pair(0x1.68c234p-39, 0x1.898cc6p-64);
const LOG_2_PIECE = 0x1.62e8p-1;
const LOG_2_REST = Pair(-0x1.e8082ep-16, -0x1.8432a2p-43);

const LOG_2 = Pair(0x1.62e43p-1, -0x1.05c61p-29);
const QUARTER_PI = Pair(0x1.921fb6p-1, -0x1.777a5cp-26);
const TURNS_PER_RADIAN = Pair(0x1.45f306p-3, 0x1.b9391p-28);

// Rounds to 12 bits. Integer operations are beyond the reach of fast-math.
fn leading_half(x: Float) -> Float {
    return bitcast<f32>((bitcast<u32>(x) + 0x800u) & 0xfffff000u);
}

// WGSL bounds the error of these two in f32.
fn reciprocal_float(x: Float) -> Float { return 1.0 / x; }
fn root_of(x: Float) -> Float { return sqrt(x); }

// Compilers may assume that there is no NaN, so the bits decide.
fn is_finite(x: Float) -> bool {
    return rank(x) < NOT_FINITE;
}

// Orders magnitudes as whole numbers, with infinity and NaN last.
fn rank(x: Float) -> u32 {
    return bitcast<u32>(x) & 0x7fffffffu;
}

fn unrank(ranked: u32) -> Float {
    return bitcast<f32>(ranked);
}

// The e for which 2^(e−1) ≤ |x| < 2^e.
fn exponent_of(x: Float) -> i32 {
    return i32(rank(x) >> 23u) - 126;
}

// For −126 ≤ n ≤ 127.
fn power_of_two(n: i32) -> Float {
    return bitcast<f32>(u32(n + 127) << 23u);
}
