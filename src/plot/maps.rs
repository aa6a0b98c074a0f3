//! What each trajectory came to, over the grid of its starts.

use super::Subject;
use super::axis::Axis;
use super::canvas::{GREY, Key, Picture, category, shade};
use crate::engine::Status;
use crate::ensemble::{Grid, Spacing};
use crate::output::{Fraction, Outcome};
use crate::study::Indicator;
use crate::study::chaos;

const TIME_TO_STOP: &str = "log₁₀ time to stop";

pub fn pictures(subject: &Subject<'_>) -> Vec<(String, Picture)> {
    let outcome = subject.outcome;
    // With a file, each of its rows has a grid of its own.
    let has_file = !outcome.report.study["ensemble"]["file"].is_null();
    let grids =
        Vec::from_iter(outcome.report.grids.iter().filter(|grid| grid.points > 1 && !has_file).map(evened));
    let grids: Vec<&Grid> = grids.iter().collect();
    let start = outcome.report.study["time"]["start"].as_f64().unwrap_or(0.0);
    let mut quantities: Vec<(String, String, Vec<f64>)> = Vec::new();
    for (name, values) in &outcome.indicators {
        let is_sali = name == Indicator::Sali.name();
        let shown = values.iter().zip(&outcome.status).map(|(&value, &status)| match status {
            // A value over a shorter time does not compare with the others.
            Status::Stopped if outcome.report.count(Status::Finished) > 0 => f64::NAN,
            _ if is_sali && value >= 0.0 => value.max(1e-16).log10(),
            _ => value,
        });
        quantities.push((
            name.clone(),
            if is_sali { "log₁₀ SALI".into() } else { name.clone() },
            shown.collect(),
        ));
    }
    let stopped = outcome
        .status
        .iter()
        .zip(outcome.time.iter())
        .map(|(&status, time)| (status == Status::Stopped).then(|| (time - start).abs().log10()));
    if outcome.report.count(Status::Stopped) > 0 {
        quantities.push((
            "stop-time".into(),
            TIME_TO_STOP.into(),
            stopped.map(|time| time.unwrap_or(f64::NAN)).collect(),
        ));
    }
    let mut pictures = Vec::new();
    if let [across, up] = grids[..] {
        let map = Map { outcome, across, up };
        pictures.extend(
            quantities.iter().map(|(name, label, values)| (format!("map-{name}"), map.shaded(label, values))),
        );
        pictures.extend(map.exits().map(|picture| ("map-exit".into(), picture)));
        return pictures;
    }
    for (name, label, values) in &quantities {
        pictures.push(match grids[..] {
            [grid] if draws(outcome) == 1 => (format!("scan-{name}"), scan(outcome, grid, label, values)),
            _ => (format!("histogram-{name}"), histogram(label, values)),
        });
    }
    for (indicator, values) in crate::study::chaos::DECISIVE
        .into_iter()
        .filter_map(|indicator| Some((indicator, outcome.indicators.get(indicator.name())?)))
    {
        let name = chaos::fraction_name(indicator);
        let has_verdict =
            outcome.report.fractions.iter().any(|fraction| fraction.name == name && fraction.of > 0);
        if let (&[grid], true, 2..) = (&grids[..], has_verdict, draws(outcome)) {
            let is_chaotic =
                |row: usize| chaos::is_chaotic(indicator, values[row], outcome.time[row] - start);
            pictures.push((
                format!("fraction-{}", indicator.name()),
                fractions(outcome, grid, &name, is_chaotic),
            ));
        }
    }
    pictures
}

/// An axis along which the grid's points are evenly spaced.
fn evened(grid: &Grid) -> Grid {
    let (name, [first, last]) = match grid.kind {
        Spacing::Grid => return grid.clone(),
        Spacing::LogGrid => {
            let sign = if grid.first < 0.0 { "−" } else { "" };
            (format!("log₁₀ {sign}{}", grid.name), [grid.first, grid.last].map(|end| end.abs().log10()))
        }
        Spacing::List => (format!("place in the list of {}", grid.name), [1.0, grid.points as f64]),
    };
    Grid { name, first, last, ..grid.clone() }
}

/// The rows for each point of the grid.
fn draws(outcome: &Outcome) -> u64 {
    outcome.report.study["ensemble"]["count"].as_u64().unwrap_or(1).max(1)
}

fn value_at(grid: &Grid, index: f64) -> f64 {
    grid.first + (grid.last - grid.first) * index / (grid.points - 1) as f64
}

struct Map<'a> {
    outcome: &'a Outcome,
    across: &'a Grid,
    up: &'a Grid,
}

