//! Models: from text to an expression graph, its derivatives and its structure.

mod algebra;
mod builtin;
mod chain;
mod derivative;
mod description;
mod dynamics;
mod expr;
mod graph;
mod guards;
mod interpret;
mod linear;
mod name;
mod noise;
mod operation;
mod overflow;
mod parse;
mod program;
mod quotients;
mod roots;
mod scope;
mod staged;
mod system;
mod token;

pub use description::{Ends, Model};
pub use expr::Expr;

pub(crate) use description::Form;
pub(crate) use dynamics::Dynamics;
pub(crate) use graph::{Graph, Id, Input, Node};
pub(crate) use guards::Hazard;
pub(crate) use interpret::{Point, Scratch};
pub(crate) use name::Name;
pub(crate) use operation::{ALMOST_ZERO, Binary, Unary};
pub(crate) use parse::{constant, parse};
pub(crate) use program::{Line, Program};
pub(crate) use staged::{Needs, Staged};
pub(crate) use system::System;
