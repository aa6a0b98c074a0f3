//! What each trajectory came to, along a grid of one axis.

use super::Gallery;
use super::draw::{Figure, Ink, Layer, Plan, category, distinct, pale};
use super::quantity::{Kind, Quantity, indicator_axis};
use super::subject::Subject;
use super::sweep::in_order;
use crate::engine::Status;
use crate::output::Fraction;
use crate::study::{Indicator, chaos};

/// A curve through more points hides them.
const MOST_JOINED: usize = 2_000;

pub fn add<'a>(subject: &'a Subject<'a>, gallery: &mut Gallery<'a>) {
    let (outcome, sweep) = (subject.outcome, &subject.sweep);
    if sweep.axes.len() != 1 {
        return;
    }
    for quantity in &subject.quantities {
        gallery.add(format!("scan-{}", quantity.name), || scan(subject, quantity));
    }
    if outcome.indicators.contains_key(Indicator::Spectrum.name()) {
        gallery.add("scan-spectrum", || spectrum(subject));
    }
    for indicator in chaos::DECISIVE.into_iter().filter(|_| !sweep.is_single()) {
        let name = chaos::fraction_name(indicator);
        let has_verdict =
            outcome.report.fractions.iter().any(|fraction| fraction.name == name && fraction.of > 0);
        if let Some(values) = outcome.indicators.get(indicator.name()).filter(|_| has_verdict) {
            let elapsed = |row: usize| outcome.time[row] - subject.time.after_transient();
            let is_chaotic = move |row: usize| chaos::is_chaotic(indicator, values[row], elapsed(row));
            gallery
                .add(format!("fraction-{}", indicator.name()), move || fractions(subject, &name, is_chaotic));
        }
    }
}

fn medians(subject: &Subject<'_>, quantity: &Quantity) -> Vec<[f64; 2]> {
    let sweep = &subject.sweep;
    let medians = sweep.medians(&quantity.values).into_iter().enumerate();
    in_order(medians.map(|(place, median)| [sweep.value(0, sweep.point_at(place)), median]))
}

fn scan<'a>(subject: &Subject<'_>, quantity: &Quantity) -> Figure<'a> {
    let (sweep, colouring) = (&subject.sweep, subject.colouring());
    let points = subject
        .rows()
        .map(|row| ([sweep.value(0, sweep.point_of(row)), quantity.values[row]], row))
        .collect();
    let curve = if sweep.held() <= MOST_JOINED { medians(subject, quantity) } else { Vec::new() };
    let figure = Figure::new("", sweep.axis(0), quantity.plan.clone());
    let figure = if sweep.is_single() || curve.is_empty() {
        let colour = if colouring.is_some() { pale([0; 3]) } else { category(0) };
        figure.with(Layer::Curve { points: curve, ink: Ink::Fixed(colour), width: 0.6 }).points(points, None)
    } else {
        Figure {
            legend: vec![("median".into(), category(1))],
            ..figure.points(points, None).curve(curve, category(1))
        }
    };
    colouring.into_iter().fold(figure, Figure::coloured)
}

fn spectrum<'a>(subject: &Subject<'_>) -> Figure<'a> {
    let name = Indicator::Spectrum.name();
    let exponents =
        Vec::from_iter(subject.quantities.iter().filter(|quantity| quantity.kind == Kind::Exponent));
    let mut figure = Figure::new("", subject.sweep.axis(0), indicator_axis(name));
    for (index, exponent) in exponents.iter().enumerate() {
        let colour = distinct(index, exponents.len());
        figure = figure.curve(medians(subject, exponent), colour);
        figure.legend.push((exponent.plan.label.clone(), colour));
    }
    let count = subject.outcome.indicators[name].shape()[1];
    figure
        .notes
        .extend((count > exponents.len()).then(|| format!("the first {} of {count}", exponents.len())));
    figure.notes.extend((!subject.sweep.is_single()).then(|| "the median at each point".into()));
    figure
}

/// The share of each grid point's finished draws that `counts`, with its standard error.
fn fractions<'a>(subject: &Subject<'_>, name: &str, counts: impl Fn(usize) -> bool) -> Figure<'a> {
    let sweep = &subject.sweep;
    let of_point = |place: usize| {
        let finished = || sweep.rows_at(place).filter(|&row| subject.outcome.status[row] == Status::Finished);
        let (count, of) = (finished().filter(|&row| counts(row)).count() as u64, finished().count() as u64);
        let share = Fraction { name: String::new(), count, of };
        [sweep.value(0, sweep.point_at(place)), share.value(), share.standard_error()]
    };
    let y = Plan { includes: &[0.0, 1.0], ..Plan::new("fraction") };
    Figure::new(format!("{name}, with standard errors"), sweep.axis(0), y)
        .error_bars(&in_order((0..sweep.held()).map(of_point)))
}
