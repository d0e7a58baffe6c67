//! The temporary folder through which Storm gets a model.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use exporters::drn;
use tempfile::TempDir;

use super::error::StormError;
use super::run::{self, MODEL};
use crate::export::{View, survive_file_size_limit};
use crate::limits::Limits;

/// The model and the queries that Storm was given. Dropping this removes them.
pub(crate) struct Files(TempDir);

impl Files {
    pub(super) fn write(view: &View, limits: &Limits) -> Result<Self, StormError> {
        survive_file_size_limit();
        let folder = tempfile::Builder::new().prefix("pgcl-export-").tempdir()?;
        let file = File::create(folder.path().join(MODEL))?;
        let written = drn::write(view, &mut Limited { file, limits });
        run::poll(limits).map_err(|stop| StormError::Stopped { stop, output: String::new() })?;
        written?;
        Ok(Self(folder))
    }

    pub(super) fn path(&self) -> &Path {
        self.0.path()
    }

    /// Leaves the folder where it is.
    pub fn keep(self) -> PathBuf {
        self.0.keep()
    }
}

/// Fails once the time is up.
struct Limited<'a> {
    file: File,
    limits: &'a Limits,
}

impl Write for Limited<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        run::poll(self.limits).map_err(|_| io::ErrorKind::TimedOut)?;
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
