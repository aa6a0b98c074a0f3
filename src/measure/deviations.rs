//! The deviation vectors that a study needs: how they begin, what a row gathers of them, and how to read them.

use crate::ensemble::Random;
use crate::error::{Result, require};
use crate::limits;
use crate::program::Unary;
use crate::program::formula::Term;
use crate::step::Problem;
use crate::step::frame::Frame;
use crate::step::passes::Reduction;
use crate::step::tally::{Moment, OverTime, Tally, exponent};
use nalgebra::{DMatrix, DVector};
use std::f64::consts::LN_2;

pub struct Deviations {
    /// The leading vectors, which are generic and orthonormal. If there is a transition matrix, the axes follow.
    leading: Vec<DVector<f64>>,
    axes: usize,
    pub frame: Frame,
}

impl Deviations {
    /// `count` leading vectors in a state of this `dimension`, of which the study may have `given` the first.
    pub fn new(
        count: usize,
        frame: Frame,
        has_axes: bool,
        dimension: usize,
        given: Option<&[f64]>,
    ) -> Result<Self> {
        let axes = usize::from(has_axes) * dimension;
        let most = (limits::DEVIATIONS / dimension).min((limits::PROJECTIONS / dimension).isqrt()).max(2);
        require!(
            count + axes <= (limits::DEVIATIONS / dimension).max(2) && frame.vectors <= most,
            "measure: this needs {} deviation vectors of {dimension} variables, which is past the limit; ask for no \
             more than spectrum{most}, and for no transition matrix or ftle",
            count + axes
        );
        let mut leading = first_two(dimension, given)?;
        leading.truncate(count);
        while leading.len() < count {
            let mut random = Random::new(0, 0, leading.len() as u64);
            leading.push(across(&leading, DVector::from_fn(dimension, |_, _| random.normal())).normalize());
        }
        Ok(Self { leading, axes, frame })
    }

    pub fn count(&self) -> usize {
        self.leading.len() + self.axes
    }

    pub fn has_leading(&self) -> bool {
        !self.leading.is_empty()
    }

    /// Sets them, and their factor, in what a row carries. That holds zeros.
    pub fn begin(&self, problem: &Problem, carried: &mut [f64]) {
        for (group, vector) in (1..).zip(&self.leading) {
            problem.group(group).zip(vector).for_each(|(at, &value)| carried[at] = value);
        }
        let diagonal =
            (0..self.axes).filter_map(|axis| problem.group(1 + self.leading.len() + axis).nth(axis));
        let first = problem.size() + problem.entries().frame.start;
        let factor = (0..self.frame.columns).map(|column| first + self.frame.entry(column, column));
        diagonal.chain(factor).for_each(|at| carried[at] = 1.0);
    }

    pub fn read<'a>(&self, problem: &'a Problem, carried: &'a [f64]) -> Reading<'a> {
        Reading { problem, carried, leading: self.leading.len() }
    }
}

fn first_two(dimension: usize, given: Option<&[f64]>) -> Result<Vec<DVector<f64>>> {
    // Multiples of an irrational number have no symmetry that an orbit could share.
    let generic = |ratio: f64| {
        DVector::from_fn(dimension, |at, _| ((at + 1).pow(2) as f64 * ratio).fract() - 0.45).normalize()
    };
    let mut first = generic(0.618_033_988_749_895);
    if let Some(given) = given {
        require!(
            given.len() == dimension,
            "measure.tangent: has {} numbers; the state has {dimension}",
            given.len()
        );
        let given = DVector::from_column_slice(given);
        first = (&given / given.amax()).normalize();
        require!(first.iter().all(|entry| entry.is_finite()), "measure.tangent: must be finite and not zero");
    }
    let others = [0.414_213_562_373_095, 0.732_050_807_568_877]
        .map(generic)
        .map(|other| &other - other.dot(&first) * &first);
    let second = others[usize::from(others[0].norm() < 0.1)].normalize();
    Ok(vec![first, second])
}

