//! A counter that the query reads as a number, and the program only in a way that another reduction
//! makes finite, does two jobs. A twin takes over that for the query, and can then be paid.

use fixedbitset::FixedBitSet;

use crate::cfg::{BinaryOp, Expr, ExprKind, Graph, Instruction, NodeId, VarId, Variable};
use crate::reduce::counter::{counters, slopes};
use crate::reduce::edit::{Editor, assignment};
use crate::reduce::ranges::Ranges;
use crate::reduce::{cap, difference, remainder};

/// The graph with twins, the post-expectation that reads them, and their ranges.
pub(super) fn split(graph: &Graph, post: &Expr, ranges: &Ranges) -> Option<(Graph, Expr, Ranges)> {
    let slopes = slopes(post, ranges);
    let mut counters = counters(graph, ranges);
    counters.retain(|it| {
        slopes.get(&it.var).is_some_and(Option::is_some)
            && !it.readers.is_empty()
            && it.resets.iter().all(|&reset| fresh_value(graph, reset).is_some())
            && ranges.overall[it.var.0].size().is_infinite()
    });
    if !counters.is_empty() {
        let mut folded = FixedBitSet::with_capacity(graph.variables.len());
        folded.extend(remainder::moduli(graph, None, ranges).reduced().map(|(var, _)| var.0));
        folded.extend(difference::members(graph, ranges).map(|var| var.0));
        counters.retain(|it| folded[it.var.0] || cap::applies(it, ranges));
    }
    if counters.is_empty() {
        return None;
    }
    let (mut twinned, mut post) = (graph.clone(), post.clone());
    let mut editor = Editor::new(&mut twinned);
    for counter in counters {
        // No export has rewards, so the twin may share its name.
        let twin = VarId(editor.graph.variables.len());
        editor.graph.variables.push(Variable { temporary: true, ..graph[counter.var].clone() });
        post = post.substitute(counter.var, &ExprKind::Var(twin));
        for increment in counter.increments {
            let span = &graph[increment.node].span;
            let sum =
                Expr::binary(BinaryOp::Add, Expr::variable(twin, span), increment.amount, span);
            editor.interpose(increment.node, |next| assignment(twin, sum, next));
        }
        for reset in counter.resets {
            let value = fresh_value(graph, reset)?.clone();
            editor.interpose(reset, |next| assignment(twin, value, next));
        }
    }
    editor.finish();
    let ranges = Ranges::of(&twinned);
    Some((twinned, post, ranges))
}

/// What `node` assigns, if that does not depend on the variable's old value.
fn fresh_value(graph: &Graph, node: NodeId) -> Option<&Expr> {
    match &graph[node].instruction {
        Instruction::Assign { var, value, .. } if !value.reads(*var) => Some(value),
        _ => None,
    }
}
