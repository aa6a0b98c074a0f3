//! Observables for each point of the grid.

use super::Gallery;
use super::draw::{Colouring, Figure, Habit, Ink, Layer, Plan, rounded};
use super::maps::map;
use super::series::with_band;
use super::subject::{Subject, some_of};
use super::sweep::in_order;
use crate::output::Array;
use crate::output::names::STATISTICS;

const MOST_CURVES: usize = 60;

pub fn add<'a>(subject: &'a Subject<'a>, gallery: &mut Gallery<'a>) {
    let (sweep, Some(&end)) = (&subject.sweep, subject.times().last()) else { return };
    for (name, table) in subject
        .outcome
        .observables_by_grid
        .iter()
        .filter(|(_, table)| table.shape()[0] as u64 == sweep.points)
    {
        gallery.add(format!("by-grid-{name}"), || against_time(subject, name, table));
        let lasts = || table.rows().map(|row| &row[row.len() - STATISTICS.len()..]);
        let at_end = move |what: &str| format!("{what} at t = {}", rounded(end, 6));
        match sweep.axes.len() {
            1 => gallery.add(format!("scan-mean-{name}"), move || {
                let rows =
                    in_order((0..).zip(lasts()).map(|(point, row)| [sweep.value(0, point), row[1], row[2]]));
                with_band(
                    Figure::new(at_end("mean and standard deviation"), sweep.axis(0), Plan::new(name)),
                    &rows,
                )
            }),
            2 => gallery.add(format!("map-mean-{name}"), move || {
                let is_shown = (0..sweep.points).map(|point| sweep.place_of(point).is_some()).collect();
                let (plan, values) =
                    (Plan::new(name).habit(Habit::BySpread), lasts().map(|row| row[1]).collect());
                map(subject, &at_end("mean"), is_shown, |point| Some(point as usize))
                    .coloured(Colouring::Shaded { plan, values, blank: "no value" })
            }),
            _ => {}
        }
    }
}

/// A curve for each point, coloured by the grid's first axis.
fn against_time<'a>(subject: &Subject<'_>, name: &str, table: &Array) -> Figure<'a> {
    let sweep = &subject.sweep;
    let mut figure = Figure::new("mean at each point of the grid", subject.time_axis(), Plan::new(name));
    if !sweep.axes.is_empty() {
        figure.colouring = sweep.colouring(0..sweep.points);
    }
    let (points, note) = some_of(
        (0..sweep.held()).map(|place| sweep.point_at(place) as usize).collect(),
        MOST_CURVES,
        "points",
    );
    figure.notes.extend(note);
    for point in points {
        let rows = subject.times().iter().zip(table.row(point).chunks(STATISTICS.len()));
        let points = rows.map(|(&time, row)| [time, row[1]]).collect();
        figure.layers.push(Layer::Curve { points, ink: Ink::Item(point), width: 0.8 });
    }
    figure
}
