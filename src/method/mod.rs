//! The matrices of HBVM(k,s). Nothing here knows about models or engines.

mod blending;
mod folded;
mod legendre;
mod tableau;

pub(crate) use blending::Blending;
pub(crate) use folded::Folded;
pub use tableau::{Matrix, Tableau};
