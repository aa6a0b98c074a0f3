//! The matrices of HBVM(k,s). Nothing here knows about models or engines.

mod balance;
mod blending;
mod folded;
mod legendre;
mod marching;
mod tableau;

pub(crate) use blending::Blending;
pub(crate) use folded::Folded;
pub(crate) use marching::{EARLIER_NODES, Marching, dense};
pub use tableau::{Matrix, Tableau};
