//! Curves of a lower and an upper bound.

use itertools::Itertools;

use super::axis::Axis;
use super::chart::{Chart, Fill, Panel, Stroke};
use crate::number::Bounds;

/// Bounds at one place on the x axis. Either may be infinite.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub at: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Sample {
    pub fn new(at: f64, bounds: &Bounds) -> Self {
        Self {
            at,
            lower: bounds.lower_f64().unwrap_or(f64::NEG_INFINITY),
            upper: bounds.upper_f64().unwrap_or(f64::INFINITY),
        }
    }
}

/// A y axis that holds 0, the threshold and the bounds that are nearer to 0, and the farther ones
/// unless they would flatten those.
pub(super) fn value_axis<'a>(
    samples: impl Iterator<Item = &'a Sample> + Clone,
    threshold: Option<f64>,
) -> Axis {
    let reach = |sign: f64| {
        let highest = |top: f64, value: f64| if value.is_finite() { top.max(value) } else { top };
        let ends = samples.clone().map(|sample| (sign * sample.lower, sign * sample.upper));
        let inner = ends.clone().map(|(a, b)| a.min(b)).chain(threshold.map(|it| sign * it));
        let (needed, outer) =
            (inner.fold(0.0, highest), ends.map(|(a, b)| a.max(b)).fold(0.0, highest));
        if needed > 0.0 { outer.clamp(needed, needed * 4.0) } else { outer }
    };
    let top = reach(1.0);
    // A probability of 1 needs no room above it.
    let top = if top <= 1.0 { (top * 1.04).min(1.0) } else { top * 1.04 };
    Axis::around_zero("value", -reach(-1.0) * 1.04, top)
}

/// Draws both bounds and the band between them. Each run of samples is a curve of its own.
pub(super) fn draw(chart: &mut Chart, runs: &[&[Sample]], threshold: Option<f64>, dots: bool) {
    let lower: fn(&Sample) -> (f64, f64) = |sample| (sample.at, sample.lower);
    let upper: fn(&Sample) -> (f64, f64) = |sample| (sample.at, sample.upper);
    chart.grid();
    for run in runs.iter().filter(|run| !run.is_empty()) {
        chart.area(run.iter().map(lower).chain(run.iter().rev().map(upper)), Fill::PALE);
    }
    let frame = chart.y.low * (1.0 + 1e-9)..=chart.y.high * (1.0 + 1e-9);
    for (bound, stroke, name) in [(lower, Stroke::LOWER, "lower"), (upper, Stroke::UPPER, "upper")]
    {
        // Outside the frame a bound is left out: along the edge it would look like a value.
        let parts =
            runs.iter().flat_map(|run| run.split(|sample| !frame.contains(&bound(sample).1)));
        let parts = parts.filter(|part| !part.is_empty()).collect_vec();
        for part in &parts {
            chart.line(part.iter().map(bound), stroke);
            chart.dots(part.iter().map(bound).filter(|_| dots), stroke);
        }
        if !parts.is_empty() {
            chart.explain_stroke(stroke, &format!("{name} bound"));
        }
    }
    if runs
        .iter()
        .copied()
        .flatten()
        .any(|sample| sample.upper - sample.lower > (frame.end() - frame.start()) / 500.0)
    {
        chart.explain_fill(Fill::PALE, "possible values");
    }
    if let Some(threshold) = threshold {
        chart.line([(chart.x.low, threshold), (chart.x.high, threshold)], Stroke::THRESHOLD);
        chart.explain_stroke(Stroke::THRESHOLD, "threshold");
    }
}

/// The bounds after each solve, against the number of states.
pub(super) fn convergence(
    title: &str,
    subtitle: &str,
    samples: &[Sample],
    threshold: Option<f64>,
) -> Panel {
    let (first, last) = samples.iter().map(|s| s.at).minmax().into_option().unwrap_or((1.0, 1.0));
    let x = match last > 50.0 * first {
        true => Axis::logarithmic("explored states", first, last),
        false => Axis::from_zero("explored states", last.max(5.0)),
    };
    let mut chart = Chart::new(x, value_axis(samples.iter(), threshold));
    draw(&mut chart, &[samples], threshold, samples.len() <= 40);
    chart.finish(title, subtitle)
}
