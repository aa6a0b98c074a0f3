// The kernel: each trajectory tries a bounded number of steps.

// The state after the step.
var<private> next_state: array<State, SHARE>;

// Returns whether it is finite.
fn find_next_state() -> bool {
    begin_phase(3u);
    var is_spoilt = false;
    for (var own = 0u; own < SHARE; own++) {
#if DF64
        let changes = changes_pair(solution(own), state[own]);
#else
        // The change is linear in γ, so δ makes its low part.
        let leading = changes_float(gamma[own], state[own]);
        let trailing = changes_float(correction[own], State());
#endif
        for (var slot = 0u; slot < SLOTS; slot++) {
#if DF64
            let change = changes[slot / WIDTH][0][slot % WIDTH];
#else
            let change = Pair(guard(leading[slot / WIDTH][0][slot % WIDTH]), trailing[slot / WIDTH][0][slot % WIDTH]);
#endif
            next_state[own][slot] = add_pair(state[own][slot], change);
            is_spoilt |= !is_finite(next_state[own][slot].high);
        }
#if !DF64
        gamma[own] = solution(own);
        correction[own] = Series_float();
#endif
#if NEEDS_ENDS
        for (var slot = 0u; slot < SLOTS; slot++) {
            put_stage(own, 0u, slot, state[own][slot]);
            put_stage(own, END, slot, next_state[own][slot]);
        }
#endif
#if NEEDS_POLYNOMIAL
        expand_float(own, gamma[own], state[own], ORDER);
#endif
    }
    return team_max(vec2(u32(is_spoilt))).x == 0u;
}

fn take_step(error: f32) {
#if WATCHES
    let bracket = open_bracket();
    write_bracket_end(bracket, 0u);
#endif
#if MEGNO
    integrate_megno();
#endif
    for (var own = 0u; own < SHARE; own++) {
        state[own] = next_state[own];
    }
#if HAS_TANGENTS
    renormalise();
#endif
#if WATCHES
    write_bracket_end(bracket, 1u);
#endif
    accept(error);
}

fn attempt() {
    // Known already, but a compiler would else hold it in a register.
    progress.status = RUNNING;
    set_clock();
    var status = solve();
    if status == RUNNING {
        let is_good = find_next_state();
        let error = estimated_error();
        status = select(NOT_FINITE_STATUS, select(STEP_TOO_SMALL, RUNNING, error <= launch.tolerance), is_good);
        if status == RUNNING {
            take_step(error);
        }
    }
    if status != RUNNING {
        reject(status);
    }
}

fn is_busy() -> bool {
#if WATCHES
    if progress.found >= max(launch.quota, 1u) {
        return false;
    }
#endif
    return progress.status == RUNNING && progress.step < launch.until;
}

// lavapipe silently runs every loop once only after 65,535 passes in all. This loop then gives itself away.
fn loops_ran_in_full() -> bool {
    var value = 1u;
    // If the bound came from the uniform alone, lavapipe would compile the kernel again with it as a constant.
    for (var n = 0u; n < launch.canary + (row & launch.zero); n++) {
        value = value * value + 1u;
    }
    return value == 26u;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    if !join_team(group.x, thread) {
        return;
    }
    arm_guards();
#if COPIES_TABLEAU
    tableau = uploaded_tableau;
#endif
    load_trajectory();
    // Software drivers run both sides of a branch, so the keeping stays out of the loop over the steps.
    var tried = 0u;
    while tried < launch.attempts && is_busy() {
        if progress.step == keep[progress.kept] {
            keep_state();
        }
#if SOFTWARE
        let due = keep[progress.kept];
#endif
        loop {
            attempt();
            tried++;
#if !SOFTWARE
            let due = keep[progress.kept + reading];
#endif
            if tried == launch.attempts || progress.step == due || !is_busy() {
                break;
            }
        }
    }
#if !SOFTWARE
    // Or the addresses of the loads would be held until here. This would make lavapipe compile twice.
    row |= opaque_zero;
#endif
    store_trajectory();
    atomicAdd(&summary.intact, u32(loops_ran_in_full()));
    atomicAdd(&summary.busy, u32(member == 0u && is_busy()));
}
