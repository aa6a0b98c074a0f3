//! Pictures of a result, chosen from what it holds.

mod canvas;
mod maps;
mod phase;
mod series;

use crate::error::{Error, Result, bad_input, suggest};
use crate::model::System;
use crate::output::Outcome;
use canvas::Picture;
use std::path::{Path, PathBuf};

/// A result, and what its pictures need to know of its model.
struct Subject<'a> {
    outcome: &'a Outcome,
    system: System,
    /// The variables that the user chose for sections and portraits.
    axes: Option<[usize; 2]>,
}

impl Outcome {
    /// Writes PNG pictures into `folder`: sections, maps over a grid, observables, the energy error and
    /// a phase portrait, as far as the result has them. Returns their paths.
    ///
    /// `axes` names the two variables of sections and portraits; otherwise a conjugate pair is chosen.
    ///
    /// # Errors
    /// If `axes` names no variables, or a file cannot be written.
    pub fn plot(&self, folder: impl AsRef<Path>, axes: Option<[&str; 2]>) -> Result<Vec<PathBuf>> {
        let (folder, variables) = (folder.as_ref(), &self.report.variables);
        let place = |name: &str| {
            let advice = || suggest(name, variables.iter().map(String::as_str));
            variables
                .iter()
                .position(|known| known == name)
                .ok_or_else(|| bad_input!("`{name}` is no variable; {}", advice()))
        };
        let axes = axes.map(|[x, y]| Ok::<_, Error>([place(x)?, place(y)?])).transpose()?;
        let system = System::new(&crate::study::model_from_json(&self.report.study["model"])?)?;
        if system.variables != *variables {
            return Err(bad_input!(
                "the model in run.json does not have its variables; copy the result again"
            ));
        }
        let subject = Subject { outcome: self, system, axes };
        std::fs::create_dir_all(folder).map_err(Error::at(folder))?;
        let save = |(name, picture): (String, Picture)| {
            let path = folder.join(name + ".png");
            picture.save(&path).map(|()| path)
        };
        [phase::pictures(&subject), maps::pictures(&subject), series::pictures(&subject)]
            .into_iter()
            .flatten()
            .map(save)
            .collect()
    }
}
