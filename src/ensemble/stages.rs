//! Puts an ensemble's formulas in order, each after the values that it uses.

use super::random::Random;
use super::rules::{Rule, Rules};
use super::values::Law;
use crate::program::{Id, Input, Node, Point, Program};
use foldhash::HashMap;

/// Formulas that use only earlier stages.
struct Stage {
    slots: Vec<(usize, Option<Law>)>,
    /// Two outputs for each slot.
    program: Program,
}

pub struct Stages {
    stages: Vec<Stage>,
    dimension: usize,
    /// The slots among theirs that differ by trajectory.
    pub varying: Vec<usize>,
}

/// Why there is no order.
pub enum Knot {
    /// This slot's formula comes back to it.
    Circle(usize),
    /// The first slot's formula uses the second, which is set after all formulas.
    Late(usize, usize),
}

/// What is known of a node: the stages that must run before it, and whether it differs by trajectory.
type Need = (usize, bool);

impl Stages {
    /// The slots from `first_column` on hold a file's row.
    pub fn new(
        rules: &mut Rules,
        first_column: usize,
        is_late: impl Fn(usize) -> bool,
    ) -> Result<Self, Knot> {
        let derived = |(&slot, rule): (&usize, &Rule)| match *rule {
            Rule::Derived(law, nodes) => Some((slot, law, nodes)),
            _ => None,
        };
        let derived: Vec<_> = rules.by_slot.iter().filter_map(derived).collect();
        let (mut needs, mut stages, mut varying) = (HashMap::default(), Vec::new(), Vec::new());
        for (slot, law, nodes) in derived {
            let node = rules.node(slot);
            let (stage, varies) = need(rules, [slot, first_column], node, &is_late, &mut needs)?;
            stages.resize(stages.len().max(stage), (Vec::new(), Vec::new()));
            stages[stage - 1].0.push((slot, law));
            stages[stage - 1].1.extend(nodes);
            varying.extend(varies.then_some(slot));
        }
        let stage =
            |(slots, nodes): (_, Vec<Id>)| Stage { slots, program: Program::of_inputs(&rules.graph, &nodes) };
        Ok(Self { stages: stages.into_iter().map(stage).collect(), dimension: rules.dimension, varying })
    }

    pub fn is_empty(&self) -> bool {
        self.stages.is_empty()
    }

    /// Returns the first slot that gets no finite value. Its formula leaves NaN there.
    pub fn fill(&self, start: &mut [f64], time: f64, random: &mut Random) -> Option<usize> {
        let mut failed = None;
        for stage in &self.stages {
            let (state, others) = start.split_at(self.dimension);
            let values = stage.program.values(Point::new(state, others, time));
            for (&(slot, law), &[a, b]) in stage.slots.iter().zip(values.as_chunks().0) {
                start[slot] =
                    law.map_or(a, |law| law.check([a, b]).map_or(f64::NAN, |()| random.draw(law, [a, b])));
                failed = failed.or((!start[slot].is_finite()).then_some(slot));
            }
        }
        failed
    }
}

/// A search in depth with its own stack, since a recurrence may be as long as an array. A node that is being
/// searched is `None` in `needs`.
fn need(
    rules: &Rules,
    [user, first_column]: [usize; 2],
    root: Id,
    is_late: &impl Fn(usize) -> bool,
    needs: &mut HashMap<Id, Option<Need>>,
) -> Result<Need, Knot> {
    let mut pending = vec![(root, user, false)];
    while let Some((id, user, is_searched)) = pending.pop() {
        let slot = match rules.graph.node(id) {
            Node::Input(Input::State(index)) => Some(index),
            Node::Input(Input::Parameter(index)) => Some(rules.dimension + index),
            _ => None,
        };
        let (used, own): (Vec<Id>, Need) = match (slot, slot.and_then(|slot| rules.by_slot.get(&slot))) {
            (_, Some(&Rule::Derived(law, nodes))) => (nodes.into(), (1, law.is_some())),
            (_, Some(rule)) => (Vec::new(), (0, !matches!(rule, Rule::Fixed(_)))),
            (Some(slot), None) if is_late(slot) => return Err(Knot::Late(user, slot)),
            _ => (rules.graph.node(id).operands().collect(), (0, slot >= Some(first_column))),
        };
        match needs.get(&id) {
            Some(Some(_)) => {}
            Some(None) if !is_searched => return Err(Knot::Circle(user)),
            Some(None) => {
                let of_used = used.iter().filter_map(|id| needs[id]);
                let (stages, varies) = of_used.fold((0, own.1), |a, b| (a.0.max(b.0), a.1 || b.1));
                needs.insert(id, Some((stages + own.0, varies)));
            }
            None => {
                needs.insert(id, None);
                pending.push((id, user, true));
                pending.extend(used.into_iter().map(|id| (id, slot.unwrap_or(user), false)));
            }
        }
    }
    Ok(needs[&root].unwrap_or_default())
}
