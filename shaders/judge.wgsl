// Runs the programs that judge an attempt under a tolerance. `src/step/` explains each of them.

alias Tails = array<Block_float, TAIL>;

var<private> next_memory: array<Float, MEMORY>;
var<private> decision: array<Float, DECISIONS>;
// See `Name::Noise`.
var<private> noise: array<array<Float, NOISES * WIDTH>, SHARE>;
// WGSL has no empty arrays, hence the spare entries.
var<private> sides: array<Float, SIDES + 1u>;
var<private> guards: array<array<Float, GUARDS + 1u>, POINTS>;
var<private> guard_noise: array<array<Float, GUARDS + 1u>, 2>;

// Begins the findings with those of the variables and of the force's guards. Needs the stages and both ends.
fn examine() {
    share_resolution();
    for (var own = 0u; own < SHARE; own++) {
        find_noise(own, HALF + 1u);
        examine_variables(own);
        for (var point = 0u; point < POINTS; point++) {
            find_guards(own, point);
        }
        find_guard_noise(own, 0u, 0u);
        find_guard_noise(own, END, 1u);
        survey_guards();
    }
}

fn examine_variables(own: u32) {
    let series = solution(own);
    find_sides(own, 1u);
    let first = end_force(own, 0u);
    find_sides(own, END - 1u);
    let last = end_force(own, END);
    var tails: Tails;
    for (var l = 0u; l < WIDTH; l++) {
        let tail = find_tail(own, l, column_N(series, l), array(first[l], last[l]));
        for (var j = 0u; j < TAIL; j++) {
            tails[j][l] = high_N(normalise_N(tail[j]));
        }
    }
    tails = filtered(tails);
    let refiltered = filtered(tails);
    for (var l = 0u; l < WIDTH; l++) {
        add_error(own, l, column_float(gamma[own], l), tail_of(tails, l), tail_of(refiltered, l));
    }
}

fn tail_of(tails: Tails, l: u32) -> array<Float, TAIL> {
    var tail: array<Float, TAIL>;
    for (var j = 0u; j < TAIL; j++) {
        tail[j] = tails[j][l];
    }
    return tail;
}

// The sites of a chain have one unit, so they share the largest of their resolutions.
fn share_resolution() {
#if CHAIN
    for (var group = 0u; group < GROUPS; group++) {
        var largest = 0u;
        for (var own = 0u; own < SHARE; own++) {
            for (var l = 0u; l < COMPONENTS; l++) {
                largest = max(largest, rank(resolution[own][group * COMPONENTS + l]));
            }
        }
        let common_resolution = unrank(team_max(vec2(largest)).x);
        for (var own = 0u; own < SHARE; own++) {
            for (var l = 0u; l < COMPONENTS; l++) {
                resolution[own][group * COMPONENTS + l] = common_resolution;
            }
        }
    }
#endif
}

// Decides on an attempt of so many sweeps, and leaves the next memory.
fn decide(is_solved: bool, sweeps: u32) {
    for (var which = 0u; which < FINDINGS; which++) {
        findings[which] = Float(bitcast<f32>(team_max(vec2(bitcast<u32>(f32(abs(findings[which]))))).x));
    }
    control(array(select(Float(0.0), Float(1.0), is_solved), Float(f32(sweeps)) * (1.0 / WORTHWHILE_SWEEPS)), add_pair(start_time, elapsed));
}

fn enter_in_ledgers() {
    for (var own = 0u; own < SHARE; own++) {
        if is_writer(own) {
            for (var l = 0u; l < WIDTH; l++) {
                enter_in_ledger(own, l);
            }
        }
    }
}
