//! Where a run puts its arrays and its scratch data while it works: in memory, or in files.

use super::{Array, Outcome, Report, names, npy};
use crate::error::{Error, Result, bad_input};
use bytemuck::Pod;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// Named runs of bytes. Offsets into an array count from its first number.
pub enum Store {
    /// As f64, so that an array can be handed over as it is.
    Memory(BTreeMap<String, Vec<f64>>),
    Files(PathBuf, BTreeMap<String, File>),
}

impl Store {
    /// The files of a folder, which need not be writable.
    pub fn reading(folder: &Path) -> Self {
        Self::Files(folder.into(), BTreeMap::new())
    }

    /// Writes `items` from item number `at` on.
    pub fn write<T: Pod>(&mut self, name: &str, at: u64, items: &[T]) -> Result<()> {
        let (offset, bytes) = (at * size_of::<T>() as u64, bytemuck::cast_slice::<T, u8>(items));
        match self {
            Self::Memory(_) => {
                self.in_memory(name, offset + bytes.len() as u64)?[offset as usize..].copy_from_slice(bytes)
            }
            Self::Files(..) => self.in_file(name, header_of(name) + offset, |file| file.write_all(bytes))?,
        }
        Ok(())
    }

    /// Writes `rows` equal parts of `numbers`, from number `at` on and `pitch` apart.
    pub fn write_rows(
        &mut self,
        name: &str,
        [at, pitch]: [u64; 2],
        rows: usize,
        numbers: &[f64],
    ) -> Result<()> {
        let length = numbers.len() / rows;
        if let Self::Memory(_) = self {
            // Touching new memory takes longer than copying, so all threads share that.
            let end = at + (rows as u64 - 1) * pitch + length as u64;
            let all: &mut [f64] = bytemuck::cast_slice_mut(self.in_memory(name, 8 * end)?);
            let places = all[at as usize..].par_chunks_mut(pitch as usize).zip(numbers.par_chunks(length));
            places.for_each(|(place, row)| place[..length].copy_from_slice(row));
            return Ok(());
        }
        let mut runs = (0..).zip(numbers.chunks(if length as u64 == pitch { numbers.len() } else { length }));
        runs.try_for_each(|(row, run)| self.write(name, at + row * pitch, run))
    }

    /// Reads `count` items from item number `at` on.
    pub fn read<T: Pod>(&mut self, name: &str, at: u64, count: usize) -> Result<Vec<T>> {
        let mut items = vec![T::zeroed(); count];
        self.read_into(name, at, &mut items).map(|()| items)
    }

    pub fn read_into<T: Pod>(&mut self, name: &str, at: u64, items: &mut [T]) -> Result<()> {
        let (offset, bytes) = (at * size_of::<T>() as u64, bytemuck::cast_slice_mut::<T, u8>(items));
        match self {
            Self::Memory(_) => {
                bytes.copy_from_slice(&self.in_memory(name, offset + bytes.len() as u64)?[offset as usize..])
            }
            Self::Files(..) => self.in_file(name, header_of(name) + offset, |file| file.read_exact(bytes))?,
        }
        Ok(())
    }

    /// A handle with a position of its own, `offset` bytes into an array, unless that is in memory.
    pub fn handle(&mut self, name: &str, offset: u64) -> Result<Option<File>> {
        let Self::Files(..) = self else { return Ok(None) };
        // Now the file exists, and a flush includes it.
        self.in_file(name, 0, |_| Ok(()))?;
        let open = |path: &Path| {
            let mut file = File::options().write(true).open(path)?;
            file.seek(SeekFrom::Start(header_of(name) + offset)).map(|_| Some(file))
        };
        open(&self.path(name)).map_err(Error::at(&self.path(name)))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        if let Self::Files(folder, _) = self { folder.join(name) } else { name.into() }
    }

    /// The first `end` bytes.
    fn in_memory(&mut self, name: &str, end: u64) -> Result<&mut [u8]> {
        let Self::Memory(all) = self else { unreachable!("only called on memory") };
        let (numbers, length) = (all.entry(name.into()).or_default(), end.div_ceil(8) as usize);
        numbers.try_reserve(length.saturating_sub(numbers.len())).map_err(|_| too_large(end))?;
        numbers.resize(length.max(numbers.len()), 0.0);
        Ok(&mut bytemuck::cast_slice_mut(numbers)[..end as usize])
    }

