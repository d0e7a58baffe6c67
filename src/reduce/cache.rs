//! Finds what the outcomes of a random fragment depend on, so that the unroller can reuse them.
//!
//! Sound because an outcome records only what the fragment writes, and the key holds every variable
//! that it may read before writing it.

use fixedbitset::FixedBitSet;

use super::draft::Draft;
use super::keep::Keep;
use super::liveness::read_before;
use super::pass::{Finding, Pass};

use crate::number::counted;

pub(super) struct Cache;

impl Pass for Cache {
    fn name(&self) -> &'static str {
        "cache"
    }

    fn preserves(&self) -> Keep {
        Keep::all()
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let mut findings = Vec::new();
        let (live, cut_points) = (std::mem::take(draft.live()), draft.cut_points().clone());
        draft.cache_keys = Some(keys(draft, &live, &cut_points, &mut findings));
        draft.live = Some(live);
        findings
    }
}

/// For each random node, the variables that are read between it and the next cut points, unless
/// these are all that a state holds there.
fn keys(
    draft: &Draft,
    live: &[FixedBitSet],
    cut_points: &FixedBitSet,
    findings: &mut Vec<Finding>,
) -> Vec<Option<FixedBitSet>> {
    let (graph, variables) = (draft.graph(), draft.graph().variables.len());
    let mut varying = FixedBitSet::with_capacity(variables);
    varying.extend(
        graph.instructions().filter_map(|instruction| instruction.written()).map(|var| var.0),
    );

    let mut read = vec![FixedBitSet::new(); graph.nodes.len()];
    let mut keys = vec![None; graph.nodes.len()];
    let mut useless = 0;
    for id in graph.ids().rev() {
        let instruction = &graph[id].instruction;
        let after = instruction.successors().into_iter().filter(|next| !cut_points[next.0]);
        read[id.0] = read_before(instruction, variables, after.map(|next| &read[next.0]));
        for (_, threshold) in draft.comparisons.get(&id).into_iter().flatten() {
            threshold.for_each_var(|var| read[id.0].insert(var.0));
        }
        if !instruction.is_random() {
            continue;
        }
        if live[id.0].difference(&read[id.0]).any(|var| varying[var]) {
            keys[id.0] = Some(read[id.0].clone());
        } else {
            useless += 1;
        }
    }

    let cached = keys.iter().flatten().count();
    if cached > 0 {
        let text = format!("reuses the outcomes of {}", counted(cached, "random statement"));
        findings.push(Cache.fired(text));
    }
    if useless > 0 {
        let text =
            format!("the whole state is read after {}", counted(useless, "random statement"));
        findings.push(Cache.refused(text));
    }
    keys
}
