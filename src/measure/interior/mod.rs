//! What lies within the recorded steps: their samples, crossings and peaks.
//!
//! Under a tolerance these are points of a dense polynomial. A fixed step, a stiff one and one in which an
//! event function turns get side steps, which are short steps of the method that are not fed back.

mod admit;
mod edge;
pub mod function;
mod kinks;
mod log;
mod peak;
mod piece;
mod points;
mod refined;
pub mod root;
mod search;

pub use log::{Log, log_each};

use super::indicators::Indicators;
use crate::engine::cpu::{self, DenseEngine};
use crate::engine::{Backend, Batch, Leg, Progress, Record, Records, Stepper};
use crate::error::Result;
use crate::step::along::HUMPS;
use crate::step::gauged::may_jump;
use crate::step::{Problem, Surface};
use admit::admit;
use function::EventFunction;
use piece::{Found, Piece, SideSample, side_samples};
use points::Rates;
use rayon::iter::Either;
use rayon::prelude::*;
use refined::Refined;
use search::Search;

/// The records that one thread takes at a time. So few stay in the cache.
const PIECE: usize = 256;

/// Where a leg's samples and crossings go.
pub struct Harvest<'a> {
    /// For each row and each sample that is due, the trajectory's own state.
    pub samples: &'a mut [f64],
    /// If there is a history: the indicators, and their values for each of those.
    pub history: Option<(&'a Indicators, &'a mut [f64])>,
    pub log: &'a mut dyn Log,
    /// Within the transient no count of crossings ends a trajectory.
    pub is_transient: bool,
    /// The crossings, or stretches that may hold some, that could not be refined.
    pub lost_events: u64,
    /// The most records, and the most side steps, to work on at once.
    pub room: usize,
}

impl<'a> Harvest<'a> {
    /// For a leg with no samples.
    pub fn new(log: &'a mut dyn Log, room: usize) -> Self {
        Self { samples: &mut [], history: None, log, is_transient: false, lost_events: 0, room }
    }

    /// Whether so many `more` crossings of an event that may stop would end a row with these `notes`.
    fn would_stop(&self, problem: &Problem, notes: &[f64], event: usize, more: usize) -> bool {
        let is_reached = |count: u64| notes[problem.note_of(event)] as u64 + more as u64 >= count;
        problem.surfaces[event].count.is_none_or(|count| !self.is_transient && is_reached(count))
    }
}

/// What one call works on.
pub struct Call<'a, 'b> {
    pub stepper: &'a mut Stepper,
    pub batch: &'a mut Batch,
    pub leg: &'a Leg<'a>,
    pub harvest: &'a mut Harvest<'b>,
}

pub struct Interior {
    /// Those of the events, and then those of the extremes.
    functions: Vec<EventFunction>,
    tolerance: Option<f64>,
    ends_on_jumps: bool,
    rates: Rates,
    dense: Option<Box<dyn DenseEngine>>,
    /// How many records are searched at once. It adapts to their crossings, of which a periodic event may have
    /// hundreds in each, so that those fit the memory.
    turn: usize,
    /// Takes a failed trajectory on, to see whether a stop lies just ahead.
    rescuer: Option<Box<(Stepper, Interior)>>,
    /// They keep their memory from one call to the next.
    records: Records,
}

/// The records, and all that the threads need to search them.
pub struct Scene<'a> {
    problem: &'a Problem,
    functions: &'a [EventFunction],
    rates: &'a Rates,
    dense: Option<&'a dyn DenseEngine>,
    batch: &'a Batch,
    leg: &'a Leg<'a>,
    records: &'a Records,
    sizes: [usize; 4],
    /// Where the trajectory's own variables lie in the extended state.
    own: Vec<usize>,
    stop_mask: u32,
    /// Whether the force may jump where a step ends.
    ends_on_jumps: bool,
    /// That of the engine's precision.
    epsilon: f64,
    /// The share of its scale to which a peak is found.
    accuracy: f64,
    /// The shares of a step over which the midpoint rule and the classical Runge-Kutta method are exact enough:
    /// for a crossing, and for a peak.
    reach: [[f64; 2]; 2],
}

