//! The statements of a program, recovered from its graph.

use std::ops::Range;

use itertools::Itertools;

use crate::cfg::{Graph, Instruction, Node, NodeId};

/// Each level of nesting takes a pass over what it holds. Deeper blocks stay as they are.
pub(super) const MAX_DEPTH: usize = 32;

/// Consecutive nodes that are entered at the first, and left only for `exit`.
#[derive(Clone)]
pub(super) struct Block {
    pub nodes: Range<usize>,
    pub exit: NodeId,
}

impl Block {
    pub fn whole(graph: &Graph) -> Self {
        Self { nodes: 0..graph.done().0, exit: graph.done() }
    }

    pub fn entry(&self) -> NodeId {
        NodeId(self.nodes.start)
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        self.nodes.clone().map(NodeId)
    }

    /// Copies of its nodes, with `next` in place of the exit.
    pub fn leading_to(
        &self,
        next: NodeId,
        graph: &Graph,
    ) -> impl DoubleEndedIterator<Item = (NodeId, Node)> {
        self.ids().map(move |id| {
            let mut node = graph[id].clone();
            let edges = node.instruction.successors_mut().into_iter();
            edges.filter(|it| **it == self.exit).for_each(|it| *it = next);
            (id, node)
        })
    }

    /// Cuts it wherever no edge jumps across.
    pub fn statements(&self, graph: &Graph) -> Vec<Self> {
        let mut statements = Vec::<Self>::new();
        let (mut start, mut reach) = (self.nodes.start, 0);
        for id in self.ids() {
            for next in graph[id].instruction.successors() {
                reach = reach.max(if next == self.exit { self.nodes.end } else { next.0 });
                while next != self.exit && next.0 < start {
                    start = statements.pop().map_or(next.0, |earlier| earlier.nodes.start);
                }
            }
            let end = id.0 + 1;
            if reach <= end {
                let exit = if end == self.nodes.end { self.exit } else { NodeId(end) };
                statements.push(Self { nodes: std::mem::replace(&mut start, end)..end, exit });
            }
        }
        statements
    }

    /// The blocks between which the first node of this statement decides, or the body of a loop.
    /// `None` if the rest of the statement does not fall apart in that way.
    pub fn arms(&self, graph: &Graph) -> Option<Vec<Self>> {
        let head = &graph[self.entry()].instruction;
        let exit = if matches!(head, Instruction::Loop { .. }) { self.entry() } else { self.exit };
        let inner = self.nodes.start + 1..self.nodes.end;
        let starts = head.successors().into_iter().map(|it| it.0).filter(|it| inner.contains(it));
        let cuts = starts.sorted().dedup().chain([inner.end]).collect_vec();
        let arms =
            cuts.iter().tuple_windows().map(|(&start, &end)| Self { nodes: start..end, exit });
        let arms = arms.collect_vec();
        (cuts[0] == inner.start && arms.iter().all(|arm| arm.is_closed(graph))).then_some(arms)
    }

    pub fn is_closed(&self, graph: &Graph) -> bool {
        let mut targets = self.ids().flat_map(|id| graph[id].instruction.successors());
        targets.all(|next| next == self.exit || self.nodes.contains(&next.0))
    }
}
