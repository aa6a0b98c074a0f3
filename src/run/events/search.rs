//! Finds the crossings in bracketed steps. All side steps of a round go to the engine together.

use super::function::{self, EventFunction, Probe};
use super::root::{Next, Root};
use crate::engine::{Batch, Bracket, Brackets, Problem, Progress, fraction};
use crate::error::Result;
use crate::model::Program;
use crate::run::backend::Stepper;
use rayon::prelude::*;
use std::ops::Range;

/// How often a stretch is split at a turning point. Each split about squares what is left in doubt.
const MOST_SPLITS: u32 = 16;
/// The most levels of a periodic event that one step may pass.
const MOST_LEVELS: usize = 1024;
/// Brackets that a thread works on between two calls of the engine.
const GRAIN: usize = 256;

/// A point on an event's surface.
pub struct Crossing {
    /// The place of its step among the brackets.
    pub bracket: usize,
    pub event: usize,
    /// The time since that step began.
    pub offset: f64,
    /// Its place in [`Found::carried`].
    pub place: usize,
}

/// By bracket, and then as they occur.
#[derive(Default)]
pub struct Found {
    pub crossings: Vec<Crossing>,
    pub carried: Vec<f64>,
    /// The crossings, or stretches that may hold some, that could not be refined.
    pub lost: u64,
}

pub struct Search {
    functions: Vec<EventFunction>,
    rates: Program,
    own: Vec<usize>,
    pieces: usize,
}

/// A probe, and the place of its state in [`Work::points`].
type Point = (Probe, usize);

#[derive(Clone, Copy)]
enum Aim {
    /// The next of the points that cut a step into `pieces`, on the way to its `end`.
    Piece {
        left: usize,
        end: Point,
    },
    /// The turning point before `end`.
    Turn {
        splits: u32,
        end: Point,
    },
    Root(Root),
}

/// A side step that one event in one bracket waits for.
#[derive(Clone, Copy)]
struct Task {
    bracket: usize,
    event: usize,
    from: Point,
    to: f64,
    aim: Aim,
}

/// One thread's share of the search.
struct Work<'a> {
    search: &'a Search,
    batch: &'a Batch,
    brackets: &'a [Bracket],
    start: f64,
    epsilon: f64,
    /// What the trajectory carries at each point found so far.
    points: Vec<f64>,
    tasks: Vec<Task>,
    found: Found,
    scratch: Vec<f64>,
}

impl Search {
    pub fn new(problem: &Problem) -> Self {
        let functions: Vec<_> =
            problem.surfaces.iter().map(|&surface| EventFunction::new(problem, surface)).collect();
        let rates = if functions.is_empty() { Program::default() } else { function::rates(problem) };
        Self { functions, rates, own: problem.group(0).collect(), pieces: problem.tableau.k() + 1 }
    }

    /// The crossings in the brackets whose places are `chosen`.
    pub fn crossings(
        &self,
        stepper: &mut Stepper,
        batch: &Batch,
        brackets: &Brackets,
        chosen: Range<usize>,
        start: f64,
    ) -> Result<Vec<Found>> {
        let (epsilon, layout) = (stepper.backend.precision().epsilon(), batch.layout);
        let begin = |first: usize| {
            let mut work = Work {
                search: self,
                batch,
                brackets: &brackets.steps,
                start,
                epsilon,
                points: Vec::with_capacity(3 * GRAIN * layout.carried),
                tasks: Vec::with_capacity(GRAIN),
                found: Found::default(),
                scratch: Vec::new(),
            };
            for bracket in first..chosen.end.min(first + GRAIN) {
                work.open(bracket, &brackets.ends[2 * bracket * layout.carried..][..2 * layout.carried]);
            }
            work
        };
        let mut works: Vec<Work<'_>> = chosen.clone().into_par_iter().step_by(GRAIN).map(begin).collect();
        while works.iter().any(|work| !work.tasks.is_empty()) {
            let counts: Vec<usize> = works.iter().map(|work| work.tasks.len()).collect();
            let mut side = Batch::zeroed(layout, counts.iter().sum());
            works
                .par_iter()
                .zip(side.split(&counts))
                .for_each(|(work, (numbers, progress))| work.ask(numbers, progress));
            stepper.side_steps(&mut side, start, f64::INFINITY)?;
            works
                .par_iter_mut()
                .zip(side.split(&counts))
                .for_each(|(work, (numbers, progress))| work.answer(numbers, progress));
        }
        let finish = |work: Work<'_>| {
            let mut found = work.found;
            let order =
                |crossing: &Crossing| (crossing.bracket, crossing.offset.abs().to_bits(), crossing.event);
            found.crossings.sort_unstable_by_key(order);
            found
        };
        Ok(works.into_iter().map(finish).collect())
    }
}

