//! A long chain or a lattice takes all the lanes, with a segment of its sites in each.
//!
//! Its code and its scratch memory are then an eighth as large, which keeps them in the caches, and
//! even a single trajectory is vectorised.

use super::machine::Machine;
use crate::engine::scalar::{Attempt, Scalar};
use crate::error::Result;
use crate::program::lower::lanes::{Lanes, Mask};
use crate::program::{Arrays, Columns, Name, Program};
use crate::step::passes::{Duty, Setting};
use crate::step::watch::Alarms;
use crate::step::{Dynamics, Problem, Rounding, Staged};
use fearless_simd::Simd;
use std::collections::BTreeSet;

/// The same for every instruction set, so that the bits are too.
pub const SEGMENTS: usize = 8;
/// A shorter chain is faster with a lane to itself.
const FEWEST_SITES: usize = 96;

pub struct Segments {
    /// The parameters that differ from lane to lane.
    pub columns: Columns,
    pub watcher: Option<Watcher>,
}

/// Events and measurements may read any site, so they are watched one number at a time.
pub struct Watcher {
    pub scalar: Scalar,
    /// The entries of the state that they read.
    read: Vec<usize>,
}

impl Watcher {
    fn new(whole: &Problem, sites: usize) -> Result<Self> {
        let mut events = Dynamics::events(whole, whole.system.graph.clone());
        events.force = vec![events.graph.constant(0.0); whole.width() / sites];
        let staged = Staged::new(events, whole.needs(Rounding::HOST));
        let setting = Setting { sites, ..Setting::on_host(false) };
        let sources = staged.watched().into_iter().flat_map(Program::sources);
        let read: BTreeSet<_> =
            sources.filter(|source| source.0 == Name::WholeState).map(|source| source.1).collect();
        let read = read.into_iter().collect();
        Ok(Self { scalar: Scalar::new(whole, &staged, setting)?, read })
    }
}

impl Segments {
    /// With the problem of one segment, if `whole` has sites enough.
    pub fn new(whole: &Problem) -> Result<Option<(Self, Problem)>> {
        let sites = whole.system.sites.unwrap_or(0);
        let (system, columns) = match (whole.system.chain, whole.lattice()) {
            _ if sites < FEWEST_SITES => return Ok(None),
            (Some(chain), _) => chain.segment(&whole.system, SEGMENTS),
            (_, Some(lattice)) => lattice.segment(&whole.system, SEGMENTS),
            _ => return Ok(None),
        };
        let gauged = whole.gauged.carried_only();
        let segment = Problem { system: system.into(), surfaces: Vec::new(), gauged, ..whole.clone() };
        let watcher = whole.watches().then(|| Watcher::new(whole, sites)).transpose()?;
        Ok(Some((Self { columns, watcher }, segment)))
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

    /// As [`watch`](Self::watch), on the calling thread's copy of the watcher's `arrays`.
    pub fn watch_segments(&mut self, arrays: &mut Arrays, parameters: &[f64]) -> Alarms {
        let Some(Segments { watcher: Some(watcher), .. }) = &self.code.segments else {
            return Alarms::default();
        };
        let visit = &|point: usize, arrays: &mut Arrays| {
            for &index in &watcher.read {
                let (place, lane) = self.code.homes.slots[index];
                arrays[Name::WholeState][index] = self[self.state_at(point) + place].get(lane);
            }
        };
        let (at, first_lane) = (&self.code.at, |place: usize| self[place].get(0));
        let tallies = at.high + self.code.layout.state;
        for (name, place) in
            [(Name::Findings, at.findings), (Name::Memory, at.memory), (Name::Tally, tallies)]
        {
            Lanes::gather(&self[place..], 0, &mut arrays[name]);
        }
        arrays.set(Name::Step, &[first_lane(at.step)]);
        let attempt = Attempt { parameters, time: first_lane(at.time), visit, filter: &|_| {} };
        watcher.scalar.perform(Duty::Watch, &attempt, arrays);
        Lanes::scatter(&mut self[at.findings..], 0, &arrays[Name::Findings]);
        for entry in self.code.whole.entries().gauged {
            self[at.increments + entry] = self.splat(arrays[Name::Increment][entry]);
        }
        Alarms::new(arrays[Name::Verdict].iter().copied())
    }
}
