// What the host and the kernel exchange. `src/engine/gpu/records.rs` has the host's side.

struct Launch {
    rows: u32,
    // The most steps that a trajectory may try in this launch.
    attempts: u32,
    // Step numbers here count from a base, which is base_high·2²² + base_low.
    base_high: u32,
    base_low: u32,
    until: u32,
    // The steps in `keep`, which ends with one more that no trajectory reaches.
    keeps: u32,
    // A trajectory pauses when it has this many brackets. With 0 nothing is watched.
    quota: u32,
    // The passes of the last loop, which shows whether the driver cut loops short.
    canary: u32,
    tolerance: f32,
    // For the guards.
    zero: u32,
    decoy: f32,
    unused: u32,
}

// The fields of the host's `Progress`, and the place in `keep` of the next state to keep.
struct Progress {
    step: u32,
    part: u32,
    tries: u32,
    level: u32,
    wait: u32,
    status: u32,
    guessed: u32,
    found: u32,
    kept: u32,
    taken: u32,
    sweeps: u32,
}

// A step in which an event may lie.
struct Bracket {
    row: u32,
    step: u32,
    part: u32,
    level: u32,
    // One bit for each event: it may lie in the step; its function crosses each level at most once.
    near: u32,
    plain: u32,
}

struct Summary {
    // The threads of this launch that ran all their loops in full.
    intact: atomic<u32>,
    // The trajectories that have more to do.
    busy: atomic<u32>,
    // The brackets of all launches so far.
    found: atomic<u32>,
    unused: u32,
    brackets: array<Bracket>,
}

// An entry of the tableau: high, low, and the two halves of high.
alias Entry = vec4<Float>;

// Only the nodes with c ≥ ½ are stored; see `src/method/folded.rs`.
struct Tableau {
    integrals: array<array<Entry, S>, HALF>,
    weights: array<array<Entry, S>, HALF>,
    xi: array<Entry, S>,
    // Continues the first terms of a step's series over the next step.
    continuation: array<array<Entry, CONTINUED>, CONTINUED>,
}

@group(0) @binding(0) var<uniform> launch: Launch;
#if COPIES_TABLEAU
// Software drivers are several times slower if the step loop reads the buffer itself. A GPU has too few
// registers for a copy.
@group(0) @binding(1) var<uniform> uploaded_tableau: Tableau;
var<private> tableau: Tableau;
#else
@group(0) @binding(1) var<uniform> tableau: Tableau;
#endif

// Always 0. A compiler cannot know, so it reads the tableau anew in each phase of a step and need not hold it.
var<private> reading: u32;

fn begin_phase(phase: u32) {
#if !COPIES_TABLEAU
    reading = phase * launch.zero;
#endif
}

// Row by row: the pairs listed in trajectory.wgsl, then the last step's γ.
@group(0) @binding(2) var<storage, read_write> numbers: array<Float>;
@group(0) @binding(3) var<storage, read_write> progresses: array<Progress>;
@group(0) @binding(4) var<storage, read> keep: array<u32>;
@group(0) @binding(5) var<storage, read_write> kept: array<Pair>;
@group(0) @binding(6) var<storage, read_write> summary: Summary;
// For each bracket, what its trajectory carried before the step and after it.
@group(0) @binding(7) var<storage, read_write> bracket_ends: array<Pair>;

const RUNNING = 0u;
const NOT_CONVERGED = 2u;
const NOT_FINITE_STATUS = 3u;
const STEP_TOO_SMALL = 5u;
