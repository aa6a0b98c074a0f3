// Finds crossings for aside.wgsl. `aim_at` guesses where one lies, and `arrive_at` moves the end of the side step to there
// onto the surface.

struct Surface {
    // 0 if the only level is 0.
    period: Pair,
    sense: Float,
    // Whether the function jumps by whole periods at a branch cut.
    is_angle: bool,
}

struct Probe {
    value: Pair,
    slope: Float,
    bend: Float,
    round_off: Float,
}

// The generated functions read these.
var<private> point: array<Pair, DIMENSION>;
var<private> time: Pair;
var<private> drive: array<Pair, OWN_DRIVES + 1u>;

// The first guess is nearly always within one move.
const MOST_MOVES = 8u;
// The host decides on an end within this many round-offs of a level, so that the steps on both sides agree.
const DOUBT = 1024.0;

fn read_coefficient(n: u32) -> Pair {
    return read_pair(row, ROW_REFINING + 2u * n);
}

// At `point` and `time`.
fn probe(event: u32) -> Probe {
    find_drive();
    let values = find_values();
    let slopes = find_slopes();
    var found: Probe;
    for (var n = 0u; n < EVENTS; n++) {
        if n == event {
#if F64
            found = Probe(Pair(values[n], 0.0), slopes[3u * n], slopes[3u * n + 1u], slopes[3u * n + 2u]);
#else
            found = Probe(values[n], slopes[3u * n], slopes[3u * n + 1u], slopes[3u * n + 2u]);
#endif
        }
    }
    return found;
}

// The whole periods that are nearest to `value`, or 0 if there is no period.
fn periods_near(value: Float, surface: Surface) -> Pair {
    let count = select(Float(0.0), round_float(value / surface.period.high), surface.period.high != 0.0);
    return multiply_pair(surface.period, from_float_pair(count));
}

// The zero of the quintic that has these values, slopes and bends at 0 and at 1.
fn first_guess(early: vec3<Float>, late: vec3<Float>) -> Float {
    let value = late.x - early.x - early.y - 0.5 * early.z;
    let slope = late.y - early.y - early.z;
    let bend = 0.5 * (late.z - early.z);
    let c = vec3(10.0 * value - 4.0 * slope + bend, 7.0 * slope - 15.0 * value - 2.0 * bend, 6.0 * value - 3.0 * slope + bend);
    let chord = early.x / (early.x - late.x);
    var x = chord;
    for (var n = 0u; n < 3u; n++) {
        let miss = early.x + x * (early.y + x * (0.5 * early.z + x * (c.x + x * (c.y + x * c.z))));
        x -= miss / (early.y + x * (early.z + x * (3.0 * c.x + x * (4.0 * c.y + x * 5.0 * c.z))));
    }
    return select(chord, x, is_finite(x) && x > 0.0 && x < 1.0);
}

// Makes the side row of a lead, which is paused unless its event is crossed once and clearly. Returns whether it is
// clearly not crossed.
fn aim_at(first: u32, event: u32, lead: u32) -> bool {
    let surface = surface_of(event);
    let unit = read_pair(row, ROW_UNIT);
    let origin = read_pair(row, ROW_ORIGIN);
    let h = recorded[first + RECORD_STRIDE].high * unit.high;
    var early: Probe;
    var late: Probe;
    for (var end = 0u; end < 2u + hidden_zero(); end++) {
        let elapsed = add_pair(origin, multiply_pair(recorded[first + select(RECORD_FROM, RECORD_TO, end == 1u)], unit));
        time = add_pair(read_pair(row, ROW_START), elapsed);
        for (var variable = 0u; variable < DIMENSION; variable++) {
            point[variable] = recorded[first + select(RECORD_CARRIED, RECORD_AFTER, end == 1u) + slot_of(variable)];
        }
        early = late;
        late = probe(event);
    }
    let unexplained = subtract_pair(late.value, early.value).high - 0.5 * h * (early.slope + late.slope);
    // As `EventFunction::may_alias`. The host takes an angle that passes its cut, or that turns unevenly.
    let may_alias = surface.is_angle && max(8.0 * abs(unexplained), h * h * max(abs(early.bend), abs(late.bend))) > surface.period.high;
    let level = periods_near(0.5 * (early.value.high + late.value.high), surface);
    let a = subtract_pair(early.value, level).high;
    let b = subtract_pair(late.value, level).high;
#if F64
    let doubt = DOUBT * epsilon_float() * (max(early.round_off, late.round_off) + abs(level.high)) + TINY;
#else
    let doubt = DOUBT * epsilon_pair() * (max(early.round_off, late.round_off) + abs(level.high)) + TINY * WHOLE;
#endif
    let is_single = surface.period.high == 0.0 || abs(a) + abs(b) < 0.9 * abs(surface.period.high);
    let is_clear = is_finite(a + b + early.round_off + late.round_off + unexplained) && min(abs(a), abs(b)) > doubt && is_single && !may_alias;
    let rising = sign_float(b - a) * sign_float(h);
    let is_crossed = (a < 0.0) != (b < 0.0) && surface.sense * rising >= 0.0;
    let share = first_guess(vec3(a, h * early.slope, h * h * early.bend), vec3(b, h * late.slope, h * h * late.bend));

    // A first step may be far longer than the whole run, so that its round-off would swamp an early crossing.
    set_aside(first, lead, Pair(share * h, 0.0), is_clear && is_crossed && beginning_of(first).high != 0.0);
    // `arrive_at` reads these before it writes the crossing.
    recorded[arrival_of(lead) + ARRIVAL_ORIGIN] = Pair(rising, h);
    recorded[arrival_of(lead) + ARRIVAL_PLACE] = level;
    return is_clear && !is_crossed;
}