impl Scene<'_> {
    /// The first three parts of a record's numbers.
    #[inline]
    fn numbers(&self, record: usize) -> [&[f64]; 3] {
        let [carried, state, series, humps] = self.sizes;
        let (before, rest) =
            self.records.numbers[record * (carried + state + series + humps)..].split_at(carried);
        [before, &rest[..state], &rest[state..][..series]]
    }

    /// The last part.
    fn humps(&self, record: usize) -> &[[f64; HUMPS]] {
        let end = (record + 1) * self.sizes.iter().sum::<usize>();
        self.records.numbers[end - self.sizes[3]..end].as_chunks().0
    }

    /// Whether a crossing in a record's step may end its row. One that crosses plainly does so once.
    #[inline]
    fn may_stop(&self, record: &Record) -> bool {
        let is_far = |event: usize| {
            let (surface, notes) = (&self.problem.surfaces[event], self.batch.row(record.row).notes);
            let is_single = record.alarms.plain >> event & 1 == 1 && surface.period.is_none();
            is_single
                && surface.count.is_some_and(|count| notes[self.problem.note_of(event)] as u64 + 1 < count)
        };
        let near = record.alarms.near & self.stop_mask;
        near != 0
            && !record.is_far
            && (0..self.problem.surfaces.len()).any(|event| near >> event & 1 == 1 && !is_far(event))
    }

    /// Brings records into the cache. They lie far apart, and in this short loop their loads overlap.
    fn fetch(&self, records: &[usize]) {
        const CACHE_LINE: usize = 64 / size_of::<f64>();
        let size: usize = self.sizes.iter().sum();
        let of_record = |&record: &usize| {
            let numbers = &self.records.numbers[record * size..][..size];
            let last = numbers[size - 1].to_bits() ^ self.records.steps[record].row as u64;
            numbers.iter().step_by(CACHE_LINE).fold(last, |bits, number| bits ^ number.to_bits())
        };
        std::hint::black_box(records.iter().map(of_record).fold(0, |a, b| a ^ b));
    }

    /// The times from the run's start to both ends of a step, and its length. The neighbouring steps have
    /// the same times, so that all agree on the event functions' values.
    #[inline]
    fn clock(&self, record: &Record) -> ([f64; 2], f64) {
        let row = self.batch.row(record.row);
        (record.positions.map(|position| row.origin + position * row.unit), record.stride * row.unit)
    }

    /// Where a sample of a record's row lies among the harvest's.
    #[inline]
    fn place(&self, record: &Record, sample: u32) -> usize {
        (record.row * self.leg.due.len() + (sample - self.leg.first_sample) as usize) * self.own.len()
    }
}

impl Interior {
    /// With no `tolerance` there is no dense output, and neither is there if the run has no samples and no events.
    pub fn new(stepper: &Stepper, tolerance: Option<f64>, has_samples: bool) -> Result<Self> {
        let Stepper { problem, backend, .. } = stepper;
        let surfaces =
            problem.surfaces.iter().copied().chain(problem.gauged.extremes.iter().copied().map(Surface::of));
        let functions: Vec<_> =
            surfaces.map(|surface| EventFunction::new(problem, surface, backend.rounding())).collect();
        let dense = match (backend, tolerance.filter(|_| has_samples || !problem.surfaces.is_empty())) {
            // The reference takes side steps alone, so that it is a check on the dense output.
            (Backend::Reference, _) | (_, None) => None,
            (Backend::Cpu(setup), Some(tolerance)) => {
                cpu::dense_engine(problem, tolerance, setup.instructions)?
            }
            (Backend::Gpu(_), Some(tolerance)) => cpu::dense_engine(problem, tolerance, Default::default())?,
        };
        let rates = if functions.is_empty() { Rates::default() } else { Rates::new(problem) };
        let ends_on_jumps = tolerance.is_some()
            && !functions.is_empty()
            && may_jump(&problem.system.graph, &problem.system.force);
        Ok(Self {
            functions,
            tolerance,
            ends_on_jumps,
            rates,
            dense,
            turn: 1,
            rescuer: None,
            records: Records::default(),
        })
    }

    /// Advances each row until it has paused, ended or used up its attempts, and harvests its steps.
    pub fn advance(&mut self, call: &mut Call<'_, '_>) -> Result<()> {
        loop {
            let is_wanted = |progress: &Progress| call.leg.wants(progress, progress.is_blended());
            let wanted: Vec<usize> =
                (0..call.batch.len()).filter(|&row| is_wanted(&call.batch.progress[row])).collect();
            if wanted.is_empty() || call.leg.is_interrupted() {
                return Ok(());
            }
            self.records.clear();
            call.stepper.round(call.batch, call.leg, &wanted, &mut self.records)?;
            self.resolve(call)?;
            wanted.iter().for_each(|&row| call.batch.progress[row].found = 0);
            if call.leg.watches {
                self.stop_on_edges(call, &wanted)?;
            }
        }
    }

