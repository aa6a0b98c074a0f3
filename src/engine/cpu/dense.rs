//! Dense output on vector lanes, with one recorded step in each.

use super::lanes::{Lanes, Mask, members, vectorised};
use super::routine::{Array, At, Linker, Routine};
use crate::error::Result;
use crate::model::{Name, Program};
use crate::step::Problem;
use crate::step::dense::Dense;
use fearless_simd::Simd;
use std::ops::Range;

/// Three or four are usual. A step that needs more is left to side steps.
const MOST_SWEEPS: usize = 12;

/// A solved step. Its states and its series have the layout of the engine's, with any deviation vectors.
pub struct DenseStep<'a> {
    pub parameters: &'a [f64],
    pub time: f64,
    pub length: f64,
    pub before: &'a [f64],
    pub after: &'a [f64],
    pub series: &'a [f64],
    /// The samples first, and then the crossings by event.
    pub requests: Range<usize>,
}

/// The sample with a number at a share of the step, or the point near it where an event crosses a level.
pub struct DenseRequest {
    pub event: Option<usize>,
    pub share: f64,
    pub level: f64,
    pub sample: u32,
}

pub trait DenseEngine: Send + Sync {
    /// Answers each request with a share, which is NaN if it failed, and the trajectory's own state there.
    fn run(&self, steps: &[DenseStep<'_>], requests: &[DenseRequest], answers: &mut Vec<f64>);
}

pub struct Vectorised<S: Simd, const V: usize> {
    simd: S,
    /// The place of each array, and after them what the routines keep there.
    places: Vec<(Name, Range<usize>)>,
    pool: Vec<f64>,
    sweep: Routine<S, V>,
    polynomial: Routine<S, V>,
    /// For a sample, and then for each event.
    points: Vec<Routine<S, V>>,
    /// Where the trajectory's own entries lie in the engine's state, and in its series.
    own: Vec<usize>,
    own_series: Vec<usize>,
}

impl<S: Simd, const V: usize> Vectorised<S, V> {
    pub fn boxed(simd: S, problem: &Problem, dense: &Dense) -> Result<Box<dyn DenseEngine>> {
        let mut end = 0;
        let place = |(name, length): (Name, usize)| {
            end += length;
            (name, end - length..end)
        };
        let places = Vec::from(dense.arrays(&problem.system).map(place));
        let find = |wanted: Name| {
            places.iter().find(|(name, _)| *name == wanted).map(|(_, at)| (Array::at(at.start), at.len()))
        };
        let mut linker = Linker::new(simd, end);
        let mut link = |program: &Program| linker.link(program, find);
        let (width, own) = (problem.width(), problem.system.width());
        Ok(Box::new(Self {
            simd,
            sweep: link(&dense.sweep)?,
            polynomial: link(&dense.polynomial)?,
            points: [&dense.sample].into_iter().chain(&dense.crossings).map(link).collect::<Result<_>>()?,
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
    fn solve(&self, file: &mut [Lanes<S, V>], steps: &[DenseStep<'_>]) -> Mask {
        let [parameters, time, length, before, after, swept, unsettled] =
            [Name::Parameter, Name::Time, Name::Step, Name::State, Name::End, Name::Swept, Name::Unsettled]
                .map(|name| self.place(name).start);
        let series = self.place(Name::Series);
        file[series.clone()].fill(Lanes::splat(self.simd, 0.0));
        for (lane, step) in steps.iter().enumerate() {
            file[parameters..]
                .iter_mut()
                .zip(step.parameters)
                .for_each(|(lanes, &value)| lanes.set(lane, value));
            file[time].set(lane, step.time);
            file[length].set(lane, step.length);
            for (first, places, values) in [
                (before, &self.own, step.before),
                (after, &self.own, step.after),
                (series.start, &self.own_series, step.series),
            ] {
                file[first..].iter_mut().zip(places).for_each(|(lanes, &at)| lanes.set(lane, values[at]));
            }
        }
        let mut pending = Mask::MAX >> (64 - steps.len());
        for _ in 0..MOST_SWEEPS {
            self.sweep.run(self.simd, file, At::default(), &[]);
            for (old, new) in series.clone().zip(swept..) {
                file[old] = file[old].replace(pending, file[new]);
            }
            pending &= !file[unsettled].at_most(Lanes::splat(self.simd, 0.0));
            if pending == 0 {
                break;
            }
        }
        self.polynomial.run(self.simd, file, At::default(), &[]);
        !pending
    }
}

impl<S: Simd, const V: usize> DenseEngine for Vectorised<S, V> {
    fn run(&self, steps: &[DenseStep<'_>], requests: &[DenseRequest], answers: &mut Vec<f64>) {
        vectorised!(self.simd, {
            let (first, size) = (self.places.last().map_or(0, |(_, at)| at.end), self.own.len());
            let mut file = vec![Lanes::<S, V>::splat(self.simd, 0.0); first + self.pool.len()];
            for (lanes, &value) in file[first..].iter_mut().zip(&self.pool) {
                *lanes = Lanes::splat(self.simd, value);
            }
            let [share, level, point, root] =
                [Name::Share, Name::Level, Name::Point, Name::Root].map(|name| self.place(name).start);
            answers.resize(requests.len() * (1 + size), 0.0);
            let mut next = vec![0; Lanes::<S, V>::COUNT];
            for steps in steps.chunks(Lanes::<S, V>::COUNT) {
                let settled = self.solve(&mut file, steps);
                next.iter_mut().zip(steps).for_each(|(next, step)| *next = step.requests.start);
                for (kind, routine) in self.points.iter().enumerate() {
                    loop {
                        let mut asking: Mask = 0;
                        for (lane, step) in steps.iter().enumerate() {
                            if let Some(request) = requests[..step.requests.end]
                                .get(next[lane])
                                .filter(|request| request.event == kind.checked_sub(1))
                            {
                                file[share].set(lane, request.share);
                                file[level].set(lane, request.level);
                                asking |= 1 << lane;
                            }
                        }
                        if asking == 0 {
                            break;
                        }
                        routine.run(self.simd, &mut file, At::default(), &[]);
                        let (found, sound) = match kind {
                            0 => (share, settled),
                            _ => (root, settled & !file[root + 1].at_most(Lanes::splat(self.simd, 0.0))),
                        };
                        for lane in members(asking) {
                            let answer = &mut answers[next[lane] * (1 + size)..][..1 + size];
                            answer[0] = if sound >> lane & 1 == 1 { file[found].get(lane) } else { f64::NAN };
                            answer[1..]
                                .iter_mut()
                                .zip(&file[point..])
                                .for_each(|(value, lanes)| *value = lanes.get(lane));
                            next[lane] += 1;
                        }
                    }
                }
            }
        });
    }
}
