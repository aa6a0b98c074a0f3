//! The method's linear algebra as programs, so that it is compiled together with the model's.

use super::code::{Code, Nodes};
use super::march::Sweep;
use crate::method::{EARLIER_NODES, Folded, Marching};
use crate::program::{Binary, Line, Name, Prelude, Program, Unary};

fn entry(program: &mut Program, name: Name, index: usize) -> usize {
    program.push(Line::Read(name, index))
}

fn entries(program: &mut Program, name: Name, count: usize) -> Vec<usize> {
    (0..count).map(|index| entry(program, name, index)).collect()
}

fn write_all(program: &mut Program, name: Name, lines: &[usize]) {
    lines.iter().enumerate().for_each(|(index, &line)| program.write(name, index, line));
}

fn apply(program: &mut Program, function: Binary, a: usize, b: usize) -> usize {
    program.push(Line::Binary(function, a, b))
}

/// `sum` plus a·b.
fn add_product(program: &mut Program, sum: Option<usize>, a: usize, b: usize) -> usize {
    let product = apply(program, Binary::Multiply, a, b);
    sum.map_or(product, |sum| apply(program, Binary::Add, sum, product))
}

/// `sum` plus the lines of `terms`, each times its number.
fn weighted(
    program: &mut Program,
    sum: Option<usize>,
    terms: impl Iterator<Item = (f64, usize)>,
) -> Option<usize> {
    terms.fold(sum, |sum, (weight, line)| {
        let weight = program.push(Line::Constant(weight.to_bits()));
        Some(add_product(program, sum, weight, line))
    })
}

/// `term` plus the line `sum`. If that is a ± b, this is (term + a) ± b, so that a and b may both be products
/// that fuse with their additions.
fn add_first(program: &mut Program, term: usize, sum: usize) -> usize {
    let (core, outer) = match program.lines[sum] {
        Line::Unary(Unary::Negate, core) => (core, Binary::Subtract),
        _ => (sum, Binary::Add),
    };
    match program.lines[core] {
        Line::Binary(inner @ (Binary::Add | Binary::Subtract), a, b) => {
            let first = apply(program, outer, term, a);
            apply(program, if inner == outer { Binary::Add } else { Binary::Subtract }, first, b)
        }
        _ => apply(program, outer, term, core),
    }
}

/// Replaces the values at each two mirror nodes by their difference and their sum.
fn mirror(program: &mut Program, values: &mut [usize]) {
    for early in 0..values.len() / 2 {
        let late = values.len() - 1 - early;
        [values[early], values[late]] =
            [Binary::Subtract, Binary::Add].map(|sum| apply(program, sum, values[late], values[early]));
    }
}

/// For one variable: replaces its forces at the nodes by their remainders for each block that is read.
pub fn remainders(code: &Code, nodes: Nodes) -> Program {
    let (k, mut program) = (code.count(nodes), Program::default());
    let mut forces = entries(&mut program, Name::IterateAtNodes, k);
    mirror(&mut program, &mut forces);
    let zero = program.push(Line::Constant(0));
    for (block, matrix) in code.marching(nodes).remainders.iter().rev().take(code.blocks_read).enumerate() {
        let product = |row: &Vec<f64>| {
            let terms = row.iter().copied().zip(forces.iter().copied()).filter(|term| term.0 != 0.0);
            weighted(&mut program, None, terms).unwrap_or(zero)
        };
        let mut remainders: Vec<usize> = matrix.iter().map(product).collect();
        mirror(&mut program, &mut remainders);
        // Mirror nodes share their terms, so they are written together.
        for node in (0..k).map(|turn| if turn % 2 == 0 { turn / 2 } else { k - 1 - turn / 2 }) {
            program.write(Name::IterateAtNodes, block * code.k + node, remainders[node]);
        }
    }
    program
}