    /// Finds the samples and the crossings of the records, and ends the trajectories that those stop.
    fn resolve(&mut self, call: &mut Call<'_, '_>) -> Result<()> {
        let mut refined = Refined::take(call, &self.functions, &mut self.records);
        let (records, problem) = (&self.records, call.stepper.problem.clone());
        let order = by_row(records, call.batch.len());
        let (mut rest, epsilon) = (&order[..], call.stepper.backend.precision().epsilon());
        let accuracy = (16.0 * epsilon).max(0.01 * self.tolerance.unwrap_or(0.0));
        while !rest.is_empty() {
            let chosen = rest.split_off(..self.turn.min(rest.len())).unwrap_or_default();
            let Call { stepper, batch, leg, harvest } = call;
            let scene = &Scene {
                problem: &problem,
                functions: &self.functions,
                rates: &self.rates,
                dense: self.dense.as_deref(),
                batch,
                leg,
                records,
                sizes: Records::sizes(&problem),
                own: problem.group(0).collect(),
                stop_mask: problem.stop_mask(),
                ends_on_jumps: self.ends_on_jumps,
                epsilon,
                accuracy,
                // Where fixed-point iteration converges, hω is at most about s.
                reach: [epsilon, 0.3 * self.tolerance.unwrap_or(0.0) + epsilon].map(|error| {
                    [libm::cbrt(6.0 * error), libm::pow(120.0 * error, 0.2)]
                        .map(|angle| angle / problem.tableau.s() as f64)
                }),
            };
            let all = search(stepper, scene, chosen, harvest.samples)?;
            let side: Vec<&SideSample> = all.iter().flat_map(|found| &found.side_samples).collect();
            side.chunks(harvest.room)
                .try_for_each(|some| take_side_samples(stepper, scene, some, harvest.samples))?;
            if let Some((indicators, history)) = &mut harvest.history {
                take_history(stepper, scene, chosen, harvest.room, indicators, history)?;
            }
            let crowd = all.iter().map(|found| found.crossings.len()).sum::<usize>() / chosen.len();
            self.turn = (harvest.room / crowd.max(1)).clamp(1, 16 * self.turn);
            all.iter().try_for_each(|found| admit(call, &self.functions, records, found, &mut refined))?;
        }
        refined.log_until(call.harvest, usize::MAX, 0.0)?;
        if self.records.arrivals.is_empty() {
            return Ok(());
        }
        call.harvest.log.take(&mut self.records.arrivals, Records::arrival_size(&problem), call.leg.start)
    }
}

/// The numbers of the records by row, and then in order.
fn by_row(records: &Records, rows: usize) -> Vec<usize> {
    if records.steps.is_empty() {
        return Vec::new();
    }
    let mut places = vec![0; rows + 1];
    records.steps.iter().for_each(|record| places[record.row + 1] += 1);
    (1..=rows).for_each(|row| places[row] += places[row - 1]);
    let mut order = vec![0; records.steps.len()];
    for (number, record) in records.steps.iter().enumerate() {
        order[places[record.row]] = number;
        places[record.row] += 1;
    }
    order
}

/// Works through `chosen` piece by piece, each on one thread if its engine can take side steps there.
fn search(
    stepper: &mut Stepper,
    scene: &Scene,
    chosen: &[usize],
    mut samples: &mut [f64],
) -> Result<Vec<Found>> {
    // The records are in the order of their samples, so each piece gets a stretch of those to itself.
    let mut first = 0;
    let share_out = |records| {
        let end_of = |&record: &usize| {
            let record = &scene.records.steps[record];
            (!record.samples.is_empty()).then(|| scene.place(record, record.samples.end))
        };
        let end = <[usize]>::iter(records).rev().find_map(end_of).unwrap_or(first);
        let own = samples.split_off_mut(..end - first).unwrap_or_default();
        (records, std::mem::replace(&mut first, end), own)
    };
    let pieces: Vec<_> = chosen.chunks(PIECE).map(share_out).collect();
    let search_alone = |(piece, side): &mut (Piece, Batch), (records, first, samples)| {
        piece.open(scene, records, first, samples);
        while piece.search.side_steps() > 0 {
            side.reset(piece.search.side_steps());
            piece.search.ask(scene, &mut side.numbers, &mut side.progress);
            if !stepper.side_steps_here(side, scene.leg.start) {
                return Either::Right(Box::new(std::mem::take(piece)));
            }
            piece.search.answer(scene, &side.numbers, &side.progress);
        }
        Either::Left(piece.found(scene))
    };
    let for_a_thread = || (Piece::default(), Batch::new(scene.batch.layout));
    let mut all: Vec<_> = pieces.into_par_iter().map_init(for_a_thread, search_alone).collect();
    let waiting = all.iter_mut().filter_map(|one| one.as_mut().right()).map(|piece| &mut piece.search);
    search_together(stepper, scene, waiting.collect())?;
    Ok(all.into_iter().map(|one| one.left_or_else(|mut piece| piece.found(scene))).collect())
}

