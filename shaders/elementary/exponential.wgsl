// The exponential, the logarithm, and the functions made from them.

// (1 + fraction)·2^exponent.
struct Binary_N {
    fraction: Number,
    exponent: i32,
}

// In two moves, so that each factor is in range wherever the result is.
fn shift_N(x: Number, exponent: i32) -> Number {
    let half = scale_N(x, power_of_two(exponent >> 1u));
    return scale_N(half, fence(power_of_two(exponent - (exponent >> 1u))));
}

fn clamped_N(x: Number, bound: Float) -> Number {
    return select_N(x, from_float_N(sign_float(high_N(x)) * bound), abs(high_N(x)) > bound);
}

fn exp_parts_N(argument: Number) -> Binary_N {
    let x = clamped_N(argument, LARGEST_EXPONENT);
    let high = fence(high_N(x));
    let whole = fence(round_float(high * 1.4426950408889634));
    let small = multiply_N(from_float_N(whole), from_pair_N(LOG_2_REST));
    let rest = subtract_N(with_high_N(x, fence(high - whole * LOG_2_PIECE)), small);
    return Binary_N(add_N(rest, multiply_N(multiply_N(rest, rest), exp_series_N(rest))), i32(f32(whole)));
}

fn exp_N(x: Number) -> Number {
    let parts = exp_parts_N(x);
    return shift_N(add_N(from_float_N(1.0), parts.fraction), parts.exponent);
}

// Below −40 it is −1 in every precision.
fn expm1_N(x: Number) -> Number {
    let parts = exp_parts_N(select_N(x, from_float_N(-40.0), high_N(x) < -40.0));
    let whole = subtract_N(from_float_N(1.0), shift_N(from_float_N(1.0), -parts.exponent));
    return shift_N(add_N(whole, parts.fraction), parts.exponent);
}

fn with_sign_of_N(magnitude: Number, x: Number) -> Number {
    return select_N(magnitude, negate_N(magnitude), high_N(x) < 0.0);
}

// growth / (growth + offset). A quotient this near 1 is 1, and the reciprocal would lose its digits.
fn saturation_N(growth: Number, offset: Float) -> Number {
    let bounded = clamped_N(growth, 1e18);
    return multiply_N(bounded, reciprocal_N(add_N(bounded, from_float_N(offset))));
}

fn sinh_N(x: Number) -> Number {
    let growth = expm1_N(abs_N(x));
    return with_sign_of_N(scale_N(add_N(growth, saturation_N(growth, 1.0)), 0.5), x);
}

fn cosh_N(x: Number) -> Number {
    let rising = exp_N(abs_N(x));
    return scale_N(add_N(rising, reciprocal_N(rising)), 0.5);
}

fn tanh_N(x: Number) -> Number {
    return with_sign_of_N(saturation_N(expm1_N(scale_N(abs_N(clamped_N(x, 20.0)), 2.0)), 2.0), x);
}

// log(x) = logarithm + exponent·log(2), for x > 0.
struct Logarithm_N {
    logarithm: Number,
    exponent: Float,
}

fn log_parts_N(x: Number) -> Logarithm_N {
    let exponent = exponent_of(high_N(x) * 0.7071067811865476);
    let near_one = shift_N(x, -exponent);
    let one = from_float_N(1.0);
    let ratio = multiply_N(subtract_N(near_one, one), reciprocal_N(add_N(near_one, one)));
    let square = multiply_N(ratio, ratio);
    let atanh = add_N(ratio, multiply_N(multiply_N(ratio, square), atanh_series_N(square)));
    return Logarithm_N(scale_N(atanh, 2.0), fence(Float(f32(exponent))));
}

fn log_N(x: Number) -> Number {
    let parts = log_parts_N(x);
    let value = add_N(multiply_N(from_float_N(parts.exponent), from_pair_N(LOG_2)), parts.logarithm);
    return select_N(from_float_N(not_a_number()), value, high_N(x) > 0.0);
}

// The base's exponent is multiplied exactly, so the error does not grow with the base's units.
fn pow_N(base: Number, power: Number) -> Number {
    let parts = log_parts_N(abs_N(base));
    let product = two_product(fence(high_N(power)), parts.exponent);
    let whole = fence(round_float(product.high));
    let fraction = two_sum(fence(product.high - whole), fence(product.low + low_N(power) * parts.exponent));
    let rest = add_N(multiply_N(from_pair_N(fraction), from_pair_N(LOG_2)), multiply_N(power, parts.logarithm));
    let found = exp_parts_N(rest);
    const MOST = 1.44 * LARGEST_EXPONENT;
    let exponent = i32(f32(clamp(whole + Float(f32(found.exponent)), -MOST, MOST)));
    let magnitude = shift_N(add_N(from_float_N(1.0), found.fraction), exponent);

    let high = high_N(power);
    let undefined = from_float_N(not_a_number());
    let signed = select_N(magnitude, negate_N(magnitude), round_float(high * 0.5) * 2.0 != high);
    let of_negative = select_N(undefined, signed, round_float(high) == high && low_N(power) == 0.0);
    let of_zero = select_N(undefined, from_float_N(1.0 - sign_float(high)), high >= 0.0);
    return select_N(select_N(magnitude, of_negative, high_N(base) < 0.0), of_zero, high_N(base) == 0.0);
}