// Moves `point` and `time` on by 6·`sixth`, with the classical Runge-Kutta method or with Euler's.
fn move_on(sixth: Float, is_euler: bool) {
    let start = point;
    let began = time;
    var sums: array<Number, DIMENSION>;
    let last = select(3u, 0u, is_euler);
    for (var stage = 0u; stage <= last; stage++) {
        let rates = find_rates();
        let weight = select(Float(1.0), Float(2.0), stage == 1u || stage == 2u);
        let along = two_product(sixth, fence(select(Float(3.0), Float(6.0), is_euler || stage >= 2u)));
        for (var variable = 0u; variable < DIMENSION; variable++) {
            sums[variable] = add_N(sums[variable], scale_N(rates[variable], weight));
            let span = from_pair_N(select_pair(along, Pair(sixth, 0.0), stage == 3u));
            let change = multiply_N(span, select_N(rates[variable], sums[variable], stage == 3u));
            point[variable] = add_pair(start[variable], Pair(fence(high_N(change)), low_N(change)));
        }
        time = add_pair(began, along);
        find_drive();
    }
}

// Newton's method from the end of a lead's side step. Returns whether it has found the crossing.
fn arrive_at(event: u32, lead: u32) -> bool {
    let surface = surface_of(event);
    let side = launch.packet + lead;
    let rising = recorded[arrival_of(lead) + ARRIVAL_ORIGIN].high;
    let h = recorded[arrival_of(lead) + ARRIVAL_ORIGIN].low;
    let level = recorded[arrival_of(lead) + ARRIVAL_PLACE];
    var offset = read_pair(side, ROW_UNIT);
    for (var variable = 0u; variable < DIMENSION; variable++) {
        point[variable] = read_pair(side, ROW_STATE + 2u * slot_of(variable));
    }
    time = add_pair(read_pair(row, ROW_START), add_pair(read_pair(side, ROW_ORIGIN), offset));
    var is_sound = progresses[side].status == RUNNING && numbers[side * ROW_END + ROW_POSITION] == 1.0;
    var has_arrived = false;
    for (var moves = 0u; moves < MOST_MOVES && is_sound && !has_arrived; moves++) {
        let here = probe(event);
        let newton = -subtract_pair(here.value, level).high / here.slope;
        let share = newton / h;
        // What Euler's method and Newton's leave out is below ε of the step.
        has_arrived = share * share * max(Float(S), abs(h * here.bend / here.slope)) <= EPSILON;
        let sixth = fence(h * clamp(share, Float(-RUNGE_KUTTA_REACH), Float(RUNGE_KUTTA_REACH)) * (1.0 / 6.0));
        move_on(sixth, has_arrived);
        offset = add_pair(offset, two_product(sixth, 6.0));
        is_sound = is_finite(share + here.bend) && here.slope * rising > 0.0 && offset.high / h > 0.0 && offset.high / h < 1.0;
    }
    for (var variable = 0u; variable < DIMENSION; variable++) {
        recorded[arrival_of(lead) + ARRIVAL_STATE + variable] = point[variable];
        is_sound &= is_finite(point[variable].high);
    }
    let is_found = is_sound && has_arrived;
    recorded[arrival_of(lead) + ARRIVAL_ORIGIN] = Pair(select(Float(-1.0), Float(f32(row)), is_found), Float(f32(event)));
    recorded[arrival_of(lead) + ARRIVAL_PLACE] = add_pair(read_pair(side, ROW_ORIGIN), offset);
    return is_found;
}
