//! Models: from text to an expression graph, its derivatives and its structure.

mod algebra;
mod builtin;
mod chain;
mod derivative;
mod description;
mod dynamics;
mod expr;
mod graph;
mod interpret;
mod linear;
mod name;
mod operation;
mod parse;
mod program;
mod scope;
mod staged;
mod system;
mod token;

pub use description::{Ends, Model};
pub use expr::Expr;

pub(crate) use description::Form;
pub(crate) use dynamics::Dynamics;
pub(crate) use graph::{Graph, Id, Input, Node};
pub(crate) use interpret::{Point, Scratch};
pub(crate) use name::Name;
pub(crate) use operation::{Binary, Unary};
pub(crate) use parse::{constant, parse};
pub(crate) use program::{Line, Program};
pub(crate) use staged::{Needs, Staged};
pub(crate) use system::System;
