// The buffers. `src/engine/gpu/layout.rs` defines their structs, their offsets and their numbers.

struct Reply {
    summary: Summary,
    records: array<Record>,
}

// An entry of the tableau: high, low, and the two halves of high.
alias Entry = vec4<Float>;

var<Launch> launch: Launch;
#if COPIES_TABLEAU
// Software drivers are several times slower if the step loop reads the buffer itself. A GPU has too few
// registers for a copy.
var<Tableau> uploaded_tableau: Tableau;
var<private> tableau: Tableau;
#else
var<Tableau> tableau: Tableau;
#endif

// Always 0. A compiler cannot know, so it reads the tableau anew in each phase of a step and need not hold it.
var<private> reading: u32;

fn begin_phase(phase: u32) {
#if !COPIES_TABLEAU
    reading = phase * launch.zero;
#endif
}

// The rows.
var<Numbers> numbers: array<Float>;
var<Progress> progresses: array<Progress>;
// The position at which the leg ends, that of each sample that is due, and one that no trajectory reaches.
var<Marks> marks: array<Pair>;
var<Summary> reply: Reply;
// The pairs of each record.
var<Recorded> recorded: array<Pair>;

const RUNNING = STATUS_FINISHED;
