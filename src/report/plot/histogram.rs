//! The histogram of a distribution, with both bounds on each probability.

use itertools::Itertools;

use super::axis::Axis;
use super::chart::{Chart, Fill, Panel};

/// One value of a distribution.
#[derive(Clone, Debug)]
pub(super) struct Bar {
    pub value: String,
    pub lower: f64,
    pub upper: f64,
}

/// Bars in rising order of value. `rest` bounds the probability of all values that have none.
pub(super) fn histogram(title: &str, subtitle: &str, bars: &[Bar], rest: f64) -> Panel {
    // A tail that is too thin to see would only squeeze what is not.
    let tallest = bars.iter().map(|bar| bar.lower).fold(0.0, f64::max);
    let shown = bars.iter().positions(|bar| bar.lower >= tallest / 2000.0).minmax().into_option();
    let shown = shown.map_or(0..0, |(first, last)| first..last + 1);
    let hidden = bars.iter().enumerate().filter(|(index, _)| !shown.contains(index));
    let rest = rest + hidden.map(|(_, bar)| bar.upper).sum::<f64>();
    let bars = &bars[shown];

    let (x, places) = value_places(bars);
    let top = bars.iter().map(|bar| bar.upper.min(1.0)).fold(0.0, f64::max);
    let mut chart = Chart::new(x, Axis::from_zero("probability", top));
    chart.grid();
    let half = if chart.x.high < 120.0 { 0.4 } else { 0.5 };
    let columns = |height: fn(&Bar) -> f64| {
        places.iter().zip(bars).map(move |(at, bar)| [(at - half, 0.0), (at + half, height(bar))])
    };
    if bars.iter().any(|bar| bar.upper - bar.lower > top / 500.0) {
        chart.rectangles(columns(|bar| bar.upper), Fill::HATCHED);
        chart.explain_fill(Fill::HATCHED, "upper bound");
        chart.explain_fill(Fill::DARK, "lower bound");
    }
    chart.rectangles(columns(|bar| bar.lower), Fill::DARK);
    if rest == 0.0 {
        return chart.finish(title, subtitle);
    }
    // The factor keeps two digits from rounding down.
    chart
        .finish(title, &format!("{subtitle}; other values: at most {:.1e}", (rest * 1.05).min(1.0)))
}

/// The x axis, and where each bar stands on it. Whole numbers that lie close together keep their
/// distances, and other values are spaced evenly.
fn value_places(bars: &[Bar]) -> (Axis, Vec<f64>) {
    let wholes: Option<Vec<i64>> = bars.iter().map(|bar| bar.value.parse().ok()).collect();
    let span = wholes.as_ref().and_then(|all| Some((*all.first()?, *all.last()?)));
    let span = span.filter(|(first, last)| last.abs_diff(*first) < 4 * bars.len() as u64);
    let (names, places): (Vec<String>, _) = match (span, wholes) {
        (Some((first, last)), Some(wholes)) => (
            (first..=last).map(|value| value.to_string()).collect(),
            wholes.iter().map(|value| value.abs_diff(first) as f64).collect(),
        ),
        _ => bars.iter().enumerate().map(|(at, bar)| (bar.value.clone(), at as f64)).unzip(),
    };
    let widest = names.iter().map(|name| name.len().min(12)).max().unwrap_or(1);
    let needed = (names.len() * (widest + 2)).div_ceil(52);
    let mut steps = (0..).flat_map(|n| [1, 2, 5].map(|digit| digit * 10usize.pow(n)));
    let step = steps.find(|step| *step >= needed).unwrap_or(needed);
    let start = span.map_or(0, |(first, _)| (step - first.rem_euclid(step as i64) as usize) % step);
    let count = names.len().max(1);
    let ticks = names.into_iter().enumerate().skip(start).step_by(step);
    let ticks = ticks.map(|(index, name)| (index as f64, name)).collect();
    (Axis::places("value", count, ticks), places)
}
