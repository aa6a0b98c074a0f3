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

pub fn staged(problem: &Problem) -> Staged {
    let (system, needs) = (&*problem.system, problem.needs(Rounding::HOST));
    if system.graph.size() < FEWEST_OPERATIONS || system.sites.is_some() {
        return problem.staged_for_host();
    }
    let mut graph = system.graph.clone();
    let (rest, families) = graph.families(&system.force);
    let sums: Vec<Sum<'_>> = families.iter().map(|family| Sum::new(problem, &graph, family, needs)).collect();
    let mut staged = Staged::new(Dynamics::with_force(problem, graph, &rest), needs);
    // The loops take the change of the force from the state itself, which follows the slope of the rest.
    let first_slope = staged.slope.outputs.len();
    for index in 0..sums.iter().map(Sum::extent).max().unwrap_or(0) {
        let line = staged.slope.push(Line::Read(Name::State, index));
        staged.slope.write(Name::Slope, first_slope + index, line);
    }
    sums.iter().for_each(|sum| sum.add_to(&mut staged, first_slope));
    staged
}

/// A family, with the programs of one of its members.
struct Sum<'a> {
    problem: &'a Problem,
    family: &'a Family,
    each: Staged,
    coefficients: Copied,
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
        Self { problem, family, coefficients: columns.copy(whole, &each.coefficients), each }
    }

    fn strand(&self, name: Name, entry: impl Fn(usize) -> usize) -> Strand {
        (name, (0..self.family.members.len()).map(|member| entry(member) as u32).collect())
    }

    /// Where a member's input lies in the extended state.
    fn place(&self, member: usize, input: usize) -> usize {
        let (variables, own) = (&self.family.members[member].0.variables, self.problem.system.width());
        let (group, variable) = (input / variables.len(), variables[input % variables.len()]);
        variable / own * self.problem.width() + group * own + variable % own
    }

    /// How much of the extended state it reads.
    fn extent(&self) -> usize {
        let inputs = self.problem.groups() * self.family.members[0].0.variables.len();
        let of_member = |member| (0..inputs).map(move |input| self.place(member, input) + 1);
        (0..self.family.members.len()).flat_map(of_member).max().unwrap_or(0)
    }

    fn add_to(&self, staged: &mut Staged, first_slope: usize) {
        let (each, members, first) = (&self.each, &self.family.members, staged.coefficients.outputs.len());
        let read = |program: &mut Program, name, index| program.push(Line::Read(name, index));
        for line in staged.coefficients.inline(&self.coefficients.program, read) {
            staged.coefficients.write(Name::Coefficient, staged.coefficients.outputs.len(), line);
        }
        let source = |name: Name, index: usize| match name {
            Name::Coefficient => self.strand(name, |member| first + self.coefficients.place(index, member)),
            Name::Slope => self.strand(name, |member| first_slope + self.place(member, index)),
            _ => self.strand(name, |member| self.place(member, index)),
        };
        let repeated = |program: &Program, writes: Vec<Strand>| {
            let (mut body, mut operands) = (Program::default(), Vec::new());
            body.outputs = body.inline(program, |body, name, index| {
                let known = operands.iter().position(|&known| known == (name, index));
                operands.extend(known.is_none().then_some((name, index)));
                body.push(Line::Read(Name::Operand, known.unwrap_or(operands.len() - 1)))
            });
            // A loop counts its turns by what it reads.
            operands.extend(operands.is_empty().then_some((Name::State, 0)));
            let reads = operands.into_iter().map(|(name, index)| source(name, index)).collect();
            Prelude::Loop(Loop { body, instances: members.len(), reads, writes })
        };
        // Each of these has one or more rows, with an entry for each addend of each group.
        let (addends, own) = (members[0].1.len(), self.problem.system.width());
        let total = |output: usize| {
            self.strand(Name::Summed, |member| {
                output / addends * own + members[member].1[output % addends].root
            })
        };
        for (whole, part) in [
            (&mut staged.force, &each.force),
            (&mut staged.round_off, &each.round_off),
            (&mut staged.change, &change_from_state(each)),
            (&mut staged.end_force, &each.end_force),
            (&mut staged.noise, &each.noise),
        ] {
            if !part.outputs.is_empty() {
                add_sums(whole);
                whole.preludes.push(repeated(part, (0..part.outputs.len()).map(total).collect()));
            }
        }
        let earlier = staged.hazards.len();
        for (whole, part) in
            [(&mut staged.guards, &each.guards), (&mut staged.guard_round_off, &each.guard_round_off)]
        {
            let column = |&(name, guard): &(Name, usize)| {
                self.strand(name, |member| earlier + guard * members.len() + member)
            };
            let writes: Vec<Strand> = part.targets.iter().map(column).collect();
            whole.preludes.extend((!writes.is_empty()).then(|| repeated(part, writes)));
        }
        staged.hazards.extend(each.hazards.iter().flat_map(|&hazard| vec![hazard; members.len()]));
    }
}

/// The change of a member's force, which finds its own slope. It reads the state as `Name::Slope`.
fn change_from_state(each: &Staged) -> Program {
    let mut program = Program::default();
    let slope = program.inline(&each.slope, |program, name, index| {
        program.push(Line::Read(if name == Name::State { Name::Slope } else { name }, index))
    });
    program.outputs = program.inline(&each.change, |program, name, index| match name {
        Name::Slope => slope[index],
        _ => program.push(Line::Read(name, index)),
    });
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
        let sum = program.push(Line::Read(Name::Summed, index));
        program.outputs[index] = program.push(Line::Binary(Binary::Add, program.outputs[index], sum));
    }
    program.preludes.push(Prelude::Once(clear));
}
