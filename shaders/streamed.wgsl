// For a model of which not even one group fits the registers. The sweeps take its variables one at a time from the
// shelf. In between, the model's programs take the nodes one at a time, and leave their results there. So the code has
// no more than one copy of each.

var<shelved> slopes: array<array<Float, SLOPES + 1u>, POINTS>;
var<shelved> spreads: array<Float, ORDER * PARTS>;
var<shelved> round_offs: array<Float, PARTS>;
var<shelved> inverse_masses: array<Pair, PARTS>;
var<private> largest_round_off: Float;

fn round_off(own: u32, point: u32, spread: array<Float, SLOTS>) -> Block_float {
    return array(round_offs[own]);
}

fn tangent_round_off(own: u32, point: u32, spread: array<Float, SLOTS>) -> Block_float {
    return round_off(own, point, spread);
}

fn change(own: u32, at: u32, point: u32) -> Block_float {
    return force_float(own, point);
}

fn stream_slopes() {
    for (var point = 1u; point < END + hidden_zero(); point++) {
        all_slopes(point);
    }
}

fn stream_changes() {
    for (var point = 1u; point < END + hidden_zero(); point++) {
        all_changes(point);
    }
}

// The forces of a plain sweep, and their round-off.
fn stream_sweep() {
    for (var own = 0u; own < PARTS; own++) {
        let spread = spread_of(own);
        for (var slot = 0u; slot < SLOTS; slot++) {
            spreads[slot * PARTS + own] = spread[slot];
        }
    }
    if solved_group == 0u {
        for (var point = 1u; point < END + hidden_zero(); point++) {
            all_forces_float(point);
        }
        all_round_offs(HALF + 1u);
    } else {
#if IN_TURN
        stream_changes();
        all_tangent_round_offs(HALF + 1u);
#endif
    }
#if WIDE
    largest_round_off = 0.0;
    for (var own = 0u; own < PARTS; own++) {
        largest_round_off = max(largest_round_off, round_offs[own]);
    }
#endif
}

#if DF64
fn stream_precise_forces() {
    for (var point = 1u; point < END + hidden_zero(); point++) {
        if solved_group == 0u {
            all_forces_pair(point);
        } else {
#if IN_TURN
            all_tangents(point);
#endif
        }
    }
}
#endif
