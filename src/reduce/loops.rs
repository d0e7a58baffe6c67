//! Which nodes make up each loop.

use std::ops::Range;

use crate::cfg::Graph;

/// The nodes of each loop that can go round, from its head on, in program order. What can only end
/// in `abort` may lie beyond them.
pub(super) fn loops(graph: &Graph) -> Vec<Range<usize>> {
    let mut ends = vec![0; graph.nodes.len()];
    for id in graph.ids() {
        for head in graph[id].instruction.successors().into_iter().filter(|&next| next <= id) {
            ends[head.0] = id.0 + 1;
        }
    }
    // An inner loop may come last, and then its head is the last node that leads to the outer one.
    let mut outermost = Vec::<usize>::new();
    for head in (0..ends.len()).rev() {
        while let Some(inner) = outermost.pop_if(|inner| *inner < ends[head]) {
            ends[head] = ends[head].max(ends[inner]);
        }
        outermost.extend((ends[head] > 0).then_some(head));
    }
    (0..).zip(ends).filter(|&(_, end)| end > 0).map(|(head, end)| head..end).collect()
}
