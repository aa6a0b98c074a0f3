//! Dense output on vector lanes, with one recorded step in each.

use crate::error::Result;
use crate::program::lower::lanes::{Choice, Lanes, Mask, members, vectorised};
use crate::program::lower::routine::{Array, At, Linker, Pool, Routine};
use crate::program::{Name, Program};
use crate::step::Problem;
use crate::step::dense::Dense;
use fearless_simd::Simd;
use std::ops::Range;

/// Two or three are usual. A step that needs more is left to side steps.
const MOST_SWEEPS: usize = 12;
/// The samples of each step that are evaluated before any is written.
const GROUP: usize = 16;

/// A solved step. Its states and its series have the layout of the engine's, with any deviation vectors.
pub struct DenseStep<'a> {
    pub parameters: &'a [f64],
    pub time: f64,
    pub length: f64,
    pub before: &'a [f64],
    pub after: &'a [f64],
    pub series: &'a [f64],
    /// Its own among the shares and the crossings of [`DenseWork`], and the place of its first sample.
    pub shares: Range<usize>,
    pub crossings: Range<usize>,
    pub first_place: usize,
}

/// The point near a share of the step where an event crosses a level.
pub struct DenseCrossing {
    pub event: usize,
    pub share: f64,
    pub level: f64,
}

/// What is asked of some steps, and the answers.
#[derive(Default)]
pub struct DenseWork {
    /// How far into its step each sample lies.
    pub shares: Vec<f64>,
    /// Those of a step are sorted by event.
    pub crossings: Vec<DenseCrossing>,
    /// For each step, whether its polynomial was found. If not, its samples are not written.
    pub is_settled: Vec<bool>,
    /// For each crossing a share, which is NaN if it failed, and the trajectory's own state there.
    pub roots: Vec<f64>,
}

