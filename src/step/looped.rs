//! A model's programs with its long sums as loops, so that their code does not grow with the number of terms.
//!
//! The force, its change and the bounds on its round-off are all sums over the terms. So a family's pattern is
//! staged like a small model, and each of its programs becomes a loop in that of the rest.

use super::dynamics::with_changes;
use super::{Dynamics, Needs, Problem, Rounding, Staged};
use crate::program::{
    Binary, Columns, Copied, FEWEST_OPERATIONS, Family, Graph, Input, Line, Loop, Name, Prelude, Program,
    Strand, common,
};
use std::sync::Arc;

pub fn staged(problem: &Problem) -> Staged {
    let (system, needs) = (&*problem.system, problem.needs(Rounding::HOST));
    if system.graph.size() < FEWEST_OPERATIONS || system.sites.is_some() {
        return problem.staged_for_host();
    }
    let mut graph = system.graph.clone();
    let (rest, families) = graph.families(&system.force);
    let sums: Vec<Sum<'_>> = families.iter().map(|family| Sum::new(problem, &graph, family, needs)).collect();
    let mut staged = Staged::new(Dynamics::with_force(problem, graph, &rest), needs);
    if !sums.is_empty() {
        let kept = Kept::add(&mut staged, &sums);
        sums.iter().for_each(|sum| sum.add_to(&mut staged, kept));
    }
    staged
}

/// A loop keeps no drive and no slope for its members, but finds them anew from the time and the state.
#[derive(Clone, Copy)]
struct Kept {
    /// The place of the time in the drive.
    time: usize,
    /// The place of the state in the slope. The time comes just before it.
    state: usize,
}

impl Kept {
    fn add(staged: &mut Staged, sums: &[Sum<'_>]) -> Self {
        let kept = Self { time: staged.drive.outputs.len(), state: staged.slope.outputs.len() + 1 };
        let copy = |program: &mut Program, from: Line, to: Name| {
            let line = program.push(from);
            program.write(to, program.outputs.len(), line);
        };
        copy(&mut staged.drive, Line::Read(Name::Time, 0), Name::Drive);
        copy(&mut staged.slope, Line::Read(Name::Drive, kept.time), Name::Slope);
        let places = sums.iter().flat_map(|sum| &sum.places).flat_map(|places| places.iter());
        for index in 0..places.max().map_or(0, |&last| last as usize + 1) {
            copy(&mut staged.slope, Line::Read(Name::State, index), Name::Slope);
        }
        kept
    }
}

/// A family, with the programs of one of its members.
struct Sum<'a> {
    problem: &'a Problem,
    family: &'a Family,
    each: Staged,
    coefficients: Copied,
    /// For each of its inputs, where each member's lies in the extended state.
    places: Vec<Arc<[u32]>>,
    /// For each of its addends, the force to which each member's belongs.
    roots: Vec<Vec<usize>>,
}

impl<'a> Sum<'a> {
    fn new(problem: &'a Problem, whole: &Graph, family: &'a Family, needs: Needs) -> Self {
        let (mut graph, mut columns, first) = (Graph::default(), Columns::after(0), &family.members[0].0);
        graph.entries = whole.entries.clone();
        let constant = |index: usize| {
            let column = Vec::from_iter(family.members.iter().map(|member| member.0.constants[index]));
            match common(&column).and_then(|id| whole.value(id)) {
                Some(value) => graph.constant(value),
                None => graph.input(columns.parameter(column)),
            }
        };
        let constants = Vec::from_iter((0..first.constants.len()).map(constant));
        let (count, groups) = (first.variables.len(), problem.groups());
        let variables = graph.inputs(Input::State, count);
        let addends = family.pattern.build(&mut graph, &variables, &constants);
        let force = with_changes(&mut graph, &addends, count, groups, groups * count);
        let each = Staged::new(
            Dynamics { graph, force, groups, inputs: groups * count, ..Dynamics::default() },
            needs,
        );
        let own = problem.system.width();
        let place = |input: usize, variable: usize| {
            variable / own * problem.width() + input / count * own + variable % own
        };
        let places = |input: usize| {
            family
                .members
                .iter()
                .map(|member| place(input, member.0.variables[input % count]) as u32)
                .collect()
        };
        let (coefficients, places) =
            (columns.copy(whole, &each.coefficients), (0..groups * count).map(places).collect());
        let roots = |addend: usize| family.members.iter().map(|member| member.1[addend].root).collect();
        Self { problem, family, each, coefficients, places, roots: (0..addends.len()).map(roots).collect() }
    }

    fn strand(&self, name: Name, entry: impl Fn(usize) -> usize) -> Strand {
        (name, (0..self.family.members.len()).map(|member| entry(member) as u32).collect())
    }

