//! Trajectories on the host, one row each.

use super::Progress;
use crate::step::{Problem, control, ledger};

/// The numbers of a row's clock: its origin, its unit and its position.
const CLOCK: usize = 4;

/// The sizes of the parts of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub parameters: usize,
    /// The extended state.
    pub state: usize,
    /// The state and then the [tallies](Problem::tally_entries).
    pub carried: usize,
    pub memory: usize,
    pub guess: usize,
    pub notes: usize,
}

impl Layout {
    pub fn new(problem: &Problem, guess: usize) -> Self {
        let (state, memory) = (problem.size(), control::MEMORY + ledger::COUNT * problem.width());
        let memory = if problem.adaptive { memory } else { 0 };
        Self {
            parameters: problem.system.parameters.len(),
            state,
            carried: state + problem.tally_entries(),
            memory,
            guess,
            notes: problem.notes(),
        }
    }

    /// The numbers in a row.
    #[inline]
    pub fn size(&self) -> usize {
        CLOCK + self.parameters + 2 * self.carried + self.memory + self.guess + self.notes
    }

    /// The bytes of a row and its progress.
    pub fn bytes(&self) -> usize {
        size_of::<f64>() * self.size() + size_of::<Progress>()
    }

    /// Sets a row's origin and unit, and puts it at position 0.
    pub fn set_clock(numbers: &mut [f64], [origin, unit]: [f64; 2]) {
        numbers[..CLOCK].copy_from_slice(&[origin, unit, 0.0, 0.0]);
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
        let (position, rest) = numbers[2..].split_at(2);
        let (parameters, rest) = rest.split_at(self.parameters);
        let (high, rest) = rest.split_at(self.carried);
        let (low, rest) = rest.split_at(self.carried);
        let (memory, rest) = rest.split_at(self.memory);
        let (guess, notes) = rest.split_at(self.guess);
        Row { origin: numbers[0], unit: numbers[1], position, parameters, high, low, memory, guess, notes }
    }

    #[inline]
    pub fn view_mut<'a>(&self, numbers: &'a mut [f64]) -> Row<&'a mut [f64]> {
        let (origin, unit) = (numbers[0], numbers[1]);
        let (position, rest) = numbers[2..].split_at_mut(2);
        let (parameters, rest) = rest.split_at_mut(self.parameters);
        let (high, rest) = rest.split_at_mut(self.carried);
        let (low, rest) = rest.split_at_mut(self.carried);
        let (memory, rest) = rest.split_at_mut(self.memory);
        let (guess, notes) = rest.split_at_mut(self.guess);
        Row { origin, unit, position, parameters, high, low, memory, guess, notes }
    }
}

/// One trajectory's numbers. Its time since the start of the run is `origin + position·unit`.
#[derive(Debug)]
pub struct Row<Numbers> {
    pub origin: f64,
    /// With the sign of the direction of time: the fixed step, or under a tolerance 1.
    pub unit: f64,
    /// A high and a low part. With a fixed step it counts the steps, so that time is never summed.
    pub position: Numbers,
    pub parameters: Numbers,
    /// What it carries from step to step is `high + low`.
    pub high: Numbers,
    pub low: Numbers,
    /// Under a tolerance: that of the step's control, and then each entry of the ledger for a whole block.
    pub memory: Numbers,
    /// What a kernel keeps of the last fixed step, to guess the next.
    pub guess: Numbers,
    /// What [only the host keeps](Problem::notes).
    pub notes: Numbers,
}

impl<Numbers: AsRef<[f64]>> Row<Numbers> {
    /// What it carries, rounded to f64.
    pub fn carried(&self) -> impl Iterator<Item = f64> {
        self.high.as_ref().iter().zip(self.low.as_ref()).map(|(high, low)| high + low)
    }

    /// The time since the start of the run.
    pub fn elapsed(&self) -> f64 {
        self.origin + self.position.as_ref().iter().sum::<f64>() * self.unit
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Batch {
    pub layout: Layout,
    pub numbers: Vec<f64>,
    pub progress: Vec<Progress>,
}

/// One row of a batch for one thread.
pub struct Part<'a> {
    pub row: usize,
    pub numbers: &'a mut [f64],
    pub progress: &'a mut Progress,
}

impl Batch {
    /// The rows one by one.
    pub fn parts(&mut self) -> impl Iterator<Item = Part<'_>> + Send {
        let rows = self.numbers.chunks_mut(self.layout.size()).zip(&mut self.progress).enumerate();
        rows.map(|(row, (numbers, progress))| Part { row, numbers, progress })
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
        self.numbers[row * self.layout.size() + CLOCK + index]
    }

    pub fn row_mut(&mut self, row: usize) -> Row<&mut [f64]> {
        let size = self.layout.size();
        self.layout.view_mut(&mut self.numbers[row * size..][..size])
    }

    /// The time since the start of the run that a row has reached.
    pub fn elapsed(&self, row: usize) -> f64 {
        self.row(row).elapsed()
    }

    #[inline]
    pub fn row_numbers(&self, row: usize) -> &[f64] {
        &self.numbers[row * self.layout.size()..][..self.layout.size()]
    }

    /// A row's numbers and then its progress, as they are stored.
    pub fn words(&self, row: usize) -> impl Iterator<Item = u64> {
        let parts: [&[u64]; 2] =
            [bytemuck::cast_slice(self.row_numbers(row)), bytemuck::cast_slice(&self.progress[row..=row])];
        parts.into_iter().flatten().copied()
    }

    /// Adds a row that is ready for a side step. What `carried` leaves out is 0.
    pub fn push(&mut self, clock: [f64; 2], parameters: &[f64], carried: &[f64], blended: bool) {
        let begin = self.numbers.len();
        self.numbers.resize(begin + self.layout.size(), 0.0);
        self.layout.fill(&mut self.numbers[begin..], clock, parameters, carried);
        self.progress.push(Progress::for_side_step(blended));
    }

    pub fn push_copy(&mut self, other: &Self, row: usize) {
        self.numbers.extend(other.row_numbers(row));
        self.progress.push(other.progress[row]);
    }

    /// Makes a row what it is in `other`.
    pub fn replace(&mut self, row: usize, other: &Self) {
        let size = self.layout.size();
        self.numbers[row * size..][..size].copy_from_slice(other.row_numbers(row));
        self.progress[row] = other.progress[row];
    }

    pub fn set_clock(&mut self, row: usize, clock: [f64; 2]) {
        Layout::set_clock(&mut self.numbers[row * self.layout.size()..], clock);
    }

    /// Gives a row a new clock, and readies it for one step with no guess.
    pub fn restart(&mut self, row: usize, clock: [f64; 2]) {
        self.set_clock(row, clock);
        self.progress[row] =
            Progress { status: 0, paused: 0, guessed: 0, attempts: u32::MAX, ..self.progress[row] };
    }
}
