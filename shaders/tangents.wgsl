// Deviation vectors: their range, and the integrals of MEGNO. See `src/engine/tangents.rs`.

fn group_of(slot: u32) -> u32 {
    return slot % WIDTH / COMPONENTS;
}

// Scales each deviation vector by a power of two, which is exact, and tallies the exponent.
fn renormalise() {
    for (var group = 1u; group < GROUPS; group++) {
        var largest = 0u;
        for (var own = 0u; own < SHARE; own++) {
            for (var slot = 0u; slot < SLOTS; slot++) {
                largest = max(largest, select(0u, rank(state[own][slot].high), group_of(slot) == group));
            }
        }
        let size = unrank(team_max(vec2(largest)).x);
        let exponent = select(0, clamp(exponent_of(size), -100, 100), size > BAND || size < 1.0 / BAND);
        let factor = power_of_two(-exponent);
        tally[group - 1u] = add_pair(tally[group - 1u], from_float_pair(Float(f32(exponent))));
        for (var own = 0u; own < SHARE; own++) {
            for (var l = 0u; l < COMPONENTS; l++) {
                const at = group * COMPONENTS + l;
                for (var block = 0u; block < ORDER; block++) {
                    state[own][block * WIDTH + at] = scale_pair(state[own][block * WIDTH + at], factor);
                }
                for (var j = 0u; j < S; j++) {
                    gamma[own][j][at] *= factor;
                }
            }
        }
    }
}

#if MEGNO
// Adds this step to ∫ L dτ and ∫ L log|τ| dτ, where L is the logarithm of the first deviation's length.
// Needs the stages of all blocks.
fn integrate_megno() {
    var sums: vec2<Float>;
    for (var node = 0u; node < NODES; node++) {
        var square: Float;
        for (var own = 0u; own < SHARE; own++) {
            for (var slot = 0u; slot < SLOTS; slot++) {
                if group_of(slot) == 1u && is_writer(own) {
                    let entry = own_stage(own, node + 1u, slot).high;
                    square += entry * entry;
                }
            }
        }
        let folded = select(HALF - 1u - min(node, HALF - 1u), max(node, HALF) - HALF, node >= HALF);
        let length = 0.5 * log_float(team_sum(square)) + tally[0].high * LOG_2.high;
        let time = abs(elapsed.high + offset_of(node + 1u).high);
        sums += tableau.weights[folded][0].x * length * vec2(Float(1.0), log_float(max(time, TINY)));
    }
    tally[TALLIES - 2u] = add_pair(tally[TALLIES - 2u], from_float_pair(step.high * sums.x));
    tally[TALLIES - 1u] = add_pair(tally[TALLIES - 1u], from_float_pair(step.high * sums.y));
}
#endif
