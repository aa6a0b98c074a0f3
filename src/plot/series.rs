//! Quantities against time: observables and the energy error.

use super::axis::Axis;
use super::canvas::{Key, Picture, category};
use super::{Subject, maps};
use crate::output::Array;
use crate::program::Point;
use rayon::prelude::*;

pub fn pictures(subject: &Subject<'_>) -> Vec<(String, Picture)> {
    let (outcome, mut pictures) = (subject.outcome, Vec::new());
    let times = outcome.sample_times.as_deref().unwrap_or_default();
    let means = |table: &Array| table.rows().map(|row| row[1]).collect::<Vec<f64>>();
    for (name, table) in &outcome.observables {
        let band =
            |row: &[f64]| if row[2].is_nan() { [row[1]; 2] } else { [row[1] - row[2], row[1] + row[2]] };
        let y = Axis::around(name, table.rows().flat_map(band));
        let mut picture =
            Picture::new(format!("{name}: mean and standard deviation"), time_axis(times), y, Key::None);
        for (pair, rows) in times.windows(2).zip(table.rows().zip(table.rows().skip(1))) {
            let pieces = (1500 / times.len()).max(1);
            for share in (0..=pieces).map(|piece| piece as f64 / pieces as f64) {
                let between = |from: f64, to: f64| from + share * (to - from);
                let [low, high] = [0, 1]
                    .map(|edge| [between(pair[0], pair[1]), between(band(rows.0)[edge], band(rows.1)[edge])]);
                picture.line(low, high, 1, [200, 220, 238]);
            }
        }
        draw_curve(&mut picture, times, &means(table), 0);
        pictures.push((format!("observable-{name}"), picture));
    }
    if outcome.observables.len() > 1 {
        let curves: Vec<_> =
            outcome.observables.iter().take(10).map(|(name, table)| (name.as_str(), means(table))).collect();
        pictures.push((
            "observables".into(),
            curves_against_time("means over the ensemble", "mean", times, &curves),
        ));
    }
    pictures.extend(energy_error(subject, times).map(|picture| ("energy-error".into(), picture)));
    pictures
}

fn time_axis(times: &[f64]) -> Axis {
    Axis::exactly("t", times.iter().copied())
}

fn draw_curve(picture: &mut Picture, times: &[f64], values: &[f64], index: usize) {
    for (times, values) in times.windows(2).zip(values.windows(2)) {
        picture.line([times[0], values[0]], [times[1], values[1]], 2, category(index));
    }
}

fn curves_against_time(title: &str, label: &str, times: &[f64], curves: &[(&str, Vec<f64>)]) -> Picture {
    let legend =
        curves.iter().enumerate().map(|(index, (name, _))| (name.to_string(), category(index))).collect();
    let y = Axis::around(label, curves.iter().flat_map(|(_, values)| values.iter().copied()));
    let mut picture = Picture::new(title, time_axis(times), y, Key::Legend(legend));
    curves.iter().enumerate().for_each(|(index, (_, values))| draw_curve(&mut picture, times, values, index));
    picture
}

/// Against time if there are samples, and otherwise at the end.
fn energy_error(subject: &Subject<'_>, times: &[f64]) -> Option<Picture> {
    let (outcome, system) = (subject.outcome, &subject.system);
    let (errors, energy) = (
        outcome.energy_error.as_ref().filter(|_| system.conserves_energy())?,
        system.program(&[system.energy?]),
    );
    let Some(samples) = &outcome.samples else {
        return Some(maps::histogram("H(final) − H(initial)", errors));
    };
    let dimension = system.dimension();
    let of_row = |row: usize| {
        let parameters = subject.parameters_of(row);
        let energies: Vec<f64> = samples
            .row(row)
            .chunks(dimension)
            .map(|state| energy.values(Point::new(state, &parameters, 0.0))[0])
            .collect();
        energies
            .iter()
            .map(|energy| energy - energies[0])
            .map(|error| if error.is_finite() { [1.0, error, error * error] } else { [0.0; 3] })
            .collect()
    };
    let add = |a: Vec<[f64; 3]>, b: Vec<[f64; 3]>| {
        a.iter().zip(b).map(|(a, b)| [0, 1, 2].map(|at| a[at] + b[at])).collect()
    };
    let sums = (0..outcome.status.len()).into_par_iter().map(of_row).reduce_with(add)?;
    let (rms, mean) =
        sums.iter().map(|[count, sum, squares]| ((squares / count).sqrt(), sum / count)).unzip();
    Some(curves_against_time(
        "energy error over the ensemble",
        "H(t) − H(start)",
        times,
        &[("rms", rms), ("mean", mean)],
    ))
}
