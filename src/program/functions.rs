//! The table of functions: all that the parser, the derivatives, the guards and the engines know of each.
//!
//! `change` is the weight w times the derivative by each operand, where y is the function's value.

use super::formula::Term;
use super::operation::Form::{self, Arithmetic, Choice, Composed, Elementary, OnHost, Simple};
use super::operation::{Fact, Hazard, table};
use super::special;
use super::writer::Writer;
use std::f64::consts::{FRAC_2_SQRT_PI, PI};

const TRIGONOMETRIC: Form = Elementary(include_str!("../../shaders/elementary/trigonometric.wgsl"));
const EXPONENTIAL: Form = Elementary(include_str!("../../shaders/elementary/exponential.wgsl"));
const INVERSE: Form = Elementary(include_str!("../../shaders/elementary/inverse.wgsl"));
const GAMMA: Form = Elementary(include_str!("../../shaders/elementary/gamma.wgsl"));
const BESSEL: Form = Elementary(include_str!("../../shaders/elementary/bessel.wgsl"));
const ENTRY: Form = Elementary(include_str!("../../shaders/elementary/entry.wgsl"));

/// What [`Unary::Nonzero`] makes of 0 in f64: 2⁻⁹⁹⁶.
pub const ALMOST_ZERO: f64 = f64::from_bits((1023 - 996) << 52);

