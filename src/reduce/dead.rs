//! Liveness. The unroller resets a dead variable to 0, so that states which differ in it coincide.
//!
//! Always sound: a dead variable is written again before anything reads it.

use fixedbitset::FixedBitSet;

use super::{Finding, Reduction, names};
use crate::flow::{Graph, Step};

/// For each node, the variables that some path from it reads before it writes them.
pub(super) fn liveness(graph: &Graph, results: &FixedBitSet) -> Vec<FixedBitSet> {
    let mut live = vec![FixedBitSet::with_capacity(results.len()); graph.nodes.len()];
    live[graph.done().0].clone_from(results);
    let mut unsettled = true;
    while std::mem::take(&mut unsettled) {
        for id in graph.ids().rev().skip(1) {
            let step = &graph[id].step;
            let after = step.successors().into_iter().map(|next| &live[next.0]);
            let before = read_before(step, results.len(), after);
            // Only a loop head is looked at before it is computed.
            unsettled |= matches!(step, Step::Loop { .. }) && before != live[id.0];
            live[id.0] = before;
        }
    }
    live
}

/// What is needed before `step`, given what is needed after it.
pub(super) fn read_before<'a>(
    step: &Step,
    variables: usize,
    after: impl Iterator<Item = &'a FixedBitSet>,
) -> FixedBitSet {
    let mut read = FixedBitSet::with_capacity(variables);
    after.for_each(|set| read.union_with(set));
    if let Some(written) = step.written() {
        read.remove(written.0);
    }
    for expr in step.expressions() {
        expr.for_each_var(|var| read.insert(var.0));
    }
    read
}

pub(super) fn finding(
    graph: &Graph,
    live: &[FixedBitSet],
    stations: &FixedBitSet,
) -> Option<Finding> {
    let mut reset = FixedBitSet::with_capacity(graph.variables.len());
    reset.extend(graph.steps().filter_map(Step::written).map(|var| var.0));
    let mut always_live = reset.clone();
    for station in stations.ones() {
        always_live.intersect_with(&live[station]);
    }
    reset.difference_with(&always_live);
    (!reset.is_clear())
        .then(|| Reduction::Dead.fired(format!("resets {} where dead", names(graph, reset.ones()))))
}
