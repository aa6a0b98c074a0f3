//! The arguments of a model's functions. They are smooth where the force is not, so a step that resolves
//! them has stepped over no narrow feature.

use crate::program::formula::ids;
use crate::program::{Binary, Fact, Graph, Hazard, Id, Node, NodeMap, Pace, STEEPEST_PLAIN_POWER, Unary};

/// A sine within another argument, as in exp(−(100 sin t)²), must itself look like a parabola between the
/// nodes. So its angle counts this many times.
const INNER_ANGLE: f64 = 4.0;

/// A higher power within another argument, as in exp(−u¹⁰⁰), may overflow, so its base is guarded too.
const HIGHEST_INNER_POWER: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Guard {
    pub hazard: Hazard,
    pub argument: Id,
    /// For a peak, the exponent of its power.
    pub power: Option<Id>,
}

impl Guard {
    /// Whether an argument that is all noise would hold up the steps.
    pub fn minds_noise(&self) -> bool {
        self.hazard.is_at_zero()
    }
}

impl Graph {
    /// The guards of the functions under `roots`, by hazard. `are_watched` if the roots are event functions.
    pub fn guards(&mut self, roots: &[Id], are_watched: bool) -> Vec<Guard> {
        let mut guards = Vec::new();
        for id in self.reachable(roots, |id| self.pace(id) < Pace::Time) {
            if self.pace(id) >= Pace::Time {
                self.add_guards(id, &mut guards);
            }
        }
        guards.retain(|guard| self.pace(guard.argument) >= Pace::Time);
        let watched = roots.iter().copied().filter(|_| are_watched);
        let surveyed: Vec<Id> = guards.iter().map(|guard| guard.argument).chain(watched).collect();
        self.resolve_inner_functions(&surveyed, &mut guards);
        if are_watched {
            self.resolve_products(roots, &mut guards);
        }
        let mut guards = Vec::from_iter(guards.into_iter().flat_map(|guard| self.continuous(guard)));
        guards.retain(|guard| self.pace(guard.argument) >= Pace::Time);
        guards.sort_unstable();
        guards.dedup();
        guards
    }

    /// Guards to the same effect, whose arguments do not jump at the branch cut of an angle.
    fn continuous(&mut self, guard: Guard) -> Vec<Guard> {
        if guard.hazard == Hazard::Angle {
            return self
                .without_cuts(guard.argument)
                .into_iter()
                .map(|argument| Guard { argument, ..guard })
                .collect();
        }
        let argument = self.with_cuts_as_switches(&[guard.argument])[0];
        let mut guards = vec![Guard { argument, ..guard }];
        if argument == guard.argument {
            return guards;
        }
        for id in self.reachable(&[guard.argument], |_| false) {
            if let Node::Binary(Binary::Atan2, ordinate, _) = self.node(id) {
                self.add_factors(ordinate, Hazard::Switch, &mut guards);
            }
        }
        guards
    }

    /// Adds to `guards` what makes the arguments in `surveyed` fit to be surveyed.
    fn resolve_inner_functions(&mut self, surveyed: &[Id], guards: &mut Vec<Guard>) {
        let mut angles = Vec::new();
        for id in self.reachable(surveyed, |id| self.pace(id) < Pace::Time) {
            let base = match self.node(id) {
                _ if self.pace(id) < Pace::Time => continue,
                Node::Unary(function, _) if function.hazard() == Some(Hazard::Angle) => {
                    self.add_guards(id, &mut angles);
                    continue;
                }
                Node::Power(base, exponent) if f64::from(exponent) > HIGHEST_INNER_POWER => base,
                Node::Binary(Binary::Pow, base, exponent)
                    if self.value(exponent).is_none_or(|value| value > HIGHEST_INNER_POWER) =>
                {
                    base
                }
                _ => continue,
            };
            guards.push(self.near_zero(base));
        }
        for guard in guards.iter_mut().filter(|guard| angles.contains(guard)) {
            guard.argument = self.scale(INNER_ANGLE, guard.argument);
        }
    }

    /// A high product may turn several times between two nodes, near the zeros of its factors. One that is a plain
    /// variable has a simple zero, which the motion's own error resolves.
    fn resolve_products(&mut self, roots: &[Id], guards: &mut Vec<Guard>) {
        let degrees = self.product_degrees(roots);
        for id in self.reachable(roots, |id| self.pace(id) < Pace::Time) {
            let node = self.node(id);
            if matches!(node, Node::Power(..) | Node::Binary(Binary::Multiply, ..))
                && f64::from(degrees[id]) > HIGHEST_INNER_POWER
            {
                let is_curved_sum = |&factor: &Id| {
                    matches!(self.node(factor), Node::Binary(Binary::Add | Binary::Subtract, ..))
                        && (2..degrees[id]).contains(&degrees[factor])
                };
                for factor in Vec::from_iter(node.operands().filter(is_curved_sum)) {
                    guards.push(self.near_zero(factor));
                }
            }
        }
    }

    /// The degree of each node under `roots` as a polynomial, in which the time and any function count as variables.
    pub fn product_degrees(&self, roots: &[Id]) -> NodeMap<u32> {
        let nodes = self.reachable(roots, |id| self.pace(id) < Pace::Time);
        let mut degrees = NodeMap::<u32>::like(&nodes);
        for id in nodes {
            let degree = match self.node(id) {
                _ if self.pace(id) < Pace::Time => 0,
                Node::Power(base, exponent) => degrees[base].saturating_mul(exponent),
                Node::Binary(Binary::Add | Binary::Subtract, a, b) => degrees[a].max(degrees[b]),
                Node::Binary(Binary::Multiply, a, b) => degrees[a].saturating_add(degrees[b]),
                _ => 1,
            };
            degrees.insert(id, degree);
        }
        degrees
    }

