//! Chooses s and the step for a tolerance, by trying some on a few of the ensemble's trajectories.
//!
//! The pilot always runs on the CPU engine, counts work instead of timing it, and ignores the end
//! time and the samples. So its choice is the same for any device, threads and shard, and a run that
//! is extended keeps it.

use super::backend::{Backend, Stepper};
use super::method::{Resolved, default_nodes};
use super::options::Options;
use super::plan::Plan;
use crate::engine::{Batch, DEPTH, Harvest, Leg, MOST_TRIES, Progress, Status};
use crate::error::Result;
use crate::precision::Precision;
use crate::study::Iteration;
use rayon::prelude::*;

/// The steps tried, in quarters of an octave from the one that trajectories settle on.
const TRIED: std::ops::RangeInclusive<i32> = -3..=3;
/// The attempts of a trajectory at each of them.
const ATTEMPTS: u32 = 24;

struct Pilot<'a> {
    plan: &'a Plan<'a>,
    rows: Vec<u64>,
    tolerance: f64,
    direction: f64,
    force_cost: usize,
}

/// A method, its engine, and the power of two that it settles on as its step, unless nothing limits that.
struct Candidate {
    method: Resolved,
    stepper: Stepper,
    settled: Option<f64>,
}

/// A method, and the work that it takes for a unit of time.
struct Trial {
    method: Resolved,
    work: f64,
}

pub fn choose(plan: &Plan<'_>, tolerance: f64, precision: Precision) -> Result<Resolved> {
    let (method, time, system) = (&plan.study.method, &plan.study.time, &plan.system);
    let nodes = |s: usize, precision: Precision| match (method.k, default_nodes(system, s, precision)) {
        (Some(k), _) => k,
        (None, usual) if method.s.is_some() => usual,
        (None, usual) => usual.min(nodes_for_round_off(s, tolerance, precision)),
    };
    let given = |s: usize, iteration: Iteration| Resolved {
        s,
        k: nodes(s, Precision::F64),
        step: method.step.unwrap_or(1.0),
        iteration,
        tolerance: Some(tolerance),
    };
    // The precision has no say in the choice, though f32 does with fewer nodes.
    let fitted = |method: Resolved| match precision {
        Precision::F32 => Resolved { k: nodes(method.s, precision), ..method },
        _ => method,
    };
    if let (Some(s), Some(_), Iteration::FixedPoint | Iteration::Blended) =
        (method.s, method.step, method.iteration)
    {
        return Ok(fitted(given(s, method.iteration)));
    }
    let rows = plan.spread_rows((512 / system.dimension() as u64).clamp(2, 16));
    let (direction, force_cost) = ((time.end - time.start).signum(), system.program(&system.force).cost());
    let pilot = Pilot { plan, rows, tolerance, direction, force_cost };
    let usual = ((-0.35 * tolerance.log10()).ceil() as usize * 2).clamp(2, 10);
    let degrees =
        method.s.map_or_else(|| vec![(usual / 2).next_multiple_of(2), usual, usual + 2], |s| vec![s]);
    let methods = degrees.into_par_iter().map(|s| given(s.min(method.k.unwrap_or(s)), method.iteration));
    let mut candidates: Vec<Candidate> =
        methods.map(|method| pilot.candidate(method)).collect::<Result<_>>()?;
    // Where stiffness limits the step, a higher degree gains little. Only then can the other iteration pay.
    let lowest = candidates[0].settled.unwrap_or(0.0);
    let may_be_stiff = candidates.iter().all(|one| one.settled.is_some_and(|step| step <= 4.0 * lowest));
    if may_be_stiff && method.iteration == Iteration::Auto && system.width() <= 32 {
        candidates.push(pilot.candidate(given(candidates[0].method.s, Iteration::Blended))?);
    }
    let candidates = pilot.promising(candidates).into_par_iter();
    let trials: Vec<Trial> =
        candidates.map(|candidate| pilot.try_method(candidate)).collect::<Result<_>>()?;
    let best = trials.into_iter().reduce(|best, other| if other.work < best.work { other } else { best });
    let method = best.map_or(given(usual, method.iteration), |best| best.method);
    if plan.study.method.step.is_some() { Ok(method) } else { pilot.widened(method) }.map(fitted)
}

