//! A lower bound on the post-expectation from one state, by the variables that never decrease.

use itertools::Itertools;

use super::counter::counters;
use super::ranges::{Range, Ranges};
use crate::cfg::{Expr, Graph, Instruction, NodeId, VarId};
use crate::number::Rational;

pub(crate) struct Rising {
    post: Expr,
    ranges: Ranges,
    /// The counters of the post-expectation that only rise from node `settled` on.
    variables: Vec<VarId>,
    settled: NodeId,
}

impl Rising {
    /// `None` if `post` reads no such counter.
    pub fn of(graph: &Graph, post: &Expr) -> Option<Self> {
        let ranges = Ranges::of(graph);
        // No edge leads back to a node before the first loop.
        let first_loop = graph.instructions().position(|it| matches!(it, Instruction::Loop { .. }));
        let settled = NodeId(first_loop?);
        let rising = counters(graph, &ranges).into_iter().filter(|it| {
            post.reads(it.var)
                && it.increments.iter().all(|increment| increment.range.low >= 0.0)
                && it.resets.iter().all(|&reset| reset < settled)
        });
        let variables = rising.map(|it| it.var).collect_vec();
        (!variables.is_empty()).then(|| Self { post: post.clone(), ranges, variables, settled })
    }

    /// A floor for the runs that terminate from a state at `node` with these values.
    pub fn floor(&self, node: NodeId, value: impl Fn(VarId) -> Rational) -> Option<Rational> {
        let from_here = |&var: &VarId| (var, Range::point(&value(var)).low);
        let floors = self.variables.iter().filter(|_| node >= self.settled).map(from_here);
        Rational::from_float(self.ranges.at_end_above(&self.post, floors).low)
    }
}
