//! `[measure.along]`: what the engines gather for it, and the values that a finished row gives.

use crate::engine::Row;
use crate::error::{Result, require};
use crate::limits;
use crate::model::{Meaning, Scope, System, names_in, parse_measured};
use crate::output::names;
use crate::program::{Binary, Graph, Id, Input, Node, Pace, Point, Program, Unary};
use crate::step::gauged::{Gauged, has_switch};
use crate::step::{Problem, Surface};
use crate::study::Along;
use std::collections::BTreeMap;

const PLACE: &str = "measure.along";

pub struct Gathered {
    pub gauged: Gauged,
    /// The extremes' functions.
    heights: Program,
    /// The values in order of name, from the final state and these variations: the greatest value of each extreme,
    /// each integral, and the time span.
    values: Program,
    /// The surfaces of the switches, which a fixed step must watch for.
    pub kinks: Vec<Surface>,
}

/// The lists of a [`Gauged`] while they grow.
#[derive(Default)]
struct Lists {
    extremes: Vec<Id>,
    integrands: Vec<Id>,
    /// For the extremes, and for the integrands.
    resolved: [Vec<Id>; 2],
}

impl Gathered {
    pub fn new(wanted: &BTreeMap<String, Along>, system: &mut System) -> Result<Self> {
        require!(wanted.len() <= limits::ALONG, "{PLACE}: the limit is {} values", limits::ALONG);
        names::check(wanted.keys().map(String::as_str)).map_err(|error| error.within(PLACE))?;
        let scope = if wanted.is_empty() { Scope::default() } else { system.scope_to_measure() };
        let (mut lists, mut values) = (Lists::default(), BTreeMap::new());
        for (name, along) in wanted.iter().filter(|(_, along)| !matches!(along, Along::End(_))) {
            let function = read(name, along, &scope, system)?;
            values.insert(name.as_str(), lists.add(&mut system.graph, along, function));
        }
        read_ends(wanted, &scope, system, &mut values)?;
        let gauged = Gauged::new(lists.extremes, lists.integrands, lists.resolved);
        let switches = gauged.switches(&mut system.graph).into_iter();
        let kink = |switch| Surface {
            is_kink: true,
            has_holes: system.graph.has_holes(switch),
            ..Surface::of(switch)
        };
        Ok(Self {
            heights: system.program(&gauged.extremes),
            values: system.program(&Vec::from_iter(values.into_values())),
            kinks: switches.map(kink).collect(),
            gauged,
        })
    }

    /// Has a row begin to gather at this point, which is its own. Its tallies are 0.
    pub fn begin(&self, problem: &Problem, point: Point<'_>, carried: &mut [f64], notes: &mut [f64]) {
        if !self.gauged.extremes.is_empty() {
            let heights = self.heights.values(point);
            carried[problem.size() + problem.entries().gauged.start..][..heights.len()]
                .copy_from_slice(&heights);
            notes[..heights.len()].copy_from_slice(&heights);
        }
    }

    /// The values of a row that has come to `point`, in order of name.
    pub fn values(&self, problem: &Problem, row: &Row<&[f64]>, point: Point<'_>) -> Vec<f64> {
        let tallies = Vec::from_iter(row.carried().skip(problem.size() + problem.entries().gauged.start));
        let (bounds, integrals) = tallies.split_at(self.gauged.extremes.len());
        let mut results = vec![0.0; SPAN + 1];
        for (which, height) in self.heights.values(point).into_iter().enumerate() {
            let has_value = bounds[which].is_finite() && height.is_finite();
            results[which] = if has_value { row.notes[which].max(height) } else { f64::NAN };
        }
        results[INTEGRALS..][..self.gauged.integrands.len()]
            .copy_from_slice(&integrals[..self.gauged.integrands.len()]);
        let at_kinks = &row.notes[problem.note_of(problem.surfaces.len())..];
        results[INTEGRALS..].iter_mut().zip(at_kinks).for_each(|(integral, gain)| *integral += gain);
        results[SPAN] = row.elapsed().abs();
        self.values.values(point.varied(&results))
    }
}

/// The steps that resolve a motion also show the humps of a polynomial in it, up to this degree.
const HIGHEST_PLAIN_DEGREE: u32 = 4;

/// Where the integrals and the span lie among the variations.
const INTEGRALS: usize = limits::ALONG;
const SPAN: usize = 2 * limits::ALONG;

fn read(name: &str, along: &Along, scope: &Scope, system: &mut System) -> Result<Id> {
    let (key, text) = along.parts();
    parse_measured(system, scope, text.text(), false)
        .map_err(|error| error.within(format!("{PLACE}.{name}.{key}")))
}

