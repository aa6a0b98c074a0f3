//! The arguments of a model's functions. They are smooth where the force is not, so a step that resolves
//! them has stepped over no narrow feature.

use crate::program::{Binary, Graph, Id, Node, Pace, Unary};

/// A lower power has no peak that the nodes could miss, once they resolve its base.
const STEEPEST_PLAIN_POWER: f64 = 8.0;

/// A sine within another argument, as in exp(−(100 sin t)²), must itself look like a parabola between the
/// nodes. So its angle counts this many times.
const INNER_ANGLE: f64 = 4.0;

/// A higher power within another argument, as in exp(−u¹⁰⁰), may overflow, so its base is guarded too.
const HIGHEST_INNER_POWER: f64 = 3.0;

/// What an argument must not do between two points of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Hazard {
    /// Change its sign: that of `abs`.
    Switch,
    /// Pass quickly through the range in which an exponential is neither nothing nor everything.
    Exponent,
    /// Change by much: that of a sine.
    Angle,
    /// Change by a large factor: a divisor, or that of a root or a logarithm.
    Pole,
    /// Have a maximum that a high power makes into a spike.
    Peak,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Guard {
    pub hazard: Hazard,
    pub argument: Id,
    /// For a peak, the exponent of its power.
    pub power: Option<Id>,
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
        guards.sort_unstable();
        guards.dedup();
        guards
    }

    /// Adds to `guards` what makes the arguments in `surveyed` fit to be surveyed.
    fn resolve_inner_functions(&mut self, surveyed: &[Id], guards: &mut Vec<Guard>) {
        let mut angles = Vec::new();
        for id in self.reachable(surveyed, |id| self.pace(id) < Pace::Time) {
            let base = match self.node(id) {
                _ if self.pace(id) < Pace::Time => continue,
                Node::Unary(Unary::Sin | Unary::Cos | Unary::Tan, _) => {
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
            let one = self.constant(1.0);
            guards.push(Guard {
                hazard: Hazard::Pole,
                argument: self.square_length([one, base]),
                power: None,
            });
        }
        for guard in guards.iter_mut().filter(|guard| angles.contains(guard)) {
            guard.argument = self.scale(INNER_ANGLE, guard.argument);
        }
    }

    /// Whether `root` applies a function whose domain has an edge.
    pub fn has_holes(&self, root: Id) -> bool {
        let has_edge = |id: Id| {
            matches!(
                self.node(id),
                Node::Unary(
                    Unary::Sqrt | Unary::Log | Unary::Log1p | Unary::Asin | Unary::Acos | Unary::Reciprocal,
                    _
                ) | Node::Binary(Binary::Pow, ..)
            )
        };
        self.reachable(&[root], |_| false).into_iter().any(|id| self.pace(id) >= Pace::Time && has_edge(id))
    }

    /// Whether any of `roots` takes a sign, and differs on its two sides where its argument is 0.
    pub fn jumps(&mut self, roots: &[Id]) -> bool {
        let signs = self.varying(roots).into_iter().filter_map(|id| match self.node(id) {
            Node::Unary(Unary::Sign, argument) if self.pace(argument) >= Pace::State => Some((id, argument)),
            _ => None,
        });
        signs.collect::<Vec<_>>().into_iter().any(|(sign, argument)| {
            let mut on_side = |side: f64| {
                let values = [(sign, self.constant(side)), (argument, self.constant(0.0))];
                self.with_replaced(roots, &values)
            };
            on_side(1.0) != on_side(-1.0)
        })
    }

    fn add_guards(&mut self, id: Id, guards: &mut Vec<Guard>) {
        let (hazard, argument) = match self.node(id) {
            Node::Unary(Unary::Abs | Unary::Sign, a) => (Hazard::Switch, a),
            Node::Unary(
                Unary::Exp | Unary::Sinh | Unary::Cosh | Unary::Tanh | Unary::LogCosh | Unary::Logistic,
                a,
            ) => (Hazard::Exponent, a),
            Node::Binary(Binary::LogAddExp, a, b) => (Hazard::Exponent, self.subtract(a, b)),
            Node::Unary(Unary::Sin | Unary::Cos | Unary::Tan, a) => (Hazard::Angle, a),
            // The root of a kink is no narrower than the kink, on which a step ends.
            Node::Unary(Unary::Sqrt, a) if matches!(self.node(a), Node::Unary(Unary::Abs, _)) => return,
            Node::Unary(Unary::Reciprocal | Unary::Sqrt | Unary::Log, a) => return self.add_poles(a, guards),
            Node::Unary(Unary::Log1p, a) => {
                let one = self.constant(1.0);
                (Hazard::Pole, self.add(one, a))
            }
            Node::Unary(Unary::Atan, a) => {
                let one = self.constant(1.0);
                (Hazard::Pole, self.square_length([one, a]))
            }
            Node::Binary(Binary::Atan2, a, b) => (Hazard::Pole, self.square_length([a, b])),
            Node::Unary(Unary::Asin | Unary::Acos, a) => {
                let one = self.constant(1.0);
                let factors = [self.subtract(one, a), self.add(one, a)];
                return factors.into_iter().for_each(|factor| self.add_poles(factor, guards));
            }
            Node::Power(base, exponent) if f64::from(exponent) > STEEPEST_PLAIN_POWER => {
                let power = Some(self.constant(exponent.into()));
                return guards.push(Guard { hazard: Hazard::Peak, argument: base, power });
            }
            Node::Binary(Binary::Pow, base, exponent) => return self.add_power(base, exponent, guards),
            _ => return,
        };
        let (factor, core) = self.split_factor(argument);
        let argument = if hazard == Hazard::Switch { core } else { self.scale(factor.abs(), core) };
        guards.push(Guard { hazard, argument, power: None });
    }

    fn square_length(&mut self, sides: [Id; 2]) -> Id {
        let squares = sides.map(|side| self.power(side, 2));
        self.sum(&squares)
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
            self.add_poles(base, guards);
        }
    }

    /// Guards each factor that can make `id` small.
    fn add_poles(&self, id: Id, guards: &mut Vec<Guard>) {
        let is_product = |id: Id| match self.node(id) {
            Node::Binary(Binary::Multiply, ..) | Node::Power(..) => true,
            Node::Unary(function, _) => matches!(function, Unary::Sqrt | Unary::Nonzero | Unary::Abs),
            _ => false,
        };
        // The functions among these guard their own arguments.
        let has_no_zero = |id: Id| {
            matches!(
                self.node(id),
                Node::Unary(Unary::Reciprocal | Unary::Exp | Unary::Cosh | Unary::Logistic, _)
            )
        };
        let factors = self
            .reachable(&[id], |id| !is_product(id))
            .into_iter()
            .filter(|&id| !is_product(id) && !has_no_zero(id));
        guards.extend(factors.map(|argument| Guard { hazard: Hazard::Pole, argument, power: None }));
    }
}
