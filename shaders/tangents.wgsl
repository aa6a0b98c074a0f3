// Deviation vectors: their range, and the integrals of MEGNO. See `src/engine/tangents.rs`.

fn group_of(slot: u32) -> u32 {
    return slot % WIDTH / COMPONENTS;
}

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
    increment[TALLIES - 2u] = step.high * sums.x;
    increment[TALLIES - 1u] = step.high * sums.y;
}
