//! One step of HBVM(k,s), written as the paper writes it. It shares no sweep with the fast engines.
//!
//! A problem of order n has one set of unknowns γ, with a row for each Legendre polynomial:
//!
//! ```text
//! g[n−1] = γ,    g[i] = e₁ y₀⁽ⁱ⁺¹⁾ + h X g[i+1]
//! Y⁽ⁱ⁾ = y₀⁽ⁱ⁾ + h I g[i],    γ = PᵀΩ f(t₀ + ch, Y),    y₁⁽ⁱ⁾ = y₀⁽ⁱ⁾ + h g[i]₀
//! ```

use crate::engine::Status;
use crate::method::{Blending, dense};
use crate::program::{Input, Point, Program};
use crate::step::Problem;
use crate::step::thresholds::{self, EARLY_SWEEPS, EPSILON, NOISE, STALLED_SWEEPS, TINY};
use nalgebra::{DMatrix, DMatrixViewMut, DVector, Dyn, LU};

type Factors = LU<f64, Dyn, Dyn>;

/// The matrices and the model's programs.
pub struct Equations {
    pub problem: Problem,
    pub nodes: Vec<f64>,
    integrals: DMatrix<f64>,
    x: DMatrix<f64>,
    projection: DMatrix<f64>,
    /// ρ and X⁻¹, for the blended iteration.
    blending: Option<(f64, DMatrix<f64>)>,
    force: Program,
    round_off: Program,
    change: Program,
    velocity: Option<Program>,
}

/// Where a step begins, and its length.
pub struct Start<'a> {
    pub time: f64,
    pub h: f64,
    pub state: &'a [f64],
    pub parameters: &'a [f64],
}

pub struct Solution {
    /// The Legendre coefficients g[i] of the derivative of every variable, the last of which are γ.
    pub rates: DMatrix<f64>,
    /// The scale of each force's round-off.
    pub round_off: DVector<f64>,
    /// Θ⁻¹ of the blended iteration, factorised.
    theta: Option<Factors>,
}

impl Solution {
    /// The state after the step.
    pub fn end(&self, start: &Start<'_>) -> Vec<f64> {
        (0..start.state.len()).map(|at| start.state[at] + start.h * self.rates[(0, at)]).collect()
    }

    /// Multiplies each block of `blocks` by Θ, if the iteration has one.
    pub fn filter(&self, blocks: &mut [f64]) {
        if let Some(theta) = &self.theta {
            let width = self.round_off.len();
            theta.solve_mut(&mut DMatrixViewMut::from_slice(blocks, width, blocks.len() / width));
        }
    }
}

impl Equations {
    pub fn new(problem: &Problem, blended: bool) -> Self {
        let mut dynamics = problem.dynamics();
        let graph = &mut dynamics.graph;
        let variation = graph.inputs(Input::Variation, dynamics.inputs);
        let round_off = graph.round_off(&dynamics.force, &variation);
        let round_off = graph.zero_where_singular(&round_off);
        let change = if blended { graph.directional_derivative(&dynamics.force, &variation) } else { vec![] };
        let change = graph.zero_where_singular(&change);
        let (tableau, x) = (&problem.tableau, dense(&problem.tableau.x()));
        let inverse = x.clone().try_inverse().filter(|_| blended);
        Self {
            problem: problem.clone(),
            nodes: tableau.nodes(),
            integrals: dense(&tableau.integrals()),
            projection: dense(&tableau.projection()),
            blending: inverse.map(|inverse| (Blending::new(tableau.s()).rho, inverse)),
            x,
            force: Program::of_inputs(graph, &dynamics.force),
            round_off: Program::of_inputs(graph, &round_off),
            change: Program::of_inputs(graph, &change),
            velocity: dynamics.velocity.map(|velocity| Program::of_inputs(graph, &velocity)),
        }
    }

