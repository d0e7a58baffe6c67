//! The source lines that stand as comments above a location's commands.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::cfg::{Graph, Instruction, NodeId};
use crate::source::Span;

/// Of a longer line only the start of the statement is shown.
const LONGEST_LINE: usize = 120;

/// The lines of these statements with their numbers, in order and each once.
pub(super) fn excerpts(graph: &Graph, nodes: &[NodeId]) -> Vec<String> {
    let mut shown = BTreeMap::new();
    for &node in nodes.iter().filter(|node| **node != graph.done()) {
        let span = anchor(graph, node);
        let line = span.source.line(span.line());
        let (start, text) = match line.len() <= LONGEST_LINE {
            true => (line.start, span.source.text()[line].trim().to_owned()),
            false => (graph[node].span.bytes.start, graph[node].span.excerpt()),
        };
        shown.insert(start, format!("{}: {text}", span.line()));
    }
    shown.into_values().collect()
}

/// The span to quote for a statement. A probabilistic choice starts with only a brace.
fn anchor(graph: &Graph, node: NodeId) -> &Span {
    let whole = &graph[node].span;
    let Instruction::Random { branches } = &graph[node].instruction else { return whole };
    let is_inside = |span: &&Span| {
        Arc::ptr_eq(&span.source, &whole.source) && whole.bytes.contains(&span.bytes.start)
    };
    branches.first().map(|(weight, _)| &weight.span).filter(is_inside).unwrap_or(whole)
}
