//! A model's arithmetic, split by how often each part must be redone.
//!
//! What depends on the parameters alone (the coefficients) is computed once a trajectory, and what
//! depends on the time as well (the drive) once a node and step. Sweeps redo only the rest.

use super::dynamics::{Dynamics, from_one_side};
use super::guards::Guard;
use super::invariants;
use crate::program::{Binary, Fact, Graph, Hazard, Id, Input, Name, Node, Pace, Program, Unary};
use foldhash::HashMap;

/// A model's programs. Each writes the array of its own name, and may read the coefficients.
#[derive(Clone, Debug)]
pub struct Staged {
    /// From the parameters alone.
    pub coefficients: Program,
    /// From the time.
    pub drive: Program,
    /// From the drive and the state.
    pub force: Program,
    /// The scale of the force's round-off, from the drive, the state and its spread.
    pub round_off: Program,
    /// If the sweeps take the groups in turn, those two serve the trajectory, and these its first deviation vector.
    pub tangent: Program,
    pub tangent_round_off: Program,
    /// What `change` needs to know of one state, from the drive and that state.
    pub slope: Program,
    /// The Jacobian of the force times a variation, from the slope and the variation.
    pub change: Program,
    /// The derivative of the first block from the momenta, unless they are equal.
    pub velocity: Option<Program>,
    /// The event functions and their guards, from the drive and the whole state.
    pub events: Program,
    /// The scale of their round-off, likewise.
    pub event_round_off: Program,
    /// That of each guard after the events, and the signs that those hold, as the force's do.
    pub event_hazards: Vec<Hazard>,
    pub event_signs: Program,
    /// What is measured along the trajectory, likewise, and [`Graph::noise_and_response`] of the integrands. Its guards are
    /// among the events'.
    pub gauged: Program,
    pub gauged_round_off: Program,
    /// A row of the table of that name, from the drive and the state. The next two are from `super::saltation`.
    pub invariants: Program,
    pub switches: Program,
    pub saltation: Program,

    // The rest is empty unless steps are judged. Each program reads the drive and the state.
    /// The force's guards, in the order of `hazards`, and the scale of their round-off.
    pub guards: Program,
    /// The signs and floors within the guards. A step holds those of its first node, so that no guard jumps.
    pub held_signs: Program,
    pub guard_round_off: Program,
    pub hazards: Vec<Hazard>,
    /// The signs and floors that the force takes of anything.
    pub signs: Program,
    /// The force with the `signs` of the nearest node, which is its limit from within a step that ends on a kink.
    pub end_force: Program,
    pub noise: Program,
}

/// What an engine asks of its programs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// Phases that grow with time are reduced before they meet the state.
    pub small_phases: bool,
    /// A slope is smaller, at the price of a few operations in each change.
    pub few_registers: bool,
    /// Whether the sweeps take the trajectory alone, and then each deviation vector.
    pub in_turn: bool,
    /// If steps are judged by a tolerance: the ε of the time over that of the state.
    pub judged: Option<f64>,
    /// The ε of the state, and of the plain sweeps.
    pub epsilon: f64,
    pub sweep_epsilon: f64,
    /// If sites share one scale of round-off: the order of the equations.
    pub shared_scale: Option<usize>,
}