pub trait DenseEngine: Send + Sync {
    fn run(&self, steps: &[DenseStep<'_>], work: &mut DenseWork, samples: &mut [f64]);
}

pub struct Vectorised<S: Simd, const V: usize> {
    simd: S,
    /// The places of each array in scratch memory.
    places: Vec<(Name, Range<usize>)>,
    pool: Pool,
    changes: Routine<S, V>,
    expand: Routine<S, V>,
    staged: Vec<usize>,
    forces: Routine<S, V>,
    project: Routine<S, V>,
    polynomial: Routine<S, V>,
    energy: Routine<S, V>,
    sample: Routine<S, V>,
    /// For each event.
    crossings: Vec<Routine<S, V>>,
    /// Where the trajectory's own entries lie in the engine's state, and in its series.
    own: Vec<usize>,
    own_series: Vec<usize>,
}

impl<S: Simd, const V: usize> Vectorised<S, V> {
    pub fn boxed(simd: S, problem: &Problem, dense: &Dense) -> Result<Box<dyn DenseEngine>> {
        let (arrays, mut end) = (dense.arrays(&problem.system), 0);
        let place = |(name, rows, entries): (Name, usize, usize)| {
            end += rows * entries;
            (name, end - rows * entries..end)
        };
        let places = Vec::from(arrays.map(place));
        let find = |wanted: Name, is_for_one: bool| {
            let (&(_, rows, entries), (_, at)) =
                arrays.iter().zip(&places).find(|(array, _)| array.0 == wanted)?;
            Some(match is_for_one && entries > 1 {
                true => (Array::of_entry(at.start).every(entries), rows),
                false => (Array::at(at.start), at.len()),
            })
        };
        let mut linker = Linker::new(simd, end);
        let mut link =
            |program: &Program, is_for_one: bool| linker.link(program, &|name| find(name, is_for_one));
        let (width, own) = (problem.width(), problem.system.width());
        Ok(Box::new(Self {
            simd,
            changes: link(&dense.changes, false)?,
            expand: link(&dense.expand, true)?,
            staged: dense.staged.clone(),
            forces: link(&dense.forces, false)?,
            project: link(&dense.project, true)?,
            polynomial: link(&dense.polynomial, true)?,
            energy: link(&dense.energy, false)?,
            sample: link(&dense.sample, false)?,
            crossings: dense.crossings.iter().map(|crossing| link(crossing, false)).collect::<Result<_>>()?,
            pool: linker.finish(),
            places,
            own: problem.group(0).collect(),
            own_series: (0..problem.tableau.s()).flat_map(|j| j * width..j * width + own).collect(),
        }))
    }

    fn place(&self, wanted: Name) -> Range<usize> {
        self.places.iter().find(|(name, _)| *name == wanted).map_or(0..0, |(_, at)| at.clone())
    }

    /// Finds the polynomials of `steps`, one in each lane. Returns the lanes whose sweeps settled.
    #[inline(always)]
    fn solve(&self, scratch: &mut [Lanes<S, V>], steps: &[DenseStep<'_>]) -> Mask {
        let [parameters, time, length, before, after, swept, unsettled] =
            [Name::Parameter, Name::Time, Name::Step, Name::State, Name::End, Name::Swept, Name::Unsettled]
                .map(|name| self.place(name).start);
        let (series, moved, zero) =
            (self.place(Name::Series), self.place(Name::Moved), Lanes::splat(self.simd, 0.0));
        scratch[series.clone()].fill(zero);
        scratch[moved.clone()].fill(zero);
        for (lane, step) in steps.iter().enumerate() {
            Lanes::scatter(&mut scratch[parameters..], lane, step.parameters);
            scratch[time].set(lane, step.time);
            scratch[length].set(lane, step.length);
            for (first, places, values) in [
                (before, &self.own, step.before),
                (after, &self.own, step.after),
                (series.start, &self.own_series, step.series),
            ] {
                scratch[first..].iter_mut().zip(places).for_each(|(lanes, &at)| lanes.set(lane, values[at]));
            }
        }
        let mut pending = Mask::MAX >> (64 - steps.len());
        let run = |routine: &Routine<S, V>, scratch: &mut [Lanes<S, V>], variable: usize| {
            routine.run(self.simd, scratch, At::entry(variable), &[]);
        };
        run(&self.changes, scratch, 0);
        for _ in 0..MOST_SWEEPS {
            self.staged.iter().for_each(|&variable| run(&self.expand, scratch, variable));
            run(&self.forces, scratch, 0);
            scratch[unsettled] = zero;
            (0..moved.len()).for_each(|variable| run(&self.project, scratch, variable));
            Choice::new(self.simd, pending).copy(scratch, swept, series.start, series.len());
            run(&self.changes, scratch, 0);
            pending &= !scratch[unsettled].at_most(zero);
            if pending == 0 {
                break;
            }
        }
        (0..self.own.len()).for_each(|variable| run(&self.polynomial, scratch, variable));
        run(&self.energy, scratch, 0);
        !pending
    }

    #[inline(always)]
    fn write_samples(
        &self,
        [scratch, points]: [&mut Vec<Lanes<S, V>>; 2],
        steps: &[DenseStep<'_>],
        settled: Mask,
        shares: &[f64],
        samples: &mut [f64],
    ) {
        let (share, point, size) = (self.place(Name::Share).start, self.place(Name::Point), self.own.len());
        let rounds = steps.iter().map(|step| step.shares.len()).max().unwrap_or(0);
        // Rounds go in groups, since a vector is slow to read just after one of its lanes was written.
        for first in (0..rounds).step_by(GROUP) {
            let mut asked = [Lanes::splat(self.simd, 0.0); GROUP];
            for (lane, step) in steps.iter().enumerate() {
                Lanes::scatter(
                    &mut asked,
                    lane,
                    shares[step.shares.clone()].get(first..).unwrap_or_default(),
                );
            }
            points.clear();
            for &asked in &asked[..GROUP.min(rounds - first)] {
                scratch[share] = asked;
                self.sample.run(self.simd, scratch, At::default(), &[]);
                points.extend_from_slice(&scratch[point.clone()]);
            }
            for lane in members(settled).take_while(|&lane| lane < steps.len()) {
                let own = &mut samples[steps[lane].first_place..][..steps[lane].shares.len() * size];
                Lanes::gather(points, lane, own.get_mut(first * size..).unwrap_or_default());
            }
        }
    }

    #[inline(always)]
    fn find_roots(
        &self,
        scratch: &mut [Lanes<S, V>],
        steps: &[DenseStep<'_>],
        settled: Mask,
        work: &mut DenseWork,
    ) {
        let [share, level, point, root] =
            [Name::Share, Name::Level, Name::Point, Name::Root].map(|name| self.place(name).start);
        let (mut next, size) = ([0; Mask::BITS as usize], self.own.len());
        next.iter_mut().zip(steps).for_each(|(next, step)| *next = step.crossings.start);
        for (event, routine) in self.crossings.iter().enumerate() {
            loop {
                let mut asking: Mask = 0;
                for (lane, step) in steps.iter().enumerate() {
                    let crossing = work.crossings[..step.crossings.end].get(next[lane]);
                    if let Some(crossing) = crossing.filter(|crossing| crossing.event == event) {
                        scratch[share].set(lane, crossing.share);
                        scratch[level].set(lane, crossing.level);
                        asking |= 1 << lane;
                    }
                }
                if asking == 0 {
                    break;
                }
                routine.run(self.simd, scratch, At::default(), &[]);
                let sound = settled & !scratch[root + 1].at_most(Lanes::splat(self.simd, 0.0));
                for lane in members(asking) {
                    let answer = &mut work.roots[next[lane] * (1 + size)..][..1 + size];
                    answer[0] = if sound >> lane & 1 == 1 { scratch[root].get(lane) } else { f64::NAN };
                    Lanes::gather(&scratch[point..], lane, &mut answer[1..]);
                    next[lane] += 1;
                }
            }
        }
    }
}

impl<S: Simd, const V: usize> DenseEngine for Vectorised<S, V> {
    fn run(&self, steps: &[DenseStep<'_>], work: &mut DenseWork, samples: &mut [f64]) {
        vectorised!(self.simd, {
            let (mut scratch, mut points) = (self.pool.scratch(self.simd), Vec::new());
            work.roots.resize(work.crossings.len() * (1 + self.own.len()), 0.0);
            work.is_settled.clear();
            for steps in steps.chunks(Lanes::<S, V>::COUNT) {
                let settled = self.solve(&mut scratch, steps);
                work.is_settled.extend((0..steps.len()).map(|lane| settled >> lane & 1 == 1));
                self.write_samples([&mut scratch, &mut points], steps, settled, &work.shares, samples);
                self.find_roots(&mut scratch, steps, settled, work);
            }
        });
    }
}
