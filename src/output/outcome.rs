//! A finished run.

use super::{Array, Report, names, npy};
use crate::engine::Status;
use crate::ensemble::Labels;
use crate::error::{Error, Result, bad_input, require};
use std::collections::BTreeMap;
use std::path::Path;

/// The arrays of a result, one row for each trajectory in the order of the starts, and its report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What `run.json` holds.
    pub report: Report,
    /// N × dim: the starts.
    pub initial: Array,
    /// N × dim: the last good state of each trajectory.
    pub final_states: Array,
    /// N: the time of that state.
    pub time: Array,
    /// N: how each trajectory ended.
    pub status: Vec<Status>,
    /// N: the number of the event that stopped each trajectory, or −1. A result of format 1 has none.
    pub stopped_by: Option<Vec<i8>>,
    /// N: H(final) − H(initial), if the model has a Hamiltonian.
    pub energy_error: Option<Array>,
    /// N for each declared invariant: its final value less its initial one.
    pub invariant_errors: BTreeMap<String, Array>,
    /// N for each parameter or helper that varies, and N × its shape for an array.
    pub parameters: BTreeMap<String, Array>,
    /// N for each column of the file of starts that nothing uses.
    pub labels: BTreeMap<String, Vec<String>>,
    /// T: the times of the samples and of the observables.
    pub sample_times: Option<Array>,
    /// N × T × dim, with NaN after a trajectory has ended.
    pub samples: Option<Array>,
    /// M × (2 + dim) for each event: trajectory, time and state, by trajectory and then as they occur.
    pub events: BTreeMap<String, Array>,
    /// N for each chaos indicator, at each trajectory's end; N × exponents for the spectrum.
    pub indicators: BTreeMap<String, Array>,
    /// N × T for each of those, or N × T × exponents, with NaN where it has no value.
    pub history: BTreeMap<String, Array>,
    /// N × dim × dim: entry (a, b) is the derivative of final variable a by initial variable b.
    pub transition: Option<Array>,
    /// N for each value that the trajectories gathered.
    pub along: BTreeMap<String, Array>,
    /// T × 5 for each observable: count, mean, standard deviation, minimum and maximum.
    pub observables: BTreeMap<String, Array>,
    /// G × T × 5 for each observable: the same for each of the grid's G points, the last axis varying fastest.
    pub observables_by_grid: BTreeMap<String, Array>,
}

impl Outcome {
    /// Opens a result folder. The arrays are mapped from their files, not read.
    ///
    /// # Errors
    /// If the folder holds no complete result, or one of a later format.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let report = Report::load(folder)?;
        require!(
            report.complete,
            "{} holds an unfinished run; finish it with hbvm run --resume",
            folder.display()
        );
        Self::open(folder, report)
    }

    /// Maps the arrays that `report` describes.
    pub(crate) fn open(folder: &Path, report: Report) -> Result<Self> {
        let open = |name: &str, shape: &[u64]| {
            let path = folder.join(name);
            let file = std::fs::File::open(&path)
                .map_err(|error| bad_input!("cannot read {}: {error}", path.display()))?;
            // SAFETY: a map is sound while nobody writes to its file. A run never writes to the arrays
            // of a complete result: it writes new files and renames them over the old ones.
            let map = unsafe { memmap2::Mmap::map(&file) }.map_err(Error::at(&path))?;
            npy::data_offset(&path, &map, name, shape).map(|offset| (map, offset))
        };
        let rows = report.trajectories;
        let bytes = |name: &str| open(name, &[rows]).map(|(map, offset)| map[offset..].to_vec());
        let (codes, stopped_by) =
            (bytes(names::STATUS)?, report.has_stopped_by.then(|| bytes(names::STOPPED_BY)).transpose()?);
        let mut outcome = Self::assemble(report, &codes, stopped_by, |name, shape| {
            open(name, shape).map(|(map, offset)| Array::mapped(shape, map, offset))
        })?;
        if outcome.report.has_labels {
            let labels = serde_json::from_slice(&crate::text::read_bytes(&folder.join(names::LABELS))?);
            outcome.set_labels(labels.ok())?;
        }
        Ok(outcome)
    }

    pub(crate) fn set_labels(&mut self, labels: Option<Labels>) -> Result<()> {
        let rows = self.report.offset..self.report.offset.saturating_add(self.report.trajectories);
        let labels = labels.and_then(|labels| labels.of_rows(rows));
        self.labels =
            labels.ok_or_else(|| bad_input!("{} is damaged; copy the result again", names::LABELS))?;
        Ok(())
    }

    /// `array` gives the array of a file's name and shape.
    pub(crate) fn assemble(
        report: Report,
        codes: &[u8],
        stopped_by: Option<Vec<u8>>,
        mut array: impl FnMut(&str, &[u64]) -> Result<Array>,
    ) -> Result<Self> {
        let status = codes.iter().map(|&code| Status::from_code(code)).collect::<Option<_>>();
        let status =
            status.ok_or_else(|| bad_input!("{} holds an unknown status; update hbvm", names::STATUS))?;
        let mut arrays = BTreeMap::new();
        for (name, shape) in names::arrays(&report).into_iter().filter(|(name, _)| !names::is_of_bytes(name))
        {
            arrays.insert(name.clone(), array(&name, &shape)?);
        }
        let named = |all: &mut dyn Iterator<Item = &String>, file: fn(&str) -> String| {
            all.map(|name| (name.clone(), arrays[&file(name)].clone())).collect()
        };
        Ok(Self {
            initial: arrays[names::INITIAL].clone(),
            final_states: arrays[names::FINAL].clone(),
            time: arrays[names::TIME].clone(),
            status,
            stopped_by: stopped_by.map(bytemuck::cast_vec),
            energy_error: arrays.get(names::ENERGY_ERROR).cloned(),
            parameters: named(&mut report.parameters.iter(), names::parameter),
            invariant_errors: named(&mut report.invariants.iter(), names::invariant_error),
            labels: BTreeMap::new(),
            sample_times: arrays.get(names::SAMPLE_TIMES).cloned(),
            samples: arrays.get(names::SAMPLES).cloned(),
            events: named(&mut report.events.keys(), names::event),
            indicators: named(&mut report.indicators.iter(), names::indicator),
            history: named(&mut report.histories(), names::history),
            transition: arrays.get(names::TRANSITION).cloned(),
            along: named(&mut report.along.iter(), names::along),
            observables_by_grid: named(&mut report.by_grid(), names::observable_by_grid),
            observables: named(&mut report.observables.iter(), names::observable),
            report,
        })
    }
}
