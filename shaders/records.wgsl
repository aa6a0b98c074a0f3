// Hands the host the steps that hold samples or may hold events. See `src/engine/records.rs`.

fn is_before(a: Pair, b: Pair) -> bool {
    return a.high < b.high || (a.high == b.high && a.low < b.low);
}

fn next_due() -> Pair {
    return marks[1u + progress.sample + tableau_shift];
}

// The first sample that is not due before `end`, by bisection.
fn first_sample_from(end: Pair) -> u32 {
    var low = progress.sample;
    var high = launch.samples;
    while low < high {
        let middle = (low + high) / 2u;
        let is_early = is_before(marks[1u + middle], end);
        low = select(low, middle + 1u, is_early);
        high = select(middle, high, is_early);
    }
    return low;
}

// Records the step up to the position `end` with what the trajectory now carries. Returns where its pairs begin.
fn open_record(end: Pair, alarms: vec2<u32>, is_taken: bool) -> u32 {
    let last_sample = first_sample_from(end);
    var claimed = 0u;
    if member == 0u {
        claimed = atomicAdd(&reply.summary.found, 1u);
        reply.records[claimed] = Record(row, progress.sample, last_sample, alarms.x, alarms.y, u32(is_taken));
    }
    let first = team_max(vec2(claimed)).x * RECORD_END;
    progress.sample = last_sample;
    progress.found = select(progress.found + 1u, 0xffffu, (alarms.x & STOP_MASK) != 0u);
    if member == 0u {
        recorded[first + RECORD_FROM] = position;
        recorded[first + RECORD_TO] = end;
        recorded[first + RECORD_STRIDE] = Pair(stride(), 0.0);
        for (var n = 0u; n < TALLIES; n++) {
            recorded[first + RECORD_CARRIED + SLOTS * SITES + n] = tally[n];
        }
    }
    for (var own = 0u; own < SHARE; own++) {
        if is_writer(own) {
            for (var slot = 0u; slot < SLOTS; slot++) {
                recorded[first + RECORD_CARRIED + slot * SITES + site_of(own)] = state[own][slot];
            }
        }
    }
    return first;
}

// Adds the solved attempt to a record.
fn record_solution(first: u32) {
    if member == 0u {
        for (var n = 0u; n < HUMPS; n++) {
            recorded[first + RECORD_HUMPS + n] = Pair(humps[n], 0.0);
        }
    }
    for (var own = 0u; own < SHARE; own++) {
        if is_writer(own) {
            for (var slot = 0u; slot < SLOTS; slot++) {
                recorded[first + RECORD_AFTER + slot * SITES + site_of(own)] = next_state[own][slot];
            }
#if ADAPTIVE
            for (var j = 0u; j < S; j++) {
                for (var l = 0u; l < WIDTH; l++) {
                    let place = first + RECORD_SERIES + (j * WIDTH + l) * SITES + site_of(own);
                    recorded[place] = Pair(gamma[own][j][l], correction[own][j][l]);
                }
            }
#endif
        }
    }
}
