//! Chooses the rows to replay: those where a fault would show first, and others each time.

use crate::engine::Batch;
use crate::step::{Problem, control};
use rayon::prelude::*;

/// The rows that are spread over the batch, and the most extreme ones, if a row has few numbers.
const SPREAD: usize = 32;
const EXTREME: usize = 96;
/// A wide model gets fewer of each, so that they have about this many variables.
const VARIABLES: usize = 4096;
const GOLDEN: f64 = 0.618_033_988_749_895;

#[derive(Default)]
pub struct Chooser {
    /// How many of each kind it has chosen so far.
    spread: usize,
    extreme: usize,
}

/// Of one number over some rows: the least, the least that is negated, and the least magnitude but 0, each with its row.
type Extremes = [(f64, usize); 3];

impl Chooser {
    /// Copies of some sound rows, each set to take one step that is at most `longest`.
    pub fn choose(&mut self, problem: &Problem, batch: &Batch, longest: f64) -> Batch {
        // Within a sliver before a switch, two precisions may put a node on different sides of it.
        let is_cut =
            |row: usize| batch.row(row).memory.get(control::RESUME).is_some_and(|&length| length > 0.0);
        let sound =
            Vec::from_iter((0..batch.len()).filter(|&row| batch.progress[row].is_sound() && !is_cut(row)));
        let fitting = (VARIABLES / batch.layout.state).max(2);
        let extreme = extreme_rows(problem, batch, &sound);
        let counts = [SPREAD.min(fitting).min(sound.len()), EXTREME.min(fitting).min(extreme.len())];
        // Multiples of the golden ratio leave no wide gap, however many are taken.
        let spread = |index: usize| sound[((index as f64 * GOLDEN).fract() * sound.len() as f64) as usize];
        let mut rows = match counts[0] == sound.len() {
            true => sound.clone(),
            false => Vec::from_iter((self.spread..).take(counts[0]).map(spread)),
        };
        rows.extend((self.extreme..).take(counts[1]).map(|index| extreme[index % extreme.len()]));
        (self.spread, self.extreme) = (self.spread + counts[0], self.extreme + counts[1]);
        rows.sort_unstable();
        rows.dedup();
        let mut chosen = Batch::new(batch.layout);
        for (place, row) in rows.into_iter().enumerate() {
            // An attempt that no one has judged yet may be far too long.
            let stride = batch.row(row).memory.get(control::STEP).map_or(1.0, |stride| stride / 2.0);
            let step = (batch.row(row).unit * stride).abs().min(longest).copysign(batch.row(row).unit);
            chosen.push_copy(batch, row);
            chosen.restart(place, [batch.elapsed(row), step]);
        }
        chosen
    }
}

/// Those of `rows` that have an extreme of a parameter or of one of the trajectory's variables.
fn extreme_rows(problem: &Problem, batch: &Batch, rows: &[usize]) -> Vec<usize> {
    let own = Vec::from_iter(problem.group(0));
    let none = || vec![[(f64::INFINITY, usize::MAX); 3]; batch.layout.parameters + own.len()];
    let keep_least = |known: &mut Extremes, new: Extremes| {
        known.iter_mut().zip(new).filter(|(known, new)| new < known).for_each(|(known, new)| *known = new);
    };
    let with_row = |mut all: Vec<Extremes>, &number: &usize| {
        let row = batch.row(number);
        for (known, value) in
            all.iter_mut().zip(row.parameters.iter().copied().chain(own.iter().map(|&at| row.high[at])))
        {
            let size = if value == 0.0 { f64::NAN } else { value.abs() };
            keep_least(known, [value, -value, size].map(|key| (key, number)));
        }
        all
    };
    let joined = |mut all: Vec<Extremes>, others: Vec<Extremes>| {
        all.iter_mut().zip(others).for_each(|(known, other)| keep_least(known, other));
        all
    };
    let all = rows.par_iter().with_min_len(4096).fold(none, with_row).reduce(none, joined);
    let mut found =
        Vec::from_iter(all.into_iter().flatten().map(|(_, row)| row).filter(|&row| row != usize::MAX));
    found.sort_unstable();
    found.dedup();
    found
}