/// Adds each `end` to the `values`, after those that it uses.
fn read_ends<'a>(
    wanted: &'a BTreeMap<String, Along>,
    scope: &Scope,
    system: &mut System,
    values: &mut BTreeMap<&'a str, Id>,
) -> Result<()> {
    let mut waiting = Vec::new();
    for (name, along) in wanted.iter().filter(|(name, _)| !values.contains_key(name.as_str())) {
        let mut used =
            names_in(along.parts().1.text()).map_err(|error| error.within(format!("{PLACE}.{name}.end")))?;
        used.retain(|other| other != name && wanted.contains_key(other));
        for other in &used {
            require!(
                scope.get(other).is_none(),
                "{PLACE}.{name}.end: `{other}` is a name of the model and of `along`; rename the one in `along`"
            );
        }
        waiting.push((name, along, used));
    }
    let mut scope = scope.clone();
    values.iter().for_each(|(name, &value)| scope.offer(name, Meaning::Value(value)));
    while let Some(next) =
        waiting.iter().position(|(.., used)| used.iter().all(|one| values.contains_key(one.as_str())))
    {
        let (name, along, _) = waiting.remove(next);
        let value = read(name, along, &scope, system)?;
        require!(
            !system.graph.uses(&system.at_start, |input| matches!(input, Input::Variation(_))),
            "{PLACE}.{name}.end: the other values are not known at the start; take them out of start()"
        );
        scope.offer(name, Meaning::Value(value));
        values.insert(name, value);
    }
    let names = Vec::from_iter(waiting.iter().map(|(name, ..)| name.as_str()));
    require!(
        names.is_empty(),
        "{PLACE}: {} use each other in a circle; write one of them out",
        names.join(" and ")
    );
    Ok(())
}

impl Lists {
    /// Returns the node of the value.
    fn add(&mut self, graph: &mut Graph, along: &Along, function: Id) -> Id {
        if graph.pace(function) < Pace::Time && !matches!(along, Along::Integral(_)) {
            return function;
        }
        match along {
            Along::Max(_) => self.extreme(graph, function, 1.0),
            Along::Min(_) => self.extreme(graph, function, -1.0),
            _ => {
                // The dip of a root looks like a kink from afar, so the quadrature's own error finds it.
                self.resolved[1].push(match graph.node(function) {
                    Node::Unary(Unary::Sqrt, square) if !has_switch(graph, &[square]) => square,
                    _ => function,
                });
                let integral =
                    graph.input(Input::Variation(INTEGRALS + place_in(&mut self.integrands, function)));
                let span = graph.input(Input::Variation(SPAN));
                let mean = graph.divide(integral, span);
                if let Along::Mean(_) = along { graph.select(span, mean, function) } else { integral }
            }
        }
    }

    /// The greatest value for a `sense` of 1, and the least for −1. A distance and a magnitude have kinks at 0, which
    /// their squares have not, and which do not matter to a maximum.
    fn extreme(&mut self, graph: &mut Graph, function: Id, sense: f64) -> Id {
        // A logarithm has its extremes where its argument does, even if that touches 0 elsewhere.
        match graph.node(function) {
            Node::Unary(Unary::Log, argument) => {
                let extreme = self.extreme(graph, argument, sense);
                return graph.unary(Unary::Log, extreme);
            }
            Node::Binary(Binary::Multiply, factor, rest) if graph.value(factor).is_some() => {
                let extreme = self.extreme(graph, rest, sense * graph.value(factor).map_or(1.0, f64::signum));
                return graph.multiply(factor, extreme);
            }
            _ => {}
        }
        let (smooth, resolved, is_squared) = match graph.node(function) {
            Node::Unary(Unary::Sqrt, square) => (square, square, true),
            Node::Unary(Unary::Abs, signed) if sense < 0.0 => (graph.power(signed, 2), signed, true),
            Node::Unary(Unary::Abs, signed) => (function, signed, false),
            _ => (function, function, false),
        };
        self.resolved[0].push(resolved);
        // It turns many times faster than the motion. The error of its integral makes the nodes follow it.
        if graph.product_degrees(&[resolved])[resolved] > HIGHEST_PLAIN_DEGREE {
            place_in(&mut self.integrands, resolved);
        }
        let height = graph.scale(sense, smooth);
        let greatest = graph.input(Input::Variation(place_in(&mut self.extremes, height)));
        graph.by_formula(|formula| {
            let value = sense * formula.term(greatest);
            // Round-off may take the square of a near miss below 0.
            if is_squared { (-value).otherwise(value).apply(Unary::Sqrt) } else { value }.id
        })
    }
}

fn place_in(list: &mut Vec<Id>, id: Id) -> usize {
    let place = list.iter().position(|&other| other == id).unwrap_or(list.len());
    list.extend((place == list.len()).then_some(id));
    place
}
