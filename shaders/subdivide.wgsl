// Moves `progress` on. These are the rules of `src/engine/progress.rs`.

#if ADAPTIVE
// The largest estimated error of any group, relative to that group's scale.
fn estimated_error() -> f32 {
    var sizes: array<vec2<u32>, GROUPS>;
    var starts: array<u32, GROUPS>;
    let h = abs(step.high);
    for (var own = 0u; own < SHARE; own++) {
        let series = solution(own);
        let first = force_N(own, 0u);
        let last = force_N(own, END);
        for (var l = 0u; l < WIDTH; l++) {
            let given = array(first[l], last[l], from_float_N(EPSILON * force_noise[own][l]));
            let estimate = error_estimate(column_N(series, l), given);
            let value = abs(state[own][SLOTS - WIDTH + l].high);
            let found = vec2(rank(h * high_N(estimate[0])), rank(value + h * high_N(estimate[1])));
            sizes[l / COMPONENTS] = max(sizes[l / COMPONENTS], found);
            starts[l / COMPONENTS] |= u32(value != 0.0);
        }
    }
    var largest = 0u;
    for (var group = 0u; group < GROUPS; group++) {
        let ranks = team_max(sizes[group]);
        let has_scale = team_max(vec2(starts[group])).x != 0u || progress.level < LEVEL_OF_ZERO;
        let error = bitcast<u32>(f32(unrank(ranks.x) / (unrank(ranks.y) + TINY))) & 0x7fffffffu;
        largest = max(largest, select(0u, select(NOT_FINITE, error, ranks.y < NOT_FINITE), has_scale));
    }
    return bitcast<f32>(min(largest, 0x7e000000u));
}

fn accept(error: f32) {
    let stride = 1u << (DEPTH - progress.level);
    progress.part += stride;
    progress.taken++;
    progress.tries++;
    progress.guessed = 1u;
    progress.wait = max(progress.wait, 1u) - 1u;
    if progress.part == 1u << DEPTH {
        progress.step++;
        progress.part = 0u;
        progress.tries = 0u;
    }
    let is_roomy = error <= launch.tolerance * ROOM_TO_MERGE;
    if is_roomy && progress.wait == 0u && progress.level > 0u && (progress.part & stride) == 0u {
        progress.level--;
        progress.guessed = 0u;
    }
    if progress.tries >= MOST_TRIES {
        progress.status = STEP_TOO_SMALL;
    }
}

fn reject(reason: u32) {
    progress.guessed = 0u;
    if progress.level < DEPTH {
        progress.level++;
        progress.wait = CALM;
        progress.tries++;
    } else {
        progress.status = select(reason, STEP_TOO_SMALL, reason == NOT_CONVERGED);
    }
}
#else
fn estimated_error() -> f32 {
    return 0.0;
}

fn accept(error: f32) {
    progress.step++;
    progress.guessed = 1u;
}

// The guess may be at fault, so a step fails only from γ = 0.
fn reject(reason: u32) {
    progress.status = select(reason, RUNNING, progress.guessed != 0u);
    progress.guessed = 0u;
}
#endif