/// For a GPU, or steps that need the other iteration: all side steps of a round go to the engine at once.
fn search_together(stepper: &mut Stepper, scene: &Scene, mut searches: Vec<&mut Search>) -> Result<()> {
    let mut side = Batch::new(scene.batch.layout);
    while !searches.is_empty() {
        let counts: Vec<usize> = searches.iter().map(|search| search.side_steps()).collect();
        side.reset(counts.iter().sum());
        let asked = searches.par_iter().zip(side.split(&counts));
        asked.for_each(|(search, (numbers, progress))| search.ask(scene, numbers, progress));
        stepper.side_steps(&mut side, scene.leg.start)?;
        let answered = searches.par_iter_mut().zip(side.split(&counts));
        answered.for_each(|(search, (numbers, progress))| search.answer(scene, numbers, progress));
        searches.retain(|search| search.side_steps() > 0);
    }
    Ok(())
}

/// The rows of `wanted` after their side steps.
fn step_aside<'a>(
    stepper: &mut Stepper,
    scene: &Scene,
    wanted: impl Iterator<Item = &'a SideSample>,
) -> Result<Batch> {
    let mut side = Batch::new(scene.batch.layout);
    for (index, sample) in wanted.enumerate() {
        let record = &scene.records.steps[sample.record];
        let (clock, [carried, ..]) =
            ([scene.clock(record).0[0], sample.offset], scene.numbers(sample.record));
        side.push(clock, scene.batch.row(record.row).parameters, carried, record.blended);
        side.progress[index].paused = (sample.offset == 0.0).into();
    }
    stepper.side_steps(&mut side, scene.leg.start)?;
    Ok(side)
}

/// A sample whose side step fails stays as it is.
fn take_side_samples(
    stepper: &mut Stepper,
    scene: &Scene,
    wanted: &[&SideSample],
    samples: &mut [f64],
) -> Result<()> {
    let side = step_aside(stepper, scene, wanted.iter().copied())?;
    for (index, sample) in wanted.iter().enumerate().filter(|(index, _)| side.progress[*index].is_running()) {
        let (row, state) = (side.row(index), samples[sample.place..].iter_mut());
        state.zip(&scene.own).for_each(|(value, &at)| *value = row.high[at] + row.low[at]);
    }
    Ok(())
}

/// The dense output has no deviation vectors, so each sample of the `chosen` records takes a side step for them.
fn take_history(
    stepper: &mut Stepper,
    scene: &Scene,
    chosen: &[usize],
    room: usize,
    indicators: &Indicators,
    history: &mut [f64],
) -> Result<()> {
    let of_record =
        |&record: &usize| side_samples(scene, record, scene.records.steps[record].samples.clone());
    let (mut all, width) = (chosen.iter().flat_map(of_record).peekable(), indicators.width());
    while all.peek().is_some() {
        let wanted = Vec::from_iter(all.by_ref().take(room));
        let side = step_aside(stepper, scene, wanted.iter())?;
        let values = |index: usize| {
            let (row, is_sound) = (side.row(index), side.progress[index].is_running());
            is_sound.then(|| indicators.values(scene.problem, &Vec::from_iter(row.carried()), row.elapsed()))
        };
        let found: Vec<_> = (0..side.len()).into_par_iter().with_min_len(64).map(values).collect();
        for (sample, values) in
            wanted.iter().zip(found).filter_map(|(sample, values)| Some((sample, values?)))
        {
            history[sample.place / scene.own.len() * width..][..width].copy_from_slice(&values);
        }
    }
    Ok(())
}