    /// Iterates from γ = 0 until the residual stops falling at round-off level. Counts its `sweeps`, of
    /// which it takes `most`.
    pub fn solve(&self, start: &Start<'_>, most: u32, sweeps: &mut u64) -> Result<Solution, Status> {
        let s = self.problem.tableau.s();
        let mut gamma = DMatrix::zeros(s, self.problem.width());
        let theta = self.blending.as_ref().map(|(rho, _)| self.factorise(start, *rho));
        let (mut least, mut idle) = (f64::INFINITY, 0);
        for sweep in 0..most {
            *sweeps += 1;
            let stages = self.stages(start, &self.rates(start, &gamma));
            let residual = &self.projection * self.forces(start, &stages) - &gamma;
            if !residual.iter().all(|value| value.is_finite()) {
                return Err(if sweep < EARLY_SWEEPS { Status::NotFinite } else { Status::NotConverged });
            }
            let share = self.problem.shared_round_off(EPSILON, sweep);
            let round_off = self.round_off(start, &gamma, &stages, self.nodes.len() / 2, share);
            let size = relative_size(&residual, &gamma, &round_off);
            gamma += match &theta {
                Some(theta) => self.blend(start, theta, &residual).ok_or(Status::NotConverged)?,
                None => residual,
            };
            (least, idle) = if size < least { (size, 0) } else { (least, idle + 1) };
            if size == 0.0 || (size <= NOISE * EPSILON && idle >= STALLED_SWEEPS) {
                return Ok(Solution { rates: self.rates(start, &gamma), round_off, theta });
            }
            if idle > thresholds::patience(s) {
                break;
            }
        }
        Err(Status::NotConverged)
    }

    /// The state at each node.
    pub fn stages(&self, start: &Start<'_>, rates: &DMatrix<f64>) -> DMatrix<f64> {
        let changes = start.h * &self.integrals * rates;
        DMatrix::from_fn(self.nodes.len(), start.state.len(), |node, at| {
            start.state[at] + changes[(node, at)]
        })
    }

    fn force(&self, start: &Start<'_>, c: f64, state: &[f64]) -> Vec<f64> {
        self.force.values(Point::new(state, start.parameters, start.time + c * start.h))
    }

    fn forces(&self, start: &Start<'_>, stages: &DMatrix<f64>) -> DMatrix<f64> {
        let by_node = stages.transpose();
        let states = by_node.as_slice().chunks(start.state.len());
        let forces = self.nodes.iter().zip(states).flat_map(|(&c, state)| self.force(start, c, state));
        DMatrix::from_row_iterator(self.nodes.len(), self.problem.width(), forces)
    }

    fn rates(&self, start: &Start<'_>, gamma: &DMatrix<f64>) -> DMatrix<f64> {
        self.descend(start, gamma.clone(), |block, above| {
            let mut rate = start.h * &self.x * above;
            let next = &start.state[(block + 1) * gamma.ncols()..];
            rate.row_mut(0).iter_mut().zip(next).for_each(|(first, value)| *first += value);
            rate
        })
    }

    /// Puts `last` under the last block, and under each earlier one what `rule` makes of the one after it.
    fn descend(
        &self,
        start: &Start<'_>,
        mut last: DMatrix<f64>,
        rule: impl Fn(usize, &DMatrix<f64>) -> DMatrix<f64>,
    ) -> DMatrix<f64> {
        let width = last.ncols();
        let mut all = DMatrix::zeros(last.nrows(), start.state.len());
        for block in (0..self.problem.system.order).rev() {
            all.columns_mut(block * width, width).copy_from(&last);
            if block > 0 {
                last = self.with_masses(start, rule(block - 1, &last));
            }
        }
        all
    }

    /// Turns each row of momenta into velocities.
    fn with_masses(&self, start: &Start<'_>, momenta: DMatrix<f64>) -> DMatrix<f64> {
        let Some(velocity) = &self.velocity else { return momenta };
        let by_row = momenta.transpose();
        let rows = by_row.as_slice().chunks(momenta.ncols());
        let velocities = rows.flat_map(|row| velocity.values(Point::new(row, start.parameters, start.time)));
        DMatrix::from_row_iterator(momenta.nrows(), momenta.ncols(), velocities)
    }

    /// How large each variable may become within the step, if the forces have these sizes.
    fn spread(&self, start: &Start<'_>, forces: DMatrix<f64>) -> DMatrix<f64> {
        let sizes = DMatrix::from_row_slice(1, start.state.len(), start.state).abs();
        let (h, width) = (start.h.abs(), forces.ncols());
        let rates =
            self.descend(start, forces, |block, above| sizes.columns((block + 1) * width, width) + h * above);
        &sizes + h * rates.abs()
    }

