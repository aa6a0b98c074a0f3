//! The test for an event within a step, as a formula that every engine evaluates.
//!
//! It is given the event function on the step's polynomial, at both ends and at the nodes, and errs
//! towards an alarm: the driver looks closer.

use super::{Alarms, Problem, Surface};
use crate::model::{Binary, Graph, Id, Name, Program, Unary};

/// The event functions and then the scales of their round-off, from the extended state.
pub fn functions(problem: &Problem) -> Program {
    if problem.surfaces.is_empty() {
        return Program::default();
    }
    let (mut graph, functions) = (problem.system.graph.clone(), problem.event_functions());
    let round_off = graph.own_round_off(&functions, problem.system.dimension());
    let own = problem.own_inputs(&mut graph);
    let outputs = graph.substitute(&[functions, round_off].concat(), &own);
    Program::of_inputs(&graph, &outputs)
}

/// For each event two numbers: one that is negative if the event may lie in the step, and one that is
/// positive if the function crosses each level at most once.
pub fn program(problem: &Problem) -> Program {
    let points: Vec<f64> = [vec![0.0], problem.tableau.nodes(), vec![1.0]].concat();
    let events = problem.surfaces.len();
    let mut graph = Graph::default();
    let values = graph.named(Name::EventAtPoints, points.len() * events);
    let noise = graph.named(Name::EventNoise, events);
    let step = graph.named(Name::Step, 1)[0];
    let direction = graph.unary(Unary::Sign, step);
    let mut outputs = Vec::new();
    for (event, surface) in problem.surfaces.iter().enumerate() {
        let values: Vec<Id> = values[event..].iter().step_by(events).copied().collect();
        let sense = graph.scale(surface.sense, direction);
        outputs.extend(verdicts(&mut graph, surface, &points, &values, noise[event], sense));
    }
    Program::new(&graph, &[], &[(Name::Verdict, &outputs)])
}

/// Reads the outputs of [`program`].
pub fn alarms(verdicts: impl Iterator<Item = f64>) -> Alarms {
    let mut alarms = Alarms::default();
    for (index, verdict) in verdicts.enumerate() {
        alarms.near |= u32::from(index % 2 == 0 && verdict < 0.0) << (index / 2);
        alarms.plain |= u32::from(index % 2 == 1 && verdict > 0.0) << (index / 2);
    }
    alarms
}

fn verdicts(
    graph: &mut Graph,
    surface: &Surface,
    points: &[f64],
    values: &[Id],
    noise: Id,
    sense: Id,
) -> [Id; 2] {
    let gaps: Vec<f64> = points.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let rises: Vec<Id> = values.windows(2).map(|pair| graph.subtract(pair[1], pair[0])).collect();
    let bend = bend(graph, &gaps, &rises);
    let widest = gaps.iter().copied().fold(0.0, f64::max);
    // Within a gap the function leaves its chord by bend·gap²/8 at most. This allows twice that, and
    // is doubled again like the distances below.
    let (sag, blur) = (graph.scale(widest * widest / 2.0, bend), graph.scale(16.0, noise));
    let margin = graph.add(sag, blur);
    let overall = graph.subtract(values[values.len() - 1], values[0]);
    let overall = graph.unary(Unary::Sign, overall);
    let (mut clear, mut plain) = (Vec::new(), Vec::new());
    for ((pair, &rise), gap) in values.windows(2).zip(&rises).zip(&gaps) {
        let distance = twice_distance(graph, surface.period, pair, rise);
        let apart = graph.subtract(distance, margin);
        // A narrow gap rises less, so its slope is held against what the widest may bend.
        let turn = graph.scale(gap / widest, sag);
        let least = graph.add(turn, blur);
        // Positive if the gap is monotonic in the direction of `sign`.
        let steady = |graph: &mut Graph, sign: Id| {
            let along = graph.multiply(sign, rise);
            let twice = graph.scale(0.5, along);
            let steady = graph.subtract(twice, least);
            graph.binary(Binary::Max, apart, steady)
        };
        let against = graph.scale(-1.0, sense);
        clear.push(if surface.sense == 0.0 { apart } else { steady(graph, against) });
        plain.push(steady(graph, overall));
    }
    [graph.reduce(Binary::Min, &clear), graph.reduce(Binary::Min, &plain)]
}

/// The largest second divided difference, as a second derivative.
fn bend(graph: &mut Graph, gaps: &[f64], rises: &[Id]) -> Id {
    let slopes: Vec<Id> = gaps.iter().zip(rises).map(|(gap, &rise)| graph.scale(1.0 / gap, rise)).collect();
    let bend = |(slopes, gaps): (&[Id], &[f64])| {
        let turn = graph.subtract(slopes[1], slopes[0]);
        let turn = graph.abs(turn);
        graph.scale(2.0 / (gaps[0] + gaps[1]), turn)
    };
    let bends: Vec<Id> = slopes.windows(2).zip(gaps.windows(2)).map(bend).collect();
    graph.reduce(Binary::Max, &bends)
}

/// Twice the distance from the range between two values to the nearest level; negative if it holds one.
fn twice_distance(graph: &mut Graph, period: Option<f64>, pair: &[Id], rise: Id) -> Id {
    let mut centre = graph.sum(pair);
    if let Some(period) = period {
        let periods = graph.scale(0.5 / period, centre);
        let whole = graph.unary(Unary::Round, periods);
        let level = graph.scale(2.0 * period, whole);
        centre = graph.subtract(centre, level);
    }
    let (offset, reach) = (graph.abs(centre), graph.abs(rise));
    graph.subtract(offset, reach)
}

/// The arrays that [`program`] needs.
pub fn arrays(problem: &Problem) -> [(Name, usize); 4] {
    let (points, events) = (problem.tableau.k() + 2, problem.surfaces.len());
    [
        (Name::Step, 1),
        (Name::EventAtPoints, points * events),
        (Name::EventNoise, events),
        (Name::Verdict, 2 * events),
    ]
}
