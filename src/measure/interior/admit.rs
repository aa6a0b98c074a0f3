//! Takes what a search has found into the result: the crossings that count, the stops, and the peaks before them.

use super::function::EventFunction;
use super::kinks::{self, Kinked};
use super::piece::{Crossing, Found};
use super::refined::Refined;
use super::{Call, Harvest};
use crate::engine::{Batch, Progress, Record, Records, Status, Stepper};
use crate::error::Result;
use crate::program::Point;
use crate::step::Problem;

/// Two crossings within this share of a step are one point, found twice with round-off.
const SAME_POINT: f64 = 1e-12;

/// Logs a piece's crossings up to each trajectory's first stop, and ends it there.
pub fn admit(
    call: &mut Call<'_, '_>,
    functions: &[EventFunction],
    records: &Records,
    found: &Found,
    refined: &mut Refined,
) -> Result<()> {
    let Call { stepper: Stepper { problem, .. }, batch, leg, harvest } = call;
    harvest.lost_events += found.lost;
    let (own, size): (Vec<usize>, _) = (problem.group(0).collect(), batch.layout.carried);
    let (mut state, mut counted, mut stops) = (vec![0.0; own.len()], Vec::<&Crossing>::new(), Vec::new());
    let mut kinked = Vec::new();
    let carried = |crossing: &Crossing| &found.carried[crossing.place * size..][..size];
    for crossings in found.crossings.chunk_by(|a, b| a.record == b.record) {
        let record = &records.steps[crossings[0].record];
        let row = batch.row(record.row);
        let (began, unit) = (row.origin + record.positions[0] * row.unit, row.unit);
        counted.clear();
        counted.extend(crossings.iter().filter(|crossing| {
            functions[crossing.event].holds(
                carried(crossing),
                row.parameters,
                leg.start + began + crossing.offset,
            )
        }));
        let stop = first_stop(problem, harvest, row.notes, &counted);
        // A step that passes the end of the leg will be found again, unless a stop comes first.
        if !record.is_taken && !stop.is_some_and(|stop| record.positions[0] + stop.offset / unit <= leg.until)
        {
            continue;
        }
        let end = stop.map_or(record.stride * unit, |stop| stop.offset);
        let mut ends = Vec::new();
        for kink in counted.extract_if(.., |crossing| problem.surfaces[crossing.event].is_kink) {
            if kink.offset.abs() <= end.abs() {
                ends.push(kink.offset);
                // A peak on a kink may lie too near the step's end for the nodes to see it.
                let (row, time) = (batch.row_mut(record.row), leg.start + began + kink.offset);
                for (greatest, extreme) in row.notes.iter_mut().zip(&functions[problem.surfaces.len()..]) {
                    *greatest = greatest
                        .max(extreme.value.values(Point::new(carried(kink), row.parameters, time))[0]);
                }
            }
        }
        if !ends.is_empty() && !problem.gauged.integrands.is_empty() {
            ends.push(end);
            let at_stop = stop.map(|stop| carried(stop).to_vec());
            kinked.push(Kinked { record: crossings[0].record, began, ends, at_stop });
        }
        for crossing in &counted {
            // An event on the very surface that stops it still counts, and gets the time of the stop.
            let here =
                stop.filter(|stop| (crossing.offset - stop.offset) / unit >= -SAME_POINT * record.stride);
            if !here.is_some_and(|stop| is_beyond(problem, record, unit, crossing, stop)) {
                state.iter_mut().zip(&own).for_each(|(value, &at)| *value = carried(crossing)[at]);
                refined.log_until(harvest, record.row, began + crossing.offset)?;
                harvest.log.push(
                    crossing.event,
                    record.row,
                    leg.start + (began + here.unwrap_or(crossing).offset),
                    &state,
                )?;
                if problem.surfaces[crossing.event].count.is_some() {
                    batch.row_mut(record.row).notes[problem.note_of(crossing.event)] += 1.0;
                }
            }
        }
        if let Some(stop) = stop {
            end_at_stop(batch, record.row, stop.event, began + stop.offset, carried(stop));
            batch.progress[record.row].taken += u64::from(!record.is_taken);
            stops.push((stop.record, stop.offset.abs()));
        }
    }
    for top in &found.tops {
        let (record, stop) = (&records.steps[top.record], stops.iter().find(|stop| stop.0 == top.record));
        if stop.map_or(record.is_taken, |stop| top.offset.abs() <= stop.1) {
            let greatest = &mut batch.row_mut(record.row).notes[top.extreme];
            *greatest = greatest.max(top.height);
        }
    }
    kinks::mend(call, records, &kinked)
}

fn first_stop<'a>(
    problem: &Problem,
    harvest: &Harvest<'_>,
    notes: &[f64],
    crossings: &[&'a Crossing],
) -> Option<&'a Crossing> {
    let ends_it = |&(index, crossing): &(usize, &&Crossing)| {
        let so_far = || crossings[..=index].iter().filter(|other| other.event == crossing.event).count();
        problem.surfaces[crossing.event].stop && harvest.would_stop(problem, notes, crossing.event, so_far())
    };
    crossings.iter().enumerate().find(ends_it).map(|(_, &crossing)| crossing)
}

/// Of two events that always stop, only one is logged.
fn is_beyond(problem: &Problem, record: &Record, unit: f64, crossing: &Crossing, stop: &Crossing) -> bool {
    let surface = &problem.surfaces[crossing.event];
    (crossing.offset - stop.offset) / unit > SAME_POINT * record.stride
        || (surface.stop && surface.count.is_none() && crossing.place != stop.place)
}

pub fn end_at_stop(batch: &mut Batch, row: usize, event: usize, elapsed: f64, carried: &[f64]) {
    batch.set_clock(row, [elapsed, batch.row(row).unit]);
    batch.progress[row] =
        Progress { status: Status::Stopped as u8, stopped_by: event as u8, ..batch.progress[row] };
    let row = batch.row_mut(row);
    row.high.copy_from_slice(carried);
    row.low.fill(0.0);
}
