//! One thread's share of the records. The dense output takes what it can, and the search the rest.

use super::Scene;
use super::search::Search;
use crate::engine::Record;
use crate::engine::cpu::{DenseRequest, DenseStep};
use crate::model::Name;
use std::mem::take;

/// The most levels of one event that the dense output takes in a step.
const MOST_DENSE_LEVELS: usize = 64;

/// A point on an event's surface.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub record: usize,
    pub event: usize,
    /// The time since the step began.
    pub offset: f64,
    /// Its number among the points that were found.
    pub place: usize,
}

/// A sample that takes a side step of length `offset`, and its place among the harvest's.
pub struct SideSample {
    pub record: usize,
    pub offset: f64,
    pub place: usize,
}

#[derive(Default)]
pub struct Found {
    /// By row, and then as they occur.
    pub crossings: Vec<Crossing>,
    /// What the trajectory carries at each. Only at a stop is more than its own state right.
    pub carried: Vec<f64>,
    pub lost: u64,
    pub side_samples: Vec<SideSample>,
}

#[derive(Default)]
pub struct Piece {
    pub search: Search,
    found: Found,
    /// The records and events that are left to the search.
    leads: Vec<(usize, usize)>,
    /// The records that go to the dense output, each with the end of its requests.
    steps: Vec<(usize, usize)>,
    requests: Vec<DenseRequest>,
    answers: Vec<f64>,
    /// Working space for the event functions.
    values: Vec<f64>,
}

impl Piece {
    /// Starts on `records`. `samples` is the stretch of the harvest's that begins at `first`.
    pub fn open(&mut self, scene: &Scene<'_>, records: &[usize], first: usize, samples: &mut [f64]) {
        self.leads.clear();
        self.steps.clear();
        self.requests.clear();
        let ends = self.values_at_ends(scene, records);
        for (index, &number) in records.iter().enumerate() {
            let (record, before) = (&scene.records.steps[number], self.requests.len());
            let length = scene.clock(record).1;
            for sample in record.samples.clone() {
                let offset = offset_of(scene, record, sample);
                if offset == 0.0 {
                    let (state, place) = (scene.numbers(number)[0], scene.place(record, sample) - first);
                    samples[place..].iter_mut().zip(&scene.own).for_each(|(value, &at)| *value = state[at]);
                } else if is_dense(scene, record) {
                    self.requests.push(DenseRequest {
                        event: None,
                        share: offset / length,
                        level: 0.0,
                        sample,
                    });
                } else {
                    self.found.side_samples.push(SideSample {
                        record: number,
                        offset,
                        place: scene.place(record, sample),
                    });
                }
            }
            let may_stop = record.alarms.near & scene.stop_mask != 0;
            for event in (0..scene.functions.len())
                .filter(|event| record.alarms.near >> event & 1 == 1 && (record.is_taken || may_stop))
            {
                let is_plain = is_dense(scene, record) && !may_stop && record.alarms.plain >> event & 1 == 1;
                if !(is_plain
                    && self.request_crossings(
                        scene,
                        event,
                        [0, 1].map(|end| ends[event][2 * index + end]),
                        length,
                    ))
                {
                    self.leads.push((number, event));
                }
            }
            if self.requests.len() > before {
                self.steps.push((number, self.requests.len()));
            }
        }
        self.ask_dense(scene, first, samples);
        self.search.open(scene, &self.leads);
    }

    /// For each event, its function at both ends of each record.
    fn values_at_ends(&mut self, scene: &Scene<'_>, records: &[usize]) -> Vec<Vec<f64>> {
        let given = |name: Name, index: usize, point: usize| {
            let record = &scene.records.steps[records[point / 2]];
            match name {
                Name::State => scene.numbers(records[point / 2])[point % 2][index],
                Name::Parameter => scene.batch.parameter(record.row, index),
                _ => scene.leg.start + scene.clock(record).0[point % 2],
            }
        };
        let near = records.iter().fold(0, |near, &record| near | scene.records.steps[record].alarms.near);
        let mut all = vec![Vec::new(); scene.functions.len()];
        for (event, ends) in
            all.iter_mut().enumerate().filter(|(event, _)| scene.dense.is_some() && near >> event & 1 == 1)
        {
            scene.functions[event].value.evaluate_each(2 * records.len(), given, &mut self.values, ends);
        }
        all
    }

