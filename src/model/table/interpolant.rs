//! A table, checked, as a product of cubic splines.
//!
//! It stores the values and their second derivatives along each set of axes. A cell then needs only its own corners.

use super::description::{Source, Table};
use super::spline;
use crate::error::{Result, bad_input, require};
use crate::limits;
use crate::program::formula::Term;
use crate::program::{Binary, Entries, Graph, Id, Unary};

/// Fewer points do not fix a cubic.
const FEWEST_POINTS: usize = 4;
/// The share of a cell by which an argument may pass the edge, so that the edge itself is inside.
const OVERHANG: f64 = 1e-9;

#[derive(Debug)]
pub struct Interpolant {
    pub name: String,
    number: usize,
    axes: Vec<Axis>,
    /// The block of each array. Bit a of its index says that it is a second derivative along axis a.
    blocks: Vec<usize>,
}

#[derive(Debug)]
struct Axis {
    ends: [f64; 2],
    is_periodic: bool,
    cells: usize,
    /// If the points are uneven: their block, in units of the mean cell and from the first on. The ends follow them, so
    /// that a result's checksum covers those too.
    places: Option<usize>,
    /// How far an argument may pass each end, in those units.
    overhangs: [f64; 2],
}

impl Interpolant {
    /// `number` is its place among the model's tables.
    pub fn new(name: &str, number: usize, table: &Table, entries: &mut Entries) -> Result<Self> {
        let (shape, values, points) = read(table)?;
        let mut axes = Vec::new();
        let mut arrays = vec![values];
        for (index, &length) in shape.iter().enumerate() {
            let is_periodic = table.periodic.get(index) == Some(&true);
            let (axis, gaps) =
                Axis::new(table.axes.get(index), points.as_deref(), length, is_periodic, entries)?;
            let stride: usize = shape[index + 1..].iter().product();
            if is_periodic {
                arrays = arrays
                    .iter()
                    .map(|array| along(array, length, stride, |line| [line, &line[..1]].concat()))
                    .collect();
            }
            let find = if is_periodic { spline::periodic_curvatures } else { spline::curvatures };
            let curved =
                arrays.iter().map(|array| along(array, axis.cells + 1, stride, |line| find(&gaps, line)));
            arrays.extend(Vec::from_iter(curved));
            axes.push(axis);
        }
        Ok(Self {
            name: name.into(),
            number,
            axes,
            blocks: arrays.into_iter().map(|array| entries.add(&array)).collect(),
        })
    }

    pub fn arguments(&self) -> usize {
        self.axes.len()
    }

    pub fn apply(&self, graph: &mut Graph, arguments: &[Id]) -> Id {
        graph.by_formula(|formula| {
            let locate = |(axis, &argument): (&Axis, &Id)| axis.locate(formula.term(argument), self.number);
            let cells: Vec<_> = self.axes.iter().zip(arguments).map(locate).collect();
            self.blend(&cells, 0, formula.constant(0.0), 0).id
        })
    }

    /// Interpolates an array along the axes from `axis` on. `corner` is its index along the earlier ones.
    fn blend<'a>(&self, cells: &[[Term<'a>; 3]], axis: usize, corner: Term<'a>, array: usize) -> Term<'a> {
        let Some(&[cell, share, width]) = cells.get(axis) else { return entry(self.blocks[array], corner) };
        let first = corner * (self.axes[axis].cells + 1) as f64 + cell;
        let [[low, high], [bend_low, bend_high]] = [array, array | 1 << axis]
            .map(|array| [first, first + 1.0].map(|corner| self.blend(cells, axis + 1, corner, array)));
        let bend = (2.0 - share) * bend_low + (1.0 + share) * bend_high;
        low + share * (high - low - (1.0 - share) * (width.square() / 6.0) * bend)
    }
}

