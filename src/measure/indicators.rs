//! Chaos indicators: the first deviation vectors, and the values read from a finished row.

use crate::engine::Batch;
use crate::ensemble::Starts;
use crate::error::{Result, require};
use crate::model::System;
use crate::program::formula::Term;
use crate::program::{Input, Point, Program, Unary};
use crate::step::passes::Reduction;
use crate::step::tally::{OverTime, Tally};
use crate::step::{Problem, saltation};
use crate::study::{Indicator, Study};
use nalgebra::DVector;
use std::f64::consts::LN_2;

pub const UNFOLLOWED: &str = "the force jumps at a switch, and deviation vectors do not follow the jump here, so the \
    indicators are wrong for trajectories that cross it. They follow under a `tolerance`, except in a `bond` chain of more \
    than 8 sites or a very large model; or round the switch off, as in sqrt(x^2 + 1e-6) for abs(x)";

pub struct Indicators {
    pub wanted: Vec<Indicator>,
    /// Those whose threshold tells chaos from order in this model, and what to say of the others.
    pub decisive: Vec<Indicator>,
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
    /// Whether the force jumps, and the deviation vectors can follow it.
    pub follow_jumps: bool,
    /// Orthonormal.
    tangents: Vec<DVector<f64>>,
}

impl Indicators {
    pub fn new(study: &Study, system: &System, starts: &Starts) -> Result<Self> {
        let (measure, time) = (&study.measure, study.time.start);
        let wanted: Vec<Indicator> =
            Indicator::ALL.into_iter().filter(|one| measure.indicators.contains(one)).collect();
        let (dimension, has_sali) = (system.dimension(), wanted.contains(&Indicator::Sali));
        require!(
            dimension > 1 || !has_sali,
            "measure.indicators: SALI needs two variables or more; use lyapunov"
        );
        // Multiples of an irrational number have no symmetry that an orbit could share.
        let generic = |ratio: f64| {
            DVector::from_fn(dimension, |at, _| ((at + 1).pow(2) as f64 * ratio).fract() - 0.45).normalize()
        };
        let mut first = generic(0.618_033_988_749_895);
        if let Some(given) = &measure.tangent {
            require!(!wanted.is_empty(), "measure.tangent: goes with `indicators`; add one, or remove it");
            require!(
                given.len() == dimension,
                "measure.tangent: has {} numbers; the state has {dimension}",
                given.len()
            );
            let given = DVector::from_column_slice(given);
            first = (&given / given.amax()).normalize();
            require!(
                first.iter().all(|entry| entry.is_finite()),
                "measure.tangent: must be finite and not zero"
            );
        }
        let across = [0.414_213_562_373_095, 0.732_050_807_568_877]
            .map(generic)
            .map(|other| &other - other.dot(&first) * &first);
        let second = across[usize::from(across[0].norm() < 0.1)].normalize();
        let count = usize::from(!wanted.is_empty()) + usize::from(has_sali);
        let (mut decisive, mut remarks, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        let can_follow = (count > 0).then(|| saltation::can_follow(system)).flatten();
        let follow_jumps =
            can_follow == Some(true) && (study.method.step.is_none() || study.method.tolerance.is_some());
        warnings.extend((can_follow.is_some() && !follow_jumps).then(|| UNFOLLOWED.into()));
        for &indicator in wanted.iter().filter(|_| warnings.is_empty()) {
            match objection(indicator, system, starts, time) {
                Some(reason) => {
                    remarks.push(format!("{} gives no verdict on chaos here: {reason}", indicator.name()))
                }
                None => decisive.push(indicator),
            }
        }
        Ok(Self {
            wanted,
            decisive,
            remarks,
            warnings,
            follow_jumps,
            tangents: [first, second].into_iter().take(count).collect(),
        })
    }

    pub fn tangents(&self) -> usize {
        self.tangents.len()
    }

    pub fn first_tangents(&self) -> impl Iterator<Item = &[f64]> {
        self.tangents.iter().map(DVector::as_slice)
    }

    /// What [`value`] needs a row to gather.
    pub fn tallies(&self) -> Vec<Tally> {
        let growth = (self.tangents() > 0).then(|| growth(self.tangents()));
        growth.into_iter().chain(self.wanted.contains(&Indicator::Megno).then_some(MEGNO)).collect()
    }
}

/// ∫ L dτ and ∫ L log |τ| dτ, where L is the logarithm of the first deviation vector's length.
pub const MEGNO: Tally = Tally {
    terms: |entries| vec![entries[1].square()],
    totals: 1,
    across_variables: Reduction::Sum,
    values: |moment| {
        let length = 0.5 * moment.totals[0].apply(Unary::Log) + LN_2 * moment.tallies[0];
        vec![length, length * moment.elapsed.abs().apply(Unary::Nonzero).apply(Unary::Log)]
    },
    entries: 2,
    over_time: OverTime::Integral,
};

/// Keeps each deviation vector in range, and gathers the exponent of 2 that is taken out of it.
pub fn growth(vectors: usize) -> Tally {
    /// A vector is rescaled when its largest entry leaves [1/this, this].
    const BAND: f64 = 256.0;
    /// A larger exponent takes two steps, so that its power of two fits an f32.
    const MOST: f64 = 100.0;
    fn exponent(largest: Term<'_>) -> Term<'_> {
        let has_strayed = (largest - BAND).max((1.0 / BAND - largest).min(largest));
        has_strayed.then(largest.apply(Unary::Exponent).clamp(-MOST, MOST))
    }
    Tally {
        terms: |entries| entries[1..].iter().map(|entry| entry.abs()).collect(),
        totals: vectors,
        across_variables: Reduction::Largest,
        values: |moment| moment.totals.iter().copied().map(exponent).collect(),
        entries: vectors,
        over_time: OverTime::Exponents,
    }
}

/// Why an indicator's threshold does not apply to a model, if it does not.
fn objection(indicator: Indicator, system: &System, starts: &Starts, time: f64) -> Option<&'static str> {
    let graph = &system.graph;
    let forces = system.chain.map_or(system.force.clone(), |chain| vec![chain.tension, chain.slope]);
    if system.dimension() + usize::from(graph.uses(&forces, |input| input == Input::Time)) < 3 {
        Some("a flow in a plane has none")
    } else if forces.iter().all(|&force| graph.degree(force).is_some_and(|degree| degree <= 1)) {
        Some("linear equations have none")
    } else if indicator != Indicator::Sali {
        None
    } else if system.energy.is_none() && !keeps_volume(system, starts, time) {
        Some("it falls on regular orbits too where volume is not kept")
    } else {
        (system.dimension() < 4).then_some("it falls on regular orbits too with fewer than four variables")
    }
}

/// Whether the flow's divergence is round-off at some of the starts, and at points beside them.
fn keeps_volume(system: &System, starts: &Starts, time: f64) -> bool {
    let (mut graph, dimension) = (system.graph.clone(), system.dimension());
    let last_block = dimension - system.width();
    let own_slope = |l: usize| graph.gradient(system.force[l], dimension)[last_block + l];
    let terms: Vec<_> = (0..system.width()).map(own_slope).collect();
    let (program, mut start) = (Program::of_inputs(&graph, &terms), Vec::new());
    starts.spread_rows(16).into_iter().all(|row| {
        starts.fill(row, &mut start);
        [0.0, 0.37].into_iter().all(|shift| {
            let moved =
                |(index, value): (usize, &f64)| value + shift * (value.abs() + 1.0) / (index + 2) as f64;
            let state: Vec<f64> = start[..dimension].iter().enumerate().map(moved).collect();
            let terms = program.values(Point::new(&state, &start[dimension..], time + shift));
            let (divergence, size) =
                (terms.iter().sum::<f64>(), terms.iter().map(|term| term.abs()).sum::<f64>());
            !divergence.is_finite() || divergence.abs() <= 1e-9 * size
        })
    })
}

/// The indicator of a row that carries `carried` at the time `elapsed` after the start.
pub fn value(indicator: Indicator, problem: &Problem, carried: &[f64], elapsed: f64) -> f64 {
    let tangent = |group: usize| {
        DVector::from_iterator(problem.system.dimension(), problem.group(group).map(|at| carried[at]))
    };
    let tallies = &carried[problem.size()..];
    match indicator {
        Indicator::Sali => {
            let (first, second) = (tangent(1).normalize(), tangent(2).normalize());
            (&first - &second).norm().min((first + second).norm())
        }
        _ if elapsed == 0.0 => f64::NAN,
        Indicator::Lyapunov => (libm::log(tangent(1).norm()) + tallies[0] * LN_2) / elapsed.abs(),
        // Integrating by parts twice turns the definition into (2/T) ∫ L (1 − log(T/τ)) dτ.
        Indicator::Megno => {
            let integrals = &tallies[problem.tangents..];
            2.0 / elapsed * ((1.0 - libm::log(elapsed.abs())) * integrals[0] + integrals[1])
        }
        _ => f64::NAN,
    }
}

/// Whether the variables differ so much in size, in the states and in their deviations alike, that a
/// Euclidean norm measures the units more than the orbits.
pub fn has_mixed_units(problem: &Problem, batch: &Batch) -> bool {
    const WIDEST: f64 = 1e6;
    let is_mixed = |group: usize| {
        let running = || (0..batch.len()).filter(|&row| batch.progress[row].is_running()).take(64);
        let size = |at: usize| running().map(|row| batch.row(row).high[at].abs()).fold(0.0, f64::max);
        let sizes: Vec<f64> = problem.group(group).map(size).filter(|&size| size > 0.0).collect();
        sizes.iter().copied().fold(0.0, f64::max) > WIDEST * sizes.iter().copied().fold(f64::MAX, f64::min)
    };
    problem.tangents > 0 && problem.system.sites.is_none() && is_mixed(0) && is_mixed(1)
}
