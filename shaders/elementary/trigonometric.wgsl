// Sine, cosine and tangent. The built-in ones may be off by 5e-4, and f64 has none.

// An angle as a number of quarter turns, less whole turns, and the rest, of at most about π/4.
struct Reduced_N {
    quarters: i32,
    rest: Number,
}

// Cody and Waite's reduction, in two stages so that every product is exact. Beyond its range the
// spacing of the numbers is near a radian, and the result is NaN.
fn reduce_N(angle: Number) -> Reduced_N {
    const QUARTERS = 0.6366197723675814;
    const RANGE = 1.57 * PIECE_RANGE * PIECE_RANGE;
    var x = angle;
#if PAIR
    if abs(x.high) > RANGE && abs(x.high) < 0x1p46 {
        let turns = multiply_pair(x, TURNS_PER_RADIAN);
        x = normalise_pair(multiply_pair(subtract_pair(turns, round_pair(turns)), scale_pair(QUARTER_PI, 8.0)));
    }
#endif
    let high = fence(high_N(x));
    let coarse = fence(round_float(high * (QUARTERS / PIECE_RANGE)) * PIECE_RANGE);
    let nearer = fence(fence(high - coarse * HALF_PI_PIECES.x) - coarse * HALF_PI_PIECES.y);
    let fine = fence(round_float((nearer - coarse * HALF_PI_PIECES.z + low_N(x)) * QUARTERS));
    let nearest = fence(fence(nearer - fine * HALF_PI_PIECES.x) - fine * HALF_PI_PIECES.y);
    let exact = select(not_a_number(), fence(nearest - coarse * HALF_PI_PIECES.z), abs(high) <= RANGE);
    let small = multiply_N(from_float_N(coarse + fine), from_pair_N(HALF_PI_REST));
    let rest = subtract_N(with_high_N(x, exact), from_float_N(fine * HALF_PI_PIECES.z));
    return Reduced_N(i32(f32(fine - 4.0 * round_float(0.25 * fine))), subtract_N(rest, small));
}

// The sine of the angle plus `shift` quarter turns.
fn shifted_sine_N(angle: Reduced_N, shift: i32) -> Number {
    let quarters = angle.quarters + shift;
    let is_cosine = (quarters & 1) == 1;
    let square = multiply_N(angle.rest, angle.rest);
    let lead = select_N(angle.rest, from_float_N(1.0), is_cosine);
    let value = add_N(lead, multiply_N(multiply_N(lead, square), sine_series_N(square, is_cosine)));
    return select_N(value, negate_N(value), (quarters & 2) == 2);
}

fn sin_N(x: Number) -> Number {
    return shifted_sine_N(reduce_N(x), 0);
}

fn cos_N(x: Number) -> Number {
    return shifted_sine_N(reduce_N(x), 1);
}

fn tan_N(x: Number) -> Number {
    let angle = reduce_N(x);
    return multiply_N(shifted_sine_N(angle, 0), reciprocal_N(shifted_sine_N(angle, 1)));
}

// The angle less a whole number of turns.
fn wrap_N(x: Number) -> Number {
    let angle = reduce_N(x);
    let eighths = Float(f32(2 * (((angle.quarters + 1) & 3) - 1)));
    return add_N(angle.rest, multiply_N(from_float_N(eighths), from_pair_N(QUARTER_PI)));
}