/// What orthonormal `vectors` leave of another. The second pass takes out the first one's round-off.
fn across(vectors: &[DVector<f64>], other: DVector<f64>) -> DVector<f64> {
    vectors.iter().chain(vectors).fold(other, |rest, vector| &rest - rest.dot(vector) * vector)
}

/// The logarithm of the first deviation vector's length.
fn growth_at<'a>(moment: &Moment<'a>) -> Term<'a> {
    0.5 * moment.totals[0].apply(Unary::Log) + LN_2 * moment.tallies[0]
}

/// ∫ L dτ and ∫ L log |τ| dτ, where L is that logarithm.
pub const MEGNO: Tally = Tally {
    terms: |entries| vec![entries[1].square()],
    totals: 1,
    across_variables: Reduction::Sum,
    values: |moment| {
        let length = growth_at(moment);
        vec![length, length * moment.elapsed.abs().apply(Unary::Nonzero).apply(Unary::Log)]
    },
    entries: 2,
    over_time: OverTime::Integral,
};

/// The largest L.
pub const FLI: Tally =
    Tally { values: |moment| vec![growth_at(moment)], entries: 1, over_time: OverTime::Largest, ..MEGNO };

/// Keeps each deviation vector in range, and gathers the exponent of 2 that is taken out of it.
pub fn growth(vectors: usize) -> Tally {
    Tally {
        terms: |entries| entries[1..].iter().map(|entry| entry.abs()).collect(),
        totals: vectors,
        across_variables: Reduction::Largest,
        values: |moment| moment.totals.iter().copied().map(exponent).collect(),
        entries: vectors,
        over_time: OverTime::Exponents,
    }
}

/// The vectors of one row.
pub struct Reading<'a> {
    problem: &'a Problem,
    carried: &'a [f64],
    leading: usize,
}

impl Reading<'_> {
    /// As it is carried, with a power of 2 taken out.
    pub fn vector(&self, number: usize) -> DVector<f64> {
        let entries = self.problem.group(1 + number).map(|at| self.carried[at]);
        DVector::from_iterator(self.problem.system.dimension(), entries)
    }

    pub fn tallies(&self) -> &[f64] {
        &self.carried[self.problem.size()..]
    }

    /// For each of the first `count`, the logarithm of its height above the earlier ones.
    pub fn stretches(&self, count: usize) -> Vec<f64> {
        let mut basis = Vec::new();
        let stretch = |number: usize| {
            let rest = across(&basis, self.vector(number));
            basis.push(rest.normalize());
            libm::log(rest.norm()) + self.tallies()[number] * LN_2
        };
        (0..count).map(stretch).collect()
    }

    /// The direction that a vector of the frame would have had, left to itself, and the logarithm of its length.
    pub fn unprojected(&self, number: usize) -> (DVector<f64>, f64) {
        let (frame, factor) = (self.problem.frame, &self.tallies()[self.problem.entries().frame]);
        let vector: DVector<f64> =
            (0..=number).map(|row| factor[frame.entry(row, number)] * self.vector(row)).sum();
        (vector.normalize(), libm::log(vector.norm()) + factor[frame.exponent(number)] * LN_2)
    }

    /// The transition matrix over 2ⁿ.
    pub fn transition(&self, n: f64) -> DMatrix<f64> {
        let column = |number: usize| {
            self.vector(number).map(|entry| libm::scalbn(entry, (self.tallies()[number] - n) as i32))
        };
        DMatrix::from_columns(&Vec::from_iter((self.leading..self.problem.tangents).map(column)))
    }

    /// The logarithm of its largest singular value.
    pub fn largest_stretch(&self) -> f64 {
        let n = self.tallies()[self.leading..self.problem.tangents].iter().copied().fold(f64::MIN, f64::max);
        let matrix = Some(self.transition(n)).filter(|matrix| matrix.iter().all(|entry| entry.is_finite()));
        let largest = matrix.and_then(|matrix| matrix.try_svd_unordered(false, false, f64::EPSILON, 10_000));
        largest.map_or(f64::NAN, |found| libm::log(found.singular_values.max()) + n * LN_2)
    }
}
