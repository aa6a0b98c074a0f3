//! Writes a long run of numbers on a thread of its own, while the caller makes the next.

use super::Store;
use crate::error::{Error, Result};
use std::fs::File;
use std::io::Write;
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::thread::JoinHandle;

pub struct Scribe<'a> {
    name: &'a str,
    /// The number of the next number in that array.
    end: u64,
    /// A run of one piece needs none, and neither does memory.
    helper: Option<Helper>,
}

struct Helper {
    full: SyncSender<Vec<f64>>,
    empty: Receiver<Vec<f64>>,
    thread: JoinHandle<std::io::Result<()>>,
}

impl<'a> Scribe<'a> {
    pub fn new(name: &'a str, first: u64) -> Self {
        Self { name, end: first, helper: None }
    }

    /// Appends `piece`, and leaves it empty.
    pub fn write(&mut self, store: &mut Store, piece: &mut Vec<f64>) -> Result<()> {
        if self.helper.is_none() {
            self.helper =
                store.handle(self.name, size_of::<f64>() as u64 * self.end)?.and_then(Helper::start);
        }
        let Some(helper) = &self.helper else { return self.write_here(store, piece) };
        self.end += piece.len() as u64;
        let spare = helper.empty.try_recv().unwrap_or_else(|_| Vec::with_capacity(piece.capacity()));
        // The thread only hangs up after an error, which `finish` reports.
        let _ = helper.full.send(std::mem::replace(piece, spare));
        Ok(())
    }

    /// Appends the `last` piece, and returns when all is written.
    pub fn finish(&mut self, store: &mut Store, last: &mut Vec<f64>) -> Result<()> {
        self.join().map_err(Error::at(&store.path(self.name)))?;
        self.write_here(store, last)
    }

    fn join(&mut self) -> std::io::Result<()> {
        let Some(Helper { full, thread, .. }) = self.helper.take() else { return Ok(()) };
        drop(full);
        thread.join().unwrap_or_else(|_| Err(std::io::Error::other("the thread that writes it failed")))
    }

    fn write_here(&mut self, store: &mut Store, piece: &mut Vec<f64>) -> Result<()> {
        store.write(self.name, self.end, piece)?;
        self.end += piece.len() as u64;
        piece.clear();
        Ok(())
    }
}

/// After an error elsewhere nothing may still be writing when the folder is unlocked.
impl Drop for Scribe<'_> {
    fn drop(&mut self) {
        let _ = self.join();
    }
}

impl Helper {
    fn start(mut file: File) -> Option<Self> {
        let ((full, pieces), (written, empty)) = (sync_channel::<Vec<f64>>(2), channel());
        let write_all = move || {
            for mut piece in pieces {
                file.write_all(bytemuck::cast_slice(&piece))?;
                piece.clear();
                let _ = written.send(piece);
            }
            Ok(())
        };
        Some(Self { full, empty, thread: std::thread::Builder::new().spawn(write_all).ok()? })
    }
}
