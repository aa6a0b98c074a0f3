//! How numbers spread over the ensemble, whatever its grid: histograms, a scatter diagram and the spectrum.

use super::Gallery;
use super::draw::{Figure, Fit, Layer, Plan};
use super::quantity::{Kind, Quantity, indicator_axis, of_column};
use super::subject::Subject;
use crate::model::names_in;
use crate::output::{Array, Column};
use crate::study::Indicator;

pub fn add<'a>(subject: &'a Subject<'a>, gallery: &mut Gallery<'a>) {
    let sweep = &subject.sweep;
    let is_on_grid =
        !sweep.has_file && (sweep.axes.len() == 2 || (sweep.axes.len() == 1 && sweep.is_single()));
    for quantity in subject.quantities.iter().filter(|_| !is_on_grid) {
        gallery.add(format!("histogram-{}", quantity.name), || {
            subject.show(quantity);
            histogram(subject, quantity.plan.clone(), &quantity.values)
        });
    }
    let shown = match &subject.scatter {
        Some(chosen) => chosen.to_vec(),
        None if sweep.axes.is_empty() && subject.rows().nth(1).is_some() => telling(subject),
        None => Vec::new(),
    };
    if shown.len() > 1 {
        gallery.add("scatter", move || scatter(subject, &shown));
    }
    if let Some(exponents) =
        subject.outcome.indicators.get(Indicator::Spectrum.name()).filter(|_| !is_on_grid)
    {
        gallery.add("spectrum", || spectrum(subject, exponents));
    }
}

pub fn histogram<'a>(subject: &Subject<'_>, x: Plan, values: &[f64]) -> Figure<'a> {
    let y = Plan { is_whole: true, includes: &[0.0, 2.0], ..Plan::new("trajectories").fit(Fit::Exact) };
    Figure::new("", x, y).with(Layer::Histogram(subject.rows().map(|row| values[row]).collect()))
}

/// Two numbers to set against each other, and perhaps a third to colour by.
fn telling(subject: &Subject<'_>) -> Vec<Quantity> {
    // A value that another is made from, as a pericentre for an eccentricity, is a means and not the end.
    let along = subject.outcome.report.study["measure"]["along"].as_object().into_iter().flatten();
    let ends =
        Vec::from_iter(along.filter_map(|(name, kind)| Some((name, names_in(kind["end"].as_str()?).ok()?))));
    let mut all = Vec::from_iter(subject.quantities.iter().filter(|one| one.kind != Kind::Chosen).cloned());
    all.sort_by_key(|one| {
        let (is_end, is_used) =
            (ends.iter().any(|end| *end.0 == one.name), ends.iter().any(|end| end.1.contains(&one.name)));
        (is_used, !is_end)
    });
    if all.len() > 1 || subject.quantities.is_empty() {
        return all;
    }
    // One alone is shown over the starts, as far as they were free.
    let solved =
        subject.outcome.report.study["ensemble"]["solve_for"].as_str().map(|name| format!("initial_{name}"));
    let varies = |column: &&Column<'_>| {
        let mut values = subject.rows().map(|row| column.value(row));
        ["parameter", "initial"].contains(&column.kind)
            && Some(&column.name) != solved.as_ref()
            && values.next().is_some_and(|first| values.any(|value| value != first))
    };
    let starts = subject
        .formulas
        .columns()
        .iter()
        .filter(varies)
        .take(2)
        .map(|column| of_column(subject.outcome, column));
    starts.chain(subject.quantities.first().cloned()).collect()
}

fn scatter<'a>(subject: &Subject<'_>, shown: &[Quantity]) -> Figure<'a> {
    let points = subject.rows().map(|row| ([shown[0].values[row], shown[1].values[row]], row)).collect();
    let figure = Figure::new("", shown[0].plan.clone(), shown[1].plan.clone()).points(points, None);
    subject
        .colouring()
        .or_else(|| shown.get(2).map(Quantity::colouring))
        .into_iter()
        .fold(figure, Figure::coloured)
}

/// The mean and the standard deviation of each exponent, and the number of trajectories that count.
pub fn mean_exponents(subject: &Subject<'_>, exponents: &Array) -> (Vec<[f64; 2]>, usize) {
    let first = subject.quantities.iter().find(|quantity| quantity.kind == Kind::Exponent);
    let rows =
        Vec::from_iter(subject.rows().filter(|&row| first.is_some_and(|first| !first.values[row].is_nan())));
    let of_exponent = |entry: usize| {
        let (values, count) = (rows.iter().map(|&row| exponents.row(row)[entry]), rows.len() as f64);
        let mean = values.clone().sum::<f64>() / count;
        [mean, (values.map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0)).sqrt()]
    };
    ((0..exponents.shape()[1]).map(of_exponent).collect(), rows.len())
}

fn spectrum<'a>(subject: &Subject<'_>, exponents: &Array) -> Figure<'a> {
    let (means, count) = mean_exponents(subject, exponents);
    let title = if count > 1 {
        format!("mean and standard deviation of {count} trajectories")
    } else {
        String::new()
    };
    let rows = Vec::from_iter(
        (1..).zip(means).map(|(number, [mean, deviation])| [f64::from(number), mean, deviation]),
    );
    let x = Plan { is_whole: true, ..Plan::new("number of the exponent") };
    Figure::new(title, x, indicator_axis(Indicator::Spectrum.name())).error_bars(&rows)
}
