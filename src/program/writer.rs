//! Writes a program's lines, with powers and composed functions in terms of the others.

use super::algebra::LARGEST_WHOLE_POWER;
use super::code::Line;
use super::formula::{Formula, Term};
use super::functions::{Binary, Unary};
use super::lookup::Distinct;
use super::name::Name;

/// Appends lines, each once.
#[derive(Default)]
pub struct Writer {
    pub lines: Distinct<Line>,
}

impl Writer {
    pub fn push(&mut self, line: Line) -> usize {
        self.lines.number(line, line.operands().max())
    }

    fn constant(&mut self, value: f64) -> usize {
        self.push(Line::Constant(value.to_bits()))
    }

    /// Appends the lines of a formula in `operands`.
    pub fn formula(&mut self, operands: &[usize], write: for<'a> fn(&[Term<'a>]) -> Term<'a>) -> usize {
        let formula = Formula::default();
        let value = write(&formula.entries(Name::State, operands.len()));
        let (program, mut numbers) = (formula.program(&[(Name::Value, &[value])]), Vec::new());
        for &line in &program.lines {
            numbers.push(match line {
                Line::Read(_, operand) => operands[operand],
                _ => self.push(line.with_operands(|operand| numbers[operand]).unwrap_or(line)),
            });
        }
        numbers[program.outputs[0]]
    }

    /// exp(−|x|), and one more than that.
    fn decay(&mut self, x: usize) -> [usize; 2] {
        let x = if let Line::Unary(Unary::Negate, opposite) = self.lines.items[x] { opposite } else { x };
        let decay = [Unary::Abs, Unary::Negate, Unary::Exp]
            .into_iter()
            .fold(x, |x, function| self.push(Line::Unary(function, x)));
        let one = self.constant(1.0);
        [decay, self.push(Line::Binary(Binary::Add, one, decay))]
    }

    pub fn logistic(&mut self, operands: &[usize]) -> usize {
        let x = operands[0];
        let ([decay, sum], one) = (self.decay(x), self.constant(1.0));
        let (rising, falling) =
            (self.push(Line::Binary(Binary::If, x, one)), self.push(Line::Binary(Binary::Unless, x, decay)));
        let above = self.push(Line::Binary(Binary::Add, rising, falling));
        let below = self.push(Line::Unary(Unary::Reciprocal, sum));
        self.push(Line::Binary(Binary::Multiply, above, below))
    }

    /// The logarithm of the rounded sum, and then what the rounding took from it.
    pub fn log1p(&mut self, operands: &[usize]) -> usize {
        let x = operands[0];
        let one = self.constant(1.0);
        let sum = self.push(Line::Binary(Binary::Add, one, x));
        // A shader compiler would make x of (1 + x) − 1, but it cannot see through this.
        let rounded = self.push(Line::Unary(Unary::Finite, sum));
        let kept = self.push(Line::Binary(Binary::Subtract, rounded, one));
        let lost = self.push(Line::Binary(Binary::Subtract, x, kept));
        let [logarithm, slope] =
            [Unary::Log, Unary::Reciprocal].map(|function| self.push(Line::Unary(function, sum)));
        let correction = self.push(Line::Binary(Binary::Multiply, lost, slope));
        self.push(Line::Binary(Binary::Add, logarithm, correction))
    }

    pub fn log_add_exp(&mut self, operands: &[usize]) -> usize {
        let (a, b) = (operands[0], operands[1]);
        let gap = if self.lines.items[a] == Line::Constant(0) {
            b
        } else {
            self.push(Line::Binary(Binary::Subtract, a, b))
        };
        let [_, sum] = self.decay(gap);
        let (larger, rest) =
            (self.push(Line::Binary(Binary::Max, a, b)), self.push(Line::Unary(Unary::Log, sum)));
        self.push(Line::Binary(Binary::Add, larger, rest))
    }

    pub fn log_cosh(&mut self, operands: &[usize]) -> usize {
        let x = operands[0];
        let (twice, half) = (self.push(Line::Binary(Binary::Add, x, x)), self.constant(0.5));
        let [_, sum] = self.decay(twice);
        let mean = self.push(Line::Binary(Binary::Multiply, half, sum));
        let (size, rest) = (self.push(Line::Unary(Unary::Abs, x)), self.push(Line::Unary(Unary::Log, mean)));
        self.push(Line::Binary(Binary::Add, size, rest))
    }

    /// A power such as 3/2 is a whole power times a root, which is much cheaper than `pow`.
    pub fn real_power(&mut self, base: usize, exponent: usize, value: Option<f64>) -> usize {
        match value {
            Some(value) if value.fract() == 0.5 && (1.0..LARGEST_WHOLE_POWER).contains(&value) => {
                let (whole, root) =
                    (self.power(base, value as u32), self.push(Line::Unary(Unary::Sqrt, base)));
                self.push(Line::Binary(Binary::Multiply, whole, root))
            }
            _ => self.push(Line::Binary(Binary::Pow, base, exponent)),
        }
    }

    pub fn power(&mut self, base: usize, exponent: u32) -> usize {
        if exponent == 1 {
            return base;
        }
        let (a, b) = if exponent.is_multiple_of(2) {
            let half = self.power(base, exponent / 2);
            (half, half)
        } else {
            (self.power(base, exponent - 1), base)
        };
        self.push(Line::Binary(Binary::Multiply, a, b))
    }
}
