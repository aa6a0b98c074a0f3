//! Expressions written with Rust's operators.

use crate::program::{each_binary, each_unary};
use std::fmt;

/// How tightly the outermost operator binds.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
    Atom,
}

/// An expression, from text or built with ordinary operators. Both give the same model.
///
/// ```
/// use hbvm::Expr;
///
/// let [q, p, g] = Expr::symbols(["q", "p", "g"]);
/// let energy = p.pow(2) / 2.0 - &g * q.cos();
/// assert_eq!(energy.to_string(), "p^2.0/2.0 - g*cos(q)");
/// ```
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[serde(transparent)]
pub struct Expr {
    text: String,
    #[serde(skip)]
    binding: Binding,
}

/// The method for a function of one argument, if users can call it.
macro_rules! unary_method {
    ($name:ident) => {};
    ($name:ident $($call:literal)+) => {
        #[doc = concat!("`", stringify!($name), "` of this expression.")]
        pub fn $name(&self) -> Self {
            Self { text: format!(concat!(stringify!($name), "({})"), self), binding: Binding::Atom }
        }
    };
}

macro_rules! binary_method {
    ($name:ident) => {};
    ($name:ident $($call:literal)+) => {
        #[doc = concat!("`", stringify!($name), "(self, other)`.")]
        pub fn $name(&self, other: impl Into<Self>) -> Self {
            Self {
                text: format!(concat!(stringify!($name), "({}, {})"), self, other.into()),
                binding: Binding::Atom,
            }
        }
    };
}

impl Expr {
    /// A variable, a parameter, a definition or the time `t`.
    pub fn symbol(name: &str) -> Self {
        Self { text: name.into(), binding: Binding::Atom }
    }

    /// Several [symbols](Self::symbol) at once.
    pub fn symbols<const N: usize>(names: [&str; N]) -> [Self; N] {
        names.map(Self::symbol)
    }

    /// This expression to the power `exponent`.
    pub fn pow(&self, exponent: impl Into<Self>) -> Self {
        let text = format!("{}^{}", self.bound(Binding::Atom), exponent.into().bound(Binding::Atom));
        Self { text, binding: Binding::Power }
    }

    /// The entry of this array at `indices`, which count from 1.
    pub fn at(&self, indices: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self { text: format!("{self}[{}]", listed(indices)), binding: Binding::Atom }
    }

    /// A call of any function or definition, such as `max`, `gammainc` or `diff`.
    pub fn call(name: &str, arguments: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self { text: format!("{name}({})", listed(arguments)), binding: Binding::Atom }
    }

    /// The sum of this expression over `index`, with both ends included.
    ///
    /// ```
    /// let [p, i] = hbvm::Expr::symbols(["p", "i"]);
    /// assert_eq!(p.at([&i]).pow(2).sum_over(&i, 1, "N").to_string(), "sum(p[i]^2.0, i = 1.0 .. N)");
    /// ```
    pub fn sum_over(&self, index: impl Into<Self>, first: impl Into<Self>, last: impl Into<Self>) -> Self {
        Self::call(
            "sum",
            [self.text.clone(), format!("{} = {} .. {}", index.into(), first.into(), last.into())],
        )
    }

    each_unary!(unary_method);
    each_binary!(binary_method);

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// The text, in brackets if it binds less tightly than `least`.
    fn bound(&self, least: Binding) -> String {
        if self.binding < least { format!("({self})") } else { self.text.clone() }
    }

    /// Extends the left text in place, so that a long sum takes linear time.
    fn join(self, symbol: &str, binding: Binding, right: Self) -> Self {
        let left = if self.binding < binding { self.bound(binding) } else { self.text };
        let tighter = if binding == Binding::Sum { Binding::Product } else { Binding::Power };
        Self { text: left + symbol + &right.bound(tighter), binding }
    }
}

fn listed(items: impl IntoIterator<Item = impl Into<Expr>>) -> String {
    items.into_iter().map(|item| item.into().text).collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Expr {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl From<String> for Expr {
    fn from(text: String) -> Self {
        Self { text, binding: Binding::Sum }
    }
}

impl From<&str> for Expr {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<&Expr> for Expr {
    fn from(expression: &Expr) -> Self {
        expression.clone()
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        let binding = if value.is_sign_negative() { Binding::Sum } else { Binding::Atom };
        Self { text: format!("{value:?}"), binding }
    }
}

impl From<i32> for Expr {
    fn from(value: i32) -> Self {
        f64::from(value).into()
    }
}

macro_rules! operator {
    ($operator:ident, $method:ident, $symbol:literal, $binding:expr) => {
        operator!($operator, $method, $symbol, $binding; Expr, &Expr);
        operator!($operator, $method, $symbol, $binding; f64 => Expr, &Expr);
    };
    ($operator:ident, $method:ident, $symbol:literal, $binding:expr; f64 => $($right:ty),*) => {$(
        impl std::ops::$operator<$right> for f64 {
            type Output = Expr;
            fn $method(self, right: $right) -> Expr {
                Expr::from(self).join($symbol, $binding, right.into())
            }
        }
    )*};
    ($operator:ident, $method:ident, $symbol:literal, $binding:expr; $($left:ty),*) => {$(
        impl<Right: Into<Expr>> std::ops::$operator<Right> for $left {
            type Output = Expr;
            fn $method(self, right: Right) -> Expr {
                Expr::from(self).join($symbol, $binding, right.into())
            }
        }
    )*};
}

operator!(Add, add, " + ", Binding::Sum);
operator!(Sub, sub, " - ", Binding::Sum);
operator!(Mul, mul, "*", Binding::Product);
operator!(Div, div, "/", Binding::Product);

impl std::ops::Neg for &Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        Expr { text: format!("-{}", self.bound(Binding::Product)), binding: Binding::Sum }
    }
}

impl std::ops::Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        -&self
    }
}

impl std::iter::Sum for Expr {
    fn sum<Terms: Iterator<Item = Self>>(terms: Terms) -> Self {
        terms.reduce(|sum, term| sum + term).unwrap_or_else(|| 0.0.into())
    }
}
