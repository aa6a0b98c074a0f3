//! Keeps declared invariants by Hairer's symmetric projection.
//!
//! A step's end lands: it is moved along the invariants' gradients until they have the values of the trajectory's
//! start. The move is as small as the step's error, so the order stays. A fixed step first leans: it finds that error,
//! makes half of the move at its start, and is solved again. It is then symmetric in time, up to its error's square.

use super::passes::Pass;
use super::{Problem, Rounding, Staged};
use crate::program::formula::{Formula, Term};
use crate::program::{Graph, Id, Name, Program, Unary};

/// The most steps of Newton's method. Each squares the miss, or in df64 gains seven digits.
pub const MOST_LANDINGS: usize = 6;
/// The bound on a miss's round-off is a worst case. Below this share of it nothing is moved.
const NEGLIGIBLE: f64 = 0.5;
/// Where that round-off would cause a move of over so many ε of the step, as in a small swing about an energy that is not
/// 0, only a miss that is surely real is mended.
const ILL_CONDITIONED: f64 = 1024.0;
const SURELY_REAL: f64 = 2.0;
/// A gradient depends on the earlier ones if the square of what they leave of it is below this many ε.
const DEPENDENT: f64 = 64.0;

/// A row of `Name::Invariants`. `own` are the places of the trajectory's variables among the `inputs`.
pub fn row(graph: &mut Graph, misses: &[Id], own: &[usize], inputs: usize, clock_share: f64) -> Vec<Id> {
    let mut row = [misses.to_vec(), graph.noise(misses, inputs, clock_share)].concat();
    for &miss in misses {
        let gradient = graph.gradient(miss, inputs);
        row.extend(own.iter().map(|&at| gradient[at]));
    }
    row
}

/// They leave in `Name::Shift` the move of the step's end, or if they `lean` that of its start.
pub fn passes(problem: &Problem, staged: &Staged, rounding: Rounding, lean: bool) -> Vec<Pass> {
    let (k, formula) = (problem.tableau.k(), Formula::default());
    let own: Vec<_> = problem.group(0).map(|at| formula.entry(Name::State, at)).collect();
    let visit = |points: [usize; 2], name: Name| {
        Pass::Points(points.into(), vec![Pass::Run(formula.program(&[(name, &own)]))])
    };
    let ends = if lean { vec![0, k + 1] } else { vec![k + 1] };
    let shift = shift(problem, ends.len(), rounding);
    vec![
        visit([0, k + 1], Name::Visited),
        visit([k.div_ceil(2), k / 2 + 1], Name::Midway),
        Pass::Points(ends, vec![Pass::Run(staged.invariants.clone())]),
        Pass::Run(shift),
    ]
}

/// One invariant's equation `direction`·move = `miss`, and the round-off of that miss.
struct Equation<'a> {
    direction: Vec<Term<'a>>,
    miss: Term<'a>,
    noise: Term<'a>,
}

impl<'a> Equation<'a> {
    fn times(&self, factor: Term<'a>) -> Self {
        let direction = self.direction.iter().map(|&part| factor * part).collect();
        Self { direction, miss: factor * self.miss, noise: factor * self.noise }
    }
}

/// The first part of the least move of all `ends` that mends the last one's misses, by Gram and Schmidt.
///
/// Each variable is measured by how far it goes within the step, so that neither units nor offsets matter.
fn shift(problem: &Problem, ends: usize, rounding: Rounding) -> Program {
    let (formula, size, count) =
        (&Formula::default(), problem.system.dimension(), problem.system.misses.len());
    let [visited, midway] = [Name::Visited, Name::Midway].map(|name| formula.entries(name, 2 * size));
    let travel = |at: usize| {
        let legs = |middle: usize| {
            (midway[middle] - visited[at]).abs() + (visited[size + at] - midway[middle]).abs()
        };
        legs(at) + legs(size + at)
    };
    let travels: Vec<Term<'_>> = (0..size).map(travel).collect();
    let table = formula.entries(Name::Invariants, ends * count * (2 + size));
    let rows: Vec<&[Term<'_>]> = table.chunks(count * (2 + size)).collect();
    let (mut basis, mut moves) = (Vec::<Equation<'_>>::new(), vec![formula.constant(0.0); size]);
    for which in 0..count {
        let gradients = rows.iter().flat_map(|row| &row[2 * count + which * size..][..size]);
        let direction: Vec<_> = gradients
            .zip(travels.iter().cycle())
            .map(|(&slope, &travel)| (slope * travel).apply(Unary::Finite))
            .collect();
        // The squares of the lengths would leave the range of f32.
        let scale = (1.0 / formula.sum(direction.iter().map(|part| part.abs()))).apply(Unary::Finite);
        let (miss, noise) = (rows[ends - 1][which].apply(Unary::Finite), rows[ends - 1][count + which]);
        let mut own = Equation { direction, miss, noise }.times(scale);
        let whole = dot(formula, &own.direction, &own.direction);
        for earlier in &basis {
            let along = dot(formula, &own.direction, &earlier.direction);
            own.direction
                .iter_mut()
                .zip(&earlier.direction)
                .for_each(|(part, &other)| *part = *part - along * other);
            (own.miss, own.noise) =
                (own.miss - along * earlier.miss, own.noise + along.abs() * earlier.noise);
        }
        let left = dot(formula, &own.direction, &own.direction);
        let own = own.times((left - DEPENDENT * rounding.sweeps * whole).then(1.0 / left.apply(Unary::Sqrt)));
        let share = (own.noise - ILL_CONDITIONED).select(formula.constant(SURELY_REAL), NEGLIGIBLE);
        // A move longer than the step itself is left to a later one.
        let is_due = (own.miss.abs() - share * rounding.state * own.noise).min(1.0 - own.miss.abs());
        moves
            .iter_mut()
            .zip(&own.direction)
            .for_each(|(part, &along)| *part = *part - is_due.then(own.miss) * along);
        basis.push(own);
    }
    let mut shift = vec![formula.constant(0.0); problem.size()];
    for ((at, part), travel) in problem.group(0).zip(moves).zip(travels) {
        shift[at] = (part * travel).apply(Unary::Finite);
    }
    formula.program(&[(Name::Shift, &shift)])
}

fn dot<'a>(formula: &'a Formula, a: &[Term<'a>], b: &[Term<'a>]) -> Term<'a> {
    formula.sum(a.iter().zip(b).map(|(&a, &b)| a * b))
}
