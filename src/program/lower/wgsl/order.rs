//! Orders a program's lines so that few values are alive at once. A GPU's compiler mostly keeps the order that it is
//! given, and needs a register for each.

use crate::program::{Line, Program};

/// The lines go depth first from the outputs, but one that uses up a value goes as soon as it can.
pub fn frugal_order(program: &Program) -> Vec<usize> {
    let lines = &program.lines;
    let mut users = vec![Vec::new(); lines.len()];
    let mut depths = vec![0; lines.len()];
    for (place, line) in lines.iter().enumerate() {
        line.operands().for_each(|operand| users[operand].push(place));
        depths[place] = line.operands().map(|operand| depths[operand] + 1).max().unwrap_or(0);
    }
    users.iter_mut().for_each(Vec::dedup);
    let mut unserved = Vec::from_iter(users.iter().map(Vec::len));
    program.outputs.iter().for_each(|&output| unserved[output] += 1);
    let (mut is_done, mut order) = (vec![false; lines.len()], Vec::with_capacity(lines.len()));
    let is_given = |place: usize| matches!(lines[place], Line::Constant(_) | Line::Read(..));
    let mut wanted = Vec::from_iter(program.outputs.iter().rev().copied());
    while let Some(&place) = wanted.last() {
        let missing = lines[place].operands().filter(|&operand| !is_done[operand]);
        if let Some(deepest) = missing.max_by_key(|&operand| depths[operand]) {
            wanted.push(deepest);
            continue;
        }
        wanted.pop();
        if std::mem::replace(&mut is_done[place], true) {
            continue;
        }
        order.push(place);
        let mut operands = Vec::from_iter(lines[place].operands());
        operands.dedup();
        operands.iter().for_each(|&operand| unserved[operand] -= 1);
        let is_thrifty = |&user: &usize| {
            let is_ready = lines[user].operands().all(|operand| is_done[operand] || is_given(operand));
            !is_done[user]
                && is_ready
                && lines[user].operands().any(|used| unserved[used] == 1 && !is_given(used))
        };
        let nearly_used_up = operands.iter().filter(|&&operand| unserved[operand] == 1);
        let others = nearly_used_up.flat_map(|&operand| &users[operand]);
        wanted.extend(users[place].iter().chain(others).copied().filter(is_thrifty));
    }
    order
}