    /// Returns whether the dense output can take this event, whose function has these values at the ends.
    fn request_crossings(
        &mut self,
        scene: &Scene<'_>,
        event: usize,
        [from, to]: [f64; 2],
        length: f64,
    ) -> bool {
        let function = &scene.functions[event];
        let levels = function.levels(from, to);
        if function.has_branch_cut || !(to - from).is_finite() || levels.len() > MOST_DENSE_LEVELS {
            return false;
        }
        if function.surface.sense * (to - from) * length >= 0.0 {
            let request = |level: f64| DenseRequest {
                event: Some(event),
                share: (level - from) / (to - from),
                level,
                sample: 0,
            };
            self.requests.extend(levels.map(request));
        }
        true
    }

    fn ask_dense(&mut self, scene: &Scene<'_>, first: usize, samples: &mut [f64]) {
        let Some(dense) = scene.dense.filter(|_| !self.steps.is_empty()) else { return };
        let mut begin = 0;
        let step = |&(number, end): &(usize, usize)| {
            let (record, [before, after, series]) = (&scene.records.steps[number], scene.numbers(number));
            let (([began, _], length), parameters) =
                (scene.clock(record), scene.batch.row(record.row).parameters);
            let requests = std::mem::replace(&mut begin, end)..end;
            DenseStep { parameters, time: scene.leg.start + began, length, before, after, series, requests }
        };
        let steps: Vec<DenseStep<'_>> = self.steps.iter().map(step).collect();
        dense.run(&steps, &self.requests, &mut self.answers);
        let size = scene.own.len();
        for (step, &(number, _)) in steps.iter().zip(&self.steps) {
            let (record, requests) = (&scene.records.steps[number], &self.requests[step.requests.clone()]);
            let answers = || {
                requests.iter().zip(self.answers[step.requests.start * (1 + size)..].chunks_exact(1 + size))
            };
            // An event that the dense output misses at one level is searched for at all of them.
            let is_missed = |answer: &[f64]| !(-1e-9..=1.0 + 1e-9).contains(&answer[0]);
            let missed = answers()
                .filter(|(_, answer)| is_missed(answer))
                .fold(0u32, |missed, (request, _)| missed | request.event.map_or(0, |event| 1 << event));
            self.leads.extend(
                (0..scene.functions.len())
                    .filter(|event| missed >> event & 1 == 1)
                    .map(|event| (number, event)),
            );
            for (request, answer) in answers() {
                match request.event {
                    None if is_missed(answer) => {
                        let (offset, place) =
                            (offset_of(scene, record, request.sample), scene.place(record, request.sample));
                        self.found.side_samples.push(SideSample { record: number, offset, place });
                    }
                    None => samples[scene.place(record, request.sample) - first..][..size]
                        .copy_from_slice(&answer[1..]),
                    Some(event) if missed >> event & 1 == 0 => {
                        let (place, begin) = (self.found.crossings.len(), self.found.carried.len());
                        self.found.crossings.push(Crossing {
                            record: number,
                            event,
                            offset: answer[0] * step.length,
                            place,
                        });
                        self.found.carried.extend(step.before);
                        scene
                            .own
                            .iter()
                            .zip(&answer[1..])
                            .for_each(|(&at, &value)| self.found.carried[begin + at] = value);
                    }
                    Some(_) => {}
                }
            }
        }
    }

    /// The result, once the search waits for no more side steps.
    pub fn found(&mut self, scene: &Scene<'_>) -> Found {
        self.search.finish(scene, &mut self.found);
        let key = |at: &Crossing| {
            (scene.records.steps[at.record].row, at.record, at.offset.abs().to_bits(), at.event)
        };
        self.found.crossings.sort_by_key(key);
        take(&mut self.found)
    }
}

/// The time from the start of a record's step to one of its samples.
#[inline]
fn offset_of(scene: &Scene<'_>, record: &Record, sample: u32) -> f64 {
    let (position, rest) = scene.leg.due[(sample - scene.leg.first_sample) as usize];
    (position - record.positions[0]) * scene.batch.row(record.row).unit + rest
}

/// Sweeps that are not blended diverge on a stiff step. And a first step may be far longer than the whole
/// run, so that the polynomial's round-off would swamp its earliest values.
#[inline]
fn is_dense(scene: &Scene<'_>, record: &Record) -> bool {
    scene.dense.is_some() && !record.blended && record.positions[0] > 0.0
}
