//! The outcome of a check in plain words.

use std::fmt;

use anstyle::AnsiColor;
use itertools::Itertools;

use super::phrases::{BOLD, FAINT, assumption, write_lines};
use super::{explanation, function};
use crate::certify::Conclusion;
use crate::cfg::Measure;
use crate::model::Optimum;
use crate::number::{Bounds, Notation, Rounding, Scalar, compare, counted};
use crate::options::EngineChoice;
use crate::outcome::{Answer, Outcome, Verdict};
use crate::solve::Distribution;

/// A longer distribution shows only its likeliest values; JSON has them all.
const SHOWN_VALUES: usize = 50;

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_function = !self.parameters.is_empty();
        let mut lines = vec![headline(self)];
        lines.extend(findings(self, f.precision()));
        match self.by_storm() {
            Some(storms) if is_function => lines.push(function::agreement(&storms, f.precision())),
            Some(storms) => {
                lines.push("Storm agrees:".into());
                lines.extend(findings(&storms, None).iter().map(|it| format!("  {it}")));
            }
            None => {}
        }
        if is_function {
            lines.push(
                "That holds where every open probability lies strictly between 0 and 1.".into(),
            );
        }
        lines.extend(certificates(self));
        lines.extend(self.assumes_nonnegative.then(|| assumption(&self.property)));
        if self.defined.is_none() {
            let doubt = if is_function {
                "It may still be undefined"
            } else {
                "That holds unless it is undefined"
            };
            lines.push(format!("{doubt}: all runs may yet fail an observation."));
        }
        lines.extend(explanation::lines(self));
        lines.push(format!(
            "{FAINT}{} ({}, {}, {:.3} s{}).{FAINT:#}",
            self.stopped,
            counted(self.size.states, "state"),
            counted(self.size.transitions, "transition"),
            self.times.total().as_secs_f64(),
            if self.engine == EngineChoice::Storm { ", by Storm" } else { "" },
        ));
        write_lines(f, &lines)
    }
}

fn headline(outcome: &Outcome) -> String {
    let property = format!("{BOLD}{}{BOLD:#}", outcome.property);
    let (word, colour) = match outcome.verdict() {
        None => return property,
        Some(Verdict::True) => ("true", AnsiColor::Green),
        Some(Verdict::False) => ("false", AnsiColor::Red),
        Some(Verdict::Unknown) => ("unknown", AnsiColor::Yellow),
    };
    let style = colour.on_default().bold();
    format!("{property} is {style}{word}{style:#}")
}

/// What was proved about the value. A long function keeps `kept` characters at each end.
fn findings(outcome: &Outcome, kept: Option<usize>) -> Vec<String> {
    let (nondeterministic, notation) = (outcome.nondeterministic, outcome.notation);
    let optimum = outcome.property.deciding_optimum();
    let (subject, runs) = match optimum {
        _ if !nondeterministic => ("The value", "almost every run"),
        _ if matches!(outcome.answer, Answer::Distribution(_)) => {
            ("The value", "under some scheduler almost every run")
        }
        Optimum::Min => ("The minimum", "under some scheduler almost every run"),
        Optimum::Max => ("The maximum", "under every scheduler almost every run"),
    };
    match &outcome.answer {
        _ if outcome.defined == Some(false) => {
            vec![format!("{subject} is undefined (0/0): {runs} fails an observation.")]
        }
        Answer::Infinite => {
            let scope = match optimum {
                _ if !nondeterministic => "",
                Optimum::Min => "under every scheduler, ",
                Optimum::Max => "under some scheduler, ",
            };
            vec![format!("{subject} is infinite: {scope}runs diverge with a positive probability.")]
        }
        Answer::Function(_) => function::findings(outcome, kept),
        Answer::Distribution(distribution) => {
            let scope = nondeterministic.then(|| "The bounds hold for every scheduler.".into());
            table(distribution, notation).into_iter().chain(scope).collect()
        }
        Answer::Number(bounds) => {
            let open = match (&bounds.lower, &bounds.upper) {
                (None, None) => "; no bound is known on what the frontier is worth",
                (None, _) => "; no lower bound is known",
                (_, None) => "; no upper bound is known",
                _ => "",
            };
            vec![format!("{subject} is {}{open}.", notation.bounds(bounds))]
        }
    }
}

/// What rests on certificates, or that none was found.
fn certificates(outcome: &Outcome) -> Vec<String> {
    let has = |conclusion| outcome.certificates.iter().any(|it| it.proves == conclusion);
    let bounds_cost = outcome.property.measure == Measure::Cost
        && has(Conclusion::Termination)
        && outcome.upper().is_some();
    let is_open_above = outcome.bounds().is_some_and(|it| it.upper.is_none());
    let has_upper = has(Conclusion::Upper) && !is_open_above;
    let is_combined = outcome.is_infinite() || outcome.property.measure == Measure::Covariance;
    let bounds = match (has(Conclusion::Lower), has_upper || bounds_cost) {
        (false, false) => None,
        _ if is_combined => Some("That rests on certificates, which `--verbose` shows."),
        (true, true) => Some("Both bounds rest on certificates, which `--verbose` shows."),
        (true, false) => Some("The lower bound rests on a certificate, which `--verbose` shows."),
        (false, true) => Some("The upper bound rests on a certificate, which `--verbose` shows."),
    };
    let skipped =
        "A loop that cannot affect the query was skipped, as a certificate shows that it ends.";
    let lack = match bounds {
        Some(_) => "No further certificate was found that would bring the bounds together.",
        None => "No certificate was found that would bring the bounds together.",
    };
    let lines = [
        has(Conclusion::Loop).then_some(skipped),
        bounds,
        outcome.lacks_certificate.then_some(lack),
    ];
    lines.into_iter().flatten().map(String::from).collect()
}

fn table(distribution: &Distribution, notation: Notation) -> Vec<String> {
    let Distribution { masses, rest, .. } = distribution;
    let likeliest = masses.iter().k_largest_by(SHOWN_VALUES, |left, right| {
        left.1
            .lower
            .as_ref()
            .zip(right.1.lower.as_ref())
            .map_or(std::cmp::Ordering::Equal, |(left, right)| compare(left, right))
    });
    let shown = likeliest
        .sorted_by(|left, right| compare(&left.0, &right.0))
        .map(|(value, mass)| (value.to_string(), mass));
    let shown: Vec<(String, &Bounds)> = shown.collect();
    let width = shown.iter().map(|(value, _)| value.len()).max().unwrap_or(0);
    let mut lines = shown
        .iter()
        .map(|(value, mass)| format!("{value:>width$}: {}", notation.bounds(mass)))
        .collect_vec();
    if masses.len() > shown.len() {
        lines.push(format!(
            "`--json` lists {} too.",
            counted(masses.len() - shown.len(), "rarer value")
        ));
    }
    if !rest.is_zero() {
        lines.push(format!(
            "All other values together: at most {}.",
            notation.decimal(rest, Rounding::Up)
        ));
    } else if masses.is_empty() {
        lines.push("No run terminates.".into());
    }
    lines
}
