//! The formats, their files, and the commands that check them.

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
    Rewards,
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
                (Part::Rewards, "srew"),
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

    /// What to type to check the files at `path`, a line for each tool that reads them.
    pub fn commands(self, path: &Path, exact: bool, parametric: bool) -> Vec<String> {
        let file = quote(path);
        let beside = |ending| quote(&path.with_extension(ending));
        let (labels, rewards, props) = (beside("lab"), beside("srew"), beside("props"));
        let storm = |input: String| match (parametric, exact) {
            (true, _) => format!("storm-pars --mode solutionfunction {input}"),
            (false, true) => format!("storm {input} --exact"),
            (false, false) => format!("storm {input} --sound"),
        };
        let prism = |input: String| format!("prism {input} {props} -explicit");
        match self {
            Self::Storm => {
                vec![storm(format!(
                    "--explicit {file} {labels} --staterew {rewards} --prop {props}"
                ))]
            }
            Self::Prism if path.extension().is_some_and(|ending| ending == "tra") => {
                vec![prism(format!("-importmodel {}", beside("tra,sta,lab,srew")))]
            }
            Self::Prism => vec![prism(format!(
                "-importtrans {file} -importlabels {labels} -importstaterewards {rewards}"
            ))],
            Self::Drn => vec![storm(format!("--explicit-drn {file} --prop {props}"))],
            // Only PRISM's exact engine imports fractions, and it does not see imported labels.
            Self::Umb if exact => vec![storm(format!("--explicit-umb {file} --prop {props}"))],
            Self::Umb => vec![
                storm(format!("--explicit-umb {file} --prop {props}")),
                prism(format!("-importmodel {file}")),
            ],
            Self::Dot => vec![format!("dot -Tsvg {file} -o {}", beside("svg"))],
            Self::Jani => vec![storm(format!("--jani {file} --janiproperty"))],
            Self::PrismLang if parametric => vec![storm(format!("--prism {file} --prop {props}"))],
            Self::PrismLang => vec![storm(format!("--prism {file} --prop {props}")), prism(file)],
        }
    }
}

/// A path as one word of a shell's command, which no tool takes for an option.
fn quote(path: &Path) -> String {
    let text = path.display().to_string();
    let text = if text.starts_with('-') { format!("./{text}") } else { text };
    if text.chars().all(|c| c.is_alphanumeric() || "_-+./,:@".contains(c)) {
        return text;
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_are_safe_to_paste() {
        let command = |path: &str| Format::Dot.commands(Path::new(path), false, false).remove(0);
        assert_eq!(command("-m.dot"), "dot -Tsvg ./-m.dot -o ./-m.svg");
        assert_eq!(command("it's $x.dot"), r"dot -Tsvg 'it'\''s $x.dot' -o 'it'\''s $x.svg'");
    }
}
