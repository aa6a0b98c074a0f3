//! Tells which table a trajectory that failed was leaving.

use super::Driver;
use crate::engine::Batch;
use crate::program::{Binary, Node, Point, Program};

impl Driver<'_> {
    pub(super) fn name_tables_left(&mut self, last: &Batch, states: &[f64], times: &[f64]) {
        let system = &self.parts.plan.system;
        let failed = Vec::from_iter((0..last.len()).filter(|&row| last.progress[row].status().is_failure()));
        if system.tables.is_empty() || failed.is_empty() {
            return;
        }
        let mut graph = system.graph.clone();
        let edge = |id| match graph.node(id) {
            Node::Binary(Binary::Within, table, margin) => Some((graph.value(table)? as usize, margin)),
            _ => None,
        };
        let (tables, margins): (Vec<usize>, Vec<_>) =
            graph.reachable(&system.force, |_| false).into_iter().filter_map(edge).unzip();
        let rates = system.rates_of(&mut graph, &margins);
        let program = Program::of_inputs(&graph, &[margins, rates].concat());
        let (step, mut is_left) =
            (self.parts.method.fixed_step().unwrap_or(0.0), vec![false; system.tables.len()]);
        for row in failed {
            let state = &states[row * system.dimension()..][..system.dimension()];
            let values = program.values(Point::new(state, last.row(row).parameters, times[row]));
            // Within a cell of the edge, or within two fixed steps.
            for ((&table, &margin), rate) in tables.iter().zip(&values).zip(&values[tables.len()..]) {
                is_left[table] |= margin < 1.0 || margin < 1.0 + 2.0 * step * rate.abs();
            }
        }
        for (table, _) in system.tables.iter().zip(is_left).filter(|(_, is_left)| *is_left) {
            self.warn(format!(
                "trajectories failed at the edge of the table `{}`; widen it, or end them there by an event with stop = true",
                table.name
            ));
        }
    }
}
