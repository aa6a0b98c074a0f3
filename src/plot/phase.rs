//! Points in phase space: sections, portraits and bifurcation diagrams.

use super::Gallery;
use super::draw::{Colouring, Figure, Fit, Layer, Plan, Visitor};
use super::formulas::{Formula, Moment};
use super::subject::Subject;
use super::variables::{self, is_angle};
use crate::output::Array;
use crate::program::{Input, Node};
use std::f64::consts::{PI, TAU};

/// States of trajectories, each by its number.
pub trait Moments<'a>: Fn(usize) -> Moment<'a> + Copy + 'a {}
impl<'a, T: Fn(usize) -> Moment<'a> + Copy + 'a> Moments<'a> for T {}

pub fn add<'a>(subject: &'a Subject<'a>, gallery: &mut Gallery<'a>) {
    let outcome = subject.outcome;
    for event in subject.events().iter().filter(|event| event["stop"] != true) {
        let [name, when] = ["name", "when"].map(|key| event[key].as_str().unwrap_or_default());
        let Some(table) = outcome.events.get(name).filter(|table| !table.is_empty()) else { continue };
        let count = table.shape()[0];
        let moment = move |number: usize| {
            (subject.row_of(table.row(number)), table.row(number)[1], &table.row(number)[2..])
        };
        let title = format!("{name}: {count} points");
        gallery.add(format!("section-{name}"), move || portrait(subject, title, (count, moment), when));
        if let Some(axis) = control(subject) {
            gallery.add(format!("bifurcation-{name}"), move || {
                bifurcation(subject, axis, (count, moment), when)
            });
        }
    }
    if let Some(samples) = &outcome.samples {
        gallery.add("portrait", || portrait(subject, "samples".into(), sampled(subject, samples), ""));
    } else if [&outcome.events, &outcome.indicators, &outcome.observables, &outcome.along]
        .iter()
        .all(|all| all.is_empty())
    {
        let moment = move |row: usize| (row, outcome.time[row], outcome.final_states.row(row));
        gallery.add("portrait", move || {
            portrait(subject, "final states".into(), (outcome.status.len(), moment), "")
        });
    }
}

pub fn sampled<'a>(subject: &Subject<'a>, samples: &'a Array) -> (usize, impl Moments<'a> + use<'a>) {
    let (times, dimension) = (subject.times(), subject.formulas.system.dimension());
    let moment = move |place: usize| {
        (place / times.len(), times[place % times.len()], &samples[place * dimension..][..dimension])
    };
    (samples.len() / dimension, moment)
}

/// The grid's only axis, or else its only one that is no variable: the others then give several starts for each value.
fn control(subject: &Subject<'_>) -> Option<usize> {
    let (axes, variables) = (&subject.sweep.axes, &subject.outcome.report.variables);
    let mut parameters =
        (0..axes.len()).filter(|&axis| axes.len() == 1 || !variables.contains(&axes[axis].name));
    parameters.next().filter(|_| parameters.next().is_none())
}

/// An angle that has gone round is shown between −π and π.
fn axis<'a>(
    subject: &Subject<'_>,
    formula: &Formula,
    (count, moment): (usize, impl Moments<'a>),
) -> (Plan, fn(f64) -> f64) {
    let system = &subject.formulas.system;
    let wraps = matches!(system.graph.node(formula.id), Node::Input(Input::State(variable))
        if is_angle(system, variable) && (0..count).any(|number| moment(number).2[variable].abs() > PI));
    match wraps {
        true => (Plan::new(format!("{} (mod 2π)", formula.text)), |angle| (angle + PI).rem_euclid(TAU) - PI),
        false => (Plan::new(&formula.text).fit(Fit::Most), |value| value),
    }
}

/// `place` gives a point from the values of `formulas` and the row. A trajectory that has ended has no points.
fn points<'a>(
    subject: &'a Subject<'a>,
    formulas: &[Formula],
    (count, moment): (usize, impl Moments<'a>),
    place: impl Fn(&[f64], usize) -> [f64; 2] + 'a,
) -> Layer<'a> {
    let ids = Vec::from_iter(formulas.iter().map(|formula| formula.id));
    let visit = move |visitor: &mut Visitor<'_>| {
        subject.formulas.each(&ids, count, moment, |values, (row, _, state)| {
            if !state[0].is_nan() {
                visitor(place(values, row), row);
            }
        });
    };
    Layer::Points { count, colour: None, visit: Box::new(visit) }
}

/// `fixed` is the text of an expression that the moments hold still.
fn portrait<'a>(
    subject: &'a Subject<'a>,
    title: String,
    moments: (usize, impl Moments<'a>),
    fixed: &str,
) -> Figure<'a> {
    let names = &subject.outcome.report.variables;
    let formulas = subject.axes.clone().unwrap_or_else(|| {
        let [x, y] =
            variables::conjugate_pair(names, moments, fixed).map(|variable| names[variable].as_str());
        [if names.len() == 1 { "t" } else { x }, y].map(|name| subject.formulas.of_name(name))
    });
    let [(x, across), (y, up)] = formulas.each_ref().map(|formula| axis(subject, formula, moments));
    let (title, colouring) = match subject.colouring() {
        Some(colouring) => (title, colouring),
        None => (format!("{title}, coloured by trajectory"), Colouring::Each),
    };
    let layer = points(subject, &formulas, moments, move |values, _| [across(values[0]), up(values[1])]);
    Figure::new(title, x, y).coloured(colouring).with(layer)
}

fn bifurcation<'a>(
    subject: &'a Subject<'a>,
    control: usize,
    moments: (usize, impl Moments<'a>),
    fixed: &str,
) -> Figure<'a> {
    let (sweep, formulas) = (&subject.sweep, &subject.formulas);
    let usual =
        || formulas.of_name(&formulas.system.variables[variables::response(formulas, moments, fixed)]);
    let formula = subject.axes.as_ref().map_or_else(usual, |[_, y]| y.clone());
    let (y, up) = axis(subject, &formula, moments);
    let place = move |values: &[f64], row: usize| [sweep.value(control, sweep.point_of(row)), up(values[0])];
    // A branch that few points lie on is as much a result as the others.
    Figure::new("", sweep.axis(control), y.fit(Fit::Padded))
        .coloured(subject.colouring().unwrap_or(Colouring::Plain(super::draw::BLACK)))
        .with(points(subject, &[formula], moments, place))
}
