//! What to type to check an export: a line for each tool that reads it.

use std::path::Path;

use itertools::Itertools;

use super::Format;

pub(super) struct Commands<'a> {
    pub format: Format,
    pub path: &'a Path,
    /// Whether Storm is to compute with fractions.
    pub exact: bool,
    pub nondeterministic: bool,
    /// The open parameters, as the file calls them.
    pub parameters: &'a [String],
    /// The ending of each reward file but the first, with the queries about it.
    pub further_rewards: &'a [(String, String)],
}

impl Commands<'_> {
    pub fn lines(&self) -> Vec<String> {
        let (file, props) = (quote(self.path), self.beside("props"));
        match self.format {
            Format::Storm => {
                let with = |rewards, props: &str| {
                    let (labels, rewards) = (self.beside("lab"), self.beside(rewards));
                    self.storm(&format!(
                        "--explicit {file} {labels} --staterew {rewards} --prop {props}"
                    ))
                };
                let further = self
                    .further_rewards
                    .iter()
                    .map(|(ending, it)| with(ending.as_str(), &format!("'{it}'")));
                [with("srew", &props)].into_iter().chain(further).collect()
            }
            Format::Prism => vec![self.prism(&self.prism_files())],
            // Storm computes no function for an MDP, and DRN has no constants to fix.
            Format::Drn if self.point().is_some() => Vec::new(),
            Format::Drn => vec![self.storm(&format!("--explicit-drn {file} --prop {props}"))],
            Format::Umb => {
                let storm = self.storm(&format!("--explicit-umb {file} --prop {props}"));
                // Only PRISM's exact engine imports fractions, and it does not see imported labels.
                [storm].into_iter().chain((!self.exact).then(|| self.prism_umb())).collect()
            }
            Format::Dot => vec![format!("dot -Tsvg {file} -o {}", self.beside("svg"))],
            Format::Jani => vec![self.storm(&format!("--jani {file} --janiproperty"))],
            Format::PrismLang => {
                let storm = self.storm(&format!("--prism {file} --prop {props}"));
                let in_doubles =
                    !self.exact && (self.parameters.is_empty() || self.nondeterministic);
                [storm].into_iter().chain(in_doubles.then(|| self.prism(&file))).collect()
            }
        }
    }

    fn beside(&self, ending: &str) -> String {
        quote(&self.path.with_extension(ending))
    }

    /// Values for the parameters of an MDP. Their sum is below 1, in case they share a distribution.
    fn point(&self) -> Option<String> {
        let value = match self.parameters.len() {
            count if count == 0 || !self.nondeterministic => return None,
            1 => "0.5".to_owned(),
            count => format!("0.{}1", "0".repeat(count.ilog10() as usize)),
        };
        Some(self.parameters.iter().map(|name| format!("{name}={value}")).join(","))
    }

    fn storm(&self, input: &str) -> String {
        let numbers = if self.exact { "--exact" } else { "--sound" };
        match self.point() {
            Some(point) => format!("storm {input} --constants {point} {numbers}"),
            None if self.parameters.is_empty() => format!("storm {input} {numbers}"),
            None => format!("storm-pars --mode solutionfunction {input}"),
        }
    }

    fn prism(&self, input: &str) -> String {
        let constants = self.point().map_or_else(String::new, |point| format!(" -const {point}"));
        format!("prism {input} {}{constants} -explicit", self.beside("props"))
    }

    /// `-importmodel` goes by the ending, and takes what follows a colon for options.
    fn suits_prism(&self, ending: &str) -> bool {
        self.path.extension().is_some_and(|own| own == ending)
            && !self.path.to_string_lossy().contains(':')
    }

    fn prism_files(&self) -> String {
        if self.suits_prism("tra") && self.further_rewards.is_empty() {
            return format!("-importmodel {}", self.beside("tra,sta,lab,srew"));
        }
        let endings =
            ["srew"].into_iter().chain(self.further_rewards.iter().map(|it| it.0.as_str()));
        let rewards =
            endings.map(|it| format!("-importstaterewards {}", self.beside(it))).join(" ");
        let (file, states, labels) = (quote(self.path), self.beside("sta"), self.beside("lab"));
        format!("-importtrans {file} -importstates {states} -importlabels {labels} {rewards}")
    }

    /// UMB has no other option than `-importmodel`, so an unsuitable name is replaced in a copy.
    fn prism_umb(&self) -> String {
        let file = quote(self.path);
        match self.suits_prism("umb") {
            true => self.prism(&format!("-importmodel {file}")),
            false => format!(
                "d=$(mktemp -d) && cp {file} \"$d/m.umb\" && {}",
                self.prism("-importmodel \"$d/m.umb\"")
            ),
        }
    }
}

/// A path as one word of a shell's command, which no tool takes for an option.
pub(super) fn quote(path: &Path) -> String {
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
    fn paths_are_safe_to_paste() {
        assert_eq!(quote(Path::new("-m.dot")), "./-m.dot");
        assert_eq!(quote(Path::new("it's $x.dot")), r"'it'\''s $x.dot'");
    }
}
