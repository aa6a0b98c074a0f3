//! Programs as WGSL, and the preprocessor of the files in `shaders/`.

mod emit;
mod order;
mod preprocess;
mod series;

pub use emit::{Emitter, Storage};
pub use preprocess::{Number, Preprocessor, expand_aliases};

use crate::program::special::{GAMMA_SERIES_REACH, GAMMA_TERMS};
use crate::program::{Binary, Entries, Form, Unary};

/// Appends the elementary functions that `text` calls in the emitter's kind of number, and their series.
pub fn add_functions(text: &mut String, preprocessor: &Preprocessor, emitter: Emitter) {
    let is_missing = |text: &str, name: &str| {
        let call = format!("{name}_{}(", emitter.number.suffix());
        [' ', '('].iter().any(|before| text.contains(&format!("{before}{call}")))
            && !text.contains(&format!("fn {call}"))
    };
    let unary = Unary::ALL.iter().map(|function| (function.name(), function.form()));
    let all = unary.chain(Binary::ALL.iter().map(|function| (function.name(), function.form())));
    let file_of = |text: &str, (name, form)| match form {
        Form::Elementary(file) if is_missing(text, name) => Some(file),
        _ => None,
    };
    // One file may call the functions of another.
    while let Some(file) = all.clone().find_map(|function| file_of(text, function)) {
        let file = file
            .replace("GAMMA_SERIES_REACH", &format!("{GAMMA_SERIES_REACH:?}"))
            .replace("ENTRY_BLOCK", &format!("{}u", Entries::BLOCK))
            .replace("GAMMA_TERMS", &format!("{GAMMA_TERMS}u"));
        *text += &preprocessor.process(&file, emitter.number);
    }
    for series in series::ALL {
        if is_missing(text, &format!("{}_series", series.name)) {
            *text += &series.function(emitter);
        }
    }
}
