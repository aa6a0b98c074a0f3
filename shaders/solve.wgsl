// Solves γ = Φ(γ) in two phases. Plain sweeps bring γ near. Then the residual r is taken once in the
// full precision, and sweeps of the linearised map sum δ = r + Φ′r + Φ′²r + … in single floats.
//
// An iteration run to the end in floating point stalls on the side that it came from, and the energy
// drifts. The terms of δ have no such floor, so γ + δ has no side.

// The plain sweeps end when a residual is below NEAR times the force plus NOISE times its round-off.
#if DF64
const NEAR = 4.0 * FLOAT_EPSILON;
const NOISE = 4.0 * FLOAT_EPSILON;
#else
const NEAR = select(0x1p-34, 0x1p-14, FLOAT_EPSILON > 1e-10);
const NOISE = 64.0 * FLOAT_EPSILON;
#endif
// What may be left of δ, in ε. It has the same sign step after step, so it must be far below round-off.
const REMAINDER = 0x1p-15;

// Room for a series, or for the tail of one.
alias Blocks = array<Block_float, FILTERED>;

var<private> residual: array<Series_float, SHARE>;
// The last term of δ, and the sum of them all.
var<private> improved: array<Series_float, SHARE>;
var<private> delta: array<Series_float, SHARE>;
// What γ lacks: δ, or in df64 the low parts after the rounds so far.
var<private> correction: array<Series_float, SHARE>;
// For each variable: the size of its force, and the scale of the force's round-off.
var<private> force_size: array<Block_float, SHARE>;
var<private> force_noise: array<Block_float, SHARE>;
// The same two together, times ε.
var<private> resolution: array<Block_float, SHARE>;
var<private> slopes: array<array<Slope, POINTS>, SHARE>;

// Tells a slow or transiently growing iteration from a hopeless one.
struct Monitor {
    sweeps: u32,
    // Sweeps since the least size.
    idle: u32,
    least: f32,
}

// An attempt that is judged is given up early, since a shorter one can follow.
fn most_sweeps() -> u32 {
    return select(MOST_SWEEPS, HOPELESS_SWEEPS, IS_ADAPTIVE && IS_FIXED_POINT && launch.is_judged != 0u);
}

fn is_hopeless(monitor: ptr<function, Monitor>, size: f32) -> bool {
    let is_least = (*monitor).sweeps == 0u || size < (*monitor).least;
    let idle = select((*monitor).idle + 1u, 0u, is_least);
    *monitor = Monitor((*monitor).sweeps + 1u, idle, select((*monitor).least, size, is_least));
    return bitcast<u32>(size) >= NOT_FINITE || idle > PATIENCE || (*monitor).sweeps >= most_sweeps();
}

// The sum of the magnitudes of a variable's first `terms` coefficients.
fn magnitude(series: Series_float, l: u32, terms: u32) -> Float {
    var sum = abs(series[0][l]);
    for (var j = 1u; j < S; j++) {
        if j < terms {
            sum += abs(series[j][l]);
        }
    }
    return sum;
}

fn add_series(a: Series_float, b: Series_float) -> Series_float {
    var sum = a;
    for (var j = 0u; j < S; j++) {
        for (var l = 0u; l < WIDTH; l++) {
            sum[j][l] += b[j][l];
        }
    }
    return sum;
}

// Takes the scales from this very sweep, so that a wild one cannot excuse a later one.
fn measure_force(own: u32, sweeps: u32) {
    var rate: Block_float;
    for (var l = 0u; l < WIDTH; l++) {
        rate[l] = magnitude(gamma[own], l, 2u);
        force_size[own][l] = rate[l] + magnitude(residual[own], l, S);
    }
    var spread: array<Float, SLOTS>;
    for (var n = 0u; n < ORDER; n++) {
        const first = (ORDER - 1u - n) * WIDTH;
#if HAS_VELOCITY
        if first == 0u {
            rate = velocity_float(rate);
        }
#endif
        for (var l = 0u; l < WIDTH; l++) {
            rate[l] = abs(state[own][first + l].high) + abs(step.high * rate[l]);
            spread[first + l] = rate[l];
        }
    }
    force_noise[own] = round_off(own, HALF + 1u, spread);
#if WIDE
    // See `Problem::shared_round_off`.
    var largest: array<Float, GROUPS>;
    for (var l = 0u; l < WIDTH; l++) {
        largest[l / COMPONENTS] = max(largest[l / COMPONENTS], force_noise[own][l]);
    }
    let share = select(Float(0.0), FLOAT_EPSILON, sweeps >= LATE);
    for (var l = 0u; l < WIDTH; l++) {
        force_noise[own][l] = max(force_noise[own][l], share * largest[l / COMPONENTS]);
    }
#endif
}

