// The operations of pair.wgsl for a single float, so that one text serves both kinds of number.

fn epsilon_float() -> Float { return FLOAT_EPSILON; }
fn from_float_float(x: Float) -> Float { return x; }
fn from_pair_float(x: Pair) -> Float { return x.high; }
fn high_float(x: Float) -> Float { return x; }
fn low_float(x: Float) -> Float { return 0.0; }
fn negate_float(x: Float) -> Float { return -x; }
fn normalise_float(x: Float) -> Float { return x; }
fn scale_float(x: Float, factor: Float) -> Float { return x * factor; }
fn with_high_float(x: Float, high: Float) -> Float { return high; }
fn select_float(no: Float, yes: Float, condition: bool) -> Float { return select(no, yes, condition); }
fn gather_float(a: Float, b: Float) -> Float { return a + b; }
fn add_float(a: Float, b: Float) -> Float { return a + b; }
fn subtract_float(a: Float, b: Float) -> Float { return a - b; }
fn multiply_float(a: Float, b: Float) -> Float { return a * b; }
fn weigh_float(entry: Entry, x: Float) -> Float { return entry.x * x; }
fn sqrt_float(x: Float) -> Float { return select(root_of(x), not_a_number(), x < 0.0); }
#if ABS_BY_BITS
// FXC makes invalid code of an `abs` that goes straight to storage.
fn abs_float(x: Float) -> Float { return bitcast<f32>(bitcast<u32>(x) & 0x7fffffffu); }
#else
fn abs_float(x: Float) -> Float { return abs(x); }
#endif
fn sign_float(x: Float) -> Float { return select(select(x, Float(1.0), x > 0.0), Float(-1.0), x < 0.0); }
fn finite_float(x: Float) -> Float { return select(Float(0.0), x, is_finite(x)); }
fn nonzero_float(x: Float) -> Float { return select(x, Float(ALMOST_ZERO), x == 0.0); }
fn exponent_float(x: Float) -> Float { return Float(f32(exponent_of(x))); }
fn power_of_two_float(n: Float) -> Float { return power_of_two(i32(f32(n))); }
fn if_float(condition: Float, x: Float) -> Float { return select(Float(0.0), x, condition > 0.0); }
fn unless_float(condition: Float, x: Float) -> Float { return select(x, Float(0.0), condition > 0.0); }
fn min_float(a: Float, b: Float) -> Float { return min(a, b); }
fn max_float(a: Float, b: Float) -> Float { return max(a, b); }

// From WHOLE on every float is a whole number, so adding it rounds. The built-in `round` of an f64 does
// nothing from 2²⁴ on, on lavapipe without AVX-512.
fn round_float(x: Float) -> Float {
    let shift = select(Float(WHOLE), Float(-WHOLE), x < 0.0);
    return select(x, fence(fence(fence(x) + shift) - shift), abs(x) < WHOLE);
}

// `start + x` in two moves, as in pair.wgsl. The small terms are summed first, so that the result is rounded
// only once at the size of `start`. The low part among them also takes the bias out of that rounding, which
// the unevenly spread last bits of a product with a step such as 0.1 would give it.
fn open_float(start: Pair, x: Float) -> Float { return start.low + x; }
fn close_float(start: Pair, x: Float) -> Float { return start.high + fence(x); }
