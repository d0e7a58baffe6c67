//! A partition of the parameters' values in plain words.

use std::fmt;

use itertools::Itertools;

use super::phrases::{BOLD, FAINT, assumption, write_lines};
use crate::number::{Notation, Rational, Rounding, counted, integer, percent};
use crate::regions::{
    Nearest, ParameterBox, ParameterInterval, Partition, RegionVerdict, SearchEnd,
};

/// The report lists so many boxes for each verdict; JSON has them all.
const SHOWN_BOXES: usize = 3;

impl fmt::Display for Partition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = |area| area_text(area, &self.parameters);
        let mut lines = vec![format!("{BOLD}{}{BOLD:#} on {}", self.property, text(&self.whole))];
        for verdict in RegionVerdict::ALL {
            let regions = self.with(verdict).collect_vec();
            if regions.is_empty() {
                continue;
            }
            let (name, share) = (verdict.name(), percent(self.share(verdict)));
            let cut = if regions.len() > SHOWN_BOXES { ", the largest of which are" } else { "" };
            lines.push(format!(
                "{BOLD}{name}{BOLD:#} on {share}, in {}{cut}:",
                counted(regions.len(), "box")
            ));
            let largest =
                regions.into_iter().sorted_by(|left, right| right.share.total_cmp(&left.share));
            lines.extend(largest.take(SHOWN_BOXES).map(|it| format!("  {}", text(&it.area))));
        }
        lines.extend(self.nearest.iter().flat_map(|it| nearest_text(it, &self.parameters)));
        lines.extend(self.assumes_nonnegative.then(|| assumption(&self.property)));
        lines.extend(self.assumes_valid.then(|| {
"The verdicts assume that the probabilities beyond the frontier lie in [0, 1], which could not be proved.".into()
}));
        let end = match self.end {
            SearchEnd::Coverage => "The coverage is reached".into(),
            SearchEnd::Size => "The open boxes are too small or too many to split".into(),
            SearchEnd::Limit(stop) => stop.to_string(),
        };
        lines.push(format!(
            "{FAINT}{end} ({} decided, {} tried, {}, {:.3} s).{FAINT:#}",
            percent(self.coverage()),
            counted(self.examined, "box"),
            counted(self.states, "state"),
            self.took.as_secs_f64(),
        ));
        write_lines(f, &lines)
    }
}

fn nearest_text(nearest: &Nearest, names: &[String]) -> Vec<String> {
    let notation = Notation::new(1e-9, false);
    // As `--const` reads it, and not rounded, since the proof is for this very point.
    let value = |(name, value): (_, &Rational)| {
        let [down, up] = [Rounding::Down, Rounding::Up].map(|it| notation.decimal(value, it));
        format!("{name}={}", if down == up { down } else { value.to_string() })
    };
    let point = |values: &[Rational]| names.iter().zip(values).map(value).join(",");
    let from = point(&nearest.target);
    let least = nearest.least_distance().map(|least| {
        let shown =
            Rational::from_float((least * 1e6).floor()).unwrap_or_default() / integer(1_000_000);
        notation.decimal(&shown, Rounding::Down)
    });
    match (nearest.point(), nearest.distance(), least) {
        (Some(found), ..) if found == nearest.target => {
            vec![format!("It holds at {from} already.")]
        }
        (Some(found), Some(distance), Some(least)) => {
            let closer =
                (least != "0").then(|| format!(", and it holds nowhere closer than {least}"));
            let (distance, closer) = ((distance * 1e6).round() / 1e6, closer.unwrap_or_default());
            vec![
                format!("{BOLD}nearest{BOLD:#} to {from}, it is proved at {}.", point(found)),
                format!("  That is about {distance} away{closer}."),
            ]
        }
        (.., Some(least)) => vec![format!(
            "It is proved at no point, and holds nowhere closer to {from} than {least}."
        )],
        (.., None) => vec!["It holds at no point of the box.".into()],
    }
}

/// As `--region` reads it. The ends are rounded inward, so a verdict holds for what is printed.
fn area_text(area: &ParameterBox, names: &[String]) -> String {
    let notation = Notation::new(1e-9, false);
    let range = |(name, interval): (_, &ParameterInterval)| {
        let low = notation.decimal(&interval.low, Rounding::Up);
        format!("{name}={low}..{}", notation.decimal(&interval.high, Rounding::Down))
    };
    names.iter().zip(&area.0).map(range).join(", ")
}
