//! Pictures of a result, chosen from what it holds. The files here describe figures, and `draw/` draws them.

mod by_grid;
mod draw;
mod formulas;
mod history;
mod maps;
mod options;
mod phase;
mod quantity;
mod scans;
mod series;
mod size;
mod spread;
mod subject;
mod sweep;
mod variables;

pub use options::{PlotAxis, PlotFormat, PlotOptions};
pub use size::PlotSize;

use crate::error::{Error, Result, require};
use crate::output::Outcome;
use draw::Figure;
use std::path::{Path, PathBuf};
use subject::Subject;

/// A picture that has been written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Picture {
    /// Its file.
    pub path: PathBuf,
    /// What it leaves out, such as values that a logarithmic axis lacks.
    pub notes: Vec<String>,
}

/// The pictures that a result has, by name. Each is worked out only if it is drawn.
#[derive(Default)]
struct Gallery<'a>(Vec<(String, Box<dyn FnOnce() -> Figure<'a> + 'a>)>);

impl<'a> Gallery<'a> {
    /// A name that is taken gets a number, also if only its case differs, which many file systems ignore.
    fn add(&mut self, stem: impl Into<String>, figure: impl FnOnce() -> Figure<'a> + 'a) {
        let stem = stem.into();
        let is_free = |name: &String| self.0.iter().all(|(taken, _)| !is_same_file(taken, name));
        let name =
            [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}-{number}"))).find(is_free);
        self.0.push((name.unwrap_or(stem), Box::new(figure)));
    }

    fn keep(&mut self, wanted: &[String]) -> Result<()> {
        let names = Vec::from_iter(self.0.iter().map(|(name, _)| name.as_str()));
        for name in wanted {
            require!(
                names.contains(&name.as_str()),
                "this result has no picture `{name}`; it has {}",
                names.join(", ")
            );
        }
        self.0.retain(|(name, _)| wanted.is_empty() || wanted.contains(name));
        Ok(())
    }
}

fn is_same_file(a: &str, b: &str) -> bool {
    a == b || (!cfg!(target_os = "linux") && a.to_lowercase() == b.to_lowercase())
}

impl Outcome {
    /// Writes PNG pictures into `folder`: sections, maps over a grid, observables, the energy error, a phase
    /// portrait and more, as far as the result has them. Returns their paths.
    ///
    /// `axes` gives two variables or expressions for sections and portraits; otherwise a conjugate pair is chosen.
    ///
    /// # Errors
    /// If one of `axes` is wrong, or a file cannot be written.
    pub fn plot(&self, folder: impl AsRef<Path>, axes: Option<[&str; 2]>) -> Result<Vec<PathBuf>> {
        let options = axes.into_iter().fold(PlotOptions::default(), |options, [x, y]| options.axes(x, y));
        Ok(self.plot_with(folder, &options)?.into_iter().map(|picture| picture.path).collect())
    }

    /// The same with a chosen format, size, ranges and colours.
    ///
    /// # Errors
    /// If one of the options is wrong, or a file cannot be written.
    pub fn plot_with(&self, folder: impl AsRef<Path>, options: &PlotOptions) -> Result<Vec<Picture>> {
        options.check()?;
        let (folder, subject) = (folder.as_ref(), Subject::new(self, options)?);
        let mut gallery = Gallery::default();
        for add in [phase::add, maps::add, scans::add, spread::add, history::add, series::add, by_grid::add] {
            add(&subject, &mut gallery);
        }
        gallery.keep(&options.only)?;
        std::fs::create_dir_all(folder).map_err(Error::at(folder))?;
        let mut pictures = Vec::new();
        for (name, figure) in gallery.0 {
            let path = folder.join(format!("{name}.{}", options.format.extension()));
            let (bytes, notes) = draw::draw(figure(), options).map_err(|error| error.within(&name))?;
            std::fs::write(&path, bytes).map_err(Error::at(&path))?;
            pictures.push(Picture { path, notes });
        }
        if let (Some(_), false, Some(last)) = (&options.color, subject.has_used_color(), pictures.last_mut())
        {
            last.notes.push(
                "the chosen color does not apply to this picture; try map-color, scatter or a section".into(),
            );
        }
        Ok(pictures)
    }
}