    /// The guard that makes the nodes see `factor` pass through ±1.
    fn near_zero(&mut self, factor: Id) -> Guard {
        let argument = self.by_formula(|formula| (1.0 + formula.term(factor).square()).id);
        Guard { hazard: Hazard::Pole, argument, power: None }
    }

    /// Whether `root` applies a function whose domain has an edge.
    pub fn has_holes(&self, root: Id) -> bool {
        let has_edge = |id: Id| self.node(id).has(Fact::HasEdge);
        self.reachable(&[root], |_| false).into_iter().any(|id| self.pace(id) >= Pace::Time && has_edge(id))
    }

    /// Whether any of `roots` takes a floor, or a sign on whose two sides it differs where the argument is 0.
    pub fn jumps(&mut self, roots: &[Id]) -> bool {
        let is_floor =
            |id: Id| matches!(self.node(id), Node::Unary(Unary::Floor, a) if self.pace(a) >= Pace::State);
        if self.varying(roots).into_iter().any(is_floor) {
            return true;
        }
        let signs = self.varying(roots).into_iter().filter_map(|id| match self.node(id) {
            Node::Unary(Unary::Sign, argument) if self.pace(argument) >= Pace::State => Some((id, argument)),
            _ => None,
        });
        signs.collect::<Vec<_>>().into_iter().any(|(sign, argument)| {
            let mut on_side = |side: f64| {
                let values = [(sign, self.constant(side)), (argument, self.constant(0.0))];
                self.replace(roots, |_, id| Some(values.iter().find(|value| value.0 == id)?.1))
            };
            on_side(1.0) != on_side(-1.0)
        })
    }

    fn add_guards(&mut self, id: Id, guards: &mut Vec<Guard>) {
        let (hazard, arguments) = match self.node(id) {
            // The root of a kink is no narrower than the kink, on which a step ends.
            Node::Unary(Unary::Sqrt, a) if matches!(self.node(a), Node::Unary(Unary::Abs, _)) => return,
            Node::Power(base, exponent) if f64::from(exponent) > STEEPEST_PLAIN_POWER => {
                let power = Some(self.constant(exponent.into()));
                return guards.push(Guard { hazard: Hazard::Peak, argument: base, power });
            }
            // Its switches are the zeros of a sine, which the nodes must resolve.
            Node::Unary(Unary::Floor | Unary::Cell, a) => {
                let sine = self.by_formula(|of| Unary::Floor.guarded(of.term(a))[0].id);
                self.add_guards(sine, guards);
                (Some(Hazard::Switch), vec![sine])
            }
            Node::Unary(Unary::Tan, a) => {
                let cosine = self.unary(Unary::Cos, a);
                self.add_factors(cosine, Hazard::Pole, guards);
                return self.add_guards(cosine, guards);
            }
            Node::Binary(Binary::Pow, base, exponent) => return self.add_power(base, exponent, guards),
            Node::Unary(function, a) => {
                (function.hazard(), self.by_formula(|of| ids(&function.guarded(of.term(a)))))
            }
            Node::Binary(function, a, b) => {
                (function.hazard(), self.by_formula(|of| ids(&function.guarded(of.term(a), of.term(b)))))
            }
            _ => return,
        };
        for (hazard, argument) in hazard.into_iter().cycle().zip(arguments) {
            // Signs are dropped, so that sin x and sin(−x) share a guard.
            let (factor, core) = self.split_factor(argument);
            match hazard {
                Hazard::Pole | Hazard::Switch => self.add_factors(argument, hazard, guards),
                _ => guards.push(Guard { hazard, argument: self.scale(factor.abs(), core), power: None }),
            }
        }
    }

    fn add_power(&mut self, base: Id, exponent: Id, guards: &mut Vec<Guard>) {
        let value = self.value(exponent);
        if self.pace(exponent) >= Pace::Time {
            let logarithm = self.unary(Unary::Log, base);
            let argument = self.multiply(exponent, logarithm);
            guards.push(Guard { hazard: Hazard::Exponent, argument, power: None });
        } else if value.is_none_or(|value| value.abs() > STEEPEST_PLAIN_POWER) {
            guards.push(Guard { hazard: Hazard::Peak, argument: base, power: Some(exponent) });
        }
        if !matches!(self.node(base), Node::Unary(Unary::Abs, _)) || value.is_some_and(|value| value < 0.0) {
            self.add_factors(base, Hazard::Pole, guards);
        }
    }

    /// Guards each factor that can make `id` small. A zero of the product may be a flat one, and theirs are simple.
    fn add_factors(&self, id: Id, hazard: Hazard, guards: &mut Vec<Guard>) {
        let is_product = |id: Id| match self.node(id) {
            Node::Binary(Binary::Multiply, ..) | Node::Power(..) => true,
            Node::Unary(Unary::Reciprocal, _) => hazard == Hazard::Switch,
            Node::Unary(function, _) => matches!(function, Unary::Sqrt | Unary::Nonzero | Unary::Abs),
            _ => false,
        };
        let mut factors = self.reachable(&[id], |id| !is_product(id));
        // A function with no zero guards its own argument.
        factors.retain(|&id| !is_product(id) && !self.node(id).has(Fact::NeverZero));
        guards.extend(factors.into_iter().map(|argument| Guard { hazard, argument, power: None }));
    }
}
