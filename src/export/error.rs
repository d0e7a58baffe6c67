//! Why an export failed.

use std::io;
use std::path::PathBuf;

use itertools::Itertools;

use super::Format;
use crate::diagnostic::Diagnostic;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ExportError {
    #[error("the ending of `{}` names no format", .0.display())]
    UnknownEnding(PathBuf),
    #[error("standard output has no ending to name a format")]
    NoFormat,
    #[error("`{}` is the program itself, and would be overwritten", .0.display())]
    Program(PathBuf),
    #[error("`{}` is a folder", .0.display())]
    Folder(PathBuf),
    #[error("two of this format's files would both be `{}`", .0.display())]
    Twice(PathBuf),
    #[error("this format has five files, so it cannot go to `{}`", .0.display())]
    Stream(PathBuf),
    #[error("`{}` would describe the program, and not a partial model", .0.display())]
    NotExplicit(PathBuf),

    #[error("cannot write `{}`: {source}", .path.display())]
    Write { path: PathBuf, source: exporters::Error },
    #[error("interrupted while writing; no file was changed")]
    Interrupted,
    #[error("{}", .0.message())]
    Refused(Box<Diagnostic>),
}

impl From<Diagnostic> for ExportError {
    fn from(error: Diagnostic) -> Self {
        Self::Refused(error.into())
    }
}

impl ExportError {
    pub(super) fn io(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        |error| Self::Write { path: path.into(), source: error.into() }
    }

    /// The error with advice.
    pub fn diagnostic(self) -> Diagnostic {
        let diagnostic = Diagnostic::error(self.to_string());
        match self {
            Self::UnknownEnding(path) => {
                let endings = || Format::ENDINGS.iter().map(|(ending, _)| *ending).dedup();
                let known = format!("the endings are .{}", endings().join(", ."));
                let given = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
                let near =
                    endings().find(|ending| strsim::damerau_levenshtein(ending, &given) == 1);
                diagnostic.note(known).help(match near {
                    Some(near) => {
                        format!("did you mean `{}`?", path.with_extension(near).display())
                    }
                    None => "use one of them; an export also takes any name with `--format`".into(),
                })
            }
            Self::Program(_) | Self::Twice(_) => diagnostic.help("choose another name"),
            Self::Folder(path) => diagnostic
                .help(format!("name a file, such as `{}`", path.join("model.tra").display())),
            Self::NoFormat => diagnostic.help("name a file; an export also takes `--format drn`"),
            Self::Stream(_) => diagnostic.help("name a file, or choose `--format drn`"),
            Self::NotExplicit(_) => diagnostic.help("end the name in .tra, .drn, .umb or .dot"),
            Self::Write { source: exporters::Error::Parametric, .. } => {
                diagnostic.help("fix the parameters with `--const`, or end the name in .drn")
            }
            Self::Write { .. } | Self::Interrupted => diagnostic,
            Self::Refused(error) => *error,
        }
    }
}
