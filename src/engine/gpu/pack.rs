//! Rows and tableaux in the numbers and the order that a kernel reads.

use super::kernel::Kernel;
use super::records;
use crate::engine::{Alarms, Batch, Bracket, Harvest, Layout, Leg, Progress, Status};
use crate::method::{Folded, Tableau};
use crate::model::Point;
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

/// The uniform `Tableau` of `shaders/launch.wgsl`.
pub fn tableau<F: Float>(tableau: &Tableau, continued: usize) -> Vec<u8> {
    let (folded, continuation) = (Folded::new(tableau), Folded::continuation(continued));
    let matrices = folded.integrals.iter().chain(&folded.weights).flatten();
    let entry = |&value: &f64| {
        let [high, low] = F::pair(value, 0.0);
        // Only f32 pairs are multiplied by the halves in earnest; an f64 keeps 26 bits in the first.
        let dropped = if size_of::<F>() == 4 { 41 } else { 27 };
        let leading = f64::from_bits((high.into().to_bits() + (1 << (dropped - 1))) >> dropped << dropped);
        [high, low, F::round(leading), F::round(high.into() - leading)]
    };
    let entries: Vec<[F; 4]> =
        matrices.chain(&folded.xi[..folded.s()]).chain(continuation.iter().flatten()).map(entry).collect();
    bytemuck::cast_slice(&entries).to_vec()
}

/// Some rows of a batch, on their way to the device and back.
pub struct Packet<'a> {
    pub kernel: &'a Kernel,
    pub leg: &'a Leg<'a>,
    pub layout: Layout,
    pub rows: &'a [usize],
    /// The step from which the device counts.
    pub base: u64,
}

/// What comes back, as the bytes of each buffer.
pub struct Returned {
    pub numbers: Vec<u8>,
    pub progress: Vec<u8>,
    pub kept: Vec<u8>,
    pub brackets: Vec<u8>,
    pub bracket_ends: Vec<u8>,
}

/// The floats of a row on the device.
pub fn row_size(kernel: &Kernel, layout: Layout) -> usize {
    2 * (3 + kernel.staged.coefficients.outputs.len() + layout.carried) + layout.guess
}

impl Packet<'_> {
    /// A step's number on the device. A leg longer than the numbers reach takes several packets.
    pub fn relative(&self, step: u64) -> u32 {
        (step.saturating_sub(self.base)).min(1 << 30) as u32
    }

    pub fn numbers<F: Float>(&self, batch: &Batch) -> Vec<u8> {
        let (size, program) = (row_size(self.kernel, self.layout), &self.kernel.staged.coefficients);
        let mut numbers = vec![F::round(0.0); self.rows.len() * size];
        let scratch = || (Vec::new(), vec![0.0; program.outputs.len()]);
        let rows = numbers.par_chunks_mut(size).zip(self.rows).with_min_len(1024);
        rows.for_each_init(scratch, |(values, coefficients), (packed, &row)| {
            let row = batch.row(row);
            program.evaluate(Point::new(&[], row.parameters, 0.0), values, coefficients);
            let plain =
                [self.leg.start, row.origin, row.step].into_iter().chain(coefficients.iter().copied());
            let pairs =
                plain.map(|value| (value, 0.0)).chain(row.high.iter().copied().zip(row.low.iter().copied()));
            let floats = pairs
                .flat_map(|(high, low)| F::pair(high, low))
                .chain(row.guess.iter().map(|&value| F::round(value)));
            packed.iter_mut().zip(floats).for_each(|(place, float)| *place = float);
        });
        bytemuck::cast_slice(&numbers).to_vec()
    }

    pub fn progress(&self, batch: &Batch) -> Vec<records::Progress> {
        let convert = |progress: &Progress| records::Progress {
            step: self.relative(progress.step),
            part: progress.part,
            tries: progress.tries,
            level: progress.level.into(),
            wait: progress.wait.into(),
            status: progress.status.into(),
            guessed: progress.guessed.into(),
            found: progress.found.into(),
            kept: self.leg.next_kept(progress) as u32,
            taken: 0,
            sweeps: 0,
        };
        self.rows.iter().map(|&row| convert(&batch.progress[row])).collect()
    }

    /// The steps to keep, and one that no row reaches.
    pub fn keep(&self) -> Vec<u32> {
        self.leg.keep.iter().map(|&step| self.relative(step)).chain([u32::MAX]).collect()
    }

    pub fn unpack<F: Float>(
        &self,
        returned: &Returned,
        adaptive: bool,
        batch: &mut Batch,
        harvest: &mut Harvest,
    ) {
        let Layout { state, carried, guess, .. } = self.layout;
        let (size, keeps) = (row_size(self.kernel, self.layout), self.leg.keep.len());
        let numbers: Vec<F> = bytemuck::pod_collect_to_vec(&returned.numbers);
        let progresses: Vec<records::Progress> = bytemuck::pod_collect_to_vec(&returned.progress);
        let kept: Vec<[F; 2]> = bytemuck::pod_collect_to_vec(&returned.kept);
        let sum = |&[high, low]: &[F; 2]| high.into() + low.into();
        let mut spoilt = Vec::new();
        for (place, (&index, found)) in self.rows.iter().zip(progresses).enumerate() {
            let (pairs, gamma) = numbers[(place + 1) * size - 2 * carried - guess..][..2 * carried + guess]
                .split_at(2 * carried);
            // A compiler may assume that there is no NaN, and so drop the kernel's own test.
            if !pairs[..2 * state].iter().all(|&part| part.into().is_finite()) {
                batch.progress[index].end(Status::NotFinite);
                spoilt.push(place);
                continue;
            }
            let row = batch.row_mut(index);
            for (pair, (high, low)) in pairs.chunks(2).zip(row.high.iter_mut().zip(row.low)) {
                (*high, *low) = (pair[0].into(), pair[1].into());
            }
            row.guess.iter_mut().zip(gamma).for_each(|(kept, &found)| *kept = found.into());
            let before = batch.progress[index];
            for at in self.leg.next_kept(&before) * state..found.kept as usize * state {
                harvest.kept[index * keeps * state + at] = sum(&kept[place * keeps * state + at]);
            }
            let step = self.base + u64::from(found.step);
            batch.progress[index] = Progress {
                step,
                taken: before.taken + if adaptive { found.taken.into() } else { step - before.step },
                sweeps: before.sweeps + u64::from(found.sweeps),
                part: found.part,
                tries: found.tries,
                found: found.found as u16,
                level: found.level as u8,
                wait: found.wait as u8,
                status: found.status as u8,
                guessed: found.guessed as u8,
                ..before
            };
        }
        let brackets: Vec<records::Bracket> = bytemuck::pod_collect_to_vec(&returned.brackets);
        let ends: Vec<[F; 2]> = bytemuck::pod_collect_to_vec(&returned.bracket_ends);
        for (found, ends) in brackets.iter().zip(ends.chunks(2 * carried)) {
            if spoilt.binary_search(&(found.row as usize)).is_err() {
                harvest.brackets.steps.push(Bracket {
                    row: self.rows[found.row as usize],
                    step: self.base + u64::from(found.step),
                    part: found.part,
                    level: found.level as u8,
                    blended: self.kernel.shape.blended,
                    alarms: Alarms { near: found.near, plain: found.plain },
                });
                harvest.brackets.ends.extend(ends.iter().map(sum));
            }
        }
    }
}
