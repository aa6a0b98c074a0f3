// What the host and the kernel exchange. `src/engine/gpu/records.rs` has the host's side.

struct Launch {
    rows: u32,
    // The most steps that a trajectory may try in this launch.
    attempts: u32,
    // The samples that are due.
    samples: u32,
    // A trajectory waits when it has this many records.
    quota: u32,
    // Each is 0 or 1, as in the host's `Leg`.
    is_judged: u32,
    watches: u32,
    // The passes of the last loop, which shows whether the driver cut loops short.
    canary: u32,
    // For the guards.
    zero: u32,
    decoy: f32,
}

// The fields of the host's `Progress`. Samples count from the first that is due, and steps and sweeps from
// the upload.
struct Progress {
    status: u32,
    paused: u32,
    guessed: u32,
    found: u32,
    sample: u32,
    attempts: u32,
    held: u32,
    has_risen: u32,
    // 1 if it is to go on with the other iteration.
    is_switched: u32,
    taken: u32,
    sweeps: u32,
}

// A step that holds samples or may hold events.
struct Record {
    row: u32,
    first_sample: u32,
    end_sample: u32,
    // One bit for each event: it may lie in the step; its function crosses each level at most once.
    near: u32,
    plain: u32,
    is_taken: u32,
}

struct Summary {
    // The threads of this launch that ran all their loops in full.
    intact: atomic<u32>,
    // The trajectories that have more to do.
    busy: atomic<u32>,
    // The records of all launches so far.
    found: atomic<u32>,
    unused: u32,
    records: array<Record>,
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

// Row by row: the pairs listed in trajectory.wgsl, then its memory or the last step's γ.
@group(0) @binding(2) var<storage, read_write> numbers: array<Float>;
@group(0) @binding(3) var<storage, read_write> progresses: array<Progress>;
// The position at which the leg ends, that of each sample that is due, and one that no trajectory reaches.
@group(0) @binding(4) var<storage, read> marks: array<Pair>;
@group(0) @binding(5) var<storage, read_write> summary: Summary;
// The pairs of each record.
@group(0) @binding(6) var<storage, read_write> recorded: array<Pair>;

const RUNNING = 0u;
const NOT_CONVERGED = 2u;
const NOT_FINITE_STATUS = 3u;
const STEP_TOO_SMALL = 5u;
