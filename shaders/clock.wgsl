// The time within a step. It comes from the step's number, in pairs, and is never summed.

// The length of this step, and the time from the run's start to its beginning.
var<private> step: Pair;
var<private> elapsed: Pair;
// At each point, the parts of the model that depend on the time but not on the state.
var<private> drives: array<array<Pair, DRIVES + 1u>, POINTS>;

// high·2²² + low, exactly.
fn whole_number(high: u32, low: u32) -> Pair {
    return two_sum(guard(Float(f32(high + (low >> 22u))) * 0x1p22), guard(Float(f32(low & 0x3fffffu))));
}

// The last bits of a product with a step such as 0.7 are unevenly spread, and rounding them off makes
// the energy drift. So the steps are in turn up to 8 ε too long and as much too short.
fn blur_step() {
    var count = launch.base_low + progress.step;
#if ADAPTIVE
    count = select(progress.part >> (DEPTH - progress.level), count, progress.level == 0u);
#endif
    let size = Float(f32(((count & 0xffeu) * 0x4f1bbcddu) >> 20u)) * (EPSILON / 512.0);
    let blur = guard(select(size, -size, count % 2u == 1u) * step.high);
#if DF64
    step.low = guard(step.low + blur);
#else
    // A step of few bits needs none.
    step.high = select(guard(step.high + blur), step.high, leading_half(step.high) == step.high);
#endif
}

fn set_clock() {
    var steps = whole_number(launch.base_high, launch.base_low + progress.step);
#if !SOFTWARE
    // Read again, so that it needs no register during the sweeps.
    whole_step = read_pair(2u + opaque_zero);
#endif
    step = whole_step;
#if ADAPTIVE
    step = scale_pair(whole_step, power_of_two(-i32(progress.level)));
    steps = add_pair(steps, scale_pair(whole_number(0u, progress.part), power_of_two(-i32(DEPTH))));
#endif
    blur_step();
    elapsed = add_pair(origin, multiply_pair(steps, whole_step));
#if DRIVEN
    let beginning = add_pair(start_time, elapsed);
    for (var point = 0u; point < POINTS; point++) {
        if NEEDS_ENDS || (point > 0u && point < END) {
            find_drive(point, add_pair(beginning, offset_of(point)));
        }
    }
#endif
}

// c·h for a point.
fn offset_of(point: u32) -> Pair {
    let node = min(select(HALF - point, point - HALF - 1u, point > HALF), HALF - 1u);
    let from_middle = select_pair(weigh_pair(tableau.integrals[node][0], step), scale_pair(step, 0.5), point % END == 0u);
    return add_pair(scale_pair(step, 0.5), select_pair(negate_pair(from_middle), from_middle, point > HALF));
}
