//! Joins a run of `if`s that exclude one another into one `else if` chain. A table of probabilities
//! that is written row by row is then one statement, with one draw.
//!
//! Sound because a run that has taken one arm would fail all later guards: they contradict the guard
//! that it passed, on a variable that the arm does not write. And such simple guards cannot fail.

use itertools::Itertools;

use super::block::Block;
use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, NodeId, UnaryOp, VarId};
use crate::number::counted;
use crate::reduce::draft::Draft;
use crate::reduce::keep::Keep;
use crate::reduce::pass::{Finding, Pass};
use crate::reduce::ranges::Range;

/// Each case is held against all before it.
const MAX_CASES: usize = 4096;
/// A longer arm is not looked through, so that nesting takes no quadratic time.
const MAX_ARM: usize = 256;

pub(in crate::reduce) struct Cases;

impl Pass for Cases {
    fn name(&self) -> &'static str {
        "schedule"
    }

    fn preserves(&self) -> Keep {
        Keep::all() - Keep::DRAWS - Keep::CHOICES
    }

    fn run(&self, draft: &mut Draft) -> Vec<Finding> {
        let (graph, mut runs) = (draft.graph(), Vec::new());
        let entries = entries(graph);
        let mut is_taken = vec![false; graph.nodes.len()];
        for first in graph.ids() {
            let mut run = Vec::<Case>::new();
            let mut next = Some(first).filter(|id| !is_taken[id.0]);
            while let Some(case) = next.and_then(|id| Case::at(graph, id, &entries)) {
                if run.len() == MAX_CASES || !run.iter().all(|earlier| earlier.excludes(&case)) {
                    break;
                }
                is_taken[case.arm.nodes.start - 1] = true;
                // What is entered from elsewhere too belongs to another block.
                next = Some(case.arm.exit).filter(|it| entries[it.0] == case.arm.nodes.start - 1);
                next = next.filter(|it| it.0 == case.arm.nodes.end);
                run.push(case);
            }
            runs.extend((run.len() > 1).then_some(run));
        }
        let joined = runs.iter().map(Vec::len).sum();
        // Inner ones first, as their end may be that of an outer arm.
        for run in runs.into_iter().rev() {
            let end = run[run.len() - 1].arm.exit;
            for Case { arm, .. } in run {
                for id in arm.ids() {
                    let edges = draft.graph_mut()[id].instruction.successors_mut();
                    edges.into_iter().filter(|it| **it == arm.exit).for_each(|it| *it = end);
                }
            }
        }
        let text = format!("joins {} that exclude one another", counted(joined, "`if`"));
        Vec::from_iter((joined > 0).then(|| self.fired(text)))
    }
}

/// For each node, the first node that leads to it.
fn entries(graph: &Graph) -> Vec<usize> {
    let mut entries = vec![usize::MAX; graph.nodes.len()];
    for id in graph.ids().rev() {
        graph[id].instruction.successors().iter().for_each(|next| entries[next.0] = id.0);
    }
    entries
}

/// An `if` without `else`.
struct Case {
    arm: Block,
    /// The guard holds only where each of these variables lies in its range.
    demands: Vec<(VarId, Range)>,
    /// Those of them that still hold after the arm.
    lasting: Vec<(VarId, Range)>,
}

impl Case {
    fn at(graph: &Graph, id: NodeId, entries: &[usize]) -> Option<Self> {
        let Instruction::Branch { guard, then, otherwise } = &graph[id].instruction else {
            return None;
        };
        // The arm goes on for as long as its own nodes lead there.
        let is_inside = |&node: &usize| {
            node != otherwise.0 && node != graph.done().0 && (then.0..node).contains(&entries[node])
        };
        let length =
            1 + (then.0 + 1..graph.nodes.len()).take(MAX_ARM).take_while(is_inside).count();
        let arm = Block { nodes: then.0..then.0 + length, exit: *otherwise };
        if then.0 != id.0 + 1 || then == otherwise || *then == graph.done() || !arm.is_closed(graph)
        {
            return None;
        }
        let conditions = guard.chain(BinaryOp::And).into_iter();
        let demands: Vec<_> = conditions.map(|it| demand(graph, it)).collect::<Option<_>>()?;
        let written = arm.ids().filter_map(|id| graph[id].instruction.written()).collect_vec();
        let lasting = demands.iter().filter(|(var, _)| !written.contains(var)).copied().collect();
        (entries[then.0] == id.0).then_some(Self { arm, demands, lasting })
    }

    fn excludes(&self, later: &Self) -> bool {
        let mut pairs = self.lasting.iter().cartesian_product(&later.demands);
        pairs.any(|(own, other)| own.0 == other.0 && own.1.meet(other.1).is_none())
    }
}

/// What `condition` says of a variable, if it is that variable or compares it with a constant.
fn demand(graph: &Graph, condition: &Expr) -> Option<(VarId, Range)> {
    let (condition, holds) = match &condition.kind {
        ExprKind::Unary(UnaryOp::Not, operand) => (&**operand, false),
        _ => (condition, true),
    };
    let constant = |expr: &Expr| expr.constant(|_| None).map(|it| Range::point(&it));
    let (var, op, other) = match &condition.kind {
        ExprKind::Var(var) => (*var, BinaryOp::Ne, Range::whole(0.0, 0.0)),
        ExprKind::Binary(op, left, right) if op.is_comparison() => {
            match (&left.kind, &right.kind) {
                (ExprKind::Var(var), _) => (*var, *op, constant(right)?),
                (_, ExprKind::Var(var)) => (*var, op.mirrored(), constant(left)?),
                _ => return None,
            }
        }
        _ => return None,
    };
    let op = if holds { op } else { op.negated() };
    Some((var, Range::of_type(graph[var].ty).such_that(op, other)?))
}
