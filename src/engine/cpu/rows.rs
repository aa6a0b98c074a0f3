//! Moves a row's numbers into its lanes and back.

use super::code::Code;
use super::machine::Machine;
use super::segments::SEGMENTS;
use crate::engine::{Progress, Row};
use crate::program::Point;
use crate::step::{control, ledger};
use fearless_simd::Simd;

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
        let (program, known) = (&code.staged.coefficients, self.parameters.get_or_insert_default());
        let others = code.segments.as_ref().map_or(&[[0.0; 3]][..], |segments| &segments.parameters);
        self.values.clear();
        for other in others {
            parameters.clone_into(known);
            known.extend(other);
            program.evaluate(Point::new(&[], known, 0.0), &mut self.scratch, &mut []);
            self.values.extend(program.outputs.iter().map(|&line| self.scratch[line]));
        }
    }
}

/// In all of these, `lane` is the one by which the row is known.
impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// Sets a number that belongs to the whole row.
    #[inline(always)]
    pub fn set(&mut self, place: usize, lane: usize, value: f64) {
        match self.code.segments {
            Some(_) => self.file[place] = self.splat(value),
            None => self.file[place].set(lane, value),
        }
    }

    #[inline(always)]
    pub fn load_coefficients(&mut self, lane: usize, mut values: &[f64]) {
        let count = self.code.staged.coefficients.outputs.len();
        for lane in lane..lane + if self.code.segments.is_some() { SEGMENTS } else { 1 } {
            let own = values.split_off(..count).unwrap_or_default();
            for (lanes, &value) in self.file[self.code.at.coefficients..].iter_mut().zip(own) {
                lanes.set(lane, value);
            }
        }
    }

    #[inline(always)]
    pub fn load_carried(&mut self, lane: usize, row: &Row<&[f64]>) {
        let &Code { ref at, ref segments, layout, .. } = self.code;
        for (first, values) in [(at.high, row.high), (at.low, row.low)] {
            let (zero, file) = (self.splat(0.0), &mut self.file[first..][..layout.carried]);
            let Some(segments) = segments else {
                file.iter_mut().zip(values).for_each(|(lanes, &value)| lanes.set(lane, value));
                continue;
            };
            // The last row may have left its idle sites spoilt.
            file.fill(zero);
            segments
                .places
                .iter()
                .zip(values)
                .for_each(|(&(place, lane), &value)| file[place].set(lane, value));
        }
    }

    /// Where the lanes hold an entry of the extended state, or of its first block: a place and a lane.
    #[inline(always)]
    fn home(&self, slot: usize, lane: usize) -> (usize, usize) {
        self.code.segments.as_ref().map_or((slot, lane), |segments| segments.places[slot])
    }

    /// Loads the row's clock, and what decides its steps.
    #[inline(always)]
    pub fn load_course(&mut self, lane: usize, row: &Row<&[f64]>, progress: &Progress, is_judged: bool) {
        let &Code { width, ref at, ref tracked, .. } = self.code;
        for (place, value) in [
            (at.origin, row.origin),
            (at.unit, row.unit),
            (at.position, row.position[0]),
            (at.position + 1, row.position[1]),
        ] {
            self.set(place, lane, value);
        }
        self.risen &= !(1 << lane);
        for (variable, slot) in tracked.iter().enumerate() {
            self.file[at.underflow + slot].set(lane, f64::from(progress.held >> (variable % 32) & 1));
        }
        if !is_judged {
            return;
        }
        let (memory, ledgers) = row.memory.split_at(control::MEMORY);
        (at.memory..).zip(memory).for_each(|(place, &value)| self.set(place, lane, value));
        for (entry, values) in ledgers.chunks_exact(ledgers.len() / ledger::COUNT).enumerate() {
            for (l, &value) in values.iter().enumerate() {
                let (place, lane) = self.home(l, lane);
                self.file[at.ledger + entry * width + place].set(lane, value);
            }
        }
    }

    #[inline(always)]
    pub fn store_course(
        &self,
        lane: usize,
        row: &mut Row<&mut [f64]>,
        progress: &mut Progress,
        is_judged: bool,
    ) {
        let &Code { width, ref at, ref tracked, .. } = self.code;
        row.position.copy_from_slice(&[0, 1].map(|part| self.file[at.position + part].get(lane)));
        progress.has_risen |= (self.risen >> lane & 1) as u8;
        for (variable, slot) in tracked.iter().enumerate() {
            progress.held |= u32::from(self.file[at.underflow + slot].get(lane) > 0.0) << (variable % 32);
        }
        if !is_judged {
            return;
        }
        let (memory, ledgers) = row.memory.split_at_mut(control::MEMORY);
        memory.iter_mut().zip(&self.file[at.memory..]).for_each(|(value, lanes)| *value = lanes.get(lane));
        for (entry, values) in ledgers.chunks_exact_mut(ledgers.len() / ledger::COUNT).enumerate() {
            for (l, value) in values.iter_mut().enumerate() {
                let (place, lane) = self.home(l, lane);
                *value = self.file[at.ledger + entry * width + place].get(lane);
            }
        }
    }

    /// Reads the state after the attempt, and its series if that has room.
    #[inline(always)]
    pub fn read_solution(&self, lane: usize, after: &mut [f64], series: &mut [f64]) {
        let &Code { s, width, ref at, .. } = self.code;
        for (slot, value) in after.iter_mut().enumerate() {
            let (place, lane) = self.home(slot, lane);
            *value = self.file[at.next_high + place].get(lane) + self.file[at.next_low + place].get(lane);
        }
        for (j, terms) in series.chunks_exact_mut((series.len() / s).max(1)).enumerate() {
            for (l, term) in terms.iter_mut().enumerate() {
                let (place, lane) = self.home(l, lane);
                *term = self.file[at.delta + j * width + place].get(lane);
            }
        }
    }

    /// Shows `take` the high and the low part of each of the first `count` numbers that the row carries.
    #[inline(always)]
    pub fn read_carried(&self, lane: usize, count: usize, mut take: impl FnMut(usize, f64, f64)) {
        let (high, low) = (&self.file[self.code.at.high..], &self.file[self.code.at.low..]);
        for slot in 0..count {
            let (place, lane) = self.home(slot, lane);
            take(slot, high[place].get(lane), low[place].get(lane));
        }
    }
}
