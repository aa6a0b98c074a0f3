//! The library's one error type.

use std::path::{Path, PathBuf};

/// Why a study could not be read or run. Each message says what to try next.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The study, a file of starts or an option is wrong, or asks for more than an engine can do.
    #[error("{0}")]
    Input(String),
    /// The GPU is missing, or failed. A checkpoint holds the work so far.
    #[error("{0}")]
    Device(String),
    /// The GPU's steps miss their precision, so its results were not returned.
    #[error("{0}")]
    Imprecise(String),
    /// The run was asked to stop. If it has a folder, a checkpoint holds the work so far.
    #[error("the run was interrupted")]
    Interrupted,
    /// A result could not be written or read.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The operating system's report.
        source: std::io::Error,
    },
}

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// For `map_err`: names the path of a failed file operation.
    pub(crate) fn at(path: &Path) -> impl FnOnce(std::io::Error) -> Self + '_ {
        move |source| Self::Io { path: path.to_owned(), source }
    }

    /// Says where in the study an input error lies.
    pub(crate) fn within(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{place}: {message}")),
            other => other,
        }
    }
}

/// Builds an [`Error::Input`] from a format string.
macro_rules! bad_input {
    ($($text:tt)*) => { $crate::error::Error::Input(format!($($text)*)) };
}

/// Returns an [`Error::Input`] unless the condition holds.
macro_rules! require {
    ($condition:expr, $($text:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::bad_input!($($text)*));
        }
    };
}

pub(crate) use {bad_input, require};

/// Advice for a name that is not among `known`: the nearest one, or else a list.
pub(crate) fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 16;
    let known: Vec<&str> = known.into_iter().collect();
    let typed: String = name.to_lowercase().chars().take(64).collect();
    let distance = |other: &str| strsim::damerau_levenshtein(&typed, &other.to_lowercase());
    let Some(nearest) = known.iter().min_by_key(|other| distance(other)) else {
        return "there are none".into();
    };
    if distance(nearest) * 2 <= typed.chars().count() {
        return format!("did you mean `{nearest}`?");
    }
    let more = if known.len() > LISTED { ", …" } else { "" };
    let list = known[..known.len().min(LISTED)].join(", ");
    format!("the nearest is `{nearest}`; known: {list}{more}")
}
