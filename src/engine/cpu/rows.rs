//! Moves a row's numbers into its lanes and back.

use super::code::Code;
use super::machine::Machine;
use super::map::Map;
use super::segments::SEGMENTS;
use crate::engine::{Layout, Progress};
use crate::model::segment_sites;
use crate::program::Point;
use crate::program::lower::lanes::Lanes;
use crate::step::{Problem, control};
use fearless_simd::Simd;

/// Where a row's numbers lie. Each home is a place and a lane, counted from the row's first lane.
pub struct Homes {
    /// For each entry of the extended state, counted from the place of the first.
    pub slots: Vec<(usize, usize)>,
    /// With the index of the number in the row. Those after the first `unjudged` matter only to judged steps.
    numbers: Vec<(usize, usize, usize)>,
    unjudged: usize,
}

impl Homes {
    /// `part` is the problem of a lane.
    pub fn new(whole: &Problem, part: &Problem, at: &Map, is_segmented: bool) -> Self {
        let (layout, lanes) = (Layout::new(whole, 0), if is_segmented { SEGMENTS } else { 1 });
        // The state is cut into arrays of these lengths.
        let [array, segment] = [whole, part].map(Problem::sharers);
        let of_array = |first: usize| {
            let of_lane = move |lane| {
                (first..first + segment_sites(array, lane, lanes).len()).map(move |place| (place, lane))
            };
            (0..lanes).flat_map(of_lane)
        };
        let slots: Vec<_> = (0..part.size()).step_by(segment).flat_map(of_array).collect();
        // In this row each number is its own index.
        let indices: Vec<f64> = (0..layout.size()).map(|index| index as f64).collect();
        let row = layout.view(&indices);
        let mut numbers = Vec::new();
        // The first `by_site` of some numbers belong to sites, and every lane has the rest.
        let mut add = |first: usize, indices: &[f64], by_site: usize| {
            for (entry, &index) in indices.iter().enumerate() {
                match entry.checked_sub(by_site) {
                    None => numbers.push((index as usize, first + slots[entry].0, slots[entry].1)),
                    Some(later) => {
                        let place = first + later + if by_site > 0 { part.size() } else { 0 };
                        numbers.extend((0..lanes).map(|lane| (index as usize, place, lane)));
                    }
                }
            }
            numbers.len()
        };
        add(at.origin, &[row.origin, row.unit, row.position[0], row.position[1]], 0);
        add(at.high, row.high, layout.state);
        let unjudged = add(at.low, row.low, layout.state);
        let (memory, ledgers) = row.memory.split_at(row.memory.len().min(control::MEMORY));
        add(at.memory, memory, 0);
        for (entry, ledger) in ledgers.chunks(whole.width()).enumerate() {
            add(at.ledger + entry * part.width(), ledger, ledger.len());
        }
        Self { slots, numbers, unjudged }
    }

    #[inline(always)]
    fn needed(&self, is_judged: bool) -> &[(usize, usize, usize)] {
        if is_judged { &self.numbers } else { &self.numbers[..self.unjudged] }
    }
}

/// The coefficients of the last row, since the next one often has the same parameters.
#[derive(Default)]
pub struct Coefficients {
    parameters: Option<Vec<f64>>,
    /// Those of each segment in turn.
    values: Vec<f64>,
    scratch: Vec<f64>,
}

impl Coefficients {
    #[inline(always)]
    pub fn of(&mut self, code: &Code, parameters: &[f64]) -> &[f64] {
        let is_same =
            |known: &Vec<f64>| known.iter().zip(parameters).all(|(a, b)| a.to_bits() == b.to_bits());
        if !self.parameters.as_ref().is_some_and(is_same) {
            self.find(code, parameters);
        }
        &self.values
    }

    fn find(&mut self, code: &Code, parameters: &[f64]) {
        parameters.clone_into(self.parameters.get_or_insert_default());
        let program = code.by_segment.as_ref().map_or(&code.staged.coefficients, |all| &all.program);
        program.evaluate(Point::new(&[], parameters, 0.0), &mut self.scratch, &mut []);
        let value = |output: usize| self.scratch[program.outputs[output]];
        self.values.clear();
        match &code.by_segment {
            Some(all) => (0..SEGMENTS).for_each(|lane| {
                self.values.extend((0..all.places.len()).map(|n| value(all.place(n, lane))))
            }),
            None => self.values.extend((0..program.outputs.len()).map(value)),
        }
    }
}

/// In all of these, `first` is the row's first lane.
impl<S: Simd, const V: usize> Machine<'_, S, V> {
    #[inline(always)]
    pub fn load(&mut self, first: usize, numbers: &[f64], coefficients: &[f64], held: u32, is_judged: bool) {
        let Code { at, homes, tracked, segments, staged, .. } = self.code;
        if segments.is_some() {
            // The last row may have left its idle sites spoilt.
            let zero = self.splat(0.0);
            self[at.high..at.next_high].fill(zero);
        }
        for (lane, values) in (first..).zip(coefficients.chunks(staged.coefficients.outputs.len().max(1))) {
            Lanes::scatter(&mut self[at.coefficients..], lane, values);
        }
        for &(index, place, lane) in homes.needed(is_judged) {
            self[place].set(first + lane, numbers[index]);
        }
        self.risen &= !(1 << first);
        for (variable, slot) in tracked.iter().enumerate() {
            self[at.underflow + slot].set(first, f64::from(held >> (variable % 32) & 1));
        }
    }

    #[inline(always)]
    pub fn store(&self, first: usize, numbers: &mut [f64], progress: &mut Progress, is_judged: bool) {
        let Code { at, homes, tracked, .. } = self.code;
        for &(index, place, lane) in homes.needed(is_judged) {
            numbers[index] = self[place].get(first + lane);
        }
        progress.has_risen |= (self.risen >> first & 1) as u8;
        for (variable, slot) in tracked.iter().enumerate() {
            progress.held |= u32::from(self[at.underflow + slot].get(first) > 0.0) << (variable % 32);
        }
    }

    /// Reads what the row carries `before` the step, and the state and γ of a record if it has a `solution`.
    #[inline(always)]
    pub fn read_record(&self, first: usize, before: &mut [f64], solution: Option<&mut [f64]>) {
        let &Code { ref at, ref homes, width, s, layout, .. } = self.code;
        let sum = |[high, low]: [usize; 2], (place, lane): (usize, usize)| {
            self[high + place].get(first + lane) + self[low + place].get(first + lane)
        };
        let tallies = (layout.state..).map(|place| (place, 0));
        for (value, home) in before.iter_mut().zip(homes.slots.iter().copied().chain(tallies)) {
            *value = sum([at.high, at.low], home);
        }
        let Some(solution) = solution else { return };
        let (after, series) = solution.split_at_mut(homes.slots.len());
        for (value, &home) in after.iter_mut().zip(&homes.slots) {
            *value = sum([at.next_high, at.next_low], home);
        }
        for (j, terms) in series.chunks_exact_mut((series.len() / s).max(1)).enumerate() {
            for (term, &(place, lane)) in terms.iter_mut().zip(&homes.slots) {
                *term = self[at.delta + j * width + place].get(first + lane);
            }
        }
    }
}
