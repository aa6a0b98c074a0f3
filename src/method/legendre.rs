//! The Legendre basis, orthonormal on [0, 1], and its Gauss rule.
//!
//! All arithmetic is double-double, so that a value rounded to f64 is right to its last bit.
//! A point c is given as x = 2c − 1, in which the mirror c ↦ 1 − c is an exact change of sign.

use twofloat::TwoFloat;

/// One node of a Gauss rule.
#[derive(Clone, Copy)]
pub struct Node {
    /// 2c − 1.
    pub x: TwoFloat,
    /// The weight b, for the interval [0, 1].
    pub weight: TwoFloat,
}

/// L₀(x) … L_degree(x), the classical polynomials with Lⱼ(1) = 1.
fn classical(x: TwoFloat, degree: usize) -> Vec<TwoFloat> {
    let mut values = vec![TwoFloat::from(1.0), x];
    for j in 1..degree {
        let n = j as f64;
        values.push((x * values[j] * (2.0 * n + 1.0) - values[j - 1] * n) / (n + 1.0));
    }
    values.truncate(degree + 1);
    values
}

/// √(2j + 1), which is also Pⱼ(1).
fn norm(j: usize) -> TwoFloat {
    TwoFloat::from((2 * j + 1) as f64).sqrt()
}

/// `TwoFloat` divides by another `TwoFloat` to f64 accuracy only; one correction restores the rest.
fn divide(numerator: TwoFloat, denominator: TwoFloat) -> TwoFloat {
    let first = numerator / denominator.hi();
    first + (numerator - first * denominator) / denominator.hi()
}

/// ξⱼ = 1 / (2√|4j² − 1|), the entries of X.
pub fn xi(j: usize) -> TwoFloat {
    let square = ((4 * j * j) as f64 - 1.0).abs();
    TwoFloat::from(square).sqrt() / (2.0 * square)
}

/// P₀(c) … P_{count−1}(c).
pub fn basis(x: TwoFloat, count: usize) -> Vec<TwoFloat> {
    classical(x, count - 1).into_iter().enumerate().map(|(j, value)| value * norm(j)).collect()
}

/// The integrals of P₀ … P_{count−1} from 0 to c.
pub fn integrals(x: TwoFloat, count: usize) -> Vec<TwoFloat> {
    let values = classical(x, count);
    let integral = |j: usize| match j {
        0 => (x + 1.0) / 2.0,
        _ => (values[j + 1] - values[j - 1]) * norm(j) / (2 * (2 * j + 1)) as f64,
    };
    (0..count).map(integral).collect()
}

/// The k-point Gauss rule, by increasing c.
pub fn gauss_rule(k: usize) -> Vec<Node> {
    let lower: Vec<Node> = (0..k.div_ceil(2)).map(|index| gauss_node(k, index)).collect();
    let upper = lower[..k / 2].iter().rev().map(|node| Node { x: -node.x, ..*node });
    lower.iter().copied().chain(upper).collect()
}

fn gauss_node(k: usize, index: usize) -> Node {
    /// Newton's method doubles the digits of a guess that starts with two.
    const NEWTON_STEPS: usize = 7;
    let n = k as f64;
    let guess = -libm::cos(std::f64::consts::PI * (index as f64 + 0.75) / (n + 0.5));
    let mut x = TwoFloat::from(if 2 * index + 1 == k { 0.0 } else { guess });
    let value_and_slope = |x: TwoFloat| {
        let values = classical(x, k);
        (values[k], divide((values[k - 1] - x * values[k]) * n, 1.0 - x * x))
    };
    for _ in 0..NEWTON_STEPS {
        let (value, slope) = value_and_slope(x);
        x -= divide(value, slope);
    }
    let (_, slope) = value_and_slope(x);
    Node { x, weight: divide(TwoFloat::from(1.0), (1.0 - x * x) * slope * slope) }
}
