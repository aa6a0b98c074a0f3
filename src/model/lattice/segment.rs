//! A lattice in segments, which lie side by side in the lanes of a vector.

use super::Lattice;
use super::stencil::Read;
use crate::model::system::System;
use crate::program::{Columns, Graph, Id, Input, Unary};
use std::collections::BTreeSet;
use std::ops::Range;

/// Those of segment `index` of `count`. Their numbers differ by one at most.
pub fn segment_sites(sites: usize, index: usize, count: usize) -> Range<usize> {
    sites * index / count..sites * (index + 1) / count
}

impl Lattice {
    /// Any one of `count` segments of `whole`, which is this lattice. In one that is a site short, the last site is
    /// idle: it repeats the work of the one before, and has no force.
    pub fn segment(&self, whole: &System, count: usize) -> (System, Columns) {
        let (mut graph, mut columns) = (whole.graph.clone(), Columns::after(whole.parameters.len()));
        let (length, components) = (self.sites.div_ceil(count), self.force.components);
        let segments: Vec<Range<usize>> =
            (0..count).map(|lane| segment_sites(self.sites, lane, count)).collect();
        let (mut force, mut velocity) = (Vec::new(), Vec::new());
        for place in 0..length {
            let sites: Vec<usize> = segments.iter().map(|own| (own.start + place).min(own.end - 1)).collect();
            let read = |graph: &mut Graph, columns: &mut Columns, (neighbour, component): Read| {
                // How many lanes ahead the neighbour lies, and where in that segment.
                let home = |(lane, site): (usize, &usize)| {
                    let other = (site + self.force.offsets[neighbour]) % self.sites;
                    let segment = segments.partition_point(|segment| segment.end <= other);
                    ((segment + count - lane) % count, component * length + other - segments[segment].start)
                };
                fetch(graph, columns, &Vec::from_iter(sites.iter().enumerate().map(home)))
            };
            let is_busy = columns.flag(&mut graph, segments.iter().map(|own| place < own.len()));
            let forces = self.force.write(&mut graph, &mut columns, &sites, &read);
            force.push(Vec::from_iter(forces.into_iter().map(|force| graph.multiply(is_busy, force))));
            velocity.extend(self.velocity.as_ref().map(|velocity| {
                velocity.write(&mut graph, &mut columns, &sites, &|graph, _, (_, component)| {
                    graph.input(Input::State(component * length + place))
                })
            }));
        }
        let by_component = |by_site: &[Vec<Id>]| -> Vec<Id> {
            (0..components).flat_map(|component| by_site.iter().map(move |site| site[component])).collect()
        };
        let system = System {
            graph,
            variables: vec![String::new(); whole.order * components * length],
            parameters: vec![Default::default(); columns.end()],
            order: whole.order,
            force: by_component(&force),
            velocity: self.velocity.as_ref().map(|_| by_component(&velocity)),
            sites: Some(length),
            ..System::default()
        };
        (system, columns)
    }
}

/// In each lane, the variable that lies so many lanes ahead.
fn fetch(graph: &mut Graph, columns: &mut Columns, homes: &[(usize, usize)]) -> Id {
    let mut terms = Vec::new();
    for &(ahead, variable) in BTreeSet::from_iter(homes) {
        let behind = homes.len() - ahead;
        let (shift, times) = if ahead <= behind { (Unary::Ahead, ahead) } else { (Unary::Behind, behind) };
        let value =
            (0..times).fold(graph.input(Input::State(variable)), |value, _| graph.unary(shift, value));
        let is_wanted = columns.flag(graph, homes.iter().map(|&home| home == (ahead, variable)));
        terms.push(graph.multiply(is_wanted, value));
    }
    graph.sum(&terms)
}
