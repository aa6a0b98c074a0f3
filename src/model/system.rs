//! A model, checked and differentiated, in the one shape that every engine integrates.

use super::chain::Chain;
use super::definitions::define;
use super::description::{Form, Model};
use super::lattice::Lattice;
use super::reader::{parse, parse_entries};
use super::scope::{Array, Meaning, Scope};
use super::shape::Declared;
use super::slots::{count, read_variables};
use super::table::Interpolant;
use super::{Expr, builtin};
use crate::error::{Result, require};
use crate::limits;
use crate::program::{Graph, Id, Input, Program};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A problem of order n. The state is n blocks of `width` variables; the derivative of each block is
/// the next one, and that of the last is `force`.
#[derive(Clone, Debug, Default)]
pub struct System {
    pub graph: Graph,
    pub variables: Vec<String>,
    /// Names and default values, in order of name, with an array's entries together.
    pub parameters: Vec<(String, f64)>,
    /// The numbers and arrays among both, each with its first slot.
    pub declared: Vec<(Declared, usize)>,
    pub sizes: BTreeMap<String, usize>,
    pub order: usize,
    pub force: Vec<Id>,
    /// For a separable Hamiltonian whose masses are not 1: the derivative of the first block, linear
    /// in the second. Its inputs are numbered from 0 within that block.
    pub velocity: Option<Vec<Id>>,
    pub energy: Option<Id>,
    pub chain: Option<Chain>,
    pub lattice: Option<Arc<Lattice>>,
    /// The sites of a chain or of a lattice. They have one unit, so each so many variables share a scale of round-off.
    pub sites: Option<usize>,
    pub tables: Vec<Arc<Interpolant>>,
    /// Those that the model declares, by name.
    pub invariants: Vec<(String, Id)>,
    /// How far each thing that a run keeps is from its value at the start; see [`Self::keep_invariants`].
    pub misses: Vec<Id>,
    /// The arguments of `start` in the study's measurements. Their values are further parameters.
    pub at_start: Vec<Id>,
    /// The names that other expressions of the study may use.
    pub scope: Scope,
}

impl System {
    pub fn new(model: &Model) -> Result<Self> {
        if let Form::Named { name } = &model.form {
            return Self::new(&builtin::expand(name, model)?);
        }
        let mut system = Self::default();
        for (number, (name, table)) in model.tables.iter().enumerate() {
            let table = Interpolant::new(name, number, table, &mut system.graph.entries);
            system.tables.push(table.map_err(|error| error.within(format!("model.tables.{name}")))?.into());
        }
        match &model.form {
            Form::Named { .. } => {}
            Form::Chain { bond } => system.build_chain(model, bond)?,
            Form::Hamiltonian { hamiltonian, coordinates, momenta } => {
                system.build_hamiltonian(model, hamiltonian, [coordinates, momenta])?;
            }
            Form::Equations { variables, order, equations } => {
                system.order = *order;
                system.build_equations(model, variables, equations)?;
            }
        }
        require!(
            model.invariants.len() <= limits::INVARIANTS,
            "model.invariants: the limit is {} of them",
            limits::INVARIANTS
        );
        for (name, text) in &model.invariants {
            let scope = system.scope_to_measure();
            let invariant = parse(&mut system.graph, &scope, text.text())
                .map_err(|error| error.within(format!("model.invariants.{name}")))?;
            system.invariants.push((name.clone(), system.graph.bounded(&[invariant])[0]));
        }
        Ok(system)
    }

    /// Sets the misses, of each invariant and of the energy if it is conserved. That comes last, since its round-off is often
    /// the largest and would blur those after it. Their values at the start are further parameters, whose nodes this returns.
    pub fn keep_invariants(&mut self) -> Vec<Id> {
        let energy = self.energy.filter(|_| !self.invariants.is_empty() && self.conserves_energy());
        let kept: Vec<Id> = self.invariants.iter().map(|(_, id)| *id).chain(energy).collect();
        for &invariant in &kept {
            let at_start = self.graph.input(Input::Parameter(self.parameters.len()));
            self.parameters.push(Default::default());
            self.misses.push(self.graph.subtract(invariant, at_start));
            // They join all sites, so no engine may take those apart.
            (self.chain, self.lattice) = (None, None);
        }
        kept
    }