impl Map<'_> {
    /// Colours each cell by its first row. A cell with no start stays white.
    fn draw(&self, title: &str, key: Key, colour: impl Fn(usize) -> [u8; 3]) -> Picture {
        let [x, y] = [self.across, self.up].map(|grid| {
            Axis::exactly(
                &grid.name,
                [-0.5, grid.points as f64 - 0.5].into_iter().map(|edge| value_at(grid, edge)),
            )
        });
        let mut picture = Picture::new(title, x, y, key);
        let index = |grid: &Grid, share: f64| {
            (if grid.last < grid.first { 1.0 - share } else { share } * grid.points as f64) as u64
        };
        let draws = draws(self.outcome);
        picture.fill(|x, y| {
            let row = ((index(self.across, x) * self.up.points + index(self.up, y)) * draws)
                .checked_sub(self.outcome.report.offset)? as usize;
            (*self.outcome.status.get(row)? != Status::NoStart).then(|| colour(row))
        });
        picture
    }

    fn shaded(&self, label: &str, values: &[f64]) -> Picture {
        let bar = Axis::exactly(label, values.iter().copied());
        let is_blank = |row: usize| !values[row].is_finite() || self.outcome.status[row].is_failure();
        let has_blanks =
            (0..values.len()).any(|row| is_blank(row) && self.outcome.status[row] != Status::NoStart);
        let blank = if label == TIME_TO_STOP { "not stopped" } else { "ended early" };
        let title = if has_blanks { format!("{label} (grey: {blank})") } else { label.into() };
        self.draw(&title, Key::Bar(bar.clone()), |row| {
            if is_blank(row) { GREY } else { shade(bar.share(values[row])) }
        })
    }

    /// Which event stopped each trajectory.
    fn exits(&self) -> Option<Picture> {
        let (outcome, mut legend) = (self.outcome, Vec::new());
        let mut colours: Vec<_> =
            outcome.status.iter().map(|status| if status.is_failure() { [0; 3] } else { GREY }).collect();
        for event in outcome.report.study["event"].as_array()?.iter().filter(|event| event["stop"] == true) {
            let (name, colour) = (event["name"].as_str()?, category(legend.len()));
            for record in outcome.events.get(name)?.rows() {
                *colours.get_mut((record[0] as u64).checked_sub(outcome.report.offset)? as usize)? = colour;
            }
            legend.push((name.to_owned(), colour));
        }
        legend.first()?;
        legend.extend(
            [("none".into(), GREY)]
                .into_iter()
                .chain((outcome.report.failures() > 0).then(|| ("failed".into(), [0; 3]))),
        );
        Some(self.draw("the event that stopped each trajectory", Key::Legend(legend), |row| colours[row]))
    }
}

fn scan(outcome: &Outcome, grid: &Grid, label: &str, values: &[f64]) -> Picture {
    let x = Axis::around(&grid.name, [grid.first, grid.last].into_iter());
    let mut picture = Picture::new(label, x, Axis::around(label, values.iter().copied()), Key::None);
    for (index, &value) in (outcome.report.offset..).zip(values) {
        picture.point([value_at(grid, index as f64), value], 3, category(0));
    }
    picture
}

pub fn histogram(label: &str, values: &[f64]) -> Picture {
    const BINS: usize = 60;
    let x = Axis::around(label, values.iter().copied());
    let mut counts = [0.0; BINS];
    values
        .iter()
        .filter(|value| value.is_finite())
        .for_each(|&value| counts[((x.share(value) * BINS as f64) as usize).min(BINS - 1)] += 1.0);
    let top = 1.05 * counts.into_iter().fold(5.0, f64::max);
    let mut picture =
        Picture::new(label, x, Axis::exactly("trajectories", [0.0, top].into_iter()), Key::None);
    picture.fill(|x, y| (y * top < counts[(x * BINS as f64) as usize]).then(|| category(0)));
    picture
}

/// The share of each grid point's finished draws that `counts`, with its standard error.
fn fractions(outcome: &Outcome, grid: &Grid, name: &str, counts: impl Fn(usize) -> bool) -> Picture {
    let x = Axis::around(&grid.name, [grid.first, grid.last].into_iter());
    let title = format!("{name}, with standard errors");
    let mut picture = Picture::new(title, x, Axis::around("fraction", [0.0, 1.0].into_iter()), Key::None);
    let mut all = std::collections::BTreeMap::new();
    for row in (0..outcome.status.len()).filter(|&row| outcome.status[row] == Status::Finished) {
        let fraction = all.entry((outcome.report.offset + row as u64) / draws(outcome)).or_insert(Fraction {
            name: String::new(),
            count: 0,
            of: 0,
        });
        (fraction.count, fraction.of) = (fraction.count + u64::from(counts(row)), fraction.of + 1);
    }
    let points: Vec<[f64; 3]> = all
        .iter()
        .map(|(&index, share)| [value_at(grid, index as f64), share.value(), share.standard_error()])
        .collect();
    points
        .windows(2)
        .for_each(|pair| picture.line([pair[0][0], pair[0][1]], [pair[1][0], pair[1][1]], 1, GREY));
    for [x, y, error] in points {
        picture.line([x, y - error], [x, y + error], 2, category(0));
        picture.point([x, y], 7, category(0));
    }
    picture
}
