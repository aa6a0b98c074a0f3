//! Bounds on what a study may ask for. Each is checked before any work starts.

/// The degree s.
pub const DEGREE: usize = 64;
/// The quadrature nodes k.
pub const NODES: usize = 128;
/// The order of a differential equation.
pub const ORDER: usize = 16;
/// The sites of a chain.
pub const SITES: usize = 65_536;
/// The variables or the parameters of a model given as text.
pub const NAMES: usize = 4096;
/// The bytes of one expression.
pub const EXPRESSION_BYTES: usize = 1 << 20;
/// How deep brackets, signs and powers nest in one expression.
pub const NESTING: usize = 200;
/// The operations of a model before it is differentiated.
pub const OPERATIONS: usize = 2_000_000;
/// The steps of a run. Step numbers are exact in a pair of f32 up to 2⁴⁸.
pub const STEPS: u64 = 1 << 44;
/// The sample times of a run.
pub const SAMPLES: u64 = 100_000_000;
/// The events of a study: each has a bit in a word.
pub const EVENTS: usize = 32;
/// The trajectories of an ensemble.
pub const TRAJECTORIES: u64 = 1 << 40;
