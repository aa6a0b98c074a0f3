//! Quantities of the whole ensemble against time: observables and the energy error.

use super::Gallery;
use super::draw::{Figure, Layer, Plan, category, pale};
use super::spread::histogram;
use super::subject::Subject;
use crate::output::Array;
use crate::program::Id;

/// As many as there are colours.
const MOST_CURVES: usize = 10;

pub fn add<'a>(subject: &'a Subject<'a>, gallery: &mut Gallery<'a>) {
    let (outcome, system) = (subject.outcome, &subject.formulas.system);
    for (name, table) in &outcome.observables {
        gallery.add(format!("observable-{name}"), move || {
            let rows = Vec::from_iter(
                subject.times().iter().zip(table.rows()).map(|(&time, row)| [time, row[1], row[2]]),
            );
            with_band(Figure::new("mean and standard deviation", subject.time_axis(), Plan::new(name)), &rows)
        });
    }
    if outcome.observables.len() > 1 {
        gallery.add("observables", || {
            let (all, means) =
                (&outcome.observables, |table: &Array| table.rows().map(|row| row[1]).collect());
            let curves = all.iter().take(MOST_CURVES).map(|(name, table)| (name.as_str(), means(table)));
            let mut figure = against_time(subject, "means over the ensemble", "mean", curves);
            figure.notes.extend(
                (all.len() > MOST_CURVES).then(|| format!("the first {MOST_CURVES} of {}", all.len())),
            );
            figure
        });
    }
    if let (Some(errors), Some(energy), true) =
        (&outcome.energy_error, system.energy, system.conserves_energy())
    {
        gallery.add("energy-error", move || match &outcome.samples {
            Some(samples) => energy_error(subject, energy, samples),
            None => histogram(subject, Plan::new("H(final) − H(initial)"), errors),
        });
    }
}

/// `rows` have x, a mean and a standard deviation.
pub fn with_band<'a>(figure: Figure<'a>, rows: &[[f64; 3]]) -> Figure<'a> {
    let band = rows.iter().map(|&[x, mean, deviation]| [x, mean - deviation, mean + deviation]).collect();
    figure
        .with(Layer::Band(band, pale(category(0))))
        .curve(rows.iter().map(|&[x, mean, _]| [x, mean]), category(0))
}

fn against_time<'a, 'n>(
    subject: &Subject<'_>,
    title: &str,
    label: &str,
    curves: impl IntoIterator<Item = (&'n str, Vec<f64>)>,
) -> Figure<'a> {
    let mut figure = Figure::new(title, subject.time_axis(), Plan::new(label));
    for (index, (name, values)) in curves.into_iter().enumerate() {
        figure = figure
            .curve(subject.times().iter().zip(values).map(|(&time, value)| [time, value]), category(index));
        figure.legend.push((name.into(), category(index)));
    }
    figure
}

fn energy_error<'a>(subject: &Subject<'_>, energy: Id, samples: &Array) -> Figure<'a> {
    let (formulas, times) = (&subject.formulas, subject.times());
    let at_start = formulas.by_row(energy, &subject.outcome.initial, |_| subject.time.start);
    let (mut sums, mut place) = (vec![[0.0; 3]; times.len()], 0);
    let (count, moment) = super::phase::sampled(subject, samples);
    formulas.each(&[energy], count, moment, |values, (row, ..)| {
        let (error, [count, sum, squares]) = (values[0] - at_start[row], &mut sums[place % times.len()]);
        if error.is_finite() {
            (*count, *sum, *squares) = (*count + 1.0, *sum + error, *squares + error * error);
        }
        place += 1;
    });
    let (rms, mean) =
        sums.iter().map(|[count, sum, squares]| ((squares / count).sqrt(), sum / count)).unzip();
    against_time(subject, "energy error over the ensemble", "H(t) − H(start)", [("rms", rms), ("mean", mean)])
}
