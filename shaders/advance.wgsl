// The kernel: each trajectory tries a bounded number of steps.

// The state after the step.
var<shelved> next_state: array<array<Pair, WHOLE_SLOTS>, SHARE>;
// Arrays of the passes, which the generated function for each duty, such as `on_examine`, runs.
// WGSL has no empty arrays, hence the spare entries.
var<private> findings: array<Float, FINDINGS>;
var<private> verdicts: array<Float, 2u * ALARMS + 1u>;
var<private> humps: array<Float, HUMPS + 1u>;
var<private> outcome: array<Float, 2>;
var<private> decision: array<Float, DECISIONS>;
var<private> next_memory: array<Float, MEMORY>;
#if DF64
var<private> increment: array<Pair, TALLIES + 1u>;
#else
var<private> increment: array<Float, TALLIES + 1u>;
#endif

// The largest magnitude that any thread of the team has, as an f32.
fn team_largest(x: Float) -> Float {
    return Float(bitcast<f32>(team_max(vec2(bitcast<u32>(f32(abs(x))))).x));
}

// The state to which the solution leads.
fn end_of(own: u32) -> State {
    let start = start_of(own);
    var end: State;
#if DF64
    let changes = changes_pair(own, solution(own), start);
#else
    // The change is linear in γ, so δ makes its low part.
    let leading = changes_float(own, gamma[own], start);
    let trailing = changes_float(own, correction[own], State());
#endif
    for (var slot = 0u; slot < SLOTS; slot++) {
#if DF64
        let change = changes[slot / WIDTH][0][slot % WIDTH];
#else
        let change = Pair(fence(leading[slot / WIDTH][0][slot % WIDTH]), trailing[slot / WIDTH][0][slot % WIDTH]);
#endif
        end[slot] = add_pair(start[slot], change);
    }
    return end;
}

