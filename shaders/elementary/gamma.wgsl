// The incomplete gamma function, as `gamma_part` in src/program/special.rs explains it.

fn gamma_part_N(a: Number, argument: Number) -> Number {
    let is_series = high_N(argument) < high_N(a) + GAMMA_SERIES_REACH;
    let x = clamped_N(argument, 2.0 * high_N(a) + 100.0);
    // The denominators start from this and go up by 1 in the series, and by 2 in the fraction.
    let first = select_N(add_N(subtract_N(x, a), from_float_N(1.0)), a, is_series);
    var quotient = reciprocal_N(first);
    var term = quotient;
    var sum = quotient;
    for (var count = 1u; count < GAMMA_TERMS; count++) {
        let n = from_float_N(Float(f32(count)));
        let carried = select_N(multiply_N(multiply_N(n, subtract_N(n, a)), quotient), x, is_series);
        quotient = reciprocal_N(add_N(first, select_N(subtract_N(scale_N(n, 2.0), carried), n, is_series)));
        term = normalise_N(multiply_N(term, multiply_N(carried, quotient)));
        sum = add_N(sum, term);
        if !(abs(high_N(term)) > 0.25 * epsilon_N() * high_N(sum)) {
            break;
        }
    }
    let root = multiply_N(pow_N(x, scale_N(a, 0.5)), exp_N(scale_N(x, -0.5)));
    let size = multiply_N(multiply_N(root, sum), root);
    let value = select_N(negate_N(max_N(size, from_float_N(TINY))), size, is_series);
    return select_N(from_float_N(not_a_number()), value, high_N(a) > 0.0 && high_N(argument) >= 0.0);
}
