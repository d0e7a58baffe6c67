//! Chooses the stations: the nodes that get states. The unroller runs straight through all others.
//!
//! Any choice is sound that includes the loop heads, so that every step ends, and the
//! nondeterministic choices, so that the scheduler sees all that has happened. Further stations
//! trade edges for states: n coins in a row give a state 2^n edges, but only 2^(n/2) once cut in two.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::slice::{bypass, is_idle};
use super::{Finding, Ranges, Reduction, count};
use crate::flow::{Graph, NodeId, Step};

/// From this fan-out on, in bits, a cut is made where it costs few states.
const CHEAP_CUT: f64 = 5.0;
/// The fan-out that is never passed in a loop. It is high, since many states share what is cached.
const WIDEST_IN_LOOP: f64 = 24.0;
/// The same outside loops, where a cut only stores what had to be enumerated anyway.
const WIDEST_ELSEWHERE: f64 = 10.0;

pub(super) fn drop_idle_steps(graph: &mut Graph) {
    let mut replacement = graph.ids().collect_vec();
    for id in graph.ids().rev().filter(|&id| is_idle(&graph[id].step)) {
        replacement[id.0] = replacement[graph[id].step.successors()[0].0];
    }
    bypass(graph, &replacement);
}

/// What has happened since the last station.
#[derive(Clone)]
struct Stretch {
    start: NodeId,
    /// The logarithm of the number of paths.
    fan: f64,
    /// The variables written since the first random step.
    random: FixedBitSet,
}

pub(super) fn stations(
    graph: &Graph,
    live: &[FixedBitSet],
    ranges: &Ranges,
    findings: &mut Vec<Finding>,
) -> FixedBitSet {
    let mut stations = FixedBitSet::with_capacity(graph.nodes.len());
    stations.insert(Graph::ENTRY.0);
    stations.extend(graph.steps().positions(|step| {
        matches!(step, Step::Loop { .. } | Step::Choose { .. } | Step::Abort | Step::Done)
    }));
    let required = stations.count_ones(..);
    let random_ahead = random_ahead(graph, &stations);
    let in_loop = in_loop(graph);

    let mut pending = BTreeMap::<NodeId, Stretch>::new();
    for id in graph.ids() {
        let step = &graph[id].step;
        let own_fan = fan(step, ranges);
        let arriving = pending.remove(&id).filter(|stretch| {
            let widest = if in_loop[id.0] { WIDEST_IN_LOOP } else { WIDEST_ELSEWHERE };
            let too_wide = own_fan > 0.0 && stretch.fan > 0.0 && stretch.fan + own_fan > widest;
            // A cut that a like stretch bypasses would have to be made again and again.
            let cheap = stretch.fan >= CHEAP_CUT
                && random_ahead[id.0]
                && pending.values().all(|other| other.fan + 2.0 < stretch.fan)
                && 2.0 * growth(stretch, id, live, ranges) + 2.0 <= stretch.fan;
            stations.set(id.0, too_wide || cheap);
            !stations[id.0]
        });
        let mut stretch = arriving.unwrap_or_else(|| Stretch {
            start: id,
            fan: 0.0,
            random: FixedBitSet::with_capacity(graph.variables.len()),
        });
        stretch.fan += own_fan;
        stretch.random.extend(step.written().filter(|_| stretch.fan > 0.0).map(|var| var.0));
        for next in step.successors().into_iter().filter(|next| !stations[next.0]) {
            let joined = pending.entry(next).or_insert_with(|| stretch.clone());
            joined.random.union_with(&stretch.random);
            if stretch.fan > joined.fan {
                (joined.start, joined.fan) = (stretch.start, stretch.fan);
            }
        }
    }

    let passed = stations.count_zeroes(..);
    if passed > 0 {
        let text = format!("runs through {} without a state", count(passed, "statement"));
        findings.push(Reduction::Straight.fired(text));
    }
    let cuts = stations.count_ones(..) - required;
    if cuts > 0 {
        let text = format!("the fan-out is too wide, and is cut in {}", count(cuts, "place"));
        findings.push(Reduction::Straight.refused(text));
    }
    stations
}

fn fan(step: &Step, ranges: &Ranges) -> f64 {
    /// A guess for a `unif` whose ends have no known bounds.
    const UNKNOWN_WIDTH: f64 = 256.0;
    match step {
        Step::Random { branches } => (branches.len() as f64).log2(),
        Step::Uniform { low, high, .. } => {
            let width = ranges.anywhere(high).high - ranges.anywhere(low).low + 1.0;
            if width.is_finite() { width.max(1.0) } else { UNKNOWN_WIDTH }.log2()
        }
        _ => 0.0,
    }
}

/// By how many bits the states at `node` are expected to outnumber those at the stretch's start.
fn growth(stretch: &Stretch, node: NodeId, live: &[FixedBitSet], ranges: &Ranges) -> f64 {
    let (before, now) = (&live[stretch.start.0], &live[node.0]);
    let bits = |var: usize| ranges.overall[var].size().log2();
    let born = now.difference(before).filter(|&var| stretch.random[var]).map(bits);
    let died = before.difference(now).map(bits).filter(|bits| bits.is_finite());
    born.sum::<f64>().min(stretch.fan) - died.sum::<f64>()
}

/// The nodes from which a random step comes before the next station.
fn random_ahead(graph: &Graph, stations: &FixedBitSet) -> FixedBitSet {
    let mut ahead = FixedBitSet::with_capacity(graph.nodes.len());
    for id in graph.ids().rev().filter(|id| !stations[id.0]) {
        let step = &graph[id].step;
        ahead.set(id.0, step.is_random() || step.successors().iter().any(|next| ahead[next.0]));
    }
    ahead
}

fn in_loop(graph: &Graph) -> FixedBitSet {
    let mut inside = FixedBitSet::with_capacity(graph.nodes.len());
    for id in graph.ids() {
        for head in graph[id].step.successors().into_iter().filter(|&next| next <= id) {
            inside.insert_range(head.0..id.0 + 1);
        }
    }
    inside
}
