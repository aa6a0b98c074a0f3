//! Pictures of a result, chosen from what it holds.

mod axis;
mod canvas;
mod maps;
mod phase;
mod series;

use crate::error::{Error, Result, bad_input};
use crate::model::{System, parse};
use crate::output::Outcome;
use crate::program::Id;
use canvas::Picture;
use std::path::{Path, PathBuf};

/// A result, and what its pictures need to know of its model.
struct Subject<'a> {
    outcome: &'a Outcome,
    system: System,
    /// The expressions that the user chose for sections and portraits, with their text.
    axes: Option<[(&'a str, Id); 2]>,
}

impl Subject<'_> {
    fn parameters_of(&self, row: usize) -> Vec<f64> {
        let (mut values, dimension) = (self.system.default_parameters(), self.system.dimension());
        for (name, all) in self.outcome.parameters.iter().filter(|(_, all)| row < all.shape()[0]) {
            let slots = self.system.slots_of(name).map_or(0..0, |(_, slots)| slots);
            slots
                .filter_map(|slot| slot.checked_sub(dimension))
                .zip(all.row(row))
                .for_each(|(at, &value)| values[at] = value);
        }
        values
    }
}

impl Outcome {
    /// Writes PNG pictures into `folder`: sections, maps over a grid, observables, the energy error and
    /// a phase portrait, as far as the result has them. Returns their paths.
    ///
    /// `axes` gives two variables or expressions for sections and portraits; otherwise a conjugate pair is chosen.
    ///
    /// # Errors
    /// If one of `axes` is wrong, or a file cannot be written.
    pub fn plot(&self, folder: impl AsRef<Path>, axes: Option<[&str; 2]>) -> Result<Vec<PathBuf>> {
        let (folder, variables) = (folder.as_ref(), &self.report.variables);
        let (model, lacks_tables) = crate::study::model_from_json(&self.report.study["model"])?;
        let mut system = System::new(&model)?;
        system.energy = system.energy.filter(|_| !lacks_tables);
        if system.variables != *variables {
            return Err(bad_input!(
                "the model in run.json does not have its variables; copy the result again"
            ));
        }
        let scope = system.scope_with_energy();
        let mut read =
            |text: &str| parse(&mut system.graph, &scope, text).map_err(|error| error.within("axes"));
        let axes = axes.map(|[x, y]| Ok::<_, Error>([(x, read(x)?), (y, read(y)?)])).transpose()?;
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
