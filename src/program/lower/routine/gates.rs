//! Writes the functions that only choose between values in terms of `If` and `Unless`, so that they need
//! not leave the machine code.

use crate::program::{ALMOST_ZERO, Binary, Line, Program, Unary};

pub fn with_gates(program: &Program) -> Program {
    let (mut new, mut numbers) = (Program::default(), Vec::with_capacity(program.lines.len()));
    for &line in &program.lines {
        let line = line.with_operands(|operand| numbers[operand]).unwrap_or(line);
        let mut push = |line: Line| new.push(line);
        let line = match line {
            Line::Unary(Unary::Finite, x) => {
                let (size, infinity) =
                    (push(Line::Unary(Unary::Abs, x)), push(Line::Constant(f64::INFINITY.to_bits())));
                Line::Binary(Binary::If, push(Line::Binary(Binary::Subtract, infinity, size)), x)
            }
            Line::Unary(Unary::Sign, x) => {
                let (opposite, one) =
                    (push(Line::Unary(Unary::Negate, x)), push(Line::Constant(1f64.to_bits())));
                let [up, down] =
                    [x, opposite].map(|condition| push(Line::Binary(Binary::If, condition, one)));
                let sign = push(Line::Binary(Binary::Subtract, up, down));
                // x − x keeps a NaN.
                Line::Binary(Binary::Add, sign, push(Line::Binary(Binary::Subtract, x, x)))
            }
            Line::Unary(Unary::Nonzero, x) => {
                let (size, least) =
                    (push(Line::Unary(Unary::Abs, x)), push(Line::Constant(ALMOST_ZERO.to_bits())));
                Line::Binary(Binary::Add, x, push(Line::Binary(Binary::Unless, size, least)))
            }
            _ => line,
        };
        numbers.push(push(line));
    }
    new.outputs = program.outputs.iter().map(|&line| numbers[line]).collect();
    Program { targets: program.targets.clone(), ..new }
}
