//! A model as its user describes it.

use super::shape::Nested;
use super::{Expr, Table};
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
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) sizes: BTreeMap<String, usize>,
    pub(crate) parameters: BTreeMap<String, Nested<f64>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) definitions: BTreeMap<String, Expr>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) tables: BTreeMap<String, Table>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) invariants: BTreeMap<String, Expr>,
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
        let (sizes, parameters, definitions, tables, invariants) = Default::default();
        Self { form, sites: None, site: None, ends: None, sizes, parameters, definitions, tables, invariants }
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

    /// Names a whole number for shapes and ranges, as in `q[N]` and `i = 1..N`.
    pub fn size(mut self, name: &str, size: usize) -> Self {
        self.sizes.insert(name.into(), size);
        self
    }

    /// Declares a parameter, or changes one. An ensemble may vary it by trajectory. A name with a shape, such
    /// as `eps[N]`, makes an array that is filled with the value.
    pub fn parameter(mut self, name: &str, value: f64) -> Self {
        self.parameters.insert(name.into(), Nested::One(value));
        self
    }

    /// Declares an array of parameters.
    ///
    /// ```
    /// let bodies = hbvm::Model::hamiltonian(
    ///     "sum(p[i]^2/(2*m[i]), i = 1..N) + sum((q[i] - q[j])^2, i = 1..N, j = i+1..N)",
    ///     ["q[N]"],
    ///     ["p[N]"],
    /// );
    /// let three = bodies.size("N", 3).array("m", [1.0, 2.0, 3.0]);
    /// ```
    pub fn array(mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.parameters.insert(name.into(), Nested::list(values));
        self
    }

    /// Declares an array of parameters with two indices, row by row.
    pub fn matrix(
        mut self,
        name: &str,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = f64>>,
    ) -> Self {
        self.parameters.insert(name.into(), Nested::List(rows.into_iter().map(Nested::list).collect()));
        self
    }

    /// Names a sub-expression, which may take arguments, as `V(r)` does. Definitions may use each other, in
    /// any order.
    pub fn definition(mut self, name: &str, expression: impl Into<Expr>) -> Self {
        self.definitions.insert(name.into(), expression.into());
        self
    }

    /// Names a function that is given by its values.
    pub fn table(mut self, name: &str, table: Table) -> Self {
        self.tables.insert(name.into(), table);
        self
    }

    /// Declares an expression that the equations conserve. A run then keeps it to round-off.
    pub fn invariant(mut self, name: &str, expression: impl Into<Expr>) -> Self {
        self.invariants.insert(name.into(), expression.into());
        self
    }
}
