//! The three number formats of the engines.

use crate::error::{Error, bad_input, suggest};
use serde::{Deserialize, Serialize};

/// A number format. As a request it is a least demand: the CPU always gives [`Precision::F64`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// Single precision, 24 bits.
    F32,
    /// Emulated double: two f32, about 48 bits, with the range of f32.
    Df64,
    /// Double precision, 53 bits.
    F64,
}

impl Precision {
    pub(crate) const ALL: [Self; 3] = [Self::F32, Self::Df64, Self::F64];

    /// The unit round-off ε: 2⁻²⁴, 2⁻⁴⁸ or 2⁻⁵³.
    pub fn epsilon(self) -> f64 {
        match self {
            Self::F32 => 2f64.powi(-24),
            Self::Df64 => 2f64.powi(-48),
            Self::F64 => 2f64.powi(-53),
        }
    }

    /// The magnitudes that keep all their digits.
    pub(crate) fn range(self) -> std::ops::RangeInclusive<f64> {
        match self {
            Self::F32 => 1e-37..=3e38,
            Self::Df64 => 1e-30..=3e38,
            Self::F64 => 1e-307..=f64::MAX,
        }
    }

    /// What to tell a user whose model reaches `value`, which is not in the range.
    pub(crate) fn out_of_range(self, value: f64) -> String {
        format!(
            "the model reaches values near {:.0e}, outside the range of {self} ({:e} to {:e}); rescale it to \
             units in which its values are nearer 1, or use --device cpu",
            value.abs(),
            self.range().start(),
            self.range().end()
        )
    }

    fn name(self) -> &'static str {
        match self {
            Self::F32 => "f32",
            Self::Df64 => "df64",
            Self::F64 => "f64",
        }
    }
}

impl std::fmt::Display for Precision {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(self.name())
    }
}

impl std::str::FromStr for Precision {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.into_iter().find(|precision| precision.name() == name);
        found.ok_or_else(|| {
            bad_input!("unknown precision `{name}`; {}", suggest(name, Self::ALL.map(Self::name)))
        })
    }
}
