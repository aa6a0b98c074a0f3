//! Points in phase space: sections and portraits.

use super::Subject;
use super::axis::Axis;
use super::canvas::{Key, Picture, category};
use crate::model::Meaning;
use crate::program::{Input, Node, Point};
use std::f64::consts::{PI, TAU};

pub fn pictures(subject: &Subject<'_>) -> Vec<(String, Picture)> {
    let (outcome, dimension) = (subject.outcome, subject.system.dimension());
    let mut pictures = Vec::new();
    for described in
        outcome.report.study["event"].as_array().into_iter().flatten().filter(|event| event["stop"] != true)
    {
        let (name, when) =
            (described["name"].as_str().unwrap_or_default(), described["when"].as_str().unwrap_or_default());
        if let Some(table) = outcome.events.get(name).filter(|table| !table.is_empty()) {
            let row = |record: &[f64]| (record[0] as u64).saturating_sub(outcome.report.offset) as usize;
            let points = || table.rows().map(move |record| (row(record), record[1], &record[2..]));
            let title = format!("{name}: {} points, coloured by trajectory", table.shape()[0]);
            pictures.push((format!("section-{name}"), scatter(subject, title, points, when)));
        }
    }
    if let (Some(samples), Some(times)) = (&outcome.samples, &outcome.sample_times) {
        let points = || {
            samples
                .chunks(dimension)
                .enumerate()
                .map(|(place, state)| (place / times.len(), times[place % times.len()], state))
        };
        pictures.push((
            "portrait".into(),
            scatter(subject, "samples, coloured by trajectory".into(), points, ""),
        ));
    } else if outcome.events.is_empty() && outcome.indicators.is_empty() && outcome.observables.is_empty() {
        let points =
            || outcome.final_states.rows().enumerate().map(|(row, state)| (row, outcome.time[row], state));
        pictures.push(("portrait".into(), scatter(subject, "final states".into(), points, "")));
    }
    pictures
}

/// `points` gives row, time and state. `fixed` is the text of an expression that they hold still.
fn scatter<'a, Points>(
    subject: &Subject<'_>,
    title: String,
    points: impl Fn() -> Points,
    fixed: &str,
) -> Picture
where
    Points: Iterator<Item = (usize, f64, &'a [f64])> + Clone,
{
    let (system, variables) = (&subject.system, &subject.system.variables);
    let axes = subject.axes.unwrap_or_else(|| {
        let [x, y] = conjugate_pair(variables, &points, fixed).map(|variable| variables[variable].as_str());
        let of = |name| match system.scope.get(name) {
            Some(&Meaning::Value(id)) => (name, id),
            _ => unreachable!("the time and each variable are in the scope"),
        };
        [if variables.len() == 1 { "t" } else { x }, y].map(of)
    });
    let plain = axes.map(|(_, id)| match system.graph.node(id) {
        Node::Input(Input::State(variable)) => Some(variable),
        _ => None,
    });
    let wraps = plain.map(|variable| {
        variable.is_some_and(|at| is_angle(subject, at) && points().any(|(_, _, state)| state[at].abs() > PI))
    });
    let programs = axes.map(|(_, id)| system.program(&[id]));
    let coordinate = |axis: usize, (row, time, state): (usize, f64, &[f64])| match plain[axis] {
        Some(angle) if wraps[axis] => (state[angle] + PI).rem_euclid(TAU) - PI,
        Some(variable) => state[variable],
        None => programs[axis].values(Point::new(state, &subject.parameters_of(row), time))[0],
    };
    let [x, y] = [0, 1].map(|axis| {
        let label = format!("{}{}", axes[axis].0, if wraps[axis] { " (mod 2π)" } else { "" });
        Axis::around_most(&label, points().map(|point| coordinate(axis, point)))
    });
    let is_outside = |&point: &(usize, f64, &[f64])| {
        [x.share(coordinate(0, point)), y.share(coordinate(1, point))]
            .iter()
            .any(|share| (share - 0.5).abs() > 0.5)
    };
    let title = match points().filter(is_outside).count() {
        0 => title,
        outside => format!("{title} ({outside} lie outside)"),
    };
    let mut picture = Picture::new(title, x, y, Key::None);
    let side = match points().take(50_000).count() {
        ..2_000 => 4,
        2_000..50_000 => 2,
        _ => 1,
    };
    for point in points() {
        picture.point([0, 1].map(|axis| coordinate(axis, point)), side, category(point.0));
    }
    picture
}

/// The first coordinate that varies among the points, and its momentum.
fn conjugate_pair<'a, Points>(variables: &[String], points: impl Fn() -> Points, fixed: &str) -> [usize; 2]
where
    Points: Iterator<Item = (usize, f64, &'a [f64])>,
{
    let width = |variable: usize| {
        let values =
            points().take(10_000).map(|(_, _, state)| state[variable]).filter(|value| value.is_finite());
        values
            .map(|value| (value, value))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .map_or(0.0, |(low, high)| high - low)
    };
    let widths: Vec<f64> = (0..variables.len()).map(width).collect();
    let widest = widths.iter().copied().fold(0.0, f64::max);
    let varies = |variable: &usize| variables[*variable] != fixed.trim() && widths[*variable] > 1e-5 * widest;
    let half = variables.len() / 2;
    let conjugate = (0..half)
        .filter(|_| variables.len().is_multiple_of(2))
        .map(|first| [first, first + half])
        .find(|pair| pair.iter().all(varies));
    let mut others = (0..variables.len()).filter(varies);
    conjugate.or_else(|| Some([others.next()?, others.next()?])).unwrap_or([0, half])
}

/// Whether the forces depend on a variable, but only on its remainder by 2π.
fn is_angle(subject: &Subject<'_>, variable: usize) -> bool {
    let (system, parameters) = (&subject.system, subject.system.default_parameters());
    let force = system.program(&system.force);
    let shifted = |shift: f64| {
        let state: Vec<f64> = (0..system.dimension())
            .map(|at| 0.3 + 0.1 * (at as f64).sin() + if at == variable { shift } else { 0.0 })
            .collect();
        nalgebra::DVector::from(force.values(Point::new(&state, &parameters, 0.7)))
    };
    variable < system.dimension().div_ceil(2)
        && (shifted(TAU) - shifted(0.0)).norm() < 1e-9 * (shifted(1.0) - shifted(0.0)).norm()
}
