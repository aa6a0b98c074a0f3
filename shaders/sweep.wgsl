// The two halves of a sweep, in the folded form: from γ to the stages, and from their forces back.

alias Block_N = array<Number, WIDTH>;
// Legendre coefficients over the step.
alias Series_N = array<Block_N, S>;

// h·g for each block, where g is the series of its derivative: γ for the last block, and for each
// one before it e₁y₀ + hXg of the next.
fn changes_N(last: Series_N, start: State) -> array<Series_N, ORDER> {
    var changes: array<Series_N, ORDER>;
    var rate = last;
    for (var n = 0u; n < ORDER; n++) {
        const block = ORDER - 1u - n;
        for (var j = 0u; j < S; j++) {
#if HAS_VELOCITY
            if block == 0u {
                rate[j] = velocity_N(rate[j]);
            }
#endif
            for (var l = 0u; l < WIDTH; l++) {
                changes[block][j][l] = multiply_N(from_pair_N(step), rate[j][l]);
            }
        }
        if block > 0u {
            rate = integral_N(changes[block], start, block);
        }
    }
    return changes;
}

// e₁y₀ + X·change. X is applied as it stands: the rounded product I·X would not be symmetric.
fn integral_N(change: Series_N, start: State, block: u32) -> Series_N {
    var series: Series_N;
    for (var l = 0u; l < WIDTH; l++) {
        let first = start[block * WIDTH + l];
        series[0][l] = open_N(first, scale_N(change[0][l], 0.5));
        for (var j = 1u; j < S; j++) {
            series[j][l] = weigh_N(tableau.xi[j], change[j - 1u][l]);
            series[j - 1u][l] = gather_N(series[j - 1u][l], negate_N(weigh_N(tableau.xi[j], change[j][l])));
        }
        series[0][l] = close_N(first, series[0][l]);
    }
    return series;
}

// Puts the first `blocks` blocks of the stages. The even columns change sign at the mirrored node.
fn expand_N(own: u32, last: Series_N, start: State, blocks: u32) {
    let changes = changes_N(last, start);
    for (var i = 0u; i < HALF; i++) {
        for (var slot = 0u; slot < SLOTS; slot++) {
            if slot < blocks * WIDTH {
                var kept = open_N(start[slot], scale_N(changes[slot / WIDTH][0][slot % WIDTH], 0.5));
                var flipped = weigh_N(tableau.integrals[i][0], changes[slot / WIDTH][0][slot % WIDTH]);
                for (var j = 1u; j < S; j += 2u) {
                    kept = gather_N(kept, weigh_N(tableau.integrals[i][j], changes[slot / WIDTH][j][slot % WIDTH]));
                }
                for (var j = 2u; j < S; j += 2u) {
                    flipped = gather_N(flipped, weigh_N(tableau.integrals[i][j], changes[slot / WIDTH][j][slot % WIDTH]));
                }
                let upper = close_N(start[slot], gather_N(kept, flipped));
                let lower = close_N(start[slot], gather_N(kept, negate_N(flipped)));
                put_stage(own, HALF + 1u + i, slot, Pair(high_N(upper), low_N(upper)));
                put_stage(own, HALF - i, slot, Pair(high_N(lower), low_N(lower)));
            }
        }
    }
}

// Adds PᵀΩ of the values at node i and at its mirror image.
fn project_N(sum: ptr<function, Series_N>, i: u32, upper: Block_N, lower: Block_N) {
    for (var l = 0u; l < WIDTH; l++) {
        let even = gather_N(upper[l], lower[l]);
        let odd = gather_N(upper[l], negate_N(lower[l]));
        for (var j = 0u; j < S; j += 2u) {
            (*sum)[j][l] = gather_N((*sum)[j][l], weigh_N(tableau.weights[i][j], even));
        }
        for (var j = 1u; j < S; j += 2u) {
            (*sum)[j][l] = gather_N((*sum)[j][l], weigh_N(tableau.weights[i][j], odd));
        }
    }
}

// PᵀΩf − γ, from the stages.
fn residual_N(own: u32, last: Series_N) -> Series_float {
    var sum: Series_N;
    for (var j = 0u; j < S; j++) {
        for (var l = 0u; l < WIDTH; l++) {
            sum[j][l] = negate_N(last[j][l]);
        }
    }
    for (var i = 0u; i < HALF; i++) {
        project_N(&sum, i, force_N(own, HALF + 1u + i), force_N(own, HALF - i));
    }
    var rounded: Series_float;
    for (var j = 0u; j < S; j++) {
        for (var l = 0u; l < WIDTH; l++) {
            rounded[j][l] = high_N(normalise_N(sum[j][l]));
        }
    }
    return rounded;
}
