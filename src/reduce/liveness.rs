//! Which variables may still be read.

use fixedbitset::FixedBitSet;

use crate::cfg::{Graph, Instruction};

/// For each node, the variables that some path from it reads before it writes them.
pub(super) fn liveness(graph: &Graph, results: &FixedBitSet) -> Vec<FixedBitSet> {
    let mut live = vec![FixedBitSet::with_capacity(results.len()); graph.nodes.len()];
    live[graph.done().0].clone_from(results);
    let mut unsettled = true;
    while std::mem::take(&mut unsettled) {
        for id in graph.ids().rev().skip(1) {
            let instruction = &graph[id].instruction;
            let after = instruction.successors().into_iter().map(|next| &live[next.0]);
            let before = read_before(instruction, results.len(), after);
            // Only a loop head is looked at before it is computed.
            unsettled |= matches!(instruction, Instruction::Loop { .. }) && before != live[id.0];
            live[id.0] = before;
        }
    }
    live
}

/// What is needed before `instruction`, given what is needed after it.
pub(super) fn read_before<'a>(
    instruction: &Instruction,
    variables: usize,
    after: impl Iterator<Item = &'a FixedBitSet>,
) -> FixedBitSet {
    let mut read = FixedBitSet::with_capacity(variables);
    after.for_each(|set| read.union_with(set));
    if let Some(written) = instruction.written() {
        read.remove(written.0);
    }
    for expr in instruction.expressions() {
        expr.for_each_var(|var| read.insert(var.0));
    }
    read
}
