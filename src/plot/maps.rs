//! What each trajectory came to, over a grid of two axes.

use super::Gallery;
use super::draw::{BLACK, Cells, Colouring, Figure, GREY, Layer, distinct};
use super::quantity::Quantity;
use super::subject::Subject;
use crate::engine::Status;
use crate::ensemble::{Grid, Spacing};

pub fn add<'a>(subject: &'a Subject<'a>, gallery: &mut Gallery<'a>) {
    if subject.sweep.axes.len() != 2 {
        return;
    }
    if subject.events().iter().any(may_stop) {
        gallery.add("map-exit", || exits(subject));
    }
    for quantity in &subject.quantities {
        gallery.add(format!("map-{}", quantity.name), || shaded(subject, quantity));
    }
}

fn may_stop(event: &serde_json::Value) -> bool {
    event["stop"] == true || event["stop"].is_number()
}

/// `item` gives the one that colours a point of the grid.
pub fn map<'a>(
    subject: &Subject<'_>,
    title: &str,
    is_shown: Vec<bool>,
    item: impl Fn(u64) -> Option<usize> + 'a,
) -> Figure<'a> {
    let (sweep, [across, up]) = (&subject.sweep, [0, 1].map(|axis| subject.sweep.axes[axis]));
    let centres = [across, up].map(|grid| (0..grid.points).map(|index| grid.value(index)).collect());
    let points = up.points;
    let item = Box::new(move |[x, y]: [usize; 2]| item(x as u64 * points + y as u64));
    let figure = Figure::new(title, sweep.axis(0), sweep.axis(1)).with(Layer::Cells(Cells {
        centres,
        item,
        is_shown,
    }));
    Figure { is_equal: is_a_plane(subject, [across, up]), ..figure }
}

/// Whether both axes are variables with one spacing, and no thin strip.
fn is_a_plane(subject: &Subject<'_>, grids: [&Grid; 2]) -> bool {
    let [across, up] = grids.map(|grid| (grid.last - grid.first).abs() / (grid.points - 1) as f64);
    grids
        .iter()
        .all(|grid| grid.kind == Spacing::Grid && subject.outcome.report.variables.contains(&grid.name))
        && (across / up - 1.0).abs() < 0.02
        && (0.3..=3.3).contains(&(grids[0].points as f64 / grids[1].points as f64))
}

/// Each point that is held is an item. One with no start stays white.
fn of_points<'a>(subject: &'a Subject<'a>, title: &str) -> Figure<'a> {
    let sweep = &subject.sweep;
    let is_shown = (0..sweep.held()).map(|place| first_row(subject, place).is_some()).collect();
    map(subject, title, is_shown, |point| sweep.place_of(point))
}

fn first_row(subject: &Subject<'_>, place: usize) -> Option<usize> {
    subject.sweep.rows_at(place).find(|&row| subject.outcome.status[row] != Status::NoStart)
}

fn shaded<'a>(subject: &'a Subject<'a>, quantity: &Quantity) -> Figure<'a> {
    subject.show(quantity);
    let medians = Quantity { values: subject.sweep.medians(&quantity.values).into(), ..quantity.clone() };
    let mut figure = of_points(subject, "").coloured(medians.colouring());
    figure.notes.extend((!subject.sweep.is_single()).then(|| "the median at each point".into()));
    figure
}

/// Which event stopped each trajectory.
fn exits<'a>(subject: &'a Subject<'a>) -> Figure<'a> {
    let outcome = subject.outcome;
    let stops = Vec::from_iter(
        subject.events().iter().enumerate().filter(|(_, event)| may_stop(event)).take(crate::limits::EVENTS),
    );
    let name = |event: &'a serde_json::Value| event["name"].as_str().unwrap_or_default();
    let (none, failed) = (stops.len() as u8, stops.len() as u8 + 1);
    let mut classes =
        Vec::from_iter(outcome.status.iter().map(|status| if status.is_failure() { failed } else { none }));
    for (class, &(number, event)) in (0..).zip(&stops) {
        match (&outcome.stopped_by, outcome.events.get(name(event))) {
            (Some(events), _) => {
                (0..classes.len())
                    .filter(|&row| events[row] == number as i8)
                    .for_each(|row| classes[row] = class);
            }
            // In results that lack it, each record of such an event is a stop.
            (None, Some(table)) => table.rows().for_each(|record| classes[subject.row_of(record)] = class),
            (None, None) => {}
        }
    }
    let legend = stops
        .iter()
        .enumerate()
        .map(|(index, (_, event))| (name(event).into(), distinct(index, stops.len())));
    let others = [("none".into(), GREY)]
        .into_iter()
        .chain(classes.contains(&failed).then(|| ("failed".into(), BLACK)));
    let classes =
        (0..subject.sweep.held()).map(|place| first_row(subject, place).map_or(none, |row| classes[row]));
    let colouring = Colouring::Classes { legend: legend.chain(others).collect(), classes: classes.collect() };
    let mut figure = of_points(subject, "the event that stopped each trajectory").coloured(colouring);
    figure.notes.extend((!subject.sweep.is_single()).then(|| "the first trajectory of each point".into()));
    figure
}
