//! What [the table of functions](super::functions) says of each, and the macro that reads it.

use super::writer::Writer;

/// A lower power has no peak that the nodes could miss, once they resolve its base.
pub const STEEPEST_PLAIN_POWER: f64 = 8.0;

/// What a function's argument must not do between two points of a step, or the nodes could miss a narrow
/// feature of the function. `step::survey` bounds the function's range over that interval from this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Hazard {
    /// Change its sign: that of `abs`.
    Switch,
    /// Pass quickly through the range in which an exponential is neither nothing nor everything.
    Exponent,
    /// Change by much: that of a sine.
    Angle,
    /// Change by a large factor: a divisor, or that of a root or a logarithm.
    Pole,
    /// Have a maximum that a high power makes into a spike.
    Peak,
    /// The same as `Switch`, for a measurement that only bends there, and for one that may jump. The step's
    /// polynomial is as good beyond these as before.
    Corner,
    Edge,
}

impl Hazard {
    /// Whether the trouble lies where the argument is 0, whatever its size elsewhere.
    pub fn is_at_zero(self) -> bool {
        matches!(self, Self::Pole | Self::Switch | Self::Corner | Self::Edge)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fact {
    /// It has no value beyond some argument.
    HasEdge,
    NeverZero,
    /// It is constant between its switches.
    IsStepwise,
    /// Its first operand does not change along a trajectory, and `change` has no derivative by it.
    FirstIsFixed,
    /// Its WGSL has a loop.
    Loops,
}

/// Where the engines find a function. In WGSL it is called `NAME_float` or `NAME_pair`.
#[derive(Clone, Copy)]
pub enum Form {
    /// An instruction of every processor. Its WGSL is in `shaders/number/`, as for the next two.
    Arithmetic,
    /// A choice between values, which `lower::routine::gates` writes as arithmetic.
    Choice,
    /// A few vector operations in `lower::elementary`.
    Simple,
    /// A series in `lower::elementary`, and in this file of `shaders/elementary/`.
    Elementary(&'static str),
    /// Other functions, from the lines of its operands. It needs no form of its own.
    Composed(fn(&mut Writer, &[usize]) -> usize),
    /// None, since it is taken of parameters alone, and the host does that for a kernel.
    OnHost,
}

/// Makes an enum of functions. Its header names the operands, the value and the weight for its rows, and
/// last a macro that hands each row's name and calls to another macro.
macro_rules! table {
    ($(#[$doc:meta])* $kind:ident($($operand:ident),+) -> $value:ident, $weight:ident, $each:ident {$(
        $(#[$row_doc:meta])*
        $function:ident $name:ident $(called [$($call:literal),+])? = $apply:expr,
        change: [$($change:expr),+],
        $(guard: $hazard:ident[$($argument:expr),+],)?
        $(facts: [$($fact:ident),+],)?
        form: $form:expr;
    )*}) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $kind { $($(#[$row_doc])* $function),* }

        macro_rules! $each { ($other:ident) => { $($other!($name $($($call)+)?);)* }; }
        pub(crate) use $each;

        impl $kind {
            pub const ALL: &[Self] = &[$(Self::$function),*];

            /// Its name in the shaders.
            pub fn name(self) -> &'static str {
                match self { $(Self::$function => stringify!($name)),* }
            }

            /// Its names in expressions, the usual one first. Users cannot call one that has none.
            pub fn calls(self) -> &'static [&'static str] {
                match self { $(Self::$function => &[$($($call),+)?]),* }
            }

            /// Its value. `libm` gives the same bits on every platform.
            #[inline]
            pub fn apply(self, $($operand: f64),+) -> f64 {
                match self { $(Self::$function => $apply),* }
            }

            /// The weight times its derivative by the operand at `position`.
            pub fn change<'a>(
                self, position: usize, $weight: Term<'a>, $value: Term<'a>, $($operand: Term<'a>),+
            ) -> Term<'a> {
                match self { $(Self::$function => [$(&(|| $change) as &dyn Fn() -> Term<'a>),+][position]()),* }
            }

            pub fn hazard(self) -> Option<Hazard> {
                match self { $(Self::$function => None$(.or(Some(Hazard::$hazard)))?),* }
            }

            /// The arguments to which its hazard applies.
            pub fn guarded<'a>(self, $($operand: Term<'a>),+) -> Vec<Term<'a>> {
                match self { $(Self::$function => vec![$($($argument),+)?]),* }
            }

            pub fn has(self, fact: Fact) -> bool {
                match self { $(Self::$function => [$($(Fact::$fact),+)?].contains(&fact)),* }
            }

            pub fn form(self) -> Form {
                match self { $(Self::$function => $form),* }
            }
        }
    };
}
pub(super) use table;
