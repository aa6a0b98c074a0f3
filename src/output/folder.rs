//! A result folder that is being written. It is locked, and it never looks finished before it is.
//!
//! Arrays grow in a subfolder. They are moved up when they are whole, and `run.json` then says so.

use super::{Report, Store, names};
use crate::error::{Error, Result, bad_input, require};
use crate::text::size;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

const UNFINISHED: &str = "unfinished";
const LOCK: &str = ".lock";
const RETIRED: &str = ".retired";
const GROUPS: [&str; 8] = [
    "parameters",
    "invariant_errors",
    "events",
    "indicators",
    "history",
    "along",
    "observables",
    "observables_by_grid",
];

pub struct Folder {
    pub path: PathBuf,
    /// The operating system releases it when the process ends, however that happens.
    _lock: File,
}

impl Folder {
    /// Creates the folder if need be.
    pub fn lock(path: &Path) -> Result<Self> {
        let unusable =
            |error| bad_input!("cannot write to {}: {error}; choose another folder", path.display());
        std::fs::create_dir_all(path).map_err(unusable)?;
        let lock = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(path.join(LOCK))
            .map_err(unusable)?;
        // Some network file systems have no locks, which is no reason to refuse them.
        require!(
            !matches!(lock.try_lock(), Err(std::fs::TryLockError::WouldBlock)),
            "another run is writing to {}; wait for it, or choose another folder",
            path.display()
        );
        Ok(Self { path: path.into(), _lock: lock })
    }

    /// The report of the run that is here, finished or not.
    pub fn report(&self) -> Result<Option<Report>> {
        self.path.join(names::REPORT).exists().then(|| Report::load(&self.path)).transpose()
    }

    /// The files here that belong to a result, the report first.
    fn files(&self) -> Vec<PathBuf> {
        use names::*;
        let arrays =
            [INITIAL, FINAL, TIME, STATUS, STOPPED_BY, ENERGY_ERROR, TRANSITION, SAMPLE_TIMES, SAMPLES];
        let all = [REPORT, LABELS, LAST_STEPS].into_iter().chain(arrays);
        let mut files: Vec<PathBuf> = all.map(|name| self.path.join(name)).collect();
        for group in GROUPS {
            let entries = std::fs::read_dir(self.path.join(group)).into_iter().flatten().flatten();
            files.extend(
                entries
                    .map(|entry| entry.path())
                    .filter(|path| path.extension().is_some_and(|kind| kind == "npy")),
            );
        }
        files.retain(|path| path.exists());
        files
    }

    /// Makes way for a new result. Only with `overwrite` may that remove anything.
    pub fn make_room(&self, overwrite: bool) -> Result<()> {
        let files = self.files();
        require!(
            overwrite || (files.is_empty() && !self.unfinished().exists()),
            "{} already holds a result; add --resume to go on with it or --overwrite to replace it, or choose another folder",
            self.path.display()
        );
        files.iter().try_for_each(|path| self.remove(path).map_err(Error::at(path)))?;
        // Only an empty folder is removed.
        GROUPS.iter().for_each(|group| drop(std::fs::remove_dir(self.path.join(group))));
        self.drop_unfinished()
    }

    /// Windows neither removes nor replaces a file that a program has mapped, as an open result does. But it moves one.
    /// So there the file goes to a folder that is cleared whenever that can be done.
    fn remove(&self, file: &Path) -> std::io::Result<()> {
        if !cfg!(windows) {
            return std::fs::remove_file(file);
        }
        let retired = self.path.join(RETIRED);
        std::fs::create_dir_all(&retired)?;
        let names = || std::fs::read_dir(&retired).into_iter().flatten().flatten();
        let last = names().filter_map(|entry| entry.file_name().to_str()?.parse::<u64>().ok()).max();
        std::fs::rename(file, retired.join(last.map_or(0, |last| last + 1).to_string()))?;
        names().for_each(|entry| drop(std::fs::remove_file(entry.path())));
        let _ = std::fs::remove_dir(&retired);
        Ok(())
    }

    /// Refuses a result of `bytes` that the disk has no room for, even if it `replaces` the one here.
    pub fn check_space(&self, bytes: u64, replaces: bool) -> Result<()> {
        let freed: u64 = self
            .files()
            .iter()
            .filter(|_| replaces)
            .chain([&self.unfinished()])
            .map(|path| size_on_disk(path))
            .sum();
        let free = fs4::available_space(&self.path).unwrap_or(u64::MAX).saturating_add(freed);
        require!(
            bytes <= free,
            "the result needs {}, and {} has {} free; save less often, set `samples = false`, or choose another disk",
            size(bytes),
            self.path.display(),
            size(free)
        );
        Ok(())
    }

    pub fn unfinished(&self) -> PathBuf {
        self.path.join(UNFINISHED)
    }

    pub fn drop_unfinished(&self) -> Result<()> {
        match std::fs::remove_dir_all(self.unfinished()) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::at(&self.unfinished())(error)),
            _ => Ok(()),
        }
    }

    pub fn store(&self) -> Store {
        Store::Files(self.unfinished(), Default::default())
    }

    pub fn write_report(&self, report: &Report) -> Result<()> {
        replace(&self.path.join(names::REPORT), &[report.to_json().as_bytes()])
    }

    /// Moves the sealed arrays up and marks the result complete. After a crash it may be called again.
    pub fn publish(&self, report: &Report) -> Result<()> {
        let files = names::arrays(report).into_iter().map(|(name, _)| name).chain([names::LABELS.into()]);
        let arrays = files.map(|name| (name.clone(), name));
        for (from, to) in
            arrays.chain([(names::unfinished_last_steps(report.format).into(), names::LAST_STEPS.into())])
        {
            let (from, to) = (self.unfinished().join(from), self.path.join(to));
            if from.exists() {
                let parent = to.parent().unwrap_or(&self.path);
                std::fs::create_dir_all(parent)
                    .and_then(|()| if cfg!(windows) && to.exists() { self.remove(&to) } else { Ok(()) })
                    .and_then(|()| std::fs::rename(from, &to))
                    .map_err(Error::at(&to))?;
            }
        }
        GROUPS.iter().for_each(|group| sync_folder(&self.path.join(group)));
        self.write_report(&Report { complete: true, ..report.clone() })?;
        self.drop_unfinished()
    }

    /// Puts a file in a folder's `unfinished` subfolder, whole or not at all.
    pub fn save(unfinished: &Path, name: &str, pieces: &[&[u8]]) -> Result<()> {
        std::fs::create_dir_all(unfinished).map_err(Error::at(unfinished))?;
        GROUPS.iter().for_each(|group| sync_folder(&unfinished.join(group)));
        replace(&unfinished.join(name), pieces)
    }
}

fn replace(path: &Path, pieces: &[&[u8]]) -> Result<()> {
    let draft = path.with_extension("draft");
    let written = File::create(&draft).and_then(|mut file| {
        pieces.iter().try_for_each(|piece| file.write_all(piece))?;
        file.sync_data()
    });
    written.and_then(|()| std::fs::rename(&draft, path)).map_err(Error::at(path))?;
    sync_folder(path.parent().unwrap_or(path));
    Ok(())
}

/// Makes new names last through a power cut, where the system can open a folder.
fn sync_folder(path: &Path) {
    let _ = File::open(path).and_then(|folder| folder.sync_all());
}

fn size_on_disk(path: &Path) -> u64 {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| size_on_disk(&entry.path())).sum(),
        Err(_) => path.metadata().map_or(0, |file| file.len()),
    }
}
