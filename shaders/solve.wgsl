// Solves γ = Φ(γ) in two phases, which docs/method.md derives. `approach` brings γ near by plain sweeps.
// Then the residual r is taken once in the full precision, and `correct` sums δ = r + Φ′r + Φ′²r + … in
// single floats. `src/step/thresholds.rs` explains the constants.

var<parted> residual: array<Series_float, PARTS>;
// The last term of δ, and the sum of them all.
var<parted> improved: array<Series_float, PARTS>;
var<parted> delta: array<Series_float, PARTS>;
// What γ lacks: δ, or in df64 the low parts after the rounds so far.
var<parted> correction: array<Series_float, PARTS>;
// For each variable: the size of its force, and the scale of the force's round-off.
var<parted> force_size: array<Block_float, PARTS>;
var<parted> force_noise: array<Block_float, PARTS>;
// The same two together, times ε.
var<parted> resolution: array<Block_float, PARTS>;
#if !STREAMED
var<private> slopes: array<array<Slope, POINTS>, PARTS>;
#endif

#if DF64
// Whether the plain sweeps ended on a residual above `WILD`.
var<private> is_wild: bool;
#endif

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

// How large each variable may become within the step.
fn spread_of(own: u32) -> array<Float, SLOTS> {
    var rate: Block_float;
    for (var l = 0u; l < WIDTH; l++) {
        rate[l] = magnitude(gamma[own], l, 2u);
    }
    var spread: array<Float, SLOTS>;
    let start = start_of(own);
    for (var n = 0u; n < ORDER; n++) {
        const first = (ORDER - 1u - n) * WIDTH;
#if HAS_VELOCITY
        if first == 0u {
            rate = velocity_float(own, rate);
        }
#endif
        for (var l = 0u; l < WIDTH; l++) {
            rate[l] = abs(start[first + l].high) + abs(step.high * rate[l]);
            spread[first + l] = rate[l];
        }
    }
    return spread;
}

// Sets the size of each force and the scale of its round-off. Both come from this sweep alone: the huge values
// of an early sweep would make a later residual look small.
fn measure_force(own: u32, sweeps: u32) {
    for (var l = 0u; l < WIDTH; l++) {
        force_size[own][l] = magnitude(gamma[own], l, 2u) + magnitude(residual[own], l, S);
    }
#if IN_TURN
    if solved_group == 0u {
        force_noise[own] = round_off(own, HALF + 1u, spread_of(own));
    } else {
        force_noise[own] = tangent_round_off(own, HALF + 1u, spread_of(own));
    }
#else
    force_noise[own] = round_off(own, HALF + 1u, spread_of(own));
#endif
#if WIDE
    // See `Problem::shared_round_off`.
    var largest: array<Float, GROUPS>;
#if STREAMED
    largest[0] = largest_round_off;
#endif
    for (var l = 0u; l < WIDTH; l++) {
        largest[l / COMPONENTS] = max(largest[l / COMPONENTS], force_noise[own][l]);
    }
    let share = select(Float(0.0), FLOAT_EPSILON, sweeps >= LATE);
    for (var l = 0u; l < WIDTH; l++) {
        force_noise[own][l] = max(force_noise[own][l], share * largest[l / COMPONENTS]);
    }
#endif
}

// The largest share of its force that a residual has.
fn relative_residual() -> f32 {
    for (var own = 0u; own < PARTS; own++) {
        for (var l = 0u; l < WIDTH; l++) {
            add_to_norm(l, magnitude(residual[own], l, S), force_size[own][l]);
        }
    }
    return read_norm();
}

