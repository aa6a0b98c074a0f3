//! The energies of a chain's normal modes, which are those of its harmonic part about q = 0.

use crate::model::{Ends, System};
use crate::program::{Point, Program};
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftPlanner};
use std::sync::Arc;

pub struct Modes {
    ends: Ends,
    sites: usize,
    /// The second derivatives of the bond's and the site's energy.
    stiffness: Program,
    transform: Arc<dyn Fft<f64>>,
    /// 4 sin²(κ/2) for each mode's wave number κ.
    dispersion: Vec<f64>,
}

impl Modes {
    /// The names of what [`evaluate`](Self::evaluate) gives.
    pub fn names(sites: usize) -> impl Iterator<Item = String> {
        (1..=sites).map(|mode| format!("E{mode}")).chain(["entropy".into()])
    }

    pub fn new(system: &mut System) -> Option<Self> {
        let chain = system.chain?;
        let stiffness = [chain.tension, chain.slope].map(|force| system.graph.gradient(force, 1)[0]);
        // A fixed chain continued oddly through its walls is a periodic one.
        let period = if chain.ends == Ends::Fixed { 2 * (chain.sites + 1) } else { chain.sites };
        let dispersion = |mode: usize| {
            (2.0 * libm::sin(std::f64::consts::PI * (mode % period) as f64 / period as f64)).powi(2)
        };
        Some(Self {
            ends: chain.ends,
            sites: chain.sites,
            stiffness: system.program(&stiffness),
            transform: FftPlanner::new().plan_fft_forward(period),
            dispersion: (1..=chain.sites).map(dispersion).collect(),
        })
    }

    /// The energy of each mode, and then the spectral entropy −Σ wₘ log wₘ of their shares.
    pub fn evaluate(&self, state: &[f64], parameters: &[f64], time: f64) -> Vec<f64> {
        let stiffness = self.stiffness.values(Point::new(&[0.0], parameters, time));
        let [positions, momenta] = [0, 1].map(|block| self.power(&state[block * self.sites..][..self.sites]));
        let energy = |(mode, dispersion): (usize, &f64)| {
            (momenta[mode] + (stiffness[0] * dispersion + stiffness[1]) * positions[mode]) / 2.0
        };
        let mut energies: Vec<f64> = self.dispersion.iter().enumerate().map(energy).collect();
        let total: f64 = energies.iter().sum();
        let shares = energies.iter().map(|energy| energy / total).filter(|&share| share != 0.0);
        energies.push(shares.map(|share| -share * libm::log(share)).sum());
        energies
    }

    /// The square of each mode's amplitude, in an orthonormal basis.
    fn power(&self, values: &[f64]) -> Vec<f64> {
        let period = self.transform.len();
        let mut wave: Vec<Complex<f64>> = values.iter().map(|&value| value.into()).collect();
        if self.ends == Ends::Fixed {
            let mirrored: Vec<Complex<f64>> = wave.iter().rev().map(|value| -value).collect();
            wave = [&[0.0.into()], &wave[..], &[0.0.into()], &mirrored].concat();
        }
        self.transform.process(&mut wave);
        (1..=self.sites).map(|mode| wave[mode % period].norm_sqr() / period as f64).collect()
    }
}
