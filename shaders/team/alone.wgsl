// One thread takes a whole trajectory, and keeps its stages to itself. chain.wgsl has the same names.

var<private> stages: array<State, POINTS>;
var<private> gauge: u32;

// Returns whether there is a row for this thread.
fn join_team(group: u32, thread: u32) -> bool {
    row = group * WORKGROUP + thread;
    return row < launch.rows;
}

// Waits until every thread of the team has written, or has read, the stages.
fn meet() {}

fn team_max(ranks: vec2<u32>) -> vec2<u32> {
    return ranks;
}

fn team_sum(term: Float) -> Float {
    return term;
}

fn agreed_progress(read: Progress) -> Progress {
    return read;
}

fn put_stage(own: u32, point: u32, slot: u32, x: Pair) {
    stages[point][slot] = x;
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

// The gauge finds the largest ratio of an amount to what is allowed, for each variable on its own scale.
fn add_to_gauge(l: u32, amount: Float, allowed: Float) {
    gauge = max(gauge, bitcast<u32>(f32(amount / (allowed + TINY))) & 0x7fffffffu);
}

// Also empties it. The result is not finite if any amount was not.
fn read_gauge() -> f32 {
    let largest = bitcast<f32>(gauge);
    gauge = 0u;
    return largest;
}
