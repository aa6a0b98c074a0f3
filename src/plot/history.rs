//! Indicators against time, which shows whether they have converged.

use super::Gallery;
use super::draw::{Colouring, Figure, Habit, Ink, Layer, Plan, distinct, rounded};
use super::quantity::{exponent_label, floor, indicator_axis, is_alignment, raised};
use super::spread::mean_exponents;
use super::subject::{Subject, some_of};
use crate::output::Array;
use crate::study::Indicator;

/// More make a blot.
const MOST_CURVES: usize = 100;
const MOST_IN_LEGEND: usize = 10;

pub fn add<'a>(subject: &'a Subject<'a>, gallery: &mut Gallery<'a>) {
    for (name, all) in &subject.outcome.history {
        gallery.add(format!("history-{name}"), || history(subject, name, all));
    }
}

fn history<'a>(subject: &Subject<'_>, name: &str, all: &Array) -> Figure<'a> {
    let (origin, is_backwards) = (subject.time.after_transient(), subject.time.end < subject.time.start);
    let elapsed = |time: f64| if is_backwards { origin - time } else { time - origin };
    let label = match (origin == 0.0, is_backwards) {
        (true, false) => "t".into(),
        (true, true) => "−t".into(),
        (false, true) => format!("{} − t", rounded(origin, 6)),
        (false, false) => format!("t {} {}", if origin < 0.0 { '+' } else { '−' }, rounded(origin.abs(), 6)),
    };
    let [mut x, mut y] = [Plan { label, ..subject.time_axis() }, indicator_axis(name)];
    // These follow powers of the time on regular orbits, which are straight lines there.
    if is_alignment(name) || name == Indicator::Lyapunov.name() {
        (x.habit, y.habit) = (Habit::Log, Habit::Log);
    }
    let exponents = all.shape().get(2).copied();
    let (entries, floor) = (exponents.unwrap_or(1).max(1), floor(name, all));
    let (rows, note) = some_of(subject.rows().collect(), (MOST_CURVES / entries).max(2), "trajectories");
    let chosen = subject.colouring();
    let is_by_exponent = exponents.is_some() && chosen.is_none();
    let sweep = &subject.sweep;
    let usual = || match (sweep.axes.len(), exponents) {
        (1, None) => sweep.colouring((0..all.shape()[0]).map(|row| sweep.point_of(row))),
        _ => Colouring::Each,
    };
    let mut figure = Figure::new("", x, y).coloured(chosen.unwrap_or_else(usual));
    figure.notes.extend(note);
    let width = if rows.len() > 10 { 0.45 } else { 0.9 };
    for (&row, entry) in rows.iter().flat_map(|row| (0..entries).map(move |entry| (row, entry))) {
        let values = all.row(row).iter().skip(entry).step_by(entries);
        let points =
            subject.times().iter().zip(values).map(|(&time, &value)| [elapsed(time), raised(value, floor)]);
        let ink = if is_by_exponent { Ink::Fixed(distinct(entry, entries)) } else { Ink::Item(row) };
        figure.layers.push(Layer::Curve { points: points.filter(|at| at[0] > 0.0).collect(), ink, width });
    }
    if is_by_exponent && entries <= MOST_IN_LEGEND {
        let (means, count) = mean_exponents(subject, &subject.outcome.indicators[name]);
        // Over a grid the trajectories have no common value.
        let has_means = sweep.axes.is_empty() && count > 0;
        for (entry, [mean, _]) in means.into_iter().enumerate() {
            // Three decimals, so that one which is 0 looks it.
            let digits = (4.0 + mean.abs().log10().floor().min(0.0)).max(1.0) as usize;
            let value = if has_means { format!(" = {}", rounded(mean, digits)) } else { String::new() };
            figure.legend.push((exponent_label(entry) + &value, distinct(entry, entries)));
        }
        if has_means && count > 1 {
            figure.title = format!("means of {count} trajectories at the end");
        }
    }
    figure
}
