//! Reads numbers from users' files, as people save them.

pub mod array;
pub mod cell;
pub mod lines;
pub mod npy;
pub mod numbers;
