//! Models: from text to a [`System`], whose forces are nodes of an expression graph.

mod builtin;
mod chain;
mod description;
mod expr;
mod overflow;
mod parse;
mod quotients;
mod roots;
mod scope;
mod system;
mod token;

pub use description::{Ends, Model};
pub use expr::Expr;

pub(crate) use description::Form;
pub(crate) use parse::{constant, parse};
pub(crate) use system::System;
