//! Rows and tableaux in the numbers and the order that a kernel reads.

use super::kernel::Kernel;
use super::layout;
use crate::engine::{Batch, Leg, Progress, Record, Records, Status};
use crate::program::Point;
use crate::step::watch::Alarms;
use rayon::prelude::*;

/// The machine's float.
pub trait Float: bytemuck::Pod + Into<f64> + Send + Sync {
    fn round(value: f64) -> Self;

    /// The nearest pair. A pair that came from the device goes back unchanged.
    fn pair(high: f64, low: f64) -> [Self; 2] {
        let leading = Self::round(high);
        [leading, Self::round((high - leading.into()) + low)]
    }
}

impl Float for f32 {
    fn round(value: f64) -> Self {
        value as f32
    }
}

impl Float for f64 {
    fn round(value: f64) -> Self {
        value
    }
}

/// The uniform `Tableau`, whose every entry is its high part, its low part and the two halves of the high one.
pub fn tableau<F: Float>(entries: &[f64]) -> Vec<u8> {
    let entry = |&value: &f64| {
        let [high, low] = F::pair(value, 0.0);
        // Only f32 pairs are multiplied by the halves in earnest; an f64 keeps 26 bits in the first.
        let dropped = if size_of::<F>() == 4 { 41 } else { 27 };
        let leading = f64::from_bits((high.into().to_bits() + (1 << (dropped - 1))) >> dropped << dropped);
        [high, low, F::round(leading), F::round(high.into() - leading)]
    };
    bytemuck::cast_slice(&entries.iter().map(entry).collect::<Vec<_>>()).to_vec()
}

pub fn pairs<F: Float>(values: &[f64]) -> Vec<u8> {
    bytemuck::cast_slice(&values.iter().map(|&value| F::pair(value, 0.0)).collect::<Vec<_>>()).to_vec()
}

/// Some rows of a batch, on their way to the device and back.
pub struct Packet<'a> {
    pub kernel: &'a Kernel,
    pub leg: &'a Leg<'a>,
    pub rows: &'a [usize],
}

/// What comes back, as the bytes of each buffer.
pub struct Returned {
    pub numbers: Vec<u8>,
    pub progress: Vec<u8>,
    pub records: Vec<u8>,
    pub recorded: Vec<u8>,
}

fn sum<F: Float>(&[high, low]: &[F; 2]) -> f64 {
    high.into() + low.into()
}

