//! The outcome of a check in plain words.

use anstyle::{AnsiColor, Style};
use itertools::Itertools;

use super::numbers::{Notation, Rounding, counted};
use crate::cfg::Property;
use crate::check::{Outcome, Verdict};
use crate::limits::Stop;
use crate::model::Optimum;
use crate::number::{Bounds, Scalar, compare};
use crate::solve::Distribution;

pub(super) const BOLD: Style = Style::new().bold();
pub(super) const FAINT: Style = Style::new().dimmed();

/// A longer distribution shows only its likeliest values; JSON has them all.
const SHOWN_VALUES: usize = 50;

pub(super) fn report(outcome: &Outcome, nondeterministic: bool, notation: Notation) -> String {
    let mut lines = vec![headline(outcome)];
    lines.extend(findings(outcome, nondeterministic, notation));
    if let Some(storms) = &outcome.storms {
        lines.push("Storm agrees:".into());
        lines.extend(
            findings(storms, nondeterministic, notation).iter().map(|it| format!("  {it}")),
        );
    }
    lines.extend(outcome.assumes_nonnegative.then(|| assumption(&outcome.property)));
    if outcome.defined.is_none() {
        lines.push(
            "That holds unless it is undefined: all runs may yet fail an observation.".into(),
        );
    }
    let size = outcome.size;
    lines.push(format!(
        "{FAINT}{} ({}, {}, {:.3} s{}).{FAINT:#}",
        reason(outcome.stopped),
        counted(size.states, "state"),
        counted(size.transitions, "transition"),
        outcome.times.total.as_secs_f64(),
        if outcome.engine == "storm" { ", by Storm" } else { "" },
    ));
    lines.join("\n  ")
}

pub(super) fn assumption(property: &Property) -> String {
    format!(
        "The lower bound assumes that `{}` is never negative, which could not be proved.",
        property.post.span.excerpt()
    )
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

/// What was proved about the value.
pub(super) fn findings(
    outcome: &Outcome,
    nondeterministic: bool,
    notation: Notation,
) -> Vec<String> {
    let optimum = outcome.property.deciding_optimum();
    let (subject, runs) = match optimum {
        _ if !nondeterministic => ("The value", "almost every run"),
        _ if outcome.distribution.is_some() => {
            ("The value", "under some scheduler almost every run")
        }
        Optimum::Min => ("The minimum", "under some scheduler almost every run"),
        Optimum::Max => ("The maximum", "under every scheduler almost every run"),
    };
    match &outcome.distribution {
        _ if outcome.defined == Some(false) => {
            vec![format!("{subject} is undefined (0/0): {runs} fails an observation.")]
        }
        Some(distribution) => {
            let scope = nondeterministic.then(|| "The bounds hold for every scheduler.".into());
            table(distribution, notation).into_iter().chain(scope).collect()
        }
        None => {
            let open = match (&outcome.bounds.lower, &outcome.bounds.upper) {
                (None, None) => "; no bound is known on what the frontier is worth",
                (None, _) => "; no lower bound is known",
                (_, None) => "; no upper bound is known",
                _ => "",
            };
            vec![format!("{subject} is {}{open}.", notation.bounds(&outcome.bounds))]
        }
    }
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

pub(super) fn reason(stop: Stop) -> &'static str {
    match stop {
        Stop::Complete => "The model is complete",
        Stop::Decided => "A part of the model decides this",
        Stop::Precision => "The bounds are within the precision",
        Stop::Negligible => "What is left to unroll has negligible probability",
        Stop::Rounding => {
            "The model is complete, but rounding keeps the bounds apart; `--exact` goes on"
        }
        Stop::Depth => "Stopped at the depth limit",
        Stop::States => "Stopped at the state limit",
        Stop::Time => "Stopped at the time limit",
        Stop::Memory => "Stopped at the memory limit",
        Stop::Interrupt => "Interrupted",
    }
}