impl Staged {
    pub fn new(dynamics: Dynamics, needs: Needs) -> Self {
        let Dynamics {
            mut graph,
            force,
            velocity,
            groups,
            mut events,
            gauged,
            inputs,
            misses,
            own,
            saltation: [switches, saltation],
        } = dynamics;
        let resolved = events.split_off(events.len() / 2);
        let [guards, mut event_guards] =
            [(&force[..force.len() / groups], false), (&resolved, true)].map(|(roots, are_watched)| {
                if needs.judged.is_some() { graph.guards(roots, are_watched) } else { Vec::new() }
            });
        let watched = event_guards.len();
        event_guards.extend(needs.judged.map_or(Vec::new(), |_| gauged.guards(&mut graph)));
        events.extend(event_guards.iter().map(|guard| guard.argument));
        let arguments = guards.iter().map(|guard| guard.argument).collect();
        let [force, events, arguments, measured] = [force, events, arguments, gauged.functions()]
            .map(|roots| if needs.small_phases { wrap_phases(&mut graph, &roots) } else { roots });
        let state = graph.inputs(Input::State, inputs);
        let variation = graph.inputs(Input::Variation, inputs);
        let swept = if needs.in_turn { force.len() / groups } else { force.len() };
        let with_tangent = &force[..force.len().min(2 * swept)];
        let round_off = graph.round_off(with_tangent, &variation);
        let round_off = graph.zero_where_singular(&round_off);
        let Linear { kept, slope, change } = Linear::new(&mut graph, &force[..swept], &variation, needs);
        let (functions, event_arguments) = events.split_at(resolved.len());
        let (share, judged) = (needs.judged.unwrap_or(1.0), needs.judged.map_or(&[][..], |_| &force));
        let measured_noise = graph.noise_and_response(&measured[gauged.extremes.len()..], inputs, share);
        let measured_noise = graph.nudged(&measured_noise, inputs, needs.sweep_epsilon);
        let mut event_round_off = graph.own_round_off(functions, inputs);
        // A peak needs its power's exponent in place of its round-off.
        let mut scales = |guards: &[Guard], arguments: &[Id]| -> Vec<Id> {
            let noise = graph.noise(arguments, inputs, share);
            guards.iter().zip(noise).map(|(guard, noise)| guard.power.unwrap_or(noise)).collect()
        };
        event_round_off.extend(scales(&event_guards, event_arguments));
        let mut guard_round_off = scales(&guards, &arguments);
        let doubts = gauged.doubts(&mut graph, &event_arguments[watched..], needs.epsilon);
        let noises = event_round_off[resolved.len() + watched..].iter_mut().zip(doubts);
        for ((own, doubt), _) in noises.zip(&event_guards[watched..]).filter(|one| one.1.minds_noise()) {
            *own = graph.add(*own, doubt);
        }
        if let Some(order) = needs.shared_scale.filter(|_| !guards.is_empty()) {
            let doubts = unresolved(&mut graph, velocity.as_deref(), force.len(), (order, needs.epsilon));
            let doubts =
                graph.round_off(&arguments, &Vec::from_iter(doubts.into_iter().cycle().take(inputs)));
            for ((own, doubt), _) in
                guard_round_off.iter_mut().zip(doubts).zip(&guards).filter(|one| one.1.power.is_none())
            {
                let doubt = graph.unary(Unary::Finite, doubt);
                *own = graph.add(*own, doubt);
            }
        }
        let mut noise = graph.noise(judged, inputs, share);
        noise.extend(graph.losses(judged, inputs, share));
        let [signs, held, event_held] = [judged, &arguments, event_arguments].map(|roots| {
            Vec::from_iter(
                graph.varying(roots).into_iter().filter(|&id| graph.node(id).has(Fact::IsStepwise)),
            )
        });
        let holding = graph.named(Name::HeldSigns, event_held.len());
        let event_arguments =
            graph.replace(event_arguments, |_, id| Some(holding[event_held.binary_search(&id).ok()?]));
        let events = [functions, &event_arguments].concat();
        let ends = from_within(&mut graph, judged, &signs);
        let invariants = invariants::row(&mut graph, &misses, &own, inputs, share);
        let all = [
            &force[..],
            &round_off,
            &slope,
            &change,
            &events,
            &event_held,
            &event_round_off,
            &measured,
            &measured_noise,
            &arguments,
            &guard_round_off,
            &noise,
            &invariants,
            &switches,
            &saltation,
            ends.as_deref().unwrap_or(&[]),
            velocity.as_deref().unwrap_or(&[]),
        ]
        .concat();
        let drive = graph.frontier(&all, Pace::Time..=Pace::Time);
        let coefficients = graph.frontier(&all, Pace::Parameter..=Pace::Parameter);
        // The state's own nodes stand for whatever array a program reads in its place.
        let cut = |given: &[(Name, &[Id])], name: Name, roots: &[Id]| {
            let ahead = [(Name::Coefficient, &coefficients[..]), (Name::Drive, &drive)];
            Program::new(&graph, &[&ahead, given].concat(), &[(name, roots)])
        };
        Self {
            coefficients: Program::new(&graph, &[], &[(Name::Coefficient, &coefficients)]),
            drive: Program::new(&graph, &[(Name::Coefficient, &coefficients)], &[(Name::Drive, &drive)]),
            force: cut(&[], Name::Force, &force[..swept]),
            round_off: cut(&[(Name::Spread, &variation)], Name::RoundOff, &round_off[..swept]),
            tangent: cut(&[], Name::Force, &with_tangent[swept..]),
            tangent_round_off: cut(&[(Name::Spread, &variation)], Name::RoundOff, &round_off[swept..]),
            slope: cut(&[], Name::Slope, &slope),
            change: cut(&[(Name::Slope, &kept)], Name::Change, &change),
            velocity: velocity
                .map(|velocity| cut(&[(Name::Momentum, &state)], Name::Velocity, &velocity[..swept])),
            events: cut(&[(Name::WholeState, &state)], Name::Event, &events),
            event_round_off: cut(&[(Name::WholeState, &state)], Name::EventRoundOff, &event_round_off),
            event_hazards: event_guards.iter().map(|guard| guard.hazard).collect(),
            event_signs: cut(&[(Name::WholeState, &state)], Name::HeldSigns, &event_held),
            gauged: cut(&[(Name::WholeState, &state)], Name::Gauged, &measured),
            gauged_round_off: cut(&[(Name::WholeState, &state)], Name::GaugedRoundOff, &measured_noise),
            invariants: cut(&[], Name::Invariants, &invariants),
            switches: cut(&[], Name::Switches, &switches),
            saltation: cut(&[], Name::Shift, &saltation),
            guards: cut(&[(Name::HeldSigns, &held)], Name::Guard, &arguments),
            held_signs: cut(&[], Name::HeldSigns, &held),
            guard_round_off: cut(&[], Name::GuardRoundOff, &guard_round_off),
            hazards: guards.iter().map(|guard| guard.hazard).collect(),
            signs: cut(&[], Name::Signs, &signs),
            end_force: match &ends {
                Some(ends) => cut(&[], Name::Ends, ends),
                None => cut(&[(Name::Signs, &signs)], Name::Ends, judged),
            },
            noise: cut(&[], Name::Noise, &noise),
        }
    }

