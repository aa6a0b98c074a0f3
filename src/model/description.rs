//! A model as its user describes it.

use super::Expr;
use serde::Serialize;
use std::collections::BTreeMap;

/// The equations of a study: the `[model]` table. It is checked when the study runs.
///
/// ```
/// use hbvm::Model;
///
/// let built_in = Model::named("pendulum").parameter("g", 9.81);
/// let the_same = Model::hamiltonian("p^2/2 - g*cos(q)", ["q"], ["p"]).parameter("g", 9.81);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Model {
    #[serde(flatten)]
    pub(crate) form: Form,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sites: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) site: Option<Expr>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) ends: Option<Ends>,
    pub(crate) parameters: BTreeMap<String, f64>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) definitions: BTreeMap<String, Expr>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Form {
    Named { name: String },
    Hamiltonian { hamiltonian: Expr, coordinates: Vec<String>, momenta: Vec<String> },
    Equations { variables: Vec<String>, order: usize, equations: Vec<Expr> },
    Chain { bond: Expr },
}

/// What holds the two ends of a chain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Ends {
    /// Each end is bound to a wall at q = 0.
    #[default]
    Fixed,
    /// The ends are bound to each other.
    Periodic,
}

fn owned(names: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    names.into_iter().map(|name| name.to_string()).collect()
}

impl Model {
    pub(crate) fn of(form: Form) -> Self {
        let (parameters, definitions) = Default::default();
        Self { form, sites: None, site: None, ends: None, parameters, definitions }
    }

    /// A built-in model: `pendulum`, `henon-heiles`, `fpu`, `fpu-stiff` or `kepler`.
    pub fn named(name: &str) -> Self {
        Self::of(Form::Named { name: name.into() })
    }

    /// Hamilton's equations for any H. The state is the coordinates, then the momenta.
    pub fn hamiltonian(
        hamiltonian: impl Into<Expr>,
        coordinates: impl IntoIterator<Item = impl ToString>,
        momenta: impl IntoIterator<Item = impl ToString>,
    ) -> Self {
        let hamiltonian = hamiltonian.into();
        Self::of(Form::Hamiltonian { hamiltonian, coordinates: owned(coordinates), momenta: owned(momenta) })
    }

    /// One equation for the derivative of order `order` of each variable, in which `x'` is the
    /// first derivative of `x`. The state is the variables, then their first derivatives, and so on.
    pub fn equations(
        variables: impl IntoIterator<Item = impl ToString>,
        order: usize,
        equations: impl IntoIterator<Item = impl Into<Expr>>,
    ) -> Self {
        let equations = equations.into_iter().map(Into::into).collect();
        Self::of(Form::Equations { variables: owned(variables), order, equations })
    }

    /// A chain of unit masses, in which a bond stretched by `r` has the energy `bond`.
    pub fn chain(sites: usize, bond: impl Into<Expr>) -> Self {
        Self::of(Form::Chain { bond: bond.into() }).sites(sites)
    }

    /// Sets the number of moving masses of a chain.
    pub fn sites(self, sites: usize) -> Self {
        Self { sites: Some(sites), ..self }
    }

    /// Gives each mass of a chain a potential of its own, in terms of `q`.
    pub fn site(self, potential: impl Into<Expr>) -> Self {
        Self { site: Some(potential.into()), ..self }
    }

    /// Sets the ends of a chain.
    pub fn ends(self, ends: Ends) -> Self {
        Self { ends: Some(ends), ..self }
    }

    /// Declares a parameter, or changes one. An ensemble may vary it by trajectory.
    pub fn parameter(mut self, name: &str, value: f64) -> Self {
        self.parameters.insert(name.into(), value);
        self
    }

    /// Names a sub-expression. Definitions may use each other, in any order.
    pub fn definition(mut self, name: &str, expression: impl Into<Expr>) -> Self {
        self.definitions.insert(name.into(), expression.into());
        self
    }
}
