// The second phase in df64: rounds of a residual in pairs and its correction in f32.

// Before the second round, the low part of γ is moved by this share. That hides its side and makes δ
// large enough to be rounded fairly.
const BLUR = 0x1.6a09e6p-12;

// Adds δ to the pairs.
fn absorb_correction(blur: Float) {
    for (var own = 0u; own < SHARE; own++) {
        for (var j = 0u; j < S; j++) {
            for (var l = 0u; l < WIDTH; l++) {
                let sum = two_sum(gamma[own][j][l], guard(correction[own][j][l] + delta[own][j][l]));
                gamma[own][j][l] = sum.high;
                correction[own][j][l] = sum.low + blur * sum.low;
            }
        }
    }
}

// Corrects γ until the slopes' own error no longer matters.
fn refine() -> bool {
    const MOST_ROUNDS = 10u;
    // The error in ε that may be left. The plain sweeps and the slopes share the rounding of the tableau
    // and of the step, so after the first round the error has a sign. All but short steps take a second.
    const AFTER_FIRST = 0x1p-12;
    const AFTER_LATER = 0x1p-6;
    var slope_error = f32(FLOAT_EPSILON);
    var is_solved = false;
    var rounds = 0u;
    loop {
        begin_phase(1u);
        for (var own = 0u; own < SHARE; own++) {
            expand_pair(own, solution(own), state[own], BLOCKS_READ);
        }
        meet();
        for (var own = 0u; own < SHARE; own++) {
            residual[own] = residual_pair(own, solution(own));
            for (var l = 0u; l < WIDTH; l++) {
                add_to_gauge(l, magnitude(residual[own], l, S), force_size[own][l] + 0x1p-22 * force_noise[own][l]);
            }
        }
        slope_error = max(slope_error, read_gauge());
        let trusted = select(AFTER_LATER, AFTER_FIRST, rounds == 0u) / slope_error;
        let response = correct(trusted, min(0x1p16, 0.25 * AFTER_LATER / slope_error));
        rounds++;
        is_solved = response >= 0.0 && response <= trusted;
        absorb_correction(select(0.0, BLUR, rounds == 1u && !is_solved));
        if is_solved || response < 0.0 || rounds == MOST_ROUNDS {
            break;
        }
    }
    progress.sweeps += rounds;
    return is_solved;
}
