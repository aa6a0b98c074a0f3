// Bessel functions of the first kind and whole order. They obey J(k − 1) + J(k + 1) = (2k/x) J(k), which is
// stable upwards while k < x, and always downwards.

// 2k/x. Each is rounded by itself, or the error of 1/x would add up.
fn bessel_factor_N(k: i32, inverse: Pair) -> Number {
    return from_pair_N(normalise_pair(multiply_pair(from_float_pair(Float(f32(2 * k))), inverse)));
}

// Miller's method: down from an order at which J is negligible, and scaled so that J(0) + 2 J(2) + … = 1.
// For x < 1 it runs on J(k)/x^k, which stays in range.
fn bessel_downwards_N(n: i32, x: Number) -> Number {
    let is_small = high_N(x) < 1.0;
    let shrink = select_N(from_float_N(1.0), x, is_small);
    let square = multiply_N(shrink, shrink);
    let large = select_N(x, from_float_N(1.0), is_small);
    let inverse = reciprocal_pair(Pair(fence(high_N(large)), low_N(large)));
    let size = max(f32(high_N(x)), f32(n));
    let margin = select(1.0, 0.5, epsilon_N() > 1e-10) * (12.0 + 5.0 * sqrt(size));
    var above = from_float_N(0.0);
    var here = from_float_N(1.0);
    var evens = from_float_N(0.0);
    var wanted = from_float_N(0.0);
    for (var k = i32(clamp(size + margin, 0.0, 200.0)) + 1; k > 0; k--) {
        evens = select_N(evens, add_N(multiply_N(evens, square), here), (k & 1) == 0);
        let below = subtract_N(multiply_N(bessel_factor_N(k, inverse), here), multiply_N(square, above));
        let scale = select(Float(1.0), Float(0x1p-20), abs(high_N(below)) > 0x1p20);
        wanted = scale_N(multiply_N(select_N(wanted, here, k == n), shrink), scale);
        evens = scale_N(evens, scale);
        above = scale_N(here, scale);
        here = scale_N(below, scale);
    }
    let total = add_N(here, scale_N(multiply_N(evens, square), 2.0));
    return multiply_N(select_N(wanted, here, n == 0), reciprocal_N(total));
}

// The two sums of Hankel's expansion for the order whose square is μ/4.
fn hankel_sums_N(mu: Float, inverse: Number) -> array<Number, 2> {
    var term = from_float_N(1.0);
    var even = from_float_N(0.0);
    var odd = from_float_N(0.0);
    for (var k = 1; k < 42 && abs(high_N(term)) > 0.25 * epsilon_N(); k++) {
        // The signs of the terms go +, +, −, −.
        let factor = (mu - Float(f32((2 * k - 1) * (2 * k - 1)))) * select(Float(1.0), Float(-1.0), (k & 1) == 0);
        let ratio = multiply_N(from_float_N(factor), reciprocal_N(from_float_N(Float(f32(8 * k)))));
        term = normalise_N(multiply_N(term, multiply_N(ratio, inverse)));
        even = select_N(even, add_N(even, term), (k & 1) == 0);
        odd = select_N(add_N(odd, term), odd, (k & 1) == 0);
    }
    return array<Number, 2>(add_N(even, from_float_N(1.0)), odd);
}

// Up from J(0) and J(1), which that expansion gives for large x.
fn bessel_upwards_N(n: i32, x: Number) -> Number {
    let inverse = reciprocal_pair(Pair(fence(high_N(x)), low_N(x)));
    let sine = sin_N(x);
    let cosine = cos_N(x);
    let sum = add_N(sine, cosine);
    let difference = subtract_N(sine, cosine);
    let zeroth = hankel_sums_N(0.0, from_pair_N(inverse));
    let first = hankel_sums_N(4.0, from_pair_N(inverse));
    var here = subtract_N(multiply_N(zeroth[0], sum), multiply_N(zeroth[1], difference));
    var above = add_N(multiply_N(first[0], difference), multiply_N(first[1], sum));
    for (var k = 1; k <= min(n, 200); k++) {
        let next = subtract_N(multiply_N(bessel_factor_N(k, inverse), above), here);
        here = above;
        above = next;
    }
    return multiply_N(here, sqrt_N(from_pair_N(normalise_pair(multiply_pair(inverse, scale_pair(TURNS_PER_RADIAN, 2.0))))));
}

fn besselj_N(order: Number, argument: Number) -> Number {
    let n = i32(f32(abs(high_N(order))));
    let x = abs_N(argument);
    // The least term of the expansion is about exp(−2x).
    let is_far = high_N(x) > max(Float(f32(n)), select(Float(20.0), Float(10.0), epsilon_N() > 1e-10));
    var value: Number;
    if is_far {
        value = bessel_upwards_N(n, x);
    } else {
        value = bessel_downwards_N(n, x);
    }
    return select_N(value, negate_N(value), (n & 1) == 1 && (high_N(order) < 0.0) != (high_N(argument) < 0.0));
}
