// The inverse trigonometric functions.

fn atan2_N(y: Number, x: Number) -> Number {
    let is_steep = abs(high_N(y)) > abs(high_N(x));
    let small = abs_N(select_N(y, x, is_steep));
    let large = abs_N(select_N(x, y, is_steep));
    // Past π/8 the angle is measured from the diagonal.
    let is_diagonal = high_N(small) > 0.41421356 * high_N(large);
    let above = select_N(small, subtract_N(small, large), is_diagonal);
    let below = select_N(large, add_N(small, large), is_diagonal);
    let ratio = multiply_N(above, reciprocal_N(select_N(below, from_float_N(1.0), high_N(below) == 0.0)));
    let square = multiply_N(ratio, ratio);
    let rest = add_N(ratio, multiply_N(multiply_N(ratio, square), atan_series_N(square)));

    let is_left = high_N(x) < 0.0;
    let octant = select(Float(0.0), Float(1.0), is_diagonal);
    let quadrant = select(octant, 2.0 - octant, is_steep);
    let eighths = from_float_N(select(quadrant, 4.0 - quadrant, is_left));
    let signed = select_N(rest, negate_N(rest), is_steep != is_left);
    let angle = add_N(multiply_N(eighths, from_pair_N(QUARTER_PI)), signed);
    return select_N(angle, negate_N(angle), high_N(y) < 0.0);
}

fn atan_N(x: Number) -> Number {
    return atan2_N(x, from_float_N(1.0));
}

// √(1 − x²), without cancellation near ±1.
fn complement_N(x: Number) -> Number {
    let one = from_float_N(1.0);
    let below = subtract_N(one, x);
    let above = add_N(one, x);
    return sqrt_N(multiply_N(with_high_N(below, fence(high_N(below))), above));
}

fn asin_N(x: Number) -> Number {
    return atan2_N(x, complement_N(x));
}

fn acos_N(x: Number) -> Number {
    return atan2_N(complement_N(x), x);
}
