//! Fills in what a study leaves out of its method, by rule.

use super::plan::Plan;
use crate::engine::{Backend, Stepper, gpu};
use crate::error::{Result, require};
use crate::limits;
use crate::measure::Interior;
use crate::method::Tableau;
use crate::model::System;
use crate::output::Report;
use crate::precision::Precision;
use crate::step::{Problem, control, ledger, saltation};
use crate::study::{Iteration, Method};

/// A method with nothing left to choose but what each trajectory chooses.
#[derive(Clone, Copy, Debug)]
pub struct Resolved {
    pub s: usize,
    pub k: usize,
    /// The fixed step, or under a tolerance the longest allowed.
    pub step: Option<f64>,
    pub iteration: Iteration,
    pub tolerance: Option<f64>,
    /// Whether deviation vectors jump with the force.
    pub follows_jumps: bool,
}

impl Resolved {
    /// `resumed` is the run that this one goes on with. It keeps its s and k, which the rule of a later
    /// release might not give again.
    pub fn new(
        plan: &Plan<'_>,
        precision: Precision,
        is_kernel: bool,
        resumed: Option<&Report>,
    ) -> Result<Self> {
        const DEFAULT_DEGREE: usize = 4;
        let Method { s, k, step, iteration, tolerance, .. } = plan.study.method;
        let most_degree = k.unwrap_or(usize::MAX);
        if step.is_some() && tolerance.is_none() {
            let s = s.unwrap_or(DEFAULT_DEGREE.min(most_degree));
            let k = k.unwrap_or_else(|| default_nodes(&plan.system, s, precision));
            return Ok(Self { s, k, step, iteration, tolerance, follows_jumps: false });
        }
        let tolerance = tolerance.unwrap_or(if precision == Precision::F32 { 1e-5 } else { 1e-10 });
        let can_hold = |precision: &Precision| tolerance >= least_tolerance(*precision);
        let advice = match Precision::ALL.into_iter().find(can_hold) {
            Some(other) => format!("raise it, or use --precision {other}"),
            None => {
                format!("raise it, since no precision can go below {:e}", least_tolerance(Precision::F64))
            }
        };
        require!(
            can_hold(&precision),
            "method.tolerance: {precision} cannot hold less than {:e}; {advice}",
            least_tolerance(precision)
        );
        let (s, k) = match (resumed.filter(|resumed| resumed.tolerance == Some(tolerance)), s) {
            (Some(resumed), _) => (s.unwrap_or(resumed.s), k.unwrap_or(resumed.k.max(s.unwrap_or(0)))),
            (None, Some(s)) => (s, k.unwrap_or_else(|| default_nodes(&plan.system, s, precision))),
            (None, None) => {
                let s = degree_for(&plan.system, tolerance, is_kernel).min(most_degree);
                let enough = nodes_for(&plan.system, s, tolerance, precision);
                (s, k.unwrap_or(default_nodes(&plan.system, s, precision).min(enough)))
            }
        };
        let follows_jumps =
            plan.indicators.follow_jumps && resumed.is_none_or(|resumed| resumed.follows_jumps);
        Ok(Self { s, k, step, iteration, tolerance: Some(tolerance), follows_jumps })
    }

    /// `given` with its defaults filled in.
    pub fn filled(&self, given: &Method) -> Method {
        Method { s: Some(self.s), k: Some(self.k), tolerance: self.tolerance, ..given.clone() }
    }

    pub fn fixed_step(&self) -> Option<f64> {
        self.step.filter(|_| self.tolerance.is_none())
    }

    pub fn problem(&self, plan: &Plan<'_>) -> Result<Problem> {
        let system = &plan.system;
        let switches = || saltation::carried(&mut system.graph.clone(), system).len();
        Ok(Problem {
            switches: if self.follows_jumps { switches() } else { 0 },
            system: plan.system.clone(),
            tableau: Tableau::new(self.k, self.s)?,
            adaptive: self.tolerance.is_some(),
            may_switch: self.iteration == Iteration::Auto,
            is_magnified: false,
            tangents: plan.indicators.deviations.count(),
            frame: plan.indicators.deviations.frame,
            gauged: plan.along.gauged.clone(),
            tallies: plan.indicators.tallies(),
            surfaces: [&plan.surfaces, plan.kinks().filter(|_| self.tolerance.is_none()).unwrap_or_default()]
                .concat(),
        })
    }

