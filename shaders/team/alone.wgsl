// One thread takes a whole trajectory, and keeps its stages to itself. chain.wgsl has the same names.

var<private> stages: array<State, POINTS>;
var<private> norm: u32;

// Returns whether there is a row for this thread.
fn join_team(group: u32, thread: u32) -> bool {
#if SHELVED
    shelf = group;
    lane = thread;
#endif
    let place = group * WORKGROUP + thread;
    row = row_at(select(0u, place, place < launch.rows));
    return place < launch.rows;
}

// Waits until every thread of the team has written, or has read, the stages.
fn team_barrier() {}

// The largest value over the team's threads.
fn team_max(ranks: vec2<u32>) -> vec2<u32> {
    return ranks;
}

// A condition that all threads of the team share, in a form that may decide whether a barrier follows.
fn agreed(condition: bool) -> bool {
    return condition;
}

fn put_stage(own: u32, point: u32, slot: u32, x: Pair) {
    stages[point][slot] = x;
}

// Without this a GPU's compiler keeps the force's intermediate values at all nodes, for reuse in the slopes.
fn forget_stage(point: u32) {
#if !SOFTWARE
    for (var slot = 0u; slot < SLOTS; slot++) {
        stages[point][slot].high = fence(stages[point][slot].high);
    }
#endif
}

fn own_stage(own: u32, point: u32, slot: u32) -> Pair {
    return stages[point][slot];
}

// What the force on a site reads.
fn force_input(own: u32, point: u32, index: u32) -> Pair {
    return stages[point][index];
}

// Any variable of the trajectory.
fn any_stage(point: u32, index: u32) -> Pair {
    return stages[point][index];
}

// The norm of a residual is the largest ratio of any variable's amount to what it is allowed.
fn add_to_norm(l: u32, amount: Float, allowed: Float) {
    norm = max(norm, bitcast<u32>(f32(amount / (allowed + TINY))) & 0x7fffffffu);
}

// Also empties it. The result is agreed, and is not finite if any amount was not.
fn read_norm() -> f32 {
    let largest = bitcast<f32>(norm);
    norm = 0u;
    return largest;
}
