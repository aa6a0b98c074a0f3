// For a trajectory that is too much for one thread's registers. The sweeps have those to themselves, and take one group
// at a time: the trajectory, and then each deviation vector, whose force is linear. Their results go on a shelf in
// storage, where the passes find them. All work in pairs goes through the nodes in loops, so that its code exists once.

// The stages, the series and the resolution of all groups.
var<shelved> path: array<array<Number, WHOLE_SLOTS>, POINTS>;
var<shelved> whole_series: array<array<Number, WHOLE_WIDTH>, S>;
var<shelved> whole_resolution: array<Float, WHOLE_WIDTH>;

var<private> solved_group: u32;
var<parted> group_start: array<State, PARTS>;

fn start_of(own: u32) -> State {
    return group_start[own];
}

fn series_entry(own: u32, j: u32, l: u32) -> Pair {
    let x = whole_series[j][l];
    return Pair(high_N(x), low_N(x));
}

fn set_guess(own: u32, j: u32, l: u32, x: Float) {
    whole_series[j][l] = from_pair_N(Pair(x, 0.0));
}

// Where a slot of one part of a group lies among those of all groups.
fn whole_slot(group: u32, own: u32, slot: u32) -> u32 {
    return slot / WIDTH * WHOLE_WIDTH + group * COMPONENTS + own + slot % WIDTH;
}

fn shelve_series(own: u32, series: Series_N) {
    for (var j = 0u; j < S; j++) {
        for (var l = 0u; l < WIDTH; l++) {
            whole_series[j][whole_slot(solved_group, own, l)] = series[j][l];
        }
    }
}

fn fetch_series(own: u32) {
    for (var j = 0u; j < S; j++) {
        for (var l = 0u; l < WIDTH; l++) {
            let entry = series_entry(0u, j, whole_slot(solved_group, own, l));
            gamma[own][j][l] = entry.high;
            correction[own][j][l] = entry.low;
        }
    }
}

// Puts the stages of the trajectory itself, from which the slopes come.
fn stage_trajectory(own: u32) {
    if solved_group == 0u {
#if DF64
        expand_float(own, gamma[own], group_start[own], BLOCKS_READ);
#endif
        return;
    }
#if IN_TURN
    for (var node = 0u; node < NODES; node++) {
        for (var slot = 0u; slot < SLOTS; slot++) {
            if slot < BLOCKS_READ * WIDTH {
                let stage = high_N(path[node + 1u][whole_slot(0u, own, slot)]);
#if STREAMED
                stages_float[node + 1u][slot * PARTS + own] = stage;
#else
                stages[node + 1u][slot].high = stage;
#endif
            }
        }
    }
#endif
}

#if NODE_BY_NODE
// What the force in pairs reads.
var<private> stage_at_hand: State;

// As `residual_pair`, with no stages kept.
fn residual_node_by_node() -> Series_float {
    let changes = changes_pair(0u, solution(0u), group_start[0]);
    var sum = negated_pair(solution(0u));
#if !SOFTWARE
    // γ makes room for the force meanwhile.
    shelve_series(0u, solution(0u));
#endif
    for (var i = 0u; i < HALF + hidden_zero(); i++) {
        var mirror: State;
        for (var slot = 0u; slot < SLOTS; slot++) {
            if slot < BLOCKS_READ * WIDTH {
                let both = mirrored_pair(i, true, group_start[0][slot], column_pair(changes[slot / WIDTH], slot % WIDTH));
                stage_at_hand[slot] = both[0];
                mirror[slot] = both[1];
            }
        }
        var upper: Block_pair;
        var lower: Block_pair;
        for (var side = 0u; side < 2u + hidden_zero(); side++) {
            upper = lower;
            let point = select(HALF + 1u + i, HALF - i, side == 1u);
#if IN_TURN
            if solved_group == 0u {
                lower = force_pair(0u, point);
            } else {
                lower = tangent_pair(0u, point);
            }
#else
            lower = force_pair(0u, point);
#endif
            stage_at_hand = mirror;
        }
        project_pair(&sum, i, true, upper, lower);
    }
#if !SOFTWARE
    forget_addresses();
    fetch_series(0u);
#endif
    return rounded_pair(sum);
}
#endif

// Returns whether the part's next state is finite.
fn shelve_part(own: u32) -> bool {
    let start = group_start[own];
    let end = end_of(own);
    let series = solution(own);
    var is_spoilt = false;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let place = whole_slot(solved_group, own, slot);
        is_spoilt |= !is_finite(end[slot].high);
        next_state[0][place] = end[slot];
#if NEEDS_ENDS
        path[0][place] = from_pair_N(start[slot]);
        path[END][place] = from_pair_N(end[slot]);
#endif
    }
    shelve_series(own, series);
    for (var l = 0u; l < WIDTH; l++) {
        whole_resolution[whole_slot(solved_group, own, l)] = resolution[own][l];
    }
#if NEEDS_STAGES
    let changes = changes_N(own, series, start);
    for (var i = 0u; i < HALF + hidden_zero(); i++) {
        for (var slot = 0u; slot < SLOTS; slot++) {
            if slot < BLOCKS_STAGED * WIDTH {
                let both = mirrored_N(i, true, start[slot], column_N(changes[slot / WIDTH], slot % WIDTH));
                path[HALF + 1u + i][whole_slot(solved_group, own, slot)] = both[0];
                path[HALF - i][whole_slot(solved_group, own, slot)] = both[1];
            }
        }
    }
#endif
    return !is_spoilt;
}

// As `solve`, for `solved_group`.
fn solve_group() -> u32 {
    for (var own = 0u; own < PARTS; own++) {
        for (var slot = 0u; slot < SLOTS; slot++) {
            group_start[own][slot] = state[0][whole_slot(solved_group, own, slot)];
        }
#if !ADAPTIVE
        fetch_series(own);
#endif
    }
#if IN_TURN
#if !STREAMED
    // Set on both paths, so that the last ones take no registers meanwhile.
    slopes[0] = array<Slope, POINTS>();
#endif
    if solved_group > 0u {
        find_slopes();
    }
#endif
    var status = solve();
    if status == RUNNING {
        share_resolution();
        reread_tableau(3u);
        for (var own = 0u; own < PARTS; own++) {
            status = select(STATUS_NOT_FINITE, status, shelve_part(own));
        }
    }
    return status;
}

// The sweeps that count are those of the slowest group. A side step to a crossing needs no deviation vectors.
fn solve_in_turn() -> u32 {
#if IN_TURN
    let earlier_sweeps = progress.sweeps;
    let groups = select(GROUPS, 1u, launch.roster + hidden_zero() == SIDE_ROWS);
    var most = 0u;
    var status = RUNNING;
    for (solved_group = 0u; solved_group < groups && status == RUNNING; solved_group++) {
        progress.sweeps = earlier_sweeps;
        status = solve_group();
        most = max(most, progress.sweeps);
    }
    progress.sweeps = most;
    return status;
#else
    return solve_group();
#endif
}
