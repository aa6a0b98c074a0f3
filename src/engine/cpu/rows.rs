//! Moves a row's numbers into its lanes and back.

use super::code::Code;
use super::machine::Machine;
use super::segments::SEGMENTS;
use crate::engine::Row;
use crate::model::Point;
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

    /// Shows `take` the high and the low part of each of the first `count` numbers that the row carries.
    #[inline(always)]
    pub fn read_carried(&self, lane: usize, count: usize, mut take: impl FnMut(usize, f64, f64)) {
        let (high, low) = (&self.file[self.code.at.high..], &self.file[self.code.at.low..]);
        for slot in 0..count {
            let (place, lane) =
                self.code.segments.as_ref().map_or((slot, lane), |segments| segments.places[slot]);
            take(slot, high[place].get(lane), low[place].get(lane));
        }
    }
}
