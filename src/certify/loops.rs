//! The nodes of each loop.

use fixedbitset::FixedBitSet;

use crate::cfg::{Graph, Instruction, NodeId};

/// Each loop head, outer ones first, with itself and the later nodes that its body leads to before
/// it comes back.
pub(super) fn loops(graph: &Graph) -> impl Iterator<Item = (NodeId, FixedBitSet)> {
    graph.ids().filter_map(|head| {
        let Instruction::Loop { body, .. } = graph[head].instruction else { return None };
        let mut nodes = FixedBitSet::with_capacity(graph.nodes.len());
        nodes.insert(head.0);
        let mut open = vec![body];
        while let Some(node) = open.pop() {
            if node > head && !nodes.put(node.0) {
                open.extend(graph[node].instruction.successors());
            }
        }
        Some((head, nodes))
    })
}
