//! Saving a run, and going on from there.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::leg::{Both, Misfits};
use super::run::Inverter;
use crate::error::{Error, Result};
use crate::misfit::Misfit;
use crate::stored::{self, stored};

stored!(struct Inverter { problem, state; misfits, checkpoint });

impl Inverter {
    /// Saves the run to `path` now and after each step. If that file holds this run already, it goes
    /// on from there, so a job that was killed needs only to be started again.
    ///
    /// # Errors
    /// If the file cannot be read or written, is damaged, or holds a run whose start, data or options
    /// were not these. It is then left as it was.
    pub fn with_checkpoint(self, path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        let path = std::path::absolute(&path).map_err(|error| in_file(&path, error))?;
        let mut run = match fs::metadata(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => self.save(&path).map(|()| self)?,
            _ => {
                let Self { problem, misfits, .. } = self;
                let (fingerprint, threads) = (problem.fingerprint, problem.options.threads);
                drop(problem);
                let mut saved = Self::load(&path)?;
                if saved.problem.fingerprint != fingerprint {
                    let reason = "it holds another run, whose start, data or options differ; delete it, or name another file";
                    return Err(Error::option(path.display().to_string(), reason));
                }
                Arc::make_mut(&mut saved.problem).options.threads = threads;
                Self { misfits, ..saved }
            }
        };
        run.checkpoint = Some(path);
        Ok(run)
    }

    /// Writes what [`to_bytes`](Self::to_bytes) gives to a file, which is at all times either the old
    /// one or the whole of the new.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let mut partial = path.as_os_str().to_owned();
        partial.push(".partial");
        let write = || -> io::Result<()> {
            let mut file = File::create(&partial)?;
            stored::save("run", self, &mut file)?;
            file.flush()?;
            file.sync_all()?;
            fs::rename(&partial, path)
        };
        write().map_err(|error| {
            // The first error is the one to report.
            let _ = fs::remove_file(&partial);
            in_file(path, format!("the run cannot be saved there: {error}"))
        })
    }

    /// Reads what [`save`](Self::save) wrote.
    ///
    /// # Errors
    /// If the file cannot be read, or as [`from_bytes`](Self::from_bytes).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = fs::read(path).map_err(|error| in_file(path, error))?;
        Self::from_bytes(&bytes)
            .map_err(|error| Error::option(path.display().to_string(), error.to_string()))
    }

    /// The whole run but the observed data and any misfits of yours. With the same version and the
    /// same answers, it goes on from these bytes to the same model, bit for bit. Every later version
    /// reads them.
    pub fn to_bytes(&self) -> Vec<u8> {
        stored::to_bytes("run", self)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. A run with stages of yours needs
    /// [their misfits](Self::with_misfits) again.
    ///
    /// # Errors
    /// If the bytes are something else, are damaged, or are from a later version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        stored::load("run", bytes)
    }

    /// Gives a run that was loaded the misfit of each of your stages, or your single one.
    #[must_use]
    pub fn with_misfits<M: Misfit<f32> + Misfit<f64> + 'static>(
        self,
        misfits: impl IntoIterator<Item = M>,
    ) -> Self {
        let misfits = misfits.into_iter().map(|misfit| Arc::new(misfit) as Arc<dyn Both>);
        Self { misfits: Misfits(misfits.collect()), ..self }
    }
}

fn in_file(path: &Path, reason: impl ToString) -> Error {
    Error::File { path: path.into(), reason: reason.to_string() }
}
