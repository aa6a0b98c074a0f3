//! A study as Python hands it over.

use hbvm::{Column, Ensemble, Error, Options, Study};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::path::PathBuf;

#[derive(FromPyObject)]
pub struct Request {
    /// The text of a study as JSON, or else the path of a study file.
    json: Option<String>,
    path: Option<PathBuf>,
    /// The bytes of rows of f64, and the length of a row.
    starts: Option<(PyBackedBytes, usize)>,
    columns: Option<Vec<(String, Cells)>>,
    /// Whether the study's values and draws apply to those columns.
    keeps_ensemble: bool,
    /// The k and s to use, whatever the study says.
    method: Option<(usize, usize)>,
    device: String,
    precision: Option<String>,
}

#[derive(FromPyObject)]
enum Cells {
    /// NumPy's letter for the type, `i` or `f`, and the bytes.
    Packed(char, PyBackedBytes),
    Text(Vec<String>),
}

impl Cells {
    fn column(&self) -> Column {
        match self {
            Self::Packed('i', bytes) => Column::Integers(bytemuck::pod_collect_to_vec(bytes)),
            Self::Packed(_, bytes) => Column::Numbers(bytemuck::pod_collect_to_vec(bytes)),
            Self::Text(cells) => Column::Text(cells.clone()),
        }
    }
}

impl Request {
    pub fn study(&self) -> hbvm::Result<Study> {
        let mut study = match &self.path {
            Some(path) => Study::load(path)?,
            None => Study::from_json(self.json.as_deref().unwrap_or_default())?,
        };
        if let Some((bytes, length)) = &self.starts {
            let numbers = bytemuck::pod_collect_to_vec::<u8, f64>(bytes);
            study.ensemble = Ensemble::starts(numbers.chunks((*length).max(1)));
        }
        if let Some(named) = &self.columns {
            let columns = named.iter().map(|(name, cells)| (name, cells.column()));
            study.ensemble = match self.keeps_ensemble {
                true => study.ensemble.with_columns(columns),
                false => Ensemble::columns(columns),
            };
        }
        if let Some((k, s)) = self.method {
            study.method = study.method.k(k).s(s);
        }
        Ok(study)
    }

    pub fn options(&self) -> hbvm::Result<Options> {
        let precision = self.precision.as_deref().map(str::parse).transpose()?;
        Ok(precision.into_iter().fold(Options::default().device(self.device.parse()?), Options::precision))
    }

    /// Every file that a run reads.
    pub fn files(&self) -> hbvm::Result<Vec<PathBuf>> {
        let study = serde_json::to_value(self.study()?)
            .map_err(|error| Error::Input(format!("{error}; rename the file")))?;
        let mut files = Vec::from_iter(self.path.clone());
        let tables = study["model"]["tables"].as_object().into_iter().flat_map(|tables| tables.values());
        files.extend(
            tables.chain([&study["ensemble"]]).filter_map(|part| part["file"].as_str()).map(PathBuf::from),
        );
        Ok(files)
    }
}
