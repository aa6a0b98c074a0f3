//! The method's linear algebra as programs, so that it is compiled together with the model's.

use super::code::Code;
use crate::model::{Binary, Line, Program, Unary};

/// The arguments of [`node`].
#[derive(Clone, Copy)]
enum Of {
    Coefficients,
    /// The drive at this node, or in a linear sweep its slope.
    Node,
    /// The state, or in a linear sweep this node's residual.
    Start,
    Step,
    Iterate,
    /// This node's row of [`Marching`](crate::method::Marching).
    Row,
}

fn entry(program: &mut Program, argument: usize, index: usize) -> usize {
    program.push(Line::Argument { argument, index })
}

fn entries(program: &mut Program, argument: usize, count: usize) -> Vec<usize> {
    (0..count).map(|index| entry(program, argument, index)).collect()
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

/// `term` plus the line `sum`. The term joins that sum's first part, so that it can be fused.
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

/// The force at one node from the forces at all of them. If it `is_linear`, the same for their changes,
/// plus the node's residual.
pub fn node(code: &Code, is_linear: bool) -> Program {
    let &Code { k, order, width, pitch, blocks_read, ref staged, .. } = code;
    let mut program = Program::default();
    let coefficients = entries(&mut program, Of::Coefficients as usize, staged.coefficients.outputs.len());
    let row = entries(&mut program, Of::Row as usize, order * (k + 1));
    let start = entries(&mut program, Of::Start as usize, order * width);
    let h = entry(&mut program, Of::Step as usize, 0);
    let square = apply(&mut program, Binary::Multiply, h, h);
    let mut inputs = Vec::new();
    for block in 0..blocks_read {
        let velocity = staged.velocity.as_ref().filter(|_| block == 0);
        let part = |integrals: usize| &row[integrals * (k + 1)..][..=k];
        let rate = |l: usize| {
            let mut rate = None;
            for (j, &weight) in part(order - 1 - block)[..k].iter().enumerate() {
                let force = entry(&mut program, Of::Iterate as usize, j * pitch + l);
                rate = Some(add_product(&mut program, rate, weight, force));
            }
            (block + 1..order).rev().filter(|_| !is_linear).fold(rate.unwrap_or(h), |rate, later| {
                let given =
                    add_product(&mut program, None, part(later - block - 1)[k], start[later * width + l]);
                add_product(&mut program, Some(given), rate, h)
            })
        };
        let mut rates: Vec<usize> = (0..width).map(rate).collect();
        if let Some(velocity) = velocity {
            rates = program.inline(velocity, |_, argument, index| [&coefficients, &rates][argument][index]);
        }
        let power = match order - block {
            steps @ 2.. if is_linear => {
                (2..steps).fold(square, |power, _| add_product(&mut program, None, power, h))
            }
            _ => h,
        };
        for (l, rate) in rates.into_iter().enumerate() {
            inputs.push(add_product(
                &mut program,
                (!is_linear).then(|| start[block * width + l]),
                rate,
                power,
            ));
        }
    }
    let model = if is_linear { &staged.change } else { &staged.force };
    program.outputs = program.inline(model, |program, argument, index| match argument {
        0 => coefficients[index],
        1 => entry(program, Of::Node as usize, index),
        _ => inputs[index],
    });
    for (l, &residual) in start.iter().enumerate().take(if is_linear { width } else { 0 }) {
        let change = program.outputs[l];
        program.outputs[l] = add_first(&mut program, residual, change);
    }
    program
}

/// At one stage, from the coefficients, the drive, the stage, the forces that made it and the totals so
/// far: the residual twice, the totals with its size added, and the slope.
pub fn residual(code: &Code) -> Program {
    let (staged, mut program) = (&code.staged, Program::default());
    let given = [staged.coefficients.outputs.len(), code.drives, code.layout.state, code.width, code.width];
    let given: Vec<Vec<usize>> =
        given.iter().enumerate().map(|(n, &count)| entries(&mut program, n, count)).collect();
    let [forces, slope] = [&staged.force, &staged.slope]
        .map(|model| program.inline(model, |_, argument, index| given[argument][index]));
    for (l, force) in forces.into_iter().enumerate() {
        let residual = apply(&mut program, Binary::Subtract, force, given[3][l]);
        let size = program.push(Line::Unary(Unary::Abs, residual));
        let total = apply(&mut program, Binary::Add, given[4][l], size);
        program.outputs.extend([residual, residual, total]);
    }
    program.outputs.extend(slope);
    program
}

/// The first `terms` coefficients of PᵀΩ times the first argument.
fn projected(program: &mut Program, code: &Code, terms: usize) -> Vec<usize> {
    let (k, weights) = (code.k, &code.folded.weights);
    let values = entries(program, 0, k);
    let folded = [Binary::Add, Binary::Subtract].map(|sum| -> Vec<usize> {
        (0..weights.len())
            .map(|i| apply(program, sum, values[k / 2 + i], values[k - 1 - k / 2 - i]))
            .collect()
    });
    let coefficient = |j: usize| {
        weighted(program, None, weights.iter().map(|row| row[j]).zip(folded[j % 2].iter().copied()))
    };
    (0..terms).filter_map(coefficient).collect()
}

/// For one variable: PᵀΩ times its values at the nodes.
pub fn project(code: &Code) -> Program {
    let mut program = Program::default();
    program.outputs = projected(&mut program, code, code.s);
    program
}

/// What [`changes`] starts from and finds.
#[derive(Clone, Copy)]
pub struct Changes {
    /// Whether it is given the values at the nodes, or else their series.
    pub from_values: bool,
    /// Whether the state counts, or else is taken as 0.
    pub absolute: bool,
    /// The leading blocks whose whole series is wanted. The others give their first term.
    pub whole_blocks: usize,
}

impl Changes {
    /// How many outputs the series has, and then each block.
    pub fn counts(self, code: &Code) -> impl Iterator<Item = usize> {
        let series = if self.from_values && code.problem.adaptive { code.s } else { 0 };
        let s = code.s;
        [series]
            .into_iter()
            .chain((0..code.order).map(move |block| if block < self.whole_blocks { s } else { 1 }))
    }
}

/// For one variable, its series and for each block h·g, before any masses: g is the series for the last
/// block, and for each earlier one e₁y₀ + hXg of the next. The later arguments are h, and the high
/// and the low parts of the state.
pub fn changes(code: &Code, kind: Changes) -> Program {
    let (&Code { s, order, ref folded, .. }, mut program) = (code, Program::default());
    let mut rate =
        if kind.from_values { projected(&mut program, code, s) } else { entries(&mut program, 0, s) };
    let (h, mut parts) = (entry(&mut program, 1, 0), vec![rate.clone(); 1 + order]);
    for block in (0..order).rev() {
        let change: Vec<usize> = rate.iter().map(|&term| add_product(&mut program, None, h, term)).collect();
        let mut integral = |j: usize| {
            let later = change.get(j + 1).map(|&later| (-folded.xi[j + 1], later));
            let earlier = if j == 0 { (0.5, change[0]) } else { (folded.xi[j], change[j - 1]) };
            weighted(&mut program, None, later.into_iter().chain([earlier]))
        };
        rate = (0..s).filter_map(&mut integral).collect();
        // The low part makes the rounding fair; see `open_float` in the shaders.
        for argument in [3, 2].into_iter().filter(|_| kind.absolute) {
            let start = entry(&mut program, argument, block);
            rate[0] = apply(&mut program, Binary::Add, start, rate[0]);
        }
        parts[1 + block] = change;
    }
    program.outputs =
        parts.iter().zip(kind.counts(code)).flat_map(|(part, count)| &part[..count]).copied().collect();
    program
}

/// For one variable: its stages from the series of its change. If they are `absolute`, two more
/// arguments are its high and its low part.
pub fn expand(code: &Code, absolute: bool) -> Program {
    let (k, mut program) = (code.k, Program::default());
    let changes = entries(&mut program, 0, code.s);
    let [high, low] = [1, 2].map(|argument| absolute.then(|| entry(&mut program, argument, 0)));
    let middle = weighted(&mut program, low, [(0.5, changes[0])].into_iter());
    program.outputs = vec![0; k];
    for (i, row) in code.folded.integrals.iter().enumerate() {
        let terms = || row.iter().copied().zip(changes.iter().copied());
        let kept = weighted(&mut program, middle, terms().skip(1).step_by(2));
        let flipped = weighted(&mut program, None, terms().step_by(2));
        let (Some(kept), Some(flipped)) = (kept, flipped) else { continue };
        // The small terms are summed first, so a stage is rounded once at the size of the state.
        for (node, sum) in [(k / 2 + i, Binary::Add), (k - 1 - k / 2 - i, Binary::Subtract)] {
            let small = apply(&mut program, sum, kept, flipped);
            program.outputs[node] = high.map_or(small, |high| apply(&mut program, Binary::Add, high, small));
        }
    }
    program
}
