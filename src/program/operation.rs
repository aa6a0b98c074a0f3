//! The operations that expressions are made of, and their values in f64.

/// A function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    Reciprocal,
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Abs,
    /// −1, 0 or 1: the derivative of `Abs`.
    Sign,
    /// The angle less a whole number of turns.
    Wrap,
    /// The nearest whole number.
    Round,
    /// The argument if it is finite, and otherwise 0.
    Finite,
    /// The argument, or if that is 0 a number just above it whose root and reciprocal are in range.
    Nonzero,
    /// log cosh x and 1/(1 + exp(−x)), with no overflow on the way.
    LogCosh,
    Logistic,
    /// log(1 + x), with all its digits near 0.
    Log1p,
    /// The argument's value in the segment behind, or ahead, of a chain that is cut into a ring of them.
    Behind,
    Ahead,
}

/// A function of two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Pow,
    Atan2,
    Min,
    Max,
    /// log(exp a + exp b), with no overflow on the way.
    LogAddExp,
    /// b if a > 0, and otherwise 0, even if b has no value.
    If,
    /// 0 if a > 0, and otherwise b.
    Unless,
}

/// What [`Unary::Nonzero`] makes of 0 in f64: 2⁻⁹⁹⁶.
pub const ALMOST_ZERO: f64 = f64::from_bits((1023 - 996) << 52);

impl Unary {
    /// The functions that an expression may call.
    pub const CALLABLE: [Self; 13] = [
        Self::Sqrt,
        Self::Exp,
        Self::Log,
        Self::Sin,
        Self::Cos,
        Self::Tan,
        Self::Asin,
        Self::Acos,
        Self::Atan,
        Self::Sinh,
        Self::Cosh,
        Self::Tanh,
        Self::Abs,
    ];

    /// Its name in expressions and in the shaders.
    pub fn name(self) -> &'static str {
        match self {
            Self::Negate => "negate",
            Self::Reciprocal => "reciprocal",
            Self::Sqrt => "sqrt",
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Asin => "asin",
            Self::Acos => "acos",
            Self::Atan => "atan",
            Self::Sinh => "sinh",
            Self::Cosh => "cosh",
            Self::Tanh => "tanh",
            Self::Abs => "abs",
            Self::Sign => "sign",
            Self::Wrap => "wrap",
            Self::Round => "round",
            Self::Finite => "finite",
            Self::Nonzero => "nonzero",
            Self::LogCosh => "log_cosh",
            Self::Logistic => "logistic",
            Self::Log1p => "log1p",
            Self::Behind => "behind",
            Self::Ahead => "ahead",
        }
    }

    /// Its value. `libm` gives the same bits on every platform.
    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Reciprocal => 1.0 / x,
            Self::Sqrt => x.sqrt(),
            Self::Exp => libm::exp(x),
            Self::Log => libm::log(x),
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tan => libm::tan(x),
            Self::Asin => libm::asin(x),
            Self::Acos => libm::acos(x),
            Self::Atan => libm::atan(x),
            Self::Sinh => libm::sinh(x),
            Self::Cosh => libm::cosh(x),
            Self::Tanh => libm::tanh(x),
            Self::Abs => x.abs(),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Wrap => libm::atan2(libm::sin(x), libm::cos(x)),
            Self::Round => x.round_ties_even(),
            Self::Finite if x.is_finite() => x,
            Self::Finite => 0.0,
            Self::Nonzero if x == 0.0 => ALMOST_ZERO,
            Self::Nonzero => x,
            Self::LogCosh => Binary::LogAddExp.apply(x, -x) - std::f64::consts::LN_2,
            Self::Logistic => 1.0 / (1.0 + libm::exp(-x)),
            Self::Log1p => libm::log1p(x),
            // One number is a ring of one segment.
            Self::Behind | Self::Ahead => x,
        }
    }

    /// Its value at each of `x`. The cheap ones get loops of their own, which are vectorised.
    pub fn apply_each(self, x: &[f64], values: &mut [f64]) {
        let pairs = values.iter_mut().zip(x);
        match self {
            Self::Negate => pairs.for_each(|(value, x)| *value = -x),
            Self::Abs => pairs.for_each(|(value, x)| *value = x.abs()),
            _ => pairs.for_each(|(value, &x)| *value = self.apply(x)),
        }
    }
}

impl Binary {
    /// Its name in the shaders.
    pub fn name(self) -> &'static str {
        match self {
            Self::Add => "add",
            Self::Subtract => "subtract",
            Self::Multiply => "multiply",
            Self::Pow => "pow",
            Self::Atan2 => "atan2",
            Self::Min => "min",
            Self::Max => "max",
            Self::LogAddExp => "log_add_exp",
            Self::If => "if",
            Self::Unless => "unless",
        }
    }

    /// Its value.
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Pow => libm::pow(a, b),
            Self::Atan2 => libm::atan2(a, b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::LogAddExp => a.max(b) + libm::log1p(libm::exp(-(a - b).abs())),
            Self::If | Self::Unless if (a > 0.0) == (self == Self::If) => b,
            Self::If | Self::Unless => 0.0,
        }
    }

    /// As [`Unary::apply_each`].
    pub fn apply_each(self, a: &[f64], b: &[f64], values: &mut [f64]) {
        let triples = values.iter_mut().zip(a.iter().zip(b));
        match self {
            Self::Add => triples.for_each(|(value, (a, b))| *value = a + b),
            Self::Subtract => triples.for_each(|(value, (a, b))| *value = a - b),
            Self::Multiply => triples.for_each(|(value, (a, b))| *value = a * b),
            _ => triples.for_each(|(value, (&a, &b))| *value = self.apply(a, b)),
        }
    }
}
