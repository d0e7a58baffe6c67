//! Gives each use of a scratch variable a variable of its own, so that the uses may pass each other.
//!
//! Sound because a use is a range of nodes that no live value of the variable enters or leaves.
//! Those that hold its initial or its final value keep the name, and so do those that an error
//! message might speak of.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use crate::cfg::{ExprKind, Graph, Instruction, VarId};
use crate::reduce::edit::Temporaries;

/// The analyses keep a bit for each variable at each node, so their number must not run away.
const MAX_RENAMED: usize = 4096;

/// Returns the variables that have lost a use.
pub(super) fn rename(
    graph: &mut Graph,
    live: &[FixedBitSet],
    may_fail: &FixedBitSet,
) -> Vec<VarId> {
    let (mut temporaries, mut renamed) = (Temporaries::new(graph), Vec::new());
    for (var, uses) in (0..).map(VarId).zip(uses(graph, live)).filter(|(_, it)| it.len() > 1) {
        for nodes in uses {
            let touches = |node: usize| {
                let instruction = &graph.nodes[node].instruction;
                instruction.written() == Some(var)
                    || instruction.expressions().iter().any(|it| it.reads(var))
            };
            let is_fixed = live[nodes.start][var.0]
                || nodes.contains(&graph.done().0)
                || nodes.clone().any(|node| may_fail[node] && touches(node));
            if is_fixed || renamed.len() == MAX_RENAMED {
                continue;
            }
            let old = graph[var].clone();
            let stem = format!("_{}_", old.name.trim_start_matches('_'));
            let new = temporaries.add(&mut graph.variables, &stem, old.ty, &old.span);
            for node in &mut graph.nodes[nodes] {
                for expr in node.instruction.expressions_mut() {
                    *expr = expr.substitute(var, &ExprKind::Var(new));
                }
                if let Instruction::Assign { var: target, .. }
                | Instruction::Uniform { var: target, .. } = &mut node.instruction
                    && *target == var
                {
                    *target = new;
                }
            }
            renamed.push(var);
        }
    }
    renamed.dedup();
    renamed
}

/// For each variable, the disjoint ranges that cover both ends of every edge on which it is live.
fn uses(graph: &Graph, live: &[FixedBitSet]) -> Vec<Vec<Range<usize>>> {
    let mut uses = vec![Vec::<Range<usize>>::new(); graph.variables.len()];
    live[Graph::ENTRY.0].ones().for_each(|var| uses[var].push(0..1));
    for id in graph.ids() {
        for next in graph[id].instruction.successors() {
            for var in live[next.0].ones() {
                let mut nodes = id.min(next).0..id.max(next).0 + 1;
                while let Some(last) = uses[var].pop_if(|last| last.end > nodes.start) {
                    nodes = last.start.min(nodes.start)..last.end.max(nodes.end);
                }
                uses[var].push(nodes);
            }
        }
    }
    uses
}
