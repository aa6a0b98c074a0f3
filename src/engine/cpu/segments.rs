//! A long chain takes all the lanes, with a segment of its sites in each.
//!
//! Its code and its working memory are then an eighth as large, which keeps them in the caches, and
//! even a single trajectory is vectorised.

use super::code::Code;
use super::lanes::{Lanes, Mask};
use super::machine::{EPSILON, Machine};
use crate::engine::{Alarms, Problem, watch};
use crate::error::Result;
use crate::model::{Name, Program, Scratch};
use fearless_simd::Simd;

/// The same for every instruction set, so that the bits are too.
pub const SEGMENTS: usize = 8;
/// A shorter chain is faster with a lane to itself.
const FEWEST_SITES: usize = 96;

pub struct Segments {
    /// For each number that a row carries, its place among what the lanes carry, and its lane.
    pub places: Vec<(usize, usize)>,
    /// For each lane, the parameters that follow the row's own.
    pub parameters: [[f64; 3]; SEGMENTS],
    /// These two read the whole state.
    events: Program,
    watch: Program,
    scratch: Scratch,
}

impl Segments {
    /// With the problem of one segment, if `whole` is a chain that is long enough.
    pub fn new(whole: &Problem) -> Result<Option<(Self, Problem)>> {
        let Some(chain) = whole.system.chain.filter(|chain| chain.sites >= FEWEST_SITES) else {
            return Ok(None);
        };
        let system = chain.segment(&whole.system, SEGMENTS).into();
        let segment = Problem { system, surfaces: Vec::new(), ..whole.clone() };
        let (length, layout) = (segment.system.width(), segment.layout(0));
        let of_run = |first: usize| {
            (0..SEGMENTS).flat_map(move |lane| {
                (first..).take(chain.segment_sites(lane, SEGMENTS).len()).map(move |place| (place, lane))
            })
        };
        let tallies = (layout.state..layout.carried).map(|place| (place, 0));
        let watch = watch::program(whole);
        let segments = Self {
            places: (0..layout.state).step_by(length).flat_map(of_run).chain(tallies).collect(),
            parameters: std::array::from_fn(|lane| chain.segment_parameters(lane, SEGMENTS)),
            events: watch::functions(whole),
            scratch: Scratch::new(&watch::arrays(whole), &[&watch])?,
            watch,
        };
        Ok(Some((segments, segment)))
    }
}

impl<S: Simd, const V: usize> Machine<'_, S, V> {
    /// The lanes of some rows. A chain in segments is known by its first lane.
    #[inline(always)]
    pub fn lanes_of(&self, rows: Mask) -> Mask {
        if self.code.segments.is_some() { rows * ((1 << SEGMENTS) - 1) } else { rows }
    }

    /// In each lane, the largest of the `sizes` of its trajectory's lanes, or NaN if one of them is.
    #[inline(always)]
    pub fn largest_across(&self, sizes: Lanes<S, V>) -> Lanes<S, V> {
        if self.code.segments.is_none() {
            return sizes;
        }
        // The bits of magnitudes have their order, with NaN last.
        let mut largest = 0;
        for lane in 0..SEGMENTS {
            largest = sizes.get(lane).abs().to_bits().max(largest);
        }
        self.splat(f64::from_bits(largest))
    }

    /// In each lane, the sum of the `terms` of its trajectory's lanes.
    #[inline(always)]
    pub fn sum_across(&self, terms: Lanes<S, V>) -> Lanes<S, V> {
        match self.code.segments {
            Some(_) => self.splat((0..SEGMENTS).map(|lane| terms.get(lane)).sum()),
            None => terms,
        }
    }

    /// The test for events, which may read any site. `start` is the time at which the run began.
    pub fn watch_segments(&self, segments: &Segments, parameters: &[f64], start: f64) -> Alarms {
        let &Code { k, ref at, ref whole, .. } = self.code;
        let (h, elapsed, events) =
            (self.file[at.step].get(0), self.file[at.elapsed].get(0), whole.surfaces.len());
        let given = |name: Name, index: usize, point: usize| match name {
            Name::State => {
                self.file[self.state_at(point) + segments.places[index].0].get(segments.places[index].1)
            }
            Name::Parameter => parameters[index],
            _ => start + (elapsed + self.code.share_at(point) * h),
        };
        let mut found = Vec::new();
        segments.events.evaluate_each(k + 2, given, &mut Vec::new(), &mut found);
        let values: Vec<f64> = found.chunks(2 * events).flat_map(|point| &point[..events]).copied().collect();
        let ends = found[events..].iter().zip(&found[found.len() - events..]);
        let noise: Vec<f64> = ends.map(|(first, last)| first.max(*last) * EPSILON).collect();
        let mut scratch = segments.scratch.clone();
        scratch.set(Name::EventAtPoints, &values).set(Name::EventNoise, &noise).set(Name::Step, &[h]);
        watch::alarms(scratch.run(&segments.watch)[Name::Verdict].iter().copied())
    }
}
