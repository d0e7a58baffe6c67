//! Pictures of a parameter box: a map for two parameters, and curves for one.

use itertools::Itertools;
use num_traits::ToPrimitive;

use super::axis::Axis;
use super::bounds::{self, Sample};
use super::chart::{Chart, Fill, Panel};
use crate::regions::{ParameterInterval, Partition, Region, RegionVerdict};

fn fill(verdict: RegionVerdict) -> Fill {
    match verdict {
        RegionVerdict::True => Fill::DARK,
        RegionVerdict::False => Fill::HATCHED,
        RegionVerdict::IllDefined => Fill::DOTTED,
        RegionVerdict::Unknown => Fill::BLANK,
    }
}

fn ends(interval: &ParameterInterval) -> (f64, f64) {
    (interval.low.to_f64().unwrap_or_default(), interval.high.to_f64().unwrap_or_default())
}

fn axis(name: &str, interval: &ParameterInterval) -> Axis {
    let (low, high) = ends(interval);
    let mut axis = Axis::linear(name, low, high);
    // The box's ends are what the user chose, so they are named, in place of ticks too near them.
    let named = [low, high].map(|end| (end, end.to_string()));
    if named.iter().all(|(_, text)| text.len() <= 7) {
        axis.ticks.retain(|(at, _)| (0.09..0.91).contains(&((at - low) / (high - low))));
        axis.ticks.extend(named);
    }
    axis
}

fn explain(chart: &mut Chart, partition: &Partition) {
    for verdict in RegionVerdict::ALL {
        let share = partition.share(verdict);
        if share > 0.0 {
            chart.explain_fill(fill(verdict), &format!("{} {:.1}%", verdict.name(), share * 100.0));
        }
    }
}

/// The verdicts over the plane of two parameters.
pub(super) fn map(title: &str, subtitle: &str, names: [&str; 2], partition: &Partition) -> Panel {
    let whole = &partition.whole.0;
    let mut chart = Chart::new(axis(names[0], &whole[0]), axis(names[1], &whole[1]));
    for verdict in RegionVerdict::ALL {
        let corners = partition.with(verdict).map(|Region { area, .. }| {
            let ((left, right), (bottom, top)) = (ends(&area.0[0]), ends(&area.0[1]));
            [(left, bottom), (right, top)]
        });
        chart.rectangles(corners, fill(verdict));
    }
    explain(&mut chart, partition);
    chart.finish(title, subtitle)
}

/// The bounds along one parameter, under a strip with the verdicts. The curves break where a
/// sample is missing.
pub(super) fn curves(title: &str, subtitle: &str, name: &str, partition: &Partition) -> Panel {
    let threshold =
        partition.property.threshold.as_ref().and_then(|it| it.value.to_f64()).unwrap_or_default();
    let samples = partition
        .curve
        .iter()
        .map(|(at, bounds)| Some(Sample::new(at.to_f64()?, bounds.as_ref()?)));
    let samples = samples.collect_vec();
    let runs = samples.split(Option::is_none);
    let runs = runs.map(|run| run.iter().flatten().copied().collect_vec()).collect_vec();
    let mut y = bounds::value_axis(runs.iter().flatten(), Some(threshold));
    // Next to a pole an expectation would dwarf the threshold, which is what the picture is about.
    let dwarfed = y.high > 1.0 && threshold > 0.0 && y.high > 5.0 * threshold;
    if dwarfed && runs.iter().flatten().any(|sample| sample.lower < 2.0 * threshold) {
        y = Axis::around_zero("value", y.low.max(-4.0 * threshold), 4.0 * threshold);
    }
    let mut chart = Chart::new(axis(name, &partition.whole.0[0]), y);
    let runs = runs.iter().map(Vec::as_slice).collect_vec();
    bounds::draw(&mut chart, &runs, Some(threshold), false);
    for verdict in RegionVerdict::ALL {
        chart.strip(
            partition.with(verdict).map(|Region { area, .. }| ends(&area.0[0])),
            fill(verdict),
        );
    }
    explain(&mut chart, partition);
    chart.finish(title, subtitle)
}
