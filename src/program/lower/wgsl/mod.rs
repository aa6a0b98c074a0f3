//! Programs as WGSL, and the preprocessor of the files in `shaders/`.

mod emit;
mod preprocess;
pub mod series;

pub use emit::{Emitter, Storage};
pub use preprocess::{Number, Preprocessor, expand_aliases};
