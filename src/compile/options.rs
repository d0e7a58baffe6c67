//! The target language, and how a program is compiled for it.

use super::bounds::EXACT_LIMIT;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Language {
    Jani,
    Prism,
}

impl Language {
    pub(super) fn widest_integer(self) -> i64 {
        match self {
            Self::Jani => EXACT_LIMIT,
            Self::Prism => i32::MAX.into(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CompileOptions {
    pub language: Language,
    /// How often a run may enter a loop body before it goes to the frontier.
    pub depth: Option<u32>,
    /// Whether a failed observation starts the program anew.
    pub restart: bool,
    /// Whether the post-expectation is the condition of a probability, and so defines `goal`.
    pub is_probability: bool,
    /// Whether the post-expectation may be negative. If so, the system's reward may be too.
    pub signed: bool,
}
