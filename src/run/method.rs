//! Fills in what a study leaves out of its method.

use super::pilot;
use super::plan::Plan;
use crate::error::{Result, require};
use crate::limits;
use crate::method::Tableau;
use crate::model::System;
use crate::output::Report;
use crate::precision::Precision;
use crate::study::{Iteration, Method};

/// A method with nothing left to choose.
#[derive(Clone, Copy, Debug)]
pub struct Resolved {
    pub s: usize,
    pub k: usize,
    pub step: f64,
    pub iteration: Iteration,
    pub tolerance: Option<f64>,
}

impl Resolved {
    /// `resumed` is the run that this one goes on with. It keeps what its pilot chose, which the pilot of
    /// a later release might not choose again.
    pub fn new(plan: &Plan<'_>, precision: Precision, resumed: Option<&Report>) -> Result<Self> {
        const DEFAULT_DEGREE: usize = 4;
        let Method { s, k, step, iteration, tolerance } = plan.study.method;
        if let (Some(step), None) = (step, tolerance) {
            let s = s.unwrap_or(DEFAULT_DEGREE.min(k.unwrap_or(usize::MAX)));
            return Ok(Self {
                s,
                k: k.unwrap_or_else(|| default_nodes(&plan.system, s, precision)),
                step,
                iteration,
                tolerance,
            });
        }
        let tolerance = tolerance.unwrap_or(if precision == Precision::F32 { 1e-5 } else { 1e-10 });
        let can_hold = |precision: &Precision| tolerance >= least_tolerance(*precision);
        let advice = match Precision::ALL.into_iter().find(can_hold) {
            Some(other) => format!("raise it, or use --precision {other}"),
            None => format!("no precision can; f64 holds {:e}", least_tolerance(Precision::F64)),
        };
        require!(
            can_hold(&precision),
            "method.tolerance: {precision} cannot hold less than {:e}; {advice}",
            least_tolerance(precision)
        );
        let Some(resumed) = resumed.filter(|resumed| resumed.tolerance == Some(tolerance)) else {
            return pilot::choose(plan, tolerance, precision);
        };
        let was_blended = iteration == Iteration::Auto && resumed.iteration == Iteration::Blended;
        Ok(Self {
            s: s.unwrap_or(resumed.s),
            k: k.unwrap_or(resumed.k.max(s.unwrap_or(0))),
            step: step.unwrap_or(resumed.step),
            iteration: if was_blended { Iteration::Blended } else { iteration },
            tolerance: Some(tolerance),
        })
    }

    pub fn tableau(&self) -> Result<Tableau> {
        Tableau::new(self.k, self.s)
    }

    pub fn as_method(&self) -> Method {
        Method {
            s: Some(self.s),
            k: Some(self.k),
            step: Some(self.step),
            iteration: self.iteration,
            tolerance: self.tolerance,
        }
    }
}

fn least_tolerance(precision: Precision) -> f64 {
    match precision {
        Precision::F32 => 1e-7,
        Precision::Df64 => 1e-14,
        Precision::F64 => 1e-16,
    }
}

/// Enough nodes to conserve a polynomial energy exactly, and any other to about round-off at the
/// steps that suit s.
pub fn default_nodes(system: &System, s: usize, precision: Precision) -> usize {
    let nodes = match system.energy_degree() {
        Some(degree) => (degree as usize * s).div_ceil(2).max(s),
        None if precision == Precision::F32 => (s + 2).next_multiple_of(2),
        None => (s + s.clamp(4, 8)).next_multiple_of(2),
    };
    nodes.min(limits::NODES)
}