    /// The programs that read `Name::WholeState`.
    pub fn watched(&self) -> [&Program; 5] {
        [&self.events, &self.event_signs, &self.event_round_off, &self.gauged, &self.gauged_round_off]
    }

    /// How many of the leading blocks, of `width` variables each, the force reads.
    pub fn blocks_read(&self, width: usize) -> usize {
        // What a loop reads is in the slope too.
        self.force.extent(Name::State).max(self.slope.extent(Name::State)).div_ceil(width).max(1)
    }
}

/// What the iteration leaves in doubt of each variable of the first block, in ε. Far ahead of a wave the sites
/// hold nothing else, and a step must not end on the kinks of that noise.
fn unresolved(
    graph: &mut Graph,
    velocity: Option<&[Id]>,
    width: usize,
    (order, epsilon): (usize, f64),
) -> Vec<Id> {
    let (forces, step) = (graph.named(Name::Resolution, width), graph.named(Name::Step, 1)[0]);
    let rates = velocity.map_or(forces.clone(), |velocity| graph.substitute(velocity, &forces));
    let doubt = |rate: Id| {
        graph.by_formula(|of| {
            (0..order).fold(of.term(rate) / epsilon, |doubt, _| doubt * of.term(step)).abs().id
        })
    };
    rates.into_iter().map(doubt).collect()
}

/// The change of the force, in two parts.
struct Linear {
    /// The nodes that are kept for each stage, and what is stored for them.
    kept: Vec<Id>,
    slope: Vec<Id>,
    change: Vec<Id>,
}

impl Linear {
    fn new(graph: &mut Graph, force: &[Id], variation: &[Id], needs: Needs) -> Self {
        /// The operations that one more register is worth.
        const REGISTER: usize = 10;
        let inputs = varying_inputs(graph, force).len();
        for derivative in [Graph::linearised, Graph::directional_derivative] {
            let change = derivative(graph, force, variation);
            let change = from_one_side(graph, force, &change);
            let kept = graph.frontier(&change, Pace::Time..=Pace::State);
            let worth = REGISTER * kept.len().saturating_sub(inputs);
            if needs.few_registers && Program::of_inputs(graph, &kept).cost() < worth {
                return Self::from_state(graph, &change);
            }
            if kept.len() <= 3 * inputs + 4 {
                return Self { slope: graph.zero_where_singular(&kept), kept, change };
            }
        }
        let change = graph.directional_derivative(force, variation);
        let change = from_one_side(graph, force, &change);
        Self::from_state(graph, &change)
    }

