//! The built-in models, written as a user would write them.

use super::description::{Form, Model};
use crate::error::{Result, bad_input, require, suggest};

pub const NAMES: [&str; 5] = ["pendulum", "henon-heiles", "fpu", "fpu-stiff", "kepler"];

fn built_in(name: &str) -> Option<Model> {
    let planar = |hamiltonian: &str| Model::hamiltonian(hamiltonian, ["x", "y"], ["px", "py"]);
    Some(match name {
        "pendulum" => Model::hamiltonian("p^2/2 - g*cos(q)", ["q"], ["p"]).parameter("g", 1.0),
        "henon-heiles" => {
            planar("(px^2 + py^2 + x^2 + y^2)/2 + lambda*(x^2*y - y^3/3)").parameter("lambda", 1.0)
        }
        "fpu" => Model::chain(32, "r^2/2 + alpha*r^3/3 + beta*r^4/4")
            .parameter("alpha", 0.0)
            .parameter("beta", 1.0),
        "fpu-stiff" => Model::hamiltonian(
            "(p1^2 + p2^2 + p3^2 + p4^2 + p5^2 + p6^2)/2 \
             + omega^2/4*((q2 - q1)^2 + (q4 - q3)^2 + (q6 - q5)^2) \
             + q1^4 + (q3 - q2)^4 + (q5 - q4)^4 + q6^4",
            (1..=6).map(|site| format!("q{site}")),
            (1..=6).map(|site| format!("p{site}")),
        )
        .parameter("omega", 50.0),
        "kepler" => planar("(px^2 + py^2)/2 - mu/sqrt(x^2 + y^2)").parameter("mu", 1.0),
        _ => return None,
    })
}

/// The built-in model `name`, with the changes that `request` makes to it.
pub fn expand(name: &str, request: &Model) -> Result<Model> {
    let mut model = built_in(name)
        .ok_or_else(|| bad_input!("model.name: unknown model `{name}`; {}", suggest(name, NAMES)))?;
    for (parameter, value) in &request.parameters {
        let known = model.parameters.keys().map(String::as_str);
        require!(
            model.parameters.contains_key(parameter),
            "model.parameters: `{name}` has no parameter `{parameter}`; {}",
            suggest(parameter, known)
        );
        model.parameters.insert(parameter.clone(), value.clone());
    }
    Ok(Model {
        sites: request.sites.or(model.sites),
        site: request.site.clone(),
        ends: request.ends,
        sizes: request.sizes.clone(),
        definitions: request.definitions.clone(),
        tables: request.tables.clone(),
        invariants: request.invariants.clone(),
        ..model
    })
}

impl Model {
    /// The same model, which if it is built in lists all its parameters.
    pub(crate) fn with_defaults(&self) -> Self {
        let expanded = if let Form::Named { name } = &self.form { expand(name, self).ok() } else { None };
        Self { parameters: expanded.as_ref().unwrap_or(self).parameters.clone(), ..self.clone() }
    }
}
