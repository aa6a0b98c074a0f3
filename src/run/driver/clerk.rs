//! Sorts and writes on a thread of its own, so that a GPU need not wait for that.

use crate::error::{Error, Result};
use crate::output::Store;
use crate::run::event_log::EventLog;
use std::thread::JoinHandle;
use std::time::Duration;

/// All that a run has found so far.
pub struct Books {
    pub store: Store,
    /// One for each event.
    pub logs: Vec<EventLog>,
    /// A buffer for crossings, which goes back to the engine to save it page faults.
    pub spare: Vec<f64>,
    /// How long the last checkpoint took.
    pub saving: Duration,
}

/// Has the books, unless a job has.
pub struct Clerk {
    books: Option<Books>,
    job: Option<JoinHandle<(Books, Result<()>)>>,
    /// The CPU engine has use for all the processors itself.
    has_thread: bool,
}

impl Clerk {
    pub fn new(store: Store, logs: Vec<EventLog>, has_thread: bool) -> Self {
        let books = Books { store, logs, spare: Vec::new(), saving: Duration::ZERO };
        Self { books: Some(books), job: None, has_thread }
    }

    pub fn has_thread(&self) -> bool {
        self.has_thread
    }

    /// Waits for the last job, whose error this returns.
    #[inline]
    pub fn books(&mut self) -> Result<&mut Books> {
        if let Some(Ok((books, outcome))) = self.job.take().map(JoinHandle::join) {
            self.books = Some(books);
            outcome?;
        }
        self.books.as_mut().ok_or_else(lost)
    }

    pub fn store(&mut self) -> Result<&mut Store> {
        self.books().map(|books| &mut books.store)
    }

    pub fn into_store(mut self) -> Result<Store> {
        self.books()?;
        self.books.take().map(|books| books.store).ok_or_else(lost)
    }

    /// Has `job` done before the books are next used.
    pub fn leave(&mut self, job: impl FnOnce(&mut Books) -> Result<()> + Send + 'static) -> Result<()> {
        if !self.has_thread {
            return job(self.books()?);
        }
        self.books()?;
        let mut books = self.books.take().ok_or_else(lost)?;
        let work = move || {
            let outcome = job(&mut books);
            (books, outcome)
        };
        self.job = Some(std::thread::Builder::new().spawn(work).map_err(|_| lost())?);
        Ok(())
    }
}

/// After an error elsewhere nothing may still be writing when the folder is unlocked.
impl Drop for Clerk {
    fn drop(&mut self) {
        let _ = self.books();
    }
}

fn lost() -> Error {
    Error::Device(
        "the thread that writes the results failed; free some memory, and go on with --resume".into(),
    )
}
