//! The formats, and their files.

use std::path::Path;

/// A way to write a model or a program down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// Storm's explicit files: .tra, .lab, .srew, .sta and .props
    Storm,
    /// The same five in PRISM's syntax
    Prism,
    /// Storm's direct encoding, with exact fractions and open parameters: .drn and .props
    Drn,
    /// The binary format that both tools read: .umb and .props
    Umb,
    /// A picture for Graphviz: .dot
    Dot,
    /// The whole program in JANI, properties inside: .jani
    Jani,
    /// The whole program in the PRISM language: .prism, .nm or .pm, and .props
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
    pub const ENDINGS: [(&str, Self); 9] = [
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

    pub fn of_path(path: &Path) -> Option<Self> {
        let ending = path.extension()?;
        Self::ENDINGS.iter().find(|(known, _)| ending.eq_ignore_ascii_case(known)).map(|it| it.1)
    }

    pub fn ending(self) -> &'static str {
        let entry = Self::ENDINGS.iter().find(|(_, format)| *format == self);
        entry.expect("every format has an ending").0
    }

    /// The files that stand beside the main one, with their endings.
    pub fn companions(self) -> &'static [(Part, &'static str)] {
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

    pub fn takes_parameters(self) -> bool {
        matches!(self, Self::Drn | Self::Jani | Self::PrismLang)
    }
}