// The plain sweeps. Except in df64 they leave the stages and the residual of the last γ.
fn approach() -> u32 {
    var monitor: Monitor;
    var previous = 0.0;
#if DF64
    // The contraction, as last seen above round-off, and the error that it predicts.
    var rate = 1.0;
    var left = 1.0;
#endif
    var status = RUNNING;
    loop {
        for (var own = 0u; own < SHARE; own++) {
            expand_float(own, gamma[own], state[own], BLOCKS_READ);
        }
        meet();
        for (var own = 0u; own < SHARE; own++) {
            residual[own] = residual_float(own, gamma[own]);
            measure_force(own, monitor.sweeps);
            for (var l = 0u; l < WIDTH; l++) {
                let allowed = NEAR * force_size[own][l] + NOISE * force_noise[own][l];
                add_to_gauge(l, magnitude(residual[own], l, S), allowed);
            }
        }
        let size = read_gauge();
        let is_number = bitcast<u32>(size) < NOT_FINITE;
        let is_given_up = is_hopeless(&monitor, size);
#if DF64
        // What the next residual holds must be round-off, which has no side. The rounds in df64 mend a stall.
        let has_stalled = (size <= 16.0 && 2.0 * size > previous) || (size <= 0x1p12 && monitor.idle > 2u);
        rate = select(rate, size / max(previous, size), size > 1.0);
        left = rate * select(min(size, left), size, size > 1.0);
        let is_near = is_number && (left <= 0x1p-6 || has_stalled);
        previous = size;
#else
        let is_near = is_number && size <= 1.0;
        if is_near {
            break;
        }
#endif
        for (var own = 0u; own < SHARE; own++) {
            gamma[own] = add_series(gamma[own], improvement(residual[own]));
#if !DF64
            // A quick iteration may land within a few units in the last place. The next sweep would then
            // repeat the roundings of this one, which have its side. So γ is moved off by a little.
            let blur = select(Float(0.0), Float(NEAR / 32.0), IS_FIXED_POINT && monitor.sweeps < LATE);
            for (var l = 0u; l < WIDTH; l++) {
                gamma[own][0][l] += select(blur, -blur, monitor.sweeps % 2u == 0u) * force_size[own][l];
            }
#endif
        }
        if is_near || is_given_up {
            let blame = select(NOT_CONVERGED, NOT_FINITE_STATUS, !is_number && monitor.sweeps <= 2u);
            status = select(blame, RUNNING, is_near);
            break;
        }
    }
    progress.sweeps += monitor.sweeps;
    return status;
}

// The largest entry of `residual`, in units of `resolution`.
fn residual_size() -> f32 {
    for (var own = 0u; own < SHARE; own++) {
        for (var l = 0u; l < WIDTH; l++) {
            let amount = magnitude(residual[own], l, S);
            add_to_gauge(l, amount, resolution[own][l] + 0x1p-60 * amount);
        }
    }
    return read_gauge();
}

// Adds the improvement of `residual` to δ.
fn add_term(own: u32) {
    let term = improvement(residual[own]);
    for (var j = 0u; j < S; j++) {
        for (var l = 0u; l < WIDTH; l++) {
            // Only the first coefficients reach the next state, so the others need no room of their own.
            if IS_DF64 || j < ORDER {
                delta[own][j][l] += term[j][l];
            } else {
                gamma[own][j][l] += term[j][l];
            }
        }
    }
    improved[own] = term;
}

// Finds δ from the stages and their residual. Returns the size in ε of the largest term that came from
// the slopes, or −1 if the terms do not die out. If that exceeds `trusted`, another round follows, and
// this one stops at a term below `enough`.
fn correct(trusted: f32, enough: f32) -> f32 {
    begin_phase(2u);
    for (var own = 0u; own < SHARE; own++) {
        for (var node = 0u; node < NODES; node++) {
            slopes[own][node + 1u] = slope(own, node + 1u);
#if !SOFTWARE
            // Or the compiler would also hold the parts of the force that it can use again.
            for (var n = 0u; n < SLOPES; n++) {
                slopes[own][node + 1u][n] = guard(slopes[own][node + 1u][n]);
            }
#endif
        }
        for (var l = 0u; l < WIDTH; l++) {
            resolution[own][l] = EPSILON * (force_size[own][l] + force_noise[own][l]);
        }
        delta[own] = Series_float();
    }
    var previous = 0.0;
    var response = 0.0;
    var sweeps = 0u;
    loop {
        let size = residual_size();
        let is_negligible = size <= REMAINDER || (size <= 4.0 && size * size <= REMAINDER * previous);
        response = select(max(response, size), 0.0, sweeps == 0u);
        let is_spent = is_negligible || (IS_DF64 && response > trusted && size <= enough);
        previous = size;
        for (var own = 0u; own < SHARE; own++) {
            add_term(own);
        }
        // The plain sweeps contracted, so these nearly always do.
        if is_spent || sweeps == most_sweeps() || bitcast<u32>(size) >= NOT_FINITE {
            response = select(-1.0, select(0.0, response, IS_DF64), is_spent && bitcast<u32>(size) < NOT_FINITE);
            break;
        }
        sweeps++;
        for (var own = 0u; own < SHARE; own++) {
            expand_float(own, improved[own], State(), BLOCKS_READ);
        }
        meet();
        for (var own = 0u; own < SHARE; own++) {
            var next = left_over(residual[own], improved[own]);
            for (var i = 0u; i < HALF; i++) {
                let upper = HALF + 1u + i;
                project_float(&next, i, change(own, upper, upper), change(own, HALF - i, HALF - i));
            }
            residual[own] = next;
        }
    }
    progress.sweeps += sweeps;
    return response;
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

// γ + δ in the full precision.
fn solution(own: u32) -> Series_N {
    var series: Series_N;
    for (var j = 0u; j < S; j++) {
        for (var l = 0u; l < WIDTH; l++) {
#if DF64
            series[j][l] = Pair(gamma[own][j][l], correction[own][j][l]);
#else
            series[j][l] = gamma[own][j][l] + correction[own][j][l];
#endif
        }
    }
    return series;
}

#if !DF64
// rounds.wgsl has this for df64.
fn refine() -> bool {
    let is_solved = correct(0.0, 0.0) >= 0.0;
    for (var own = 0u; own < SHARE; own++) {
        correction[own] = delta[own];
    }
    return is_solved;
}
#endif

// Leaves the solution in `gamma` and `correction`, or returns why there is none.
fn solve() -> u32 {
    begin_phase(0u);
    prepare_iteration();
    var status = approach();
    for (var own = 0u; own < SHARE; own++) {
        correction[own] = Series_float();
    }
    if status == RUNNING {
        status = select(NOT_CONVERGED, RUNNING, refine());
    }
    return status;
}
