// The part of one trajectory that a thread holds during a launch.
//
// A team of THREADS threads takes a trajectory of SITES sites, and each thread owns SHARE of them.
// A model that is no long chain or lattice is one site. A site has ORDER blocks of WHOLE_WIDTH variables, and a
// block has GROUPS groups of COMPONENTS: the trajectory's own, then each deviation vector's. The sweeps loop over PARTS of WIDTH
// variables. A part is a site, or with shelved.wgsl one group, or with streamed.wgsl one variable of a group.
//
// A `var<shelved>` is in storage if the kernel has the first of these, and is read and written entry by entry. A
// `var<parted>` is there if it has the second. Otherwise, and on a software driver, both are private.
// A loop with ON_SHELF in its bound is unrolled unless there is a shelf.

alias State = array<Pair, SLOTS>;

// Point 0 is the step's start and point END its end. The nodes lie between, in order.
const END = POINTS - 1u;

var<private> member: u32;
var<private> progress: Progress;
var<private> start_time: Pair;
var<private> origin: Pair;
var<private> unit: Pair;
var<private> position: Pair;
var<shelved> memory: array<Float, MEMORY>;
// WGSL has no empty arrays, hence the spare entries.
var<shelved> coefficient: array<Pair, COEFFICIENTS + 1u>;
#if VARIES_BY_SITE
var<private> site_coefficient: array<array<Pair, SITE_COEFFICIENTS>, SHARE>;
#endif
var<shelved> tally: array<Pair, TALLIES + 1u>;
var<shelved> state: array<array<Pair, WHOLE_SLOTS>, SHARE>;
var<parted> gamma: array<Series_float, PARTS>;

// The number here of a point as the passes count them. They have a node at ½ only once.
fn held_point(point: u32) -> u32 {
    return point + u32(point > REPEATED_POINT);
}

// Threads beyond the last site repeat its work, and write nothing.
fn site_of(own: u32) -> u32 {
    return min(member + own * THREADS, SITES - 1u);
}

fn is_writer(own: u32) -> bool {
    return SHARE * THREADS == SITES || member + own * THREADS < SITES;
}

#if !SHELVED
// The state from which the sweeps start.
fn start_of(own: u32) -> State {
    return state[own];
}

// Of the last solution.
fn series_entry(own: u32, j: u32, l: u32) -> Pair {
    return Pair(gamma[own][j][l], correction[own][j][l]);
}

fn set_guess(own: u32, j: u32, l: u32, x: Float) {
    gamma[own][j][l] = x;
}
#endif

fn read_pair(first: u32, index: u32) -> Pair {
    let at = row * ROW_END + first + 2u * index;
    return Pair(numbers[at], numbers[at + 1u]);
}

fn write_pair(first: u32, index: u32, x: Pair) {
    let at = row * ROW_END + first + 2u * index;
    numbers[at] = x.high;
    numbers[at + 1u] = x.low;
}

fn gamma_place(own: u32, j: u32, l: u32) -> u32 {
    return row * ROW_END + ROW_FLOATS + (j * WHOLE_WIDTH + l) * SITES + site_of(own);
}

// The ledgers stay in storage, since the sweeps do not need them.
fn ledger_place(own: u32, entry: u32, l: u32) -> u32 {
    return gamma_place(own, entry, l) + MEMORY;
}

fn read_clock() {
    start_time = read_pair(ROW_START, 0u);
    origin = read_pair(ROW_ORIGIN, 0u);
    unit = read_pair(ROW_UNIT, 0u);
}

fn load_trajectory() {
    progress = progresses[row];
    progress.found = 0u;
    read_clock();
    position = read_pair(ROW_POSITION, 0u);
#if ADAPTIVE
    for (var n = 0u; n < MEMORY; n++) {
        memory[n] = numbers[row * ROW_END + ROW_FLOATS + n];
    }
#endif
    for (var n = 0u; n < COEFFICIENTS; n++) {
        coefficient[n] = read_pair(ROW_COEFFICIENTS, n);
    }
    for (var n = 0u; n < TALLIES; n++) {
        tally[n] = read_pair(ROW_TALLIES, n);
    }
    for (var own = 0u; own < SHARE; own++) {
        for (var slot = 0u; slot < WHOLE_SLOTS + ON_SHELF; slot++) {
            state[own][slot] = read_pair(ROW_STATE, slot * SITES + site_of(own));
        }
#if VARIES_BY_SITE
        for (var n = 0u; n < SITE_COEFFICIENTS; n++) {
            site_coefficient[own][n] = read_pair(ROW_COEFFICIENTS, COEFFICIENTS + n * SITES + site_of(own));
        }
#endif
#if !ADAPTIVE
        for (var j = 0u; j < S + ON_SHELF; j++) {
            for (var l = 0u; l < WHOLE_WIDTH + ON_SHELF; l++) {
                set_guess(own, j, l, numbers[gamma_place(own, j, l)]);
            }
        }
#endif
    }
}

fn store_trajectory(tried: u32) {
    if member == 0u {
        // Field by field, so that those which never change need no registers.
        progresses[row].status = progress.status;
        progresses[row].paused = progress.paused;
        progresses[row].guessed = progress.guessed;
        progresses[row].found = progress.found;
        progresses[row].sample = progress.sample;
        if COUNTED_MASK != 0u {
            progresses[row].spare = progress.spare;
        }
        progresses[row].attempts -= tried;
        progresses[row].held = progress.held;
        progresses[row].has_risen = progress.has_risen;
        progresses[row].sweeps = progress.sweeps;
        write_pair(ROW_POSITION, 0u, position);
#if ADAPTIVE
        progresses[row].is_switched = progress.is_switched;
        progresses[row].taken = progress.taken;
        for (var n = 0u; n < MEMORY; n++) {
            numbers[row * ROW_END + ROW_FLOATS + n] = memory[n];
        }
#endif
        for (var n = 0u; n < TALLIES; n++) {
            write_pair(ROW_TALLIES, n, tally[n]);
        }
    }
    for (var own = 0u; own < SHARE; own++) {
        if is_writer(own) {
            for (var slot = 0u; slot < WHOLE_SLOTS + ON_SHELF; slot++) {
                write_pair(ROW_STATE, slot * SITES + site_of(own), state[own][slot]);
            }
#if !ADAPTIVE
            for (var j = 0u; j < S + ON_SHELF; j++) {
                for (var l = 0u; l < WHOLE_WIDTH + ON_SHELF; l++) {
                    numbers[gamma_place(own, j, l)] = series_entry(own, j, l).high;
                }
            }
#endif
        }
    }
}