// The plain sweeps. Except in df64 they leave the stages and the residual of the last γ.
fn approach() -> u32 {
    var monitor: Monitor;
    var previous = 0.0;
#if DF64
    // Below round-off the residual says nothing. So the error that is `left` is carried on by the last `rate`
    // of contraction that was seen above it.
    var rate = 1.0;
    var left = 1.0;
    is_wild = false;
#endif
    var status = RUNNING;
    loop {
        for (var own = 0u; own < PARTS; own++) {
            expand_float(own, gamma[own], start_of(own), BLOCKS_READ);
        }
        team_barrier();
#if STREAMED
        stream_sweep();
#endif
        for (var own = 0u; own < PARTS; own++) {
#if IN_TURN
            if solved_group == 0u {
                residual[own] = residual_float(own, gamma[own]);
            } else {
                residual[own] = with_changes(own, negated_float(gamma[own]));
            }
#else
            residual[own] = residual_float(own, gamma[own]);
#endif
            measure_force(own, monitor.sweeps);
            for (var l = 0u; l < WIDTH; l++) {
                let allowed = GOAL_OF_FORCE * force_size[own][l] + GOAL_OF_ROUND_OFF * force_noise[own][l];
                add_to_norm(l, magnitude(residual[own], l, S), allowed);
            }
        }
        let size = read_norm();
        let is_number = bitcast<u32>(size) < NOT_FINITE;
        let is_given_up = is_hopeless(&monitor, size);
#if DF64
        let is_crawling = size <= NEAR_STALL && 2.0 * size > previous;
        let has_stalled = is_crawling || (size <= FAR_STALL && monitor.idle > STALLED_SWEEPS);
        rate = select(rate, size / max(previous, size), size > 1.0);
        left = rate * select(min(size, left), size, size > 1.0);
        let is_near = is_number && (left <= UNBIASED || has_stalled);
        previous = size;
        if is_near {
            if relative_residual() > WILD {
                is_wild = true;
                break;
            }
        }
#else
        let is_near = is_number && size <= 1.0;
        if is_near {
            break;
        }
#endif
        for (var own = 0u; own < PARTS; own++) {
            gamma[own] = add_series(gamma[own], improvement(residual[own]));
#if !DF64
            // A quick iteration may land within a few units in the last place. The next residual would then
            // repeat the roundings of this sweep, and their bias. So γ is dithered.
            let is_early = IS_FIXED_POINT && monitor.sweeps < LATE;
            let dither = select(Float(0.0), Float(KERNEL_FORCE_DITHER * GOAL_OF_FORCE), is_early);
            for (var l = 0u; l < WIDTH; l++) {
                gamma[own][0][l] += select(dither, -dither, monitor.sweeps % 2u == 0u) * force_size[own][l];
            }
#endif
        }
        if is_near || is_given_up {
            let blame = select(STATUS_NOT_CONVERGED, STATUS_NOT_FINITE, !is_number && monitor.sweeps <= EARLY_SWEEPS);
            status = select(blame, RUNNING, is_near);
            break;
        }
    }
    progress.sweeps += monitor.sweeps;
    return status;
}

// The largest entry of `residual`, in units of `resolution`.
fn residual_size() -> f32 {
    for (var own = 0u; own < PARTS; own++) {
        for (var l = 0u; l < WIDTH; l++) {
            let amount = magnitude(residual[own], l, S);
            // The second term keeps the ratio within the range of f32.
            add_to_norm(l, amount, resolution[own][l] + 0x1p-60 * amount);
        }
    }
    return read_norm();
}

// Adds the improvement of `residual` to δ.
fn add_term(own: u32) {
    let term = improvement(residual[own]);
    for (var j = 0u; j < S; j++) {
        for (var l = 0u; l < WIDTH; l++) {
            // Only the first ORDER coefficients reach the next state. The rest may be rounded into γ.
            if IS_DF64 || j < ORDER {
                delta[own][j][l] += term[j][l];
            } else {
                gamma[own][j][l] += term[j][l];
            }
        }
    }
    improved[own] = term;
}

