//! A fixed step does not end on a kink of an integrand, so its quadrature loses its order there. Such a step is taken
//! again as side steps from kink to kink, and a row keeps what that adds to each integral.

use super::Call;
use crate::engine::{Batch, Records};
use crate::error::Result;

/// A step that holds kinks.
pub struct Kinked {
    pub record: usize,
    /// The time from the run's start to its own.
    pub began: f64,
    /// The offsets at which its pieces end. The last is that of the step's end, or of a stop.
    pub ends: Vec<f64>,
    /// What a trajectory that stopped in it was given to carry.
    pub at_stop: Option<Vec<f64>>,
}

pub fn mend(call: &mut Call<'_, '_>, records: &Records, steps: &[Kinked]) -> Result<()> {
    let Call { stepper, batch, leg, harvest } = call;
    let (size, integrals) = (Records::shape(&stepper.problem).0, stepper.problem.integrals());
    let first_note = stepper.problem.note_of(stepper.problem.surfaces.len());
    // Each step has a row that goes in pieces, and then one that takes it whole.
    let mut side = Batch::new(batch.layout);
    for step in steps.iter().flat_map(|step| [step; 2]) {
        let (record, before) =
            (&records.steps[step.record], &records.numbers[step.record * size..][..batch.layout.carried]);
        side.push([0.0; 2], batch.row(record.row).parameters, before, record.blended);
    }
    for piece in 0..steps.iter().map(|step| step.ends.len()).max().unwrap_or(0) {
        for (index, step) in steps.iter().enumerate() {
            for (row, ends) in
                [(2 * index, &step.ends[..]), (2 * index + 1, &step.ends[step.ends.len() - 1..])]
            {
                let from = piece.checked_sub(1).and_then(|earlier| ends.get(earlier)).copied().unwrap_or(0.0);
                if let Some(&to) = ends.get(piece).filter(|_| side.progress[row].is_running()) {
                    side.restart(row, [step.began + from, to - from]);
                    side.progress[row].paused = (to == from).into();
                }
            }
        }
        stepper.side_steps(&mut side, leg.start)?;
    }
    for (index, step) in steps.iter().enumerate() {
        if !side.progress[2 * index..][..2].iter().all(|progress| progress.is_running()) {
            harvest.lost_events += 1;
            continue;
        }
        let [pieces, whole] = [0, 1].map(|way| Vec::from_iter(side.row(2 * index + way).carried()));
        let given = step.at_stop.as_ref().unwrap_or(&whole);
        let notes = &mut batch.row_mut(records.steps[step.record].row).notes[first_note..];
        notes.iter_mut().zip(integrals.clone()).for_each(|(gain, at)| *gain += pieces[at] - given[at]);
    }
    Ok(())
}