table! {
    /// A function of one argument.
    Unary(x) -> y, w, each_unary {
        Negate negate = -x, change: [-w], form: Arithmetic;
        // One factor at a time: y² may leave the range of f32 when the result does not.
        Reciprocal reciprocal = 1.0 / x, change: [-(w * y * y)],
            guard: Pole[x], facts: [HasEdge, NeverZero], form: Arithmetic;
        Sqrt sqrt called ["sqrt"] = x.sqrt(), change: [w / (2.0 * y)],
            guard: Pole[x], facts: [HasEdge], form: Arithmetic;
        Exp exp called ["exp"] = libm::exp(x), change: [w * y],
            guard: Exponent[x], facts: [NeverZero], form: EXPONENTIAL;
        Log log called ["log", "ln"] = libm::log(x), change: [w / x],
            guard: Pole[x], facts: [HasEdge], form: EXPONENTIAL;
        Sin sin called ["sin"] = libm::sin(x), change: [w * x.apply(Self::Cos)],
            guard: Angle[x], form: TRIGONOMETRIC;
        Cos cos called ["cos"] = libm::cos(x), change: [w * -x.apply(Self::Sin)],
            guard: Angle[x], form: TRIGONOMETRIC;
        Tan tan called ["tan"] = libm::tan(x), change: [w * (1.0 + y.square())],
            guard: Angle[x], form: TRIGONOMETRIC;
        Asin asin called ["asin", "arcsin"] = libm::asin(x),
            change: [w / ((1.0 - x) * (1.0 + x)).apply(Self::Sqrt)],
            guard: Pole[1.0 - x, 1.0 + x], facts: [HasEdge], form: INVERSE;
        Acos acos called ["acos", "arccos"] = libm::acos(x),
            change: [-(w / ((1.0 - x) * (1.0 + x)).apply(Self::Sqrt))],
            guard: Pole[1.0 - x, 1.0 + x], facts: [HasEdge], form: INVERSE;
        Atan atan called ["atan", "arctan"] = libm::atan(x), change: [w / (1.0 + x.square())],
            guard: Pole[1.0 + x.square()], form: INVERSE;
        Sinh sinh called ["sinh"] = libm::sinh(x), change: [w * x.apply(Self::Cosh)],
            guard: Exponent[x], form: EXPONENTIAL;
        Cosh cosh called ["cosh"] = libm::cosh(x), change: [w * x.apply(Self::Sinh)],
            guard: Exponent[x], facts: [NeverZero], form: EXPONENTIAL;
        // 1 − y² would lose its digits in the tails.
        Tanh tanh called ["tanh"] = libm::tanh(x), change: [w * x.apply(Self::Sech).square()],
            guard: Exponent[x], form: EXPONENTIAL;
        Expm1 expm1 called ["expm1"] = libm::expm1(x), change: [w * x.apply(Self::Exp)],
            guard: Exponent[x], form: EXPONENTIAL;
        Log1p log1p called ["log1p"] = libm::log1p(x), change: [w / (1.0 + x)],
            guard: Pole[1.0 + x], facts: [HasEdge], form: Composed(Writer::log1p);
        Sech sech called ["sech"] = 1.0 / libm::cosh(x), change: [w * -(y * x.apply(Self::Tanh))],
            guard: Exponent[x], facts: [NeverZero], form: Composed(|to, x| to.formula(x, special::sech));
        Asinh asinh called ["asinh", "arcsinh"] = libm::asinh(x), change: [w / x.with(Binary::Hypot, 1.0)],
            guard: Pole[1.0 + x.square()], form: Composed(|to, x| to.formula(x, special::asinh));
        Acosh acosh called ["acosh", "arccosh"] = if x < 1.0 { f64::NAN } else { libm::acosh(x) },
            change: [w / (x - 1.0).apply(Self::Sqrt) / (x + 1.0).apply(Self::Sqrt)],
            guard: Pole[x - 1.0], facts: [HasEdge], form: Composed(|to, x| to.formula(x, special::acosh));
        Atanh atanh called ["atanh", "arctanh"] = libm::atanh(x), change: [w / ((1.0 - x) * (1.0 + x))],
            guard: Pole[1.0 - x, 1.0 + x], facts: [HasEdge], form: Composed(|to, x| to.formula(x, special::atanh));
        Cbrt cbrt called ["cbrt"] = libm::cbrt(x), change: [w / (3.0 * y.square())],
            guard: Pole[x], form: Composed(|to, x| to.formula(x, special::cbrt));
        Erf erf called ["erf"] = libm::erf(x), change: [w * (FRAC_2_SQRT_PI * (-x.square()).apply(Self::Exp))],
            guard: Exponent[x], form: Composed(|to, x| to.formula(x, special::erf));
        Erfc erfc called ["erfc"] = libm::erfc(x), change: [w * -(FRAC_2_SQRT_PI * (-x.square()).apply(Self::Exp))],
            guard: Exponent[x], form: Composed(|to, x| to.formula(x, special::erfc));
        Gamma gamma called ["gamma"] = libm::tgamma(x), change: [w * 0.0],
            facts: [HasEdge, FirstIsFixed], form: OnHost;
        Abs abs called ["abs", "Abs"] = x.abs(), change: [w * x.apply(Self::Sign)],
            guard: Switch[x], form: Arithmetic;
        Sign sign called ["sign"] = if x == 0.0 { 0.0 } else { x.signum() }, change: [w * 0.0],
            guard: Switch[x], facts: [IsStepwise], form: Choice;
        Floor floor called ["floor"] = x.floor(), change: [w * 0.0],
            guard: Switch[(PI * x).apply(Self::Sin)], facts: [IsStepwise],
            form: Composed(|to, x| to.formula(x, special::floor));
        /// The floor that picks a table's cell. What is made of it does not jump.
        Cell cell = x.floor(), change: [w * 0.0],
            guard: Switch[(PI * x).apply(Self::Sin)], facts: [IsStepwise],
            form: Composed(|to, x| to.formula(x, special::floor));
        /// The angle less a whole number of turns.
        Wrap wrap = libm::atan2(libm::sin(x), libm::cos(x)), change: [w], form: TRIGONOMETRIC;
        Round round = x.round_ties_even(), change: [w * 0.0], form: Simple;
        /// The n for which 2ⁿ⁻¹ ≤ |x| < 2ⁿ, unless x is 0; and 2ⁿ, for a whole n from −126 to 127.
        Exponent exponent = f64::from(libm::frexp(x).1), change: [w * 0.0], form: Simple;
        PowerOfTwo power_of_two = libm::ldexp(1.0, x as i32), change: [w * 0.0], form: Simple;
        Finite finite = if x.is_finite() { x } else { 0.0 }, change: [w], form: Choice;
        /// Makes 0 a number just above it, whose root and reciprocal are in range.
        Nonzero nonzero = if x == 0.0 { ALMOST_ZERO } else { x }, change: [w], form: Choice;
        /// This, the logistic function and `LogAddExp` do not overflow on the way.
        LogCosh log_cosh = Binary::LogAddExp.apply(x, -x) - std::f64::consts::LN_2,
            change: [w * x.apply(Self::Tanh)], guard: Exponent[x], form: Composed(Writer::log_cosh);
        Logistic logistic = 1.0 / (1.0 + libm::exp(-x)), change: [w * (y * (-x).apply(Self::Logistic))],
            guard: Exponent[x], facts: [NeverZero], form: Composed(Writer::logistic);
        /// For a value that only a rounding can take beyond ±1.
        WithinOne within_one = x.clamp(-1.0, 1.0), change: [w],
            form: Composed(|to, x| to.formula(x, |x| (x[0].abs() - 1.0).select(x[0].apply(Unary::Sign), x[0])));
        /// x/tanh x, which is 1 at 0.
        OverTanh over_tanh = if x == 0.0 { 1.0 } else { x / libm::tanh(x) },
            change: [w * special::slope_over_tanh(x, y)], guard: Exponent[x], facts: [NeverZero],
            form: Composed(|to, x| to.formula(x, special::over_tanh));
        /// The argument's value in the segment behind, or ahead, of a chain that is cut into a ring of them.
        /// One number is a ring of one segment. Only the forward modes of differentiation may pass these.
        Behind behind = x, change: [w.apply(Self::Behind)], form: Simple;
        Ahead ahead = x, change: [w.apply(Self::Ahead)], form: Simple;
    }
}

