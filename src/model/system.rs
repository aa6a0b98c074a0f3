//! A model, checked and differentiated, in the one shape that every engine integrates.

use super::chain::Chain;
use super::description::{Form, Model};
use super::parse::{Scope, parse};
use super::{Expr, builtin, scope};
use crate::error::{Result, require};
use crate::limits;
use crate::program::{Graph, Id, Input, Program};

/// A problem of order n. The state is n blocks of `width` variables; the derivative of each block is
/// the next one, and that of the last is `force`.
#[derive(Clone, Debug, Default)]
pub struct System {
    pub graph: Graph,
    pub variables: Vec<String>,
    /// Names and default values, in order of name.
    pub parameters: Vec<(String, f64)>,
    pub order: usize,
    pub force: Vec<Id>,
    /// For a separable Hamiltonian whose masses are not 1: the derivative of the first block, linear
    /// in the second. Its inputs are numbered from 0 within that block.
    pub velocity: Option<Vec<Id>>,
    pub energy: Option<Id>,
    pub chain: Option<Chain>,
    /// The names that other expressions of the study may use.
    pub scope: Scope,
}

impl System {
    pub fn new(model: &Model) -> Result<Self> {
        let parameters = model.parameters.iter().map(|(name, &value)| (name.clone(), value)).collect();
        let mut system = Self { parameters, ..Self::default() };
        match &model.form {
            Form::Named { name } => return Self::new(&builtin::expand(name, model)?),
            Form::Chain { bond } => system.build_chain(model, bond)?,
            Form::Hamiltonian { hamiltonian, coordinates, momenta } => {
                system.build_hamiltonian(model, hamiltonian, [coordinates, momenta])?;
            }
            Form::Equations { variables, order, equations } => {
                system.order = *order;
                system.build_equations(model, variables, equations)?;
            }
        }
        Ok(system)
    }

    /// The number of state variables.
    pub fn dimension(&self) -> usize {
        self.variables.len()
    }

    /// The number of variables in a block.
    pub fn width(&self) -> usize {
        self.force.len()
    }

    pub fn default_parameters(&self) -> Vec<f64> {
        self.parameters.iter().map(|(_, value)| *value).collect()
    }

    /// Code for `outputs`, for the host to run at a point.
    pub fn program(&self, outputs: &[Id]) -> Program {
        Program::of_inputs(&self.graph, outputs)
    }

    /// The names of the model, and `H` for its energy unless that name is taken.
    pub fn scope_with_energy(&self) -> Scope {
        let mut scope = self.scope.clone();
        if let Some(energy) = self.energy {
            scope.entry("H".into()).or_insert(energy);
        }
        scope
    }

    /// The derivative of every variable, as nodes of `graph`, which is a copy of this system's.
    pub fn rates(&self, graph: &mut Graph) -> Vec<Id> {
        let later = graph.inputs(Input::State, self.dimension()).split_off(self.width());
        let earlier =
            self.velocity.as_ref().map_or(later.clone(), |velocity| graph.substitute(velocity, &later));
        [earlier, self.force.clone()].concat()
    }

    /// The degree of the energy as a polynomial in the state, if it is one.
    pub fn energy_degree(&self) -> Option<u32> {
        self.graph.degree(self.energy?)
    }

    /// Whether there is an energy that the exact solution keeps.
    pub fn conserves_energy(&self) -> bool {
        self.energy.is_some_and(|energy| !self.graph.uses(&[energy], |input| input == Input::Time))
    }

    /// Names the state of a model that is not a chain.
    fn name_state(&mut self, model: &Model, variables: Vec<String>) -> Result<()> {
        for (key, given) in
            [("sites", model.sites.is_some()), ("site", model.site.is_some()), ("ends", model.ends.is_some())]
        {
            require!(!given, "model.{key}: only a chain has this key; remove it, or use `fpu` or `bond`");
        }
        self.scope = scope::with_variables(&mut self.graph, model, &variables)?;
        self.variables = variables;
        scope::define(&mut self.graph, &mut self.scope, model, |_| false)
    }

    fn build_equations(&mut self, model: &Model, names: &[String], equations: &[Expr]) -> Result<()> {
        let order = self.order;
        require!(
            (1..=limits::ORDER).contains(&order),
            "model.order: must be from 1 to {}, not {order}",
            limits::ORDER
        );
        check_names("variables", names)?;
        require!(
            equations.len() == names.len(),
            "model.equations: there are {} for {} variables; give one for each",
            equations.len(),
            names.len()
        );
        let block =
            |derivative: usize| names.iter().map(move |name| format!("{name}{}", "'".repeat(derivative)));
        self.name_state(model, (0..order).flat_map(block).collect())?;
        for (index, equation) in equations.iter().enumerate() {
            let rate = parse(&mut self.graph, &self.scope, equation.text());
            self.force.push(rate.map_err(|error| error.within(format!("model.equations[{index}]")))?);
        }
        self.force = self.graph.bounded(&self.force);
        Ok(())
    }