    /// The rate at which each root changes along the flow, as nodes of `graph`, which is a copy of this system's.
    pub fn rates_of(&self, graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
        let (rates, time) = (self.rates(graph), graph.input(Input::Time));
        let changes = graph.directional_derivative(roots, &rates);
        let with_time = |(&root, change): (&Id, Id)| {
            graph.partial(root, time).map_or(change, |own| graph.add(change, own))
        };
        roots.iter().zip(changes).map(with_time).collect()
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

    /// The names of the model, `H` for its energy and `x'` for each variable's derivative, unless those names are taken.
    pub fn scope_to_measure(&mut self) -> Scope {
        let mut scope = self.scope.clone();
        if let Some(energy) = self.energy {
            scope.offer("H", Meaning::Value(energy));
        }
        let mut graph = std::mem::take(&mut self.graph);
        let rates = self.rates(&mut graph);
        self.graph = graph;
        for (name, &rate) in self.variables.iter().zip(&rates) {
            scope.offer(&format!("{name}'"), Meaning::Value(rate));
        }
        for (one, first) in self.declared.iter().filter(|(one, first)| one.is_array() && *first < rates.len())
        {
            let entries = rates[*first..][..one.shape.count()].to_vec();
            scope.offer(
                &format!("{}'", one.name),
                Meaning::Array(Array { shape: one.shape.clone(), entries }.into()),
            );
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

    /// In a chain or a lattice: for each variable the largest magnitude in its array, as nodes of such a `graph`.
    pub fn largest_sites(&self, graph: &mut Graph) -> Option<Vec<Id>> {
        let (sites, state) = (self.sites?, graph.inputs(Input::State, self.dimension()));
        let largest = |array: &[Id]| {
            vec![graph.by_formula(|of| of.largest(array.iter().map(|&site| of.term(site).abs())).id); sites]
        };
        Some(state.chunks(sites).flat_map(largest).collect())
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
    fn name_state(&mut self, model: &Model, variables: Vec<Declared>) -> Result<()> {
        for (key, given) in
            [("sites", model.sites.is_some()), ("site", model.site.is_some()), ("ends", model.ends.is_some())]
        {
            require!(!given, "model.{key}: only a chain has this key; remove it, or use `fpu` or `bond`");
        }
        self.declare(model, variables)?;
        define(&mut self.graph, &mut self.scope, model, |_| false)
    }

    fn build_equations(&mut self, model: &Model, names: &[String], equations: &[Expr]) -> Result<()> {
        let order = self.order;
        require!(
            (1..=limits::ORDER).contains(&order),
            "model.order: must be from 1 to {}, not {order}",
            limits::ORDER
        );
        let variables = read_variables("variables", names, model)?;
        require!(
            equations.len() == names.len(),
            "model.equations: there are {} for {} variables; give one for each, and one for a whole array",
            equations.len(),
            names.len()
        );
        let block = |derivative: usize| {
            let primed = move |one: &Declared| Declared {
                name: one.name.clone() + &"'".repeat(derivative),
                ..one.clone()
            };
            variables.iter().map(primed)
        };
        self.name_state(model, (0..order).flat_map(block).collect())?;
        for (index, (equation, variable)) in equations.iter().zip(&variables).enumerate() {
            require!(
                variable.shape.0.len() <= 2,
                "model.variables: `{}` has more axes than the `i` and `j` of its equation; join two of them",
                variable.name
            );
            let rates = parse_entries(&mut self.graph, &self.scope, equation.text(), &variable.shape);
            self.force.extend(rates.map_err(|error| error.within(format!("model.equations[{index}]")))?);
        }
        self.force = self.graph.bounded(&self.force);
        self.force = self.graph.with_cuts_as_switches(&self.force);
        Ok(())
    }

    fn build_hamiltonian(&mut self, model: &Model, text: &Expr, names: [&[String]; 2]) -> Result<()> {
        let coordinates = read_variables("coordinates", names[0], model)?;
        let momenta = read_variables("momenta", names[1], model)?;
        let [count, given] = [count(&coordinates), count(&momenta)];
        require!(
            given == count,
            "model.momenta: there are {given} for {count} coordinates; give one for each"
        );
        let shapes = |all: &[Declared]| Vec::from_iter(all.iter().map(|one| one.shape.clone()));
        let [own, other] = [shapes(&momenta), shapes(&coordinates)];
        // Momenta pair with coordinates in order, which p[2, N], or px[N] and py[N], would do wrongly beside q[N, 2].
        if let Some((own, other)) = own.iter().zip(&other).find(|(own, other)| own != other) {
            let [fewer, more] = [own.0.len().min(other.0.len()), own.0.len().max(other.0.len())];
            require!(
                more < 2 || fewer == 0 || (fewer == 1 && own.count() == other.count()),
                "model.momenta: the shape {own} differs from the coordinates' {other}; make them agree"
            );
        }
        let state = [coordinates, momenta].concat();
        self.name_state(model, state.clone())?;
        let graph = &mut self.graph;
        let energy =
            parse(graph, &self.scope, text.text()).map_err(|error| error.within("model.hamiltonian"))?;
        let energy = graph.bounded(&[energy])[0];
        let slopes = graph.gradient(energy, 2 * count);
        let mut forces = graph.with_cuts_as_switches(&slopes);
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
        self.lattice = Lattice::find(self, &state).map(Arc::new);
        self.sites = self.lattice.as_ref().map(|lattice| lattice.sites);
        Ok(())
    }

    fn build_chain(&mut self, model: &Model, bond: &Expr) -> Result<()> {
        let (sites, ends) = (model.sites.unwrap_or(0), model.ends.unwrap_or_default());
        require!(
            (1..=limits::SITES).contains(&sites),
            "model.sites: a chain needs from 1 to {} sites, not {sites}",
            limits::SITES
        );
        self.declare_chain(model, sites)?;
        let whole = self.scope.clone();
        let is_elsewhere = |name: &str| matches!(name, "r" | "q") || whole.get(name).is_some();
        define(&mut self.graph, &mut self.scope, model, is_elsewhere)?;
        let mut potential = |key: &str, variable: &str, text: &Expr| {
            let mut local = self.scope_of(&[Declared::number(variable)])?;
            let graph = &mut self.graph;
            define(graph, &mut local, model, is_elsewhere)?;
            let energy =
                parse(graph, &local, text.text()).map_err(|error| error.within(format!("model.{key}")));
            energy.map(|energy| graph.bounded(&[energy])[0])
        };
        let bond = potential("bond", "r", bond)?;
        let site = potential("site", "q", model.site.as_ref().unwrap_or(&0.into()))?;
        let graph = &mut self.graph;
        require!(
            graph.reachable(&[bond, site], |_| false).len() * sites <= 2 * limits::OPERATIONS,
            "model.sites: the chain has more than the limit of {} operations; use fewer sites",
            2 * limits::OPERATIONS
        );
        let [tension, slope] = [bond, site].map(|energy| {
            let slope = graph.gradient(energy, 1);
            graph.with_cuts_as_switches(&slope)[0]
        });
        let chain = Chain { sites, ends, tension, slope };
        let (force, energy) = chain.spell_out(graph, bond, site);
        (self.order, self.force, self.energy, self.chain) = (2, force, Some(energy), Some(chain));
        self.sites = Some(sites);
        Ok(())
    }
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
