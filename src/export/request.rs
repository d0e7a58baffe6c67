//! What a caller asks to be exported.

use std::path::PathBuf;

use super::Format;

/// Where and how [`Checker::export`](crate::Checker::export) writes. The size of the model, and
/// whether UMB holds fractions, come from the checker's [`Options`](crate::Options).
///
/// ```
/// use pgcl_export::{Export, Format};
///
/// let for_storm = Export::to("model.drn");
/// let for_prism = Export::to("model.tra").with_format(Format::Prism).with_restart(true);
/// ```
#[derive(Clone, Debug)]
pub struct Export {
    pub(super) path: PathBuf,
    pub(super) format: Option<Format>,
    pub(super) restart: bool,
}

impl Export {
    /// Names the main file, whose ending picks the format. `-` is standard output.
    pub fn to(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), format: None, restart: false }
    }

    /// Picks the format, whatever the ending.
    #[must_use]
    pub fn with_format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Whether a run starts anew after a failed observation. The total reward is then the
    /// conditional value.
    #[must_use]
    pub fn with_restart(self, restart: bool) -> Self {
        Self { restart, ..self }
    }
}