table! {
    /// A function of two arguments.
    Binary(a, b) -> y, w, each_binary {
        Add add = a + b, change: [w, w], form: Arithmetic;
        Subtract subtract = a - b, change: [w, -w], form: Arithmetic;
        Multiply multiply = a * b, change: [w * b, w * a], form: Arithmetic;
        /// Of parameters alone. A product with the reciprocal is not even 1 for 49/49, which a floor would show.
        Divide divide = a / b, change: [w / b, -(w * y / b)], facts: [HasEdge], form: OnHost;
        /// Its guards depend on the exponent, so `step::guards` has them.
        Pow pow = libm::pow(a, b),
            change: [w * (b * a.with(Self::Pow, b - 1.0)), w * (y * a.apply(Unary::Log))],
            facts: [HasEdge], form: EXPONENTIAL;
        /// The sign of a zero is dropped, since b − a may have been written as −(a − b).
        Atan2 atan2 called ["atan2", "arctan2"] = libm::atan2(a + 0.0, b + 0.0),
            change: [w * (b / (a.square() + b.square())), w * (-a / (a.square() + b.square()))],
            guard: Pole[a.square() + b.square()], form: INVERSE;
        Hypot hypot called ["hypot"] = libm::hypot(a, b), change: [w * (a / y), w * (b / y)],
            guard: Pole[a.square() + b.square()], form: Composed(|to, x| to.formula(x, special::hypot));
        /// Of order a.
        BesselJ besselj called ["besselj"] = libm::jn(a.round() as i32, b),
            change: [w * 0.0, w * (0.5 * ((a - 1.0).with(Self::BesselJ, b) - (a + 1.0).with(Self::BesselJ, b)))],
            guard: Angle[b], facts: [FirstIsFixed, Loops], form: BESSEL;
        /// An integral of bᵃ⁻¹e⁻ᵇ; see [`special::gamma_part`].
        GammaPart gamma_part = special::gamma_part(a, b),
            change: [w * 0.0, w * special::gamma_density(a, b)],
            guard: Pole[b], facts: [HasEdge, FirstIsFixed, Loops], form: GAMMA;
        /// Number b of block a of the graph's [`Entries`](super::Entries), which gives its value.
        Entry entry = f64::NAN, change: [w * 0.0, w * 0.0], facts: [FirstIsFixed], form: ENTRY;
        /// 0, but no value where the margin b to the edge of table number a is negative.
        Within within = b.min(0.0).sqrt(), change: [w * 0.0, w * 0.0], facts: [HasEdge, FirstIsFixed],
            form: Composed(|to, x| to.formula(x, |x| x[1].min(0.0).apply(Unary::Sqrt)));
        Min min = a.min(b), change: [w * (b - a).then(1.0), w * (b - a).otherwise(1.0)], form: Arithmetic;
        Max max = a.max(b), change: [w * (a - b).then(1.0), w * (a - b).otherwise(1.0)], form: Arithmetic;
        LogAddExp log_add_exp = a.max(b) + libm::log1p(libm::exp(-(a - b).abs())),
            change: [w * (a - b).apply(Unary::Logistic), w * (b - a).apply(Unary::Logistic)],
            guard: Exponent[a - b], form: Composed(Writer::log_add_exp);
        /// These two give 0 even where b has no value.
        If if = if a > 0.0 { b } else { 0.0 }, change: [w * 0.0, a.then(w)], form: Arithmetic;
        Unless unless = if a > 0.0 { 0.0 } else { b }, change: [w * 0.0, a.otherwise(w)], form: Arithmetic;
    }
}
