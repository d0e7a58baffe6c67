//! Changes to a graph that keep its nodes in program order.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::cfg::{Expr, Graph, Instruction, Node, NodeId, Type, VarId, Variable};
use crate::number::Rational;
use crate::source::Span;

/// The target of an edge that is yet to be laid.
pub(super) const UNLINKED: NodeId = NodeId(usize::MAX);

/// An assignment that stands where its value does.
pub(super) fn assignment(var: VarId, value: Expr, next: NodeId) -> Node {
    let span = value.span.clone();
    Node::new(Instruction::Assign { var, value, next }, &span)
}

/// Makes the graph of `nodes`, in their order. Their edges lead to the labels beside them.
pub(super) fn relink(graph: &mut Graph, nodes: Vec<(NodeId, Node)>) {
    let mut places =
        vec![NodeId(usize::MAX); nodes.iter().map(|(label, _)| label.0 + 1).max().unwrap_or(0)];
    nodes.iter().enumerate().for_each(|(place, (label, _))| places[label.0] = NodeId(place));
    graph.nodes = nodes.into_iter().map(|(_, node)| node).collect();
    for next in graph.nodes.iter_mut().flat_map(|node| node.instruction.successors_mut()) {
        *next = places[next.0];
    }
}

/// Adds nodes to a graph. The old ones keep their indices until it is finished.
pub(super) struct Editor<'a> {
    pub graph: &'a mut Graph,
    /// The new nodes that are to stand after each old one, last first.
    added: BTreeMap<NodeId, Vec<(NodeId, Node)>>,
    labels: usize,
}

impl<'a> Editor<'a> {
    pub fn new(graph: &'a mut Graph) -> Self {
        Self { labels: graph.nodes.len(), graph, added: BTreeMap::new() }
    }

    /// Puts `node` right after the old node `after`, and returns a label for edges to it.
    pub fn add(&mut self, after: NodeId, node: Node) -> NodeId {
        let label = NodeId(self.labels);
        self.labels += 1;
        self.added.entry(after).or_default().push((label, node));
        label
    }

    /// Puts the node that `make` builds on the first edge of `after`. It gets that edge's target.
    pub fn interpose(&mut self, after: NodeId, make: impl FnOnce(NodeId) -> Node) {
        let label = self.add(after, make(self.graph[after].instruction.successors()[0]));
        *self.graph[after].instruction.successors_mut()[0] = label;
    }

    pub fn finish(mut self) {
        let mut nodes = Vec::with_capacity(self.labels);
        for (id, node) in self.graph.ids().zip(std::mem::take(&mut self.graph.nodes)) {
            nodes.push((id, node));
            nodes.extend(self.added.remove(&id).into_iter().flatten().rev());
        }
        relink(self.graph, nodes);
    }
}

/// Makes variables for a reduction's own use, with names that the program does not have.
pub(super) struct Temporaries {
    taken: FxHashSet<String>,
    made: usize,
}

impl Temporaries {
    pub fn new(graph: &Graph) -> Self {
        let variables = graph.variables.iter().map(|it| it.name.as_str());
        Self {
            taken: variables.chain(graph.parameter_names()).map(str::to_owned).collect(),
            made: 0,
        }
    }

    /// Adds one to `variables`. It starts at 0.
    pub fn add(
        &mut self,
        variables: &mut Vec<Variable>,
        stem: &str,
        ty: Type,
        span: &Span,
    ) -> VarId {
        let name = loop {
            self.made += 1;
            let name = format!("{stem}{}", self.made);
            if !self.taken.contains(&name) {
                break name;
            }
        };
        let initial = Rational::default();
        variables.push(Variable { name, ty, initial, temporary: true, span: span.clone() });
        VarId(variables.len() - 1)
    }
}
