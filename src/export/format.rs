//! The formats, and their files.

use std::path::Path;

use itertools::Itertools;

/// A way to write a model or a program down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Storm's explicit files.
    Storm,
    /// PRISM's explicit files.
    Prism,
    /// Storm's direct encoding.
    Drn,
    /// The unified Markov binary format.
    Umb,
    /// Graphviz.
    Dot,
    /// The whole program in JANI.
    Jani,
    /// The whole program in the PRISM language.
    PrismLang,
}

/// One of a format's files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// The file that the user names.
    Main,
    Labels,
    /// The reward structure of this index.
    Rewards(usize),
    States,
    Properties,
}

impl Format {
    /// The first ending of each format is its default.
    pub(crate) const ENDINGS: [(&str, Self); 9] = [
        ("tra", Self::Storm),
        ("tra", Self::Prism),
        ("drn", Self::Drn),
        ("umb", Self::Umb),
        ("dot", Self::Dot),
        ("jani", Self::Jani),
        ("prism", Self::PrismLang),
        ("nm", Self::PrismLang),
        ("pm", Self::PrismLang),
    ];

    /// Every format.
    pub fn all() -> impl Iterator<Item = Self> {
        Self::ENDINGS.into_iter().map(|(_, format)| format).dedup()
    }

    /// The name that `--format` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Storm => "storm",
            Self::Prism => "prism",
            Self::Drn => "drn",
            Self::Umb => "umb",
            Self::Dot => "dot",
            Self::Jani => "jani",
            Self::PrismLang => "prism-lang",
        }
    }

    /// One line on what it is, and on its files.
    pub fn description(self) -> &'static str {
        match self {
            Self::Storm => "Storm's explicit files: .tra, .lab, .srew, .sta and .props",
            Self::Prism => "The same five in PRISM's syntax",
            Self::Drn => {
                "Storm's direct encoding, with exact fractions and open parameters: .drn and .props"
            }
            Self::Umb => "The binary format that both tools read: .umb and .props",
            Self::Dot => "A picture for Graphviz: .dot",
            Self::Jani => "The whole program in JANI, properties inside: .jani",
            Self::PrismLang => {
                "The whole program in the PRISM language: .prism, .nm or .pm, and .props"
            }
        }
    }

    pub(crate) fn of_path(path: &Path) -> Option<Self> {
        let ending = path.extension()?;
        Self::ENDINGS.iter().find(|(known, _)| ending.eq_ignore_ascii_case(known)).map(|it| it.1)
    }

    /// The usual ending of the main file, without the dot.
    pub fn ending(self) -> &'static str {
        let entry = Self::ENDINGS.iter().find(|(_, format)| *format == self);
        entry.expect("every format has an ending").0
    }

    /// The files that stand beside the main one, with their endings.
    pub(crate) fn companions(self) -> &'static [(Part, &'static str)] {
        match self {
            Self::Storm | Self::Prism => &[
                (Part::Labels, "lab"),
                (Part::Rewards(0), "srew"),
                (Part::States, "sta"),
                (Part::Properties, "props"),
            ],
            Self::Drn | Self::Umb | Self::PrismLang => &[(Part::Properties, "props")],
            Self::Dot | Self::Jani => &[],
        }
    }

    /// Whether it describes the whole program, and not a partial model.
    pub(crate) fn is_symbolic(self) -> bool {
        matches!(self, Self::Jani | Self::PrismLang)
    }

    pub(crate) fn takes_parameters(self) -> bool {
        matches!(self, Self::Drn | Self::Jani | Self::PrismLang)
    }
}
