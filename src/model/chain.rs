//! A chain's forces: on one site, on all of them, and on one of several segments.

use super::description::Ends;
use super::lattice::segment_sites;
use super::system::System;
use crate::program::{Columns, Graph, Id, Input, Unary};

/// No engine takes a chain of so many sites apart. On a GPU a longer one gets a workgroup for each trajectory.
pub const LONGEST_CHAIN_ALONE: usize = 8;

/// The repeating part of a chain, which lets an engine loop over the sites.
#[derive(Clone, Copy, Debug)]
pub struct Chain {
    pub sites: usize,
    pub ends: Ends,
    /// The derivative of a bond's energy by its stretch, which is state variable 0.
    pub tension: Id,
    /// The derivative of a site's own potential by its position, which is state variable 0.
    pub slope: Id,
}

impl Chain {
    /// The force on the middle one of three neighbouring positions.
    pub fn force(&self, graph: &mut Graph, positions: &[Id]) -> Id {
        self.force_between(graph, [positions[0], positions[1]], [positions[1], positions[2]])
    }

    /// The force on the first end of the bond `ahead`.
    fn force_between(&self, graph: &mut Graph, behind: [Id; 2], ahead: [Id; 2]) -> Id {
        let [back, forth] = [behind, ahead].map(|[from, to]| {
            let stretch = graph.subtract(to, from);
            graph.substitute(&[self.tension], &[stretch])[0]
        });
        let pull = graph.subtract(forth, back);
        let slope = graph.substitute(&[self.slope], &[ahead[0]])[0];
        graph.subtract(pull, slope)
    }

    /// The force on each site and the whole energy, from the energies of a bond and of a site.
    pub(super) fn spell_out(&self, graph: &mut Graph, bond: Id, site: Id) -> (Vec<Id>, Id) {
        let state = graph.inputs(Input::State, 2 * self.sites);
        let (positions, momenta) = state.split_at(self.sites);
        let wall = graph.constant(0.0);
        let (before, after) = match self.ends {
            Ends::Fixed => (wall, wall),
            Ends::Periodic => (positions[self.sites - 1], positions[0]),
        };
        let padded = [&[before], positions, &[after]].concat();
        let (mut forces, mut energies) = (Vec::new(), Vec::new());
        for (window, &momentum) in padded.windows(3).zip(momenta) {
            let stretch = graph.subtract(window[2], window[1]);
            let square = graph.power(momentum, 2);
            energies.push(graph.scale(0.5, square));
            energies.extend(graph.substitute(&[bond], &[stretch]));
            energies.extend(graph.substitute(&[site], &[window[1]]));
            forces.push(self.force(graph, window));
        }
        if self.ends == Ends::Fixed {
            energies.extend(graph.substitute(&[bond], &[positions[0]]));
        }
        (forces, graph.sum(&energies))
    }

    /// Any one of `count` segments of `whole`, which is this chain, with two sites or more each. In one
    /// that is a site short, the last site is idle.
    pub fn segment(&self, whole: &System, count: usize) -> (System, Columns) {
        let (mut graph, sites) = (whole.graph.clone(), self.sites.div_ceil(count));
        let mut columns = Columns::after(whole.parameters.len());
        let (one, is_fixed) = (graph.constant(1.0), self.ends == Ends::Fixed);
        let mut flag = |is_set: &dyn Fn(usize) -> bool| columns.flag(&mut graph, (0..count).map(is_set));
        let is_full = flag(&|lane| segment_sites(self.sites, lane, count).len() == sites);
        let (has_behind, has_ahead) =
            (flag(&|lane| !is_fixed || lane > 0), flag(&|lane| !is_fixed || lane + 1 < count));
        let is_short = graph.subtract(one, is_full);
        let positions = graph.inputs(Input::State, sites);
        let unless_short = |graph: &mut Graph, other: Id| {
            let terms = [graph.multiply(is_full, positions[sites - 1]), graph.multiply(is_short, other)];
            graph.sum(&terms)
        };
        let last = unless_short(&mut graph, positions[sites - 2]);
        let (behind, ahead) = (graph.unary(Unary::Behind, last), graph.unary(Unary::Ahead, positions[0]));
        let (behind, ahead) = (graph.multiply(has_behind, behind), graph.multiply(has_ahead, ahead));
        let next = unless_short(&mut graph, ahead);
        let padded = [&[behind], &positions[..sites - 1], &[next]].concat();
        let mut force: Vec<Id> = padded.windows(3).map(|window| self.force(&mut graph, window)).collect();
        // An idle site sees the last bond twice, so its force has a value whenever the others do.
        let on_last = self.force_between(&mut graph, [positions[sites - 2], next], [last, ahead]);
        force.push(graph.multiply(is_full, on_last));
        let system = System {
            graph,
            variables: vec![String::new(); 2 * sites],
            parameters: vec![Default::default(); columns.end()],
            order: 2,
            force,
            chain: Some(Self { sites, ..*self }),
            sites: Some(sites),
            ..System::default()
        };
        (system, columns)
    }
}
