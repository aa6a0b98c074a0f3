// The buffers. `src/engine/gpu/layout.rs` defines their structs, their offsets and their numbers.

// What the host reads after a launch.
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

// A compiler that sees two loops read the same entries of the tableau keeps them all in registers in between.
// So every index has this added. It is always 0, but no compiler can tell that it is the same in each phase.
var<private> tableau_shift: u32;

fn reread_tableau(phase: u32) {
#if !COPIES_TABLEAU
    tableau_shift = phase * launch.zero;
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
// The numbers of the model's tables.
var<Entries> entries: array<Pair>;

const RUNNING = STATUS_FINISHED;