    fn add_to(&self, staged: &mut Staged, kept: Kept) {
        let (each, members, first) = (&self.each, &self.family.members, staged.coefficients.outputs.len());
        for line in staged.coefficients.inline(&self.coefficients.program, read) {
            staged.coefficients.write(Name::Coefficient, staged.coefficients.outputs.len(), line);
        }
        // Each member has signs and guards of its own, which follow those so far.
        let [signs, held, guards] =
            [&staged.signs, &staged.held_signs, &staged.guards].map(Program::entries_written);
        let own = |name: Name, index: usize| {
            let earlier = match name {
                Name::Signs => signs,
                Name::HeldSigns => held,
                _ => guards,
            };
            self.strand(name, |member| earlier + index * members.len() + member)
        };
        let source = |name: Name, index: usize| match name {
            Name::Coefficient => self.strand(name, |member| first + self.coefficients.place(index, member)),
            Name::Time => self.strand(Name::Drive, |_| kept.time),
            Name::Signs | Name::HeldSigns => own(name, index),
            _ => (name, self.places[index].clone()),
        };
        let from_slope = |name: Name, index: usize| match name {
            Name::Time => self.strand(Name::Slope, |_| kept.state - 1),
            Name::State => {
                self.strand(Name::Slope, |member| kept.state + self.places[index][member] as usize)
            }
            _ => source(name, index),
        };
        for (whole, part) in [
            (&mut staged.force, &each.force),
            (&mut staged.round_off, &each.round_off),
            (&mut staged.end_force, &each.end_force),
            (&mut staged.noise, &each.noise),
        ] {
            self.add_sum(whole, part, &source);
        }
        self.add_sum(&mut staged.change, &preceded(&each.change, &each.slope, Name::Slope), &from_slope);
        for (whole, part) in [
            (&mut staged.signs, &each.signs),
            (&mut staged.held_signs, &each.held_signs),
            (&mut staged.guards, &each.guards),
            (&mut staged.guard_round_off, &each.guard_round_off),
        ] {
            let writes = part.targets.iter().map(|&(name, index)| own(name, index)).collect();
            whole.preludes.extend(self.repeated(part, &source, writes));
        }
        staged.hazards.extend(each.hazards.iter().flat_map(|&hazard| vec![hazard; members.len()]));
    }

    /// `part` has one or more rows, with an entry for each addend of each group.
    fn add_sum(&self, whole: &mut Program, part: &Program, source: Source<'_>) {
        let (addends, own) = (self.roots.len(), self.problem.system.width());
        let total = |output: usize| {
            let (first, roots) = (output / addends * own, &self.roots[output % addends]);
            self.strand(Name::Summed, |member| first + roots[member])
        };
        if let Some(looped) = self.repeated(part, source, (0..part.outputs.len()).map(total).collect()) {
            add_sums(whole);
            whole.preludes.push(looped);
        }
    }

    fn repeated(&self, part: &Program, source: Source<'_>, writes: Vec<Strand>) -> Option<Prelude> {
        if writes.is_empty() {
            return None;
        }
        // A loop counts its turns by what it reads, so it always reads something.
        let (mut body, mut operands) = (Program::default(), vec![(Name::State, 0)]);
        body.outputs = body.inline(&preceded(part, &self.each.drive, Name::Drive), |body, name, index| {
            let place = operands.iter().position(|&known| known == (name, index)).unwrap_or(operands.len());
            operands.extend((place == operands.len()).then_some((name, index)));
            read(body, Name::Operand, place)
        });
        let reads = operands.into_iter().map(|(name, index)| source(name, index)).collect();
        Some(Prelude::Loop(Loop { body, instances: self.family.members.len(), reads, writes }))
    }
}

/// Where the members have an entry of one of their arrays.
type Source<'a> = &'a dyn Fn(Name, usize) -> Strand;

fn read(program: &mut Program, name: Name, index: usize) -> usize {
    program.push(Line::Read(name, index))
}

/// The outputs of `later`, which takes the array `name` from those of `earlier`.
fn preceded(later: &Program, earlier: &Program, name: Name) -> Program {
    let mut program = Program::default();
    let given = program.inline(earlier, read);
    program.outputs =
        program.inline(
            later,
            |program, array, index| {
                if array == name { given[index] } else { read(program, array, index) }
            },
        );
    program
}

/// Makes a program clear `Name::Summed` first, and add it to its outputs, unless it already does.
fn add_sums(program: &mut Program) {
    if !program.preludes.is_empty() {
        return;
    }
    let mut clear = Program::default();
    let zero = clear.push(Line::Constant(0));
    for index in 0..program.outputs.len() {
        clear.write(Name::Summed, index, zero);
        let sum = read(program, Name::Summed, index);
        program.outputs[index] = program.push(Line::Binary(Binary::Add, program.outputs[index], sum));
    }
    program.preludes.push(Prelude::Once(clear));
}
