//! Finds a Storm: the binary, or else a Python with stormpy.

use std::env;
use std::path::{self, Path, PathBuf};

use super::StormError;
use super::run::Tool;
use crate::Limits;

/// A `storm` or `python` that the user named is the only one of its kind to be tried.
pub(super) fn find(
    storm: Option<&Path>,
    python: Option<&Path>,
    limits: &Limits,
) -> Result<Tool, StormError> {
    let cannot_start = |path: &Path, source| StormError::Start { path: path.into(), source };
    // The binary runs in another folder, so its path must be absolute.
    if let Some(storm) = storm {
        let found = path::absolute(which::which(storm).unwrap_or_else(|_| storm.into()));
        let found = found.and_then(|found| found.metadata().map(|_| Tool::Binary(found)));
        return found.map_err(|source| cannot_start(storm, source));
    }
    if let Ok(found) = which::which("storm") {
        return Ok(Tool::Binary(path::absolute(found)?));
    }
    let mut attempts = Vec::new();
    for path in python.map_or_else(usual_pythons, |python| vec![python.into()]) {
        match Tool::python(path.clone(), limits) {
            Ok(tool) => return Ok(tool),
            Err(error @ StormError::Stopped { .. }) => return Err(error),
            Err(error) => attempts.push((path, error)),
        }
    }
    Err(StormError::Missing { attempts })
}

/// A wheel puts our binary beside the Python of its virtual environment.
fn usual_pythons() -> Vec<PathBuf> {
    let beside = |name: &str| {
        let path = env::current_exe().ok()?.with_file_name(name);
        Some(path.with_extension(env::consts::EXE_EXTENSION)).filter(|path| path.is_file())
    };
    let beside = beside("python3").or_else(|| beside("python"));
    beside.into_iter().chain(["python3".into()]).collect()
}
