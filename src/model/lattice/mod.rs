//! A lattice: a Hamiltonian in long arrays, whose sites all have the same few kinds of force from their neighbours.
//!
//! Sites are numbered like the entries of an array. A site has one variable of each array in a block, its
//! components, and a neighbour lies at an offset from it, counted round the end.

mod segment;
mod stencil;

pub use segment::segment_sites;

use super::shape::Declared;
use super::system::System;
use crate::program::{Columns, Graph, Id, Input, Point};
use stencil::Stencil;

/// A shorter axis may count directions, which need not have one unit.
const SHORTEST_AXIS: usize = 8;
const FEWEST_SITES: usize = 16;
/// Sites share one scale of round-off, so a light one loses this factor against a heavy one.
const WIDEST_MASS_RATIO: f64 = 1e3;

#[derive(Debug)]
pub struct Lattice {
    pub sites: usize,
    force: Stencil,
    velocity: Option<Stencil>,
}

/// The code of any one site.
pub struct Site {
    /// It reads a block of components for each of the lattice's offsets.
    pub force: Vec<Id>,
    pub velocity: Option<Vec<Id>>,
}

impl Lattice {
    /// `state` declares the system's variables.
    pub(super) fn find(system: &mut System, state: &[Declared]) -> Option<Self> {
        let shape = &state[0].shape;
        let is_long = shape.count() >= FEWEST_SITES && shape.0.iter().all(|&length| length >= SHORTEST_AXIS);
        if !is_long || state.iter().any(|one| one.shape != *shape) || !has_like_masses(system) {
            return None;
        }
        let (sites, graph) = (shape.count(), &mut system.graph);
        // Sites that do not act on each other may have any scales.
        let force = Stencil::find(graph, &system.force, sites).filter(|force| !force.is_local())?;
        let velocity = match &system.velocity {
            Some(velocity) => Some(Stencil::find(graph, velocity, sites).filter(Stencil::is_local)?),
            None => None,
        };
        Some(Self { sites, force, velocity })
    }

    /// Those of the sites that a force reads.
    pub fn offsets(&self) -> &[usize] {
        &self.force.offsets
    }

    /// Each constant that differs from site to site joins `columns`.
    pub fn site(&self, graph: &mut Graph, columns: &mut Columns) -> Site {
        let all = Vec::from_iter(0..self.sites);
        let mut write = |stencil: &Stencil| {
            stencil.write(graph, columns, &all, &|graph, _, (neighbour, component)| {
                graph.input(Input::State(neighbour * stencil.components + component))
            })
        };
        Site { force: write(&self.force), velocity: self.velocity.as_ref().map(write) }
    }
}

/// By the model's own parameters.
fn has_like_masses(system: &System) -> bool {
    let Some(velocity) = &system.velocity else { return true };
    let (momenta, parameters) = (vec![1.0; velocity.len()], system.default_parameters());
    let speeds = system.program(velocity).values(Point::new(&momenta, &parameters, 0.0));
    let fastest = speeds.iter().fold(0.0, |most, speed| speed.abs().max(most));
    speeds.iter().all(|speed| WIDEST_MASS_RATIO * speed.abs() >= fastest)
}
