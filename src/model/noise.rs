//! Bounds on round-off that count the time and the drive too, for judging a step's error.

use super::derivative::Seeds;
use super::graph::{Graph, Id, Input, Pace};
use super::operation::{Binary, Unary};

/// A formula has cancelled if its round-off is this many times what the rounding of its inputs explains.
const CANCELLED: f64 = 1024.0;

impl Graph {
    /// A bound on each root's round-off in units of ε, when each of `count` variables and the time are off
    /// by their own rounding. `clock_share` is the ε of the time and the drive over that of the state.
    pub fn noise(&mut self, roots: &[Id], count: usize, clock_share: f64) -> Vec<Id> {
        let (time, state) = (self.input(Input::Time), self.inputs(Input::State, count));
        let drive = self.frontier(roots, Pace::Time..=Pace::Time);
        let given = [(time, self.abs(time))].into_iter().collect();
        let within = self.round_off_from(&drive, &Seeds { state: &[], given, from: Pace::Time });
        let of_drive = |(&id, bound): (&Id, Id)| {
            let bound = self.unary(Unary::Finite, bound);
            let terms = [self.abs(id), self.scale(clock_share, bound)];
            (id, self.sum(&terms))
        };
        let given = drive.iter().zip(within).map(of_drive).collect();
        let sizes: Vec<Id> = state.into_iter().map(|variable| self.abs(variable)).collect();
        let bounds = self.round_off_from(roots, &Seeds { state: &sizes, given, from: Pace::State });
        bounds.into_iter().map(|bound| self.unary(Unary::Finite, bound)).collect()
    }

    /// The part of each root's `noise` that cancellation within its formula makes, which is usually 0.
    pub fn cancellation(&mut self, roots: &[Id], noise: &[Id], count: usize, clock_share: f64) -> Vec<Id> {
        // Irregular weights of both signs, so that the changes from several inputs do not cancel.
        let weight =
            |index: usize| (0.5 + (index as f64 * 0.618_033_988_749_895).fract()) * [1.0, -1.0][index % 2];
        let (time, state) = (self.input(Input::Time), self.inputs(Input::State, count));
        let state: Vec<Id> =
            state.into_iter().enumerate().map(|(index, id)| self.scale(weight(index), id)).collect();
        let given = [(time, self.scale(clock_share, time))].into_iter().collect();
        let changes = self.change_from(roots, &Seeds { state: &state, given, from: Pace::Time });
        let excess = |((&root, &noise), change): ((&Id, &Id), Id)| {
            let sizes = [root, change].map(|id| self.abs(id));
            let inherent = self.sum(&sizes);
            let explained = self.scale(CANCELLED, inherent);
            let excess = self.subtract(noise, explained);
            self.binary(Binary::If, excess, noise)
        };
        roots.iter().zip(noise).zip(changes).map(excess).collect()
    }
}
