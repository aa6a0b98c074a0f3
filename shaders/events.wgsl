// Watches the step's polynomial for events. The host refines the steps that are recorded here.

const NO_BRACKET = 0xffffffffu;

// Records the step if an event may lie in it, and returns its place. Needs the stages of all blocks.
fn open_bracket() -> u32 {
    var values: array<array<Float, EVENTS>, POINTS>;
    for (var point = 0u; point < POINTS; point++) {
        values[point] = event_values(point);
    }
    var noise = event_round_off(0u);
    let noise_at_end = event_round_off(END);
    for (var event = 0u; event < EVENTS; event++) {
        noise[event] = FLOAT_EPSILON * max(noise[event], noise_at_end[event]);
    }
    let verdicts = watch(values, noise);
    var bits = vec2(0u);
    for (var event = 0u; event < EVENTS; event++) {
        bits |= vec2(u32(verdicts[2u * event] < 0.0), u32(verdicts[2u * event + 1u] > 0.0)) << vec2(event);
    }
    let alarms = team_max(bits);
    var place = NO_BRACKET;
    if alarms.x != 0u && launch.quota != 0u {
        var claimed = 0u;
        if member == 0u {
            claimed = atomicAdd(&summary.found, 1u);
            summary.brackets[claimed] = Bracket(row, progress.step, progress.part, progress.level, alarms.x, alarms.y);
        }
        place = team_max(vec2(claimed)).x;
        progress.found = select(progress.found + 1u, 0xffffu, (alarms.x & STOP_MASK) != 0u);
    }
    return place;
}

// Writes what the trajectory now carries as end 0 or 1 of a bracket.
fn write_bracket_end(place: u32, end: u32) {
    if place != NO_BRACKET {
        let first = (2u * place + end) * CARRIED;
        for (var own = 0u; own < SHARE; own++) {
            if is_writer(own) {
                for (var slot = 0u; slot < SLOTS; slot++) {
                    bracket_ends[first + slot * SITES + site_of(own)] = state[own][slot];
                }
            }
        }
        if member == 0u {
            for (var n = 0u; n < TALLIES; n++) {
                bracket_ends[first + SLOTS * SITES + n] = tally[n];
            }
        }
    }
}
