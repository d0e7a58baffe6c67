//! Names the statements of a program by where they stand.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::cfg::{Graph, Node};
use crate::explanation::Place;
use crate::source::Span;

/// The lines that hold several statements of some kind, and so need a column too.
pub(super) struct Places(FxHashSet<usize>);

impl Places {
    pub fn new(graph: &Graph, is_of_kind: impl Fn(&Node) -> bool) -> Self {
        let spans = graph.nodes.iter().filter(|node| is_of_kind(node)).map(|node| &node.span);
        Self(spans.unique_by(|span| span.bytes.start).map(Span::line).duplicates().collect())
    }

    pub fn of(&self, span: &Span) -> Place {
        let (line, column) = (span.line(), span.column());
        let text = match self.0.contains(&line) {
            true => format!("line {line}:{column}"),
            false => format!("line {line}"),
        };
        Place { line, column, text }
    }
}