impl Pilot<'_> {
    fn stepper(&self, method: &Resolved) -> Result<Stepper> {
        let mut problem = self.plan.problem(method.tableau()?, true);
        (problem.megno, problem.tangents) = (false, problem.tangents.min(1));
        problem.surfaces.clear();
        Stepper::new(problem, Backend::cpu(&Options::default()), method.iteration)
    }

    /// The pilot's rows once for each of `steps`.
    fn batch(&self, stepper: &Stepper, steps: &[f64]) -> Batch {
        let mut batch = self.plan.batch(
            &stepper.problem,
            stepper.layout,
            &self.rows.repeat(steps.len()),
            0.0,
            stepper.blended,
        );
        (0..batch.len())
            .for_each(|row| batch.set_clock(row, [0.0, self.direction * steps[row / self.rows.len()]]));
        batch
    }

    /// Gives each row about `attempts` more, or all that end its whole step if that comes first.
    fn advance(&self, stepper: &mut Stepper, batch: &mut Batch, until: u64, attempts: u32) -> Result<()> {
        batch.progress.iter_mut().for_each(|progress| progress.tries = MOST_TRIES - attempts);
        let leg = Leg::plain(self.plan.study.time.start, until, self.tolerance);
        stepper.advance(batch, &leg, &mut Harvest::default())?;
        let is_out_of_tries = |progress: &&mut Progress| {
            progress.status() == Status::StepTooSmall && progress.tries >= MOST_TRIES
        };
        batch.progress.iter_mut().filter(is_out_of_tries).for_each(|progress| progress.status = 0);
        Ok(())
    }

    /// That of the median row.
    fn settled_step(&self, stepper: &mut Stepper) -> Result<Option<f64>> {
        const LEAP: f64 = (1 << 20) as f64;
        let mut whole = 1.0;
        for round in 0..6 {
            let mut batch = self.batch(stepper, &[whole]);
            self.advance(stepper, &mut batch, 1, u32::from(DEPTH) + 8)?;
            let started = batch.progress.iter().filter(|progress| progress.status() != Status::NoStart);
            let is_too_short =
                2 * started.clone().filter(|progress| progress.level > 0).count() < self.rows.len();
            let mut levels: Vec<u8> =
                started.map(|progress| progress.level).filter(|&level| level > 0).collect();
            levels.sort_unstable();
            // After one leap, the rows that still need no subdivision are at rest and have no say.
            match levels.get(levels.len() / 2).filter(|_| round > 0 || !is_too_short) {
                None => whole *= LEAP,
                Some(&DEPTH) => whole /= LEAP,
                Some(&level) => return Ok(Some(whole * 0.5f64.powi(level.into()))),
            }
        }
        Ok(None)
    }

    fn candidate(&self, method: Resolved) -> Result<Candidate> {
        let mut stepper = self.stepper(&method)?;
        Ok(Candidate { method, settled: self.settled_step(&mut stepper)?, stepper })
    }

    /// Drops those whose settled step already shows them to be far behind.
    fn promising(&self, mut candidates: Vec<Candidate>) -> Vec<Candidate> {
        /// That step may be half of the best one, and the sweeps of a step vary too.
        const DOUBT: f64 = 3.0;
        let longest = self.plan.study.method.step.unwrap_or(f64::INFINITY);
        let work = |one: &Candidate| one.settled.map(|step| self.sweep_cost(&one.method) / step.min(longest));
        let least = candidates.iter().filter_map(work).fold(f64::INFINITY, f64::min);
        candidates.retain(|candidate| work(candidate).is_none_or(|work| work <= DOUBT * least));
        candidates
    }

    fn try_method(&self, Candidate { method, mut stepper, settled }: Candidate) -> Result<Trial> {
        let steps: Vec<f64> = match (self.plan.study.method.step, settled) {
            (None, Some(step)) => TRIED.map(|quarters| step * quarter_octave(quarters)).collect(),
            (Some(given), Some(step)) => {
                vec![given * 0.5f64.powi(libm::log2(given / step).floor().max(0.0) as i32)]
            }
            (_, None) => vec![method.step],
        };
        let mut batch = self.batch(&stepper, &steps);
        for until in 1..=u64::from(ATTEMPTS) {
            // A row that has to subdivide a lot is left behind.
            batch
                .progress
                .iter_mut()
                .filter(|progress| progress.taken > u64::from(2 * ATTEMPTS))
                .for_each(|progress| progress.found = 1);
            self.advance(&mut stepper, &mut batch, until, 8)?;
        }
        let sweep = self.sweep_cost(&method);
        let trial = |(index, &step): (usize, &f64)| {
            let rows = index * self.rows.len()..(index + 1) * self.rows.len();
            let moved = rows.filter(|&row| batch.progress[row].taken > 0);
            let mut work = 0.0;
            for row in moved {
                let progress = batch.progress[row];
                // A step's fixed work is worth about three sweeps.
                work += sweep * (progress.sweeps + 3 * progress.taken) as f64 / batch.elapsed(row).abs();
            }
            let step = self.plan.study.method.step.unwrap_or(step);
            Trial { method: Resolved { step, ..method }, work: if work > 0.0 { work } else { f64::INFINITY } }
        };
        let best = steps
            .iter()
            .enumerate()
            .map(trial)
            .reduce(|best, other| if other.work < best.work { other } else { best });
        Ok(best.unwrap_or(Trial { method, work: f64::INFINITY }))
    }

    /// The operations of a sweep.
    fn sweep_cost(&self, method: &Resolved) -> f64 {
        let (system, Resolved { s, k, .. }) = (&self.plan.system, *method);
        let (width, forces) = (system.width(), k * self.force_cost);
        if method.iteration != Iteration::Blended {
            return (width * (k * k + 4 * k) + forces) as f64;
        }
        // It counts double, since its kernels are larger and take longer to compile.
        (2 * (width * (k * s + 14 * s + 4 * s * width) + forces)) as f64
    }

    /// Doubles the step as often as calmer stretches of the orbits could use. Subdividing is free, but
    /// a step can never grow beyond the whole one.
    fn widened(&self, method: Resolved) -> Result<Resolved> {
        const HEADROOM: i32 = 20;
        const LOOKS: usize = 16;
        let mut stepper = self.stepper(&method)?;
        let mut batch = self.batch(&stepper, &[method.step * 2f64.powi(HEADROOM)]);
        batch.progress.iter_mut().for_each(|progress| progress.level = HEADROOM as u8);
        let mut longest = vec![0.0; batch.len()];
        for _ in 0..LOOKS {
            let before: Vec<(f64, u64)> =
                (0..batch.len()).map(|row| (batch.elapsed(row), batch.progress[row].taken)).collect();
            self.advance(&mut stepper, &mut batch, 1, 8)?;
            for (row, (elapsed, taken)) in before.into_iter().enumerate() {
                let mean = (batch.elapsed(row) - elapsed).abs() / (batch.progress[row].taken - taken) as f64;
                longest[row] =
                    if batch.progress[row].step == 0 { mean.max(longest[row]) } else { longest[row] };
            }
        }
        longest.sort_by(f64::total_cmp);
        let doublings = libm::log2(longest[longest.len() * 3 / 4] / method.step).round();
        // Ten levels are left for what is faster than the start.
        Ok(Resolved {
            step: method.step * 2f64.powi(if doublings >= 2.0 { doublings.min(12.0) as i32 + 1 } else { 0 }),
            ..method
        })
    }
}

/// The error of a step goes as h²ˢ and that of its energy as h²ᵏ, so these nodes keep the energy to
/// round-off while the tolerance holds. Real errors are far below the estimate that it bounds.
fn nodes_for_round_off(s: usize, tolerance: f64, precision: Precision) -> usize {
    let digits = |error: f64| -libm::log10(error);
    let nodes = s as f64 * digits(precision.epsilon()) / (digits(tolerance) + 3.0).max(1.0);
    (nodes.ceil() as usize).max(s + 2)
}

/// About 2^(quarters/4), as a number of few bits, so that times stay round.
fn quarter_octave(quarters: i32) -> f64 {
    [1.0, 1.1875, 1.4375, 1.6875][quarters.rem_euclid(4) as usize] * 2f64.powi(quarters.div_euclid(4))
}
