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
// From `launch.first_mark` on: the position at which the leg ends, that of each sample that is due, and one that no
// trajectory reaches.
var<Marks> marks: array<Pair>;
var<Summary> reply: Reply;
// The pairs of each record.
var<Recorded> recorded: array<Pair>;
// The numbers of the model's tables.
var<Entries> entries: array<Pair>;

const RUNNING = STATUS_FINISHED;

// A launch lists the rows that have more to do, and the next takes only those. So two rosters are used in turn.
fn row_at(place: u32) -> u32 {
    let listed = select(progresses[place].even_entry, progresses[place].odd_entry, launch.roster == 1u);
    return select(place + select(0u, launch.packet, launch.roster == SIDE_ROWS), listed, launch.roster < WHOLE_PACKET);
}

fn enrol(row: u32) {
    let place = atomicAdd(&reply.summary.busy, 1u);
    // The test reads `row` too, since lavapipe compiles a kernel anew for each value of a uniform that it branches on.
    if (launch.roster | (row & launch.zero)) == 1u {
        progresses[place].even_entry = row;
    } else {
        progresses[place].odd_entry = row;
    }
}

// After 65,535 passes of all its loops, lavapipe silently leaves each further loop after one pass. So every thread
// ends with a loop of three passes, whose result the host checks.
fn report_back(row: u32) {
    var value = 1u;
    for (var n = 0u; n < launch.canary + (row & launch.zero); n++) {
        value = value * value + 1u;
    }
    atomicAdd(&reply.summary.intact, u32(value == 26u));
}