#if !SHELVED
// Also puts the stages that the passes read. Returns whether the next state is finite.
fn find_next_state() -> bool {
    reread_tableau(3u);
    var is_spoilt = false;
    for (var own = 0u; own < SHARE; own++) {
        next_state[own] = end_of(own);
        for (var slot = 0u; slot < SLOTS; slot++) {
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
#if NEEDS_PRECISE_STAGES
        expand_N(own, solution(own), state[own], BLOCKS_STAGED);
#else
#if NEEDS_STAGES
        expand_float(own, gamma[own], state[own], BLOCKS_STAGED);
#endif
#endif
    }
    return agreed(team_max(vec2(u32(is_spoilt))).x == 0u);
}
#endif

// Applies `src/step/underflow.rs` to the trajectory's own variables.
fn hold_in_range() {
#if TRACKS_UNDERFLOW
    for (var block = 0u; block < ORDER + ON_SHELF; block++) {
        for (var l = 0u; l < COMPONENTS + ON_SHELF; l++) {
            let slot = block * WHOLE_WIDTH + l;
            let bit = (block * COMPONENTS + l) % 32u;
            let after = vec2(next_state[0][slot].high, next_state[0][slot].low);
            let held = hold(state[0][slot].high, after, Float(f32((progress.held >> bit) & 1u)));
            progress.held |= u32(held[0] > 0.0) << bit;
            progress.has_risen |= u32(held[1] > 0.0);
            next_state[0][slot] = Pair(fence(held[2]), held[3]);
        }
    }
#endif
}

fn take_step() {
    on_take();
    forget_addresses();
    hold_in_range();
    for (var own = 0u; own < SHARE; own++) {
        for (var slot = 0u; slot < WHOLE_SLOTS + ON_SHELF; slot++) {
            state[own][slot] = next_state[own][slot];
        }
    }
    for (var n = 0u; n < TALLIES; n++) {
        tally[n] = add_pair(tally[n], Pair(high_N(increment[n]), low_N(increment[n])));
    }
    position = next_position();
    progress.taken++;
}

// Solves a step, and finds the state after it and its alarms. Returns why that failed, if it did.
fn try_step(alarms: ptr<function, vec2<u32>>) -> u32 {
    // It has this value already. Setting it again frees its register during the sweeps.
    progress.status = RUNNING;
    set_clock();
#if SHIFTS
    let unshifted = state[0];
    let status = solve_and_shift();
#else
#if SHELVED
    let status = solve_in_turn();
#else
    var status = solve();
#endif
#endif
    // Cleared on both paths, so that the last attempt's findings take no registers during the sweeps.
    findings = array<Float, FINDINGS>();
    if status == RUNNING {
#if !SHELVED
#if !SHIFTS
        status = select(STATUS_NOT_FINITE, RUNNING, find_next_state());
#endif
        share_resolution();
#endif
#if ADAPTIVE
        on_examine();
#endif
#if SHIFTS
        put_state(0u, unshifted);
#endif
#if WATCHES
        on_watch();
        for (var event = 0u; event < ALARMS; event++) {
            *alarms |= vec2(u32(verdicts[2u * event] < 0.0), u32(verdicts[2u * event + 1u] > 0.0)) << vec2(event);
        }
        *alarms = team_max(*alarms) * launch.watches;
#endif
    }
#if SHIFTS
    state[0] = unshifted;
#endif
    return status;
}

#if ADAPTIVE
// A step that passes the end of the leg is recorded but not taken, and the next leg finds it again. Side steps
// are not judged.
fn attempt() {
    let earlier_sweeps = progress.sweeps;
    var alarms: vec2<u32>;
    let status = try_step(&alarms);
    let effort = Float(f32(progress.sweeps - earlier_sweeps)) * (1.0 / WORTHWHILE_SWEEPS);
    outcome = array(select(Float(0.0), Float(1.0), status == RUNNING), effort);
    on_decide();
    let is_judged = launch.is_judged != 0u;
    let is_accepted = select(status == RUNNING, decision[ACCEPT] > 0.0, is_judged);
    let end = next_position();
    let is_passing = is_accepted && is_before(leg_end(), end);
    if agreed(is_accepted && (alarms.x != 0u || is_before(next_due(), end))) {
        record_solution(open_record(end, alarms, !is_passing));
    }
    if agreed(is_accepted && !is_passing) {
        take_step();
    }
    if is_passing {
        progress.paused = 1u;
        progress.sweeps = earlier_sweeps;
    } else if is_judged {
        for (var n = 0u; n < MEMORY; n++) {
            memory[n] = next_memory[n];
        }
        progress.is_switched = u32(decision[SWITCH] > 0.0);
        let reason = select(STATUS_STEP_TOO_SMALL, status, status == STATUS_NOT_FINITE);
        progress.status = select(RUNNING, reason, decision[FAIL] > 0.0);
    } else {
        progress.status = status;
    }
}
#else
fn attempt() {
    var alarms: vec2<u32>;
    let status = try_step(&alarms);
    if status == RUNNING {
#if WATCHES
        if agreed(alarms.x != 0u) {
            record_solution(open_record(next_position(), alarms, true));
        }
#endif
        take_step();
    }
    // The guess may be at fault, so a step fails only from γ = 0.
    progress.status = select(status, RUNNING, progress.guessed != 0u);
    progress.guessed = u32(status == RUNNING);
}
#endif

fn is_under_way() -> bool {
    return progress.status == RUNNING && (progress.paused | progress.is_switched) == 0u;
}

fn is_busy() -> bool {
    return is_under_way() && progress.found < launch.quota;
}

// The position from which the trajectory needs `attend` again.
fn next_mark() -> Pair {
    return select_pair(leg_end(), next_due(), !IS_ADAPTIVE && is_before(next_due(), leg_end()));
}

// Before an attempt: records the samples of a fixed step, and pauses at the end of the leg.
fn attend() {
#if !ADAPTIVE
    if agreed(is_busy() && !is_before(position, next_due())) {
        open_record(next_position(), vec2(0u), false);
    }
#endif
    progress.paused |= u32(!is_before(position, leg_end()) && (IS_ADAPTIVE || is_before(position, next_due())));
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    if !join_team(group.x, thread) {
        return;
    }
    arm_fences();
#if COPIES_TABLEAU
    tableau = uploaded_tableau;
#endif
    load_trajectory();
#if STREAMED
    find_inverse_masses();
#endif
    forget_addresses();
    // A software driver runs both arms of a branch, however rare. So `attend` is in an outer loop, and the inner
    // one steps until the next mark. A GPU reads that mark after each step, to save its registers.
    let most = min(launch.attempts, progress.attempts);
    var tried = 0u;
    loop {
        attend();
        if agreed(tried == most || !is_busy()) {
            break;
        }
#if SOFTWARE
        let mark = next_mark();
#endif
        loop {
            attempt();
            tried++;
#if !SOFTWARE
            let mark = next_mark();
#endif
            if agreed(tried == most || !is_before(position, mark) || !is_busy()) {
                break;
            }
        }
    }
    forget_addresses();
    store_trajectory(tried);
    if member == 0u && is_under_way() && progress.found != WAITING && progresses[row].attempts > 0u {
        enrol();
        atomicAdd(&reply.summary.spent, u32(tried == launch.attempts));
    }
    report_back();
}