    fn in_file(
        &mut self,
        name: &str,
        offset: u64,
        work: impl FnOnce(&mut File) -> std::io::Result<()>,
    ) -> Result<()> {
        /// Far below the usual limit on open files.
        const MOST_OPEN: usize = 100;
        if matches!(self, Self::Files(_, open) if open.len() >= MOST_OPEN && !open.contains_key(name)) {
            self.flush()?;
        }
        let Self::Files(folder, open) = self else { unreachable!("only called on files") };
        let done = (|| {
            if !open.contains_key(name) {
                let path = folder.join(name);
                std::fs::create_dir_all(path.parent().unwrap_or(folder))?;
                open.insert(
                    name.into(),
                    File::options()
                        .read(true)
                        .write(true)
                        .create(true)
                        .truncate(false)
                        .open(&path)
                        .or_else(|error| File::open(&path).map_err(|_| error))?,
                );
            }
            open.get_mut(name)
                .map_or(Ok(()), |file| file.seek(SeekFrom::Start(offset)).and_then(|_| work(file)))
        })();
        done.map_err(|source| Error::Io { path: folder.join(name), source })
    }

    /// Returns when all that was written is on the disk.
    pub fn flush(&mut self) -> Result<()> {
        if let Self::Files(folder, open) = self {
            for (name, file) in std::mem::take(open) {
                file.sync_data().map_err(Error::at(&folder.join(name)))?;
            }
        }
        Ok(())
    }

    /// Drops scratch data. A file that stays behind goes with its folder.
    pub fn remove(&mut self, name: &str) {
        match self {
            Self::Memory(all) => drop(all.remove(name)),
            Self::Files(folder, open) => {
                open.remove(name);
                let _ = std::fs::remove_file(folder.join(name));
            }
        }
    }

    /// Fails at once if the arrays of `report` cannot be held in memory.
    pub fn reserve(&mut self, report: &Report) -> Result<()> {
        let Self::Memory(all) = self else { return Ok(()) };
        for (name, shape) in names::arrays(report) {
            let bytes = names::bytes(&name, &shape);
            let length = usize::try_from(bytes.div_ceil(8)).map_err(|_| too_large(bytes))?;
            all.insert(name, zeros(length)?);
        }
        Ok(())
    }

    /// Gives each array its header and its exact length.
    pub fn seal(&mut self, report: &Report) -> Result<()> {
        for (name, shape) in names::arrays(report) {
            self.in_file(&name, 0, |file| {
                file.write_all(&npy::header(&name, &shape))?;
                file.set_len(npy::HEADER + names::bytes(&name, &shape))
            })?;
        }
        self.flush()
    }

    /// The result of a run in memory.
    pub fn into_outcome(mut self, report: Report) -> Result<Outcome> {
        let mut bytes = |name: &str| self.read(name, 0, report.trajectories as usize);
        let (codes, stopped_by) =
            (bytes(names::STATUS)?, report.has_stopped_by.then(|| bytes(names::STOPPED_BY)).transpose()?);
        let Self::Memory(mut all) = self else { unreachable!("a folder is opened with `Outcome::load`") };
        Outcome::assemble(report, &codes, stopped_by, |name, shape| {
            Ok(Array::owned(shape, all.remove(name).unwrap_or_default()))
        })
    }
}

/// Zeros in memory that has not been touched, and that comes in huge pages where the system has them. With
/// small pages, a run with many samples spends a fifth of its time on page faults.
pub fn zeros(count: usize) -> Result<Vec<f64>> {
    let zeros: Vec<f64> = bytemuck::try_zeroed_vec(count).map_err(|()| too_large(8 * count as u64))?;
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let (start, end) =
            (zeros.as_ptr().addr().next_multiple_of(HUGE_PAGE), zeros.as_ptr_range().end.addr());
        if end >= start + HUGE_PAGE {
            // SAFETY: the range lies within the vector, and this advice changes no contents. It may be refused.
            unsafe { libc::madvise(zeros.as_ptr().with_addr(start) as _, end - start, libc::MADV_HUGEPAGE) };
        }
    }
    Ok(zeros)
}

pub fn header_of(name: &str) -> u64 {
    if name.ends_with(".npy") { npy::HEADER } else { 0 }
}

fn too_large(bytes: u64) -> Error {
    bad_input!(
        "an array of {} does not fit in memory; write the result to a folder, or save less",
        crate::text::size(bytes)
    )
}