fn entry(block: usize, index: Term<'_>) -> Term<'_> {
    index.like(block as f64).with(Binary::Entry, index)
}

/// Applies `change` to each line of `length` numbers that lie `stride` apart.
fn along(array: &[f64], length: usize, stride: usize, change: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let of_slab = |slab: &[f64]| {
        let line = |first: usize| change(&Vec::from_iter(slab[first..].iter().step_by(stride).copied()));
        let lines: Vec<Vec<f64>> = (0..stride).map(line).collect();
        (0..lines[0].len() * stride).map(move |at| lines[at % stride][at / stride])
    };
    array.chunks(length * stride).flat_map(of_slab).collect()
}

/// The shape, the values, and the points if they are uneven.
type Read = (Vec<usize>, Vec<f64>, Option<Vec<f64>>);

fn read(table: &Table) -> Result<Read> {
    let (count, mut points) = (table.axes.len().max(1), table.points.clone());
    require!(count <= 3, "axes: a table has one to three, not {count}");
    require!(table.axes.is_empty() || points.is_none(), "`axes` and `points` cannot go together; keep one");
    require!(
        table.periodic.is_empty() || table.periodic.len() == count,
        "periodic: has {} entries for {count} axes; give one for each",
        table.periodic.len()
    );
    let (mut shape, mut values) = match &table.source {
        Source::Values(shape, values) => (shape.clone(), values.to_vec()),
        Source::File(path) => crate::input::array::read(path, count == 3)?,
    };
    require!(
        shape.iter().try_fold(1usize, |product, &length| product.checked_mul(length)) == Some(values.len()),
        "there are {} values for the shape {shape:?}; make them agree",
        values.len()
    );
    if let Some(place) = values.iter().position(|value| !value.is_finite()) {
        return Err(bad_input!(
            "value {place} (counting from 0) is {}; every one must be finite",
            values[place]
        ));
    }
    match shape[..] {
        [rows, 2] if table.axes.is_empty() && points.is_none() => {
            let (first, second) = values.chunks(2).map(|row| (row[0], row[1])).unzip();
            (shape, points, values) = (vec![rows], Some(first), second);
        }
        [length, 1] | [1, length] if count == 1 => shape = vec![length],
        _ => {}
    }
    require!(
        !table.axes.is_empty() || points.is_some(),
        "`axes` is missing; add it, as in axes = [[0, 1]], or give `points`"
    );
    require!(
        shape.len() == count && shape.iter().all(|&length| length >= FEWEST_POINTS),
        "the values have the shape {shape:?}, but need {count} axes of {FEWEST_POINTS} points or more. Two columns of \
         points and values go without `axes`, and in text blank lines part the slices of three axes"
    );
    let stored = shape.iter().fold(1usize, |product, length| product.saturating_mul(length + 1));
    require!(
        stored <= limits::TABLE,
        "the table has more than the limit of {} points; thin it out",
        limits::TABLE
    );
    let falls_to_zero = |points: &[f64]| points.is_sorted_by(|a, b| a.abs() > b.abs());
    // Places are measured from the first point, so points that crowd at 0 keep their digits only if that end is first.
    if let Some(points) =
        points.as_mut().filter(|points| points.len() == values.len() && falls_to_zero(points))
    {
        points.reverse();
        values.reverse();
    }
    Ok((shape, values, points))
}

impl Axis {
    /// With the widths of its cells, over their mean.
    fn new(
        ends: Option<&[f64; 2]>,
        points: Option<&[f64]>,
        length: usize,
        is_periodic: bool,
        entries: &mut Entries,
    ) -> Result<(Self, Vec<f64>)> {
        let (cells, points) = (length - usize::from(!is_periodic), points.unwrap_or_default());
        require!(
            ends.is_some() || points.len() == cells + 1,
            "points: there are {} for {length} values; give one for each, and if it is periodic one more",
            points.len()
        );
        let ends @ [first, last] = ends.copied().unwrap_or_else(|| [points[0], points[cells]]);
        require!(
            (last - first).is_normal(),
            "an axis goes from {first} to {last}; its ends must be finite and differ"
        );
        let places: Vec<f64> =
            points.iter().map(|point| (point - first) / (last - first) * cells as f64).collect();
        let gaps = (0..cells)
            .map(|cell| places.get(cell + 1).map_or(1.0, |next| next - places[cell]))
            .collect::<Vec<_>>();
        if let Some(cell) = gaps.iter().position(|&gap| gap.is_nan() || gap <= 0.0) {
            return Err(bad_input!(
                "points: {} follows {}; sort them, with none twice",
                points[cell + 1],
                points[cell]
            ));
        }
        let places = (!places.is_empty()).then(|| entries.add(&[&places[..], &ends].concat()));
        let overhangs =
            [OVERHANG * gaps[0], (OVERHANG * gaps[cells - 1]).max(4.0 * f64::EPSILON * cells as f64)];
        Ok((Self { ends, is_periodic, cells, places, overhangs }, gaps))
    }

    /// The cell of an argument, how far into it that lies, and its width. A step ends at each cell's edge.
    fn locate<'a>(&self, argument: Term<'a>, table: usize) -> [Term<'a>; 3] {
        let (cells, [first, last]) = (self.cells as f64, self.ends);
        let mut place = (argument - first) * (cells / (last - first));
        let mut outside = place.like(0.0);
        if self.is_periodic {
            place = place - cells * (place / cells).apply(Unary::Cell);
        } else {
            let margin = (place + self.overhangs[0]).min(cells - place + self.overhangs[1]);
            outside = place.like(table as f64).with(Binary::Within, margin);
        }
        let in_cell = |cell: Term<'a>| {
            let cell = cell.clamp(0.0, cells - 1.0);
            let [low, high] =
                [cell, cell + 1.0].map(|point| self.places.map_or(point, |block| entry(block, point)));
            let width = if self.places.is_some() { high - low } else { place.like(1.0) };
            [cell, (place - low) / width, width]
        };
        let counted = self.places.map_or(place, |block| {
            let narrow = |cell: Term<'a>, power: u32| {
                let further = (cell + f64::from(1 << power)).min(cells - 1.0);
                (place - entry(block, further)).select(further, cell)
            };
            let [cell, share, _] = in_cell((0..=self.cells.ilog2()).rev().fold(place.like(0.0), narrow));
            cell + share
        });
        let [cell, share, width] = in_cell(counted.apply(Unary::Cell));
        [cell, share + outside, width]
    }
}
