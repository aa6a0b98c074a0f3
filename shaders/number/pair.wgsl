// A number as the unevaluated sum of two floats. With f32 this is df64, of about 48 bits.
//
// `high` is always a loaded or fenced value, so the transforms need not fence it again. Errors are
// relative to the operands, which is how the engines judge them too.

struct Pair {
    high: Float,
    low: Float,
}

// Knuth's TwoSum.
fn two_sum(a: Float, b: Float) -> Pair {
    let sum = fence(a + b);
    let b_part = fence(sum - a);
    let a_part = fence(sum - b_part);
    return Pair(sum, fence(a - a_part) + fence(b - b_part));
}

// Dekker's FastTwoSum. Exact if |a| ≥ |b|.
fn fast_two_sum(a: Float, unfenced: Float) -> Pair {
    let b = fence(unfenced);
    let sum = fence(a + b);
    return Pair(sum, fence(b - fence(sum - a)));
}

fn halves(x: Float) -> vec2<Float> {
    let leading = leading_half(x);
    return vec2(leading, fence(x - leading));
}

// Dekker's product of a and b, given their halves. `fma` is not fused on every driver.
fn product_of_halves(a: Float, a_halves: vec2<Float>, b: Float) -> Pair {
    let b_halves = halves(b);
    let product = fence(a * b);
    let lead = fence(a_halves.x * b_halves.x - product);
    let crossed = fence(lead + (a_halves.x * b_halves.y + a_halves.y * b_halves.x));
    return Pair(product, crossed + a_halves.y * b_halves.y);
}

fn two_product(a: Float, b: Float) -> Pair {
    return product_of_halves(a, halves(a), b);
}

fn epsilon_pair() -> Float { return FLOAT_EPSILON * FLOAT_EPSILON; }
fn from_float_pair(x: Float) -> Pair { return Pair(fence(x), 0.0); }
fn from_pair_pair(x: Pair) -> Pair { return x; }
fn high_pair(x: Pair) -> Float { return x.high; }
fn low_pair(x: Pair) -> Float { return x.low; }
fn negate_pair(x: Pair) -> Pair { return Pair(-x.high, -x.low); }
fn normalise_pair(x: Pair) -> Pair { return fast_two_sum(x.high, x.low); }

// For a factor that is a power of two.
fn scale_pair(x: Pair, factor: Float) -> Pair { return Pair(x.high * factor, x.low * factor); }

// x with another leading float, which may be smaller than `x.low`.
fn with_high_pair(x: Pair, high: Float) -> Pair { return two_sum(high, fence(x.low)); }

fn select_pair(no: Pair, yes: Pair, condition: bool) -> Pair {
    return Pair(select(no.high, yes.high, condition), select(no.low, yes.low, condition));
}

// A sum that is not normalised. More may be added to it, but it must be normalised before it is multiplied.
fn gather_pair(a: Pair, b: Pair) -> Pair {
    let sum = two_sum(a.high, b.high);
    return Pair(sum.high, sum.low + (a.low + b.low));
}

fn add_pair(a: Pair, b: Pair) -> Pair { return normalise_pair(gather_pair(a, b)); }
fn subtract_pair(a: Pair, b: Pair) -> Pair { return add_pair(a, negate_pair(b)); }

fn multiply_pair(a: Pair, b: Pair) -> Pair {
    let product = two_product(a.high, b.high);
    return Pair(product.high, product.low + (a.high * b.low + a.low * b.high));
}

// An entry of the tableau, which comes already split, times x.
fn weigh_pair(entry: Entry, x: Pair) -> Pair {
    let product = product_of_halves(entry.x, entry.zw, x.high);
    return Pair(product.high, product.low + (entry.x * x.low + entry.y * x.high));
}

// WGSL allows a division to be 2.5 ulps off, so the correction goes to second order.
fn reciprocal_pair(x: Pair) -> Pair {
    let guess = fence(1.0 / x.high);
    let product = two_product(x.high, guess);
    let miss = fence(1.0 - product.high) - (product.low + x.low * guess);
    return fast_two_sum(guess, guess * (miss + miss * miss));
}

fn sqrt_pair(x: Pair) -> Pair {
    let guess = fence(sqrt_float(x.high));
    let square = two_product(guess, guess);
    let half_inverse = 0.5 / max(guess, TINY);
    let step = (fence(x.high - square.high) + (x.low - square.low)) * half_inverse;
    return fast_two_sum(guess, step - step * (step * half_inverse));
}

fn round_pair(x: Pair) -> Pair {
    let whole = fence(round_float(x.high));
    return fast_two_sum(whole, round_float(fence(x.high - whole) + x.low));
}

fn abs_pair(x: Pair) -> Pair { return select_pair(x, negate_pair(x), x.high < 0.0); }
fn sign_pair(x: Pair) -> Pair { return from_float_pair(sign_float(x.high)); }
fn finite_pair(x: Pair) -> Pair { return select_pair(Pair(), x, is_finite(x.high)); }
fn nonzero_pair(x: Pair) -> Pair { return Pair(nonzero_float(x.high), x.low); }
fn if_pair(condition: Pair, x: Pair) -> Pair { return select_pair(Pair(), x, condition.high > 0.0); }
fn unless_pair(condition: Pair, x: Pair) -> Pair { return select_pair(x, Pair(), condition.high > 0.0); }
fn min_pair(a: Pair, b: Pair) -> Pair { return select_pair(a, b, b.high < a.high); }
fn max_pair(a: Pair, b: Pair) -> Pair { return select_pair(a, b, b.high > a.high); }

// `start + x` in two moves, between which other small terms are added. So there is one sum at the size
// of `start`, whose rounding a stiff force amplifies.
fn open_pair(start: Pair, x: Pair) -> Pair { return x; }
fn close_pair(start: Pair, x: Pair) -> Pair { return add_pair(start, x); }

fn exponent_pair(x: Pair) -> Pair { return from_float_pair(exponent_float(x.high)); }
fn power_of_two_pair(n: Pair) -> Pair { return from_float_pair(power_of_two_float(n.high)); }