/// The force at one node from its remainders and the running sums, which it carries on to the next node.
/// In a linear sweep, the same for the forces' changes, plus the node's residual.
pub fn node(code: &Code, sweep: Sweep, nodes: Nodes) -> Program {
    let is_linear = sweep == Sweep::Linear;
    let &Code { k, order, width, pitch, blocks_read, ref staged, .. } = code;
    let mut program = Program::default();
    let coefficients = entries(&mut program, Name::Coefficient, staged.coefficients.outputs.len());
    let row = entries(&mut program, Name::MarchingRow, (2 + EARLIER_NODES) * order);
    let (leap, of_constant, guesses) = (&row[..order], &row[order..], &row[2 * order..]);
    let sums = entries(&mut program, Name::RunningSums, order * width);
    let start = entries(&mut program, Name::State, if is_linear { 0 } else { order * width });
    let h = entry(&mut program, Name::Step, 0);
    let square = apply(&mut program, Binary::Multiply, h, h);
    // Each block at the node: the state, plus h times the leapfrog's running sum and the remainder.
    let mut inputs = Vec::new();
    for block in 0..blocks_read {
        let velocity = staged.velocity.as_ref().filter(|_| block == 0);
        let rate = |l: usize| {
            let sum = sums[block * width + l];
            let rate = if sweep == Sweep::Guess {
                (EARLIER_NODES - Marching::guessed_from(order - 1 - block)..EARLIER_NODES).fold(
                    sum,
                    |sum, node| {
                        let force = entry(&mut program, Name::EarlierForces, node * pitch + l);
                        let weight = guesses[(order - 1 - block) * EARLIER_NODES + node];
                        add_product(&mut program, Some(sum), weight, force)
                    },
                )
            } else {
                let remainder = entry(&mut program, Name::Remainder, block * k * pitch + l);
                apply(&mut program, Binary::Add, remainder, sum)
            };
            (block + 1..order).rev().filter(|_| !is_linear).fold(rate, |rate, later| {
                let given =
                    add_product(&mut program, None, of_constant[later - block - 1], start[later * width + l]);
                add_product(&mut program, Some(given), rate, h)
            })
        };
        let mut rates: Vec<usize> = (0..width).map(rate).collect();
        if let Some(velocity) = velocity {
            rates = program.inline(velocity, |_, name, index| {
                if name == Name::Momentum { rates[index] } else { coefficients[index] }
            });
        }
        let power = match order - block {
            steps @ 2.. if is_linear => {
                (2..steps).fold(square, |power, _| add_product(&mut program, None, power, h))
            }
            _ => h,
        };
        for (l, rate) in rates.into_iter().enumerate() {
            let first = (!is_linear).then(|| start[block * width + l]);
            inputs.push(add_product(&mut program, first, rate, power));
        }
    }
    let model = if is_linear { &staged.change } else { code.force(nodes) };
    if !model.preludes.is_empty() {
        // Loops read their inputs from memory.
        let mut stores = program.clone();
        write_all(&mut stores, Name::StateAtNode, &inputs);
        let loops =
            model.preludes_reading(if is_linear { Name::Variation } else { Name::State }, Name::StateAtNode);
        program.preludes = [vec![Prelude::Once(stores)], loops].concat();
    }
    let forces = program.inline(model, |program, name, index| match name {
        Name::Coefficient => coefficients[index],
        Name::State | Name::Variation => inputs[index],
        _ => entry(program, name, index),
    });
    for (l, mut force) in forces.into_iter().enumerate() {
        if is_linear {
            let residual = entry(&mut program, Name::Residual, l);
            force = add_first(&mut program, residual, force);
        }
        program.write(Name::Force, l, force);
        // The leapfrog kicks the last sum by the force, and then lets each earlier one drift to the next node.
        let mut sums: Vec<usize> = sums[l..].iter().copied().step_by(width).collect();
        sums[order - 1] = add_product(&mut program, Some(sums[order - 1]), leap[0], force);
        for block in 0..order {
            let drift =
                |sum, later: usize| add_product(&mut program, Some(sum), leap[later - block], sums[later]);
            let drifted = (block + 1..order).fold(sums[block], drift);
            program.write(Name::RunningSums, block * width + l, drifted);
        }
    }
    program
}

