//! Integrates ensembles of trajectories with energy-conserving Hamiltonian Boundary Value Methods,
//! on any GPU or on the CPU.
//!
//! ```
//! use hbvm::{Ensemble, Method, Model, Options, Study, Time, Values};
//!
//! let study = Study::new(
//!     Model::hamiltonian("p^2/2 - cos(q)", ["q"], ["p"]),
//!     Method::default(),
//!     Time::until(100.0),
//!     Ensemble::values([("q", Values::Uniform(0.1, 3.0))]).count(1000),
//! );
//! let outcome = hbvm::run(&study, &Options::default())?;
//! assert_eq!(outcome.final_states.shape(), [1000, 2]);
//! assert!(outcome.report.largest_energy_error.unwrap() < 1e-12);
//! # Ok::<(), hbvm::Error>(())
//! ```
//!
//! A [`Study`] says what to compute and [`Options`] where. [`run`] returns the [`Outcome`];
//! [`run_to_folder`] streams it to disk, with checkpoints.

mod checksum;
mod engine;
mod ensemble;
mod error;
mod input;
mod limits;
mod measure;
mod method;
mod model;
mod output;
mod placement;
mod plot;
mod precision;
mod program;
mod run;
mod step;
mod study;
mod text;

pub use engine::Status;
pub use engine::gpu::{Adapter, Target, devices};
pub use ensemble::{Column, Ensemble, Formulas, Grid, Values};
pub use error::{Error, Result};
pub use method::{Matrix, Tableau};
pub use model::{Ends, Expr, Model, Table};
pub use output::{Array, Check, Fraction, Outcome, Report, Seconds, merge};
pub use placement::{Device, Shard};
pub use plot::{Picture, PlotAxis, PlotFormat, PlotOptions, PlotSize};
pub use precision::Precision;
pub use run::{Notice, Options, Step, crossing_shader, run, run_to_folder, shader, verify};
pub use study::{Along, Direction, Event, Indicator, Iteration, Measure, Method, SampleTimes, Study, Time};

// For this crate's own tests, and no part of the stable API.
#[cfg(feature = "sabotage")]
#[doc(hidden)]
pub use engine::{cpu::Instructions, gpu::Sabotage};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(test)]
#[path = "../tests/internal/all.rs"]
mod tests;
