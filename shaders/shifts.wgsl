// Moves the start and the end of an attempt, as `Duty::Lean` and `Duty::Land` ask. The trajectory is one site.

fn has_shift() -> bool {
    var is_moved = false;
    for (var slot = 0u; slot < SLOTS; slot++) {
        is_moved |= high_N(shift_table[0][slot]) != 0.0;
    }
    return is_moved && launch.shifts != 0u;
}

fn shifted(before: State) -> State {
    var after: State;
    for (var slot = 0u; slot < SLOTS; slot++) {
#if DF64
        after[slot] = add_pair(before[slot], shift_table[0][slot]);
#else
        after[slot] = add_pair(before[slot], from_float_pair(shift_table[0][slot]));
#endif
    }
    return after;
}

fn put_state(point: u32, whole: State) {
    for (var slot = 0u; slot < SLOTS; slot++) {
        put_stage(0u, point, slot, whole[slot]);
    }
}

// In place of `solve` and `find_next_state`. The loop keeps the compiler from writing those out twice.
fn solve_and_shift() -> u32 {
    let earlier_sweeps = progress.sweeps;
    var status = RUNNING;
    var may_lean = LEANS;
    loop {
        status = solve();
        if status == RUNNING {
            status = select(STATUS_NOT_FINITE, RUNNING, find_next_state());
        }
        if status != RUNNING || !may_lean {
            break;
        }
        on_lean();
        if !has_shift() {
            break;
        }
        state[0] = shifted(state[0]);
        // γ is this step's now, and no longer the last one's.
        progress.guessed = 0u;
        progress.sweeps = earlier_sweeps;
        may_lean = false;
    }
    for (var n = 0u; n < select(0u, LANDINGS + hidden_zero(), status == RUNNING); n++) {
        on_land();
        if !has_shift() {
            break;
        }
        next_state[0] = shifted(next_state[0]);
        put_state(END, next_state[0]);
    }
    return status;
}