impl Packet<'_> {
    pub fn numbers<F: Float>(&self, batch: &Batch) -> Vec<u8> {
        let (at, program) = (&self.kernel.row, &self.kernel.shape.coefficients.program);
        let mut numbers = vec![F::round(0.0); self.rows.len() * at.end];
        let scratch = || (Vec::new(), vec![0.0; program.outputs.len()]);
        let rows = numbers.par_chunks_mut(at.end).zip(self.rows).with_min_len(1024);
        rows.for_each_init(scratch, |(values, coefficients), (packed, &row)| {
            let row = batch.row(row);
            program.evaluate(Point::new(&[], row.parameters, 0.0), values, coefficients);
            let (pairs, floats) = packed.split_at_mut(at.floats);
            let mut put =
                |place: usize, high: f64, low: f64| pairs[place..][..2].copy_from_slice(&F::pair(high, low));
            put(at.start, self.leg.start, 0.0);
            put(at.origin, row.origin, 0.0);
            put(at.unit, row.unit, 0.0);
            put(at.position, row.position[0], row.position[1]);
            (0..coefficients.len()).for_each(|n| put(at.coefficients + 2 * n, coefficients[n], 0.0));
            (0..row.high.len()).for_each(|slot| put(at.state + 2 * slot, row.high[slot], row.low[slot]));
            let rounded = row.memory.iter().chain(row.guess).map(|&value| F::round(value));
            floats.iter_mut().zip(rounded).for_each(|(float, value)| *float = value);
        });
        bytemuck::cast_slice(&numbers).to_vec()
    }

    pub fn progress(&self, batch: &Batch) -> Vec<layout::Progress> {
        let convert = |progress: &Progress| layout::Progress {
            guessed: progress.guessed.into(),
            found: progress.found.into(),
            sample: progress.sample.saturating_sub(self.leg.first_sample).min(self.leg.due.len() as u32),
            attempts: progress.attempts,
            held: progress.held,
            has_risen: progress.has_risen.into(),
            ..Default::default()
        };
        self.rows.iter().map(|&row| convert(&batch.progress[row])).collect()
    }

    /// The array `marks` of the shaders.
    pub fn marks<F: Float>(&self) -> Vec<u8> {
        let never = if size_of::<F>() == 4 { f32::MAX.into() } else { f64::MAX };
        let positions =
            [self.leg.until].into_iter().chain(self.leg.due.iter().map(|due| due.0)).chain([never]);
        bytemuck::cast_slice(&positions.map(|position| F::pair(position.min(never), 0.0)).collect::<Vec<_>>())
            .to_vec()
    }

    pub fn unpack<F: Float>(&self, returned: &Returned, batch: &mut Batch, records: &mut Records) {
        let Kernel { row: at, record: within, .. } = self.kernel;
        let numbers: Vec<F> = bytemuck::pod_collect_to_vec(&returned.numbers);
        let progresses: Vec<layout::Progress> = bytemuck::pod_collect_to_vec(&returned.progress);
        let mut spoilt = Vec::new();
        for (place, (&index, found)) in self.rows.iter().zip(progresses).enumerate() {
            let (pairs, floats) = numbers[place * at.end..][..at.end].split_at(at.floats);
            // A compiler may assume that there is no NaN, and so drop the kernel's own test.
            if !pairs[at.state..at.tallies].iter().all(|&part| part.into().is_finite()) {
                batch.progress[index].end(Status::NotFinite);
                spoilt.push(place);
                continue;
            }
            let (before, row) = (batch.progress[index], batch.row_mut(index));
            let position = [0, 1].map(|part| pairs[at.position + part].into());
            // With a fixed step the position counts the steps, so the kernel does not.
            let moved = (position[0] - row.position[0]) + (position[1] - row.position[1]);
            row.position.copy_from_slice(&position);
            for (pair, (high, low)) in pairs[at.state..].chunks(2).zip(row.high.iter_mut().zip(row.low)) {
                (*high, *low) = (pair[0].into(), pair[1].into());
            }
            let taken = if row.memory.is_empty() { moved as u64 } else { found.taken.into() };
            row.memory.iter_mut().chain(row.guess).zip(floats).for_each(|(kept, &new)| *kept = new.into());
            batch.progress[index] = Progress {
                taken: before.taken + taken,
                sweeps: before.sweeps + u64::from(found.sweeps),
                sample: before.sample.max(self.leg.first_sample + found.sample),
                attempts: found.attempts,
                held: found.held,
                found: found.found as u16,
                status: found.status as u8,
                paused: found.paused as u8,
                guessed: found.guessed as u8,
                blended: before.blended ^ found.is_switched as u8,
                has_risen: found.has_risen as u8,
                ..before
            };
        }
        let found: Vec<layout::Record> = bytemuck::pod_collect_to_vec(&returned.records);
        let recorded: Vec<[F; 2]> = bytemuck::pod_collect_to_vec(&returned.recorded);
        for (found, pairs) in found.iter().zip(recorded.chunks(within.end)) {
            if spoilt.binary_search(&(found.row as usize)).is_err() {
                records.steps.push(Record {
                    row: self.rows[found.row as usize],
                    positions: [sum(&pairs[within.from]), sum(&pairs[within.to])],
                    stride: sum(&pairs[within.stride]),
                    samples: self.leg.first_sample + found.first_sample
                        ..self.leg.first_sample + found.end_sample,
                    alarms: Alarms { near: found.near, plain: found.plain },
                    blended: self.kernel.shape.blended,
                    is_taken: found.is_taken != 0,
                });
                records.numbers.extend(pairs[within.carried..].iter().map(sum));
            }
        }
    }
}