/// At one stage: the slope, and the residual of the settled force. That becomes the iterate too, and its size joins the totals.
pub fn residual(code: &Code) -> Program {
    let (staged, mut program, mut read) = (&code.staged, Program::default(), foldhash::HashMap::default());
    let [forces, slope] = [&staged.force, &staged.slope].map(|model| {
        program.inline(model, |program, name, index| {
            *read.entry((name, index)).or_insert_with(|| entry(program, name, index))
        })
    });
    for (l, force) in forces.into_iter().enumerate() {
        let [settled, total] = [Name::Settled, Name::ResidualSizes].map(|name| entry(&mut program, name, l));
        let residual = apply(&mut program, Binary::Subtract, force, settled);
        let size = program.push(Line::Unary(Unary::Abs, residual));
        let total = apply(&mut program, Binary::Add, total, size);
        program.write(Name::Residual, l, residual);
        program.write(Name::Force, l, residual);
        program.write(Name::ResidualSizes, l, total);
    }
    write_all(&mut program, Name::Slope, &slope);
    program.preludes = staged.force.preludes.clone();
    program
}

/// PᵀΩ times the values at the nodes in the array `name`.
///
/// Under steps that vary, the tableau's rounding would make the energy drift. So a sum that `is_exact` starts
/// from what that rounding took. This is below the sum's last place, but takes the bias out of its roundings.
fn projected(program: &mut Program, code: &Code, name: Name, nodes: Nodes, is_exact: bool) -> Vec<usize> {
    let (k, Folded { weights, weight_rests, .. }) = (code.count(nodes), code.folded(nodes));
    let rests = if is_exact { &weight_rests[..] } else { &[] };
    let values = entries(program, name, k);
    let folded = [Binary::Add, Binary::Subtract].map(|sum| -> Vec<usize> {
        (0..weights.len())
            .map(|i| apply(program, sum, values[k / 2 + i], values[k - 1 - k / 2 - i]))
            .collect()
    });
    let coefficient = |j: usize| {
        let column = |rows: &[Vec<f64>]| -> Vec<(f64, usize)> {
            rows.iter().filter_map(|row| row.get(j).copied()).zip(folded[j % 2].iter().copied()).collect()
        };
        weighted(program, None, column(rests).into_iter().chain(column(weights)))
    };
    (0..code.s).filter_map(coefficient).collect()
}

/// For one variable: PᵀΩ times its values at the nodes.
pub fn project(code: &Code) -> Program {
    let mut program = Program::default();
    let series = projected(&mut program, code, Name::IterateAtNodes, Nodes::All, code.problem.adaptive);
    write_all(&mut program, Name::Projected, &series);
    program
}

/// Where [`changes`] finds its series.
#[derive(Clone, Copy, PartialEq)]
pub enum Series {
    /// γ, from the settled forces at these nodes unless the iteration is blended.
    Gamma(Nodes),
    /// δ, likewise.
    Delta,
    /// What the forces of the iterate add to γ, which stands for δ after a draft.
    Residual,
}

