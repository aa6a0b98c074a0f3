//! Finds the crossings in bracketed steps, grain by grain.

use super::function::EventFunction;
use super::grain::{Found, Grain, Scene};
use super::points::Rates;
use crate::engine::{Batch, Brackets, Problem};
use crate::error::Result;
use crate::run::backend::Stepper;
use rayon::iter::Either;
use rayon::prelude::*;
use std::ops::Range;

/// The brackets of a grain. So few stay in the cache.
const GRAIN: usize = 512;

pub struct Search {
    functions: Vec<EventFunction>,
    rates: Rates,
}

impl Search {
    pub fn new(problem: &Problem) -> Self {
        let functions: Vec<_> =
            problem.surfaces.iter().map(|&surface| EventFunction::new(problem, surface)).collect();
        let rates = if functions.is_empty() { Rates::default() } else { Rates::new(problem) };
        Self { functions, rates }
    }

    /// The crossings in the brackets whose places are `chosen`, in order.
    pub fn crossings(
        &self,
        stepper: &mut Stepper,
        batch: &Batch,
        brackets: &Brackets,
        chosen: Range<usize>,
        start: f64,
    ) -> Result<Vec<Found>> {
        let (epsilon, tableau) = (stepper.backend.precision().epsilon(), &stepper.problem.tableau);
        let scene = &Scene {
            functions: &self.functions,
            rates: &self.rates,
            batch,
            brackets,
            stop_mask: stepper.problem.stop_mask(),
            start,
            epsilon,
            pieces: tableau.k() + 1,
            // Where fixed-point iteration converges, hω is at most about s.
            reach: [libm::cbrt(6.0 * epsilon), libm::pow(120.0 * epsilon, 0.2)]
                .map(|angle| angle / tableau.s() as f64),
        };
        let search_alone = |(grain, side): &mut (Grain, Batch), first: usize| {
            grain.open(scene, first..chosen.end.min(first + GRAIN));
            while grain.side_steps() > 0 {
                side.reset(grain.side_steps());
                grain.ask(scene, &mut side.numbers, &mut side.progress);
                if !stepper.side_steps_here(side, start) {
                    return Either::Right(std::mem::take(grain));
                }
                grain.answer(scene, &side.numbers, &side.progress);
            }
            Either::Left(grain.found(scene))
        };
        let firsts = chosen.clone().into_par_iter().step_by(GRAIN);
        let mut all: Vec<_> =
            firsts.map_init(|| (Grain::default(), Batch::new(batch.layout)), search_alone).collect();
        search_together(stepper, scene, all.iter_mut().filter_map(|one| one.as_mut().right()).collect())?;
        Ok(all.into_iter().map(|one| one.left_or_else(|mut grain| grain.found(scene))).collect())
    }
}

/// For a GPU, or steps that need the other iteration: all side steps of a round go to the engine at once.
fn search_together(stepper: &mut Stepper, scene: &Scene<'_>, mut grains: Vec<&mut Grain>) -> Result<()> {
    let mut side = Batch::new(scene.batch.layout);
    while !grains.is_empty() {
        let counts: Vec<usize> = grains.iter().map(|grain| grain.side_steps()).collect();
        side.reset(counts.iter().sum());
        let asked = grains.par_iter().zip(side.split(&counts));
        asked.for_each(|(grain, (numbers, progress))| grain.ask(scene, numbers, progress));
        stepper.side_steps(&mut side, scene.start, f64::INFINITY)?;
        let answered = grains.par_iter_mut().zip(side.split(&counts));
        answered.for_each(|(grain, (numbers, progress))| grain.answer(scene, numbers, progress));
        grains.retain(|grain| grain.side_steps() > 0);
    }
    Ok(())
}
