//! The functions that an expression may call: the rows of the table, and those that are made of others.

use crate::program::formula::Term;
use crate::program::{Binary, Graph, Id, Pace, Unary};
use std::f64::consts::{FRAC_PI_4, LOG10_E};

/// Γ(a) overflows soon after this.
const LARGEST_GAMMA: f64 = 170.0;
/// The highest order of a Bessel function. A kernel's recurrence takes a pass for each.
const HIGHEST_BESSEL: f64 = 100.0;

#[derive(Clone, Copy)]
pub enum Word {
    Unary(Unary),
    Binary(Binary),
    OfOne(for<'a> fn(Term<'a>) -> Term<'a>),
    Remainder,
    /// The least of two or more for −1, and the largest for 1.
    Extreme(f64),
    IncompleteGamma,
}

const MADE: [(&str, Word); 8] = [
    ("log10", Word::OfOne(log10)),
    ("sec", Word::OfOne(|x| 1.0 / x.apply(Unary::Cos))),
    ("ellipk", Word::OfOne(|m| (1.0 - m).select(elliptic(m, 0.0), 1.0 / (1.0 - m).apply(Unary::Sqrt)))),
    ("ellipe", Word::OfOne(|m| (1.0 - m).select(elliptic(m, 1.0), 1.0 + (1.0 - m).apply(Unary::Sqrt)))),
    ("gammainc", Word::IncompleteGamma),
    ("min", Word::Extreme(-1.0)),
    ("max", Word::Extreme(1.0)),
    ("mod", Word::Remainder),
];

impl Word {
    fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let unary = Unary::ALL.iter().map(|&row| (row.calls(), Self::Unary(row)));
        let rows = unary.chain(Binary::ALL.iter().map(|&row| (row.calls(), Self::Binary(row))));
        rows.flat_map(|(calls, word)| calls.iter().map(move |&call| (call, word))).chain(MADE)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|(call, _)| *call == name).map(|(_, word)| word)
    }

    pub fn names<'a>() -> impl Iterator<Item = &'a str> {
        Self::all().map(|(call, _)| -> &'a str { call })
    }

    /// How many it takes, when it is `given` so many.
    pub fn arguments(self, given: usize) -> usize {
        match self {
            Self::Unary(_) | Self::OfOne(_) => 1,
            Self::Extreme(_) => given.max(2),
            _ => 2,
        }
    }

    /// Its node, or why it cannot take these arguments.
    pub fn apply(self, graph: &mut Graph, arguments: &[Id]) -> Result<Id, String> {
        let first = graph.value(arguments[0]);
        match self {
            Self::Unary(Unary::Gamma) | Self::IncompleteGamma if graph.pace(arguments[0]) >= Pace::Time => {
                return Err("the first argument must be constant along a trajectory; use a parameter".into());
            }
            Self::IncompleteGamma if first.is_some_and(|a| a <= 0.0 || a > LARGEST_GAMMA) => {
                return Err(format!("the first argument must be above 0, and at most {LARGEST_GAMMA}"));
            }
            Self::Binary(Binary::BesselJ)
                if !first.is_some_and(|n| n.fract() == 0.0 && n.abs() <= HIGHEST_BESSEL) =>
            {
                return Err(format!(
                    "the order must be a whole number up to {HIGHEST_BESSEL}, and no parameter"
                ));
            }
            Self::Remainder if graph.value(arguments[1]) == Some(0.0) => {
                return Err("this divides by zero".into());
            }
            _ => {}
        }
        Ok(graph.by_formula(|formula| {
            let terms = formula.terms(arguments.to_vec());
            let value = match self {
                Self::Unary(row) => terms[0].apply(row),
                Self::Binary(row) => terms[0].with(row, terms[1]),
                Self::OfOne(make) => make(terms[0]),
                Self::Remainder => remainder(terms[0], terms[1]),
                Self::Extreme(sense) => terms[1..].iter().fold(terms[0], |a, &b| extreme(sense, a, b)),
                Self::IncompleteGamma => {
                    let part = terms[0].with(Binary::GammaPart, terms[1]);
                    part / terms[0].apply(Unary::Gamma) + (-part).then(1.0)
                }
            };
            value.id
        }))
    }
}

fn log10(x: Term<'_>) -> Term<'_> {
    // That of a constant power of ten is whole.
    x.value().map_or_else(|| LOG10_E * x.apply(Unary::Log), |value| x.like(libm::log10(value)))
}

/// It goes by a sign, so that a step ends where a and b change places.
fn extreme<'a>(sense: f64, a: Term<'a>, b: Term<'a>) -> Term<'a> {
    let sign = (a - b).apply(Unary::Sign);
    // The second term is 0, unless a or b has no value.
    (sense * sign).select(a, b) + (sign.square() + 1.0).otherwise(sign)
}

/// It has the sign of the divisor.
fn remainder<'a>(a: Term<'a>, b: Term<'a>) -> Term<'a> {
    a - b * (a / b).apply(Unary::Floor)
}

/// ∫ (1 − `kind`·m sin²θ)/√(1 − m sin²θ) dθ over a quarter turn, for m < 1, by Bulirsch's form of the
/// arithmetic-geometric mean. Nothing in it cancels, and unlike the closed forms its derivatives are not 0/0
/// at m = 0.
fn elliptic(m: Term<'_>, kind: f64) -> Term<'_> {
    /// Enough for f64 from the number next to 1 down to −10²⁸.
    const MEANS: usize = 8;
    let (mut geometric, mut arithmetic) = ((1.0 - m).apply(Unary::Sqrt), m.like(1.0));
    let (mut earlier, mut weighted) = (m.like(1.0), 1.0 - kind * m);
    let mut sum = earlier + weighted;
    for _ in 0..MEANS {
        weighted = 2.0 * (earlier * geometric + weighted);
        (geometric, arithmetic) = (2.0 * (geometric * arithmetic).apply(Unary::Sqrt), geometric + arithmetic);
        (earlier, sum) = (sum, weighted / arithmetic + sum);
    }
    FRAC_PI_4 * sum / arithmetic
}
