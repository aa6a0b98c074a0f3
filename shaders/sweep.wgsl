// The two halves of a sweep, in the folded form: from γ to the stages, and from their forces back.

alias Block_N = array<Number, WIDTH>;
// Legendre coefficients over the step.
alias Series_N = array<Block_N, S>;

#if STREAMED
// See streamed.wgsl.
var<shelved> stages_N: array<array<Number, BLOCKS_READ * PARTS>, POINTS>;
var<shelved> forces_N: array<array<Number, PARTS>, POINTS>;

fn force_N(own: u32, point: u32) -> Block_N {
    return array(forces_N[point][own]);
}

#if HAS_VELOCITY
fn velocity_N(own: u32, momenta: Block_N) -> Block_N {
    return array(multiply_N(from_pair_N(inverse_masses[own]), momenta[0]));
}
#endif
#endif

// h·g for each block, where g is the series of its derivative: γ for the last block, and for each
// one before it e₁y₀ + hXg of the next.
fn changes_N(own: u32, last: Series_N, start: State) -> array<Series_N, ORDER> {
    var changes: array<Series_N, ORDER>;
    var rate = last;
    for (var n = 0u; n < ORDER; n++) {
        const block = ORDER - 1u - n;
        for (var j = 0u; j < S; j++) {
#if HAS_VELOCITY
            if block == 0u {
                rate[j] = velocity_N(own, rate[j]);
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
            series[j][l] = weigh_N(tableau.xi[0][j + tableau_shift], change[j - 1u][l]);
            series[j - 1u][l] = gather_N(series[j - 1u][l], negate_N(weigh_N(tableau.xi[0][j + tableau_shift], change[j][l])));
        }
        series[0][l] = close_N(first, series[0][l]);
        // A product of pairs drops low·low. With low parts that are not normalised, what it drops has a bias.
        for (var j = 1u; j < S; j++) {
            series[j][l] = normalise_N(series[j][l]);
        }
    }
    return series;
}

// One variable at node i and at its mirror image, where the even columns change sign.
fn mirrored_N(i: u32, varies: bool, start: Pair, change: array<Number, S>) -> array<Number, 2> {
    // The terms that keep their sign at the mirror node, and those that flip it.
    var kept = open_N(start, scale_N(change[0], 0.5));
    var flipped = weigh_N(integral_entry(i, 0, varies), change[0]);
    for (var j = 1u; j < S; j += 2u) {
        kept = gather_N(kept, weigh_N(integral_entry(i, j, varies), change[j]));
    }
    for (var j = 2u; j < S; j += 2u) {
        flipped = gather_N(flipped, weigh_N(integral_entry(i, j, varies), change[j]));
    }
    return array(close_N(start, gather_N(kept, flipped)), close_N(start, gather_N(kept, negate_N(flipped))));
}

fn put_mirrored_N(own: u32, i: u32, slot: u32, start: Pair, change: array<Number, S>) {
    let both = mirrored_N(i, false, start, change);
#if STREAMED
    stages_N[HALF + 1u + i][slot * PARTS + own] = both[0];
    stages_N[HALF - i][slot * PARTS + own] = both[1];
#else
    put_stage(own, HALF + 1u + i, slot, Pair(high_N(both[0]), low_N(both[0])));
    put_stage(own, HALF - i, slot, Pair(high_N(both[1]), low_N(both[1])));
#endif
}

fn column_N(series: Series_N, l: u32) -> array<Number, S> {
    var column: array<Number, S>;
    for (var j = 0u; j < S; j++) {
        column[j] = series[j][l];
    }
    return column;
}

// Puts the first `blocks` blocks of the stages.
fn expand_N(own: u32, last: Series_N, start: State, blocks: u32) {
    let changes = changes_N(own, last, start);
#if !ROLLED
    // Variable by variable, so that each one's series can leave its registers when it is done.
    for (var slot = 0u; slot < SLOTS; slot++) {
        for (var i = 0u; i < HALF; i++) {
#else
    for (var i = 0u; i < HALF; i++) {
        for (var slot = 0u; slot < SLOTS; slot++) {
#endif
            if slot < blocks * WIDTH {
                put_mirrored_N(own, i, slot, start[slot], column_N(changes[slot / WIDTH], slot % WIDTH));
            }
        }
    }
}

// Adds PᵀΩ of the values at node i and at its mirror image.
fn project_N(sum: ptr<function, Series_N>, i: u32, varies: bool, upper: Block_N, lower: Block_N) {
    for (var l = 0u; l < WIDTH; l++) {
        let even = gather_N(upper[l], lower[l]);
        let odd = gather_N(upper[l], negate_N(lower[l]));
        for (var j = 0u; j < S; j += 2u) {
            (*sum)[j][l] = gather_N((*sum)[j][l], weigh_N(weight_entry(i, j, varies), even));
        }
        for (var j = 1u; j < S; j += 2u) {
            (*sum)[j][l] = gather_N((*sum)[j][l], weigh_N(weight_entry(i, j, varies), odd));
        }
    }
}

fn negated_N(series: Series_N) -> Series_N {
    var negated: Series_N;
    for (var j = 0u; j < S; j++) {
        for (var l = 0u; l < WIDTH; l++) {
            negated[j][l] = negate_N(series[j][l]);
        }
    }
    return negated;
}

fn rounded_N(series: Series_N) -> Series_float {
    var rounded: Series_float;
    for (var j = 0u; j < S; j++) {
        for (var l = 0u; l < WIDTH; l++) {
            rounded[j][l] = high_N(normalise_N(series[j][l]));
        }
    }
    return rounded;
}

// PᵀΩf − γ, from the stages.
fn residual_N(own: u32, last: Series_N) -> Series_float {
    var sum = negated_N(last);
    for (var i = 0u; i < HALF; i++) {
        project_N(&sum, i, false, force_N(own, HALF + 1u + i), force_N(own, HALF - i));
    }
    return rounded_N(sum);
}