    pub fn stepper(&self, plan: &Plan<'_>, backend: Backend) -> Result<(Stepper, Interior)> {
        let stepper = Stepper::new(self.problem(plan)?, backend, self.iteration == Iteration::Blended)?;
        let interior = Interior::new(&stepper, self.tolerance, plan.study.time.has_samples())?;
        Ok((stepper, interior))
    }

    /// The memory of a row that has taken no step.
    pub fn first_memory(&self, plan: &Plan<'_>, stepper: &Stepper) -> Vec<f64> {
        let Some(tolerance) = self.tolerance else { return Vec::new() };
        let unlimited = if stepper.backend.precision() == Precision::F64 { 1e290 } else { 1e30 };
        let mut memory =
            control::first_memory(tolerance, self.step.map_or(unlimited, |step| step.min(unlimited)))
                .to_vec();
        memory.resize(stepper.layout.memory, 0.0);
        let last_block = &plan.scales[plan.scales.len() - plan.system.width()..];
        memory[control::MEMORY + ledger::SCALE * stepper.problem.width()..][..last_block.len()]
            .copy_from_slice(last_block);
        memory
    }
}

fn least_tolerance(precision: Precision) -> f64 {
    match precision {
        Precision::F32 => 1e-7,
        Precision::Df64 => 1e-14,
        Precision::F64 => 1e-16,
    }
}

/// The digits of an error.
fn digits(error: f64) -> f64 {
    -libm::log10(error)
}

/// Whether the energy is a polynomial so low that few nodes keep it, even over long steps.
fn is_quartic(system: &System) -> bool {
    system.energy_degree().is_some_and(|degree| degree <= 4)
}

/// The even degree that is fastest on the CPU, from the workloads of `benches/run`. A kernel's registers grow with s
/// times the variables that a thread sweeps. RDNA2 holds three of them at s = 6.
fn degree_for(system: &System, tolerance: f64, is_kernel: bool) -> usize {
    /// Up to this tolerance a low polynomial gains from long steps, since it has no singularity to limit them.
    const FOR_LONG_STEPS: f64 = 1e-7;
    let even = |degree: f64| 2 * (degree / 2.0).round() as usize;
    match is_kernel.then(|| gpu::variables_of_a_thread(system)) {
        Some(variables) => even(0.8 * digits(tolerance)).clamp(4, if variables <= 3 { 6 } else { 4 }),
        None if is_quartic(system) && tolerance <= FOR_LONG_STEPS => even(digits(tolerance)).clamp(10, 12),
        None => even(digits(tolerance)).clamp(8, 12),
    }
}

/// The error of a step goes as h²ˢ and that of its energy as h²ᵏ. Steps that vary are not symmetric in time,
/// so that error adds up, and these nodes put it well below round-off. Nodes come in mirror pairs, so one more
/// than an odd number costs little.
fn nodes_for(system: &System, s: usize, tolerance: f64, precision: Precision) -> usize {
    // Real errors lie about two digits below the tolerance.
    let nodes = s as f64 * (digits(precision.epsilon()) + 1.5) / (digits(tolerance) + 2.0);
    (nodes.ceil() as usize).next_multiple_of(2).clamp(s + 2, s + if is_quartic(system) { 4 } else { 6 })
}

/// Enough nodes to conserve a polynomial energy exactly, and any other to about round-off at the
/// steps that suit s.
fn default_nodes(system: &System, s: usize, precision: Precision) -> usize {
    let nodes = match system.energy_degree() {
        Some(degree) => (degree as usize * s).div_ceil(2).max(s),
        None if precision == Precision::F32 => (s + 2).next_multiple_of(2),
        None => (s + s.clamp(4, 8)).next_multiple_of(2),
    };
    nodes.min(limits::NODES)
}
