//! Programs as code for a machine: routines on the CPU's vector lanes, and WGSL.

pub mod elementary;
pub mod lanes;
pub mod routine;
pub mod wgsl;