/// For one variable and each block h·g, before any masses: g is the series for the last block, and for each earlier one
/// e₁y₀ + hXg of the next. Beside any series but γ the state is 0. Under a tolerance the series is kept.
pub fn changes(code: &Code, from: Series) -> Program {
    let (&Code { s, order, ref folded, .. }, mut program) = (code, Program::default());
    let (is_blended, absolute) = (code.blending.is_some(), matches!(from, Series::Gamma(_)));
    // The blocks whose whole series is wanted. The others give their first term.
    let (series, changes, whole_blocks) = match absolute {
        true => (Name::Gamma, Name::Changes, code.blocks_staged),
        false => (Name::Delta, Name::SmallChanges, usize::from(is_blended) * code.blocks_read),
    };
    let mut rate = match from {
        _ if is_blended => entries(&mut program, series, s),
        Series::Gamma(nodes) => {
            let is_exact = nodes == Nodes::All && code.problem.adaptive;
            projected(&mut program, code, Name::SettledAtNodes, nodes, is_exact)
        }
        Series::Delta => projected(&mut program, code, Name::SettledAtNodes, Nodes::All, false),
        Series::Residual => {
            let swept = projected(&mut program, code, Name::IterateAtNodes, Nodes::All, true);
            let pairs = swept.into_iter().zip(entries(&mut program, Name::Gamma, s));
            pairs.map(|(swept, gamma)| apply(&mut program, Binary::Subtract, swept, gamma)).collect()
        }
    };
    if !is_blended && code.problem.adaptive {
        write_all(&mut program, series, &rate);
    }
    let (h, mut parts) = (entry(&mut program, Name::Step, 0), vec![Vec::new(); order]);
    for block in (0..order).rev() {
        let change: Vec<usize> = rate.iter().map(|&term| add_product(&mut program, None, h, term)).collect();
        let mut integral = |j: usize| {
            let later = change.get(j + 1).map(|&later| (-folded.xi[j + 1], later));
            let earlier = if j == 0 { (0.5, change[0]) } else { (folded.xi[j], change[j - 1]) };
            weighted(&mut program, None, later.into_iter().chain([earlier]))
        };
        rate = (0..s).filter_map(&mut integral).collect();
        // The low part goes in first, which takes the bias out of the rounding; see `open_float` in the shaders.
        for part in [Name::Low, Name::High].into_iter().filter(|_| absolute) {
            let start = entry(&mut program, part, block);
            rate[0] = apply(&mut program, Binary::Add, start, rate[0]);
        }
        parts[block] = change;
    }
    for (block, change) in parts.iter().enumerate() {
        let wanted = &change[..if block < whole_blocks { s } else { 1 }];
        wanted.iter().enumerate().for_each(|(j, &line)| program.write(changes, block * s + j, line));
    }
    program
}

/// For one variable: its stages from the series of its change, with the state added if they are `absolute`.
pub fn expand(code: &Code, absolute: bool) -> Program {
    let (k, mut program) = (code.k, Program::default());
    let changes = entries(&mut program, Name::ChangesOfBlock, code.s);
    let [high, low] = [Name::High, Name::Low].map(|part| absolute.then(|| entry(&mut program, part, 0)));
    let middle = weighted(&mut program, low, [(0.5, changes[0])].into_iter());
    let mut stages = vec![0; k];
    for (i, row) in code.folded.integrals.iter().enumerate() {
        let terms = || row.iter().copied().zip(changes.iter().copied());
        let (kept, flipped) = (terms().skip(1).step_by(2), terms().step_by(2));
        let (kept, flipped) = if absolute && code.problem.adaptive {
            // See `projected`.
            let rests = || code.folded.integral_rests[i].iter().copied().zip(changes.iter().copied());
            let kept = rests().skip(1).step_by(2).chain(kept).chain([(0.5, changes[0])]);
            let flipped = rests().step_by(2).chain(flipped);
            (weighted(&mut program, low, kept), weighted(&mut program, None, flipped))
        } else {
            (weighted(&mut program, middle, kept), weighted(&mut program, None, flipped))
        };
        let (Some(kept), Some(flipped)) = (kept, flipped) else { continue };
        // The small terms are summed first, so a stage is rounded once at the size of the state.
        for (node, sum) in [(k / 2 + i, Binary::Add), (k - 1 - k / 2 - i, Binary::Subtract)] {
            let small = apply(&mut program, sum, kept, flipped);
            stages[node] = high.map_or(small, |high| apply(&mut program, Binary::Add, high, small));
        }
    }
    write_all(&mut program, Name::Stages, &stages);
    program
}
