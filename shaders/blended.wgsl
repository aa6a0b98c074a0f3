// The blended iteration, for one thread a trajectory: γ gains Θ²(η − Σ J_m (hρ²X⁻¹)^m η), where η is
// the residual, J_m the Jacobian by the m-th block from the end, and Θ = (1 − Σ (hρ)^m J_m)⁻¹.
//
// Loops to UNKNOWNS stay loops, so that the text grows with the width and not with its square.

const IS_FIXED_POINT = false;
const UNKNOWNS = COMPONENTS;

// Room for a series, or for the tail of one.
alias Blocks = array<Block_float, FILTERED>;

// Θ of every row. Drivers take minutes to compile a private matrix with run-time indices. Deviation
// vectors have the trajectory's own Jacobian, so one Θ serves all groups.
var<Scratch> theta: array<Float>;

// Line COMPONENTS, below the matrix, holds the pivot line of each column.
fn place_of(line: u32, column: u32) -> u32 {
    return (line * COMPONENTS + column) * launch.packet + row;
}

// Starts from γ = 0, and finds Θ from the Jacobian at the step's start, a column at a time.
fn prepare_iteration() {
    gamma[0] = Series_float();
    for (var slot = 0u; slot < SLOTS; slot++) {
        put_stage(0u, 0u, slot, state[0][slot]);
    }
    slopes[0][0] = slope(0u, 0u);
    for (var column = 0u; column < UNKNOWNS; column++) {
        var basis: Block_float;
        for (var l = 0u; l < COMPONENTS; l++) {
            basis[l] = select(Float(0.0), Float(1.0), l == column);
        }
        var variation = basis;
        for (var n = 0u; n < ORDER; n++) {
            variation = with_masses(variation, ORDER - 1u - n);
            for (var l = 0u; l < WIDTH; l++) {
                variation[l] *= RHO * step.high;
                put_stage(0u, 0u, (ORDER - 1u - n) * WIDTH + l, Pair(variation[l], 0.0));
            }
        }
        let changed = change(0u, 0u, 0u);
        for (var l = 0u; l < COMPONENTS; l++) {
            theta[place_of(l, column)] = basis[l] - changed[l];
        }
    }
    invert_theta();
}

fn with_masses(rate: Block_float, block: u32) -> Block_float {
#if HAS_VELOCITY
    if block == 0u {
        return velocity_float(0u, rate);
    }
#endif
    return rate;
}

// Gauss-Jordan elimination in place, with partial pivoting.
fn invert_theta() {
    for (var column = 0u; column < UNKNOWNS; column++) {
        var best = column;
        var largest: Float;
        for (var line = column; line < UNKNOWNS; line++) {
            let size = abs(theta[place_of(line, column)]);
            best = select(best, line, size > largest);
            largest = max(largest, size);
        }
        theta[place_of(COMPONENTS, column)] = Float(f32(best));
        let inverse = 1.0 / theta[place_of(best, column)];
        var pivot: array<Float, COMPONENTS>;
        for (var l = 0u; l < COMPONENTS; l++) {
            pivot[l] = select(theta[place_of(best, l)], Float(1.0), l == column) * inverse;
            theta[place_of(best, l)] = theta[place_of(column, l)];
        }
        for (var line = 0u; line < UNKNOWNS; line++) {
            let factor = theta[place_of(line, column)];
            for (var l = 0u; l < COMPONENTS; l++) {
                let reduced = select(theta[place_of(line, l)], Float(0.0), l == column) - factor * pivot[l];
                theta[place_of(line, l)] = select(reduced, pivot[l], line == column);
            }
        }
    }
    for (var done = 0u; done < UNKNOWNS; done++) {
        let column = COMPONENTS - 1u - done;
        let other = min(u32(f32(theta[place_of(COMPONENTS, column)])), COMPONENTS - 1u);
        for (var line = 0u; line < UNKNOWNS; line++) {
            let moved = theta[place_of(line, column)];
            theta[place_of(line, column)] = theta[place_of(line, other)];
            theta[place_of(line, other)] = moved;
        }
    }
}

// Θ times the first `terms` blocks. An index that varies would force them out of the registers, so each pass
// takes the first variable of each group and moves the rest up.
fn times_theta(given: Blocks, terms: u32) -> Blocks {
    var rest = given;
    var product: Blocks;
    for (var column = 0u; column < UNKNOWNS; column++) {
        for (var l = 0u; l < COMPONENTS; l++) {
            let entry = theta[place_of(l, column)];
            for (var j = 0u; j < FILTERED; j++) {
                for (var group = 0u; group < GROUPS; group++) {
                    if j < terms {
                        product[j][group * COMPONENTS + l] += entry * rest[j][group * COMPONENTS];
                    }
                }
            }
        }
        for (var j = 0u; j < FILTERED; j++) {
            for (var l = 1u; l < WIDTH; l++) {
                rest[j][l - 1u] = rest[j][l];
            }
        }
    }
    return product;
}

fn times_theta_twice(given: Series_float) -> Series_float {
    var blocks: Blocks;
    for (var j = 0u; j < S; j++) {
        blocks[j] = given[j];
    }
    for (var time = 0u; time < 2u; time++) {
        blocks = times_theta(blocks, S);
    }
    var product: Series_float;
    for (var j = 0u; j < S; j++) {
        product[j] = blocks[j];
    }
    return product;
}

// hρ²X⁻¹ times a series. The pivots of X are 1/(4j + 2).
fn damped(given: Series_float) -> Series_float {
    var series = given;
    for (var l = 0u; l < WIDTH; l++) {
        series[0][l] *= 2.0;
        for (var j = 1u; j < S; j++) {
            series[j][l] = (series[j][l] - tableau.xi[0][j].x * series[j - 1u][l]) * Float(4u * j + 2u);
        }
        for (var n = 1u; n < S; n++) {
            series[S - 1u - n][l] += Float(4u * (S - n) - 2u) * tableau.xi[0][S - n].x * series[S - n][l];
        }
        for (var j = 0u; j < S; j++) {
            series[j][l] *= RHO * RHO * step.high;
        }
    }
    return series;
}

// `change` reads a variation from the stages, so that of coefficient j is put at point j.
fn improvement(eta: Series_float) -> Series_float {
    var variation = eta;
    for (var n = 0u; n < ORDER; n++) {
        variation = damped(variation);
        for (var j = 0u; j < S; j++) {
            variation[j] = with_masses(variation[j], ORDER - 1u - n);
            for (var l = 0u; l < WIDTH; l++) {
                put_stage(0u, j, (ORDER - 1u - n) * WIDTH + l, Pair(variation[j][l], 0.0));
            }
        }
    }
    var weighted = eta;
    for (var term = 0u; term < TERMS; term++) {
        let changed = change(0u, 0u, term);
        for (var l = 0u; l < WIDTH; l++) {
            weighted[term][l] -= changed[l];
        }
    }
    return times_theta_twice(weighted);
}

fn left_over(eta: Series_float, improved: Series_float) -> Series_float {
    var rest = eta;
    for (var j = 0u; j < S; j++) {
        for (var l = 0u; l < WIDTH; l++) {
            rest[j][l] -= improved[j][l];
        }
    }
    return rest;
}
