// The time within a step. It comes from the row's position, in pairs.

// The length of this step, and the time from the run's start to its beginning.
var<private> step: Pair;
var<private> elapsed: Pair;
// At each point, the parts of the model that depend on the time but not on the state.
var<shelved> drives: array<array<array<Pair, DRIVES + 1u>, POINTS>, DRIVEN_SHARE>;

// What this step adds to the position.
fn stride() -> Float {
#if ADAPTIVE
    return select(Float(1.0), memory[STEP], launch.is_judged != 0u);
#else
    return Float(1.0);
#endif
}

fn next_position() -> Pair {
    return add_pair(position, from_float_pair(stride()));
}

// The last bits of a product with a step such as 0.7 are unevenly spread, and rounding them off makes
// the energy drift. So the steps are in turn up to 8 ε too long and as much too short.
fn dither_step() {
    // The last 12 bits of the step's number. Each two steps share a hash of it, with opposite signs.
    let count = bitcast<u32>(i32(f32(position.high - 4096.0 * round_float(position.high * 0x1p-12))) + i32(f32(position.low)));
    let size = Float(f32(((count & 0xffeu) * 0x4f1bbcddu) >> 20u)) * (STEP_DITHER * EPSILON / 4096.0);
    let dither = fence(select(size, -size, count % 2u == 1u) * step.high);
#if DF64
    step.low = fence(step.low + dither);
#else
    // Products with a step of few bits, such as 0.25, are rounded fairly as they are.
    step.high = select(fence(step.high + dither), step.high, leading_half(step.high) == step.high);
#endif
}

fn set_clock() {
#if !SOFTWARE
    // Read from the row in each step, so that they take no registers during the sweeps.
    forget_addresses();
    read_clock();
#endif
#if ADAPTIVE
    // One of the two factors is ±1.
    step = scale_pair(unit, stride());
#else
    step = unit;
    dither_step();
#endif
    elapsed = add_pair(origin, multiply_pair(position, unit));
#if DRIVEN
    let beginning = add_pair(start_time, elapsed);
    for (var own = 0u; own < DRIVEN_SHARE; own++) {
        for (var point = 0u; point < DRIVEN_POINTS + ON_SHELF; point++) {
            if NEEDS_ENDS || (point > 0u && point < END) {
                find_drive(own, point, add_pair(beginning, offset_of(point)));
            }
        }
    }
#endif
}

// c·h for a point.
fn offset_of(point: u32) -> Pair {
    let node = min(select(HALF - point, point - HALF - 1u, point > HALF), HALF - 1u);
    let from_middle = select_pair(weigh_pair(integral_entry(node, 0u, IS_SHELVED), step), scale_pair(step, 0.5), point % END == 0u);
    return add_pair(scale_pair(step, 0.5), select_pair(negate_pair(from_middle), from_middle, point > HALF));
}

// How far into the step a node lies, and its weight.
fn node_at(point: u32) -> vec2<Float> {
    let node = select(HALF - point, point - HALF - 1u, point > HALF);
    let from_middle = integral_entry(node, 0u, IS_SHELVED).x;
    let weight = weight_entry(node, 0u, IS_SHELVED).x * select(Float(1.0), Float(2.0), point == REPEATED_POINT);
    return vec2(0.5 + select(-from_middle, from_middle, point > HALF), weight);
}
