//! An event of the study as the surface that engines watch for.

use crate::error::{Result, require};
use crate::model::{System, parse};
use crate::program::{Binary, Input, Unary};
use crate::step::Surface;
use crate::study::{Direction, Event};

pub fn surface(event: &Event, system: &mut System) -> Result<Surface> {
    let place = |key: &str| format!("event `{}`, {key}", event.name);
    require!(
        event.period.is_none_or(|period| period > 0.0 && period.is_finite()),
        "{}: must be positive",
        place("period")
    );
    let scope = system.scope_with_energy();
    let function =
        parse(&mut system.graph, &scope, event.when.text()).map_err(|error| error.within(place("when")))?;
    require!(
        system.graph.uses(&[function], |input| !matches!(input, Input::Parameter(_))),
        "{}: never changes; use a variable or `t` in it",
        place("when")
    );
    let function = system.graph.bounded(&[function])[0];
    let sense = match event.direction {
        Direction::Up => 1.0,
        Direction::Down => -1.0,
        Direction::Both => 0.0,
    };
    // As an inner angle it may pass five levels between two nodes. One with a branch cut has few to pass.
    let graph = &mut system.graph;
    let resolved = match event.period.filter(|_| !graph.applies(&[function], Binary::Atan2)) {
        Some(period) => {
            let angle = graph.scale(0.1 / period, function);
            graph.unary(Unary::Sin, angle)
        }
        None => function,
    };
    Ok(Surface {
        function,
        resolved,
        has_holes: graph.has_holes(function),
        sense,
        period: event.period,
        stop: event.stop,
    })
}
