//! Bounds on what a study may ask for. Each is checked before any work starts.

/// The degree s.
pub const DEGREE: usize = 64;
/// The quadrature nodes k.
pub const NODES: usize = 128;
/// The order of a differential equation.
pub const ORDER: usize = 16;
/// The sites of a chain.
pub const SITES: usize = 65_536;
/// The names in a list of variables, and those of the parameters.
pub const NAMES: usize = 4096;
/// The axes of an array. Its entries, and those of a list of variables. The entries of all parameters.
pub const AXES: usize = 4;
pub const ENTRIES: usize = 65_536;
pub const PARAMETERS: usize = 4 * ENTRIES;
/// The points of a table, with one more along each axis. An index is then exact in an f32.
pub const TABLE: usize = 1 << 24;
/// The invariants of a model.
pub const INVARIANTS: usize = 16;
/// The ranges of one sum.
pub const RANGES: usize = 8;
/// The bytes of one expression.
pub const EXPRESSION_BYTES: usize = 1 << 20;
/// How deep brackets, signs and powers nest in one expression.
pub const NESTING: usize = 200;
/// The operations of a model before it is differentiated, and the terms of a sum.
pub const OPERATIONS: usize = 2_000_000;
/// The steps of a run. Step numbers are exact in a pair of f32 up to 2⁴⁸.
pub const STEPS: u64 = 1 << 44;
/// The sample times of a run.
pub const SAMPLES: u64 = 100_000_000;
/// The events of a study: each has a bit in a word, and the extremes of `along` share one.
pub const EVENTS: usize = 32;
/// The trajectories of an ensemble.
pub const TRAJECTORIES: u64 = 1 << 40;
/// The values of `along`.
pub const ALONG: usize = 64;
/// The entries of all deviation vectors, if there are more than two, and the work of keeping them orthogonal.
pub const DEVIATIONS: usize = 1 << 16;
pub const PROJECTIONS: usize = 1 << 21;
/// The points of a grid that has observables of its own.
pub const GRID_POINTS: u64 = 10_000;
