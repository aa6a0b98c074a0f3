// Fixed-point iteration. blended.wgsl has these names too.

const IS_FIXED_POINT = true;

// Sets the first guess, by continuing the last step's series if that had the same length.
fn prepare_iteration() {
    for (var own = 0u; own < PARTS; own++) {
        var guess: Series_float;
        for (var l = 0u; l < WIDTH; l++) {
            for (var j = 0u; j < CONTINUED; j++) {
                var sum = gamma[own][j][l];
                for (var later = j + 1u; later < CONTINUED; later++) {
                    sum += tableau.continuation[j + tableau_shift][later].x * gamma[own][later][l];
                }
                guess[j][l] = select(Float(0.0), sum, !IS_ADAPTIVE && progress.guessed != 0u);
            }
        }
        gamma[own] = guess;
    }
}

// What to add to γ, given its residual.
fn improvement(eta: Series_float) -> Series_float {
    return eta;
}

// The part of a residual that its improvement leaves as it is.
fn left_over(eta: Series_float, improved: Series_float) -> Series_float {
    return Series_float();
}
