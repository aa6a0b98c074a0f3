// The second phase in df64. `correct` finds δ with slopes in f32, so it misses a small share of δ. Each round
// takes the residual anew in pairs, and finds what the last one missed.

// Adds δ to γ, which is the pair of `gamma` and `correction`, and moves the low part by the share `dither`.
fn absorb_correction(dither: Float) {
    for (var own = 0u; own < PARTS; own++) {
        for (var j = 0u; j < S; j++) {
            for (var l = 0u; l < WIDTH; l++) {
                let sum = two_sum(gamma[own][j][l], fence(correction[own][j][l] + delta[own][j][l]));
                gamma[own][j][l] = sum.high;
                correction[own][j][l] = sum.low + dither * sum.low;
            }
        }
    }
}

// Returns whether a round came whose own error is negligible.
fn refine() -> bool {
    // The relative error of the slopes: their rounding, or how far γ still was from the solution.
    var slope_error = f32(FLOAT_EPSILON);
    var is_solved = false;
    var rounds = 0u;
    loop {
        reread_tableau(1u);
#if !NODE_BY_NODE
        for (var own = 0u; own < PARTS; own++) {
            expand_pair(own, solution(own), start_of(own), BLOCKS_READ);
        }
        team_barrier();
#endif
#if STREAMED
        stream_precise_forces();
#endif
        for (var own = 0u; own < PARTS; own++) {
#if NODE_BY_NODE
            residual[own] = residual_node_by_node();
#else
            residual[own] = residual_pair(own, solution(own));
#endif
            for (var l = 0u; l < WIDTH; l++) {
                let scale = force_size[own][l] + GOAL_OF_ROUND_OFF * force_noise[own][l];
                add_to_norm(l, magnitude(residual[own], l, S), scale);
            }
        }
        slope_error = max(slope_error, read_norm());
        // The round's error is `slope_error` times the part of δ that came through the slopes.
        let trusted = select(AFTER_LATER_ROUNDS, AFTER_FIRST_ROUND, rounds == 0u) / slope_error;
        let response = correct(trusted, min(COARSE_TERM, AIM * AFTER_LATER_ROUNDS / slope_error));
        rounds++;
        // A residual is rounded to f32, so one as large as the force needs another round.
        is_solved = agreed(response >= 0.0 && response <= trusted && !(is_wild && rounds == 1u));
        absorb_correction(select(0.0, ROUND_DITHER, rounds == 1u && !is_solved));
        if is_solved || response < 0.0 || rounds == MOST_ROUNDS {
            break;
        }
    }
    progress.sweeps += rounds;
    return is_solved;
}