    /// The scale of each variable's round-off over a solved step. `noise` bounds that of the forces.
    pub fn scales(&self, start: &Start<'_>, solution: &Solution, noise: &Program) -> Vec<f64> {
        let width = self.problem.width();
        let gamma = solution.rates.columns(start.state.len() - width, width).into_owned();
        let stages = self.stages(start, &solution.rates);
        // The most that any engine shares.
        let share = self.problem.shared_round_off(f32::EPSILON.into(), u32::MAX);
        let mut forces = gamma.abs().row_sum().transpose();
        for (node, &c) in self.nodes.iter().enumerate() {
            let state = stages.row(node).transpose();
            let noise =
                noise.values(Point::new(state.as_slice(), start.parameters, start.time + c * start.h));
            forces = forces.sup(&self.round_off(start, &gamma, &stages, node, share)).sup(&noise.into());
        }
        self.spread(start, DMatrix::from_row_slice(1, width, forces.as_slice())).data.into()
    }

    /// The scale of each force's round-off at a node, which is at least `share` of its group's largest.
    fn round_off(
        &self,
        start: &Start<'_>,
        gamma: &DMatrix<f64>,
        stages: &DMatrix<f64>,
        node: usize,
        share: f64,
    ) -> DVector<f64> {
        let spread = self.spread(start, DMatrix::from_fn(1, gamma.ncols(), |_, at| own_size(gamma, at)));
        let (state, time) = (stages.row(node).transpose(), start.time + self.nodes[node] * start.h);
        let mut round_off = self
            .round_off
            .values(Point::new(state.as_slice(), start.parameters, time).varied(spread.as_slice()));
        for group in round_off.chunks_mut(self.problem.sharers()) {
            let shared = share * group.iter().fold(0.0, |a, b| b.max(a));
            group.iter_mut().for_each(|own| *own = own.max(shared));
        }
        round_off.into()
    }

    /// Σ_m J_m (hM)^m v for each row of v, where J_m is the Jacobian by the m-th block from the end.
    fn jacobian_times(&self, start: &Start<'_>, matrix: &DMatrix<f64>, v: &DMatrix<f64>) -> DMatrix<f64> {
        let variations = self.descend(start, start.h * matrix * v, |_, above| start.h * matrix * above);
        let by_row = variations.transpose();
        let change = |variation| {
            self.change.values(Point::new(start.state, start.parameters, start.time).varied(variation))
        };
        let changes = by_row.as_slice().chunks(start.state.len()).flat_map(change);
        DMatrix::from_row_iterator(v.nrows(), v.ncols(), changes)
    }

    /// Θ⁻¹ = 1 − Σ_m (hρ)^m J_m, factorised.
    fn factorise(&self, start: &Start<'_>, rho: f64) -> Factors {
        let identity = DMatrix::identity(self.problem.width(), self.problem.width());
        (&identity - self.jacobian_times(start, &(rho * &identity), &identity).transpose()).lu()
    }

    /// The blended correction Θ²(η − Σ_m J_m (hρ²X⁻¹)^m η). Where the force reads one block only, this
    /// is the usual Θ(η₁ + Θ(η − η₁)).
    fn blend(&self, start: &Start<'_>, theta: &Factors, eta: &DMatrix<f64>) -> Option<DMatrix<f64>> {
        let (rho, inverse) = self.blending.as_ref()?;
        let weighted = eta - self.jacobian_times(start, &(rho * rho * inverse), eta);
        Some(theta.solve(&theta.solve(&weighted.transpose())?)?.transpose())
    }
}

fn own_size(gamma: &DMatrix<f64>, at: usize) -> f64 {
    gamma.column(at).iter().take(2).map(|coefficient| coefficient.abs()).sum()
}

/// The largest residual of any variable, relative to that variable's own scale.
fn relative_size(residual: &DMatrix<f64>, gamma: &DMatrix<f64>, round_off: &DVector<f64>) -> f64 {
    let of = |at: usize| residual.column(at).amax() / (own_size(gamma, at) + round_off[at] + TINY);
    (0..gamma.ncols()).map(of).fold(0.0, f64::max)
}
