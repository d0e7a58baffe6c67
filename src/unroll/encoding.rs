//! All that is needed to read a packed state.

use std::sync::Arc;

use super::layout::{Layout, Pool};
use super::values::Values;
use crate::cfg::{Instruction, NodeId};
use crate::reduce::Reduced;

/// Clones share the program and the pool.
#[derive(Clone)]
pub(super) struct Encoding {
    pub reduced: Arc<Reduced>,
    pub layout: Layout,
    pub pool: Pool,
}

impl Encoding {
    pub fn values<'a>(&'a self, words: &'a [u64]) -> Values<'a> {
        let Reduced { graph, altered, .. } = &*self.reduced;
        Values { graph, altered, layout: &self.layout, pool: &self.pool, words }
    }

    /// After a failed observation it is one past the last node.
    #[inline(always)]
    pub fn node(&self, words: &[u64]) -> usize {
        self.layout.node.read(words) as usize
    }

    /// `None` after a failed observation.
    pub fn node_id(&self, words: &[u64]) -> Option<NodeId> {
        Some(NodeId(self.node(words))).filter(|node| node.0 < self.reduced.graph.nodes.len())
    }

    pub fn instruction(&self, node: usize) -> &Instruction {
        &self.reduced.graph[NodeId(node)].instruction
    }
}
