//! Programs as WGSL, and the preprocessor of the files in `shaders/`.

mod emit;
mod preprocess;
mod series;

pub use emit::{Emitter, Storage};
pub use preprocess::{Number, Preprocessor, expand_aliases};

use crate::program::{Binary, Form, Unary};

/// Appends the elementary functions that `text` calls in the emitter's kind of number, and their series.
pub fn add_functions(text: &mut String, preprocessor: &Preprocessor, emitter: Emitter) {
    let is_missing = |text: &str, name: &str| {
        let call = format!("{name}_{}(", emitter.number.suffix());
        [' ', '('].iter().any(|before| text.contains(&format!("{before}{call}")))
            && !text.contains(&format!("fn {call}"))
    };
    let unary = Unary::ALL.iter().map(|function| (function.name(), function.form()));
    for (name, form) in unary.chain(Binary::ALL.iter().map(|function| (function.name(), function.form()))) {
        if let Form::Elementary(file) = form
            && is_missing(text, name)
        {
            *text += &preprocessor.process(file, emitter.number);
        }
    }
    for series in series::ALL {
        if is_missing(text, &format!("{}_series", series.name)) {
            *text += &series.function(emitter);
        }
    }
}