    /// Keeps only the state, and redoes the rest for each variation.
    fn from_state(graph: &mut Graph, change: &[Id]) -> Self {
        let change = graph.zero_where_singular(change);
        let kept = varying_inputs(graph, &change);
        Self { slope: kept.clone(), kept, change }
    }
}

/// The state variables and the parts of the drive that `roots` read.
fn varying_inputs(graph: &Graph, roots: &[Id]) -> Vec<Id> {
    let mut inputs = graph.reachable(roots, |id| graph.pace(id) <= Pace::Time);
    inputs
        .retain(|&id| graph.pace(id) == Pace::Time || matches!(graph.node(id), Node::Input(Input::State(_))));
    inputs
}

/// Rewrites sin(kx − ωt) as sin(kx + wrap(−ωt)), and likewise cos and tan, so that the part that
/// grows with time belongs to the drive and is reduced before it is rounded to f32.
pub(super) fn wrap_phases(graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
    graph.rewrite(roots, |graph, id| match graph.node(id) {
        Node::Unary(function, angle)
            if function.hazard() == Some(Hazard::Angle) && graph.pace(angle) == Pace::State =>
        {
            let (phase, rest) = split_phase(graph, angle);
            if graph.pace(phase) != Pace::Time {
                return id;
            }
            let wrapped = graph.unary(Unary::Wrap, phase);
            let angle = graph.add(rest, wrapped);
            graph.unary(function, angle)
        }
        _ => id,
    })
}

/// `angle` as the sum of its terms that do not depend on the state and those that do.
fn split_phase(graph: &mut Graph, angle: Id) -> (Id, Id) {
    let zero = graph.constant(0.0);
    let mut parts: HashMap<Id, (Id, Id)> = HashMap::default();
    for id in graph.reachable(&[angle], |id| graph.pace(id) < Pace::State) {
        let split = match graph.node(id) {
            _ if graph.pace(id) < Pace::State => (id, zero),
            Node::Binary(sum @ (Binary::Add | Binary::Subtract), a, b) => {
                (graph.binary(sum, parts[&a].0, parts[&b].0), graph.binary(sum, parts[&a].1, parts[&b].1))
            }
            Node::Binary(Binary::Multiply, a, b) if graph.pace(a).min(graph.pace(b)) < Pace::State => {
                let (factor, (phase, rest)) =
                    if graph.pace(a) < Pace::State { (a, parts[&b]) } else { (b, parts[&a]) };
                (graph.multiply(factor, phase), graph.multiply(factor, rest))
            }
            _ => (zero, id),
        };
        parts.insert(id, split);
    }
    parts[&angle]
}

/// The `forces` with their `signs` held, if that may cost them their value: an end that lies a round-off beyond the kink of
/// max(u, 0)^1.5 then has the power of a negative number. There they are taken as they are.
fn from_within(graph: &mut Graph, forces: &[Id], signs: &[Id]) -> Option<Vec<Id>> {
    let is_sign = |&id: &Id| matches!(graph.node(id), Node::Unary(Unary::Sign, _));
    let is_root =
        |id: Id| matches!(graph.node(id), Node::Unary(Unary::Sqrt, _) | Node::Binary(Binary::Pow, ..));
    if !signs.iter().any(is_sign) || !graph.varying(forces).into_iter().any(is_root) {
        return None;
    }
    let holding = graph.named(Name::Signs, signs.len());
    let held = graph.replace(forces, |_, id| Some(holding[signs.binary_search(&id).ok()?]));
    let either = |(held, &free): (Id, &Id)| {
        graph.by_formula(|of| of.term(held).is_finite().select(of.term(held), of.term(free)).id)
    };
    Some(held.into_iter().zip(forces).map(either).collect())
}
