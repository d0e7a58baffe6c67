//! Writes a set of files so that a failure changes none of them.
//!
//! Each is written under a temporary name in its own folder. They are renamed only when the last
//! one is on the disk, and a temporary file is removed when it is dropped.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::{ExportError, Format, Part};

/// Is called with the number of bytes written since the last call, and returns whether to go on.
pub(crate) type Watch<'a> = &'a dyn Fn(usize) -> bool;

/// Where an export goes, checked before the work starts.
#[derive(Clone, Debug)]
pub(crate) struct Destination {
    format: Format,
    /// The main file is first.
    files: Vec<Target>,
    /// What must not be overwritten.
    program: PathBuf,
}

#[derive(Clone, Debug)]
struct Target {
    part: Part,
    /// As the user would write it.
    path: PathBuf,
    kind: TargetKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum TargetKind {
    /// A file to make or replace. Links are resolved, so that they go on pointing to it.
    File(PathBuf),
    /// A device or a pipe, which must be written to and never replaced.
    Device,
    StandardOutput,
}

impl Destination {
    /// The files of `format`, or else of the format that the ending names. None of them may be
    /// `program`. A `path` of `-` is standard output; a stream gets the main file alone.
    pub fn new(path: &Path, format: Option<Format>, program: &Path) -> Result<Self, ExportError> {
        let main = Target::new(Part::Main, path.to_owned(), program)?;
        let format = format.or_else(|| Format::of_path(path));
        let format = format.ok_or_else(|| match main.kind {
            TargetKind::StandardOutput => ExportError::NoFormat,
            _ => ExportError::UnknownEnding(path.to_owned()),
        })?;
        let companions = match (&main.kind, format) {
            (TargetKind::File(_), _) => format.companions(),
            (_, Format::Storm | Format::Prism) => return Err(ExportError::Stream(main.path)),
            _ => &[],
        };
        let mut destination = Self { format, files: vec![main], program: program.into() };
        companions.iter().try_for_each(|&(part, ending)| destination.add(part, ending))?;
        Ok(destination)
    }

    /// With a file for each reward structure after the first, if the format keeps them apart.
    pub(super) fn with_rewards<'a>(
        &self,
        endings: impl Iterator<Item = &'a str>,
    ) -> Result<Self, ExportError> {
        let mut wider = self.clone();
        if matches!(self.format, Format::Storm | Format::Prism) {
            endings
                .zip(1..)
                .try_for_each(|(ending, index)| wider.add(Part::Rewards(index), ending))?;
        }
        Ok(wider)
    }

    fn add(&mut self, part: Part, ending: &str) -> Result<(), ExportError> {
        let target = Target::new(part, self.path().with_extension(ending), &self.program)?;
        if target.kind != TargetKind::Device && self.files.iter().any(|it| it.kind == target.kind) {
            return Err(ExportError::Twice(target.path));
        }
        self.files.push(target);
        Ok(())
    }

    pub fn format(&self) -> Format {
        self.format
    }

    pub fn path(&self) -> &Path {
        &self.files[0].path
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|target| target.path.as_path())
    }

    /// Whether the model goes to standard output, a device or a pipe.
    pub fn is_stream(&self) -> bool {
        !matches!(self.files[0].kind, TargetKind::File(_))
    }

    /// Asks `content` for each file in turn.
    pub fn write(
        &self,
        watch: Watch,
        mut content: impl FnMut(Part, &mut dyn Write) -> Result<(), exporters::Error>,
    ) -> Result<(), ExportError> {
        survive_file_size_limit();
        let mut written = Vec::new();
        for Target { part, path, kind } in &self.files {
            let mut fill = |inner: &mut dyn Write| {
                let mut writer = Watched { inner, watch, interrupted: false };
                let result = content(*part, &mut writer).and_then(|()| Ok(writer.flush()?));
                result.map_err(|source| match writer.interrupted {
                    true => ExportError::Interrupted,
                    false => ExportError::Write { path: path.clone(), source },
                })
            };
            match kind {
                TargetKind::StandardOutput => fill(&mut io::stdout().lock())?,
                TargetKind::Device => {
                    fill(&mut File::create(path).map_err(ExportError::io(path))?)?
                }
                TargetKind::File(real) => {
                    let mut temporary = temporary_beside(real).map_err(ExportError::io(path))?;
                    fill(temporary.as_file_mut())?;
                    // Some file systems report a full disk only now.
                    temporary.as_file().sync_data().map_err(ExportError::io(path))?;
                    written.push((temporary, real, path));
                }
            }
        }
        if !watch(0) {
            return Err(ExportError::Interrupted);
        }
        for (temporary, real, path) in written {
            temporary.persist(real).map_err(|failure| ExportError::io(path)(failure.error))?;
        }
        Ok(())
    }
}