impl Work<'_> {
    /// The time from the run's start to the beginning of a bracket.
    fn elapsed(&self, bracket: usize) -> f64 {
        let Bracket { row, step, part, .. } = self.brackets[bracket];
        self.batch.row(row).elapsed(step, part)
    }

    /// Probes the point at `place`, which the run reaches `elapsed` after its start.
    fn probe(&mut self, bracket: usize, event: usize, offset: f64, elapsed: f64, place: usize) -> Probe {
        let parameters = self.batch.row(self.brackets[bracket].row).parameters;
        self.search.functions[event].probe(
            offset,
            &self.points[place..],
            parameters,
            self.start + elapsed,
            &mut self.scratch,
        )
    }

    fn open(&mut self, bracket: usize, ends: &[f64]) {
        let step = self.brackets[bracket];
        let (row, first) = (self.batch.row(step.row), self.points.len());
        self.points.extend(ends);
        let (end_step, end_part) = step.end();
        // Both ends are timed as the neighbouring steps time them, so that all agree on their values.
        let (began, ended) = (row.elapsed(step.step, step.part), row.elapsed(end_step, end_part));
        let length = row.step * fraction(step.stride());
        for event in (0..self.search.functions.len()).filter(|event| step.alarms.near >> event & 1 == 1) {
            let from = (self.probe(bracket, event, 0.0, began, first), first);
            let end =
                (self.probe(bracket, event, length, ended, first + ends.len() / 2), first + ends.len() / 2);
            if step.alarms.plain >> event & 1 == 1 {
                self.examine(bracket, event, from, end, MOST_SPLITS);
            } else {
                let (left, to) = (self.search.pieces - 1, length / self.search.pieces as f64);
                self.tasks.push(Task { bracket, event, from, to, aim: Aim::Piece { left, end } });
            }
        }
    }

    /// Asks for a root at each level that is passed between two points, unless a turn must be found first.
    fn examine(&mut self, bracket: usize, event: usize, from: Point, end: Point, splits: u32) {
        let function = &self.search.functions[event];
        let (a, b) = (from.0, function.continued(&from.0, end.0));
        if splits < MOST_SPLITS && function.may_graze(&a, &b) {
            let to = a.offset + (b.offset - a.offset) * a.slope / (a.slope - b.slope);
            return self.tasks.push(Task { bracket, event, from, to, aim: Aim::Turn { splits, end } });
        }
        let levels = function.levels(a.value, b.value);
        if function.surface.sense * (b.value - a.value) * (b.offset - a.offset) < 0.0 {
            return;
        }
        if levels.len() > MOST_LEVELS {
            return self.found.lost += 1;
        }
        for level in levels {
            let (root, to) = Root::new(&a, &b, level);
            let nearer = if (to - a.offset).abs() < (to - b.offset).abs() { (a, from.1) } else { (b, end.1) };
            self.tasks.push(Task { bracket, event, from: nearer, to, aim: Aim::Root(root) });
        }
    }

    /// Writes a row for each task.
    fn ask(&self, numbers: &mut [f64], progress: &mut [Progress]) {
        let layout = self.batch.layout;
        for ((task, numbers), progress) in
            self.tasks.iter().zip(numbers.chunks_mut(layout.size())).zip(progress)
        {
            let (bracket, (from, place)) = (self.brackets[task.bracket], task.from);
            let clock = [self.elapsed(task.bracket) + from.offset, task.to - from.offset];
            layout.fill(
                numbers,
                clock,
                self.batch.row(bracket.row).parameters,
                &self.points[place..][..layout.carried],
            );
            progress.blended = bracket.blended.into();
        }
    }

    /// Reads each task's row after its side step.
    fn answer(&mut self, numbers: &[f64], progress: &[Progress]) {
        let layout = self.batch.layout;
        for ((task, numbers), progress) in
            std::mem::take(&mut self.tasks).into_iter().zip(numbers.chunks(layout.size())).zip(progress)
        {
            if !progress.is_running() {
                self.found.lost += 1;
                continue;
            }
            let (Task { bracket, event, from, to, .. }, place) = (task, self.points.len());
            self.points.extend(layout.view(numbers).carried());
            let here = (self.probe(bracket, event, to, self.elapsed(bracket) + to, place), place);
            match task.aim {
                Aim::Piece { left, end } => {
                    self.examine(bracket, event, from, here, 0);
                    if left == 1 {
                        self.examine(bracket, event, here, end, 0);
                    } else {
                        let to = to + (end.0.offset - to) / left as f64;
                        self.tasks.push(Task {
                            bracket,
                            event,
                            from: here,
                            to,
                            aim: Aim::Piece { left: left - 1, end },
                        });
                    }
                }
                Aim::Turn { splits, end } => {
                    self.examine(bracket, event, from, here, splits + 1);
                    self.examine(bracket, event, here, end, splits + 1);
                }
                Aim::Root(mut root) => {
                    let probe = self.search.functions[event].continued(&from.0, here.0);
                    match root.after(&probe, self.epsilon) {
                        Next::Probe(to) => self.tasks.push(Task {
                            bracket,
                            event,
                            from: (probe, place),
                            to,
                            aim: Aim::Root(root),
                        }),
                        Next::Arrive(later) => self.arrive(bracket, event, here, later),
                        Next::NoRoot => {}
                    }
                }
            }
        }
    }

    fn arrive(&mut self, bracket: usize, event: usize, (probe, place): Point, later: f64) {
        let (state, first) = (&self.points[place..][..self.batch.layout.carried], self.found.carried.len());
        let (parameters, time) =
            (self.batch.row(self.brackets[bracket].row).parameters, self.start + self.elapsed(bracket));
        self.search.rates.evaluate(&[state, parameters, &[time + probe.offset]], &mut self.scratch, &mut []);
        self.found.carried.extend(state);
        for (&at, &line) in self.search.own.iter().zip(&self.search.rates.outputs) {
            self.found.carried[first + at] += later * self.scratch[line];
        }
        self.found.crossings.push(Crossing { bracket, event, offset: probe.offset + later, place: first });
    }
}