    fn build_hamiltonian(&mut self, model: &Model, text: &Expr, names: [&[String]; 2]) -> Result<()> {
        let [coordinates, momenta] = names;
        check_names("coordinates", coordinates)?;
        check_names("momenta", momenta)?;
        let count = coordinates.len();
        require!(
            momenta.len() == count,
            "model.momenta: there are {} for {count} coordinates; give one for each",
            momenta.len()
        );
        self.name_state(model, [coordinates, momenta].concat())?;
        let graph = &mut self.graph;
        let energy =
            parse(graph, &self.scope, text.text()).map_err(|error| error.within("model.hamiltonian"))?;
        let energy = graph.bounded(&[energy])[0];
        let mut forces = graph.gradient(energy, 2 * count);
        let velocities = forces.split_off(count);
        forces.iter_mut().for_each(|force| *force = graph.scale(-1.0, *force));
        self.energy = Some(energy);
        if is_separable(graph, &forces, &velocities) {
            let block = graph.inputs(Input::State, count);
            let velocities = graph.substitute(&velocities, &[&block[..], &block].concat());
            (self.order, self.force, self.velocity) =
                (2, forces, (velocities != block).then_some(velocities));
        } else {
            (self.order, self.force) = (1, [velocities, forces].concat());
        }
        Ok(())
    }

    fn build_chain(&mut self, model: &Model, bond: &Expr) -> Result<()> {
        let (sites, ends) = (model.sites.unwrap_or(0), model.ends.unwrap_or_default());
        require!(
            (1..=limits::SITES).contains(&sites),
            "model.sites: a chain needs from 1 to {} sites, not {sites}",
            limits::SITES
        );
        let names = |letter: char| (1..=sites).map(move |site| format!("{letter}{site}"));
        self.variables = names('q').chain(names('p')).collect();
        let graph = &mut self.graph;
        self.scope = scope::with_variables(graph, model, &self.variables)?;
        let whole = self.scope.clone();
        let is_elsewhere = |name: &str| matches!(name, "r" | "q") || whole.contains_key(name);
        scope::define(graph, &mut self.scope, model, is_elsewhere)?;
        let mut potential = |key: &str, variable: &str, text: &Expr| {
            let mut local = scope::with_variables(graph, model, &[variable])?;
            scope::define(graph, &mut local, model, is_elsewhere)?;
            let energy =
                parse(graph, &local, text.text()).map_err(|error| error.within(format!("model.{key}")));
            energy.map(|energy| graph.bounded(&[energy])[0])
        };
        let bond = potential("bond", "r", bond)?;
        let site = potential("site", "q", model.site.as_ref().unwrap_or(&0.into()))?;
        require!(
            graph.reachable(&[bond, site], |_| false).len() * sites <= 2 * limits::OPERATIONS,
            "model.sites: the chain has more than the limit of {} operations; use fewer sites",
            2 * limits::OPERATIONS
        );
        let chain =
            Chain { sites, ends, tension: graph.gradient(bond, 1)[0], slope: graph.gradient(site, 1)[0] };
        let (force, energy) = chain.spell_out(graph, bond, site);
        (self.order, self.force, self.energy, self.chain) = (2, force, Some(energy), Some(chain));
        Ok(())
    }
}

fn check_names(key: &str, names: &[String]) -> Result<()> {
    require!(
        (1..=limits::NAMES).contains(&names.len()),
        "model.{key}: give from 1 to {} names, not {}",
        limits::NAMES,
        names.len()
    );
    let primed = names.iter().find(|name| name.contains('\''));
    require!(primed.is_none(), "model.{key}: a name has no ' of its own; derivatives come from `order`");
    Ok(())
}

/// Whether H = pᵀWp/2 + V(q, t) with a constant W, so that the Nyström form applies.
fn is_separable(graph: &mut Graph, forces: &[Id], velocities: &[Id]) -> bool {
    let count = forces.len();
    let is_momentum = |input: Input| matches!(input, Input::State(index) if index >= count);
    let is_coordinate_or_time = |input: Input| !is_momentum(input) && !matches!(input, Input::Parameter(_));
    let zero = graph.constant(0.0);
    !graph.uses(forces, is_momentum)
        && !graph.uses(velocities, is_coordinate_or_time)
        && velocities.iter().all(|&velocity| graph.degree(velocity).is_some_and(|degree| degree <= 1))
        && graph.substitute(velocities, &vec![zero; 2 * count]).iter().all(|&at_rest| at_rest == zero)
}
