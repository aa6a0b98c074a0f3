//! Draws from exp(−H/T).
//!
//! Each start is the end of a [`Walk`] of its own. Trial walks, which no row shares, find how long that must be:
//! until walks from 0 and walks from a far hotter state can no longer be told apart.

mod bounds;
mod landscape;
mod metric;
mod walk;

use super::random::Random;
use crate::error::{Result, bad_input, require};
use crate::model::System;
use landscape::Landscape;
use rayon::prelude::*;
use walk::Walk;

const FEWEST_WALKS: usize = 48;
const FEWEST_ROUNDS: usize = 16;
/// The trials see a bias of a tenth or more. It falls exponentially, so real walks are this many times as long.
const MARGIN: usize = 4;
/// The trials' longest walks, and the operations past which they get no longer: about ten seconds' worth.
const MOST_ROUNDS: usize = 2048;
const MOST_WORK: usize = 4_000_000_000;
/// Where those do not mix, longer walks than this would only waste time.
const UNMIXED_ROUNDS: usize = 256;
/// The hot walks first take some rounds at each of these multiples of the temperature.
const HEATS: [f64; 3] = [1e6, 1e3, 30.0];
const HOT_ROUNDS: usize = 32;
/// Two samples differ if a rank test says so by this many standard deviations. Among ten thousand tests
/// that happens by chance once in fifteen trials, which only makes the walks longer.
const DISTINCT: f64 = 4.5;

pub struct Thermal {
    landscape: Landscape,
    rounds: usize,
}

/// The temperature, the start and the stream of a trial walk, from the number of a point and its own.
type Trial<'a> = &'a (dyn Fn(usize, u64) -> Option<(f64, Vec<f64>, Random)> + Sync);

impl Thermal {
    /// With what the user should know.
    pub fn new(
        system: &System,
        free: Vec<usize>,
        time: f64,
        points: usize,
        trial: Trial<'_>,
    ) -> Result<(Self, Vec<String>)> {
        let mut thermal = Self { landscape: Landscape::new(system, free, time)?, rounds: FEWEST_ROUNDS };
        let mut warnings = Vec::new();
        for point in 0..points {
            warnings.extend(thermal.check_bounds(system, point, trial)?);
        }
        let walks = ((1 << 12) / thermal.landscape.free.len()).clamp(FEWEST_WALKS, 256);
        // A few walks already show a large difference.
        let mut counts = vec![FEWEST_WALKS, walks];
        counts.dedup();
        let (work, mut is_mixed) = (2 * walks * thermal.landscape.cost(), true);
        for point in 0..points {
            while is_mixed && !counts.iter().all(|&walks| thermal.forgets_its_start(point, walks, trial)) {
                is_mixed = thermal.rounds < MOST_ROUNDS && 2 * thermal.rounds * work <= MOST_WORK;
                thermal.rounds *= if is_mixed { 2 } else { 1 };
            }
        }
        if is_mixed {
            thermal.rounds *= MARGIN;
        } else {
            warnings.push(format!(
                "the thermal sampler has not mixed after trials of {} rounds, so the starts may not follow exp(−H/T). Wells may lie \
                 behind barriers far above T, or a direction may be so flat that it cannot be normalised; raise \
                 `temperature`, or give such variables `values`",
                thermal.rounds
            ));
            thermal.rounds = thermal.rounds.min(UNMIXED_ROUNDS);
        }
        warnings.sort();
        warnings.dedup();
        Ok((thermal, warnings))
    }

    /// Returns whether it found a start.
    pub fn draw(&self, temperature: f64, start: &mut [f64], random: &mut Random) -> bool {
        Walk::new(&self.landscape, temperature, start, random).is_some_and(|mut walk| {
            walk.run(self.rounds);
            // The trials have not seen every row's parameters, and with these H may have no lower bound.
            walk.potential().is_finite() && !walk.has_fallen()
        })
    }

    /// Refuses a distribution that cannot be normalised, and tells of one that a convention has mended.
    fn check_bounds(&self, system: &System, point: usize, trial: Trial<'_>) -> Result<Option<String>> {
        let Some((temperature, mut start, mut random)) = (0..100).find_map(|number| trial(point, number))
        else {
            return Ok(None);
        };
        require!(temperature > 0.0, "must be positive, not {temperature}");
        let mut walk = Walk::new(&self.landscape, temperature, &mut start, &mut random).ok_or_else(|| {
            bad_input!(
                "H has no value at 0, nor at any random place; measure the coordinates from a rest position"
            )
        })?;
        bounds::check_rays(&mut walk, &system.variables)?;
        walk.run(FEWEST_ROUNDS);
        bounds::check_rays(&mut walk, &system.variables)?;
        bounds::check_floor(&mut walk)?;
        let angle = walk
            .is_angle
            .iter()
            .position(|&is_angle| is_angle)
            .map(|angle| &system.variables[self.landscape.free[angle]]);
        Ok(match angle {
            Some(name) => Some(format!("exp(−H/T) cannot be normalised over all turns of an angle such as `{name}`, so each is drawn between −π and π")),
            None => (walk.floating > 0).then(|| "exp(−H/T) cannot be normalised, since all coordinates can shift together, so their mean is set to 0".into()),
        })
    }

    fn forgets_its_start(&self, point: usize, walks: usize, trial: Trial<'_>) -> bool {
        let end = |number: usize| {
            let (temperature, mut start, mut random) =
                trial(point, (2 * walks * self.rounds + number) as u64)?;
            let mut walk = Walk::new(&self.landscape, temperature, &mut start, &mut random)?;
            for heat in HEATS.into_iter().filter(|_| number >= walks) {
                walk.temperature = heat * temperature;
                walk.run(self.rounds.min(HOT_ROUNDS));
            }
            walk.temperature = temperature;
            walk.run(self.rounds);
            let place = walk.place();
            let wholes =
                [walk.potential(), place.iter().sum(), place.iter().map(|value| value * value).sum()];
            Some([&place[..], &wholes].concat())
        };
        let [cold, hot]: [Vec<Vec<f64>>; 2] =
            [0, walks].map(|first| (first..first + walks).into_par_iter().filter_map(end).collect());
        (0..self.landscape.free.len() + 3).all(|which| {
            let [cold, hot] = [&cold, &hot].map(|ends| Vec::from_iter(ends.iter().map(|end| end[which])));
            are_alike(&cold, &hot)
        })
    }
}

/// Wilcoxon's rank test of two samples' places, and Ansari and Bradley's of their spreads.
fn are_alike(first: &[f64], second: &[f64]) -> bool {
    let mut all = Vec::from_iter(
        first.iter().map(|&value| (value, 1.0)).chain(second.iter().map(|&value| (value, 0.0))),
    );
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (count, share) = (all.len() as f64, first.len() as f64 / all.len() as f64);
    let scores: [fn(f64) -> f64; 2] = [|rank| rank - 0.5, |rank| (2.0 * rank - 1.0).abs() - 0.5];
    // Both scores are uniform on ±½, so their variance is 1/12.
    let bound = DISTINCT * (count * share * (1.0 - share) / 12.0).sqrt();
    all.is_empty()
        || scores.iter().all(|score| {
            let terms = all
                .iter()
                .enumerate()
                .map(|(rank, (_, is_first))| (is_first - share) * score((rank as f64 + 0.5) / count));
            terms.sum::<f64>().abs() <= bound
        })
}
