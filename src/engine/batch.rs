//! Trajectories on the host, one row each.

use super::progress::{Progress, fraction};

/// The sizes of the parts of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub parameters: usize,
    /// The extended state.
    pub state: usize,
    /// The state and then the tallies: the exponent of 2 taken out of each deviation vector, and
    /// the two integrals of MEGNO.
    pub carried: usize,
    pub guess: usize,
}

impl Layout {
    /// The numbers in a row.
    #[inline]
    pub fn size(&self) -> usize {
        2 + self.parameters + 2 * self.carried + self.guess
    }

    /// The bytes of a row and its progress.
    pub fn bytes(&self) -> usize {
        size_of::<f64>() * self.size() + size_of::<Progress>()
    }

    /// Sets a row's `[origin, step]`.
    pub fn set_clock(numbers: &mut [f64], clock: [f64; 2]) {
        numbers[..2].copy_from_slice(&clock);
    }

    /// Writes a new row into zeros.
    #[inline]
    pub fn fill(&self, numbers: &mut [f64], clock: [f64; 2], parameters: &[f64], carried: &[f64]) {
        Self::set_clock(numbers, clock);
        let row = self.view_mut(numbers);
        row.parameters.copy_from_slice(parameters);
        row.high[..carried.len()].copy_from_slice(carried);
    }

    #[inline]
    pub fn view<'a>(&self, numbers: &'a [f64]) -> Row<&'a [f64]> {
        let (parameters, rest) = numbers[2..].split_at(self.parameters);
        let (high, rest) = rest.split_at(self.carried);
        let (low, guess) = rest.split_at(self.carried);
        Row { origin: numbers[0], step: numbers[1], parameters, high, low, guess }
    }

    #[inline]
    pub fn view_mut<'a>(&self, numbers: &'a mut [f64]) -> Row<&'a mut [f64]> {
        let (origin, step) = (numbers[0], numbers[1]);
        let (parameters, rest) = numbers[2..].split_at_mut(self.parameters);
        let (high, rest) = rest.split_at_mut(self.carried);
        let (low, guess) = rest.split_at_mut(self.carried);
        Row { origin, step, parameters, high, low, guess }
    }
}

/// One trajectory's numbers.
#[derive(Debug)]
pub struct Row<Numbers> {
    /// The time of step 0, counted from the start of the run.
    pub origin: f64,
    /// The whole step, with the sign of the direction of time.
    pub step: f64,
    pub parameters: Numbers,
    /// What it carries from step to step is `high + low`.
    pub high: Numbers,
    pub low: Numbers,
    /// The engine's own memory of the last step.
    pub guess: Numbers,
}

impl<Numbers: AsRef<[f64]>> Row<Numbers> {
    /// What it carries, rounded to f64.
    pub fn carried(&self) -> impl Iterator<Item = f64> {
        self.high.as_ref().iter().zip(self.low.as_ref()).map(|(high, low)| high + low)
    }

    /// The time since the start of the run after `step` whole steps and `part` of the next.
    pub fn elapsed(&self, step: u64, part: u32) -> f64 {
        self.origin + (step as f64 * self.step + fraction(part) * self.step)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Batch {
    pub layout: Layout,
    pub numbers: Vec<f64>,
    pub progress: Vec<Progress>,
}

/// One row of a batch with its kept states, for one thread.
pub struct Part<'a> {
    pub row: usize,
    pub numbers: &'a mut [f64],
    pub progress: &'a mut Progress,
    pub kept: &'a mut [f64],
}

impl Batch {
    /// The rows one by one, each with its share of the states `kept`.
    pub fn parts<'a>(&'a mut self, kept: &'a mut [f64]) -> impl Iterator<Item = Part<'a>> + Send {
        let mut kept = kept.chunks_mut((kept.len() / self.len().max(1)).max(1));
        let rows = self.numbers.chunks_mut(self.layout.size()).zip(&mut self.progress).enumerate();
        rows.map(move |(row, (numbers, progress))| Part {
            row,
            numbers,
            progress,
            kept: kept.next().unwrap_or_default(),
        })
    }

    /// The numbers and the progress of consecutive runs of `counts` rows.
    pub fn split(&mut self, counts: &[usize]) -> Vec<(&mut [f64], &mut [Progress])> {
        let (mut numbers, mut progress, size) =
            (&mut self.numbers[..], &mut self.progress[..], self.layout.size());
        let take = |&count: &usize| {
            (
                numbers.split_off_mut(..count * size).unwrap_or_default(),
                progress.split_off_mut(..count).unwrap_or_default(),
            )
        };
        counts.iter().map(take).collect()
    }

    pub fn new(layout: Layout) -> Self {
        Self { layout, numbers: Vec::new(), progress: Vec::new() }
    }

    /// `rows` rows of zeros, to be filled.
    pub fn zeroed(layout: Layout, rows: usize) -> Self {
        Self { layout, numbers: vec![0.0; rows * layout.size()], progress: vec![Progress::default(); rows] }
    }

    /// Becomes `rows` rows of zeros, in the memory that it has.
    pub fn reset(&mut self, rows: usize) {
        self.numbers.clear();
        self.numbers.resize(rows * self.layout.size(), 0.0);
        self.progress.clear();
        self.progress.resize(rows, Progress::default());
    }

    pub fn len(&self) -> usize {
        self.progress.len()
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> Row<&[f64]> {
        self.layout.view(self.row_numbers(row))
    }

    #[inline]
    pub fn parameter(&self, row: usize, index: usize) -> f64 {
        self.numbers[row * self.layout.size() + 2 + index]
    }

    pub fn row_mut(&mut self, row: usize) -> Row<&mut [f64]> {
        let size = self.layout.size();
        self.layout.view_mut(&mut self.numbers[row * size..][..size])
    }

    /// The time since the start of the run that a row has reached.
    pub fn elapsed(&self, row: usize) -> f64 {
        self.row(row).elapsed(self.progress[row].step, self.progress[row].part)
    }

    #[inline]
    pub fn row_numbers(&self, row: usize) -> &[f64] {
        &self.numbers[row * self.layout.size()..][..self.layout.size()]
    }

    /// Adds a row at its step 0. What `carried` leaves out is 0.
    pub fn push(&mut self, clock: [f64; 2], parameters: &[f64], carried: &[f64], blended: bool) {
        let begin = self.numbers.len();
        self.numbers.resize(begin + self.layout.size(), 0.0);
        self.layout.fill(&mut self.numbers[begin..], clock, parameters, carried);
        self.progress.push(Progress { blended: blended.into(), ..Progress::default() });
    }

    pub fn push_copy(&mut self, other: &Self, row: usize) {
        self.numbers.extend(other.row_numbers(row));
        self.progress.push(other.progress[row]);
    }

    pub fn set_clock(&mut self, row: usize, clock: [f64; 2]) {
        Layout::set_clock(&mut self.numbers[row * self.layout.size()..], clock);
    }

    /// Gives a row a new clock and puts it at step 0, with no memory of its last step.
    pub fn restart(&mut self, row: usize, clock: [f64; 2]) {
        self.set_clock(row, clock);
        let progress = &mut self.progress[row];
        *progress = Progress { step: 0, part: 0, tries: 0, level: 0, wait: 0, guessed: 0, ..*progress };
    }
}
