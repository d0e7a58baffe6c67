//! Rational functions in a report. With `kept`, a long one keeps so many characters at each end.

use itertools::Itertools;

use crate::cfg::Measure;
use crate::number::counted;
use crate::outcome::{Function, Outcome};

/// Where functions are abridged, so is a distribution of more values.
const SHOWN_VALUES: usize = 20;

pub(super) fn findings(outcome: &Outcome, kept: Option<usize>) -> Vec<String> {
    let at_least = if outcome.is_complete() { "" } else { " at least" };
    if let Some(function) = outcome.function() {
        return vec![format!("The value is{at_least} {}", text(function, kept))];
    }
    if outcome.property.measure == Measure::Covariance {
        return vec![
            "No function is known: that takes a complete model. `--const` gives bounds at a point."
                .into(),
        ];
    }
    let Some(masses) = outcome.distribution() else {
        return vec![
            "No lower bound is known: the model is partial, and the query may be negative.".into(),
        ];
    };
    let shown = masses.iter().take(if kept.is_some() { SHOWN_VALUES } else { usize::MAX });
    let rest = masses.len() - shown.len();
    shown
        .filter_map(|mass| {
            Some(format!("{}:{at_least} {}", mass.value(), text(mass.function()?, kept)))
        })
        .chain(
            (rest > 0).then(|| format!("`--json` lists {} too.", counted(rest, "greater value"))),
        )
        .chain(masses.is_empty().then(|| "No run that was explored terminates.".into()))
        .collect()
}

pub(super) fn agreement(storms: &Outcome, kept: Option<usize>) -> String {
    match storms.function() {
        Some(function) => format!("Storm agrees: {}", text(function, kept)),
        None => "Storm agrees.".into(),
    }
}

fn text(function: Function, kept: Option<usize>) -> String {
    match kept {
        Some(kept) => shortened(&function.to_string(), function.formula.terms(), kept),
        None => function.to_string(),
    }
}

/// The two ends of a long function.
fn shortened(text: &str, terms: usize, kept: usize) -> String {
    let characters = text.chars().collect_vec();
    if characters.len() <= kept.saturating_mul(3) {
        return text.to_owned();
    }
    let start = String::from_iter(&characters[..kept]);
    let end = String::from_iter(&characters[characters.len() - kept..]);
    let start = start.rsplit_once(' ').map_or(&*start, |(whole_terms, _)| whole_terms);
    let end = end.split_once(' ').map_or(&*end, |(_, whole_terms)| whole_terms);
    format!(
        "{start} … {end}\n  It has {}; `--json` or a pipe gets them all.",
        counted(terms, "term")
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_function_keeps_its_ends() {
        let long = (0..500).map(|n| format!("{n}*π^{n}")).join(" + ");
        let short = shortened(&long, 500, 160);
        assert!(
            short.starts_with("0*π^0 + 1*π^1") && short.contains("499*π^499\n  It has 500 terms")
        );
        assert!(short.chars().count() < 480);
        assert_eq!(shortened("1 - p", 2, 160), "1 - p");
    }
}