// At the trajectory's stages.
fn find_slopes() {
#if SHELVED
    for (var own = 0u; own < PARTS; own++) {
        stage_trajectory(own);
    }
#endif
#if STREAMED
    stream_slopes();
#else
    for (var own = 0u; own < PARTS; own++) {
        for (var node = 0u; node < NODES; node++) {
            forget_stage(node + 1u);
            slopes[own][node + 1u] = slope(own, node + 1u);
#if !SOFTWARE
            // Without a fence the compiler also keeps the slope's intermediate values, for reuse in `change`.
            for (var n = 0u; n < SLOPES; n++) {
                slopes[own][node + 1u][n] = fence(slopes[own][node + 1u][n]);
            }
#endif
        }
    }
#endif
}

// Adds PᵀΩ of the slopes times the stages.
fn with_changes(own: u32, series: Series_float) -> Series_float {
    var sum = series;
    for (var i = 0u; i < HALF; i++) {
        let upper = HALF + 1u + i;
        project_float(&sum, i, false, change(own, upper, upper), change(own, HALF - i, HALF - i));
    }
    return sum;
}

// Finds δ from the stages and their residual. Returns −1 if its terms do not die out. Otherwise df64 gets the
// size in ε of the largest term after the first, which is the part of δ that relies on the slopes. If that
// exceeds `trusted` another round must follow, and so this one ends early, at a term below `enough`.
fn correct(trusted: f32, enough: f32) -> f32 {
    reread_tableau(2u);
    find_slopes();
    for (var own = 0u; own < PARTS; own++) {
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
        let is_next_negligible = size <= KERNEL_PREDICTABLE && size * size <= KERNEL_REMAINDER * previous;
        let is_negligible = size <= KERNEL_REMAINDER || is_next_negligible;
        response = select(max(response, size), 0.0, sweeps == 0u);
        let is_spent = is_negligible || (IS_DF64 && response > trusted && size <= enough);
        previous = size;
        for (var own = 0u; own < PARTS; own++) {
            add_term(own);
        }
        // The plain sweeps contracted, so these nearly always do.
        if is_spent || sweeps == most_sweeps() || bitcast<u32>(size) >= NOT_FINITE {
            response = select(-1.0, select(0.0, response, IS_DF64), is_spent && bitcast<u32>(size) < NOT_FINITE);
            break;
        }
        sweeps++;
        for (var own = 0u; own < PARTS; own++) {
            expand_float(own, improved[own], State(), BLOCKS_READ);
        }
        team_barrier();
#if STREAMED
        stream_changes();
#endif
        for (var own = 0u; own < PARTS; own++) {
            residual[own] = with_changes(own, left_over(residual[own], improved[own]));
        }
    }
    progress.sweeps += sweeps;
    return response;
}

// The sites of a chain or a lattice have one unit, so they share the largest of their resolutions. A thread has
// SHARERS variables in a row with each scale.
fn share_resolution() {
#if SHARES_SCALE
    for (var scale = 0u; scale < SCALES; scale++) {
        var largest = 0u;
        for (var own = 0u; own < PARTS; own++) {
            for (var l = 0u; l < SHARERS; l++) {
                largest = max(largest, rank(resolution[own][scale * SHARERS + l]));
            }
        }
        let common_resolution = unrank(team_max(vec2(largest)).x);
        for (var own = 0u; own < PARTS; own++) {
            for (var l = 0u; l < SHARERS; l++) {
                resolution[own][scale * SHARERS + l] = common_resolution;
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
    for (var own = 0u; own < PARTS; own++) {
        correction[own] = delta[own];
    }
    return is_solved;
}
#endif

// Leaves the solution in `gamma` and `correction`, or returns why there is none.
fn solve() -> u32 {
    reread_tableau(0u);
    prepare_iteration();
    var status = approach();
    for (var own = 0u; own < PARTS; own++) {
        correction[own] = Series_float();
    }
    if status == RUNNING {
        status = select(STATUS_NOT_CONVERGED, RUNNING, refine());
    }
    return status;
}
