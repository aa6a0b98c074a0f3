//! Where the rows of a result lie on the ensemble's grid.

use super::draw::{Colouring, Habit, Plan, category, rounded};
use crate::ensemble::{Grid, Spacing};
use crate::output::Outcome;

pub struct Sweep<'a> {
    /// Those of more than one point.
    pub axes: Vec<&'a Grid>,
    /// Then each of the file's rows has the whole grid.
    pub has_file: bool,
    pub points: u64,
    draws: u64,
    /// Those of the whole ensemble that are in this result.
    rows: std::ops::Range<u64>,
}

impl<'a> Sweep<'a> {
    /// `None` if the report contradicts itself.
    pub fn new(outcome: &'a Outcome) -> Option<Self> {
        let (report, ensemble) = (&outcome.report, &outcome.report.study["ensemble"]);
        let is_sound = |grid: &&Grid| grid.kind != Spacing::List || grid.values.len() as u64 == grid.points;
        let points = report
            .grids
            .iter()
            .try_fold(1u64, |points, grid| points.checked_mul(Some(grid).filter(is_sound)?.points));
        Some(Self {
            axes: report.grids.iter().filter(|grid| grid.points > 1).collect(),
            has_file: !ensemble["file"].is_null(),
            points: points.filter(|&points| points > 0)?,
            draws: ensemble["count"].as_u64().unwrap_or(1).max(1),
            rows: report.offset..report.offset.checked_add(report.trajectories)?,
        })
    }

    /// Whether each point has only one row.
    pub fn is_single(&self) -> bool {
        self.draws == 1 && !self.has_file
    }

    pub fn point_of(&self, row: usize) -> u64 {
        (self.rows.start + row as u64) / self.draws % self.points
    }

    /// That of a point on one of the axes.
    pub fn value(&self, axis: usize, point: u64) -> f64 {
        let stride: u64 = self.axes[axis + 1..].iter().map(|grid| grid.points).product();
        self.axes[axis].value(point / stride % self.axes[axis].points)
    }

    /// How many points this result has rows of. A shard may lack some.
    pub fn held(&self) -> usize {
        (self.rows.end.div_ceil(self.draws) - self.rows.start / self.draws).min(self.points) as usize
    }

    /// The number of a point among those.
    pub fn place_of(&self, point: u64) -> Option<usize> {
        let (first, held) = (self.point_of(0), self.held());
        Some((if point < first { point + self.points - first } else { point - first }) as usize)
            .filter(|&place| place < held)
    }

    /// The point that has this number among those.
    pub fn point_at(&self, place: usize) -> u64 {
        (self.point_of(0) + place as u64) % self.points
    }

    /// The rows of that point.
    pub fn rows_at(&self, place: usize) -> impl Iterator<Item = usize> {
        let groups = (self.rows.start / self.draws + place as u64..self.rows.end.div_ceil(self.draws))
            .step_by(self.points as usize);
        let rows = groups.flat_map(|group| {
            (group * self.draws).max(self.rows.start)..((group + 1) * self.draws).min(self.rows.end)
        });
        rows.map(|row| (row - self.rows.start) as usize)
    }

    /// For each point that is held, the median of its rows' values, which is the same on any scale.
    pub fn medians(&self, values: &[f64]) -> Vec<f64> {
        let mut some = Vec::new();
        let median = |place: usize| {
            some.clear();
            some.extend(self.rows_at(place).map(|row| values[row]).filter(|value| !value.is_nan()));
            some.sort_by(f64::total_cmp);
            some.get(some.len() / 2).map_or(f64::NAN, |upper| upper.midpoint(some[(some.len() - 1) / 2]))
        };
        (0..self.held()).map(median).collect()
    }

    /// Colours items by the first axis, given their points. A few values get a legend, which tells them apart better.
    pub fn colouring(&self, points: impl Iterator<Item = u64>) -> Colouring {
        const MOST_IN_LEGEND: u64 = 6;
        let grid = self.axes[0];
        if grid.points > MOST_IN_LEGEND {
            let values = points.map(|point| self.value(0, point)).collect();
            return Colouring::Shaded { plan: self.axis(0), values, blank: "no value" };
        }
        let entry = |index: u64| {
            (format!("{} = {}", grid.name, rounded(grid.value(index), 6)), category(index as usize))
        };
        let classes = points.map(|point| (point / (self.points / grid.points)) as u8).collect();
        Colouring::Classes { legend: (0..grid.points).map(entry).collect(), classes }
    }

    /// A list that spreads over decades is logarithmic too.
    pub fn axis(&self, axis: usize) -> Plan {
        let grid = self.axes[axis];
        let [least, most] = grid
            .values
            .iter()
            .fold([f64::MAX, 0.0], |[least, most], &value| [least.min(value), most.max(value)]);
        let is_log = grid.kind == Spacing::LogGrid
            || (grid.kind == Spacing::List && least > 0.0 && most >= 100.0 * least);
        Plan::new(&grid.name).habit(if is_log { Habit::Log } else { Habit::Linear })
    }
}

/// Rows that begin with x, in its order, which a list need not have.
pub fn in_order<const N: usize>(rows: impl Iterator<Item = [f64; N]>) -> Vec<[f64; N]> {
    let mut rows = Vec::from_iter(rows);
    rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
    rows
}