impl Target {
    fn new(part: Part, path: PathBuf, program: &Path) -> Result<Self, ExportError> {
        let kind = match fs::metadata(&path) {
            _ if path == Path::new("-") => TargetKind::StandardOutput,
            _ if path.to_string_lossy().ends_with(std::path::is_separator) => {
                return Err(ExportError::Folder(path));
            }
            Ok(found) if found.is_dir() => return Err(ExportError::Folder(path)),
            Ok(found) if !found.is_file() => TargetKind::Device,
            Ok(_) if same_file(&path, program) => return Err(ExportError::Program(path)),
            _ => {
                let real = resolve(&path).map_err(ExportError::io(&path))?;
                // A folder that takes no file should say so before the model is built.
                temporary_beside(&real).map_err(ExportError::io(&path))?;
                TargetKind::File(real)
            }
        };
        Ok(Self { part, path, kind })
    }
}

/// The absolute path without links, of a file that need not exist.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    match fs::canonicalize(path) {
        Err(missing) if missing.kind() == io::ErrorKind::NotFound => {
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
            let folder = fs::canonicalize(folder.unwrap_or(Path::new(".")))?;
            match fs::read_link(path) {
                // A cycle of links fails otherwise than with `NotFound`, so this ends.
                Ok(target) => resolve(&folder.join(target)),
                Err(_) => Ok(folder.join(path.file_name().ok_or(missing)?)),
            }
        }
        result => result,
    }
}

/// An empty file with the permissions of `path`, or those of any new file.
fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    // The error of `tempfile_in` would name the temporary file.
    let create = |path: &Path| File::create_new(path);
    let file = builder.prefix(".pgcl-export-").make_in(path.parent().unwrap_or(path), create)?;
    if let Ok(earlier) = fs::metadata(path) {
        // Not every file system has permissions to keep.
        let _ = file.as_file().set_permissions(earlier.permissions());
    }
    Ok(file)
}

#[cfg(unix)]
fn same_file(path: &Path, program: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;

    let program = if program == Path::new("-") { Path::new("/dev/stdin") } else { program };
    let identity = |path| fs::metadata(path).map(|found| (found.dev(), found.ino())).ok();
    identity(path).is_some_and(|found| Some(found) == identity(program))
}

#[cfg(not(unix))]
fn same_file(path: &Path, program: &Path) -> bool {
    fs::canonicalize(path).is_ok_and(|found| Some(found) == fs::canonicalize(program).ok())
}

/// Makes a write past `ulimit -f` fail. By default it kills us, and leaves temporary files behind.
pub(crate) fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = nix::sys::signal::SigSet::from(nix::sys::signal::SIGXFSZ).thread_block();
}

struct Watched<'a> {
    inner: &'a mut dyn Write,
    watch: Watch<'a>,
    interrupted: bool,
}

impl Write for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.inner.write(bytes)?;
        self.interrupted = !(self.watch)(count);
        // `ErrorKind::Interrupted` would make the caller try again.
        if self.interrupted { Err(io::ErrorKind::Other.into()) } else { Ok(count) }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn an_interruption_at_any_point_changes_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let destination = Destination::new(&folder.path().join("m.tra"), None, Path::new("p"));
        let destination = destination.unwrap();
        let write = |text: &str, watch: Watch| {
            destination.write(watch, |_, out| Ok(out.write_all(text.as_bytes())?))
        };
        write("old", &|_| true).unwrap();
        // Five writes, and one last look before the files are renamed.
        for allowed in 0..6 {
            let calls = Cell::new(0);
            let result = write("new", &|_| calls.replace(calls.get() + 1) < allowed);
            assert!(matches!(result, Err(ExportError::Interrupted)), "{allowed}: {result:?}");
            let files = fs::read_dir(folder.path()).unwrap();
            let texts = files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap());
            assert_eq!(texts.collect::<Vec<_>>(), ["old"; 5]);
        }
    }
}
