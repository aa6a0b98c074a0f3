// The part of one trajectory that a thread holds during a launch.
//
// A team of THREADS threads takes a trajectory of SITES sites, and each thread owns SHARE of them.
// A model that is not a long chain is one site. A site has ORDER blocks of WIDTH variables, and a
// block has GROUPS groups of COMPONENTS: the trajectory's own, then each deviation vector's.

alias State = array<Pair, SLOTS>;

// Point 0 is the step's start and point END its end. The nodes lie between, in order.
const END = POINTS - 1u;

// A row holds these pairs: the run's start time, the row's origin, its whole step, and then the rest.
const COEFFICIENTS_AT = 3u;
const STATE_AT = COEFFICIENTS_AT + COEFFICIENTS;
const CARRIED = SLOTS * SITES + TALLIES;
const GAMMA_AT = 2u * (STATE_AT + CARRIED);
const ROW_SIZE = GAMMA_AT + S * WIDTH * SITES;

var<private> row: u32;
var<private> member: u32;
var<private> progress: Progress;
var<private> start_time: Pair;
var<private> origin: Pair;
var<private> whole_step: Pair;
// WGSL has no empty arrays, hence the spare entries.
var<private> coefficient: array<Pair, COEFFICIENTS + 1u>;
var<private> tally: array<Pair, TALLIES + 1u>;
var<private> state: array<State, SHARE>;
var<private> gamma: array<Series_float, SHARE>;

// Threads beyond the last site repeat its work, and write nothing.
fn site_of(own: u32) -> u32 {
    return min(member + own * THREADS, SITES - 1u);
}

fn is_writer(own: u32) -> bool {
    return SHARE * THREADS == SITES || member + own * THREADS < SITES;
}

fn read_pair(place: u32) -> Pair {
    let at = row * ROW_SIZE + 2u * place;
    return Pair(numbers[at], numbers[at + 1u]);
}

fn write_pair(place: u32, x: Pair) {
    let at = row * ROW_SIZE + 2u * place;
    numbers[at] = x.high;
    numbers[at + 1u] = x.low;
}

fn gamma_place(own: u32, j: u32, l: u32) -> u32 {
    return row * ROW_SIZE + GAMMA_AT + (j * WIDTH + l) * SITES + site_of(own);
}

fn load_trajectory() {
    progress = agreed_progress(progresses[row]);
    start_time = read_pair(0u);
    origin = read_pair(1u);
    whole_step = read_pair(2u);
    for (var n = 0u; n < COEFFICIENTS; n++) {
        coefficient[n] = read_pair(COEFFICIENTS_AT + n);
    }
    for (var n = 0u; n < TALLIES; n++) {
        tally[n] = read_pair(STATE_AT + SLOTS * SITES + n);
    }
    for (var own = 0u; own < SHARE; own++) {
        for (var slot = 0u; slot < SLOTS; slot++) {
            state[own][slot] = read_pair(STATE_AT + slot * SITES + site_of(own));
        }
        for (var j = 0u; j < S; j++) {
            for (var l = 0u; l < WIDTH; l++) {
                gamma[own][j][l] = numbers[gamma_place(own, j, l)];
            }
        }
    }
}

fn store_trajectory() {
    if member == 0u {
#if ADAPTIVE
        progresses[row] = progress;
#else
        // The fields that never change then need no registers.
        progresses[row].step = progress.step;
        progresses[row].status = progress.status;
        progresses[row].guessed = progress.guessed;
        progresses[row].kept = progress.kept;
        progresses[row].sweeps = progress.sweeps;
#if WATCHES
        progresses[row].found = progress.found;
#endif
#endif
        for (var n = 0u; n < TALLIES; n++) {
            write_pair(STATE_AT + SLOTS * SITES + n, tally[n]);
        }
    }
    for (var own = 0u; own < SHARE; own++) {
        if is_writer(own) {
            for (var slot = 0u; slot < SLOTS; slot++) {
                write_pair(STATE_AT + slot * SITES + site_of(own), state[own][slot]);
            }
            for (var j = 0u; j < S; j++) {
                for (var l = 0u; l < WIDTH; l++) {
                    numbers[gamma_place(own, j, l)] = gamma[own][j][l];
                }
            }
        }
    }
}

// Hands the state to the host, which makes samples from it.
fn keep_state() {
    let first = (row * launch.keeps + progress.kept) * SLOTS * SITES;
    for (var own = 0u; own < SHARE; own++) {
        if is_writer(own) {
            for (var slot = 0u; slot < SLOTS; slot++) {
                kept[first + slot * SITES + site_of(own)] = state[own][slot];
            }
        }
    }
    progress.kept++;
}
