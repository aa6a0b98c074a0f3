//! One step of one trajectory, with its polynomial.

use crate::engine::{Reference, Start};
use crate::error::{Result, bad_input, require};
use crate::method::Tableau;
use crate::model::{Model, System};
use crate::step::Problem;
use nalgebra::{DMatrix, DVector};

/// A solved step. Its polynomial σ is the dense output, of order s within the step and 2s at its end.
///
/// ```
/// use hbvm::{Model, Step, Tableau};
///
/// let oscillator = Model::hamiltonian("(p^2 + q^2)/2", ["q"], ["p"]);
/// let step = Step::new(&oscillator, &Tableau::new(8, 8)?, 0.0, &[1.0, 0.0], 0.5)?;
/// assert!((step.at(0.4)[0] - f64::cos(0.2)).abs() < 1e-12);
/// # Ok::<(), hbvm::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Step {
    tableau: Tableau,
    start: DVector<f64>,
    /// h times the Legendre coefficients of the derivative, a column for each polynomial.
    changes: DMatrix<f64>,
}

impl Step {
    /// The step of length `h`, which may be negative, from `state` at `time`. The reference engine takes it,
    /// with no regard to declared invariants.
    ///
    /// # Errors
    /// If the model is wrong, `state` has another length than the model's, or no iteration converges.
    pub fn new(model: &Model, tableau: &Tableau, time: f64, state: &[f64], h: f64) -> Result<Self> {
        let system = System::new(model)?;
        require!(
            state.len() == system.dimension(),
            "the state has {} numbers; the model has {}",
            state.len(),
            system.dimension()
        );
        let parameters = system.default_parameters();
        let problem = Problem::plain(system.into(), tableau.clone());
        let start = Start { time, h, state, parameters: &parameters };
        let solve = |blended: bool| Reference::new(&problem, blended).map(|engine| engine.solve(&start));
        let solved = if let Ok(solution) = solve(false)? { Ok(solution) } else { solve(true)? };
        let rates =
            solved.map_err(|status| bad_input!("the step failed ({status}); take a shorter one"))?.rates;
        Ok(Self {
            tableau: tableau.clone(),
            start: DVector::from_column_slice(state),
            changes: h * rates.transpose(),
        })
    }

    /// σ(ch): the state at the share `c` of the step.
    pub fn at(&self, c: f64) -> Vec<f64> {
        (&self.start + &self.changes * DVector::from(self.tableau.integrals_at(c))).data.into()
    }

    /// The state after the step.
    pub fn end(&self) -> Vec<f64> {
        self.at(1.0)
    }
}
